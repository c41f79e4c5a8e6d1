import type { Logger } from "../../hal/loop/logger.ts";
import { systemLoop } from "../../hal/system.ts";
import { loadBoard } from "../../mtc/device/boards/load.ts";
import type { MtcError } from "../../mtc/device/errors.ts";
import { Line } from "../../mtc/device/line/line.ts";
import type { LineSetup } from "../../mtc/device/line/line_core.ts";

/** A loop that runs on the machine's clock until the end of an `await using` block. */
function runningLoop() {
  const logged: string[] = [];
  const note = (message: string) => void logged.push(message);
  const log: Logger = { debug: () => {}, info: note, warn: note, error: note };
  const loop = systemLoop(log);
  const stop = new AbortController();
  const running = loop.run(stop.signal);
  const dispose = async () => {
    stop.abort();
    await running;
    loop.network.close();
  };
  return { loop, logged, [Symbol.asyncDispose]: dispose };
}

/** Opens a line on a board file, in real time. Use it with `await using`. */
export async function openBoardFile(path: string, setup: Partial<LineSetup> = {}) {
  const board = await loadBoard(path);
  const { loop, logged, [Symbol.asyncDispose]: stop } = runningLoop();
  const line = await Line.open({ ...setup, board, loop }).catch(async (error) => {
    await stop();
    throw error;
  });
  /** A variable's value, or its error's code. */
  const outcome = (name: string) => line.read(name).catch((error: MtcError) => error.code);
  return { line, logged, outcome, [Symbol.asyncDispose]: () => line.close().then(stop) };
}
