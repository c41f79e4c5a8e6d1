import type { Loop } from "../../../hal/loop/loop.ts";
import type { VariableSource } from "../table.ts";
import { systemAreas } from "./areas/system.ts";
import { searchedAreas } from "./areas/table.ts";
import { scanningSource } from "./scanning_source.ts";

/** The PC as Linux reports it. `root` is the folder that holds `sys` and `proc`. */
export function linuxHost(loop: Loop, root: string): VariableSource {
  return scanningSource(loop, [...systemAreas(root), ...searchedAreas(root, loop.clock)]);
}
