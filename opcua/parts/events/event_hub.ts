import { arrayOf } from "../../codec/arrays.ts";
import * as builtin from "../../codec/builtin.ts";
import { Writer } from "../../codec/writer.ts";
import { DEFAULT_RULE, MAY_MANAGE, MAY_READ, type Viewer } from "../../nodes/access.ts";
import { sourcesOf } from "../../nodes/navigate.ts";
import { eventsPack } from "../../nodes/packs/generated/events.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import type { CompiledEventFilter } from "../../server/subscriptions/event_filters.ts";
import { finishNow, type Steps } from "../../../hal/loop/work_queue.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import { NONE } from "../../storage/slots.ts";
import type { LocalizedText, NodeId, Variant } from "../../types/builtin.ts";
import { randomBytes } from "../../types/bytes.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import type { EventFilter } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import { EventDelivery, type RoutedEvent } from "./delivery.ts";
import { checkEventType, isOfType } from "./filter/field.ts";
import { compileFilter, type Filter, MAX_SELECT_CLAUSES, MAX_WHERE_OPERANDS, writeFields } from "./filter/filter.ts";
import { CONDITION_ID, type EventRecord, idFieldOf } from "./record.ts";

const Fields = arrayOf(builtin.Variant);
/** The work of making an event, or of finding where it goes. */
const ROUTING_UNITS = 10;

/** What every event has. */
export interface EventDetails {
  /** The node that it is about. By default the Server object. */
  readonly source?: NodeId;
  /** By default the source's browse name. */
  readonly sourceName?: string;
  /** What happened, for a person to read. */
  readonly message: string | LocalizedText;
  /** From 1 to 1000, the most urgent. By default 100. */
  readonly severity?: number;
  /** When it happened. By default now. */
  readonly time?: Date;
}

/** An event of any type. */
export interface EventInit extends EventDetails {
  /** By default BaseEventType. */
  readonly type?: NodeId;
  /** Its other fields, by browse path. */
  readonly fields?: Readonly<Record<string, Variant>>;
}

/** Makes events and takes them to the items that want them. Other parts build on it; programs use `events`. */
export const eventHub: ServerPart<EventHub> = definePart("eventHub", (host) => new EventHub(host));

export class EventHub {
  /** Every event that is raised, whoever may see it. */
  readonly raised: Signal<[EventRecord]> = new Signal();
  readonly delivery: EventDelivery;
  readonly #host: PartHost;
  readonly #entry: Writer = new Writer();

  constructor(host: PartHost) {
    const { store, nodes } = host;
    this.#host = host;
    this.delivery = new EventDelivery(host);
    loadPack(store, eventsPack);
    const server = store.get(Id.Server);
    store.set(server, { eventNotifier: store.attribute(server, "eventNotifier")! | 1 });
    nodes.write(Id.Server_ServerCapabilities_MaxSelectClauseParameters, { type: "UInt32", value: MAX_SELECT_CLAUSES });
    nodes.write(Id.Server_ServerCapabilities_MaxWhereClauseParameters, { type: "UInt32", value: MAX_WHERE_OPERANDS });
    host.setEventFilterCompiler((filter) => this.#compileForItem(filter));
  }

  /** Makes an event with a new EventId, and tells nobody. Throws when its type, source or severity is wrong. */
  create(
    { type = Id.BaseEventType, source = Id.Server, sourceName, message, severity = 100, time, fields }: EventInit,
  ): Map<string, Variant> {
    const { store } = this.#host;
    if (!(Number.isInteger(severity) && severity >= 1 && severity <= 1000)) {
      throw new StatusError(Status.BadOutOfRange, `A severity is a whole number from 1 to 1000, not ${severity}`);
    }
    const sourceNode = store.get(source), now = store.wallTime.date;
    const event = new Map<string, Variant>([
      ...Object.entries(fields ?? {}),
      ["EventId", { type: "ByteString", value: randomBytes(16) }],
      ["EventType", { type: "NodeId", value: store.idOf(checkEventType(store, type)) }],
      ["SourceNode", { type: "NodeId", value: store.idOf(sourceNode) }],
      ["SourceName", { type: "String", value: sourceName ?? store.browseNameOf(sourceNode).name }],
      ["Time", { type: "DateTime", value: time ?? now }],
      ["ReceiveTime", { type: "DateTime", value: now }],
      ["Message", { type: "LocalizedText", value: typeof message === "string" ? { text: message } : message }],
      ["Severity", { type: "UInt16", value: severity }],
    ]);
    // A field that cannot be encoded is the raiser's error, whether or not anyone selects it.
    Fields.encode(this.#entry.reset(), [...event.values()]);
    return event;
  }

  /** Makes an event and reports it. */
  raise(init: EventInit): EventRecord {
    const event = this.create(init);
    this.report(event);
    return event;
  }

  /** Takes an event to the listeners, and to the items on every notifier above its source. */
  report(event: EventRecord): void {
    const { delivery } = this;
    if (this.#host.items.eventFilters.size > 0) delivery.send(this.route(event), delivery.receivers.values());
    this.raised.emit(event);
  }

  /** The nodes that report an event: its source, those above it by HasEventSource and HasNotifier, and the Server. */
  notifiersOf(event: EventRecord): Set<number> {
    const { store } = this.#host;
    const notifiers = new Set([store.get(Id.Server), store.find(idFieldOf(event, "SourceNode"))]);
    notifiers.delete(NONE);
    for (const node of notifiers) for (const above of sourcesOf(store, node, Id.HasEventSource)) notifiers.add(above);
    return notifiers;
  }

  /**
   * Says where an event goes and who may see it, as the nodes are now. Audit events are for those who may manage. Any
   * other needs leave to read its type, its source and its condition.
   */
  route(event: EventRecord): Required<RoutedEvent> {
    const { store, loop } = this.#host, isAudit = isOfType(store, event, Id.AuditEventType);
    const rules = isAudit
      ? [DEFAULT_RULE]
      : ["EventType", "SourceNode", CONDITION_ID].map((path) => store.accessRule[store.find(idFieldOf(event, path))]);
    const needed = isAudit ? MAY_MANAGE : MAY_READ;
    loop.budget.total += ROUTING_UNITS;
    const maySee = (viewer: Viewer): boolean => rules.every((rule) => viewer.permissions(rule) & needed);
    return { event, notifiers: this.notifiersOf(event), maySee };
  }

  *#compileForItem(eventFilter: EventFilter): Steps<CompiledEventFilter & Filter> {
    const filter = yield* compileFilter(this.#host.store, eventFilter);
    return { ...filter, writeOverflow: this.#writeOverflow.bind(this, filter) };
  }

  #writeOverflow(filter: Filter, writer: Writer): void {
    const type = Id.EventQueueOverflowEventType;
    const event = this.create({
      type,
      sourceName: "Internal/EventQueueOverflow",
      message: "Events were lost",
      severity: 500,
    });
    this.#host.loop.budget.total += ROUTING_UNITS;
    writeFields(writer, finishNow(filter.select(event, Infinity))!);
  }
}
