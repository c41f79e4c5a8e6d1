import { isOfType } from "../../events/filter/field.ts";
import type { EventRecord } from "../../events/record.ts";
import type { NodeId } from "../../../types/builtin.ts";
import { type Cursor, type Page, select, walk } from "../cursor.ts";
import { justAfter, justBefore } from "../sample.ts";
import type { EventLog } from "./event_log.ts";
import { EVENT_UNITS, eventOf, EVENTS_AT_ONCE } from "./stored_event.ts";

/** A search gives up after this many pages, so that one for a rare event does not read the whole file. */
const MAX_PAGES = 1000;

/** Which recorded events a program wants. Times are milliseconds since 1970, and both ends are included. */
export interface PastEventQuery {
  /** The most events to give. */
  readonly limit: number;
  /** By default the oldest event's time. */
  readonly startMs?: number;
  /** By default the newest event's time. */
  readonly endMs?: number;
  /** Whether to include audit events, which only administrators should see. By default false. */
  readonly audit?: boolean;
  /** Says whether to give an event. Its fields are named by browse path, such as `ActiveState/Id`. */
  readonly wanted?: (event: EventRecord, isOfType: (type: NodeId) => boolean) => boolean;
}

/** The newest recorded events that a query asks for, newest first. */
export async function pastEvents(log: EventLog, query: PastEventQuery): Promise<EventRecord[]> {
  const { limit, startMs = -Infinity, endMs = Infinity, audit = false, wanted = () => true } = query;
  await log.archive.catchUp();
  const entries = walk(log.read, { from: justAfter(endMs), to: justBefore(startMs), backwards: true });
  let cursor: Cursor<EventRecord> | undefined = select(entries, EVENTS_AT_ONCE, ({ body }) => {
    const event = eventOf(body);
    if (!event || (event.isAudit && !audit)) return undefined;
    return wanted(event.fields, (type) => isOfType(log.host.store, event.fields, type)) ? event.fields : undefined;
  });
  const found: EventRecord[] = [];
  for (let pages = 0; cursor && found.length < limit && pages < MAX_PAGES; pages++) {
    await log.archive.pace(EVENT_UNITS * EVENTS_AT_ONCE);
    const page: Page<EventRecord> = await cursor(limit - found.length);
    found.push(...page.items);
    cursor = page.rest(page.items.length);
  }
  return found;
}
