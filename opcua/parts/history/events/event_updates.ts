import { checkEventType } from "../../events/filter/field.ts";
import { MAX_SELECT_CLAUSES } from "../../events/filter/filter.ts";
import { CONDITION_ID, type EventRecord, fieldOf, idFieldOf } from "../../events/record.ts";
import { Attribute } from "../../../nodes/attributes.ts";
import { findChild } from "../../../nodes/navigate.ts";
import type { ValueDemand } from "../../../nodes/value_check.ts";
import { NONE } from "../../../storage/slots.ts";
import type { StatusCode, Variant } from "../../../types/builtin.ts";
import { isNullDate } from "../../../types/date_time.ts";
import * as Id from "../../../types/generated/ids.ts";
import * as Status from "../../../types/generated/status.ts";
import {
  DeleteEventDetails,
  type EventFilter,
  PerformUpdateType,
  UpdateEventDetails,
} from "../../../codec/generated/structures.ts";
import { StatusError } from "../../../types/status.ts";
import type { Decision } from "../archive.ts";
import { type UpdateKind, updateKind, type UpdateResult } from "../services/details.ts";
import { checkPerformType } from "../services/value_updates.ts";
import type { Change } from "../storage.ts";
import type { EventLog } from "./event_log.ts";
import { entryOf, eventOf } from "./stored_event.ts";

const LONGEST_EVENT_ID = 128;

/** The updates of events: insert, replace, update and delete. Audit events can be neither made nor touched. */
export function eventUpdates(log: EventLog): UpdateKind[] {
  return [
    updateKind(UpdateEventDetails, (details, node) => new EventEditor(log, node).put(details)),
    updateKind(DeleteEventDetails, ({ eventIds }, node) => new EventEditor(log, node).delete(eventIds)),
  ];
}

function refuse(status: StatusCode): never {
  throw new StatusError(status);
}

/** The path of each select clause. Throws unless they are fit to say what the fields of an update are. */
function pathsOf({ selectClauses, whereClause }: EventFilter, required: readonly string[]): string[] {
  if (whereClause.elements.length > 0 || selectClauses.length > MAX_SELECT_CLAUSES) {
    refuse(Status.BadEventFilterInvalid);
  }
  const paths = selectClauses.map(({ browsePath, attributeId, indexRange }) => {
    if (indexRange) refuse(Status.BadIndexRangeInvalid);
    if (attributeId !== (browsePath.length > 0 ? Attribute.Value : Attribute.NodeId)) {
      refuse(Status.BadAttributeIdInvalid);
    }
    return browsePath.map(({ name }) => name).join("/");
  });
  return required.every((path) => paths.includes(path)) ? paths : refuse(Status.BadArgumentsMissing);
}

class EventEditor {
  readonly #log: EventLog;
  readonly #notifier: number;

  constructor(log: EventLog, notifier: number) {
    log.checkNotifier(notifier, "edit");
    this.#log = log;
    this.#notifier = notifier;
  }

