import type { MethodCall } from "../../nodes/data_source.ts";
import type { PartHost } from "../../server/host.ts";
import type { LocalizedText, NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Condition, Remark } from "./condition.ts";

/** The conditions by the ids that a client may call their methods on: their own, and their ShelvingState's. */
export type ConditionsById = ReadonlyMap<NodeId, Condition>;

/** Puts the methods that act on an alarm on their types, where they serve every alarm. */
export function bindConditionMethods(host: PartHost, conditions: ConditionsById): void {
  const { nodes } = host;
  const of = ({ objectId }: MethodCall): Condition => {
    const condition = conditions.get(objectId);
    if (!condition) throw new StatusError(Status.BadNodeIdInvalid, `${objectId} is not an alarm`);
    return condition;
  };
  // With neither text nor locale there is no comment; a locale alone clears the last one.
  const remark = ({ text, locale }: LocalizedText, { user }: MethodCall): Remark => ({
    comment: text || (locale ? "" : undefined),
    user: user.name ?? "",
  });
  const inputs = { eventId: "ByteString", comment: "LocalizedText" } as const;

  nodes.bindMethod(Id.AcknowledgeableConditionType_Acknowledge, {
    inputs,
    call: ({ eventId, comment }, call) => of(call).acknowledge(eventId, remark(comment, call)),
  });
  nodes.bindMethod(Id.ConditionType_AddComment, {
    inputs,
    call: ({ eventId, comment }, call) => of(call).addComment(eventId, remark(comment, call)),
  });
  nodes.bindMethod(Id.ConditionType_Enable, { call: (_, call) => of(call).setEnabled(true) });
  nodes.bindMethod(Id.ConditionType_Disable, { call: (_, call) => of(call).setEnabled(false) });
  nodes.bindMethod(Id.ShelvedStateMachineType_Unshelve, { call: (_, call) => of(call).shelve("Unshelved") });
  nodes.bindMethod(Id.ShelvedStateMachineType_OneShotShelve, { call: (_, call) => of(call).shelve("OneShotShelved") });
  nodes.bindMethod(Id.ShelvedStateMachineType_TimedShelve, {
    inputs: { forMs: "Double" },
    call: ({ forMs }, call) => of(call).shelve("TimedShelved", forMs),
  });
  // Disabling silences an alarm for everyone and for good, which is more than an operator's shelving.
  for (const id of [Id.ConditionType_Enable, Id.ConditionType_Disable]) nodes.setAccess(id, { call: [] });
}
