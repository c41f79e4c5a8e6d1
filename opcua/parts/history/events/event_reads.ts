import type { Steps } from "../../../../hal/loop/work_queue.ts";
import { unpackInSteps } from "../../../codec/stepwise.ts";
import { compileFilter, type Filter, writeFields } from "../../events/filter/filter.ts";
import type { Variant } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import { HistoryEvent, ReadEventDetails, ReadEventDetails2 } from "../../../codec/generated/structures.ts";
import { StatusError } from "../../../types/status.ts";
import { type Cursor, type Page, walk } from "../cursor.ts";
import { spanOf, type TimeDomain } from "../raw.ts";
import type { BeginRead, ReadKind, ReadTarget } from "../services/details.ts";
import { countsOf, type Reading } from "../services/reading.ts";
import type { EventEntry } from "../storage.ts";
import type { EventLog } from "./event_log.ts";
import { EVENT_UNITS, eventOf, EVENTS_AT_ONCE } from "./stored_event.ts";

/** A page ends after this much work, so that the request can be answered in time whatever its filter costs. */
const PAGE_UNITS = 20_000;

/** The read of events. It filters them as a subscription does. */
export function eventReads(log: EventLog): ReadKind {
  const { store, loop: { budget } } = log.host;
  return function* (packed): Steps<BeginRead | undefined> {
    const details = (yield* unpackInSteps(ReadEventDetails, packed, budget)) ??
      (yield* unpackInSteps(ReadEventDetails2, packed, budget));
    if (!details) return undefined;
    if ("readModified" in details && details.readModified) throw new StatusError(Status.BadHistoryOperationUnsupported);
    const { startTime, endTime, numValuesPerNode } = details;
    let filter: Filter | StatusError;
    try {
      filter = yield* compileFilter(store, details.filter);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      filter = error;
    }
    const bytes = filter instanceof StatusError ? 0 : filter.bytes;
    return Object.assign(begin.bind(undefined, log, filter, { startTime, endTime, numValuesPerNode }), { bytes });
  };
}

/** A filter that is wrong is the result of each node. */
async function begin(
  log: EventLog,
  filter: Filter | StatusError,
  domain: TimeDomain,
  target: ReadTarget,
): Promise<Reading<Variant[]>> {
  log.checkNotifier(target.node, "read");
  if (filter instanceof StatusError) throw filter;
  await log.archive.catchUp();
  const cursor = filtered(log, filter, target, walk(log.read, spanOf(domain)));
  return {
    cursor,
    typeId: HistoryEvent.binaryEncodingId,
    arrays: 1,
    write: writeFields,
    keeps: filter,
    ...countsOf(domain),
  };
}

function filtered(log: EventLog, filter: Filter, target: ReadTarget, entries: Cursor<EventEntry>): Cursor<Variant[]> {
  const { loop, limits } = log.host, { budget } = loop, { node, session } = target;

  function* fieldsOf({ body }: EventEntry): Steps<Variant[] | undefined> {
    const event = eventOf(body);
    if (budget.spend(EVENT_UNITS + body.length / 256)) yield;
    if (!event || !log.reports(node, event.fields) || !log.maySee(session, event)) return undefined;
    if (!(yield* filter.matches(event.fields))) return undefined;
    const fields = yield* filter.select(event.fields, limits.maxMessageSize);
    if (!fields) throw new StatusError(Status.BadResponseTooLarge);
    return fields;
  }

  function* filterPage(page: Page<EventEntry>, limit: number): Steps<Page<Variant[]>> {
    const items: Variant[][] = [], places: number[] = [], before = budget.total;
    let place = 0;
    for (; place < page.items.length && (place === 0 || budget.total - before < PAGE_UNITS); place++) {
      const fields = yield* whileWanted(target, fieldsOf(page.items[place]));
      if (!fields) continue;
      if (items.length === limit) break;
      items.push(fields);
      places.push(place);
    }
    const rest = (taken: number): Cursor<Variant[]> | undefined => {
      const left = page.rest(places[taken] ?? place);
      return left && filtered(log, filter, target, left);
    };
    return { items, rest };
  }

  return async (limit) => loop.workQueue().finish(filterPage(await entries(EVENTS_AT_ONCE), limit));
}

function* whileWanted<T>({ isWanted }: ReadTarget, steps: Steps<T>): Steps<T> {
  for (let step = steps.next(); isWanted(); step = steps.next()) {
    if (step.done) return step.value;
    yield;
  }
  throw new StatusError(Status.BadRequestCancelledByClient);
}
