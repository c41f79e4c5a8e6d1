// The attributes that an AddNodes request asks for.
import { unpack } from "../../codec/structure.ts";
import type { Structure } from "../../codec/type.ts";
import {
  Attribute,
  ATTRIBUTE_RULES,
  type Attributes,
  DATA_TYPE,
  SCALAR,
  SCALAR_OR_LIST,
} from "../../nodes/attributes.ts";
import type { NodeStore } from "../../nodes/store.ts";
import type { ValueCheck, ValueDemand } from "../../nodes/value_check.ts";
import { NONE } from "../../storage/slots.ts";
import type { ExtensionObject, LocalizedText } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  DataTypeAttributes,
  GenericAttributes,
  MethodAttributes,
  NodeClass,
  ObjectAttributes,
  ObjectTypeAttributes,
  ReferenceTypeAttributes,
  VariableAttributes,
  VariableTypeAttributes,
  ViewAttributes,
} from "../../codec/generated/structures.ts";
import { isNullNodeId } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";

const ACCESS_LEVEL_BIT = 0;
/** What a client may fill in after it has added a node. None of these can make the value wrong. */
const FILLED_IN_LATER = [
  Attribute.DisplayName,
  Attribute.Description,
  Attribute.EventNotifier,
  Attribute.AccessLevel,
  Attribute.UserAccessLevel,
  Attribute.DataTypeDefinition,
].map((attribute) => ATTRIBUTE_RULES[attribute]!);

/** The structure that a node of a class is asked for with; undefined if that is no class. */
export function attributesOfClass(nodeClass: number): Structure<unknown> | undefined {
  const structures: Record<number, Structure<unknown>> = {
    [NodeClass.Object]: ObjectAttributes,
    [NodeClass.Variable]: VariableAttributes,
    [NodeClass.Method]: MethodAttributes,
    [NodeClass.ObjectType]: ObjectTypeAttributes,
    [NodeClass.VariableType]: VariableTypeAttributes,
    [NodeClass.ReferenceType]: ReferenceTypeAttributes,
    [NodeClass.DataType]: DataTypeAttributes,
    [NodeClass.View]: ViewAttributes,
  };
  return structures[nodeClass];
}

/** The attributes that are marked as specified. Throws BadNodeAttributesInvalid. */
export function requestedAttributes(nodeClass: number, packed: ExtensionObject | null): Partial<Attributes> {
  const generic = open(GenericAttributes, packed);
  const fields = (generic ?? open(attributesOfClass(nodeClass)!, packed) ?? invalid()) as Record<string, unknown>;
  // Many clients fill in the fields and leave the mask empty.
  const mask = fields.specifiedAttributes as number || -1;
  const attributes: Record<string, unknown> = {};
  for (const rule of ATTRIBUTE_RULES) {
    const bit = rule?.key === "accessLevel" ? ACCESS_LEVEL_BIT : rule?.writeBit;
    if (rule?.key && mask & 1 << bit! && !isEmpty(rule.key, fields[rule.key])) attributes[rule.key] = fields[rule.key];
  }
  for (const { attributeId, value } of generic?.attributeValues ?? []) {
    const rule = ATTRIBUTE_RULES[attributeId];
    if (rule?.writeBit === undefined || !(rule.classes & nodeClass) || rule.key === "browseName") invalid();
    if (attributeId === Attribute.UserAccessLevel) invalid();
    const isList = rule.key === "arrayDimensions";
    if (rule.key !== "value" && (value.type !== rule.type || Array.isArray(value.value) !== isList)) invalid();
    attributes[rule.key ?? "accessLevel"] = rule.key === "value" ? value : value.value;
  }
  // asyncua always asks for a WriteMask of 0, and then writes the access level or the type's definition.
  attributes.writeMask ||= FILLED_IN_LATER.filter(({ classes }) => classes & nodeClass)
    .reduce((bits, { writeBit }) => bits | 1 << writeBit!, 0);
  return attributes;
}

/**
 * Completes the attributes of a variable or a variable type from its type, and checks them against it and each other.
 * Throws BadNodeAttributesInvalid or BadTypeMismatch.
 */
export function withValueAttributes(
  attributes: Partial<Attributes>,
  type: number,
  { store, check }: { store: NodeStore; check: ValueCheck },
): Partial<Attributes> {
  const inherited = type === NONE ? { dataType: Id.BaseDataType, valueRank: SCALAR } : check.demandOf(type);
  const { dataType = inherited.dataType, valueRank = inherited.valueRank, arrayDimensions, value } = attributes;
  const demand: ValueDemand = { dataType, valueRank, arrayDimensions };
  if (store.nodeClass[store.find(dataType)] !== DATA_TYPE || valueRank < SCALAR_OR_LIST) invalid();
  if (arrayDimensions && arrayDimensions.length !== valueRank) invalid();
  const narrows = store.references.isSubtype(store.get(dataType), store.find(inherited.dataType));
  if (!narrows || !narrowsRank(valueRank, inherited.valueRank)) throw new StatusError(Status.BadTypeMismatch);
  return { ...attributes, ...demand, value: value && check.accept(demand, value) };
}

/** Whether every value of one rank is also of another. -2 is any rank, -3 a scalar or a list, and 0 any array. */
function narrowsRank(rank: number, wider: number): boolean {
  return rank === wider || wider === -2 || (wider === -3 && Math.abs(rank) === 1) || (wider === 0 && rank > 0);
}

function isEmpty(key: keyof Attributes, value: unknown): boolean {
  if (value === undefined) return true;
  if (key === "value") return (value as Attributes["value"]).type === "Null";
  if (key === "dataType") return isNullNodeId(value as string);
  return Array.isArray(value) ? value.length === 0 : typeof value === "object" && !(value as LocalizedText).text;
}

function open<T>(type: Structure<T>, packed: ExtensionObject | null): T | undefined {
  try {
    return unpack(type, packed);
  } catch (error) {
    if (error instanceof StatusError) invalid();
    throw error;
  }
}

function invalid(): never {
  throw new StatusError(Status.BadNodeAttributesInvalid);
}
