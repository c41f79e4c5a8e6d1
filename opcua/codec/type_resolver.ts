// Builds codec types from what a server or a model says about its data types.
import { BUILTIN_NAMES, type BuiltinName, type ExtensionObject as Packed, type NodeId } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { EnumDefinition, StructureDefinition, type StructureField, StructureType } from "./generated/structures.ts";
import { NULL_NODE_ID } from "../types/node_id.ts";
import { StatusError } from "../types/status.ts";
import { arrayOf, matrixOf } from "./arrays.ts";
import { builtinNamed, ExtensionObject, Variant } from "./composites.ts";
import { MAX_DEPTH } from "./reader.ts";
import { Int32 } from "./scalars.ts";
import { defineEnumeration, defineStructure, keyOf, pack, unpack } from "./structure.ts";
import type { Field, Structure, Type } from "./type.ts";

/** The value of a DataTypeDefinition attribute. */
export type Definition = StructureDefinition | EnumDefinition;

/** What is known of a DataType node. */
export interface DataTypeDescription {
  readonly name: string;
  /** May be left out for a structure, whose definition names it. */
  readonly supertypeId?: NodeId;
  readonly isAbstract?: boolean;
  readonly definition?: Definition;
  /** Needed only for a subtype of OptionSet, whose definition lists bits and names no encoding. */
  readonly binaryEncodingId?: NodeId;
}

/** A mask of optional fields has 32 bits. */
const MAX_OPTIONAL_FIELDS = 32;
const MAX_SUPERTYPES = 64;
const MAX_FIELDS = 65_536;

/** Whether a definition is of a structure or a union, and not of an enumeration or an option set. */
export function isStructureDefinition(definition: Definition): definition is StructureDefinition {
  return "structureType" in definition;
}

/** A definition as the attribute holds it. */
export function packDefinition(definition: Definition): Packed {
  return isStructureDefinition(definition) ? pack(StructureDefinition, definition) : pack(EnumDefinition, definition);
}

/** The definition that the attribute holds, if it is one. */
export function unpackDefinition(packed: Packed | null | undefined): Definition | undefined {
  return unpack(StructureDefinition, packed) ?? unpack(EnumDefinition, packed);
}

/** The type for a data type that every peer knows: the built-in ones, the abstract numbers, Enumeration, Decimal. */
export function rootType(dataTypeId: NodeId): Type | undefined {
  const number = /^i=\d+$/.test(dataTypeId) ? Number(dataTypeId.slice(2)) : 0;
  if (number >= 1 && number <= 25) return builtinNamed(BUILTIN_NAMES[number] as BuiltinName);
  if (number >= 26 && number <= 28) return Variant;
  return number === 29 ? Int32 : number === 50 ? ExtensionObject : undefined;
}

/** Makes each type once. `describe` is asked about every data type met on the way that is not a `rootType`. */
export class TypeResolver {
  readonly #describe: (dataTypeId: NodeId) => DataTypeDescription | undefined;
  readonly #types: Map<NodeId, Type> = new Map();
  readonly #abstract: Set<Type> = new Set();

  constructor(describe: (dataTypeId: NodeId) => DataTypeDescription | undefined) {
    this.#describe = describe;
  }

  /**
   * How a field of that data type is encoded. An abstract structure, or one with no definition, is an ExtensionObject.
   * Throws BadDataTypeIdUnknown; for the type of a field, when the structure's fields are first used.
   */
  typeOf(dataTypeId: NodeId): Type {
    const type = this.#resolve(dataTypeId, 0);
    return this.#abstract.has(type) ? ExtensionObject : type;
  }

