// How a client gets back in step with the alarms: it asks for a refresh, and is told when it has to.
import type { MethodCall } from "../../nodes/data_source.ts";
import type { PartHost } from "../../server/host.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Receivers, RoutedEvent } from "../events/delivery.ts";
import { eventHub } from "../events/event_hub.ts";
import { CONDITION_ID, idFieldOf } from "../events/record.ts";
import type { Condition } from "./condition.ts";
import { isRetained } from "./state.ts";

/** How often a queue that has overflowed is looked at, until it has room again. */
const ROOM_CHECK_MS = 100;
/** About what the two events around a refresh take. */
const MARKER_BYTES = 2000;

/** Binds ConditionRefresh and ConditionRefresh2. Whoever may subscribe may call them. */
export function bindRefreshMethods(host: PartHost, conditions: () => Iterable<Condition>): void {
  const { nodes, items, subscriptions } = host, { delivery } = host.use(eventHub);
  const receiversOf = (subscriptionId: number, { sessionId }: MethodCall): Receivers | undefined =>
    delivery.receivers.get(subscriptions.calledBy(sessionId, subscriptionId).slot);
  nodes.bindMethod(Id.ConditionType_ConditionRefresh, {
    inputs: { subscriptionId: "UInt32" },
    call({ subscriptionId }, call): void {
      const all = receiversOf(subscriptionId, call);
      if (!all) throw new StatusError(Status.BadNothingToDo);
      refresh(host, conditions(), all);
    },
  });
  nodes.bindMethod(Id.ConditionType_ConditionRefresh2, {
    inputs: { subscriptionId: "UInt32", itemId: "UInt32" },
    call({ subscriptionId, itemId }, call): void {
      if (!receiversOf(subscriptionId, call)?.ids.includes(itemId)) {
        throw new StatusError(Status.BadMonitoredItemIdInvalid);
      }
      refresh(host, conditions(), delivery.receiversOf([itemId % items.slots.rows]));
    },
  });
  for (const id of [Id.ConditionType_ConditionRefresh, Id.ConditionType_ConditionRefresh2]) {
    nodes.setAccess(id, { call: "any" });
  }
}

/** Sends a RefreshRequired event to each item that may have lost an alarm, once its queue has room. */
export function demandRefreshAfterLoss(host: PartHost): void {
  const { items, loop } = host, { entries, size } = items.queues, hub = host.use(eventHub), { delivery } = hub;
  const holdsAlarm = new Set<number>();
  /** The id of each item is noted too, because its row may be reused meanwhile. */
  const owed = new Map<number, number>();
  const check = loop.job((): void => {
    for (const [item, id] of owed) if (items.idOf(item) !== id || !items.isEvent(item)) owed.delete(item);
    const due = [...owed.keys().filter((item) => entries.length[item] < size[item])];
    loop.budget.total += owed.size / 8;
    for (const item of due) owed.delete(item);
    if (owed.size === 0) check.stop();
    if (due.length === 0) return;
    const event = hub.create({ type: Id.RefreshRequiredEventType, message: "Alarms were lost" });
    delivery.send(
      { event },
      Map.groupBy(due, (item) => items.owner[item]).values().map((own) => delivery.receiversOf(own)),
    );
  });
  const onLoss = (item: number, unseen: boolean): void => {
    if (!unseen && !holdsAlarm.has(item)) return;
    owed.set(item, items.idOf(item));
    if (!check.pending) check.start(ROOM_CHECK_MS, ROOM_CHECK_MS);
  };
  items.eventsLost.listen(onLoss);
  delivery.queued.listen((item, event, hasOverflowed) => {
    if (!hasOverflowed && entries.length[item] === 1) holdsAlarm.delete(item);
    if (event.has(CONDITION_ID) || idFieldOf(event, "EventType") === Id.RefreshRequiredEventType) holdsAlarm.add(item);
    if (hasOverflowed) onLoss(item, false);
  });
  host.stopped.listen(() => check.stop());
}

/** Sends each item the latest event of every retained alarm that it would have got, between two markers. */
function refresh(host: PartHost, conditions: Iterable<Condition>, to: Receivers): void {
  const hub = host.use(eventHub), all = [...conditions];
  const retained = all.filter(({ state }) => isRetained(state)).map(({ latestEvent }) => latestEvent);
  function* events(): Generator<RoutedEvent> {
    yield { event: hub.create({ type: Id.RefreshStartEventType, message: "The refresh of conditions begins" }) };
    for (const event of retained) yield hub.route(event());
    yield { event: hub.create({ type: Id.RefreshEndEventType, message: "The refresh of conditions has ended" }) };
  }
  host.loop.budget.total += all.length / 8;
  hub.delivery.sendAll(events(), { count: 2 + retained.length, bytes: MARKER_BYTES + 8 * retained.length }, [to]);
}
