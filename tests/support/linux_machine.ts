import type { LineSetup } from "../../mtc/device/line/line_core.ts";
import { run } from "./process.ts";
import { openBoardFile } from "./real_line.ts";
import { tempFolder } from "./temp.ts";

/** A board file with these tables on the linux bus, over a tree of ordinary files. */
export function machine(tables: string, ...parts: Record<string, string>[]) {
  const board = `version = 1\nname = "tree"\nbus = { kind = "linux", root = "." }\n${tables}`;
  const folder = tempFolder(Object.assign({ "board.toml": board }, ...parts));
  const inClass = (path: string) => folder.pathOf("sys/class", path);
  return {
    ...folder,
    open: (setup: Partial<LineSetup> = {}) => openBoardFile(folder.pathOf("board.toml"), setup),
    add: (files: Record<string, string>) => Object.entries(files).forEach(([name, text]) => folder.write(name, text)),
    set: (path: string, value: string | number) => Deno.writeTextFileSync(inClass(path), `${value}\n`),
    get: (path: string) => Deno.readTextFileSync(inClass(path)).trim(),
    move: (from: string, to: string) => Deno.renameSync(inClass(from), inClass(to)),
    async pipe(path: string) {
      Deno.removeSync(folder.write(path, ""));
      await run(["mkfifo", folder.pathOf(path)]);
      return await Deno.open(folder.pathOf(path), { read: true, write: true });
    },
  };
}
