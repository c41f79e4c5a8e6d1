import type { WorkBudget } from "../../../hal/loop/work_budget.ts";
import { finishNow, type Steps } from "../../../hal/loop/work_queue.ts";
import type { PoolUsage } from "../../storage/slots.ts";
import { heaviestOwner, type ItemOwner } from "./item_owner.ts";

/** The subjects of work, beside the watch groups, which go by their numbers. */
export const EVENTS = -1, CATCH_UP = -2, RESEND = -3, NEW_VIEWER = -4;
/** What a waiting delivery takes, beside its payload. */
const DELIVERY_BYTES = 120;
/** When the pool is full, whoever adds to it does up to this much of the waiting work before any is dropped. */
const BACK_PRESSURE_UNITS = 500;

/** A value or an event on its way. It counts once, however many owners still wait for it. */
export interface Payload {
  readonly bytes: number;
  holders: number;
}

/** The taking of one payload to the items of one owner. */
export interface Delivery {
  readonly subject: number;
  readonly payload: Payload;
  /** About what it will cost. */
  readonly units: number;
  readonly kind: DeliveryKind<Delivery>;
  /** Is made only when its turn comes, as thousands may wait. */
  steps: Steps | undefined;
}

/** How one kind of delivery is made. */
export interface DeliveryKind<T> {
  begin(delivery: T): Steps;
  /** Marks the loss in the items, after this delivery and others of its subject were dropped. */
  markLoss(delivery: T): Steps;
}

interface Backlog {
  /** The deliveries in order. Those from `next` on are still to be made. */
  deliveries: (Delivery | undefined)[];
  next: number;
  /** How many deliveries wait for each subject. */
  readonly waiting: Map<number, number>;
  /** Work that is never dropped, one for each subject at most. It goes before the deliveries. */
  readonly duties: Map<number, Steps>;
}

/**
 * The work that each owner's items still need. An owner with many or costly items falls behind alone: its work is done
 * in its own turns, in order, and when too much waits, the loss is that of the owner that is furthest behind.
 */
export class Backlogs implements PoolUsage {
  readonly capacity: number;
  used: number = 0;
  readonly #budget: WorkBudget;
  readonly #owners: readonly (ItemOwner | undefined)[];
  readonly #backlogs: (Backlog | undefined)[];
  /** The work that waits for each owner. */
  readonly #units: Float64Array;
  #count: number = 0;
  #isStepping: boolean = false;

  constructor(budget: WorkBudget, owners: readonly (ItemOwner | undefined)[], capacity: number) {
    this.capacity = capacity;
    this.#budget = budget;
    this.#owners = owners;
    this.#backlogs = owners.map(() => undefined);
    this.#units = new Float64Array(owners.length);
  }

  /** Whether no owner has any work waiting. */
  get isEmpty(): boolean {
    return this.#count === 0;
  }

  /** Whether an owner has work waiting on a subject. New work on it must then go behind that. */
  has(owner: number, subject: number): boolean {
    const backlog = this.#backlogs[owner];
    return backlog !== undefined && (backlog.waiting.has(subject) || backlog.duties.has(subject));
  }

  /** Whether an owner has any work waiting but its catching up. */
  hasChanges(owner: number): boolean {
    const backlog = this.#backlogs[owner];
    return backlog !== undefined && backlog.waiting.size + backlog.duties.size > Number(backlog.duties.has(CATCH_UP));
  }

  /** Queues a delivery, which may have begun. Call `shed` after the last one of a payload. */
  add(owner: number, delivery: Delivery): void {
    const { deliveries, waiting } = this.#backlogOf(owner), { subject, payload, units } = delivery;
    deliveries.push(delivery);
    waiting.set(subject, (waiting.get(subject) ?? 0) + 1);
    this.#units[owner] += units;
    this.used += DELIVERY_BYTES + (payload.holders++ === 0 ? payload.bytes : 0);
  }

