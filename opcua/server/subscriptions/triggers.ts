import type { PoolUsage } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";

/** The triggering links between monitored items. */
export class Triggers implements PoolUsage {
  readonly capacity: number;
  used: number = 0;
  readonly #targets: Map<number, Set<number>> = new Map();
  readonly #triggers: Map<number, Set<number>> = new Map();

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  /** The items that an item triggers. */
  targetsOf(trigger: number): ReadonlySet<number> | undefined {
    return this.used === 0 ? undefined : this.#targets.get(trigger);
  }

  /** The items that trigger others. */
  get triggeringItems(): Iterable<number> {
    return this.#targets.keys();
  }

  link(trigger: number, target: number): void {
    if (this.#targets.get(trigger)?.has(target)) return;
    if (this.used === this.capacity) throw new StatusError(Status.BadOutOfMemory);
    add(this.#targets, trigger, target);
    add(this.#triggers, target, trigger);
    this.used++;
  }

  unlink(trigger: number, target: number): void {
    if (!this.#targets.get(trigger)?.has(target)) throw new StatusError(Status.BadMonitoredItemIdInvalid);
    remove(this.#targets, trigger, target);
    remove(this.#triggers, target, trigger);
    this.used--;
  }

  /** Removes every link from or to an item. */
  forget(item: number): void {
    for (const target of this.#targets.get(item) ?? []) this.unlink(item, target);
    for (const trigger of this.#triggers.get(item) ?? []) this.unlink(trigger, item);
  }
}

function add(sets: Map<number, Set<number>>, key: number, member: number): void {
  sets.set(key, (sets.get(key) ?? new Set<number>()).add(member));
}

function remove(sets: Map<number, Set<number>>, key: number, member: number): void {
  sets.get(key)!.delete(member);
  if (sets.get(key)!.size === 0) sets.delete(key);
}
