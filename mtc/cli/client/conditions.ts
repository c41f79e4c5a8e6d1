// A server's alarms as any client can get them: by ConditionRefresh (Part 9, 5.5.7).
import type { Client } from "../../../opcua/client/client.ts";
import type { EventFields } from "../../../opcua/client/event_filter.ts";
import { hasStatus } from "../../../opcua/client/pending.ts";
import type { Subscription } from "../../../opcua/client/subscription_api.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { EVENT_FIELDS } from "./events.ts";

/** The most conditions that are taken from one server. */
const MAX_CONDITIONS = 50_000;
const PUBLISH_MS = 20;
const FIELDS = [...EVENT_FIELDS, "ConditionId", "BranchId", "EventId", "Retain", "ActiveState/TransitionTime"];

/** What a server with no events, or no conditions, answers to a subscription or a refresh. */
const UNSUPPORTED = [
  Status.BadAttributeIdInvalid,
  Status.BadFilterNotAllowed,
  Status.BadMethodInvalid,
  Status.BadMonitoredItemFilterUnsupported,
  Status.BadNodeIdInvalid,
  Status.BadNodeIdUnknown,
  Status.BadNotExecutable,
  Status.BadNothingToDo,
  Status.BadNotImplemented,
  Status.BadNotReadable,
  Status.BadNotSupported,
  Status.BadServiceUnsupported,
];

/** Asks for the latest event of every retained condition. Returns false if the server has no conditions. */
export async function refreshConditions(client: Client, { id }: Subscription): Promise<boolean> {
  try {
    await client.call(Id.ConditionType, Id.ConditionType_ConditionRefresh, [{ type: "UInt32", value: id }]);
    return true;
  } catch (error) {
    if (hasStatus(error, Status.BadRefreshInProgress)) return true;
    if (hasStatus(error, ...UNSUPPORTED)) return false;
    throw error;
  }
}

/** The latest event of each retained condition and branch, or undefined if the server has no conditions. */
export async function readConditions(client: Client, timeoutMs: number): Promise<EventFields[] | undefined> {
  const latest = new Map<string, EventFields>();
  const ended = Promise.withResolvers<StatusError | undefined>();
  const onEvent = (event: EventFields): void => {
    if (event.EventType === Id.RefreshEndEventType) return ended.resolve(undefined);
    if (event.EventType === Id.EventQueueOverflowEventType || latest.size >= MAX_CONDITIONS) {
      return ended.resolve(new StatusError(Status.BadDataLost, "The server has more alarms than can be listed"));
    }
    if (typeof event.ConditionId !== "string" || typeof event.Retain !== "boolean") return;
    const key = `${event.ConditionId} ${event.BranchId}`;
    if (event.Retain) latest.set(key, event);
    else latest.delete(key);
  };
  await using subscription = await client.subscribe({ intervalMs: PUBLISH_MS });
  try {
    await subscription.monitorEvents(Id.Server, onEvent, { select: FIELDS, queueSize: MAX_CONDITIONS });
  } catch (error) {
    if (hasStatus(error, ...UNSUPPORTED)) return undefined;
    throw error;
  }
  if (!await refreshConditions(client, subscription)) return undefined;
  const late = new StatusError(Status.BadTimeout, "The server did not finish its list of alarms");
  const timer = setTimeout(() => ended.resolve(late), timeoutMs);
  const error = await ended.promise;
  clearTimeout(timer);
  if (error) throw error;
  return [...latest.values()];
}

/** Acknowledges the state that `event` reported. With no comment, an earlier one stays (Part 9, 5.7.3). */
export async function acknowledge(client: Client, event: EventFields, comment: string | undefined): Promise<void> {
  await client.call(event.ConditionId as NodeId, Id.AcknowledgeableConditionType_Acknowledge, [
    { type: "ByteString", value: event.EventId },
    { type: "LocalizedText", value: comment ? { text: comment } : {} },
  ]);
}
