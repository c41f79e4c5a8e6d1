import type { Files } from "../../../hal/files/files.ts";
import { systemFiles } from "../../../hal/files/system_files.ts";
import type { Board } from "../device.ts";
import { simBoard } from "../simulator/sim_board.ts";
import type { BoardDescription } from "./description.ts";
import { resolveBoardName } from "./names.ts";

/**
 * A built-in board, the one in a board file, or one that an object describes. No device is opened. An unknown name, or
 * a mistake in the file or the object, is a `UsageError`.
 */
export async function loadBoard(given: string | BoardDescription, files: Files = systemFiles): Promise<Board> {
  if (typeof given !== "string") return await (await import("./real_board.ts")).describedBoard(given);
  const name = await resolveBoardName(given, files);
  return simBoard(name) ?? await (await import("./real_board.ts")).loadRealBoard(name, files);
}
