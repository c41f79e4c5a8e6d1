import type { NodeStore } from "../../nodes/store.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";

/** What Part 9 has on record of a call that acts on an alarm. */
export interface AlarmAction {
  readonly name: string;
  readonly auditType: NodeId;
  /** The fields of that type that hold the call's inputs, in their order. */
  readonly inputFields: readonly string[];
}

const REMARK = ["ConditionEventId", "Comment"];
const ACTIONS: readonly AlarmAction[] = [
  { name: "Acknowledge", auditType: Id.AuditConditionAcknowledgeEventType, inputFields: REMARK },
  { name: "AddComment", auditType: Id.AuditConditionCommentEventType, inputFields: REMARK },
  { name: "Enable", auditType: Id.AuditConditionEnableEventType, inputFields: [] },
  { name: "Disable", auditType: Id.AuditConditionEnableEventType, inputFields: [] },
  { name: "TimedShelve", auditType: Id.AuditConditionShelvingEventType, inputFields: ["ShelvingTime"] },
  { name: "OneShotShelve", auditType: Id.AuditConditionShelvingEventType, inputFields: [] },
  { name: "Unshelve", auditType: Id.AuditConditionShelvingEventType, inputFields: [] },
];

/** The action that a method stands for, if its object is a condition or the shelving state of one. */
export function alarmActionOf(store: NodeStore, objectId: NodeId, methodId: NodeId): AlarmAction | undefined {
  const { namespace, name } = store.browseNameOf(store.get(methodId));
  const action = namespace === 0 ? ACTIONS.find((action) => action.name === name) : undefined;
  if (!action) return undefined;
  const { references } = store, type = references.typeDefinition[store.get(objectId)];
  const isOnAlarm = references.lineage(type).map((each) => store.idOf(each))
    .some((id) => id === Id.ConditionType || id === Id.ShelvedStateMachineType);
  return isOnAlarm ? action : undefined;
}
