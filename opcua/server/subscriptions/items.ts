import type { Writer } from "../../codec/writer.ts";
import { MAY_READ } from "../../nodes/access.ts";
import { NONE } from "../../storage/slots.ts";
import { equalBytes } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import {
  type CompiledEventFilter,
  DISABLED,
  type EventFilterCompiler,
  ItemRows,
  type ItemSettings,
  type ItemTarget,
  REPORTING,
} from "./item_rows.ts";
import { ON_VALUE } from "./sample.ts";
import { Sampler } from "./sampler.ts";

export { type CompiledEventFilter, DISABLED };

/** Makes, changes and deletes monitored items, and keeps their sampling in step. */
export class MonitoredItems extends ItemRows {
  readonly sampler: Sampler;
  /** Set through `PartHost.setEventFilterCompiler`. */
  compileEventFilter: EventFilterCompiler | undefined;
  readonly #foundation: Foundation;

  constructor(foundation: Foundation) {
    super(foundation);
    this.#foundation = foundation;
    // The sampler is given only the rows, which are complete by now.
    this.sampler = foundation.store.observer = new Sampler(foundation, this);
  }

  /** Makes a disabled item. */
  create(owner: number, { node, attribute, range }: ItemTarget, settings: ItemSettings): number {
    const item = settings.events && this.eventFilters.size === this.#foundation.limits.maxEventItems
      ? NONE
      : this.slots.take();
    if (item === NONE) throw new StatusError(Status.BadTooManyMonitoredItems);
    this.owner[item] = owner;
    this.node[item] = node;
    this.attribute[item] = attribute;
    if (range) this.ranges.set(item, range);
    this.owned.append(owner, item);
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
      this.markReady(item);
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
    this.owned.remove(this.owner[item], item);
    this.slots.release(item);
    if (wasEvent) this.eventItemsChanged.emit();
  }

  /** Queues the sample or the event in `fresh`. Returns false when there was no room. */
  enqueue(item: number, fresh: Writer): boolean {
    return this.sampler.enqueue(item, fresh);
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
    const { accessRule } = this.#foundation.store, { viewer } = this.owners[owner]!;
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
}
