// How a client gets back in step with the alarms: it asks for a refresh, and is told when it has to.
import type { MethodCall } from "../../nodes/data_source.ts";
import type { Core } from "../../server/core.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { eventHub } from "../events/event_hub.ts";
import { CONDITION_ID, idFieldOf } from "../events/record.ts";
import type { Condition } from "./condition.ts";
import { isRetained } from "./state.ts";

/** How often a queue that has overflowed is looked at, until it has room again. */
const ROOM_CHECK_MS = 100;

/** Binds ConditionRefresh and ConditionRefresh2. Whoever may subscribe may call them. */
export function bindRefreshMethods(core: Core, conditions: () => Iterable<Condition>): void {
  const { nodes, items, subscriptions } = core;
  const eventItemsOf = (subscriptionId: number, { sessionId }: MethodCall): number[] =>
    items.of(subscriptions.calledBy(sessionId, subscriptionId).slot).filter((item) => items.isEvent(item));
  nodes.bindMethod(Id.ConditionType_ConditionRefresh, {
    inputs: { subscriptionId: "UInt32" },
    call({ subscriptionId }, call): void {
      const all = eventItemsOf(subscriptionId, call);
      if (all.length === 0) throw new StatusError(Status.BadNothingToDo);
      refresh(core, conditions(), all);
    },
  });
  nodes.bindMethod(Id.ConditionType_ConditionRefresh2, {
    inputs: { subscriptionId: "UInt32", itemId: "UInt32" },
    call({ subscriptionId, itemId }, call): void {
      const named = eventItemsOf(subscriptionId, call).filter((item) => items.idOf(item) === itemId);
      if (named.length === 0) throw new StatusError(Status.BadMonitoredItemIdInvalid);
      refresh(core, conditions(), named);
    },
  });
  for (const id of [Id.ConditionType_ConditionRefresh, Id.ConditionType_ConditionRefresh2]) {
    nodes.setAccess(id, { call: "any" });
  }
}

/** Sends a RefreshRequired event to each item whose queue overflowed while it held an alarm, once it has room. */
export function demandRefreshAfterLoss(core: Core): void {
  const { items, loop } = core, { entries, size } = items.queues, hub = core.use(eventHub);
  const holdsAlarm = new Set<number>();
  /** With the id that each had, as its row may be used again. */
  const owed = new Map<number, number>();
  const check = loop.job((): void => {
    for (const [item, id] of [...owed]) {
      const isThere = items.idOf(item) === id && items.isEvent(item);
      if (isThere && entries.length[item] >= size[item]) continue;
      owed.delete(item);
      if (isThere) hub.force(item, hub.create({ type: Id.RefreshRequiredEventType, message: "Alarms were lost" }));
    }
    if (owed.size === 0) check.stop();
  });
  hub.queued.listen((item, event, hasOverflowed) => {
    if (!hasOverflowed && entries.length[item] === 1) holdsAlarm.delete(item);
    if (event.has(CONDITION_ID) || idFieldOf(event, "EventType") === Id.RefreshRequiredEventType) holdsAlarm.add(item);
    if (!hasOverflowed || !holdsAlarm.has(item)) return;
    owed.set(item, items.idOf(item));
    if (!check.pending) check.start(ROOM_CHECK_MS, ROOM_CHECK_MS);
  });
  core.stopped.listen(() => check.stop());
}

/** Sends each item the latest event of every retained alarm that it would have got, between two markers. */
function refresh(core: Core, conditions: Iterable<Condition>, items: number[]): void {
  const hub = core.use(eventHub);
  const start = hub.create({ type: Id.RefreshStartEventType, message: "The refresh of conditions begins" });
  const end = hub.create({ type: Id.RefreshEndEventType, message: "The refresh of conditions has ended" });
  const retained = [...conditions].filter(({ state }) => isRetained(state))
    .map(({ event }) => ({ event, notifiers: hub.notifiersOf(event) }));
  for (const item of items) {
    hub.force(item, start);
    for (const { event, notifiers } of retained) if (notifiers.has(core.items.node[item])) hub.offer(item, event);
    hub.force(item, end);
  }
}
