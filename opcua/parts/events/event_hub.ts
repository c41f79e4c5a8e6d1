import { arrayOf } from "../../codec/arrays.ts";
import * as builtin from "../../codec/builtin.ts";
import { encode } from "../../codec/type.ts";
import { Writer } from "../../codec/writer.ts";
import { DEFAULT_RULE, MAY_MANAGE, MAY_READ, type Viewer } from "../../nodes/access.ts";
import { sourcesOf } from "../../nodes/navigate.ts";
import { eventsPack } from "../../nodes/packs/generated/events.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import type { Core } from "../../server/core.ts";
import { definePart, type ServerPart } from "../../server/host.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import { type CompiledEventFilter, DISABLED } from "../../server/subscriptions/items.ts";
import { HEADER_SIZE } from "../../server/subscriptions/sample.ts";
import { NONE } from "../../storage/slots.ts";
import type { LocalizedText, NodeId, Variant } from "../../types/builtin.ts";
import { randomBytes } from "../../types/bytes.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { type EventFilter, SimpleAttributeOperand } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import { checkEventType, isOfType } from "./filter/field.ts";
import { compileFilter, type Filter, MAX_SELECT_CLAUSES, MAX_WHERE_OPERANDS } from "./filter/filter.ts";
import { CONDITION_ID, type EventRecord, idFieldOf } from "./record.ts";

const Fields = arrayOf(builtin.Variant), SelectClauses = arrayOf(SimpleAttributeOperand);

/** What every event has. */
export interface EventDetails {
  /** The node that it is about. By default the Server object. */
  readonly source?: NodeId;
  /** By default the source's browse name. */
  readonly sourceName?: string;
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
export const eventHub: ServerPart<EventHub> = definePart("eventHub", (core) => new EventHub(core));

export class EventHub {
  /** Every event that is raised, whoever may see it. */
  readonly raised: Signal<[EventRecord]> = new Signal();
  /** An event has gone into an item's queue, perhaps at the cost of another or of itself. */
  readonly queued: Signal<[item: number, event: EventRecord, hasOverflowed: boolean]> = new Signal();
  readonly #core: Core;
  readonly #entry: Writer = new Writer();

  constructor(core: Core) {
    const { store, nodes } = core;
    this.#core = core;
    loadPack(store, eventsPack);
    const server = store.get(Id.Server);
    store.set(server, { eventNotifier: store.attribute(server, "eventNotifier")! | 1 });
    nodes.write(Id.Server_ServerCapabilities_MaxSelectClauseParameters, { type: "UInt32", value: MAX_SELECT_CLAUSES });
    nodes.write(Id.Server_ServerCapabilities_MaxWhereClauseParameters, { type: "UInt32", value: MAX_WHERE_OPERANDS });
    core.setEventFilterCompiler((filter) => this.#compileForItem(filter));
  }

  /** Makes an event with a new EventId, and tells nobody. Throws when its type, source or severity is wrong. */
  create(
    { type = Id.BaseEventType, source = Id.Server, sourceName, message, severity = 100, time, fields }: EventInit,
  ): Map<string, Variant> {
    const { store } = this.#core;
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
    const { items } = this.#core;
    if (items.eventFilters.size > 0) {
      const notifiers = this.notifiersOf(event);
      for (const item of items.eventFilters.keys()) if (notifiers.has(items.node[item])) this.offer(item, event);
    }
    this.raised.emit(event);
  }

  /** The nodes that report an event: its source, those above it by HasEventSource and HasNotifier, and the Server. */
  notifiersOf(event: EventRecord): Set<number> {
    const { store } = this.#core;
    const notifiers = new Set([store.get(Id.Server), store.find(idFieldOf(event, "SourceNode"))]);
    notifiers.delete(NONE);
    for (const node of notifiers) for (const above of sourcesOf(store, node, Id.HasEventSource)) notifiers.add(above);
    return notifiers;
  }

  /** Audit events are for those who may manage. Any other needs leave to read its type, its source and its condition. */
  maySee(viewer: Viewer, event: EventRecord): boolean {
    const { store } = this.#core;
    if (isOfType(store, event, Id.AuditEventType)) return (viewer.permissions(DEFAULT_RULE) & MAY_MANAGE) !== 0;
    return ["EventType", "SourceNode", CONDITION_ID]
      .every((path) => viewer.permissions(store.accessRule[store.find(idFieldOf(event, path))]) & MAY_READ);
  }

  /** Queues an event for one item, if its filter and its user's rights let it through. */
  offer(item: number, event: EventRecord): void {
    const { items, store } = this.#core, { viewer } = items.owners[items.owner[item]]!;
    const mayWatch = viewer.permissions(store.accessRule[items.node[item]]) & MAY_READ;
    if (mayWatch && this.maySee(viewer, event) && this.#filterOf(item).matches(event)) this.force(item, event);
  }

  /** Queues an event for one item, whatever its where clause says. */
  force(item: number, event: EventRecord): void {
    const { items } = this.#core;
    if (items.mode[item] === DISABLED) return;
    this.#entry.reset(HEADER_SIZE).bytes.fill(0, 0, HEADER_SIZE);
    Fields.encode(this.#entry, this.#filterOf(item).select(event));
    const { length } = items.queues.entries, before = length[item];
    items.enqueue(item, this.#entry);
    this.queued.emit(item, event, length[item] <= before);
  }

  #filterOf(item: number): Filter {
    return this.#core.items.eventFilters.get(item) as CompiledEventFilter & Filter;
  }

  #compileForItem(eventFilter: EventFilter): CompiledEventFilter & Filter {
    const filter = compileFilter(this.#core.store, eventFilter);
    const overflow = {
      type: Id.EventQueueOverflowEventType,
      sourceName: "Internal/EventQueueOverflow",
      message: "Events were lost",
      severity: 500,
    };
    return {
      ...filter,
      selection: encode(SelectClauses, eventFilter.selectClauses),
      writeOverflow: (writer) => Fields.encode(writer, filter.select(this.create(overflow))),
    };
  }
}
