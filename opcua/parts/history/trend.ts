import { Interval } from "./aggregates/interval.ts";
import type { Series } from "./aggregates/series.ts";
import { summarize } from "./aggregates/summarize.ts";

const MAX_POINTS = 2000;

/** One slice of a trend. The numbers are null where no Good value is known. */
export interface TrendPoint {
  /** Where the slice starts, in milliseconds since 1970. */
  readonly timeMs: number;
  readonly min: number | null;
  readonly max: number | null;
  /** Weighted by time. */
  readonly mean: number | null;
}

/** A stretch of time in equal slices, in one pass. A value counts in every slice through which it held. */
export async function trendOf(series: Series, startMs: number, endMs: number, points: number): Promise<TrendPoint[]> {
  if (!(Number.isInteger(points) && points >= 1 && points <= MAX_POINTS)) {
    throw new RangeError(`A trend has 1 to ${MAX_POINTS} points, not ${points}`);
  }
  if (!(endMs > startMs && Number.isFinite(endMs - startMs))) throw new RangeError("A trend must end after it starts");
  const border = (index: number): number => startMs + (endMs - startMs) * index / points;
  const slices = Array.from({ length: points }, (_, index) => new Interval(border(index), border(index + 1)));
  await summarize({ ...series, stepped: true }, slices, false);
  return slices.map(({ fromMs: timeMs, held, least, greatest, goodMs, goodArea }) => {
    const numbers = [held, least.number, greatest.number].filter((number) => !Number.isNaN(number));
    if (numbers.length === 0) return { timeMs, min: null, max: null, mean: null };
    return {
      timeMs,
      min: Math.min(...numbers),
      max: Math.max(...numbers),
      mean: goodMs > 0 ? goodArea / goodMs : numbers[0],
    };
  });
}
