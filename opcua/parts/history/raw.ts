import { isNullDate } from "../../types/date_time.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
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

/** The span of a time domain. With only an end time it leads back from there. */
export function spanOf({ startTime, endTime, numValuesPerNode }: TimeDomain): Span {
  const noStart = isNullDate(startTime), noEnd = isNullDate(endTime);
  if (Number(noStart) + Number(noEnd) + Number(numValuesPerNode === 0) > 1) {
    throw new StatusError(Status.BadHistoryOperationInvalid, "Two of start time, end time and count are needed");
  }
  return noStart
    ? spanBetween(msOf(endTime), -Infinity)
    : spanBetween(msOf(startTime), noEnd ? Infinity : msOf(endTime));
}

/** The nearest sample beyond a key, in one direction. */
export async function nearest(read: Read<Sample>, from: Key, backwards: boolean): Promise<(Sample & Key) | undefined> {
  return (await read({ from, to: backwards ? justBefore(-Infinity) : justAfter(Infinity), backwards, limit: 1 }))[0];
}

/** The samples of a span, between the bounding values of Part 11. */
export function withBounds(read: Read<Sample>, span: Span): Cursor<Sample> {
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
    const body = chain<Sample>(walk(read, span), only(closing));
    return (opening?.timeMs === from.timeMs ? body : chain(only(opening ?? missing(from.timeMs)), body))(limit);
  };
}
