import type { Steps } from "../../../hal/loop/work_queue.ts";
import type { Writer } from "../../codec/writer.ts";
import { MAY_READ } from "../../nodes/access.ts";
import { Attribute } from "../../nodes/attributes.ts";
import { NONE } from "../../storage/slots.ts";
import { equalBytes } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import { NEW_VIEWER, RESEND } from "./backlogs.ts";
import type { CompiledEventFilter, EventFilterCompiler } from "./event_filters.ts";
import { FanOut } from "./fan_out.ts";
import { DISABLED, ItemRows, type ItemSettings, type ItemTarget, REPORTING } from "./item_rows.ts";
import { QueueRoom } from "./queue_room.ts";
import { ON_VALUE } from "./sample.ts";
import { Sampler, VISIT_UNITS } from "./sampler.ts";

/** Makes, changes and deletes monitored items, and keeps their sampling in step. */
export class MonitoredItems extends ItemRows {
  readonly sampler: Sampler;
  /** Set through `PartHost.setEventFilterCompiler`. */
  compileEventFilter: EventFilterCompiler | undefined;
  readonly #foundation: Foundation;

  constructor(foundation: Foundation) {
    super(foundation);
    this.#foundation = foundation;
    // These are given only the rows, which are complete by now.
    this.sampler = new Sampler(foundation, this);
    foundation.store.observer = new FanOut(foundation, this, this.sampler);
    this.queues.makeRoom = new QueueRoom(this, this.sampler, foundation.loop.budget).makeRoom;
  }

  /** Makes a disabled item. */
  create(owner: number, { node, attribute, range }: ItemTarget, settings: ItemSettings): number {
    this.#checkFilterFits(NONE, settings);
    const item = settings.events && this.eventFilters.size === this.#foundation.limits.maxEventItems
      ? NONE
      : this.slots.take();
    if (item === NONE) throw new StatusError(Status.BadTooManyMonitoredItems);
    this.owner[item] = owner;
    this.node[item] = node;
    this.attribute[item] = attribute;
    if (range) this.ranges.set(item, range);
    this.owned.append(owner, item);
    if (settings.events) this.eventWatchers.append(node, item);
    else this.groups.add(item, node, owner, this.unitsOf(attribute, range));
    this.configure(item, settings);
    return item;
  }

  configure(item: number, settings: ItemSettings): void {
    const { queues } = this;
    this.#checkFilterFits(item, settings);
    if (this.mode[item] !== DISABLED) this.sampler.changeInterval(item, settings.intervalMs);
    this.intervalMs[item] = settings.intervalMs;
    this.clientHandle[item] = settings.clientHandle;
    this.timestamps[item] = settings.timestamps;
    this.trigger[item] = settings.trigger ?? ON_VALUE;
    this.deadband[item] = settings.deadband ?? -1;
    const isWhole = this.attribute[item] === Attribute.Value && !this.ranges.has(item);
    this.isPlain[item] = Number(isWhole && this.trigger[item] === ON_VALUE && this.deadband[item] < 0);
    if (settings.deadbandPercent === undefined) this.deadbandPercents.delete(item);
    else this.deadbandPercents.set(item, settings.deadbandPercent);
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
      this.markReady(item);
    } else {
      this.unready(item);
    }
  }

  delete(item: number): void {
    this.setMode(item, DISABLED);
    this.triggers.forget(item);
    const filter = this.eventFilters.get(item), node = this.node[item];
    if (filter) this.filterMemory.release(filter);
    if (!filter) this.groups.remove(item, node, this.unitsOf(this.attribute[item], this.ranges.get(item)));
    else if (node !== NONE) this.eventWatchers.remove(node, item);
    for (const rare of [this.eventFilters, this.ranges, this.deadbandPercents]) rare.delete(item);
    this.owned.remove(this.owner[item], item);
    this.slots.release(item);
    if (filter) this.eventItemsChanged.emit();
  }

  /** Queues the sample or the event in `fresh`. Returns false when there was no room. */
  enqueue(item: number, fresh: Writer): boolean {
    return this.sampler.enqueue(item, fresh);
  }

  /** Has each reporting data item with an empty queue report its present value. */
  resend(owner: number): void {
    const resendOne = (item: number): void => {
      const isIdle = this.mode[item] === REPORTING && this.queues.entries.length[item] === 0;
      if (isIdle && !this.isEvent(item)) this.sampler.sampleAfresh(item);
    };
    this.backlogs.perform(owner, RESEND, this.#forEachItem(owner, resendOne));
  }

  /** Drops what the owner's new viewer may not see, and reports what has changed for it. Nothing is sent meanwhile. */
  viewerChanged(owner: number): void {
    const { accessRule } = this.#foundation.store;
    const recheck = (item: number): void => {
      if (this.mode[item] === DISABLED) return;
      const isEvent = this.isEvent(item), { viewer } = this.owners[owner]!;
      if (!isEvent && viewer.permissions(accessRule[this.node[item]]) & MAY_READ) return this.sampler.sample(item);
      this.clear(item, isEvent);
      if (!isEvent) this.sampler.sampleAfresh(item);
    };
    this.backlogs.perform(owner, NEW_VIEWER, this.#forEachItem(owner, recheck));
  }

  *#forEachItem(owner: number, visit: (item: number) => void): Steps {
    const { budget } = this.#foundation.loop;
    for (const item of this.of(owner)) {
      if (budget.spend(VISIT_UNITS)) yield;
      if (this.slots.isTaken(item) && this.owner[item] === owner) visit(item);
    }
  }

  #checkFilterFits(item: number, { events }: ItemSettings): void {
    if (events && !this.filterMemory.fits(events, this.eventFilters.get(item))) {
      throw new StatusError(Status.BadOutOfMemory);
    }
  }

  #setEventFilter(item: number, filter: CompiledEventFilter): void {
    const before = this.eventFilters.get(item);
    // Queued events hold the fields that were selected then, which the client would now misread.
    if (before && !equalBytes(before.selection, filter.selection)) this.clear(item, true);
    this.eventFilters.set(item, this.filterMemory.hold(filter));
    if (before) this.filterMemory.release(before);
  }
}
