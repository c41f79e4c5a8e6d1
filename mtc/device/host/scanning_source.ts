import { messageOf } from "../../../hal/loop/logger.ts";
import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { VariableSource, VariableTable } from "../table.ts";
import { AreaScan } from "./area_scan.ts";
import { BlockingReads, READ_TIMEOUT_MS } from "./blocking_reads.ts";
import type { Area } from "./reader.ts";

/**
 * Scans the `first` areas at once, and the others once `loadLater` has given them. It has opened when everything has
 * been read once, or has timed out.
 */
export function scanningSource(loop: Loop, first: readonly Area[], loadLater?: () => Promise<Area[]>): VariableSource {
  const scans: AreaScan[] = [];
  let opening: Job | undefined;
  return {
    open(table: VariableTable, done: () => void): void {
      const context = { loop, table, reads: new BlockingReads(loop) };
      let [waiting, hasAll] = [0, false];
      const onFirstRound = (): void => {
        if (--waiting === 0 && hasAll && opening?.pending) opening.start(0);
      };
      const scan = (areas: readonly Area[]): void => {
        waiting += areas.length;
        for (const area of areas) scans.push(new AreaScan(area, context, onFirstRound));
      };
      const scanRest = (areas: readonly Area[]): void => {
        if (!opening) return;
        scan(areas);
        hasAll = true;
        // A device that hangs takes two timeouts. Many of them, one after another, must not hold the line up for long.
        opening.start(waiting > 0 ? 4 * READ_TIMEOUT_MS : 0);
      };
      opening = loop.job(done);
      scan(first);
      if (!loadLater) return scanRest([]);
      loop.settle(loadLater(), scanRest, (error) => {
        loop.log.error(`Cannot watch the parts of the host: ${messageOf(error)}`);
        scanRest([]);
      });
    },
    close(done: () => void): void {
      opening?.stop();
      opening = undefined;
      for (const scan of scans) scan.stop();
      done();
    },
  };
}
