import { isBad, isGood } from "../../../types/status.ts";
import { numberOf } from "../sample.ts";
import type { Sample } from "../storage.ts";
import { isSummary, type Piece, type Summary } from "../summaries/summary.ts";
import { slopeOf } from "./interpolate.ts";
import type { Interval } from "./interval.ts";
import { isPlaceholder, isUsable, type SeriesRules } from "./series.ts";

/** Part 13's examples let the data end a millisecond after its last sample. */
const LAST_SAMPLE_MS = 1;

/** Tallies samples into adjoining intervals, both oldest first. */
export class Pass {
  /** The slope of the line between the last two usable samples. */
  slope: number = 0;
  readonly #series: SeriesRules;
  readonly #intervals: readonly Interval[];
  readonly #backwards: boolean;
  // The first interval that each of the three tallies has not yet left behind.
  #counted: number = 0;
  #regioned: number = 0;
  #lined: number = 0;
  #previous: Sample | undefined;
  #usable: Sample | undefined;
  /** The time of the first unusable sample since the last usable one. */
  #gapFromMs: number = Infinity;
  #dataFromMs: number = Infinity;

  constructor(series: SeriesRules, intervals: readonly Interval[], backwards: boolean) {
    this.#series = series;
    this.#intervals = intervals;
    this.#backwards = backwards;
  }

  /** Takes the next piece, which lies within one of the intervals. */
  take(piece: Piece): void {
    if (!isSummary(piece)) return this.#count(piece);
    this.#count(piece.first);
    this.skipThrough(piece);
  }

  /** Takes the rest of a summary whose first sample was the last one taken. */
  skipThrough({ tallies, lines, last }: Summary): void {
    const { stepped, treatUncertainAsBad } = this.#series;
    const line = lines[Number(stepped) + (treatUncertainAsBad && lines.length > 2 ? 2 : 0)];
    this.#intervals[this.#counted].addTallies(tallies, line, last, treatUncertainAsBad);
    this.#previous = last;
    if (isUsable(last, this.#series)) [this.#usable, this.slope] = [last, line.slope];
  }

  #count(sample: Sample): void {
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
    this.slope = from && !this.#series.stepped ? slopeOf(from, sample) : 0;
    if (from && this.#series.stepped) this.#addLine(from, sample.timeMs, 0, this.#gapFromMs);
    else if (from) {
      const sound = this.#gapFromMs === Infinity && isGood(sample.status);
      this.#addLine(from, sample.timeMs, this.slope, sound ? Infinity : -Infinity);
    }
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
      const doubtFromMs = stepped ? Math.min(this.#gapFromMs, lastMs) : -Infinity;
      this.#addLine(this.#usable, Infinity, useSlopedExtrapolation ? this.slope : 0, doubtFromMs);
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
        interval.area.add((number + slope * (startMs - from.timeMs + (endMs - startMs) / 2)) * (endMs - startMs));
        interval.lineMs += endMs - startMs;
        if (endMs > doubtFromMs || !isGood(from.status)) interval.lineInDoubt = true;
        if (Number.isNaN(number)) interval.numeric = false;
      }
      if (toMs < interval.toMs) break;
    }
  }
}
