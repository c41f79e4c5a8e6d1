import type { Writer } from "../../codec/writer.ts";
import { MAY_READ, type Viewer } from "../../nodes/access.ts";
import { Attribute } from "../../nodes/attributes.ts";
import { Lists } from "../../storage/lists.ts";
import { NONE, Slots } from "../../storage/slots.ts";
import type { ExtensionObject } from "../../types/builtin.ts";
import { equalBytes, randomId } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import type { EventFilter } from "../../codec/generated/structures.ts";
import type { IndexRange } from "../../types/index_range.ts";
import { StatusError } from "../../types/status.ts";
import type { Core } from "../core.ts";
import { Signal } from "../signal.ts";
import { Queues } from "./queues.ts";
import { ON_VALUE } from "./sample.ts";
import { Sampler } from "./sampler.ts";
import { Triggers } from "./triggers.ts";

/** The MonitoringModes. */
export const DISABLED = 0, SAMPLING = 1, REPORTING = 2;

/** The most event items on one server, as each holds a compiled filter. */
const MAX_EVENT_ITEMS = 1000;

/** What holds items: a subscription, or the program itself. */
export interface ItemOwner {
  readonly viewer: Viewer;
  /** Its items sample every change, whatever their interval. */
  readonly takesEveryChange: boolean;
  /** An item has something to report, and none had before. An owner that reports on a timer needs no word. */
  onReady?(): void;
}

/** An event item's filter, as the events part has compiled it. */
export interface CompiledEventFilter {
  /** For the client: what was wrong with single clauses. */
  readonly result: ExtensionObject | null;
  /** The encoded select clauses. */
  readonly selection: Uint8Array;
  /** Writes the fields of the event that tells of lost events. */
  writeOverflow(writer: Writer): void;
}

/** The settings of an item, as revised. */
export interface ItemSettings {
  readonly clientHandle: number;
  /** From `TIMESTAMP_BITS`. */
  readonly timestamps: number;
  readonly intervalMs: number;
  readonly queueSize: number;
  readonly discardOldest: boolean;
  readonly trigger?: number;
  /** Absolute. */
  readonly deadband?: number;
  readonly events?: CompiledEventFilter;
}

/** What an item watches. */
export interface ItemTarget {
  readonly node: number;
  readonly attribute: number;
  readonly range?: IndexRange;
}

/** The monitored items of all owners, as rows of typed arrays. Owners are numbered like subscriptions' slots. */
export class MonitoredItems {
  readonly slots: Slots;
  readonly queues: Queues;
  readonly triggers: Triggers;
  readonly sampler: Sampler;
  readonly owners: (ItemOwner | undefined)[];
  /** Set by the events part. It throws a `FilterError` for a filter that cannot be used. */
  compileEventFilter: ((filter: EventFilter) => CompiledEventFilter) | undefined;
  /** The event items. */
  readonly eventFilters: Map<number, CompiledEventFilter> = new Map();
  /** An event item was made, changed or deleted. A source of events may work only while someone listens. */
  readonly eventItemsChanged: Signal = new Signal();
  readonly ranges: Map<number, IndexRange> = new Map();

  readonly owner: Int32Array;
  /** `NONE` once the node has been deleted. */
  readonly node: Int32Array;
  readonly attribute: Uint8Array;
  readonly mode: Uint8Array;
  readonly clientHandle: Uint32Array;
  readonly timestamps: Uint8Array;
  readonly trigger: Uint8Array;
  readonly deadband: Float64Array;
  readonly intervalMs: Float64Array;
  /** The items that watch each node. */
  readonly watchers: Lists;
  /** The items with something to report: see `dataLane` and `eventLane`. */
  readonly ready: Lists;
  readonly #owned: Lists;
  readonly #core: Core;
  readonly #firstRound: number = randomId(1000);

  constructor(core: Core) {
    const { limits, store } = core;
    const ownerRows = limits.maxSubscriptions + 1;
    this.#core = core;
    this.slots = new Slots(limits.maxMonitoredItems);
    const { rows } = this.slots;
    this.queues = new Queues(rows, limits.maxQueuedBytes);
    this.triggers = new Triggers(limits.maxTriggerLinks);
    this.owners = new Array<ItemOwner | undefined>(ownerRows).fill(undefined);
    this.owner = new Int32Array(rows);
    this.node = new Int32Array(rows);
    this.attribute = new Uint8Array(rows);
    this.mode = new Uint8Array(rows);
    this.clientHandle = new Uint32Array(rows);
    this.timestamps = new Uint8Array(rows);
    this.trigger = new Uint8Array(rows);
    this.deadband = new Float64Array(rows);
    this.intervalMs = new Float64Array(rows);
    this.watchers = new Lists(store.slots.rows, rows);
    this.ready = new Lists(2 * ownerRows, rows);
    this.#owned = new Lists(ownerRows, rows);
    this.sampler = store.observer = new Sampler(core, this, ownerRows);
  }

