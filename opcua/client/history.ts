import { pack, unpack } from "../codec/structure.ts";
import type { DataValue, ExpandedNodeId, ExtensionObject, StatusCode } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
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
  UpdateDataDetails,
} from "../codec/generated/structures.ts";
import { isBad, StatusError } from "../types/status.ts";
import { inBatches, oneEach } from "./batches.ts";
import type { Connection } from "./connection.ts";
import { type EventFields, eventFilterOf, eventOf, type EventSelection, selectedFields } from "./event_filter.ts";
import { pages, wholePeriod } from "./history_pages.ts";
import type { ServerModel } from "./model.ts";
import { type NodeAttribute, nodeIdOf, operandsOf } from "./operations.ts";
import type { RequestOptions } from "./options.ts";
import { type Reading, readingsOf } from "./values.ts";

/** The name of a standard aggregate, such as `Average`. */
export type AggregateName = keyof {
  [
    Key in keyof typeof import("../types/generated/ids.ts") as Key extends `AggregateFunction_${infer Name}` ? Name
      : never
  ]: Key;
};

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

/** The names of the standard aggregates. */
export function aggregateNames(): AggregateName[] {
  return Object.keys(Id).flatMap((key) => /^AggregateFunction_(\w+)$/.exec(key)?.[1] as AggregateName ?? []);
}

/** Yields past values, fetching each page when it is needed. */
export async function* readHistory<T>(
  model: ServerModel,
  target: NodeAttribute,
  query: HistoryQuery,
): AsyncGenerator<Reading<T>> {
  const { connection } = model;
  const read = (details: ExtensionObject): AsyncGenerator<DataValue[]> =>
    pages(connection, target, details, query, (page) => unpack(HistoryData, page)?.dataValues);
  const all = "times" in query
    ? read(pack(ReadAtTimeDetails, { reqTimes: query.times, useSimpleBounds: true }))
    : "aggregate" in query
    ? read(pack(ReadProcessedDetails, {
      ...timesOf(connection, query),
      processingInterval: query.intervalMs,
      aggregateType: [Id[`AggregateFunction_${query.aggregate}`]],
      aggregateConfiguration: { useServerCapabilitiesDefaults: true, percentDataBad: 100, percentDataGood: 100 },
    }))
    : wholePeriod(
      { ...timesOf(connection, query), numValuesPerNode: query.pageSize ?? DEFAULT_PAGE_SIZE },
      (request) => read(pack(ReadRawModifiedDetails, { ...request, returnBounds: query.bounds })),
      ({ sourceTimestamp }) => sourceTimestamp,
    );
  for await (const data of all) yield* await readingsOf<T>(model.types, data, () => nodeIdOf(target), query);
}

/** Yields past events, fetching each page when it is needed. */
export async function* readEventHistory(
  model: ServerModel,
  source: ExpandedNodeId,
  query: Period & EventSelection,
): AsyncGenerator<EventFields> {
  const { connection } = model;
  const [typeId] = await connection.resolve(query.ofType ? [query.ofType] : [], query);
  const select = selectedFields(query), timeAt = select.includes("Time") ? select.indexOf("Time") : select.length;
  const filter = eventFilterOf({ ...query, select: select.toSpliced(timeAt, 1, "Time") }, typeId);
  const all = wholePeriod(
    { ...timesOf(connection, query), numValuesPerNode: DEFAULT_PAGE_SIZE },
    (request) =>
      pages(
        connection,
        source,
        pack(ReadEventDetails, { ...request, filter }),
        query,
        (page) => unpack(HistoryEvent, page)?.events,
      ),
    ({ eventFields }) => eventFields[timeAt]?.value,
  );
  for await (const events of all) {
    for (const { eventFields } of events) yield await eventOf(model.types, query, eventFields);
  }
}

/** Stores past values, and returns a status for each. */
export async function updateHistory(
  model: ServerModel,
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
