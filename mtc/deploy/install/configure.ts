// What `install --board` and `--listen` do to the configuration.
import { resolve } from "node:path";
import type { Files } from "../../../hal/files/files.ts";
import { readFile } from "../../../hal/files/whole_file.ts";
import type { Address } from "../../../hal/loop/network.ts";
import { formatAddress } from "../../../hal/net/address.ts";
import { readSource } from "../../base/toml/toml.ts";
import { isBuiltInBoard, resolveBoardName } from "../../device/boards/names.ts";
import { readBoardFile } from "../../device/boards/real_board.ts";
import type { Layout } from "../update/layout.ts";
import { FIRST_CONFIGURATION } from "./templates.ts";

/** The value of `--board` that keeps what `probe` prints as the board file. */
export const PROBED_BOARD = "probe";

const BOARD_FILE = "board.toml";
const MAX_BOARD_FILE_BYTES = 1024 * 1024;

/**
 * The files to write so that the configuration has this board and address: contents by path, in the order of writing.
 * A file that is replaced is kept beside the new one, as NAME.previous.
 */
export async function planConfiguration(
  files: Files,
  layout: Layout,
  { board, listen }: { readonly board?: string; readonly listen?: Address },
): Promise<Map<string, Uint8Array>> {
  const planned = new Map<string, Uint8Array>();
  const plan = async (path: string, content: Uint8Array): Promise<void> => {
    const old = await files.stat(path) && await readFile(files, path, MAX_BOARD_FILE_BYTES);
    if (old?.toHex() === content.toHex()) return;
    if (old) planned.set(`${path}.previous`, old);
    planned.set(path, content);
  };
  const found = await files.stat(layout.config) && (await readSource(files, layout.config)).text;
  let text = found ?? FIRST_CONFIGURATION;
  if (board !== undefined) {
    if (!isBuiltInBoard(board)) await plan(resolve(layout.state, BOARD_FILE), await boardFileOf(files, board));
    text = withSetting(text, "board", isBuiltInBoard(board) ? board : BOARD_FILE);
  }
  if (listen !== undefined) text = withSetting(text, "listen", formatAddress(listen));
  if (text !== found) await plan(layout.config, new TextEncoder().encode(text));
  return planned;
}

async function boardFileOf(files: Files, board: string): Promise<Uint8Array> {
  if (board === PROBED_BOARD && !await files.stat(board)) {
    return new TextEncoder().encode(await (await import("../../device/boards/linux/probe.ts")).probe("/"));
  }
  // A mistake is reported in the file that the user has, and not in its copy.
  await readBoardFile(await resolveBoardName(board, files), files);
  return await readFile(files, board, MAX_BOARD_FILE_BYTES);
}

/** Only the one value changes, so that the user's comments and layout stay. The result is parsed before it is stored. */
function withSetting(text: string, key: string, value: string): string {
  const firstTable = text.search(/^[ \t]*\[/m);
  const setting = new RegExp(`^([ \\t]*["']?${key}["']?[ \\t]*=[ \\t]*)("(?:[^"\\\\\\n]|\\\\.)*"|'[^'\\n]*')`, "im");
  const at = text.search(setting);
  if (at < 0 || (firstTable >= 0 && at > firstTable)) return `${key} = ${JSON.stringify(value)}\n${text}`;
  return text.replace(setting, (_, start: string) => `${start}${JSON.stringify(value)}`);
}
