import type { StatusCode, Variant } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import { CALCULATED, derived, MULTIPLE_VALUES, numberLike, numberOf, PARTIAL } from "../sample.ts";
import type { Sample } from "../storage.ts";
import type { Extreme, Interval } from "./interval.ts";
import type { AggregateSettings } from "./series.ts";

/** An aggregate: the result for an interval that starts at `startMs`, or the Bad status that stands in for one. */
export type AggregateFunction = (
  interval: Interval,
  startMs: number,
  settings: AggregateSettings,
) => Sample | StatusCode;

const double = (value: number): Variant => ({ type: "Double", value });
const int32 = (value: number): Variant => ({ type: "Int32", value });
const doubtIf = (inDoubt: boolean): StatusCode => inDoubt ? Status.UncertainDataSubNormal : Status.Good;
const partialBit = (interval: Interval): number => interval.partial ? PARTIAL : 0;

function calculated(interval: Interval, startMs: number, status: StatusCode, value: Variant): Sample | StatusCode {
  return status === Status.Bad ? status : derived(startMs, status | CALCULATED | partialBit(interval), value);
}

function statusOfShares(good: number, bad: number, total: number, settings: AggregateSettings): StatusCode {
  if (good * 100 >= settings.percentDataGood * total) return Status.Good;
  return bad * 100 >= settings.percentDataBad * total ? Status.Bad : Status.UncertainDataSubNormal;
}

function unusableCount(interval: Interval, settings: AggregateSettings): number {
  return interval.badCount + (settings.treatUncertainAsBad ? interval.uncertainCount : 0);
}

function statusByCount(interval: Interval, settings: AggregateSettings): StatusCode {
  const { goodCount, uncertainCount, badCount } = interval;
  return statusOfShares(goodCount, unusableCount(interval, settings), goodCount + uncertainCount + badCount, settings);
}

function statusByTime(interval: Interval, settings: AggregateSettings): StatusCode {
  const usableMs = interval.goodMs + (settings.treatUncertainAsBad ? 0 : interval.uncertainMs);
  return statusOfShares(usableMs, interval.knownMs - usableMs, interval.knownMs, settings);
}

/** For an aggregate that has no meaning for text, arrays and the like. */
function ofNumbers(aggregate: AggregateFunction): AggregateFunction {
  return (interval, ...rest) => interval.numeric ? aggregate(interval, ...rest) : Status.BadAggregateInvalidInputs;
}

/** For an aggregate of the Good numbers within an interval. */
function ofGoodNumbers(aggregate: AggregateFunction): AggregateFunction {
  return ofNumbers((interval, ...rest) => interval.goodCount > 0 ? aggregate(interval, ...rest) : Status.BadNoData);
}

function ofLine(measure: (interval: Interval) => number): AggregateFunction {
  return ofNumbers((interval, startMs) => {
    if (interval.lineMs === 0) return Status.BadNoData;
    const startsLate = interval.toMs - interval.fromMs - interval.lineMs > 1e-3;
    return calculated(interval, startMs, doubtIf(interval.lineInDoubt || startsLate), double(measure(interval)));
  });
}

function extreme(pick: (interval: Interval) => Extreme, atActualTime: boolean): AggregateFunction {
  return ofGoodNumbers((interval, startMs, settings) => {
    const { sample, count } = pick(interval);
    const timeMs = atActualTime ? sample!.timeMs : startMs;
    const bits = partialBit(interval) | (count > 1 ? MULTIPLE_VALUES : 0) |
      (timeMs === sample!.timeMs ? 0 : CALCULATED);
    return derived(timeMs, doubtIf(unusableCount(interval, settings) > 0) | bits, sample!.value);
  });
}

function rawSample(pick: (interval: Interval) => Sample | undefined): AggregateFunction {
  return (interval) => {
    const sample = pick(interval);
    return sample ? { ...sample, status: (sample.status | partialBit(interval)) >>> 0 } : Status.BadNoData;
  };
}

function ofQuality(measure: (interval: Interval) => number): AggregateFunction {
  return (interval, startMs) =>
    interval.knownMs > 0 ? calculated(interval, startMs, Status.Good, double(measure(interval))) : Status.BadNoData;
}

function durationInState(measure: (interval: Interval) => number): AggregateFunction {
  return ofNumbers((interval, startMs, settings) =>
    calculated(interval, startMs, statusByTime(interval, settings), double(measure(interval)))
  );
}

/** Part 13's aggregates by name, but for Interpolative, which looks at no interval. */
export const AGGREGATE_FUNCTIONS: Readonly<Record<string, AggregateFunction>> = {
  Average: ofGoodNumbers((interval, startMs, settings) => {
    const status = statusByCount(interval, settings);
    if (status === Status.Bad) return status;
    return derived(startMs, status | CALCULATED, double(interval.goodSum.value / interval.goodCount));
  }),
  TimeAverage: ofLine(({ area, lineMs }) => area.value / lineMs),
  Total: ofLine(({ area }) => area.value / 1000),
  Minimum: extreme(({ least }) => least, false),
  Maximum: extreme(({ greatest }) => greatest, false),
  MinimumActualTime: extreme(({ least }) => least, true),
  MaximumActualTime: extreme(({ greatest }) => greatest, true),
  Range: ofGoodNumbers((interval, startMs, settings) => {
    const range = numberLike(interval.lastGood!.value, interval.greatest.number - interval.least.number);
    return calculated(interval, startMs, doubtIf(unusableCount(interval, settings) > 0), range);
  }),
  Count: (interval, startMs, settings) =>
    calculated(interval, startMs, statusByCount(interval, settings), int32(interval.goodCount)),
  Start: rawSample(({ first }) => first),
  End: rawSample(({ last }) => last),
  Delta: ofGoodNumbers((interval, startMs) => {
    const { first, last, firstGood, lastGood } = interval;
    const delta = numberLike(lastGood!.value, numberOf(lastGood!.value) - numberOf(firstGood!.value));
    return calculated(interval, startMs, doubtIf(first !== firstGood || last !== lastGood), delta);
  }),
  DurationGood: ofQuality(({ goodMs }) => goodMs),
  DurationBad: ofQuality(({ badMs }) => badMs),
  PercentGood: ofQuality(({ goodMs, knownMs }) => 100 * goodMs / knownMs),
  PercentBad: ofQuality(({ badMs, knownMs }) => 100 * badMs / knownMs),
  DurationInStateZero: durationInState(({ zeroMs }) => zeroMs),
  DurationInStateNonZero: durationInState(({ nonZeroMs }) => nonZeroMs),
  NumberOfTransitions: ofNumbers((interval, startMs, settings) =>
    calculated(interval, startMs, statusByCount(interval, settings), int32(interval.transitions))
  ),
};
