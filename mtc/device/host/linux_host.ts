import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { UpsAddress } from "../../../hal/net/nut_client.ts";
import type { VariableSource, VariableTable } from "../table.ts";
import { AreaScan } from "./area_scan.ts";
import { drivesArea } from "./areas/drives.ts";
import { fileSystemsArea } from "./areas/file_systems.ts";
import { networkArea } from "./areas/network.ts";
import { powerArea, upsArea } from "./areas/power.ts";
import { raidArea } from "./areas/raid.ts";
import { sensorsArea } from "./areas/sensors.ts";
import { systemAreas } from "./areas/system.ts";
import { BlockingReads, READ_TIMEOUT_MS } from "./blocking_reads.ts";
import type { Area } from "./reader.ts";

/** The PC as Linux reports it. `root` is the folder that holds `sys` and `proc`. */
export function linuxHost(loop: Loop, root: string): VariableSource {
  const areas = [
    ...systemAreas(root),
    fileSystemsArea(root),
    drivesArea(root, loop.clock),
    raidArea(root),
    networkArea(root),
    sensorsArea(root),
    powerArea(root),
  ];
  return scanningSource(loop, areas);
}

/** The UPSs of NUT servers. */
export function nutHost(loop: Loop, upses: readonly UpsAddress[]): VariableSource {
  return scanningSource(loop, [upsArea(loop, upses)]);
}

/** It has opened when everything has been read once, or has timed out. */
function scanningSource(loop: Loop, areas: readonly Area[]): VariableSource {
  let scans: AreaScan[] = [];
  let opening: Job | undefined;
  return {
    open(table: VariableTable, done: () => void): void {
      // Several reads that hang, one after another, must not hold the line up for long.
      opening = loop.after(2 * READ_TIMEOUT_MS, done);
      let waiting = areas.length;
      const onFirstRound = (): void => {
        if (--waiting === 0 && opening?.pending) opening.start(0);
      };
      const context = { loop, table, reads: new BlockingReads(loop) };
      scans = areas.map((area) => new AreaScan(area, context, onFirstRound));
    },
    close(done: () => void): void {
      opening?.stop();
      for (const scan of scans) scan.stop();
      done();
    },
  };
}
