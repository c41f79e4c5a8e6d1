import { Writer } from "../../../codec/writer.ts";
import type { ExtensionObject, NodeId } from "../../../types/builtin.ts";
import type { Cursor, Page } from "../cursor.ts";
import type { TimeDomain } from "../raw.ts";
import { isNullDate } from "../../../types/date_time.ts";

/** Encoding this many results takes the loop a fraction of a millisecond. */
const RESULTS_AT_ONCE = 250;
const PAGE_UNITS = 20, RESULT_UNITS = 2;
/** Large results are paid for by their size too. */
const BYTES_AT_ONCE = 8192, UNITS_PER_BYTE = 1 / 8;

/** One node's read, from where it has got to. It is what a continuation point stands for. */
export interface Reading<T = unknown> {
  readonly cursor: Cursor<T>;
  /** The encoding of the answer, a structure of arrays that each have an element for each result. */
  readonly typeId: NodeId;
  /** Writes a result's element of one of those arrays. */
  write(writer: Writer, result: T, array: number): void;
  readonly arrays: number;
  /** What of its request it keeps in memory, such as a filter. Other nodes of the request may keep the same. */
  readonly keeps?: { readonly bytes: number };
  /** The most results that the client wants in one answer, and in all. */
  readonly perAnswer: number;
  readonly inAll: number;
}

/** A node's share of a response. */
export interface Share {
  readonly results: number;
  readonly bytes: number;
  /** Whether it is time to answer with what there is. */
  isLate(): boolean;
  /** Waits until the loop has room for some work. */
  pace(units: number): Promise<void>;
}

/** A reading's answer to one request. */
export interface Portion {
  readonly data: ExtensionObject;
  readonly count: number;
  readonly rest: Reading | undefined;
}

/** With both times given, the count is a page size. With one, it is what ends the read. */
export function countsOf(domain?: TimeDomain): Pick<Reading, "perAnswer" | "inAll"> {
  const count = domain?.numValuesPerNode || Infinity;
  const openEnded = domain && (isNullDate(domain.startTime) || isNullDate(domain.endTime));
  return { perAnswer: count, inAll: openEnded ? count : Infinity };
}

/** Encodes as many results as fit in a share, and at least one if it finds any in time. */
export async function takePortion(reading: Reading, share: Share): Promise<Portion> {
  const writers = Array.from({ length: reading.arrays }, () => new Writer());
  const most = Math.min(reading.perAnswer, reading.inAll, share.results);
  let count = 0;
  let full = false;

  const size = (): number => writers.reduce((sum, writer) => sum + writer.at, 0);

  function append(result: unknown): boolean {
    const marks = writers.map((writer) => writer.at);
    writers.forEach((writer, array) => reading.write(writer, result, array));
    full = count > 0 && size() > share.bytes;
    if (full) writers.forEach((writer, array) => writer.at = marks[array]);
    else count++;
    return !full;
  }

  let cursor: Cursor<unknown> | undefined = reading.cursor;
  while (cursor && count < most && !full && !share.isLate()) {
    const page: Page<unknown> = await cursor(Math.min(most - count, RESULTS_AT_ONCE));
    await share.pace(PAGE_UNITS + RESULT_UNITS * page.items.length);
    const before = count;
    for (let at = 0, paidBytes = size(); at < page.items.length && append(page.items[at]); at++) {
      if (size() - paidBytes < BYTES_AT_ONCE) continue;
      await share.pace((size() - paidBytes) * UNITS_PER_BYTE);
      paidBytes = size();
    }
    cursor = page.rest(count - before);
  }

  const body = new Writer(writers.reduce((sum, writer) => sum + 4 + writer.at, 0));
  for (const writer of writers) {
    body.int32(count);
    body.raw(writer.bytes, 0, writer.at);
  }
  const inAll = reading.inAll - count;
  const rest = cursor && inAll > 0 ? { ...reading, cursor, inAll } : undefined;
  return { data: { typeId: reading.typeId, body: body.bytes }, count, rest };
}
