import { Signal } from "../../../hal/loop/signal.ts";
import type { WorkBudget } from "../../../hal/loop/work_budget.ts";
import { Attribute } from "../../nodes/attributes.ts";
import { Lists } from "../../storage/lists.ts";
import { Slots } from "../../storage/slots.ts";
import { randomId } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import type { IndexRange } from "../../types/index_range.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import { backlogBytes } from "../limits.ts";
import { Backlogs } from "./backlogs.ts";
import { type CompiledEventFilter, FilterMemory } from "./event_filters.ts";
import type { ItemOwner } from "./item_owner.ts";
import { Queues } from "./queues.ts";
import { Triggers } from "./triggers.ts";
import { WatchGroups } from "./watch_groups.ts";

const { EventNotifier: EVENT_NOTIFIER, Value: VALUE } = Attribute;

/** The MonitoringModes. */
export const DISABLED = 0, SAMPLING = 1, REPORTING = 2;

/** What it costs to sample a small value, and a part of one or another attribute, which are decoded on the way. */
export const PLAIN_UNITS = 1 / 4, DECODED_UNITS = 6;

/** How many times as much it costs to sample a value of this size as a small one. */
export function sizeFactor(bytes: number): number {
  return 1 + (bytes >> 7);
}

/** The settings of an item, as revised. */
export interface ItemSettings {
  readonly clientHandle: number;
  /** Which timestamps to return, as a value of `TIMESTAMP_BITS`. */
  readonly timestamps: number;
  readonly intervalMs: number;
  readonly queueSize: number;
  readonly discardOldest: boolean;
  readonly trigger?: number;
  /** Absolute. */
  readonly deadband?: number;
  /** The percentage of EURange that `deadband` was worked out from, if any. */
  readonly deadbandPercent?: number;
  readonly events?: CompiledEventFilter;
}

/** What an item watches. */
export interface ItemTarget {
  readonly node: number;
  readonly attribute: number;
  readonly range?: IndexRange;
}

/** The monitored items of all owners, as rows of typed arrays. Owners are numbered like subscriptions' slots. */
export class ItemRows {
  readonly slots: Slots;
  readonly queues: Queues;
  readonly triggers: Triggers;
  readonly backlogs: Backlogs;
  readonly filterMemory: FilterMemory;
  readonly owners: (ItemOwner | undefined)[];
  /** The event items. */
  readonly eventFilters: Map<number, CompiledEventFilter> = new Map();
  /** An event item was made, changed or deleted. A source of events may work only while someone listens. */
  readonly eventItemsChanged: Signal = new Signal();
  /** An event item has lost events for lack of memory: from its queue, or with `unseen` before they were filtered. */
  readonly eventsLost: Signal<[item: number, unseen: boolean]> = new Signal();
  readonly deadbandPercents: Map<number, number> = new Map();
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
  /** 1 for an item that reports each change of its node's whole value or status, with no deadband. */
  readonly isPlain: Uint8Array;
  readonly intervalMs: Float64Array;
  /** The data items that watch each node. */
  readonly groups: WatchGroups;
  /** The event items that watch each node. */
  readonly eventWatchers: Lists;
  /** The items with something to report: see `dataList` and `eventList`. */
  readonly ready: Lists;
  /** The items of each owner, oldest first. */
  readonly owned: Lists;
  readonly #budget: WorkBudget;
  readonly #firstRound: number = randomId(1000);

  constructor({ limits, store, loop }: Foundation) {
    this.#budget = loop.budget;
    const ownerRows = limits.maxSubscriptions + 1;
    this.slots = new Slots(limits.maxMonitoredItems);
    const { rows } = this.slots;
    this.triggers = new Triggers(limits.maxTriggerLinks);
    this.owners = new Array<ItemOwner | undefined>(ownerRows).fill(undefined);
    this.backlogs = new Backlogs(loop.budget, this.owners, backlogBytes(limits));
    this.filterMemory = new FilterMemory(limits.maxFilterBytes);
    this.owner = new Int32Array(rows);
    this.queues = new Queues(this.owner, ownerRows, limits.maxQueuedBytes);
    this.node = new Int32Array(rows);
    this.attribute = new Uint8Array(rows);
    this.mode = new Uint8Array(rows);
    this.clientHandle = new Uint32Array(rows);
    this.timestamps = new Uint8Array(rows);
    this.trigger = new Uint8Array(rows);
    this.isPlain = new Uint8Array(rows);
    this.deadband = new Float64Array(rows);
    this.intervalMs = new Float64Array(rows);
    this.groups = new WatchGroups(store.slots.rows, limits.maxMonitoredItems);
    this.eventWatchers = new Lists(store.slots.rows, rows);
    this.ready = new Lists(2 * ownerRows, rows);
    this.owned = new Lists(ownerRows, rows);
  }

  /** @deprecated A copy of the lists of items by node, made on each use. Use `groups`. */
  get watchers(): Lists {
    const lists = new Lists(this.groups.ofNode.first.length, this.slots.rows);
    for (const item of this.slots) if (this.node[item] !== 0) lists.append(this.node[item], item);
    return lists;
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
    return this.owned.toArray(owner);
  }

  isEvent(item: number): boolean {
    return this.attribute[item] === EVENT_NOTIFIER && this.eventFilters.has(item);
  }

  /** Whether changes of a data item's node still wait for it. The store is then ahead of what it may sample. */
  isBehind(item: number): boolean {
    return this.backlogs.has(this.owner[item], this.groups.groupOf[item]);
  }

  /** What it costs to sample a small value for an item. */
  unitsOf(attribute: number, range: IndexRange | undefined): number {
    return attribute === VALUE && range === undefined ? PLAIN_UNITS : DECODED_UNITS;
  }

  /** Takes an item off its owner's list of those with something to report. */
  unready(item: number): void {
    const list = this.#readyListOf(item);
    if (this.ready.has(list, item)) this.ready.remove(list, item);
  }

  clear(item: number, isLoss: boolean): void {
    this.#budget.total += this.queues.entries.length[item] / 20;
    this.queues.clear(item, isLoss);
    this.unready(item);
  }

  #readyListOf(item: number): number {
    return this.isEvent(item) ? eventList(this.owner[item]) : dataList(this.owner[item]);
  }

  /** Puts an item on its owner's list of those with something to report, if it has anything. */
  markReady(item: number): void {
    const list = this.#readyListOf(item);
    if (this.queues.entries.length[item] === 0 || this.ready.has(list, item)) return;
    this.ready.append(list, item);
    if (this.ready.length[list] === 1) this.owners[this.owner[item]]!.onReady?.();
  }
}

/** The list in `ready` of an owner's data items. */
export function dataList(owner: number): number {
  return 2 * owner;
}

/** The list in `ready` of an owner's event items. */
export function eventList(owner: number): number {
  return 2 * owner + 1;
}
