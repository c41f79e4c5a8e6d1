import { justAfter, justBefore } from "../sample.ts";
import type { Key } from "../storage.ts";
import { piecesBetween } from "../summaries/pieces.ts";
import { lastOf, type Summary } from "../summaries/summary.ts";
import type { Interval } from "./interval.ts";
import { Pass } from "./pass.ts";
import { samplesAfter, samplesBefore, type Series } from "./series.ts";

/** About 50 ms of reading. A request can be answered between two steps. */
const PIECES_IN_A_STEP = 20_000;

/**
 * Fills in adjoining intervals, given oldest first, in one pass. A sample on the border of two belongs to the one that
 * starts there: the later, or the earlier when the request leads `backwards`.
 */
export class Tally {
  readonly intervals: readonly Interval[];
  isDone: boolean = false;
  readonly #backwards: boolean;
  readonly #pass: Pass;
  #reached: Key | undefined;

  constructor(series: Series, intervals: readonly Interval[], backwards: boolean) {
    this.intervals = intervals;
    this.#backwards = backwards;
    this.#pass = new Pass(series, intervals, backwards);
  }

  /** Takes the next samples. Between two steps it holds a place, but no samples. */
  async step(series: Series): Promise<void> {
    const border = this.#backwards ? justAfter : justBefore, pass = this.#pass;
    const from = this.#reached ?? border(this.intervals[0].fromMs), to = border(this.intervals.at(-1)!.toMs);
    if (!this.#reached) { for (const sample of await samplesBefore(series, from)) pass.follow(sample); }
    const fits = ({ first, last }: Summary): boolean => this.#indexOf(first.timeMs) === this.#indexOf(last.timeMs);
    let pieces = 0;
    for await (const page of piecesBetween(series, from, to, fits)) {
      for (const piece of page) pass.take(piece);
      pieces += page.length;
      if (pieces < PIECES_IN_A_STEP) continue;
      this.#reached = lastOf(page.at(-1)!);
      return;
    }
    for (const sample of await samplesAfter(series, to)) pass.follow(sample);
    pass.finish();
    this.isDone = true;
  }

  /** Which interval a sample at some time belongs to. */
  #indexOf(timeMs: number): number {
    let low = 0, high = this.intervals.length - 1;
    while (low < high) {
      const middle = (low + high) >> 1, { toMs } = this.intervals[middle];
      if (this.#backwards ? timeMs > toMs : timeMs >= toMs) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
