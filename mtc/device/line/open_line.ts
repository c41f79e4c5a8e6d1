import { systemFiles } from "../../../hal/files/system_files.ts";
import type { Logger } from "../../../hal/loop/logger.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import { systemLoop } from "../../../hal/system.ts";
import type { BoardDescription } from "../boards/description.ts";
import { loadBoard } from "../boards/load.ts";
import { hostSources } from "../host/host.ts";
import { StateFolder } from "../../base/state_folder.ts";
import { keyNamesSchema } from "../key_names.ts";
import { Line } from "./line.ts";
import { loadPersistence } from "./persistent_state.ts";

/** How to open a line. Everything has a default. */
export interface LineOptions {
  /** A built-in board, the path of a board file, or the same tables as an object. By default `sim`. */
  readonly board?: string | BoardDescription;
  /** The folder for counters, defaults and the watchdog's state. Without one, nothing outlasts the line. */
  readonly state?: string;
  /** By default standard error. Unused when `loop` is given, which has its own. */
  readonly log?: Logger;
  /** A server's loop to share. It must run for as long as the line is in use, its closing included. */
  readonly loop?: Loop;
  /** Whether the line also has the variables of the host, such as `Host.Cpu.Load`. By default true. */
  readonly host?: boolean;
  /** Names for keys, by number. A key's events then carry its name. */
  readonly keyNames?: Readonly<Record<number, string>>;
}

/**
 * Opens the MTC of a panel PC, with no OPC UA. The line keeps the process alive until it is closed.
 *
 * ```ts
 * import { openLine } from "../../../mod.ts";
 *
 * await using line = await openLine({ board: "sim" });
 * console.log(await line.read("CpuTemperature"), "°C");
 * await line.write("MkeyLeds[12]", 3);
 * line.onKey(({ key, pressed }) => console.log(key, pressed ? "down" : "up"));
 * await line.simulator?.setKey(5, true);
 * ```
 */
export async function openLine(options: LineOptions = {}): Promise<Line> {
  const board = await loadBoard(options.board ?? "sim");
  const names = keyNamesSchema({ keys: options.keyNames }, { keys: [], folder: "." });
  const state = options.state === undefined ? undefined : new StateFolder(systemFiles, options.state);
  const lock = await state?.lockIfWritable();
  const loop = options.loop ?? systemLoop(options.log);
  const halt = new AbortController();
  const running = options.loop ? undefined : loop.run(halt.signal).finally(() => loop.network.close());
  const release = async (): Promise<void> => {
    halt.abort();
    await running;
    await lock?.release();
  };
  try {
    const sources = await hostSources(board, loop, { enabled: options.host ?? true, nut: [] });
    return await Line.open(
      { board, loop, sources, names, persistence: state && await loadPersistence(state, loop, board.simulated) },
      release,
    );
  } catch (error) {
    await release();
    throw error;
  }
}
