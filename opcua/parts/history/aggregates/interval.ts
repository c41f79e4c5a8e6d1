import { isBad, isGood } from "../../../types/status.ts";
import { numberOf } from "../sample.ts";
import type { Sample } from "../storage.ts";

/** The first sample with the least or the greatest value, and how many have that value. */
export class Extreme {
  sample: Sample | undefined;
  number: number = NaN;
  count: number = 0;

  offer(sample: Sample, number: number, beats: boolean): void {
    if (number === this.number) this.count++;
    else if (beats || this.count === 0) [this.sample, this.number, this.count] = [sample, number, 1];
  }
}

/** All that any aggregate needs to know about one processing interval. */
export class Interval {
  /** The earlier end, whichever way the request leads. */
  readonly fromMs: number;
  readonly toMs: number;

  // The samples within it.
  first: Sample | undefined;
  last: Sample | undefined;
  firstGood: Sample | undefined;
  lastGood: Sample | undefined;
  goodCount: number = 0;
  uncertainCount: number = 0;
  badCount: number = 0;
  goodSum: number = 0;
  transitions: number = 0;
  readonly least: Extreme = new Extreme();
  readonly greatest: Extreme = new Extreme();
  /** Whether all of the usable values that bear on it are numbers. */
  numeric: boolean = true;

  // The regions from each sample to the next. The good ones are split by whether their value is zero.
  zeroMs: number = 0;
  nonZeroMs: number = 0;
  uncertainMs: number = 0;
  badMs: number = 0;
  /** The sum of value times length over the good regions. */
  goodArea: number = 0;
  /** The Good value that held at its start, or NaN. */
  held: number = NaN;

  // The line through the usable samples.
  /** In value-milliseconds. */
  area: number = 0;
  lineMs: number = 0;
  /** Whether any of the line bridges bad data, ends in uncertain data or is extrapolated. */
  lineInDoubt: boolean = false;

  /** Whether it lies wholly before the first sample or after the last. */
  outsideData: boolean = false;
  /** Whether it is cut short, by the ends of the data or of the request. */
  partial: boolean = false;

  constructor(fromMs: number, toMs: number) {
    this.fromMs = fromMs;
    this.toMs = toMs;
  }

  get goodMs(): number {
    return this.zeroMs + this.nonZeroMs;
  }

  /** Its length up to the end of the data. */
  get knownMs(): number {
    return this.goodMs + this.uncertainMs + this.badMs;
  }

  count(sample: Sample): void {
    this.first ??= sample;
    this.last = sample;
    if (isBad(sample.status)) this.badCount++;
    else if (!isGood(sample.status)) this.uncertainCount++;
    else this.#countGood(sample, numberOf(sample.value));
  }

  /** Adds a region through which a Good value held. */
  hold(number: number, ms: number, fromBefore: boolean): void {
    if (number === 0) this.zeroMs += ms;
    else this.nonZeroMs += ms;
    this.goodArea += number * ms;
    if (fromBefore) this.held = number;
  }

  #countGood(sample: Sample, number: number): void {
    this.firstGood ??= sample;
    this.lastGood = sample;
    this.goodCount++;
    this.goodSum += number;
    this.least.offer(sample, number, number < this.least.number);
    this.greatest.offer(sample, number, number > this.greatest.number);
  }
}
