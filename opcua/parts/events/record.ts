import { type NodeId, NULL_VARIANT, type Variant } from "../../types/builtin.ts";
import { NULL_NODE_ID } from "../../types/node_id.ts";

/**
 * An event: its fields by their browse paths, such as `Severity` or `ActiveState/Id`. The paths hold names without
 * namespaces, so a stored event still reads the same when namespaces are numbered anew.
 */
export type EventRecord = ReadonlyMap<string, Variant>;

/** The path of the ConditionId, which is the event's own node. */
export const CONDITION_ID = "";

/** A field of an event; the null Variant if it lacks it. */
export function fieldOf(event: EventRecord, path: string): Variant {
  return event.get(path) ?? NULL_VARIANT;
}

/** A field that is a NodeId, such as EventType or SourceNode; the null id if it is anything else. */
export function idFieldOf(event: EventRecord, path: string): NodeId {
  const { type, value } = fieldOf(event, path);
  return type === "NodeId" && typeof value === "string" ? value : NULL_NODE_ID;
}
