import type { Steps } from "../../../hal/loop/work_queue.ts";
import { Writer } from "../../codec/writer.ts";
import { LOCAL_VIEWER, MAY_READ, refusal, type Viewer } from "../../nodes/access.ts";
import { Attribute } from "../../nodes/attributes.ts";
import type { Source } from "../../nodes/data_source.ts";
import { Lists } from "../../storage/lists.ts";
import { NONE } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import type { IndexRange } from "../../types/index_range.ts";
import type { Foundation } from "../foundation.ts";
import { DISABLED, type ItemRows, PLAIN_UNITS, REPORTING, SAMPLING, sizeFactor } from "./item_rows.ts";
import { differs, HEADER_SIZE, SERVER_TIME_AT, SOURCE_TIME_AT, STATUS_AT } from "./sample.ts";
import { NOT_SMALL, QUEUED, smallSampler, UNCHANGED } from "./small_samples.ts";
import { Snapshot } from "./snapshot.ts";

/** How long a new item waits for its source to refresh a stale value, before it reports what is stored. */
const FIRST_VALUE_WAIT_MS = 500;
/** What it costs to look at an item and pass it over. */
export const VISIT_UNITS: number = 1 / 32;

/**
 * Takes the samples of single items. Nothing is polled and no item has a timer: a change that comes too soon after the
 * last sample marks the item as owing one, and that is taken once it is due, either just before the next change or when
 * its owner reports. The samples are those that a timer would have taken.
 */
export class Sampler {
  readonly #foundation: Foundation;
  readonly #items: ItemRows;
  readonly #fresh: Writer = new Writer();
  /** When each item may next be sampled. */
  readonly #dueMs: Float64Array;
  /** Each owner's items that owe a sample. */
  readonly #owing: Lists;
  readonly #owes: Uint8Array;
  readonly #takeSmall: (item: number) => number;
  /** The source that counts each item among its demand. */
  readonly #demanded: (Source | undefined)[];

  constructor(foundation: Foundation, items: ItemRows) {
    const { rows } = items.slots;
    this.#foundation = foundation;
    this.#items = items;
    this.#dueMs = new Float64Array(rows);
    this.#owing = new Lists(items.owners.length, rows);
    this.#takeSmall = smallSampler(foundation, items);
    this.#owes = new Uint8Array(rows);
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
    const isWanted = (): boolean =>
      items.idOf(item) === id && this.#demanded[item] !== undefined && items.queues.last[item] === NONE;
    source.hooks.refresh(intervalMs, () => isWanted() && this.sample(item), isWanted);
  }

  stop(item: number): void {
    this.dropDemand(item);
    this.#settle(item);
    this.#items.queues.forgetLast(item);
  }

  dropDemand(item: number): void {
    this.#demanded[item]?.demand(this.#items.intervalMs[item], -1);
    this.#demanded[item] = undefined;
  }

  /** Called before an enabled item's interval is changed. */
  changeInterval(item: number, intervalMs: number): void {
    const beforeMs = this.#items.intervalMs[item];
    this.#demanded[item]?.demand(intervalMs, 1);
    this.#demanded[item]?.demand(beforeMs, -1);
    this.#dueMs[item] += intervalMs - beforeMs;
  }

  /** Takes a sample, and queues it if it is news. It waits if older changes must go first, or the slice is spent. */
  sample(item: number): void {
    const { loop } = this.#foundation, items = this.#items;
    if (!items.isBehind(item) && !loop.budget.spend(0)) return this.#take(item, false, undefined);
    this.#dueMs[item] = loop.nowMs;
    this.#owe(item);
    items.owners[items.owner[item]]!.onReady?.();
  }

  /** Queues the present value even if it was reported before. */
  sampleAfresh(item: number): void {
    this.#items.queues.forgetLast(item);
    this.sample(item);
  }

  /** Has an item report its present value when its owner next reports, as it has lost the last one. */
  sampleAgainLater(item: number): void {
    this.#items.queues.forgetLast(item);
    this.#owe(item);
  }

