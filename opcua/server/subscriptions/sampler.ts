import { Writer } from "../../codec/writer.ts";
import { Attribute } from "../../nodes/attributes.ts";
import type { Source } from "../../nodes/data_source.ts";
import type { StoreObserver } from "../../nodes/store.ts";
import { Lists } from "../../storage/lists.ts";
import { NONE } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import type { Foundation } from "../foundation.ts";
import { DISABLED, type ItemRows, REPORTING, SAMPLING } from "./item_rows.ts";
import { differs, HEADER_SIZE, SERVER_TIME_AT, SOURCE_TIME_AT, STATUS_AT } from "./sample.ts";

/** How long a new item waits for its source to refresh a stale value, before it reports what is stored. */
const FIRST_VALUE_WAIT_MS = 500;

/**
 * Turns changes in the store into queued samples. Nothing is polled and no item has a timer: a change that comes too
 * soon after the last sample marks the item as owing one, and that is taken once it is due, either just before the next
 * change or when its owner reports. The samples are those that a timer would have taken.
 */
export class Sampler implements StoreObserver {
  readonly #foundation: Foundation;
  readonly #items: ItemRows;
  readonly #fresh: Writer = new Writer();
  /** The last sample that each item queued, or `NONE`. */
  readonly #last: Int32Array;
  /** When each item may next be sampled. */
  readonly #dueMs: Float64Array;
  /** Each owner's items that owe a sample. */
  readonly #owing: Lists;
  /** The source that counts each item among its demand. */
  readonly #demanded: (Source | undefined)[];

  constructor(foundation: Foundation, items: ItemRows) {
    const { rows } = items.slots;
    this.#foundation = foundation;
    this.#items = items;
    this.#last = new Int32Array(rows);
    this.#dueMs = new Float64Array(rows);
    this.#owing = new Lists(items.owners.length, rows);
    this.#demanded = new Array<Source | undefined>(rows).fill(undefined);
  }

