import { DeviceError } from "../../../../hal/linux/device_error.ts";
import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Loop } from "../../../../hal/loop/loop.ts";
import { OffLoopQueue } from "../../../../hal/loop/off_loop_queue.ts";
import { type Done, MtcError } from "../../errors.ts";

/** What the parts of a `linux` board are built with. */
export interface PeripheralContext {
  readonly loop: Loop;
  /** The folder that holds sys, dev and proc. */
  readonly root: string;
  /** Adds a step to the opening of the board. It reports why the part cannot be used, if so. */
  onOpen(step: (done: Done) => void): void;
  onClose(step: (done: () => void) => void): void;
}

/** A kernel file that takes longer counts as out of contact. */
const ANSWER_MS = 5000;

/** The line's error for trouble with a device. `otherwise` is for one that is there and will not do as asked. */
export function mtcErrorOf(error: unknown, otherwise: "sensorFailure" | "refused"): MtcError {
  const isThere = error instanceof DeviceError && error.trouble !== "gone";
  return new MtcError(isThere ? otherwise : "communication", messageOf(error));
}

/** Uses the kernel's files off the loop, one use after another. */
export class KernelQueue {
  readonly #queue: OffLoopQueue;

  /** `name` is what a message calls the device when it hangs. */
  constructor(loop: Loop, name: string) {
    this.#queue = new OffLoopQueue(loop, name, ANSWER_MS);
  }

  ask<Result>(work: () => Promise<Result>, done: (result: Result | MtcError) => void): void {
    this.#queue.run(work, done, (error) => done(mtcErrorOf(error, "sensorFailure")));
  }

  perform(work: () => Promise<unknown>, done: Done): void {
    this.#queue.run(work, () => done(), (error) => done(mtcErrorOf(error, "refused")));
  }
}
