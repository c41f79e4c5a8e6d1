import { finishNow, type Steps } from "../../../hal/loop/work_queue.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import { Writer } from "../../codec/writer.ts";
import { MAY_READ, type Viewer } from "../../nodes/access.ts";
import type { PartHost } from "../../server/host.ts";
import { type Delivery, type DeliveryKind, EVENTS, type Payload } from "../../server/subscriptions/backlogs.ts";
import { DISABLED } from "../../server/subscriptions/item_rows.ts";
import { HEADER_SIZE, OVERFLOW } from "../../server/subscriptions/sample.ts";
import type { Variant } from "../../types/builtin.ts";
import { StatusError } from "../../types/status.ts";
import { sizeOf } from "./filter/encoding.ts";
import { type Filter, writeFields } from "./filter/filter.ts";
import type { EventRecord } from "./record.ts";

/** This much of an event's work is done at once whatever the budget says, as making the event costs about as much. */
const FREE_UNITS = 40;
/** The work of looking at an item, and of queueing an event for it. */
const VISIT_UNITS = 1 / 4, QUEUE_UNITS = 2;
/** About what each field of an event takes, beside its value. */
const FIELD_BYTES = 100;

/** An event, and where it goes. */
export interface RoutedEvent {
  readonly event: EventRecord;
  /** The nodes whose items get it, if their where clause agrees. Without them, every item gets it. */
  readonly notifiers?: ReadonlySet<number>;
  maySee?(viewer: Viewer): boolean;
}

/** Event items of one owner. They go by their ids, as one may be deleted while an event is on its way. */
export interface Receivers {
  readonly owner: number;
  readonly ids: readonly number[];
  /** About the work of one event for all of them. */
  readonly units: number;
}

interface WaitingEvents extends Delivery {
  readonly events: Iterable<RoutedEvent>;
  readonly receivers: Receivers;
}

/** Takes events to event items. What does not fit in the slice goes to the owner's backlog, and keeps its order. */
export class EventDelivery {
  /** An event has gone into an item's queue, perhaps at the cost of another or of itself. */
  readonly queued: Signal<[item: number, event: EventRecord, hasOverflowed: boolean]> = new Signal();
  readonly #host: PartHost;
  readonly #entry: Writer;
  readonly #kind: DeliveryKind<WaitingEvents> = {
    begin: ({ events, receivers }) => this.#deliver(events, receivers),
    markLoss: ({ receivers }) => this.#markLoss(receivers.owner),
  };
  #receivers: Map<number, Receivers> | undefined;

  constructor(host: PartHost) {
    this.#host = host;
    this.#entry = new Writer(256, HEADER_SIZE + host.limits.maxMessageSize);
    host.items.eventItemsChanged.listen(() => this.#receivers = undefined);
  }

  /** All event items, by their owner. */
  get receivers(): ReadonlyMap<number, Receivers> {
    if (this.#receivers) return this.#receivers;
    const { items, loop } = this.#host, byOwner = Map.groupBy(items.eventFilters.keys(), (item) => items.owner[item]);
    loop.budget.total += items.eventFilters.size / 8;
    return this.#receivers = new Map(byOwner.entries().map(([owner, own]) => [owner, this.receiversOf(own)]));
  }

  /** Some items of one owner. */
  receiversOf(own: readonly number[]): Receivers {
    const { items } = this.#host;
    const units = own.reduce((sum, item) => sum + QUEUE_UNITS + this.#filterOf(item)!.units, 0);
    return { owner: items.owner[own[0]], ids: own.map((item) => items.idOf(item)), units };
  }

  /** Sends one event. */
  send(routed: RoutedEvent, to: Iterable<Receivers>): void {
    const bytes = routed.event.values().reduce((sum, value) => sum + FIELD_BYTES + sizeOf(value), 0);
    this.sendAll([routed], { count: 1, bytes }, to);
  }

  /** Sends events in a row. `events` is walked once for each owner, perhaps later; `bytes` is what it keeps until then. */
  sendAll(
    events: Iterable<RoutedEvent>,
    { count, bytes }: { count: number; bytes: number },
    to: Iterable<Receivers>,
  ): void {
    const { items: { backlogs }, loop: { budget } } = this.#host, payload: Payload = { bytes, holders: 0 };
    let freeUnits = FREE_UNITS;
    for (const receivers of to) {
      const { owner } = receivers, units = receivers.units * count * (1 + (bytes >> 14));
      const isBehind = backlogs.has(owner, EVENTS), isFree = !isBehind && units <= freeUnits;
      const steps = isFree || !(isBehind || budget.spend(0)) ? this.#deliver(events, receivers) : undefined;
      budget.total += 1;
      if (isFree) {
        freeUnits -= units;
        finishNow(steps!);
      } else if (!steps?.next().done) {
        const waiting: WaitingEvents = { subject: EVENTS, payload, units, steps, kind: this.#kind, events, receivers };
        backlogs.add(owner, waiting);
      }
    }
    backlogs.shed();
  }

  *#deliver(events: Iterable<RoutedEvent>, { ids }: Receivers): Steps {
    const { items, loop: { budget }, limits } = this.#host;
    for (const routed of events) {
      for (const id of ids) {
        if (budget.spend(VISIT_UNITS)) yield;
        const item = id % items.slots.rows;
        // Anything may change during a pause, so the item is checked again. With a new filter it begins anew.
        let filter: Filter | undefined;
        while (this.#isFor(item, id, routed) && filter !== this.#filterOf(item)) {
          filter = this.#filterOf(item)!;
          if (routed.notifiers && !(yield* filter.matches(routed.event))) continue;
          const values = yield* filter.select(routed.event, limits.maxMessageSize);
          if (this.#isFor(item, id, routed) && filter === this.#filterOf(item)) this.#queue(item, routed.event, values);
        }
      }
    }
  }

  #isFor(item: number, id: number, { notifiers, maySee }: RoutedEvent): boolean {
    const { items, store } = this.#host, node = items.node[item];
    if (items.idOf(item) !== id || items.mode[item] === DISABLED || (notifiers && !notifiers.has(node))) return false;
    const { viewer } = items.owners[items.owner[item]]!;
    return !maySee || ((viewer.permissions(store.accessRule[node]) & MAY_READ) !== 0 && maySee(viewer));
  }

  /** An event that is too large for any message is queued without fields, and reaches the client as a loss. */
  #queue(item: number, event: EventRecord, values: readonly Variant[] | undefined): void {
    const { items, loop } = this.#host, entry = this.#entry, { length } = items.queues.entries, before = length[item];
    entry.reset(HEADER_SIZE).bytes.fill(0, 0, HEADER_SIZE);
    try {
      if (values) writeFields(entry, values);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      entry.at = HEADER_SIZE;
    }
    loop.budget.total += QUEUE_UNITS + (values?.length ?? 0) / 8;
    items.enqueue(item, entry);
    this.queued.emit(item, event, length[item] <= before);
  }

  *#markLoss(owner: number): Steps {
    const { items, loop: { budget } } = this.#host;
    for (const id of this.receivers.get(owner)?.ids ?? []) {
      const item = id % items.slots.rows;
      if (items.idOf(item) !== id || items.mode[item] === DISABLED) continue;
      items.queues.markNext(item, OVERFLOW);
      items.eventsLost.emit(item, true);
      if (budget.spend(VISIT_UNITS)) yield;
    }
  }

  #filterOf(item: number): Filter | undefined {
    return this.#host.items.eventFilters.get(item) as Filter | undefined;
  }
}
