import { messageOf } from "../../hal/loop/logger.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";

/** A result now, or a promise of one. */
export type Eventually<T> = T | PromiseLike<T>;

/** How a callback ended. */
export type Outcome<T> = { readonly result: T } | { readonly error: StatusError };

/** The status for what a program's callback threw. Anything but a StatusError is its fault, and is logged. */
export function failureOf(loop: Loop, what: () => string, error: unknown): StatusError {
  if (error instanceof StatusError) {
    loop.log.debug(`${what()} answered: ${error.message}`);
    return error;
  }
  loop.log.error(`${what()} failed: ${messageOf(error)}`);
  return new StatusError(Status.BadInternalError);
}

/** Runs a program's callback. `done` follows at once if it is synchronous, and otherwise from within the loop. */
export function runCallback<T>(
  loop: Loop,
  what: () => string,
  callback: () => Eventually<T>,
  done: (outcome: Outcome<T>) => void,
): void {
  const fail = (error: unknown): void => done({ error: failureOf(loop, what, error) });
  let result: Eventually<T>;
  try {
    result = callback();
  } catch (error) {
    return fail(error);
  }
  if (isPromise(result)) loop.settle(result, (result) => done({ result }), fail);
  else done({ result });
}

/** Passes a result through `next`, and stays synchronous if it was. */
export function andThen<T, U>(result: Eventually<T>, next: (result: T) => U): Eventually<U> {
  return isPromise(result) ? result.then(next) : next(result);
}

export function statusOf(outcome: Outcome<unknown>): StatusCode {
  return "error" in outcome ? outcome.error.status : Status.Good;
}

function isPromise<T>(value: Eventually<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | null | undefined)?.then === "function";
}
