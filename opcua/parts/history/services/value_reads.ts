import type { Steps } from "../../../../hal/loop/work_queue.ts";
import * as builtin from "../../../codec/builtin.ts";
import { unpackInSteps } from "../../../codec/stepwise.ts";
import type { Writer } from "../../../codec/writer.ts";
import { Attribute, HISTORY_READABLE } from "../../../nodes/attributes.ts";
import type { PartHost } from "../../../server/host.ts";
import { type ExtensionObject, type NodeId, NULL_VARIANT } from "../../../types/builtin.ts";
import { isNullDate } from "../../../types/date_time.ts";
import * as Status from "../../../types/generated/status.ts";
import {
  HistoryData,
  HistoryModifiedData,
  ModificationInfo,
  ReadAtTimeDetails,
  ReadProcessedDetails,
  ReadRawModifiedDetails,
  TimestampsToReturn,
} from "../../../codec/generated/structures.ts";
import { type IndexRange, parseIndexRange, readRange } from "../../../types/index_range.ts";
import { isBad, StatusError } from "../../../types/status.ts";
import type { Interval } from "../aggregates/interval.ts";
import { atTimes, type IntervalCache, processed } from "../aggregates/processed.ts";
import type { Series } from "../aggregates/series.ts";
import type { Archive } from "../archive.ts";
import { type Cursor, type Read, walk } from "../cursor.ts";
import { MAX_RESULTS } from "../description.ts";
import { spanOf, type TimeDomain, withBounds } from "../raw.ts";
import { dateOf, msOf } from "../sample.ts";
import type { Modification, Sample } from "../storage.ts";
import type { RecordedVariables } from "../variables.ts";
import type { BeginRead, ReadKind, ReadTarget } from "./details.ts";
import { countsOf, type Reading } from "./reading.ts";

/** How many pages of intervals one request keeps for its other nodes. */
const CACHED_PAGES = 20;

/** The four reads of values: raw, modified, at given times and processed. */
export class ValueReads {
  readonly #host: PartHost;
  readonly #archive: Archive;
  readonly #variables: RecordedVariables;
  readonly #aggregates: ReadonlyMap<NodeId, string>;

  constructor(host: PartHost, archive: Archive, variables: RecordedVariables, aggregates: ReadonlyMap<NodeId, string>) {
    this.#host = host;
    this.#archive = archive;
    this.#variables = variables;
    this.#aggregates = aggregates;
  }

  readonly kind: ReadKind = (...request) => this.#match(...request);

