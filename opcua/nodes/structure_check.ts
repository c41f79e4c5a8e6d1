import { ExtensionObject as AnyStructure } from "../codec/composites.ts";
import { MAX_DEPTH, Reader } from "../codec/reader.ts";
import { type DataTypeDescription, TypeResolver, unpackDefinition } from "../codec/type_resolver.ts";
import type { ArrayType, Enumeration, Matrix, Structure, Type } from "../codec/type.ts";
import { NONE } from "../storage/slots.ts";
import type { ExtensionObject, NodeId } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { NULL_NODE_ID } from "../types/node_id.ts";
import { StatusError } from "../types/status.ts";
import { sourcesOf } from "./navigate.ts";
import type { NodeStore } from "./store.ts";

/** Checks the bodies of structures against the definitions in a store. Make another when those change. */
export class StructureCheck {
  readonly #store: NodeStore;
  readonly #types: TypeResolver = new TypeResolver((id) => this.#describe(id));
  readonly #members: Map<Type, Set<number>> = new Map();

  constructor(store: NodeStore) {
    this.#store = store;
  }

  /** The data type that a structure claims to be of, or `NONE`. A Decimal has no encoding, and names its type. */
  dataTypeOf({ typeId }: ExtensionObject): number {
    const encoding = this.#store.find(typeId);
    return encoding === NONE ? NONE : sourcesOf(this.#store, encoding, Id.HasEncoding)[0] ?? encoding;
  }

  /** Throws BadTypeMismatch or BadOutOfRange. A structure with no whole definition cannot be judged, and passes. */
  check(packed: ExtensionObject, depth: number = 0): void {
    let type: Type, value: unknown;
    try {
      if (depth > MAX_DEPTH) throw new StatusError(Status.BadDecodingError, "It is nested too deep");
      type = this.#types.typeOf(this.#store.idOf(this.dataTypeOf(packed)));
      if (type.kind !== "structure") return;
      value = decodeWhole(type as Structure, packed);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      if (error.status === Status.BadDataTypeIdUnknown) return;
      throw new StatusError(Status.BadTypeMismatch, `This structure (${packed.typeId}) is malformed. ${error.reason}`);
    }
    this.#checkValue(type, value, depth + 1);
  }

  #checkValue(type: Type, value: unknown, depth: number): void {
    if (value === undefined || value === null) return;
    if (type === AnyStructure) return this.check(value as ExtensionObject, depth);
    if (type.kind === "structure") {
      for (const { key, type: inner } of (type as Structure).fields) {
        this.#checkValue(inner, (value as Record<string, unknown>)[key], depth + 1);
      }
    } else if (type.kind === "enumeration") {
      const members = this.#members.getOrInsertComputed(
        type,
        () => new Set(Object.values((type as Enumeration).members)),
      );
      if (members.size === 0 || members.has(value as number)) return;
      throw new StatusError(Status.BadOutOfRange, `This structure holds ${value}, which is no ${type.name}`);
    } else if (type.kind !== "builtin") {
      const elements = Array.isArray(value) ? value : (value as Matrix<unknown>).values;
      for (const element of elements) {
        this.#checkValue((type as ArrayType).element, element, depth);
      }
    }
  }

  #describe(id: NodeId): DataTypeDescription | undefined {
    const store = this.#store, node = store.find(id);
    if (node === NONE) return undefined;
    const supertype = store.references.supertype[node];
    return {
      name: store.browseNameOf(node).name ?? id,
      supertypeId: supertype === NONE ? undefined : store.idOf(supertype),
      isAbstract: store.attribute(node, "isAbstract"),
      definition: unpackDefinition(store.attribute(node, "dataTypeDefinition")),
    };
  }
}

function decodeWhole(type: Structure, { typeId, body }: ExtensionObject): unknown {
  if (typeof body === "string" || ![typeId, NULL_NODE_ID].includes(type.binaryEncodingId)) {
    throw new StatusError(Status.BadDecodingError, `A ${type.name} is taken only in its binary encoding`);
  }
  const reader = new Reader(body ?? new Uint8Array(0)), value = type.decode(reader);
  return reader.remaining === 0 ? value : reader.fail(`a ${type.name} ends here, and more follows`);
}
