import { ExtensionObject } from "../codec/composites.ts";
import { MAX_DEPTH, Reader } from "../codec/reader.ts";
import { standardStructureOf, standardType } from "../codec/standard.ts";
import { defineStructure, unpack } from "../codec/structure.ts";
import type { Structure, Type } from "../codec/type.ts";
import {
  checkStructure,
  type DataTypeDescription,
  type Definition,
  isStructureDefinition,
  rootType,
  TypeResolver,
} from "../codec/type_resolver.ts";
import type { AttributeName } from "../nodes/attributes.ts";
import type * as ua from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { EnumDefinition, EnumField, EnumValueType, StructureDefinition } from "../codec/generated/structures.ts";
import { isNullNodeId } from "../types/node_id.ts";
import { isBad, StatusError } from "../types/status.ts";
import type { Connection } from "./connection.ts";
import { browseAll, browseOne, readAll } from "./operations.ts";
import type { RequestOptions } from "./options.ts";
import { hasStatus } from "./pending.ts";
import { MAX_DATA_TYPES, TypeSearch } from "./type_search.ts";

/** A server's own data types, learned from their definitions when they are first met. */
export interface DataTypes {
  /** How values of a data type are encoded. For a structure, that is what `pack` and `unpack` take. */
  typeOf(dataTypeId: ua.ExpandedNodeId, options?: RequestOptions): Promise<Type>;
  /** A structure that has been met, by the id of its data type or of its encoding. */
  findStructure(id: ua.NodeId): Structure | undefined;
  /**
   * The values of Variants, with structures decoded. One that the server does not explain stays an ExtensionObject.
   * `variableAt` gives the variable that each came from, which helps with a server that has no encoding nodes.
   */
  unwrap(
    variants: readonly ua.Variant[],
    options?: RequestOptions,
    variableAt?: (index: number) => ua.ExpandedNodeId | undefined,
  ): Promise<unknown[]>;
}

/** A structure whose encoding is not known yet. */
interface Unknown {
  readonly packed: ua.ExtensionObject;
  /** The index of its Variant. It is undefined when the value lies within another structure. */
  readonly index: number | undefined;
}

/** Knows the standard types without asking. Those with no fields are the abstract ones. */
class StandardFirst extends TypeResolver {
  /** The structures that a definition alone does not give: from a type dictionary, or with an encoding seen in use. */
  readonly overrides: Map<ua.NodeId, Structure> = new Map();

  override typeOf(dataTypeId: ua.NodeId): Type {
    const standard = rootType(dataTypeId) ?? standardType(dataTypeId);
    if (!standard) return this.overrides.get(dataTypeId) ?? super.typeOf(dataTypeId);
    return standard.kind === "structure" && (standard as Structure).fields.length === 0 ? ExtensionObject : standard;
  }
}