  /** Begins to sample an item, with its present value. */
  start(item: number): void {
    const items = this.#items, { store, loop } = this.#foundation;
    if (items.isEvent(item)) return;
    const intervalMs = items.intervalMs[item];
    const source = items.attribute[item] === Attribute.Value ? store.sources[items.node[item]] : undefined;
    this.#demanded[item] = source;
    source?.demand(intervalMs, 1);
    if (!source?.hooks.refresh || loop.nowMs - source.confirmedMs < intervalMs) return this.sample(item);

    const id = items.idOf(item);
    this.#dueMs[item] = loop.nowMs + FIRST_VALUE_WAIT_MS;
    this.#owe(item);
    source.hooks.refresh(intervalMs, () => {
      if (items.idOf(item) === id && this.#demanded[item] && this.#last[item] === NONE) this.sample(item);
    });
  }

  stop(item: number): void {
    this.#dropDemand(item);
    this.#settle(item);
    this.#forgetLast(item);
  }

  /** Called before an enabled item's interval is changed. */
  changeInterval(item: number, intervalMs: number): void {
    const beforeMs = this.#items.intervalMs[item];
    this.#demanded[item]?.demand(intervalMs, 1);
    this.#demanded[item]?.demand(beforeMs, -1);
    this.#dueMs[item] += intervalMs - beforeMs;
  }

  /** Takes a sample now, and queues it if it is news. */
  sample(item: number): void {
    this.#take(item, this.#foundation.loop.nowMs);
  }

  /** Queues the present value even if it was reported before. */
  sampleAfresh(item: number): void {
    this.#forgetLast(item);
    this.sample(item);
  }

  /** Takes the sample that an item owes, if it is due. */
  catchUp(item: number): void {
    const dueMs = this.#dueMs[item];
    if (this.#owing.has(this.#items.owner[item], item) && dueMs <= this.#foundation.loop.nowMs) this.#take(item, dueMs);
  }

  /** Takes the samples that an owner's items owe. */
  catchUpAll(owner: number): void {
    const owing = this.#owing;
    // Taking one may settle others through a trigger, or owe again, so the walk is by rotation and by count.
    for (let left = owing.length[owner]; left > 0 && owing.length[owner] > 0; left--) {
      const item = owing.first[owner];
      owing.remove(owner, item);
      owing.append(owner, item);
      this.catchUp(item);
    }
  }

  /** Queues the sample or the event in `fresh`, and sets off the item's triggers. Returns false when there was no room. */
  enqueue(item: number, fresh: Writer): boolean {
    const items = this.#items;
    if (!items.queues.push(item, fresh)) {
      if (items.queues.entries.length[item] === 0) items.unready(item);
      return false;
    }
    if (items.mode[item] === REPORTING) items.markReady(item);
    const targets = items.triggers.targetsOf(item);
    if (targets) { for (const target of targets) this.#trigger(target); }
    return true;
  }

  beforeChange(node: number): void {
    const { watchers } = this.#items;
    for (let item = watchers.first[node]; item !== NONE; item = watchers.next[item]) this.catchUp(item);
  }

  afterChange(node: number): void {
    const items = this.#items, { watchers } = items;
    let item = watchers.first[node];
    if (item === NONE) return;
    const nowMs = this.#foundation.loop.nowMs;
    const takesAll = this.#foundation.store.sources[node]?.hooks.reportsEveryChange === true;
    for (; item !== NONE; item = watchers.next[item]) {
      if (items.mode[item] === DISABLED || items.isEvent(item)) continue;
      const isDue = takesAll || nowMs >= this.#dueMs[item] || this.#last[item] === NONE;
      if (isDue || items.owners[items.owner[item]]!.takesEveryChange) this.#take(item, nowMs);
      else this.#owe(item);
    }
  }

  beforeRemove(node: number): void {
    const items = this.#items;
    for (const item of items.watchers.toArray(node)) {
      this.#dropDemand(item);
      items.watchers.remove(node, item);
      items.node[item] = NONE;
      if (items.mode[item] !== DISABLED && !items.isEvent(item)) this.sample(item);
    }
  }

  #trigger(target: number): void {
    if (this.#items.mode[target] !== SAMPLING) return;
    this.catchUp(target);
    this.#items.markReady(target);
  }

  #take(item: number, atMs: number): void {
    const items = this.#items, { blobs } = items.queues;
    const fresh = this.#encode(item), last = this.#last[item];
    this.#settle(item);
    if (last !== NONE && !differs(blobs, last, fresh, items.trigger[item], items.deadband[item])) return;
    this.#dueMs[item] = atMs + items.intervalMs[item];
    this.#last[item] = blobs.put(last, fresh.view, 0, fresh.at);
    if (this.#last[item] === NONE) blobs.free(last);
    if (this.enqueue(item, fresh)) return;
    // The pool is full. The newest value is still in the store, and is tried again.
    this.#forgetLast(item);
    this.#owe(item);
  }

  #encode(item: number): Writer {
    const items = this.#items, { store, attributes, limits } = this.#foundation;
    const node = items.node[item], attribute = items.attribute[item];
    const range = items.ranges.size === 0 ? undefined : items.ranges.get(item);
    const fresh = this.#fresh.reset(HEADER_SIZE);
    let status = attributes.writeVariant(node, attribute, range, items.owners[items.owner[item]]!.viewer, fresh);
    if (fresh.at > limits.maxMessageSize) {
      fresh.at = HEADER_SIZE;
      status = Status.BadEncodingLimitsExceeded;
    }
    const { view } = fresh, now = store.wallTime.ticks;
    const hasTime = attribute === Attribute.Value && attributes.values.hasSourceTime(node, status);
    view.setInt32(SOURCE_TIME_AT, hasTime ? store.sourceTimeLow[node] : 0, true);
    view.setInt32(SOURCE_TIME_AT + 4, hasTime ? store.sourceTimeHigh[node] : 0, true);
    view.setInt32(SERVER_TIME_AT, now.low, true);
    view.setInt32(SERVER_TIME_AT + 4, now.high, true);
    view.setInt32(STATUS_AT, status, true);
    return fresh;
  }

  #owe(item: number): void {
    const owner = this.#items.owner[item];
    if (!this.#owing.has(owner, item)) this.#owing.append(owner, item);
  }

  #settle(item: number): void {
    const owner = this.#items.owner[item];
    if (this.#owing.has(owner, item)) this.#owing.remove(owner, item);
  }

  #forgetLast(item: number): void {
    this.#items.queues.blobs.free(this.#last[item]);
    this.#last[item] = NONE;
  }

  #dropDemand(item: number): void {
    this.#demanded[item]?.demand(this.#items.intervalMs[item], -1);
    this.#demanded[item] = undefined;
  }
}
