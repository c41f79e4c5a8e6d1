import type { Job, Loop } from "../../../hal/loop/loop.ts";

/** The part of the time that is handed out. */
const SHARE = 0.25;
/** What can be saved up. */
const BURST_MS = 10;
/** Work that seems to have taken longer was interrupted, and nobody should wait for that. */
const LONGEST_CHARGE_MS = 100;

/** Shares out a quarter of the loop's time among those who have not logged in, in the order that they ask. */
export class PreLoginBudget {
  readonly #loop: Loop;
  readonly #job: Job;
  #waiting: (() => void)[] = [];
  #creditMs: number = BURST_MS;
  #creditAtMs: number;

  constructor(loop: Loop) {
    this.#loop = loop;
    this.#job = loop.job(() => this.#serve());
    this.#creditAtMs = loop.nowMs;
  }

  /** Whether work may be done at once. `isUrgent` work need not wait behind others. */
  hasTime(isUrgent: boolean): boolean {
    return (isUrgent || this.#waiting.length === 0) && this.#refill() > 0;
  }

  /** Does work now, and charges for it. */
  spend(work: () => void): void {
    const startMs = this.#loop.clock.monotonicMs();
    try {
      work();
    } finally {
      this.charge(this.#loop.clock.monotonicMs() - startMs);
    }
  }

  charge(ms: number): void {
    this.#creditMs = this.#refill() - Math.min(ms, LONGEST_CHARGE_MS);
  }

  /** Calls `turn` from the loop when there is time. It should `spend` once. */
  enqueue(turn: () => void, isUrgent: boolean = false): void {
    if (isUrgent) this.#waiting.unshift(turn);
    else this.#waiting.push(turn);
    this.#schedule();
  }

  cancel(turn: () => void): void {
    this.#waiting = this.#waiting.filter((other) => other !== turn);
    this.#schedule();
  }

  #serve(): void {
    try {
      for (let left = this.#waiting.length; left > 0 && this.#refill() > 0; left--) {
        this.#waiting.shift()?.();
        if (this.#loop.budget.isSpent) break;
      }
    } finally {
      this.#schedule();
    }
  }

  #schedule(): void {
    if (this.#waiting.length === 0) this.#job.stop();
    else if (!this.#job.pending) this.#job.start(this.#refill() > 0 ? 0 : 1 - this.#creditMs / SHARE);
  }

  #refill(): number {
    const { nowMs } = this.#loop;
    this.#creditMs = Math.min(BURST_MS, this.#creditMs + (nowMs - this.#creditAtMs) * SHARE);
    this.#creditAtMs = nowMs;
    return this.#creditMs;
  }
}