  /** Begins a duty now if the slice has room, and does the rest in the owner's turns. It replaces one on that subject. */
  perform(owner: number, subject: number, steps: Steps): void {
    const isDone = !this.has(owner, subject) && !this.#budget.spend(0) && steps.next().done;
    if (!isDone) this.#backlogOf(owner).duties.set(subject, steps);
  }

  /** Brings what waits back within the capacity. */
  shed(): void {
    for (let spareUnits = BACK_PRESSURE_UNITS; this.used > this.capacity && !this.#isStepping;) {
      const owner = heaviestOwner(this.#owners, this.#units), backlog = this.#backlogs[owner]!;
      const oldest = backlog.deliveries[backlog.next]!;
      this.#budget.total += this.#owners.length / 50;
      spareUnits -= oldest.units + this.#owners.length / 50;
      if (spareUnits >= 0 && !backlog.duties.has(oldest.subject)) {
        finishNow(stepsOf(this.#removeOldest(owner, backlog)));
      } else this.#drop(owner, backlog);
    }
  }

  /** The owner is gone. */
  clear(owner: number): void {
    const backlog = this.#backlogs[owner];
    if (!backlog) return;
    this.#drop(owner, backlog);
    this.#backlogs[owner] = undefined;
    this.#count--;
  }

  #backlogOf(owner: number): Backlog {
    const present = this.#backlogs[owner];
    if (present) return present;
    const backlog = this.#backlogs[owner] = { deliveries: [], next: 0, waiting: new Map(), duties: new Map() };
    this.#count++;
    // Each turn is a task of its own, so that the other subscriptions of the session get theirs.
    const takeTurn = (): void => {
      try {
        while (this.#backlogs[owner] === backlog && this.#step(owner, backlog) && !this.#budget.isSpent);
      } finally {
        this.#isStepping = false;
        if (this.#backlogs[owner] === backlog) this.#owners[owner]!.work.defer(takeTurn);
      }
    };
    this.#owners[owner]!.work.defer(takeTurn);
    return backlog;
  }

  /** Returns false when there was nothing to do. */
  #step(owner: number, backlog: Backlog): boolean {
    const duty = backlog.duties.entries().next().value, delivery = backlog.deliveries[backlog.next];
    this.#isStepping = true;
    this.#budget.total += 1;
    if (duty) {
      if (duty[1].next().done && backlog.duties.get(duty[0]) === duty[1]) backlog.duties.delete(duty[0]);
    } else if (!delivery) this.clear(owner);
    else if (stepsOf(delivery).next().done && backlog.deliveries[backlog.next] === delivery) {
      this.#removeOldest(owner, backlog);
    }
    return this.#backlogs[owner] === backlog;
  }

  #removeOldest(owner: number, backlog: Backlog): Delivery {
    const { deliveries, waiting } = backlog, delivery = deliveries[backlog.next]!, { subject, payload } = delivery;
    deliveries[backlog.next++] = undefined;
    if (2 * backlog.next >= deliveries.length) [backlog.deliveries, backlog.next] = [deliveries.slice(backlog.next), 0];
    if (waiting.get(subject) === 1) waiting.delete(subject);
    else waiting.set(subject, waiting.get(subject)! - 1);
    this.#units[owner] = waiting.size === 0 ? 0 : Math.max(1, this.#units[owner] - delivery.units);
    this.used -= DELIVERY_BYTES + (--payload.holders === 0 ? payload.bytes : 0);
    return delivery;
  }

  #drop(owner: number, backlog: Backlog): void {
    const lost = new Map<number, Delivery>();
    this.#budget.total += backlog.deliveries.length / 10;
    while (backlog.waiting.size > 0) {
      const delivery = this.#removeOldest(owner, backlog);
      lost.set(delivery.subject, delivery);
    }
    for (const [subject, delivery] of lost) backlog.duties.set(subject, delivery.kind.markLoss(delivery));
  }
}

function stepsOf(delivery: Delivery): Steps {
  return delivery.steps ??= delivery.kind.begin(delivery);
}
