import type { WorkBudget } from "../../../hal/loop/work_budget.ts";
import { NONE } from "../../storage/slots.ts";
import { heaviestOwner } from "./item_owner.ts";
import { DISABLED, type ItemRows } from "./item_rows.ts";
import { type Sampler, VISIT_UNITS } from "./sampler.ts";

/** Finding the heaviest holder is too slow for each sample, so the answer is kept for this many. */
const ASKINGS_PER_SEARCH = 256;
/** A holder gives up this share of what it has at a time, but no more than `MOST_BYTES` beyond what is needed. */
const SHARE = 1 / 8, MOST_BYTES = 128 * 1024;

/** Makes room in the pool of queued notifications, at the cost of whoever holds the most. */
export class QueueRoom {
  readonly #items: ItemRows;
  readonly #sampler: Sampler;
  readonly #budget: WorkBudget;
  #heaviest: number = 0;
  #heldThen: number = 0;
  #askingsLeft: number = 0;

  constructor(items: ItemRows, sampler: Sampler, budget: WorkBudget) {
    this.#items = items;
    this.#sampler = sampler;
    this.#budget = budget;
  }

  /** Frees bytes for an item. Returns false, having freed none, if the item's own holder has the most. */
  readonly makeRoom = (item: number, bytes: number): boolean => {
    const { owners, owner, queues: { held, blobs } } = this.#items, { viewer } = owners[owner[item]]!;
    const isStillHeaviest = this.#askingsLeft-- > 0 && held[this.#heaviest] >= this.#heldThen / 2;
    if (bytes > blobs.capacity || (isStillHeaviest && owners[this.#heaviest]?.viewer === viewer)) return false;
    const loser = this.#heaviest = heaviestOwner(owners, held);
    [this.#heldThen, this.#askingsLeft] = [held[loser], ASKINGS_PER_SEARCH];
    this.#budget.total += owners.length * VISIT_UNITS;
    // Nobody takes from another to hold more than that other does.
    if (owners[loser]?.viewer === viewer || held[loser] === 0) return false;
    if (bytes * owners[owner[item]]!.weight > held[loser] * owners[loser]!.weight) return false;
    const goal = Math.max(0, held[loser] - bytes - Math.min(held[loser] * SHARE, MOST_BYTES));
    while (held[loser] > goal && this.#shorten(loser, goal));
    if (held[loser] > goal) this.#empty(loser, goal);
    return held[loser] < this.#heldThen;
  };

  /** Takes from each queue that has more than one entry. Returns whether there was any. */
  #shorten(owner: number, goal: number): boolean {
    const { owned, queues } = this.#items, { held, entries } = queues, before = held[owner];
    for (let item = owned.first[owner]; item !== NONE && held[owner] > goal; item = owned.next[item]) {
      this.#budget.total += VISIT_UNITS;
      if (entries.length[item] < 2) continue;
      for (let left = entries.length[item] >> 1; left > 0 && held[owner] > goal; left--) queues.discardOne(item);
      this.#afterLoss(item, !queues.discardsOldest[item]);
    }
    this.#budget.total += (before - held[owner]) / 1000;
    return held[owner] < before;
  }

  #empty(owner: number, goal: number): void {
    const items = this.#items, { owned, queues } = items;
    for (let item = owned.first[owner]; item !== NONE && queues.held[owner] > goal; item = owned.next[item]) {
      this.#budget.total += VISIT_UNITS;
      queues.forgetLast(item);
      if (queues.entries.length[item] === 0) continue;
      queues.discardOne(item);
      items.unready(item);
      this.#afterLoss(item, true);
    }
  }

  #afterLoss(item: number, hasLostNewest: boolean): void {
    const items = this.#items;
    if (items.isEvent(item)) items.eventsLost.emit(item, false);
    else if (hasLostNewest && items.mode[item] !== DISABLED) this.#sampler.sampleAgainLater(item);
  }
}
