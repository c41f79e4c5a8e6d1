import { isBad, isGood } from "../../../types/status.ts";
import { drain, walk } from "../cursor.ts";
import { justAfter, justBefore, numberOf } from "../sample.ts";
import type { Sample } from "../storage.ts";
import { slopeOf } from "./interpolate.ts";
import type { Interval } from "./interval.ts";
import { isPlaceholder, isUsable, samplesAfter, samplesBefore, type Series } from "./series.ts";

/** Part 13's examples let the data end a millisecond after its last sample. */
const LAST_SAMPLE_MS = 1;

/**
 * Fills in adjoining intervals, given oldest first, in one pass over their samples. A sample on the border of two belongs
 * to the one that starts there: the later, or the earlier when the request leads `backwards`.
 */
export async function summarize(series: Series, intervals: readonly Interval[], backwards: boolean): Promise<void> {
  const border = backwards ? justAfter : justBefore;
  const from = border(intervals[0].fromMs), to = border(intervals.at(-1)!.toMs);
  const pass = new Pass(series, intervals, backwards);
  const [before, after] = await Promise.all([samplesBefore(series, from), samplesAfter(series, to)]);
  for (const sample of before) pass.follow(sample);
  await drain(walk(series.read, { from, to, backwards: false }), (samples) => {
    for (const sample of samples) pass.count(sample);
  });
  for (const sample of after) pass.follow(sample);
  pass.finish();
}

class Pass {
  readonly #series: Series;
  readonly #intervals: readonly Interval[];
  readonly #backwards: boolean;
  // The first interval that each of the three tallies has not yet left behind.
  #counted: number = 0;
  #regioned: number = 0;
  #lined: number = 0;
  #previous: Sample | undefined;
  #usable: Sample | undefined;
  #usableBefore: Sample | undefined;
  /** The time of the first unusable sample since the last usable one. */
  #gapFromMs: number = Infinity;
  #dataFromMs: number = Infinity;

  constructor(series: Series, intervals: readonly Interval[], backwards: boolean) {
    this.#series = series;
    this.#intervals = intervals;
    this.#backwards = backwards;
  }

  /** Takes the next sample, which lies in one of the intervals. */
  count(sample: Sample): void {
    let interval = this.#intervals[this.#counted];
    while (this.#backwards ? sample.timeMs > interval.toMs : sample.timeMs >= interval.toMs) {
      interval = this.#intervals[++this.#counted];
    }
    if (!isPlaceholder(sample)) interval.count(sample);
    if (isUsable(sample, this.#series)) {
      const number = numberOf(sample.value);
      if (Number.isNaN(number)) interval.numeric = false;
      if (this.#usable === undefined || number !== numberOf(this.#usable.value)) interval.transitions++;
    }
    this.follow(sample);
  }

  /** Takes the next sample as a bound only. */
  follow(sample: Sample): void {
    this.#addRegion(sample.timeMs, sample);
    this.#previous = sample;
    if (this.#dataFromMs === Infinity && !isPlaceholder(sample)) this.#dataFromMs = sample.timeMs;
    if (!isUsable(sample, this.#series)) {
      this.#gapFromMs = Math.min(this.#gapFromMs, sample.timeMs);
      return;
    }
    const from = this.#usable;
    if (from && this.#series.stepped) this.#addLine(from, sample.timeMs, 0, this.#gapFromMs);
    else if (from) {
      const sound = this.#gapFromMs === Infinity && isGood(sample.status);
      this.#addLine(from, sample.timeMs, slopeOf(from, sample), sound ? Infinity : -Infinity);
    }
    this.#usableBefore = from;
    this.#usable = sample;
    this.#gapFromMs = Infinity;
  }

  finish(): void {
    const { heldUntilMs = -Infinity, useSlopedExtrapolation, stepped } = this.#series;
    if (this.#previous && heldUntilMs > this.#previous.timeMs) this.follow({ ...this.#previous, timeMs: heldUntilMs });
    const lastMs = this.#previous?.timeMs ?? -Infinity;
    const dataToMs = lastMs + LAST_SAMPLE_MS;
    if (this.#previous) this.#addRegion(dataToMs, this.#previous);
    if (this.#usable) {
      const sloped = useSlopedExtrapolation && !stepped && this.#usableBefore;
      const doubtFromMs = stepped ? Math.min(this.#gapFromMs, lastMs) : -Infinity;
      this.#addLine(this.#usable, Infinity, sloped ? slopeOf(sloped, this.#usable) : 0, doubtFromMs);
    }
    for (const interval of this.#intervals) {
      const { fromMs, toMs } = interval;
      interval.outsideData = interval.first === undefined && (toMs <= this.#dataFromMs || fromMs >= dataToMs);
      interval.partial = fromMs < this.#dataFromMs || toMs > dataToMs;
    }
  }

  /** Adds the time from the previous sample up to `toMs`, where `next` takes over. */
  #addRegion(toMs: number, next: Sample): void {
    const previous = this.#previous;
    const fromMs = previous?.timeMs ?? -Infinity;
    const { stepped, treatUncertainAsBad } = this.#series;
    for (; this.#regioned < this.#intervals.length; this.#regioned++) {
      const interval = this.#intervals[this.#regioned];
      const ms = Math.min(toMs, interval.toMs) - Math.max(fromMs, interval.fromMs);
      if (ms > 0) {
        // An interval's first region has the status of the simple bounding value, not of the sample before it.
        const estimated = fromMs < interval.fromMs;
        if (previous === undefined || isBad(previous.status)) interval.badMs += ms;
        else if (!isGood(previous.status)) {
          interval[treatUncertainAsBad && !(estimated && stepped) ? "badMs" : "uncertainMs"] += ms;
        } else if (estimated && !stepped && !isGood(next.status)) interval.uncertainMs += ms;
        else interval.hold(numberOf(previous.value), ms, estimated);
      }
      if (toMs < interval.toMs) break;
    }
  }

  /** Adds the line from a sample up to `toMs`. It is in doubt after `doubtFromMs`. */
  #addLine(from: Sample, toMs: number, slope: number, doubtFromMs: number): void {
    const number = numberOf(from.value);
    for (; this.#lined < this.#intervals.length; this.#lined++) {
      const interval = this.#intervals[this.#lined];
      const startMs = Math.max(from.timeMs, interval.fromMs), endMs = Math.min(toMs, interval.toMs);
      if (endMs > startMs) {
        interval.area += (number + slope * (startMs - from.timeMs + (endMs - startMs) / 2)) * (endMs - startMs);
        interval.lineMs += endMs - startMs;
        if (endMs > doubtFromMs || !isGood(from.status)) interval.lineInDoubt = true;
        if (Number.isNaN(number)) interval.numeric = false;
      }
      if (toMs < interval.toMs) break;
    }
  }
}
