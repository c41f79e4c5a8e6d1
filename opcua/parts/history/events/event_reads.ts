import { unpack } from "../../../codec/structure.ts";
import type { Writer } from "../../../codec/writer.ts";
import { compileFilter, type Filter } from "../../events/filter/filter.ts";
import type { Variant } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import {
  HistoryEvent,
  HistoryEventFieldList,
  ReadEventDetails,
  ReadEventDetails2,
} from "../../../codec/generated/structures.ts";
import { StatusError } from "../../../types/status.ts";
import { select, walk } from "../cursor.ts";
import { spanOf } from "../raw.ts";
import type { ReadKind } from "../services/details.ts";
import { countsOf, type Reading } from "../services/reading.ts";
import type { EventLog } from "./event_log.ts";
import { eventOf, EVENTS_AT_ONCE } from "./stored_event.ts";

/** The read of events. It filters them as a subscription does. */
export function eventReads(log: EventLog): ReadKind {
  const write = (writer: Writer, eventFields: Variant[]): void => HistoryEventFieldList.encode(writer, { eventFields });
  return (packed) => {
    const details = unpack(ReadEventDetails, packed) ?? unpack(ReadEventDetails2, packed);
    if (!details) return undefined;
    if ("readModified" in details && details.readModified) throw new StatusError(Status.BadHistoryOperationUnsupported);
    let filter: Filter | undefined;
    return async ({ node, session }): Promise<Reading<Variant[]>> => {
      log.checkNotifier(node, "read");
      const { matches, select: fieldsOf } = filter ??= compileFilter(log.core.store, details.filter);
      const entries = walk(log.read, spanOf(details));
      await log.archive.catchUp();
      const cursor = select(entries, EVENTS_AT_ONCE, ({ body }) => {
        const event = eventOf(body);
        const wanted = event && log.reports(node, event.fields) && log.maySee(session, event) && matches(event.fields);
        return wanted ? fieldsOf(event.fields) : undefined;
      });
      return { cursor, typeId: HistoryEvent.binaryEncodingId, arrays: 1, write, ...countsOf(details) };
    };
  };
}
