import { pack, unpack } from "../codec/structure.ts";
import type { ExpandedNodeId, ExtensionObject, StatusCode } from "../types/builtin.ts";
import { equalSecrets as equalBytes } from "../security/bytes.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import {
  DeleteRawModifiedDetails,
  HistoryData,
  HistoryEvent,
  type HistoryUpdateResult,
  PerformUpdateType,
  ReadAtTimeDetails,
  ReadEventDetails,
  ReadProcessedDetails,
  ReadRawModifiedDetails,
  TimestampsToReturn,
  UpdateDataDetails,
} from "../codec/generated/structures.ts";
import { isBad, StatusError } from "../types/status.ts";
import { inBatches, oneEach } from "./batches.ts";
import type { Connection } from "./connection.ts";
import { type EventFields, eventFilterOf, eventOf, type EventSelection } from "./event_filter.ts";
import type { Model } from "./model.ts";
import { nodeIdOf, operandsOf, type Target } from "./operations.ts";
import type { RequestOptions } from "./options.ts";
import { type Reading, readingsOf } from "./values.ts";

type Stem<Key> = Key extends `AggregateFunction_${infer Name}` ? Name : never;

/** The name of a standard aggregate, such as `Average`. */
export type AggregateName = Stem<keyof typeof Id>;

/** A stretch of time. With `end` before `start`, the newest comes first. */
export interface Period extends RequestOptions {
  readonly start: Date;
  /** By default now. */
  readonly end?: Date;
}

/** Which past values: those recorded in a period, an aggregate of them, or the values at some times. */
export type HistoryQuery =
  | Period & { readonly bounds?: boolean; readonly pageSize?: number }
  | Period & { readonly aggregate: AggregateName; readonly intervalMs: number }
  | RequestOptions & { readonly times: readonly Date[] };

/** A past value to be stored. */
export interface HistoryEntry {
  readonly time: Date;
  readonly value: unknown;
  readonly status?: StatusCode;
}

/** How to store past values. */
export interface HistoryUpdateOptions extends RequestOptions {
  /** `insert` refuses a time that has a value, and `replace` one that has none. By default either will do. */
  readonly only?: "insert" | "replace";
}

/** Some servers take 0, which is to mean "no limit", for "none". */
const DEFAULT_PAGE_SIZE = 1000;
/** A server may send an empty page while it searches, but not for ever. */
const MAX_EMPTY_PAGES = 10_000;
/** The size of a page that holds nothing but the length of its list. */
const EMPTY_PAGE_BYTES = 4;

/** The names of the standard aggregates. */
export function aggregateNames(): AggregateName[] {
  return Object.keys(Id).flatMap((key) => /^AggregateFunction_(\w+)$/.exec(key)?.[1] as AggregateName ?? []);
}

/** Yields past values, fetching each page when it is needed. */
export async function* readHistory<T>(model: Model, target: Target, query: HistoryQuery): AsyncGenerator<Reading<T>> {
  for await (const page of pages(model.connection, target, detailsOf(model.connection, query), query)) {
    const data = unpack(HistoryData, page)?.dataValues ?? [];
    yield* await readingsOf<T>(model.types, data, () => nodeIdOf(target), query);
  }
}

/** Yields past events, fetching each page when it is needed. */
export async function* readEventHistory(
  model: Model,
  source: ExpandedNodeId,
  query: Period & EventSelection,
): AsyncGenerator<EventFields> {
  const { connection } = model;
  const [typeId] = await connection.resolve(query.ofType ? [query.ofType] : [], query);
  const filter = eventFilterOf(query, typeId);
  const details = pack(ReadEventDetails, {
    ...timesOf(connection, query),
    numValuesPerNode: DEFAULT_PAGE_SIZE,
    filter,
  });
  for await (const page of pages(connection, source, details, query)) {
    for (const { eventFields } of unpack(HistoryEvent, page)?.events ?? []) {
      yield await eventOf(model.types, query, eventFields);
    }
  }
}

/** Stores past values, and returns a status for each. */
export async function updateHistory(
  model: Model,
  id: ExpandedNodeId,
  entries: readonly HistoryEntry[],
  options: HistoryUpdateOptions,
): Promise<StatusCode[]> {
  const [operand] = await operandsOf(model.connection, [id], options);
  const variants = await model.typed(entries.map(() => operand), entries.map(({ value }) => value), options);
  const data = entries.map(({ time, status }, index) => ({ value: variants[index], status, sourceTimestamp: time }));
  const { Insert, Replace, Update } = PerformUpdateType;
  const performInsertReplace = options.only === "insert" ? Insert : options.only === "replace" ? Replace : Update;
  return await inBatches(data, { limit: DEFAULT_PAGE_SIZE, hasEffects: true }, async (updateValues) => {
    const details = pack(UpdateDataDetails, { nodeId: operand.nodeId, performInsertReplace, updateValues });
    return (await change(model.connection, id, details, options)).operationResults;
  });
}

/** Deletes the values recorded in a period. */
export async function deleteHistory(connection: Connection, id: ExpandedNodeId, period: Period): Promise<void> {
  const [nodeId] = await connection.resolve([id], period);
  await change(connection, id, pack(DeleteRawModifiedDetails, { nodeId, ...timesOf(connection, period) }), period);
}

function timesOf({ loop }: Connection, { start, end }: Period): { startTime: Date; endTime: Date } {
  // The end of a period is not part of it, and a value of this very millisecond should be.
  return { startTime: start, endTime: end ?? new Date(loop.clock.wallMs() + 1) };
}

function detailsOf(connection: Connection, query: HistoryQuery): ExtensionObject {
  if ("times" in query) return pack(ReadAtTimeDetails, { reqTimes: query.times, useSimpleBounds: true });
  const times = timesOf(connection, query);
  if (!("aggregate" in query)) {
    const numValuesPerNode = query.pageSize ?? DEFAULT_PAGE_SIZE;
    return pack(ReadRawModifiedDetails, { ...times, numValuesPerNode, returnBounds: query.bounds });
  }
  return pack(ReadProcessedDetails, {
    ...times,
    processingInterval: query.intervalMs,
    aggregateType: [Id[`AggregateFunction_${query.aggregate}`]],
    aggregateConfiguration: { useServerCapabilitiesDefaults: true, percentDataBad: 100, percentDataGood: 100 },
  });
}

async function* pages(
  connection: Connection,
  target: Target,
  historyReadDetails: ExtensionObject,
  options: RequestOptions,
): AsyncGenerator<ExtensionObject | null> {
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
      yield result.historyData;
    } while (node.continuationPoint?.length);
  } finally {
    if (node.continuationPoint?.length) {
      await connection.send("HistoryRead", { ...request, releaseContinuationPoints: true }).catch((): void => {});
    }
  }
}

async function change(
  connection: Connection,
  id: ExpandedNodeId,
  details: ExtensionObject,
  options: RequestOptions,
): Promise<HistoryUpdateResult> {
  const { results } = await connection.send("HistoryUpdate", { historyUpdateDetails: [details] }, options);
  const [result] = oneEach([details], results);
  if (isBad(result.statusCode)) throw new StatusError(result.statusCode, `Cannot change the history of ${id}`);
  return result;
}
