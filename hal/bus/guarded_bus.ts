import { messageOf } from "../loop/logger.ts";
import type { Loop } from "../loop/loop.ts";
import { type Bus, type BusDone, BusError } from "./bus.ts";

/**
 * Makes a bus that a program has brought safe for the loop. That bus may then answer from a promise or a timer, and
 * what it throws counts as the loss of its device.
 */
export function guardedBus(bus: Bus, loop: Loop): Bus {
  const attempt = (work: (done: BusDone) => unknown, done: BusDone): void => {
    let isInCall = true, isAnswered = false;
    let early: { readonly error: BusError | undefined } | undefined;
    const answer = (given?: unknown): void => {
      if (isAnswered) return;
      isAnswered = true;
      const error = !given || given instanceof BusError
        ? given as BusError | undefined
        : new BusError("lost", `${bus.name}: ${messageOf(given)}`);
      if (isInCall) early = { error };
      else loop.post(() => done(error));
    };
    try {
      const result = work(answer);
      if (result instanceof Promise) result.catch((error) => answer(error ?? "it failed"));
    } catch (error) {
      answer(error ?? "it failed");
    }
    isInCall = false;
    if (early) done(early.error);
    else loop.wantTurn();
  };
  return {
    name: bus.name,
    bytesPerAddress: bus.bytesPerAddress,
    open: (done) => attempt((done) => bus.open(done), done),
    submit: (transfer) => attempt((done) => bus.submit({ ...transfer, done }), transfer.done),
    close: () => attempt((done) => (bus.close(), done()), (error) => error && loop.log.warn(error.message)),
  };
}
