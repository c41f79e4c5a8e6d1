// The nodes that tell a generic client how to decode a data type.
import { partIdOf, type Subtype } from "../../codec/custom.ts";
import { pack } from "../../codec/structure.ts";
import type { ArrayType, Enumeration, Field, Structure, Type } from "../../codec/type.ts";
import type { Definition } from "../../codec/type_resolver.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { EnumValueType, NodeClass, type StructureField, StructureType } from "../../codec/generated/structures.ts";
import { parseNodeId } from "../../types/node_id.ts";
import { Model } from "./model.ts";

/** The nodes of a data type and of all the types in it, without those for which `has` is true. */
export function dataTypeNodes(root: Type, has: (type: Type) => boolean): Model {
  const model = new Model();
  const met = new Set<Type>();
  const add = (type: Type): void => {
    if (type.kind === "array" || type.kind === "matrix") return add((type as ArrayType).element);
    if (type.kind === "builtin" || met.has(type) || has(type)) return;
    met.add(type);
    if (type.kind === "enumeration") return addEnumeration(model, type as Enumeration);
    // What a type builds on comes first: node-opcua gets a subtype wrong when it meets it before its supertype.
    const structure = type as Structure & Subtype;
    if (structure.supertype) add(structure.supertype);
    for (const field of structure.fields) add(field.type);
    addStructure(model, structure);
  };
  add(root);
  return model;
}

/** Adds the object that stands for a structure's binary encoding. */
export function addEncoding(model: Model, dataTypeId: NodeId, nodeId: NodeId): void {
  model.add({ nodeId, nodeClass: NodeClass.Object, browseName: { namespace: 0, name: "Default Binary" } });
  model.link({ source: dataTypeId, type: Id.HasEncoding, target: nodeId });
  model.link({ source: nodeId, type: Id.HasTypeDefinition, target: Id.DataTypeEncodingType });
}

function addDataType(model: Model, { name, dataTypeId }: Type, supertypeId: NodeId, definition: Definition): void {
  const other = model.node(dataTypeId)?.browseName.name;
  if (other && other !== name) throw new TypeError(`${name} and ${other} have the same id, ${dataTypeId}`);
  const browseName = { namespace: parseNodeId(dataTypeId).namespace, name };
  model.add({ nodeId: dataTypeId, nodeClass: NodeClass.DataType, browseName, definition });
  model.link({ source: supertypeId, type: Id.HasSubtype, target: dataTypeId });
}

function addStructure(model: Model, type: Structure & Subtype): void {
  const baseDataType = type.supertype?.dataTypeId ?? (type.isUnion ? Id.Union : Id.Structure);
  const kind = type.isUnion
    ? "Union"
    : type.fields.some((f) => f.optional)
    ? "StructureWithOptionalFields"
    : "Structure";
  addDataType(model, type, baseDataType, {
    defaultEncodingId: type.binaryEncodingId,
    baseDataType,
    structureType: StructureType[kind],
    fields: type.fields.map(structureField),
  });
  addEncoding(model, type.dataTypeId, type.binaryEncodingId);
}

function structureField({ name, type, optional = false }: Field): StructureField {
  const valueRank = type.kind === "array" ? 1 : type.kind === "matrix" ? 2 : -1;
  const dataType = type.dataTypeId;
  return { name, description: {}, dataType, valueRank, arrayDimensions: [], maxStringLength: 0, isOptional: optional };
}

function addEnumeration(model: Model, type: Enumeration): void {
  const fields = Object.entries(type.members).map(([name, value]) => {
    return { name, value: BigInt(value), displayName: { text: name }, description: {} };
  });
  addDataType(model, type, Id.Enumeration, { fields });
  // A standard enumeration's property has an id of its own, which only its node pack knows.
  if (parseNodeId(type.dataTypeId).namespace === 0) return;
  const nodeId = partIdOf(type.dataTypeId, "EnumValues");
  model.add({
    nodeId,
    nodeClass: NodeClass.Variable,
    browseName: { namespace: 0, name: "EnumValues" },
    dataType: Id.EnumValueType,
    valueRank: 1,
    arrayDimensions: [fields.length],
    value: { type: "ExtensionObject", value: fields.map((field) => pack(EnumValueType, field)) },
  });
  model.link({ source: type.dataTypeId, type: Id.HasProperty, target: nodeId });
  model.link({ source: nodeId, type: Id.HasTypeDefinition, target: Id.PropertyType });
}
