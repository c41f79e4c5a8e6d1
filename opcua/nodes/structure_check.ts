import { builtinNamed, ExtensionObject as AnyStructure } from "../codec/composites.ts";
import { MAX_DEPTH, Reader } from "../codec/reader.ts";
import { skipValues } from "../codec/skip.ts";
import { type DataTypeDescription, TypeResolver, unpackDefinition } from "../codec/type_resolver.ts";
import type { ArrayType, Enumeration, Structure, Type } from "../codec/type.ts";
import { NONE } from "../storage/slots.ts";
import { BUILTIN_NAMES, type ExtensionObject, type NodeId } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { NULL_NODE_ID } from "../types/node_id.ts";
import { StatusError } from "../types/status.ts";
import { sourcesOf } from "./navigate.ts";
import type { NodeStore } from "./store.ts";

/** The built-in types that need no look inside. They go by their decoders, which an option set shares with its base. */
const SKIPPED = new Map<unknown, number>(
  BUILTIN_NAMES.flatMap((name, number) =>
    name === "Null" || name === "ExtensionObject" ? [] : [[builtinNamed(name).decode, number]]
  ),
);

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
    try {
      if (depth > MAX_DEPTH) throw new StatusError(Status.BadDecodingError, "It is nested too deep");
      const type = this.#types.typeOf(this.#store.idOf(this.dataTypeOf(packed)));
      if (type.kind !== "structure") return;
      const reader = readerOf(type as Structure, packed);
      this.#checkValues(type, 1, reader, depth + 1);
      if (reader.remaining > 0) reader.fail(`a ${type.name} ends here, and more follows`);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      if (error.status === Status.BadDataTypeIdUnknown) return;
      if (error.status === Status.BadOutOfRange || error.status === Status.BadTypeMismatch) throw error;
      throw new StatusError(Status.BadTypeMismatch, `This structure (${packed.typeId}) is malformed. ${error.reason}`);
    }
  }

  /** Steps over values. It decodes none, as one structure can hold too many for a slice. */
  #checkValues(type: Type, count: number, reader: Reader, depth: number): void {
    const number = type.kind === "builtin" ? SKIPPED.get(type.decode) : undefined;
    if (number !== undefined) return skipValues(reader, number, count);
    for (; count > 0; count--) {
      const start = reader.at;
      this.#checkValue(type, reader, depth);
      // A structure may have no fields, and then all of its values are the same.
      if (reader.at === start) return;
    }
  }

  #checkValue(type: Type, reader: Reader, depth: number): void {
    if (type.kind === "structure") return this.#checkFields(type as Structure, reader, depth + 1);
    if (type.kind === "enumeration") return this.#checkMember(type as Enumeration, reader.int32());
    if (type.kind !== "builtin") {
      const count = type.kind === "array" ? reader.arrayLength() : readMatrixLength(reader);
      return this.#checkValues((type as ArrayType).element, count, reader, depth);
    }
    const value = type.decode(reader);
    if (type === AnyStructure && value) this.check(value as ExtensionObject, depth);
  }

  /** Part 6, 5.2.7 and 5.2.8: a mask says which optional fields follow, and a number which field of a union does. */
  #checkFields({ name, fields, isUnion }: Structure, reader: Reader, depth: number): void {
    let mask = isUnion || fields.some((field) => field.optional) ? reader.uint32() : 0;
    reader.enter();
    if (!isUnion) {
      for (const { type, optional } of fields) {
        if (!optional || mask & 1) this.#checkValues(type, 1, reader, depth);
        if (optional) mask >>>= 1;
      }
      if (mask !== 0) reader.fail(`the mask names a field that ${name} lacks`);
    } else if (mask > 0) {
      this.#checkValues((fields[mask - 1] ?? reader.fail(`${name} has no field ${mask}`)).type, 1, reader, depth);
    }
    reader.leave();
  }

  #checkMember(type: Enumeration, value: number): void {
    const members = this.#members.getOrInsertComputed(type, () => new Set(Object.values(type.members)));
    if (members.size === 0 || members.has(value)) return;
    throw new StatusError(Status.BadOutOfRange, `This structure holds ${value}, which is no ${type.name}`);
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

function readerOf(type: Structure, { typeId, body }: ExtensionObject): Reader {
  if (typeof body === "string" || ![typeId, NULL_NODE_ID].includes(type.binaryEncodingId)) {
    throw new StatusError(Status.BadDecodingError, `A ${type.name} is taken only in its binary encoding`);
  }
  return new Reader(body ?? new Uint8Array(0));
}

function readMatrixLength(reader: Reader): number {
  const rank = reader.arrayLength();
  let count = Math.min(rank, 1);
  for (let axis = 0; axis < rank; axis++) count = count * Math.max(0, reader.int32()) || 0;
  return reader.checkCount(count);
}
