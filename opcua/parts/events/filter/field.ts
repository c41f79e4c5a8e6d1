import { Attribute, OBJECT_TYPE } from "../../../nodes/attributes.ts";
import { targetsOf } from "../../../nodes/navigate.ts";
import type { NodeStore } from "../../../nodes/store.ts";
import { type NodeId, NULL_VARIANT, type QualifiedName, type Variant } from "../../../types/builtin.ts";
import * as Id from "../../../types/generated/ids.ts";
import * as Status from "../../../types/generated/status.ts";
import type { SimpleAttributeOperand } from "../../../codec/generated/structures.ts";
import { type IndexRange, parseIndexRange, readRange } from "../../../types/index_range.ts";
import { isNullNodeId } from "../../../types/node_id.ts";
import { StatusError } from "../../../types/status.ts";
import { CONDITION_ID, type EventRecord, fieldOf, idFieldOf } from "../record.ts";

/** The work of getting a field, and of cutting a range out of one, which may throw. */
const FIELD_UNITS = 1 / 8, RANGE_UNITS = 8;

/** A compiled select clause, or an operand of that form. */
export interface Field {
  /** Undefined for one that is always null. */
  readonly path: string | undefined;
  /** Undefined if it is looked for in each event, whatever its type. */
  readonly typeId: NodeId | undefined;
  readonly range: IndexRange | undefined;
}

export const NULL_FIELD: Field = { path: undefined, typeId: undefined, range: undefined };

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

/** Compiles the fields of one filter. */
export class FieldCompiler {
  readonly #store: NodeStore;
  /** The names that each type declares, with the types above and below it. */
  readonly #declared: Map<number, Set<string>> = new Map();

  constructor(store: NodeStore) {
    this.#store = store;
  }

  /** Throws the status for a clause that is wrong. */
  compile(operand: SimpleAttributeOperand): Field {
    const { browsePath, attributeId, indexRange } = operand;
    const typeId = isNullNodeId(operand.typeDefinitionId) ? Id.BaseEventType : operand.typeDefinitionId;
    const type = checkEventType(this.#store, typeId);
    if (!(attributeId >= Attribute.NodeId && attributeId <= Attribute.AccessLevelEx)) {
      throw new StatusError(Status.BadAttributeIdInvalid);
    }
    if (browsePath.some(({ name }) => !name)) throw new StatusError(Status.BadBrowseNameInvalid);
    const range = indexRange ? parseIndexRange(indexRange) : undefined;
    const isForAll = typeId === Id.BaseEventType;
    // Only the first step is checked, as deeper ones may come from other types.
    if (!isForAll && browsePath.length > 0 && !this.#namesOf(type).has(keyOf(browsePath[0]))) {
      throw new StatusError(Status.BadNodeIdUnknown);
    }
    const isConditionId = browsePath.length === 0 && attributeId === Attribute.NodeId;
    if (!isConditionId && (attributeId !== Attribute.Value || browsePath.length === 0)) return NULL_FIELD;
    const path = isConditionId ? CONDITION_ID : browsePath.map(({ name }) => name).join("/");
    return { path, typeId: isForAll ? undefined : typeId, range };
  }

  #namesOf(type: number): Set<string> {
    const store = this.#store, known = this.#declared.get(type);
    if (known) return known;
    const family = new Set([type]);
    for (const member of family) for (const subtype of targetsOf(store, member, Id.HasSubtype)) family.add(subtype);
    const children = [...store.references.lineage(type), ...family].flatMap((member) => targetsOf(store, member));
    const names = new Set(children.map((child) => keyOf(store.browseNameOf(child))));
    store.loop.budget.total += family.size + children.length;
    this.#declared.set(type, names);
    return names;
  }
}

/** About the memory that a field takes. */
export function bytesOfField({ path = "", typeId = "", range = [] }: Field): number {
  return 80 + 2 * (path.length + typeId.length) + 80 * range.length;
}

/** The work of `readField`, if the value is small. */
export function unitsOfField({ typeId, range }: Field): number {
  return FIELD_UNITS * (typeId === undefined ? 1 : 4) + (range ? RANGE_UNITS : 0);
}

/** Gets one value from an event. */
export function readField(store: NodeStore, { path, typeId, range }: Field, event: EventRecord): Variant {
  if (path === undefined || (typeId !== undefined && !isOfType(store, event, typeId))) return NULL_VARIANT;
  const value = fieldOf(event, path);
  if (!range || value.value === null) return range ? NULL_VARIANT : value;
  try {
    return readRange(value, range);
  } catch (error) {
    if (error instanceof StatusError) return NULL_VARIANT;
    throw error;
  }
}

function keyOf({ namespace, name }: QualifiedName): string {
  return `${namespace}:${name}`;
}
