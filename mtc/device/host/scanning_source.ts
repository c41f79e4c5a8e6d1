import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { VariableSource, VariableTable } from "../table.ts";
import { AreaScan } from "./area_scan.ts";
import { BlockingReads, READ_TIMEOUT_MS } from "./blocking_reads.ts";
import type { Area } from "./reader.ts";

/** Scans some areas. It has opened when everything has been read once, or has timed out. */
export function scanningSource(loop: Loop, areas: readonly Area[]): VariableSource {
  let scans: AreaScan[] = [];
  let opening: Job | undefined;
  return {
    open(table: VariableTable, done: () => void): void {
      const context = { loop, table, reads: new BlockingReads(loop) };
      let waiting = areas.length;
      const onFirstRound = (): void => {
        if (--waiting === 0 && opening?.pending) opening.start(0);
      };
      // A device that hangs takes two timeouts. Many of them, one after another, must not hold the line up for long.
      opening = loop.after(4 * READ_TIMEOUT_MS, done);
      scans = areas.map((area) => new AreaScan(area, context, onFirstRound));
    },
    close(done: () => void): void {
      opening?.stop();
      for (const scan of scans) scan.stop();
      done();
    },
  };
}
