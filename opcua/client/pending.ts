import { type Logger, messageOf } from "../../hal/loop/logger.ts";
import type { Job, Loop } from "../../hal/loop/loop.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { RequestOptions } from "./options.ts";

/** A promise that the loop settles, or that its deadline or its signal rejects. */
export class Pending<T> {
  readonly promise: Promise<T>;
  /** Called after the deadline or the signal has rejected it. */
  onGiveUp: () => void = (): void => {};
  readonly #loop: Loop;
  readonly #resolvers: PromiseWithResolvers<T> = Promise.withResolvers();
  readonly #signal: AbortSignal | undefined;
  readonly #deadline: Job | undefined;

  /** `what` ends the sentence "Waited 10 s for". Without `timeoutMs` there is no deadline. */
  constructor(loop: Loop, what: string, { timeoutMs = Infinity, signal }: RequestOptions) {
    signal?.throwIfAborted();
    this.promise = this.#resolvers.promise;
    this.#loop = loop;
    this.#signal = signal;
    signal?.addEventListener("abort", this.#onAbort);
    if (timeoutMs === Infinity) return;
    this.#deadline = loop.after(timeoutMs, () => {
      this.#giveUp(new StatusError(Status.BadTimeout, `Waited ${timeoutMs / 1000} s for ${what}`));
    });
  }

  resolve(value: T): void {
    this.#end();
    this.#resolvers.resolve(value);
  }

  reject(error: unknown): void {
    this.#end();
    this.#resolvers.reject(error);
  }

  readonly #onAbort = (): void => this.#giveUp(this.#signal!.reason);

  #giveUp(error: unknown): void {
    this.reject(error);
    this.onGiveUp();
  }

  #end(): void {
    this.#deadline?.stop();
    this.#signal?.removeEventListener("abort", this.#onAbort);
    this.#loop.wantTurn();
  }
}

/** Whether an error carries one of these statuses. */
export function hasStatus(error: unknown, ...statuses: number[]): boolean {
  return error instanceof StatusError && statuses.includes(error.status);
}

/** Anything thrown, as a StatusError. */
export function asStatusError(error: unknown): StatusError {
  return error instanceof StatusError ? error : new StatusError(Status.BadUnexpectedError, messageOf(error));
}

/** Runs a callback of the application. What it throws, now or later, is logged and harms nothing. */
export function callBack<Args extends unknown[]>(
  log: Logger,
  callback: ((...args: Args) => unknown) | undefined,
  ...args: Args
): void {
  const report = (error: unknown): void => log.error(`A client's callback failed: ${messageOf(error)}`);
  try {
    const result = callback?.(...args);
    if (result instanceof Promise) result.catch(report);
  } catch (error) {
    report(error);
  }
}
