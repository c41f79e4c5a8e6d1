import * as Status from "../../../types/generated/status.ts";
import { StatusError } from "../../../types/status.ts";
import { computed, type Cursor } from "../cursor.ts";
import { derived } from "../sample.ts";
import type { Sample } from "../storage.ts";
import { AGGREGATE_FUNCTIONS } from "./functions.ts";
import { valueAt } from "./interpolate.ts";
import { Interval } from "./interval.ts";
import type { Series } from "./series.ts";
import { Tally } from "./tally.ts";

/** The names of the aggregates that `processed` takes. */
export const AGGREGATE_NAMES: readonly string[] = ["Interpolative", ...Object.keys(AGGREGATE_FUNCTIONS)];

const INTERVALS_AT_ONCE = 100;
/** Each time costs two queries, and the storage is shared: a batch to be written must not wait behind thousands. */
const TIMES_AT_ONCE = 16;
const SHORTEST_INTERVAL_MS = 1;

/** A stretch of time cut into intervals. It leads back in time if it ends before it starts. */
export interface Intervals {
  readonly startMs: number;
  readonly endMs: number;
  /** 0 for one interval. */
  readonly intervalMs: number;
}

/** Keeps finished intervals by a name for them, so that several aggregates of one variable read it once. */
export interface IntervalCache {
  get(name: string): readonly Interval[] | undefined;
  set(name: string, intervals: readonly Interval[]): void;
}

/** The value at each of some times. */
export function atTimes(
  series: Series,
  count: number,
  timeAt: (index: number) => number,
  simple: boolean,
): Cursor<Sample> {
  return computed(
    count,
    TIMES_AT_ONCE,
    (first, length) =>
      Promise.all(Array.from({ length }, (_, index) => valueAt(series, timeAt(first + index), simple))),
  );
}

/** An aggregate's result for each interval. Throws a StatusError if the request makes no sense. */
export function processed(
  series: Series,
  aggregate: string,
  request: Intervals,
  cache?: IntervalCache,
): Cursor<Sample> {
  check(series, aggregate, request);
  const { startMs, endMs, intervalMs } = request;
  const backwards = endMs < startMs;
  const rangeMs = Math.abs(endMs - startMs);
  const stepMs = Math.min(intervalMs || rangeMs, rangeMs);
  // The margin keeps rounding from adding an empty interval.
  const total = Math.ceil((rangeMs - 5e-4) / stepMs);
  const border = (index: number): number => index >= total ? endMs : startMs + (backwards ? -index : index) * stepMs;
  if (aggregate === "Interpolative") return atTimes(series, total, border, false);

  // Part 13 has TimeAverage slope between samples whatever the variable says.
  const source = aggregate === "TimeAverage" ? { ...series, stepped: false } : series;
  const { stepped, treatUncertainAsBad, useSlopedExtrapolation } = source;
  const rules = [stepped, treatUncertainAsBad, useSlopedExtrapolation, startMs, endMs, stepMs].join();

  function begin(first: number, length: number): Tally {
    const intervals = Array.from({ length }, (_, index) => {
      const ends = [border(first + index), border(first + index + 1)];
      return new Interval(Math.min(...ends), Math.max(...ends));
    });
    return new Tally(source, backwards ? intervals.reverse() : intervals, backwards);
  }

  function resultOf(interval: Interval, index: number): Sample {
    if (index === total - 1 && total * stepMs - rangeMs > 5e-4) interval.partial = true;
    const timeMs = border(index);
    const result = interval.outsideData ? Status.BadNoData : AGGREGATE_FUNCTIONS[aggregate](interval, timeMs, source);
    return typeof result === "number" ? derived(timeMs, result) : result;
  }

  // A tally that needs more steps gives an empty page, so that the request can be answered in time.
  const from = (first: number, begun?: Tally): Cursor<Sample> => async (limit) => {
    const length = begun?.intervals.length ?? Math.min(limit, INTERVALS_AT_ONCE, total - first);
    const name = `${rules},${first},${length}`;
    let intervals = cache?.get(name);
    if (!intervals) {
      const tally = begun ?? begin(first, length);
      await tally.step(source);
      if (!tally.isDone) return { items: [], rest: () => from(first, tally) };
      intervals = backwards ? tally.intervals.toReversed() : tally.intervals;
      cache?.set(name, intervals);
    }
    return {
      items: intervals.slice(0, limit).map((interval, index) => resultOf(interval, first + index)),
      rest: (taken) => first + taken < total ? from(first + taken) : undefined,
    };
  };
  return from(0);
}

function check({ percentDataGood, percentDataBad }: Series, aggregate: string, request: Intervals): void {
  if (!AGGREGATE_NAMES.includes(aggregate)) {
    throw new StatusError(Status.BadAggregateNotSupported, `The aggregates are ${AGGREGATE_NAMES.join(", ")}`);
  }
  if (!(Math.abs(request.endMs - request.startMs) > 5e-4 && Number.isFinite(request.endMs - request.startMs))) {
    throw new StatusError(Status.BadInvalidArgument, "The start and the end must be two different times");
  }
  if (!(request.intervalMs === 0 || request.intervalMs >= SHORTEST_INTERVAL_MS)) {
    throw new StatusError(Status.BadInvalidArgument, `The interval must be 0, or ${SHORTEST_INTERVAL_MS} ms or more`);
  }
  if (percentDataGood > 100 || percentDataBad > 100 || percentDataGood + percentDataBad < 100) {
    throw new StatusError(
      Status.BadAggregateInvalidInputs,
      "The percentages must each be up to 100, and add up to it or more",
    );
  }
}
