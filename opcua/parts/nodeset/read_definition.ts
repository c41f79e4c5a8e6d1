// From a <Definition>, which lists a data type's own fields, to its DataTypeDefinition, which has the inherited too.
import { type Definition, isStructureDefinition } from "../../codec/type_resolver.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { type EnumField, type StructureField, StructureType } from "../../codec/generated/structures.ts";
import { NULL_NODE_ID } from "../../types/node_id.ts";
import { NodeSetError, quote } from "./error.ts";
import { parseDimensions, parseInteger } from "./literals.ts";
import { encodingOf, lineageOf, type NodeSource } from "./model.ts";
import { required, type Scope } from "./nodeset_file.ts";
import { readFlag, readTexts } from "./read_node.ts";
import { child, children, type Element } from "../../codec/xml.ts";

const { Structure, StructureWithOptionalFields, Union, StructureWithSubtypedValues, UnionWithSubtypedValues } =
  StructureType;

/** Reads the definition of a <UADataType>. That of its supertype must be in `nodes` already. */
export function readDefinition(
  node: Element,
  dataTypeId: NodeId,
  { scope, nodes }: { scope: Scope; nodes: NodeSource },
): Definition | undefined {
  const element = child(node, "Definition");
  const fields = children(element, "Field");
  const lineage = lineageOf(nodes, dataTypeId);
  const isOptionSet = lineage.includes(Id.OptionSet, 1);
  if (isOptionSet || !lineage.includes(Id.Structure, 1)) {
    const isEnumerated = isOptionSet || lineage.includes(Id.Enumeration) || lineage.includes(Id.UInteger);
    return isEnumerated && fields.length > 0 ? { fields: fields.map(readEnumField) } : undefined;
  }

  const base = nodes.node(lineage[1])?.definition;
  const inherited = base && isStructureDefinition(base) ? base : undefined;
  if (!element && !inherited?.fields.length) return undefined;
  const own = fields.map((field) => readStructureField(field, scope));
  const baseFields = inherited?.fields ?? [];
  // Files from before version 1.04 may repeat the inherited fields.
  const repeats = baseFields.every((field, index) => own[index]?.name === field.name);
  const baseType = inherited?.structureType ?? Structure;
  const isUnion = lineage.includes(Id.Union, 1) || (element !== undefined && readFlag(element, "IsUnion"));
  const subtyped = baseType >= StructureWithSubtypedValues || fields.some((field) => readFlag(field, "AllowSubTypes"));
  const optional = baseType === StructureWithOptionalFields || fields.some((field) => readFlag(field, "IsOptional"));
  if (subtyped && optional && !isUnion) {
    throw new NodeSetError(node, `${quote(required(node, "BrowseName"))} has both optional and AllowSubTypes fields`);
  }
  return {
    defaultEncodingId: encodingOf(nodes, dataTypeId) ?? NULL_NODE_ID,
    baseDataType: lineage[1],
    structureType: isUnion
      ? (subtyped ? UnionWithSubtypedValues : Union)
      : subtyped
      ? StructureWithSubtypedValues
      : optional
      ? StructureWithOptionalFields
      : Structure,
    fields: repeats ? own : [...baseFields, ...own],
  };
}

function readEnumField(field: Element, index: number): EnumField {
  const name = required(field, "Name");
  return {
    name,
    value: BigInt(parseInteger(field, field.attributes.Value ?? String(index), "Int32")),
    displayName: readTexts(field, "DisplayName")[0] ?? { text: name },
    description: readTexts(field, "Description")[0] ?? {},
  };
}

function readStructureField(field: Element, scope: Scope): StructureField {
  const { DataType = Id.BaseDataType, ValueRank = "-1", ArrayDimensions = "", MaxStringLength = "0" } =
    field.attributes;
  return {
    name: required(field, "Name"),
    description: readTexts(field, "Description")[0] ?? {},
    dataType: scope.nodeId(field, DataType),
    valueRank: parseInteger(field, ValueRank, "Int32"),
    arrayDimensions: parseDimensions(field, ArrayDimensions),
    maxStringLength: parseInteger(field, MaxStringLength, "UInt32"),
    isOptional: readFlag(field, "IsOptional") || readFlag(field, "AllowSubTypes"),
  };
}
