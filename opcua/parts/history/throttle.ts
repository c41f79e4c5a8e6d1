import type { Job, Loop } from "../../../hal/loop/loop.ts";
import { isGood } from "../../types/status.ts";
import { numberOf } from "./sample.ts";
import type { Sample } from "./storage.ts";

/** How many samples may come at any rate after a quiet time. */
const BURST = 100;

/**
 * Keeps one variable's samples to an average rate. Of those that come faster it passes on the least, the greatest, the
 * first that is not Good and the last, each with its own time, so that a trend still shows what happened.
 */
export class Throttle {
  readonly #loop: Loop;
  readonly #spacingMs: () => number;
  readonly #add: (sample: Sample) => void;
  readonly #release: Job;
  /** When the samples that were passed on will have been paid for. */
  #paidAtMs: number = -Infinity;
  #held: Sample[] = [];

  constructor(loop: Loop, spacingMs: () => number, add: (sample: Sample) => void) {
    this.#loop = loop;
    this.#spacingMs = spacingMs;
    this.#add = add;
    this.#release = loop.job(() => this.flush());
  }

  offer(sample: Sample): void {
    const all = [...this.#held, sample], good = all.filter(({ status }) => isGood(status));
    const numbers = good.map(({ value }) => numberOf(value));
    const kept = [Math.min(...numbers), Math.max(...numbers)].map((number) => good[numbers.indexOf(number)]);
    kept.push(sample, all.find(({ status }) => !isGood(status))!);
    this.#held = all.filter((each) => kept.includes(each));
    const waitMs = this.#paidAtMs - (BURST - 1) * this.#spacingMs() - this.#loop.nowMs;
    if (waitMs <= 0) this.flush();
    else if (!this.#release.pending) this.#release.start(waitMs);
  }

  /** Passes on what waits. */
  flush(): void {
    this.#release.stop();
    this.#paidAtMs = Math.max(this.#paidAtMs, this.#loop.nowMs) + this.#held.length * this.#spacingMs();
    for (const sample of this.#held.splice(0)) this.#add(sample);
  }
}
