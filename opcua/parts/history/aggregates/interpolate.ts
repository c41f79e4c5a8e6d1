import * as Status from "../../../types/generated/status.ts";
import { isGood } from "../../../types/status.ts";
import { derived, INTERPOLATED, justAfter, numberLike, numberOf } from "../sample.ts";
import type { Sample } from "../storage.ts";
import { isUsable, samplesAfter, samplesBefore, type Series } from "./series.ts";

/** The change of value in a millisecond on the line through two samples. */
export function slopeOf(first: Sample, second: Sample): number {
  const durationMs = second.timeMs - first.timeMs;
  return durationMs === 0 ? 0 : (numberOf(second.value) - numberOf(first.value)) / durationMs;
}

/** The value at a time: Part 13's interpolated bounding value, or its simple one. */
export async function valueAt(series: Series, timeMs: number, simple: boolean): Promise<Sample> {
  const key = justAfter(timeMs);
  const [before, after] = await Promise.all([samplesBefore(series, key), samplesAfter(series, key)]);
  const last = before.at(-1);
  if (last === undefined) return derived(timeMs, Status.BadNoData);
  if (last.timeMs === timeMs && (simple || isUsable(last, series))) return last;
  const { heldUntilMs = -Infinity } = series;
  if (after.length === 0 && timeMs <= heldUntilMs) after.push({ ...last, timeMs: heldUntilMs });
  return simple ? simpleBound(series, timeMs, last, after[0]) : interpolatedBound(series, timeMs, before, after);
}

/** Uses the nearest usable samples, however many bad ones lie between. */
function interpolatedBound(series: Series, timeMs: number, before: Sample[], after: Sample[]): Sample {
  const [previous, earlier] = before.filter((sample) => isUsable(sample, series)).reverse();
  const next = after.find((sample) => isUsable(sample, series));
  if (previous === undefined) return derived(timeMs, Status.BadNoData);
  const soundSoFar = previous === before.at(-1) && isGood(previous.status);
  if (series.stepped && after.length > 0) return estimate(previous, timeMs, 0, soundSoFar);
  if (next) {
    return estimate(previous, timeMs, slopeOf(previous, next), soundSoFar && next === after[0] && isGood(next.status));
  }
  const sloped = series.useSlopedExtrapolation && !series.stepped && earlier !== undefined;
  return estimate(previous, timeMs, sloped ? slopeOf(earlier, previous) : 0, false);
}

/** Uses the very nearest samples, and gives up on a bad one. */
function simpleBound(series: Series, timeMs: number, previous: Sample, next: Sample | undefined): Sample {
  if (!isUsable(previous, series) || next === undefined) return derived(timeMs, Status.BadNoData);
  if (series.stepped) return estimate(previous, timeMs, 0, isGood(previous.status));
  const slope = isUsable(next, series) ? slopeOf(previous, next) : 0;
  return estimate(previous, timeMs, slope, isGood(previous.status) && isGood(next.status));
}

function estimate(from: Sample, timeMs: number, slope: number, sound: boolean): Sample {
  const status = (sound ? Status.Good : Status.UncertainDataSubNormal) | INTERPOLATED;
  if (slope === 0 || !Number.isFinite(slope) || from.value.type === "Boolean") {
    return derived(timeMs, status, from.value);
  }
  return derived(timeMs, status, numberLike(from.value, numberOf(from.value) + slope * (timeMs - from.timeMs)));
}
