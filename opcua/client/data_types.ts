import { ExtensionObject } from "../codec/composites.ts";
import { MAX_DEPTH } from "../codec/reader.ts";
import { standardStructureOf, standardType } from "../codec/standard.ts";
import { unpack } from "../codec/structure.ts";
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
import { isBad, StatusError } from "../types/status.ts";
import type { Connection } from "./connection.ts";
import { browseAll, browseOne, readAll } from "./operations.ts";
import type { RequestOptions } from "./options.ts";
import { hasStatus } from "./pending.ts";

/** The most data types that are learned from one server. */
const MAX_DATA_TYPES = 10_000;

/** A server's own data types, learned from their definitions when they are first met. */
export interface DataTypes {
  /** How values of a data type are encoded. For a structure, that is what `pack` and `unpack` take. */
  typeOf(dataTypeId: ua.ExpandedNodeId, options?: RequestOptions): Promise<Type>;
  /** A structure that has been met, by the id of its data type or of its encoding. */
  findStructure(id: ua.NodeId): Structure | undefined;
  /** The values of Variants, with structures decoded. One that has no definition stays an ExtensionObject. */
  unwrap(variants: readonly ua.Variant[], options?: RequestOptions): Promise<unknown[]>;
}

/** Knows the standard types without asking. Those with no fields are the abstract ones. */
class StandardFirst extends TypeResolver {
  override typeOf(dataTypeId: ua.NodeId): Type {
    const standard = rootType(dataTypeId) ?? standardType(dataTypeId);
    if (!standard) return super.typeOf(dataTypeId);
    return standard.kind === "structure" && (standard as Structure).fields.length === 0 ? ExtensionObject : standard;
  }
}

/** What is learned holds for one run of a server. */
export class LearnedTypes implements DataTypes {
  readonly #connection: Connection;
  readonly #descriptions: Map<ua.NodeId, DataTypeDescription> = new Map();
  /** Null for an encoding that the server does not explain. */
  readonly #structures: Map<ua.NodeId, Structure | null> = new Map();
  readonly #resolver: TypeResolver = new StandardFirst((id) => this.#descriptions.get(id));

  constructor(connection: Connection) {
    this.#connection = connection;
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

  async unwrap(variants: readonly ua.Variant[], options?: RequestOptions): Promise<unknown[]> {
    for (;;) {
      const unknown = new Set<ua.NodeId>();
      const values = variants.map((variant) => this.#unwrap(variant, unknown));
      if (unknown.size === 0) return values;
      for (const encodingId of unknown) await this.#learnEncoding(encodingId, options);
    }
  }

  #unwrap({ type, value }: ua.Variant, unknown: Set<ua.NodeId>): unknown {
    if (type !== "ExtensionObject" && type !== "Variant") return value;
    const one = (each: unknown): unknown =>
      type === "Variant" ? this.#unwrap(each as ua.Variant, unknown) : this.#open(each, unknown, 0);
    return Array.isArray(value) ? value.map(one) : one(value);
  }

  /** Structures packed inside it stay packed, as their fields' types say, but their types are learned too. */
  #open(value: unknown, unknown: Set<ua.NodeId>, depth: number): unknown {
    if (typeof value !== "object" || value === null || value instanceof Uint8Array || depth > MAX_DEPTH) return value;
    let opened: object = value;
    if ("typeId" in value && "body" in value && value.body instanceof Uint8Array) {
      const packed = value as ua.ExtensionObject;
      const type = this.findStructure(packed.typeId);
      if (!type && !this.#structures.has(packed.typeId) && !this.#isFull) unknown.add(packed.typeId);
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

  async #learnEncoding(encodingId: ua.NodeId, options?: RequestOptions): Promise<void> {
    const inverse = { ...options, direction: "inverse", referenceType: Id.HasEncoding } as const;
    const [{ references: [owner] }] = await browseAll(this.#connection, [encodingId], inverse);
    try {
      if (owner) await this.typeOf(owner.nodeId, options);
    } catch (error) {
      if (!hasStatus(error, Status.BadDataTypeIdUnknown)) throw error;
    }
    if (!this.#structures.has(encodingId)) this.#structures.set(encodingId, null);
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

/** The names in the value of an EnumStrings or EnumValues property. */
export function namedValuesIn(variant: ua.Variant | undefined): Map<number, string> {
  const elements = Array.isArray(variant?.value) ? variant.value : [];
  return new Map(elements.flatMap((element, index): [number, string][] => {
    const entry = variant?.type === "ExtensionObject" ? unpack(EnumValueType, element) : undefined;
    const text = (entry?.displayName ?? element as ua.LocalizedText | null)?.text;
    return text ? [[Number(entry?.value ?? index), text]] : [];
  }));
}
