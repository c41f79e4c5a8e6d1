import { type Extreme, Interval } from "./aggregates/interval.ts";
import type { Series } from "./aggregates/series.ts";
import { Tally } from "./aggregates/tally.ts";

const MAX_POINTS = 2000;

/** One slice of a trend. Times are milliseconds since 1970. The numbers are null where no Good value is known. */
export interface TrendPoint {
  /** Where the slice starts. */
  readonly timeMs: number;
  /** The least value. */
  readonly min: number | null;
  /** The greatest value. */
  readonly max: number | null;
  /** Weighted by time. */
  readonly mean: number | null;
  /** When the value was first at `min` within the slice. */
  readonly minTimeMs: number | null;
  /** When the value was first at `max` within the slice. */
  readonly maxTimeMs: number | null;
  /** Whether some of the slice, up to now, has no Good value. */
  readonly gap: boolean;
}

/** A span of time in equal slices, in one pass. A value counts in every slice through which it held. */
export async function trendOf(series: Series, startMs: number, endMs: number, points: number): Promise<TrendPoint[]> {
  if (!(Number.isInteger(points) && points >= 1 && points <= MAX_POINTS)) {
    throw new RangeError(`A trend has 1 to ${MAX_POINTS} points, not ${points}`);
  }
  if (!(endMs > startMs && Number.isFinite(endMs - startMs))) throw new RangeError("A trend must end after it starts");
  const border = (index: number): number => startMs + (endMs - startMs) * index / points;
  const slices = Array.from({ length: points }, (_, index) => new Interval(border(index), border(index + 1)));
  const stepped = { ...series, stepped: true }, tally = new Tally(stepped, slices, false);
  while (!tally.isDone) await tally.step(stepped);
  return slices.map(pointOf);
}

function pointOf(slice: Interval): TrendPoint {
  const { fromMs: timeMs, least, greatest, goodMs, goodArea } = slice;
  const [min, minTimeMs] = peakOf(slice, least), [max, maxTimeMs] = peakOf(slice, greatest);
  const mean = goodMs > 0 && !Number.isNaN(goodArea.value) ? goodArea.value / goodMs : min;
  return { timeMs, min, max, mean, minTimeMs, maxTimeMs, gap: min === null || slice.knownMs > goodMs };
}

/** The value that held when the slice began counts too, and came before any sample in it. */
function peakOf({ held, fromMs }: Interval, extreme: Extreme): [value: number | null, timeMs: number | null] {
  if (!Number.isNaN(held) && (held === extreme.number || extreme.isBeatenBy(held))) return [held, fromMs];
  return extreme.sample ? [extreme.number, extreme.sample.timeMs] : [null, null];
}
