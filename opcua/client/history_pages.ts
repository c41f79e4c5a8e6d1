// Paging through a history, on servers that end it too early or never.
import { TimestampsToReturn } from "../codec/generated/structures.ts";
import { equalSecrets as equalBytes } from "../security/bytes.ts";
import type { ExtensionObject } from "../types/builtin.ts";
import { ticksFromDate } from "../types/date_time.ts";
import * as Status from "../types/generated/status.ts";
import { isBad, StatusError } from "../types/status.ts";
import { oneEach } from "./batches.ts";
import type { Connection } from "./connection.ts";
import { type NodeAttribute, nodeIdOf, operandsOf } from "./operations.ts";
import type { RequestOptions } from "./options.ts";

/** What the requests for raw values and for events have in common. */
export interface PeriodRequest {
  readonly startTime: Date;
  readonly endTime: Date;
  readonly numValuesPerNode: number;
}

/** A server may send an empty page while it searches, but not for ever. */
const MAX_EMPTY_PAGES = 10_000;
/** The size of a page that holds nothing but the length of its list. */
const EMPTY_PAGE_BYTES = 4;
/** The most entries of one time that are read again to get past them. */
const MAX_AT_ONE_TIME = 100_000;

/** The entries of one HistoryRead, a page at a time. Leaving early releases the continuation point. */
export async function* pages<Entry>(
  connection: Connection,
  target: NodeAttribute,
  historyReadDetails: ExtensionObject,
  options: RequestOptions,
  entriesOf: (page: ExtensionObject | null) => Entry[] | undefined,
): AsyncGenerator<Entry[]> {
  const [{ nodeId, indexRange }] = await operandsOf(connection, [target], options);
  const node = { nodeId, indexRange, continuationPoint: null as Uint8Array | null };
  const request = { historyReadDetails, timestampsToReturn: TimestampsToReturn.Source, nodesToRead: [node] };
  let emptyPages = 0, previous: Uint8Array = new Uint8Array(0);
  try {
    do {
      const [result] = oneEach([node], (await connection.send("HistoryRead", request, options)).results);
      const isSamePoint = !!result.continuationPoint && !!node.continuationPoint &&
        equalBytes(result.continuationPoint, node.continuationPoint);
      node.continuationPoint = result.continuationPoint;
      const body = result.historyData?.body instanceof Uint8Array ? result.historyData.body : new Uint8Array(0);
      emptyPages = body.length > EMPTY_PAGE_BYTES ? 0 : emptyPages + 1;
      if (emptyPages > MAX_EMPTY_PAGES || (emptyPages === 0 && isSamePoint && equalBytes(body, previous))) {
        throw new StatusError(Status.BadTooManyMatches, `The server's history of ${nodeIdOf(target)} does not end`);
      }
      previous = body;
      if (result.statusCode === Status.BadNoData) return;
      if (isBad(result.statusCode)) throw new StatusError(result.statusCode, `No history of ${nodeIdOf(target)}`);
      yield entriesOf(result.historyData) ?? [];
    } while (node.continuationPoint?.length);
  } finally {
    if (node.continuationPoint?.length) {
      await connection.send("HistoryRead", { ...request, releaseContinuationPoints: true }).catch((): void => {});
    }
  }
}

/**
 * All entries of a period. asyncua takes the size of a page for a limit on the whole, and gives no continuation point.
 * So after a single full page, this asks again from the time of its last entry, and leaves out what has come already.
 */
export async function* wholePeriod<Entry>(
  first: PeriodRequest,
  read: (request: PeriodRequest) => AsyncGenerator<Entry[]>,
  timeOf: (entry: Entry) => unknown,
): AsyncGenerator<Entry[]> {
  const ticksOf = (time: unknown): bigint | undefined => time instanceof Date ? ticksFromDate(time) : undefined;
  for (let request = first, repeated = 0;;) {
    let pageCount = 0, last: Entry[] = [];
    for await (last of read(request)) {
      const isRepeat = (entry: Entry, index: number): boolean =>
        index < repeated && ticksOf(timeOf(entry)) === ticksOf(request.startTime);
      yield pageCount++ > 0 ? last : last.filter((entry, index) => !isRepeat(entry, index));
    }
    if (pageCount !== 1 || last.length === 0 || last.length !== request.numValuesPerNode) return;
    const startTime = timeOf(last.at(-1)!) as Date;
    const [from, at, to] = [request.startTime, startTime, request.endTime].map(ticksOf);
    if (at === undefined || !(from! < to! ? from! <= at && at < to! : from! >= at && at > to!)) return;
    repeated = last.length - 1 - last.findLastIndex((entry) => ticksOf(timeOf(entry)) !== at);
    if (repeated > MAX_AT_ONE_TIME) return;
    // The page has to grow by the entries that come again, and doubles while all are of one time.
    request = { ...first, startTime, numValuesPerNode: Math.max(first.numValuesPerNode, repeated) + repeated };
  }
}
