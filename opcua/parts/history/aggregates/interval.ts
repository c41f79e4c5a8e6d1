import { isBad, isGood } from "../../../types/status.ts";
import { numberOf } from "../sample.ts";
import type { Sample } from "../storage.ts";
import { Sum } from "./sum.ts";

/** The first sample with the least or the greatest number, and how many have that number. */
export class Extreme {
  sample: Sample | undefined;
  number: number = NaN;
  count: number = 0;
  readonly #sign: number;

  /** `sign` is 1 for the greatest, and -1 for the least. */
  constructor(sign: 1 | -1) {
    this.#sign = sign;
  }

  isBeatenBy(number: number): boolean {
    return this.count === 0 ? !Number.isNaN(number) : this.#sign * number > this.#sign * this.number;
  }

  /** Takes the first of `count` later samples that have the same number. */
  offer(sample: Sample, count: number): void {
    const number = numberOf(sample.value);
    if (number === this.number) this.count += count;
    else if (this.isBeatenBy(number)) [this.sample, this.number, this.count] = [sample, number, count];
  }
}

/** The tallies that are the same however values are worked out. */
export type SampleTallies = Pick<
  Interval,
  | "goodCount"
  | "uncertainCount"
  | "badCount"
  | "goodSum"
  | "least"
  | "greatest"
  | "zeroMs"
  | "nonZeroMs"
  | "uncertainMs"
  | "badMs"
  | "goodArea"
>;

/** The tallies that depend on which samples are usable, and on whether the line through them is stepped. */
export type LineTallies = Pick<Interval, "area" | "lineMs" | "lineInDoubt" | "transitions" | "numeric">;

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
  readonly goodSum: Sum = new Sum();
  transitions: number = 0;
  readonly least: Extreme = new Extreme(-1);
  readonly greatest: Extreme = new Extreme(1);
  /** Whether all of the usable values that bear on it are numbers. */
  numeric: boolean = true;

  // The regions from each sample to the next. The good ones are split by whether their value is zero.
  zeroMs: number = 0;
  nonZeroMs: number = 0;
  uncertainMs: number = 0;
  badMs: number = 0;
  /** The sum of value times length over the good regions. */
  readonly goodArea: Sum = new Sum();
  /** The Good value that held at its start, or NaN. */
  held: number = NaN;

  // The line through the usable samples.
  /** In value-milliseconds. */
  readonly area: Sum = new Sum();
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
    else this.#countGood(sample);
  }

  /** Adds a region through which a Good value held. */
  hold(number: number, ms: number, fromBefore: boolean): void {
    if (number === 0) this.zeroMs += ms;
    else this.nonZeroMs += ms;
    this.goodArea.add(number * ms);
    if (fromBefore) this.held = number;
  }

  /** Adds what a summary has tallied after its first sample, up to and including its last. */
  addTallies(tallies: SampleTallies, line: LineTallies, last: Sample, treatUncertainAsBad: boolean): void {
    this.last = last;
    if (isGood(last.status)) this.lastGood = last;
    this.goodCount += tallies.goodCount;
    this.uncertainCount += tallies.uncertainCount;
    this.badCount += tallies.badCount;
    this.goodSum.addSum(tallies.goodSum);
    if (tallies.least.sample) this.least.offer(tallies.least.sample, tallies.least.count);
    if (tallies.greatest.sample) this.greatest.offer(tallies.greatest.sample, tallies.greatest.count);
    this.zeroMs += tallies.zeroMs;
    this.nonZeroMs += tallies.nonZeroMs;
    this.badMs += tallies.badMs;
    this[treatUncertainAsBad ? "badMs" : "uncertainMs"] += tallies.uncertainMs;
    this.goodArea.addSum(tallies.goodArea);
    this.area.addSum(line.area);
    this.lineMs += line.lineMs;
    this.transitions += line.transitions;
    this.lineInDoubt ||= line.lineInDoubt;
    this.numeric &&= line.numeric;
  }

  #countGood(sample: Sample): void {
    this.firstGood ??= sample;
    this.lastGood = sample;
    this.goodCount++;
    this.goodSum.add(numberOf(sample.value));
    this.least.offer(sample, 1);
    this.greatest.offer(sample, 1);
  }
}