/** What is learned holds for one run of a server. */
export class LearnedTypes implements DataTypes {
  readonly #connection: Connection;
  readonly #descriptions: Map<ua.NodeId, DataTypeDescription> = new Map();
  /** Null for an encoding that the server does not explain. */
  readonly #structures: Map<ua.NodeId, Structure | null> = new Map();
  readonly #search: TypeSearch;
  readonly #resolver: StandardFirst = new StandardFirst((id) => this.#descriptions.get(id));

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#search = new TypeSearch(connection);
  }

  async typeOf(dataTypeId: ua.ExpandedNodeId, options?: RequestOptions): Promise<Type> {
    const [id] = await this.#connection.resolve([dataTypeId], options);
    const needed = new Set(standardType(id) ? [] : [id]);
    // A Set visits what is added while it is walked.
    for (const each of needed) {
      if (rootType(each)) continue;
      const { supertypeId, definition } = this.#descriptions.get(each) ?? await this.#describe(each, options);
      const fields = definition && isStructureDefinition(definition) ? definition.fields : [];
      for (const { dataType } of fields) if (!standardType(dataType)) needed.add(dataType);
      if (supertypeId) needed.add(supertypeId);
    }
    const type = this.#resolver.typeOf(id);
    if (type.kind === "structure" && !this.findStructure(id)) {
      checkStructure(type as Structure);
      for (const key of [id, (type as Structure).binaryEncodingId]) this.#structures.set(key, type as Structure);
    }
    return type;
  }

  readonly findStructure = (id: ua.NodeId): Structure | undefined =>
    standardStructureOf(id) ?? this.#structures.get(id) ?? undefined;

  async unwrap(
    variants: readonly ua.Variant[],
    options?: RequestOptions,
    variableAt?: (index: number) => ua.ExpandedNodeId | undefined,
  ): Promise<unknown[]> {
    for (;;) {
      const unknown = new Map<ua.NodeId, Unknown>();
      const values = variants.map((variant, index) => this.#unwrap(variant, unknown, index));
      if (unknown.size === 0) return values;
      for (const { packed, index } of unknown.values()) {
        if (!this.#isFull) {
          await this.#learnEncoding(packed, index === undefined ? undefined : variableAt?.(index), options);
        }
      }
    }
  }

  #unwrap({ type, value }: ua.Variant, unknown: Map<ua.NodeId, Unknown>, index: number): unknown {
    if (type !== "ExtensionObject" && type !== "Variant") return value;
    const one = (each: unknown): unknown =>
      type === "Variant" ? this.#unwrap(each as ua.Variant, unknown, index) : this.#open(each, unknown, 0, index);
    return Array.isArray(value) ? value.map(one) : one(value);
  }

  /** Structures packed inside it stay packed, as their fields' types say, but their types are learned too. */
  #open(value: unknown, unknown: Map<ua.NodeId, Unknown>, depth: number, index?: number): unknown {
    if (typeof value !== "object" || value === null || value instanceof Uint8Array || depth > MAX_DEPTH) return value;
    let opened: object = value;
    if ("typeId" in value && "body" in value && value.body instanceof Uint8Array) {
      const packed = value as ua.ExtensionObject;
      const type = this.findStructure(packed.typeId);
      if (!type && !this.#structures.has(packed.typeId) && !this.#isFull) unknown.set(packed.typeId, { packed, index });
      try {
        opened = (type && unpack(type, packed)) ?? value;
      } catch (error) {
        if (!(error instanceof StatusError)) throw error;
        this.#connection.settings.log.warn(`A ${type?.name} does not fit its definition. ${error.message}`);
      }
    }
    for (const inner of Object.values(opened)) this.#open(inner, unknown, depth + 1);
    return opened;
  }

  get #isFull(): boolean {
    return Math.max(this.#descriptions.size, this.#structures.size / 2) >= MAX_DATA_TYPES;
  }

  /** Tries the cheap ways first. open62541 gives its custom structures no encoding nodes. */
  async #learnEncoding(
    packed: ua.ExtensionObject,
    variable?: ua.ExpandedNodeId,
    options?: RequestOptions,
  ): Promise<void> {
    const connection = this.#connection, encodingId = packed.typeId;
    const inverse = { ...options, direction: "inverse", referenceType: Id.HasEncoding } as const;
    const ways: (() => Promise<unknown>)[] = [
      async () => (await browseAll(connection, [encodingId], inverse))[0].references[0]?.nodeId,
      async () =>
        variable && (await readAll(connection, [{ nodeId: variable, attribute: "DataType" }], options))[0].value?.value,
      () => this.#search.dataTypeOf(encodingId, options),
    ];
    for (const way of ways) {
      if (this.#structures.get(encodingId)) return;
      const dataTypeId = await way();
      const type = typeof dataTypeId !== "string" || dataTypeId === ""
        ? undefined
        : await this.typeOf(dataTypeId, options).catch((error) => {
          if (!hasStatus(error, Status.BadDataTypeIdUnknown, Status.BadNodeIdInvalid)) throw error;
        });
      if (type?.kind === "structure" && isEncodedAs(type as Structure, packed)) {
        this.#adopt(type as Structure, encodingId);
      }
    }
    if (!this.#structures.has(encodingId)) this.#structures.set(encodingId, null);
  }

  /** From now on the structure is read and written with the id that the server itself sends. */
  #adopt({ name, dataTypeId, isUnion, fields }: Structure, binaryEncodingId: ua.NodeId): void {
    const type = defineStructure({ name, dataTypeId, isUnion, binaryEncodingId, fields: () => fields });
    this.#resolver.overrides.set(dataTypeId, type);
    for (const key of [dataTypeId, binaryEncodingId]) this.#structures.set(key, type);
  }

  async #describe(nodeId: ua.NodeId, options?: RequestOptions): Promise<DataTypeDescription> {
    const attributes: AttributeName[] = ["BrowseName", "IsAbstract", "DataTypeDefinition"];
    const read = await readAll(this.#connection, attributes.map((attribute) => ({ nodeId, attribute })), options);
    if (isBad(read[0].status) || this.#isFull) {
      throw new StatusError(Status.BadDataTypeIdUnknown, `The server does not describe the data type ${nodeId}`);
    }
    const [name, isAbstract, packed] = read.map((data) => data.value?.value);
    const all = { ...options, direction: "both", referenceType: Id.References } as const;
    const references = await browseOne(this.#connection, nodeId, all);
    const named = (...names: string[]): ua.NodeId | undefined =>
      references.find(({ isForward, browseName }) => isForward && names.includes(browseName.name!))?.nodeId;
    const binaryEncodingId = named("Default Binary");
    const structure = unpack(StructureDefinition, packed as ua.ExtensionObject);
    const description: DataTypeDescription = {
      name: (name as ua.QualifiedName | undefined)?.name ?? nodeId,
      isAbstract: isAbstract === true,
      supertypeId: references.find((each) => each.referenceTypeId === Id.HasSubtype && !each.isForward)?.nodeId,
      binaryEncodingId,
      definition: structure
        ? { ...structure, defaultEncodingId: binaryEncodingId ?? structure.defaultEncodingId }
        : unpack(EnumDefinition, packed as ua.ExtensionObject) ??
          await this.#enumerationIn(named("EnumStrings", "EnumValues"), options),
    };
    if (binaryEncodingId && !description.definition) {
      const structure = await this.#search.inDictionary({ dataTypeId: nodeId, binaryEncodingId }, options);
      if (structure) this.#resolver.overrides.set(nodeId, structure);
    }
    this.#descriptions.set(nodeId, description);
    return description;
  }

  /** Before version 1.04 an enumeration's names were in a property alone. */
  async #enumerationIn(property: ua.NodeId | undefined, options?: RequestOptions): Promise<Definition | undefined> {
    if (property === undefined) return undefined;
    const [data] = await readAll(this.#connection, [property], options);
    const fields = [...namedValuesIn(data.value)].map(([value, name]) => ({ value: BigInt(value), name }));
    return { fields: fields.map((field) => ({ ...EnumField.create(), ...field })) };
  }
}

/** Whether a value is of a structure that does not name its encoding rightly: it must decode to its last byte. */
function isEncodedAs(type: Structure, { typeId, body }: ua.ExtensionObject): boolean {
  if (type.binaryEncodingId === typeId || !(isNullNodeId(type.binaryEncodingId) || type.dataTypeId === typeId)) {
    return false;
  }
  try {
    const reader = new Reader(body as Uint8Array);
    type.decode(reader);
    return reader.remaining === 0;
  } catch (error) {
    if (error instanceof StatusError) return false;
    throw error;
  }
}

/** The names in the value of an EnumStrings or EnumValues property. */
export function namedValuesIn(variant: ua.Variant | undefined): Map<number, string> {
  const elements = Array.isArray(variant?.value) ? variant.value : [];
  return new Map(elements.flatMap((element, index): [number, string][] => {
    const entry = variant?.type === "ExtensionObject" ? unpack(EnumValueType, element) : undefined;
    const text = (entry?.displayName ?? element as ua.LocalizedText | null)?.text;
    return text ? [[Number(entry?.value ?? index), text]] : [];
  }));
}