  /** An item's node has changed: just now, or to what a snapshot holds. `takesAll` says to ignore its interval. */
  onChange(item: number, takesAll: boolean, snapshot: Snapshot | undefined): void {
    if (this.#items.mode[item] === DISABLED) return;
    const atMs = snapshot === undefined ? this.#foundation.loop.nowMs : snapshot.atMs;
    if (takesAll || atMs >= this.#dueMs[item] || this.#items.queues.last[item] === NONE) {
      this.#take(item, false, snapshot);
    } else this.#owe(item);
  }

  /** Takes the sample that an item owes, if it is due now, or was at the time of a snapshot. */
  catchUp(item: number, snapshot: Snapshot | undefined): void {
    if (this.#owes[item] === 0) return;
    const dueMs = this.#dueMs[item];
    if (dueMs <= (snapshot === undefined ? this.#foundation.loop.nowMs : snapshot.atMs)) {
      this.#take(item, true, snapshot);
    }
  }

  /** Whether any of an owner's items owes a sample. */
  isOwedBy(owner: number): boolean {
    return this.#owing.length[owner] > 0;
  }

  /** Takes the samples that an owner's items owe. */
  *catchUpAll(owner: number): Steps {
    for (let left = this.#owing.length[owner]; (left = this.#catchUpSome(owner, left)) > 0;) yield;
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

  /** A node's present value, for the items that get it later. */
  snapshotOf(node: number): Snapshot {
    const { loop, store } = this.#foundation, sample = this.#encode(node, Attribute.Value, undefined, LOCAL_VIEWER);
    loop.budget.total += sizeFactor(sample.at) / 4;
    return new Snapshot(sample, loop.nowMs, store.accessRule[node]);
  }

  /** Returns how many are left when the slice ends. */
  #catchUpSome(owner: number, left: number): number {
    const owing = this.#owing, { budget } = this.#foundation.loop;
    // Taking one may settle others through a trigger, or owe again, so the walk is by rotation and by count.
    const mayBeBehind = this.#items.backlogs.hasChanges(owner);
    while (left-- > 0 && owing.length[owner] > 0) {
      const item = owing.first[owner];
      if (!(mayBeBehind && this.#items.isBehind(item))) this.catchUp(item, undefined);
      if (owing.first[owner] === item) {
        owing.remove(owner, item);
        owing.append(owner, item);
      }
      if (budget.spend(VISIT_UNITS)) return left;
    }
    return 0;
  }

  #trigger(target: number): void {
    const items = this.#items, isSpent = this.#foundation.loop.budget.spend(VISIT_UNITS);
    if (items.mode[target] !== SAMPLING) return;
    if (!isSpent && !items.isBehind(target)) this.catchUp(target, undefined);
    items.markReady(target);
  }

  /** A sample that `isLate` counts as taken when it was due. No time is passed, as the engine would allocate for it. */
  #take(item: number, isLate: boolean, snapshot: Snapshot | undefined): void {
    const { loop } = this.#foundation;
    let outcome = snapshot === undefined ? this.#takeSmall(item) : NOT_SMALL;
    this.#settle(item);
    if (outcome === NOT_SMALL) outcome = this.#takeAny(item, snapshot);
    else loop.budget.total += PLAIN_UNITS;
    if (outcome !== QUEUED) return;
    const atMs = isLate ? this.#dueMs[item] : snapshot === undefined ? loop.nowMs : snapshot.atMs;
    this.#dueMs[item] = atMs + this.#items.intervalMs[item];
  }

  #takeAny(item: number, snapshot: Snapshot | undefined): number {
    const items = this.#items, { queues } = items, last = queues.last[item], fresh = this.#read(item, snapshot);
    if (last !== NONE && !differs(queues.blobs, last, fresh, items, item)) return UNCHANGED;
    queues.keepLast(item, fresh);
    // When the pool is full, the newest value is still in the store, and is tried again.
    if (!this.enqueue(item, fresh)) this.sampleAgainLater(item);
    return QUEUED;
  }

  #read(item: number, snapshot: Snapshot | undefined): Writer {
    const items = this.#items, { store, attributes, loop } = this.#foundation, fresh = this.#fresh;
    const node = items.node[item], attribute = items.attribute[item], { viewer } = items.owners[items.owner[item]]!;
    const range = items.ranges.size === 0 ? undefined : items.ranges.get(item);
    if (snapshot === undefined || attribute !== Attribute.Value) this.#encode(node, attribute, range, viewer);
    else {
      const permissions = viewer.permissions(snapshot.accessRule);
      const refusedNow = node === NONE ? Status.Good : attributes.values.access(node, viewer);
      snapshot.write(fresh, range, permissions & MAY_READ ? refusedNow : refusal(permissions));
    }
    // A range is cut from the encoded value, which may have to be walked to its end.
    const walked = range === undefined ? 0 : snapshot?.bytes ?? store.blobs.length[store.value[node]];
    loop.budget.total += items.unitsOf(attribute, range) +
      items.unitsOf(attribute, undefined) * (sizeFactor(fresh.at + (walked >> 2)) - 1);
    return fresh;
  }

  #encode(node: number, attribute: number, range: IndexRange | undefined, viewer: Viewer): Writer {
    const { store, attributes, limits } = this.#foundation;
    const fresh = this.#fresh.reset(HEADER_SIZE);
    let status = attributes.writeVariant(node, attribute, range, viewer, fresh);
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
    if (this.#owes[item] === 1) return;
    const { owner, groups } = this.#items;
    this.#owes[item] = 1;
    this.#owing.append(owner[item], item);
    groups.owing[groups.groupOf[item]]++;
  }

  #settle(item: number): void {
    if (this.#owes[item] === 0) return;
    const { owner, groups } = this.#items;
    this.#owes[item] = 0;
    this.#owing.remove(owner[item], item);
    groups.owing[groups.groupOf[item]]--;
  }
}
