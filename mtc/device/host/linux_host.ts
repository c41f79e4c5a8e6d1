import type { Loop } from "../../../hal/loop/loop.ts";
import type { VariableSource } from "../table.ts";
import { systemAreas } from "./areas/system.ts";
import { scanningSource } from "./scanning_source.ts";

/**
 * The PC as Linux reports it. `root` is the folder that holds `sys` and `proc`. What every PC has is read at once. The
 * search for its other parts, and the code for that, wait for `searchAfter`.
 */
export function linuxHost(loop: Loop, root: string, searchAfter?: Promise<void>): VariableSource {
  return scanningSource(loop, systemAreas(root), async () => {
    await searchAfter;
    return (await import("./areas/table.ts")).searchedAreas(root, loop.clock);
  });
}