  /** The id that a client knows an item by. It differs each time the row is used. */
  idOf(item: number): number {
    const { rows, generation } = this.slots;
    return item + rows * ((this.#firstRound + (generation[item] >>> 1)) % Math.floor(0x7fffffff / rows));
  }

  /** An owner's item with that id. Throws BadMonitoredItemIdInvalid. */
  get(owner: number, id: number): number {
    const item = id % this.slots.rows;
    if (this.slots.isTaken(item) && this.owner[item] === owner && this.idOf(item) === id) return item;
    throw new StatusError(Status.BadMonitoredItemIdInvalid);
  }

  /** An owner's items, oldest first. */
  of(owner: number): number[] {
    return this.#owned.toArray(owner);
  }

  isEvent(item: number): boolean {
    return this.attribute[item] === Attribute.EventNotifier && this.eventFilters.has(item);
  }

  /** Makes a disabled item. */
  create(owner: number, { node, attribute, range }: ItemTarget, settings: ItemSettings): number {
    const item = settings.events && this.eventFilters.size === MAX_EVENT_ITEMS ? NONE : this.slots.take();
    if (item === NONE) throw new StatusError(Status.BadTooManyMonitoredItems);
    this.owner[item] = owner;
    this.node[item] = node;
    this.attribute[item] = attribute;
    if (range) this.ranges.set(item, range);
    this.#owned.append(owner, item);
    this.watchers.append(node, item);
    this.configure(item, settings);
    return item;
  }

  configure(item: number, settings: ItemSettings): void {
    const { queues } = this;
    if (this.mode[item] !== DISABLED) this.sampler.changeInterval(item, settings.intervalMs);
    this.intervalMs[item] = settings.intervalMs;
    this.clientHandle[item] = settings.clientHandle;
    this.timestamps[item] = settings.timestamps;
    this.trigger[item] = settings.trigger ?? ON_VALUE;
    this.deadband[item] = settings.deadband ?? -1;
    if (settings.events) this.#setEventFilter(item, settings.events);
    queues.size[item] = settings.queueSize;
    queues.discardsOldest[item] = settings.discardOldest ? 1 : 0;
    queues.marksLoss[item] = settings.events || settings.queueSize > 1 ? 1 : 0;
    queues.trim(item);
    if (settings.events) this.eventItemsChanged.emit();
  }

  setMode(item: number, mode: number): void {
    const before = this.mode[item];
    if (mode === before) return;
    this.mode[item] = mode;
    if (mode === DISABLED) {
      this.sampler.stop(item);
      this.clear(item, false);
    } else if (before === DISABLED) {
      this.sampler.start(item);
    } else if (mode === REPORTING) {
      this.#markReady(item);
    } else {
      this.unready(item);
    }
  }

  delete(item: number): void {
    this.setMode(item, DISABLED);
    this.triggers.forget(item);
    const wasEvent = this.eventFilters.delete(item);
    this.ranges.delete(item);
    if (this.node[item] !== NONE) this.watchers.remove(this.node[item], item);
    this.#owned.remove(this.owner[item], item);
    this.slots.release(item);
    if (wasEvent) this.eventItemsChanged.emit();
  }

  /** Queues the sample or the event in `fresh`. Returns false when there was no room. */
  enqueue(item: number, fresh: Writer): boolean {
    if (!this.queues.push(item, fresh)) {
      if (this.queues.entries.length[item] === 0) this.unready(item);
      return false;
    }
    if (this.mode[item] === REPORTING) this.#markReady(item);
    const targets = this.triggers.targetsOf(item);
    if (targets) { for (const target of targets) this.#fire(target); }
    return true;
  }

  /** Takes an item off its owner's list of those with something to report. */
  unready(item: number): void {
    const lane = this.#laneOf(item);
    if (this.ready.has(lane, item)) this.ready.remove(lane, item);
  }

  clear(item: number, isLoss: boolean): void {
    this.queues.clear(item, isLoss);
    this.unready(item);
  }

  /** Has each reporting data item with an empty queue report its present value. */
  resend(owner: number): void {
    for (const item of this.of(owner)) {
      const isIdle = this.mode[item] === REPORTING && this.queues.entries.length[item] === 0;
      if (isIdle && !this.isEvent(item)) this.sampler.sampleAfresh(item);
    }
  }

  /** Drops what the owner's new viewer may not see, and reports what has changed for it. */
  viewerChanged(owner: number): void {
    const { accessRule } = this.#core.store, { viewer } = this.owners[owner]!;
    for (const item of this.of(owner)) {
      if (this.mode[item] === DISABLED) continue;
      const isEvent = this.isEvent(item);
      if (isEvent || !(viewer.permissions(accessRule[this.node[item]]) & MAY_READ)) {
        this.clear(item, isEvent);
        if (!isEvent) this.sampler.sampleAfresh(item);
      } else {
        this.sampler.sample(item);
      }
    }
  }

  #setEventFilter(item: number, filter: CompiledEventFilter): void {
    const before = this.eventFilters.get(item);
    // Queued events hold the fields that were selected then, which the client would now misread.
    if (before && !equalBytes(before.selection, filter.selection)) this.clear(item, true);
    this.eventFilters.set(item, filter);
  }

  #fire(target: number): void {
    if (this.mode[target] !== SAMPLING) return;
    this.sampler.catchUp(target);
    this.#markReady(target);
  }

  #laneOf(item: number): number {
    return this.isEvent(item) ? eventLane(this.owner[item]) : dataLane(this.owner[item]);
  }

  #markReady(item: number): void {
    const lane = this.#laneOf(item);
    if (this.queues.entries.length[item] === 0 || this.ready.has(lane, item)) return;
    this.ready.append(lane, item);
    if (this.ready.length[lane] === 1) this.owners[this.owner[item]]!.onReady?.();
  }
}

/** The list in `ready` of an owner's data items. */
export function dataLane(owner: number): number {
  return 2 * owner;
}

/** The list in `ready` of an owner's event items. */
export function eventLane(owner: number): number {
  return 2 * owner + 1;
}