  async put({ performInsertReplace: mode, filter, eventData }: UpdateEventDetails): Promise<UpdateResult> {
    checkPerformType(mode);
    const paths = pathsOf(filter, mode === PerformUpdateType.Replace ? ["EventId"] : ["EventType", "Time"]);
    const operationResults = await this.#log.archive.editEach(
      eventData,
      (event) => idOf(event.eventFields[paths.indexOf("EventId")])?.toHex() ?? event,
      async ({ eventFields }) => {
        if (eventFields.length !== paths.length) refuse(Status.BadInvalidArgument);
        // A null asks for the default, or leaves the field as it is.
        const given = paths.map((path, index) => [path, eventFields[index]] as const).filter(([, it]) =>
          it.value !== null
        );
        return await this.#putOne(mode, new Map(given));
      },
    );
    return { statusCode: Status.Good, operationResults };
  }

  async delete(eventIds: readonly (Uint8Array | null)[]): Promise<UpdateResult> {
    const operationResults = await this.#log.archive.editEach(eventIds, (id) => id?.toHex(), async (id) => {
      const old = await this.#find(id ?? undefined);
      return old ? [Status.Good, this.#removalOf(old)] : [Status.BadNoEntryExists];
    });
    const foundNone = operationResults.every((status) => status === Status.BadNoEntryExists);
    return { statusCode: foundNone ? Status.BadNoData : Status.Good, operationResults };
  }

  async #putOne(mode: number, given: EventRecord): Promise<Decision> {
    const old = await this.#find(idOf(given.get("EventId")));
    if (mode === PerformUpdateType.Insert && old) return [Status.BadEntryExists];
    if (mode === PerformUpdateType.Replace && !old) return [Status.BadNoEntryExists];
    const removals = old ? [this.#removalOf(old)] : [];
    const fields = new Map(mode === PerformUpdateType.Replace ? old!.fields : this.#defaultsFor(given));
    const tookAll = this.#overlay(fields, given);
    const status = !tookAll ? Status.GoodDataIgnored : old ? Status.GoodEntryReplaced : Status.GoodEntryInserted;
    return [status, ...removals, { kind: "addEvent", entry: entryOf({ fields, isAudit: false }) }];
  }

  async #find(eventId: Uint8Array | undefined): Promise<Found | undefined> {
    const entry = eventId && await this.#log.archive.read((storage) => storage.findEvent(eventId));
    const event = entry && eventOf(entry.body);
    return event && { ...event, removal: { kind: "removeEvent", key: entry } };
  }

  #removalOf({ isAudit, fields, removal }: Found): Change {
    if (isAudit) refuse(Status.BadUserAccessDenied);
    return this.#log.reports(this.#notifier, fields) ? removal : refuse(Status.BadNoEntryExists);
  }

  #defaultsFor(given: EventRecord): EventRecord {
    const { host: { store }, hub } = this.#log;
    if (!given.has("EventType") || !given.has("Time")) refuse(Status.BadInvalidArgument);
    const source = store.find(idFieldOf(given, "SourceNode"));
    return hub.create({ source: store.idOf(source === NONE ? this.#notifier : source), message: "" });
  }

  /** Puts the given fields that the event's type declares over the others, and says whether that was all of them. */
  #overlay(fields: Map<string, Variant>, given: EventRecord): boolean {
    const { store, check } = this.#log.host;
    const typeId = idFieldOf(given.has("EventType") ? given : fields, "EventType");
    if (store.find(typeId) === NONE) refuse(Status.BadTypeDefinitionInvalid);
    const type = checkEventType(store, typeId);
    let taken = 0;
    for (const [path, value] of given) {
      const demand = this.#demandOf(type, path);
      if (!demand) continue;
      try {
        fields.set(path, check.accept(demand, value));
      } catch {
        refuse(Status.BadInvalidArgument);
      }
      taken++;
    }
    this.#check(fields, given);
    return taken === given.size;
  }

  #demandOf(type: number, path: string): ValueDemand | undefined {
    const { store, check } = this.#log.host;
    if (path === CONDITION_ID) return { dataType: Id.NodeId, valueRank: -1 };
    const declarations = store.references.lineage(type).map((each) => findChild(store, each, ...path.split("/")));
    const declaration = declarations.find((node) => node !== NONE);
    return declaration === undefined ? undefined : check.demandOf(declaration);
  }

  #check(fields: EventRecord, given: EventRecord): void {
    const log = this.#log;
    if (log.isAudit(fields)) refuse(Status.BadUserAccessDenied);
    const isSourceKnown = !given.has("SourceNode") || log.host.store.find(idFieldOf(given, "SourceNode")) !== NONE;
    if (!isSourceKnown || !log.reports(this.#notifier, fields)) refuse(Status.BadSourceNodeIdInvalid);
    const severity = fieldOf(fields, "Severity").value as number;
    if (isNullDate(fieldOf(fields, "Time").value as Date) || severity < 1 || severity > 1000) {
      refuse(Status.BadOutOfRange);
    }
    if (!idOf(fields.get("EventId"))) refuse(Status.BadInvalidArgument);
  }
}

interface Found {
  readonly fields: EventRecord;
  readonly isAudit: boolean;
  readonly removal: Change;
}

function idOf(field: Variant | undefined): Uint8Array | undefined {
  const id = field?.value;
  return id instanceof Uint8Array && id.length > 0 && id.length <= LONGEST_EVENT_ID ? id : undefined;
}
