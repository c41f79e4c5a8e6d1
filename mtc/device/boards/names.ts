import { basename } from "node:path";
import type { Files } from "../../../hal/files/files.ts";
import { suggestion } from "../../base/suggest.ts";
import { UsageError } from "../../base/usage_error.ts";
import { SIM_BOARD_NAMES } from "../simulator/sim_board.ts";

/** The board that is whatever `probe` finds. */
export const LINUX_BOARD = "linux";

const BUILT_IN: readonly string[] = [...SIM_BOARD_NAMES, LINUX_BOARD];

/** Whether a board is built in, rather than described by a file. */
export function isBuiltInBoard(nameOrPath: string): boolean {
  return BUILT_IN.includes(nameOrPath.toLowerCase());
}

/** A built-in board's name as it is spelt here, or the path of a file. */
export async function resolveBoardName(nameOrPath: string, files: Files): Promise<string> {
  if (isBuiltInBoard(nameOrPath)) return nameOrPath.toLowerCase();
  const name = basename(nameOrPath);
  if (name.includes(".") || (nameOrPath !== "" && await files.stat(nameOrPath))) return nameOrPath;
  throw new UsageError(
    `There is no board or board file ${JSON.stringify(nameOrPath)}; ${suggestion(name, BUILT_IN)}`,
  );
}
