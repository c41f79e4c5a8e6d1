import { isNullDate } from "../../types/date_time.ts";
import * as Status from "../../types/generated/status.ts";
import { chain, computed, type Cursor, type Read, type Span, walk } from "./cursor.ts";
import { derived, justAfter, justBefore, msOf } from "./sample.ts";
import type { Key, Sample } from "./storage.ts";

/** The three parameters that mark out a raw, modified or event read. */
export interface TimeDomain {
  readonly startTime: Date;
  readonly endTime: Date;
  readonly numValuesPerNode: number;
}

/** The span from one time up to but not including another, or the one instant if they are equal. */
export function spanBetween(fromMs: number, toMs: number): Span {
  if (toMs < fromMs) return { from: justAfter(fromMs), to: justAfter(toMs), backwards: true };
  return { from: justBefore(fromMs), to: toMs === fromMs ? justAfter(toMs) : justBefore(toMs), backwards: false };
}

/**
 * The span of a time domain. With no start time it leads back from the end. Part 11 (6.5.3) asks for two of the three
 * parameters, but clients such as asyncua leave out more, and mean an open end.
 */
export function spanOf({ startTime, endTime }: TimeDomain): Span {
  const endMs = isNullDate(endTime) ? Infinity : msOf(endTime);
  return isNullDate(startTime) ? spanBetween(endMs, -Infinity) : spanBetween(msOf(startTime), endMs);
}

/** The nearest sample beyond a key, in one direction. */
export async function nearest(read: Read<Sample>, from: Key, backwards: boolean): Promise<(Sample & Key) | undefined> {
  return (await read({ from, to: backwards ? justBefore(-Infinity) : justAfter(Infinity), backwards, limit: 1 }))[0];
}

/**
 * The samples of a domain, between the bounding values of Part 11. A domain with fewer than two parameters has a bound only
 * at a time that it names, and only if one is found.
 */
export function withBounds(read: Read<Sample>, domain: TimeDomain): Cursor<Sample> {
  const span = spanOf(domain);
  const times = Number(!isNullDate(domain.startTime)) + Number(!isNullDate(domain.endTime));
  if (times === 0) return walk(read, span);
  const isLoose = times === 1 && domain.numValuesPerNode === 0;
  const { from, to, backwards } = span;
  const ahead = backwards ? -1 : 1;
  const only = (sample: Sample): Cursor<Sample> => computed(1, 1, () => [sample]);
  const missing = (timeMs: number): Sample => derived(timeMs, Status.BadBoundNotFound);

  async function closingBound(): Promise<Sample> {
    if (Number.isFinite(to.timeMs)) return await nearest(read, to, backwards) ?? missing(to.timeMs);
    const last = await nearest(read, to, !backwards);
    return missing((last?.timeMs ?? from.timeMs) + ahead * 1000);
  }

  return async (limit) => {
    const [opening, closing] = await Promise.all([
      nearest(read, { timeMs: from.timeMs, serial: ahead * Infinity }, !backwards),
      closingBound(),
    ]);
    const body = isLoose ? walk(read, span) : chain<Sample>(walk(read, span), only(closing));
    return (opening?.timeMs === from.timeMs || (isLoose && !opening)
      ? body
      : chain(only(opening ?? missing(from.timeMs)), body))(limit);
  };
}