  *#match(packed: ExtensionObject, nodeCount: number, timestampsToReturn: number): Steps<BeginRead | undefined> {
    const { budget } = this.#host.loop;
    const begin = this.#rawOrModified(yield* unpackInSteps(ReadRawModifiedDetails, packed, budget)) ??
      this.#atTimes(yield* unpackInSteps(ReadAtTimeDetails, packed, budget)) ??
      this.#processed(yield* unpackInSteps(ReadProcessedDetails, packed, budget), nodeCount);
    if (begin && timestampsToReturn === TimestampsToReturn.Neither) {
      throw new StatusError(Status.BadTimestampsToReturnInvalid);
    }
    return begin;
  }

  #rawOrModified(details: ReadRawModifiedDetails | undefined): BeginRead | undefined {
    return details && (async (target) => {
      const { read } = await this.#seriesOf(target);
      const span = spanOf(details);
      if (!details.isReadModified) {
        return readingOf(details.returnBounds ? withBounds(read, details) : walk(read, span), target, details);
      }
      if (details.returnBounds) throw new StatusError(Status.BadInvalidArgument);
      const { name } = this.#variables.get(target.node);
      const stored: Read<Modification> = (scan) =>
        this.#archive.scan((storage) => storage.readModifications(name, scan));
      return modifiedReadingOf(walk(narrowed(stored, rangeOf(target)), span), target, details);
    });
  }

  #atTimes(details: ReadAtTimeDetails | undefined): BeginRead | undefined {
    if (!details) return undefined;
    if (details.reqTimes.length > MAX_RESULTS) throw new StatusError(Status.BadTooManyOperations);
    const timesMs = Float64Array.from(details.reqTimes, msOf), simple = details.useSimpleBounds;
    const keeps = { bytes: timesMs.byteLength }, timeAt = (index: number): number => timesMs[index];
    return async (target) => ({
      ...readingOf(atTimes(await this.#seriesOf(target), timesMs.length, timeAt, simple), target),
      keeps,
    });
  }

  #processed(details: ReadProcessedDetails | undefined, nodeCount: number): BeginRead | undefined {
    if (!details) return undefined;
    const { startTime, endTime, processingInterval, aggregateType, aggregateConfiguration } = details;
    if (aggregateType.length !== nodeCount) throw new StatusError(Status.BadAggregateListMismatch);
    const settings = aggregateConfiguration.useServerCapabilitiesDefaults ? {} : aggregateConfiguration;
    return async (target) => {
      const series = { ...await this.#seriesOf(target), ...settings };
      if (isNullDate(startTime) || isNullDate(endTime)) throw new StatusError(Status.BadInvalidTimestampArgument);
      const intervals = { startMs: msOf(startTime), endMs: msOf(endTime), intervalMs: processingInterval };
      const aggregate = this.#aggregates.get(aggregateType[target.index]) ?? "";
      return readingOf(processed(series, aggregate, intervals, cacheOf(target)), target);
    };
  }

  async #seriesOf(target: ReadTarget): Promise<Series> {
    const { node, operation: { dataEncoding: { namespace, name } } } = target;
    const { store, attributes } = this.#host;
    this.#variables.get(node);
    if (!(store.accessLevel[node] & HISTORY_READABLE)) throw new StatusError(Status.BadNotReadable);
    const encoding = name ? attributes.checkEncoding(node, Attribute.Value, namespace, name) : Status.Good;
    if (encoding !== Status.Good) throw new StatusError(encoding);
    const range = rangeOf(target);
    const series = await this.#variables.seriesOf(node, target.isWanted);
    // Summaries are of whole values.
    return range ? { ...series, read: narrowed(series.read, range), readSummaries: undefined } : series;
  }
}

function cacheOf({ node, operation, shared }: ReadTarget): IntervalCache {
  const prefix = `${node},${operation.indexRange},`;
  return {
    get: (name) => shared()?.get(prefix + name) as readonly Interval[] | undefined,
    set(name: string, intervals: readonly Interval[]): void {
      const pages = shared();
      if (pages?.size === CACHED_PAGES) pages.delete(pages.keys().next().value!);
      pages?.set(prefix + name, intervals);
    },
  };
}

function rangeOf({ operation: { indexRange } }: ReadTarget): IndexRange | undefined {
  return indexRange ? parseIndexRange(indexRange) : undefined;
}

/** Cuts each value down to a range. */
function narrowed<T extends Sample>(read: Read<T>, range: IndexRange | undefined): Read<T> {
  if (!range) return read;
  return async (scan) =>
    (await read(scan)).map((sample) => {
      try {
        return isBad(sample.status) ? sample : { ...sample, value: readRange(sample.value, range) };
      } catch {
        return { ...sample, status: Status.BadIndexRangeNoData, value: NULL_VARIANT };
      }
    });
}

function readingOf(cursor: Cursor<Sample>, { timestampsToReturn }: ReadTarget, domain?: TimeDomain): Reading<Sample> {
  const write = (writer: Writer, { timeMs, serverTimeMs, status, value }: Sample): void =>
    builtin.DataValue.encode(writer, {
      value: value.type === "Null" ? undefined : value,
      status: status || undefined,
      sourceTimestamp: timestampsToReturn === TimestampsToReturn.Server ? undefined : dateOf(timeMs),
      serverTimestamp: timestampsToReturn === TimestampsToReturn.Source ? undefined : dateOf(serverTimeMs),
    });
  return { cursor, typeId: HistoryData.binaryEncodingId, arrays: 1, write, ...countsOf(domain) };
}

function modifiedReadingOf(
  cursor: Cursor<Modification>,
  target: ReadTarget,
  domain: TimeDomain,
): Reading<Modification> {
  const plain = readingOf(cursor, target, domain);
  const write = (writer: Writer, modification: Modification, array: number): void => {
    const { modifiedMs, updateType, userName } = modification;
    if (array === 0) plain.write(writer, modification, array);
    else ModificationInfo.encode(writer, { modificationTime: dateOf(modifiedMs), updateType, userName });
  };
  return { ...plain, cursor, typeId: HistoryModifiedData.binaryEncodingId, arrays: 2, write };
}
