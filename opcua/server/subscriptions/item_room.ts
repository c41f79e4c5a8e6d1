// When a pool of items or links is full, the subscriptions of absent clients and of ordinary users may have to go.
import type { Steps } from "../../../hal/loop/work_queue.ts";
import type { Limits } from "../limits.ts";
import type { Session } from "../sessions/session.ts";
import { type CompiledEventFilter, excessOf } from "./event_filters.ts";
import type { MonitoredItems } from "./items.ts";
import type { Subscription } from "./subscription.ts";
import type { Subscriptions } from "./subscriptions.ts";

interface Pools {
  readonly limits: Limits;
  readonly items: MonitoredItems;
  readonly subscriptions: Subscriptions;
}

/** Makes room for one more monitored item of a session, if anyone has to make way for it. */
export function* makeRoomForItem({ limits, items, subscriptions }: Pools, session: Session, isEvent: boolean): Steps {
  const { slots, eventFilters, owned } = items;
  if (isEvent) {
    const isFull = (): boolean => eventFilters.size >= limits.maxEventItems;
    yield* subscriptions.makeRoomFor(session, isFull, countByOwner(items, () => eventFilters.keys(), () => 1));
  }
  if (slots.used < slots.capacity) return;
  yield* subscriptions.makeRoomFor(session, () => slots.used === slots.capacity, ({ slot }) => owned.length[slot]);
}

/** Makes room for a large event filter of a session, if anyone has to make way for it. */
export function makeRoomForFilter(
  { items, subscriptions }: Pools,
  session: Session,
  filter: CompiledEventFilter,
): Steps {
  const { eventFilters, filterMemory } = items;
  const holds = countByOwner(items, () => eventFilters.keys(), (item) => excessOf(eventFilters.get(item)!));
  return subscriptions.makeRoomFor(session, () => !filterMemory.fits(filter), holds);
}

/** Makes room for one more triggering link of a session, if anyone has to make way for it. */
export function makeRoomForLink({ items, subscriptions }: Pools, session: Session): Steps {
  const { triggers } = items;
  const holds = countByOwner(items, () => triggers.triggeringItems, (item) => triggers.targetsOf(item)!.size);
  return subscriptions.makeRoomFor(session, () => triggers.used === triggers.capacity, holds);
}

/** How much of a pool each subscription holds. It is counted once, when it is first asked for. */
function countByOwner(
  { owner }: MonitoredItems,
  holders: () => Iterable<number>,
  heldBy: (item: number) => number,
): (subscription: Subscription) => number {
  let counts: Map<number, number> | undefined;
  return ({ slot }) => {
    if (!counts) {
      counts = new Map();
      for (const item of holders()) counts.set(owner[item], (counts.get(owner[item]) ?? 0) + heldBy(item));
    }
    return counts.get(slot) ?? 0;
  };
}
