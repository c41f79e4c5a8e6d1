import { Attribute, OBJECT_TYPE } from "../../../nodes/attributes.ts";
import { findChild, targetsOf } from "../../../nodes/navigate.ts";
import type { NodeStore } from "../../../nodes/store.ts";
import { NONE } from "../../../storage/slots.ts";
import { type NodeId, NULL_VARIANT, type QualifiedName, type Variant } from "../../../types/builtin.ts";
import * as Id from "../../../types/generated/ids.ts";
import * as Status from "../../../types/generated/status.ts";
import type { SimpleAttributeOperand } from "../../../codec/generated/structures.ts";
import { type IndexRange, parseIndexRange, readRange } from "../../../types/index_range.ts";
import { isNullNodeId } from "../../../types/node_id.ts";
import { StatusError } from "../../../types/status.ts";
import { CONDITION_ID, type EventRecord, fieldOf, idFieldOf } from "../record.ts";

/** Gets one value from an event. */
export type FieldReader = (event: EventRecord) => Variant;

/** Whether an event is of a type or of one of its subtypes. */
export function isOfType(store: NodeStore, event: EventRecord, type: NodeId): boolean {
  return store.references.isSubtype(store.find(idFieldOf(event, "EventType")), store.find(type));
}

/** Throws unless a node is an event type. */
export function checkEventType(store: NodeStore, id: NodeId): number {
  const type = store.get(id);
  if (store.nodeClass[type] === OBJECT_TYPE && store.references.isSubtype(type, store.get(Id.BaseEventType))) {
    return type;
  }
  throw new StatusError(Status.BadTypeDefinitionInvalid, `${id} is not an event type`);
}

/** Compiles a select clause, or an operand of that form. Throws the status for it when it is wrong. */
export function compileField(store: NodeStore, operand: SimpleAttributeOperand): FieldReader {
  const { browsePath, attributeId, indexRange } = operand;
  const typeId = isNullNodeId(operand.typeDefinitionId) ? Id.BaseEventType : operand.typeDefinitionId;
  const type = checkEventType(store, typeId);
  if (!(attributeId >= Attribute.NodeId && attributeId <= Attribute.AccessLevelEx)) {
    throw new StatusError(Status.BadAttributeIdInvalid);
  }
  if (browsePath.some(({ name }) => !name)) throw new StatusError(Status.BadBrowseNameInvalid);
  const range = indexRange ? parseIndexRange(indexRange) : undefined;
  // Under BaseEventType a path is looked for in each event, whatever its type.
  const isForAll = typeId === Id.BaseEventType;
  if (!isForAll && !isDeclared(store, type, browsePath)) throw new StatusError(Status.BadNodeIdUnknown);

  const isConditionId = browsePath.length === 0 && attributeId === Attribute.NodeId;
  if (!isConditionId && (attributeId !== Attribute.Value || browsePath.length === 0)) return () => NULL_VARIANT;
  const path = isConditionId ? CONDITION_ID : browsePath.map(({ name }) => name).join("/");
  return (event) => isForAll || isOfType(store, event, typeId) ? within(fieldOf(event, path), range) : NULL_VARIANT;
}

/** Whether a type, or one above or below it, declares the start of a path. Deeper steps may come from other types. */
function isDeclared(store: NodeStore, type: number, path: QualifiedName[]): boolean {
  const family = new Set([type]);
  for (const member of family) for (const subtype of targetsOf(store, member, Id.HasSubtype)) family.add(subtype);
  return path.length === 0 ||
    [...store.references.lineage(type), ...family].some((member) => findChild(store, member, path[0]) !== NONE);
}

function within(value: Variant, range: IndexRange | undefined): Variant {
  try {
    return range ? readRange(value, range) : value;
  } catch (error) {
    if (error instanceof StatusError) return NULL_VARIANT;
    throw error;
  }
}
