import { keepHeapLean, shrinkAfterGrowth } from "../../hal/linux/heap.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import { systemLoop } from "../../hal/system.ts";
import { migrationGate } from "../base/migration_gate.ts";
import { announceStart } from "./announce.ts";
import { assemble, type Undo } from "./assemble.ts";
import type { PartContext, Product } from "./part.ts";
import { withinMs } from "../../hal/loop/timeout.ts";

/** What `serve` is given. It makes the rest of a part's context. */
export type Surroundings = Omit<PartContext, "loop" | "migrations" | "shutDown" | "restart">;

/** How a run ended. */
export interface Ending {
  readonly reason: string;
  readonly exitStatus: number;
  /** This process is to serve again. */
  readonly startsAgain: boolean;
}

/** One step of a shutdown that hangs must not keep the others from being done. */
const LONGEST_STEP_MS = 20_000;

/** Runs the product until `stop` aborts or a part asks to end. A failed start throws. */
export async function serve(surroundings: Surroundings, stop: AbortSignal): Promise<Ending> {
  const heap = keepHeapLean();
  const loop = systemLoop(surroundings.log);
  const ending = Promise.withResolvers<Ending>();
  const shutDown = (reason: string, exitStatus: number, startsAgain: boolean = false): void => {
    ending.resolve({ reason, exitStatus, startsAgain });
    loop.wantTurn();
  };
  const context: PartContext = {
    ...surroundings,
    loop,
    shutDown,
    // An installed program leaves the next start to the boot stage, which may have another version to run.
    restart: (reason) => shutDown(reason, 0, !surroundings.env("MTCUA_BOOT")),
    migrations: migrationGate({ get: surroundings.env }),
  };
  const onStop = (): void => shutDown(typeof stop.reason === "string" ? stop.reason : "stopped", 0);
  if (stop.aborted) onStop();
  else stop.addEventListener("abort", onStop);

  const halt = new AbortController();
  // A fault that escapes the loop ends the process: whatever supervises it can then start a sound one.
  const running = loop.run(halt.signal);
  const undo: Undo[] = [];
  let end: Ending;
  let isUndone: boolean;
  // Without this, a loop that polls a device would make each file operation of the start wait for its next turn.
  const quickTurns = loop.every(1, () => loop.wantTurn());
  try {
    const product = await assemble(context, undo);
    await listen(context, product);
    quickTurns.stop();
    // A feed of the watchdog must not wait behind a full collection.
    shrinkAfterGrowth(heap, loop, () => !product.line.watchdog.armed);
    end = await ending.promise;
    await shutDownInOrder(context, product, end);
  } finally {
    stop.removeEventListener("abort", onStop);
    isUndone = await undoAll(context, undo);
    halt.abort();
    await running;
    loop.network.close();
  }
  return isUndone ? end : { ...end, exitStatus: end.exitStatus || 1, startsAgain: false };
}

async function listen(context: PartContext, product: Product): Promise<void> {
  const url = product.server.runStartup();
  announceStart(context, product);
  context.print(`listening on ${url}`);
  for (const part of product.parts.values()) await part.listening?.(url);
}

async function shutDownInOrder(
  { loop, log }: PartContext,
  { server, line, parts }: Product,
  { reason, startsAgain }: Ending,
): Promise<void> {
  for (const part of parts.values()) part.stopping?.(startsAgain);
  const delayMs = server.announceShutdown(reason);
  log.info(`Shutting down${delayMs > 0 ? ` in ${delayMs / 1000} s` : ""}: ${reason}`);
  // A client may stop feeding the watchdog as soon as it hears of the shutdown, and may arm it again until it is gone.
  // A failure here is left to the closing of the line, which tries once more and reports it.
  const disarm = async (): Promise<void> => {
    if (line.watchdog.armed && line.watchdog.canDisarm) await line.write("WatchdogTime", 0).catch((): void => {});
  };
  await Promise.all([
    disarm(),
    new Promise<void>((resolve) => loop.after(delayMs, () => (resolve(), loop.wantTurn()))),
  ]);
  server.runShutdown();
  await disarm();
}

async function undoAll({ log }: PartContext, steps: readonly Undo[]): Promise<boolean> {
  let allDone = true;
  for (const [what, step] of steps.toReversed()) {
    try {
      await withinMs(LONGEST_STEP_MS, step());
    } catch (error) {
      log.error(`Cannot stop ${what}: ${messageOf(error)}`);
      allDone = false;
    }
  }
  return allDone;
}