  #resolve(dataTypeId: NodeId, depth: number): Type {
    const known = rootType(dataTypeId) ?? this.#types.get(dataTypeId);
    if (known) return known;
    if (depth > MAX_SUPERTYPES) unknown(`The data type ${dataTypeId} is its own supertype, or has too many`);
    const description = this.#describe(dataTypeId) ?? unknown(`The data type ${dataTypeId} is unknown`);
    const type = this.#make(dataTypeId, description, depth);
    this.#types.set(dataTypeId, type);
    if (description.isAbstract && type.kind === "structure") this.#abstract.add(type);
    return type;
  }

  #make(dataTypeId: NodeId, description: DataTypeDescription, depth: number): Type {
    const { name, definition, supertypeId, binaryEncodingId } = description;
    if (definition && isStructureDefinition(definition)) {
      return defineStructure({
        name,
        dataTypeId,
        binaryEncodingId: definition.defaultEncodingId,
        isUnion: [StructureType.Union, StructureType.UnionWithSubtypedValues].includes(definition.structureType),
        fields: (): Field[] => this.#fieldsOf(name, definition),
      });
    }
    const base = this.#resolve(supertypeId ?? unknown(`The data type ${name} has no supertype`), depth + 1);
    if (base.kind === "structure") {
      // With no definition it may have fields of its own, which nobody can know.
      if (!definition && supertypeId !== Id.OptionSet) return ExtensionObject;
      const fields = (): readonly Field[] => (base as Structure).fields;
      const { isUnion } = base as Structure;
      return defineStructure({ name, dataTypeId, binaryEncodingId: binaryEncodingId ?? NULL_NODE_ID, isUnion, fields });
    }
    if (!definition || (supertypeId !== "i=29" && base.kind !== "enumeration")) return base;
    const members = definition.fields.map((field): [string, number] => [field.name ?? "", Number(field.value)]);
    return defineEnumeration(name, dataTypeId, Object.fromEntries(members));
  }

  #fieldsOf(structureName: string, { fields, structureType }: StructureDefinition): Field[] {
    // `isOptional` means "may hold a subtype" in two kinds of structure, and nothing in another two.
    const subtyped = structureType >= StructureType.StructureWithSubtypedValues;
    const hasMask = structureType === StructureType.StructureWithOptionalFields;
    if (hasMask && fields.filter((field) => field.isOptional).length > MAX_OPTIONAL_FIELDS) {
      unknown(`${structureName} has more than ${MAX_OPTIONAL_FIELDS} optional fields`);
    }
    const keys = uniqueKeys(fields.map((field) => field.name ?? ""));
    return fields.map((field, index): Field => ({
      name: field.name ?? "",
      key: keys[index],
      type: this.#fieldType(field, subtyped && field.isOptional),
      optional: hasMask && field.isOptional,
    }));
  }

  #fieldType({ dataType, valueRank }: StructureField, subtyped: boolean): Type {
    let type = this.typeOf(dataType);
    if (subtyped) type = type.kind === "structure" || type === ExtensionObject ? ExtensionObject : Variant;
    return valueRank > 1 ? matrixOf(type) : valueRank >= 0 ? arrayOf(type) : type;
  }
}

/**
 * Resolves the fields of a structure and of those in it, so that a flaw shows now and not at its first use.
 * Returns how many values its default has. Throws BadDataTypeIdUnknown, also when they are endless or too many.
 */
export function checkStructure(type: Type, outer: readonly Type[] = [], sizes: Map<Type, number> = new Map()): number {
  if (type.kind !== "structure") return 1;
  if (outer.includes(type)) unknown(`The structure ${JSON.stringify(type.name)} contains itself`);
  if (outer.length > MAX_DEPTH) unknown(`Structures are nested more than ${MAX_DEPTH} deep`);
  if (sizes.has(type)) return sizes.get(type)!;
  const { fields, isUnion } = type as Structure;
  const mandatory = isUnion ? [] : fields.filter((field) => !field.optional);
  const size = mandatory.reduce((sum, field) => sum + checkStructure(field.type, [...outer, type], sizes), 1);
  if (size > MAX_FIELDS) {
    unknown(`The structure ${JSON.stringify(type.name)} has more than ${MAX_FIELDS} fields in all`);
  }
  sizes.set(type, size);
  return size;
}

/** The keys of fields. One that would repeat another, or that objects have already, gains underscores, and after eight its index. */
export function uniqueKeys(fieldNames: readonly string[]): string[] {
  const keys = new Set<string>();
  for (const [index, name] of fieldNames.entries()) {
    let key = keyOf(name);
    for (let tries = 1; keys.has(key) || key in Object.prototype; tries++) key += tries % 9 === 0 ? index : "_";
    keys.add(key);
  }
  return [...keys];
}

function unknown(reason: string): never {
  throw new StatusError(Status.BadDataTypeIdUnknown, reason);
}
