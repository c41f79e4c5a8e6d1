import type { Loop } from "../../hal/loop/loop.ts";

/** A call that has not answered after this long is no longer waited for alone: the next Read makes another. */
const PATIENCE_MS = 5000;

interface Waiter {
  readonly done: () => void;
  readonly isWanted: () => boolean;
}

/** Makes one call, and tells `done` when it has ended. Its result is dropped if a later call has answered before it. */
export type Fetch = (isOvertaken: () => boolean, done: () => void) => void;

/**
 * Asks a program's callback for a value. Reads that come while it is at work share its answer. A callback may never
 * answer, so it is asked again once its last call is old or all who waited for it have gone. The first answer of any call
 * serves whoever waits.
 */
export class Refresher {
  readonly #loop: Loop;
  readonly #fetch: Fetch;
  #waiting: Waiter[] = [];
  /** The length at which those who have gone are next cleared from `#waiting`. */
  #clearAt: number = 16;
  #calls: number = 0;
  /** The newest call that has answered. */
  #answered: number = 0;
  #calledMs: number = 0;

  constructor(loop: Loop, fetch: Fetch) {
    this.#loop = loop;
    this.#fetch = fetch;
  }

  /** Gets a new value, and then calls `done`. Polling for monitored items gives no `done`. */
  refresh(done?: () => void, isWanted: () => boolean = () => true): void {
    const hadWaiters = this.#waiting.length > 0;
    if (this.#waiting.length >= this.#clearAt || (hadWaiters && !this.#waiting.at(-1)!.isWanted())) {
      this.#waiting = this.#waiting.filter((waiter) => waiter.isWanted());
      this.#clearAt = 16 + 2 * this.#waiting.length;
    }
    const isForsaken = hadWaiters && this.#waiting.length === 0, { nowMs } = this.#loop;
    if (done) this.#waiting.push({ done, isWanted });
    if (this.#answered < this.#calls && !isForsaken && nowMs - this.#calledMs < PATIENCE_MS) return;

    const call = ++this.#calls;
    this.#calledMs = nowMs;
    this.#fetch(() => call < this.#answered, () => {
      this.#answered = Math.max(this.#answered, call);
      for (const waiter of this.#waiting.splice(0)) waiter.done();
    });
  }
}
