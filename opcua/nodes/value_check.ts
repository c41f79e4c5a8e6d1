import type { Steps } from "../../hal/loop/work_queue.ts";
import * as builtin from "../codec/builtin.ts";
import { IS_ARRAY } from "../codec/composites.ts";
import { Reader } from "../codec/reader.ts";
import { unpack } from "../codec/structure.ts";
import { decode, encode } from "../codec/type.ts";
import { BOOLEAN, BYTE, BYTE_STRING, EXTENSION_OBJECT, INT32, VariantSpan } from "../codec/variant_span.ts";
import { NONE } from "../storage/slots.ts";
import {
  BUILTIN_NAMES,
  type ExtensionObject,
  type LocalizedText,
  type NodeId,
  type StatusCode,
  type Variant,
} from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { EnumDefinition } from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import { ANY_ARRAY, ANY_RANK, Attribute, SCALAR, SCALAR_OR_LIST } from "./attributes.ts";
import { findChild } from "./navigate.ts";
import type { NodeStore } from "./store.ts";
import { StructureCheck } from "./structure_check.ts";

/** What a variable or an argument demands of a value. */
export interface ValueDemand {
  readonly dataType: NodeId;
  readonly valueRank: number;
  readonly arrayDimensions?: readonly number[];
}

/** What a data type takes. */
interface Accepted {
  readonly dataType: number;
  /** A bit for each built-in type. */
  readonly builtins: number;
  /** The values of an enumeration. */
  readonly members?: ReadonlySet<number>;
}

const BASE_DATA_TYPE = 24, NUMBER = 26, INTEGER = 27, UINTEGER = 28, ENUMERATION = 29, DECIMAL = 50;
const SIGNED = 1 << 2 | 1 << 4 | 1 << 6 | 1 << 8, UNSIGNED = SIGNED << 1;
const NUMBERS = SIGNED | UNSIGNED | 1 << 10 | 1 << 11;
const ANYTHING = -1;
/** A null Variant stands for a null of these, as clients send it. */
const NULLABLE = 1 << 12 | 1 << 15 | 1 << 16 | 1 << 22;
/** How many elements of a long array are checked in one go, and what that is charged. */
const ELEMENTS_PER_CHECK = 64, CHECK_UNITS = 16;
const ABSTRACT_BUILTINS: Record<number, number> = {
  [BASE_DATA_TYPE]: ANYTHING,
  [NUMBER]: NUMBERS,
  [INTEGER]: SIGNED,
  [UINTEGER]: UNSIGNED,
  [ENUMERATION]: 1 << INT32,
  [DECIMAL]: 1 << EXTENSION_OBJECT,
};

/** Checks values, in their encoded form, against data type, rank and dimensions. */
export class ValueCheck {
  readonly #store: NodeStore;
  /** For each variable, what its data type takes, and the store's `typesVersion` when that was worked out. */
  readonly #accepted: (Accepted | undefined)[];
  readonly #version: Int32Array;
  readonly #valueRank: ArrayLike<number>;
  readonly #byDataType: Map<NodeId, Accepted> = new Map();
  /** The arrays that `checkAhead` has seen, with the type that it judged them by. */
  readonly #checkedAhead: WeakMap<object, { accepted: Accepted; status: StatusCode }> = new WeakMap();
  #byDataTypeVersion: number = -1;
  #structures: StructureCheck | undefined;

  constructor(store: NodeStore) {
    this.#store = store;
    this.#accepted = new Array<Accepted | undefined>(store.slots.rows).fill(undefined);
    this.#valueRank = store.columns[Attribute.ValueRank];
    this.#version = new Int32Array(store.slots.rows);
  }

  /**
   * The status of a value for a variable; a fault inside a structure is thrown. A value that passes may have been put
   * into its canonical form, in place. `elementsStatus` is given if `checkElements` has seen all of an array already.
   */
  checkSpan(node: number, span: VariantSpan, reader: Reader, elementsStatus?: StatusCode): StatusCode {
    const store = this.#store;
    const dimensions = span.rank > 0 || span.type === BYTE_STRING
      ? store.attribute(node, "arrayDimensions")
      : undefined;
    return this.#check(this.#acceptedBy(node), this.#valueRank[node], dimensions, span, reader, elementsStatus);
  }

  /** The status of the elements in a span, which are a part of a variable's array. A fault inside a structure is thrown. */
  checkPart(node: number, span: VariantSpan, reader: Reader): StatusCode {
    const accepted = this.#acceptedBy(node);
    return needsLook(accepted, span.type) ? this.#checkElements(accepted, span.elements(reader)) : Status.Good;
  }

  /** Checks the members or structures in a long array, with pauses, so that `accept` need not. Returns their status. */
  *checkAhead({ dataType }: ValueDemand, { type, value }: Variant): Steps<StatusCode> {
    const accepted = this.#acceptedAs(dataType), { budget } = this.#store.loop;
    if (!Array.isArray(value) || !needsLook(accepted, BUILTIN_NAMES.indexOf(type))) return Status.Good;
    let status: StatusCode = Status.Good;
    for (let at = 0; at < value.length && status === Status.Good; at += ELEMENTS_PER_CHECK) {
      try {
        status = this.#checkElements(accepted, value.slice(at, at + ELEMENTS_PER_CHECK));
      } catch (error) {
        if (!(error instanceof StatusError)) throw error;
        status = error.status;
      }
      if (budget.spend(CHECK_UNITS)) yield;
    }
    this.#checkedAhead.set(value, { accepted, status });
    return status;
  }

  /** Whether a variable takes only the members of an enumeration. */
  isEnumeration(node: number): boolean {
    return this.#acceptedBy(node).members !== undefined;
  }

  /** Makes a quick test of whether a variable takes every scalar of a built-in type, which is given by its number. */
  scalarCheck(): (node: number, type: number) => boolean {
    const store = this.#store, valueRank = store.columns[Attribute.ValueRank];
    // For each variable, a bit for each such type, and one more than the `typesVersion` that this was worked out for.
    const types = new Int32Array(store.slots.rows), version = new Int32Array(store.slots.rows);
    return (node, type) => {
      if (version[node] !== store.typesVersion + 1) {
        const { builtins, members } = this.#acceptedBy(node);
        types[node] = members ? 0 : builtins;
        version[node] = store.typesVersion + 1;
      }
      return (types[node] & 1 << type) !== 0 && fitsRank(valueRank[node], 0);
    };
  }

  /** A value in its canonical form, if it meets a demand. Throws BadTypeMismatch or BadOutOfRange otherwise. */
  conform(demand: ValueDemand, value: Variant): Variant {
    const reader = new Reader(encode(builtin.Variant, value));
    const span = new VariantSpan().read(reader);
    const status = this.#check(
      this.#acceptedAs(demand.dataType),
      demand.valueRank,
      demand.arrayDimensions,
      span,
      reader,
    );
    if (status === Status.Good) return decode(builtin.Variant, reader.bytes);
    throw this.#misfit(status, demand, value);
  }

  /** Like `conform`, for a value that has just been decoded. It is canonical then, so an array is not encoded again. */
  accept(demand: ValueDemand, given: Variant): Variant {
    const { type, value } = given, shape = shapeOf(given), number = BUILTIN_NAMES.indexOf(type);
    if (shape.length === 0 && type !== "DataValue") return this.conform(demand, given);
    const accepted = this.#acceptedAs(demand.dataType), { valueRank, arrayDimensions: most } = demand;
    let status: StatusCode = Status.Good;
    if (!(accepted.builtins & 1 << number) || !fitsRank(valueRank, shape.length)) status = Status.BadTypeMismatch;
    else if (isTooLong(shape, most)) status = Status.BadOutOfRange;
    else if (needsLook(accepted, number)) {
      const ahead = this.#checkedAhead.get(value as unknown[]);
      status = ahead?.accepted === accepted ? ahead.status : this.#checkElements(accepted, value as unknown[]);
    }
    if (status === Status.Good) return given;
    throw this.#misfit(status, demand, given);
  }

  /** What a variable demands. */
  demandOf(node: number): ValueDemand {
    const store = this.#store;
    return {
      dataType: store.attribute(node, "dataType") ?? Id.BaseDataType,
      valueRank: store.attribute(node, "valueRank") ?? SCALAR,
      arrayDimensions: store.attribute(node, "arrayDimensions"),
    };
  }

  /** Whether every value of a variable is a number. */
  isNumeric(node: number): boolean {
    const { builtins, dataType } = this.#acceptedBy(node);
    return (builtins & ~NUMBERS) === 0 && !this.#store.references.isSubtype(dataType, this.#store.find(Id.Enumeration));
  }

  #check(
    accepted: Accepted,
    rank: number,
    dimensions: readonly number[] | undefined,
    span: VariantSpan,
    reader: Reader,
    elementsStatus?: StatusCode,
  ): StatusCode {
    if (span.type === 0) return accepted.builtins & NULLABLE || rank !== SCALAR ? Status.Good : Status.BadTypeMismatch;
    if (span.type === BYTE_STRING && span.rank === 0 && accepted.builtins === 1 << BYTE) toByteArray(span, reader);
    if (!(accepted.builtins & 1 << span.type) || !fitsRank(rank, span.rank)) return Status.BadTypeMismatch;
    if (dimensions?.length === span.rank && isTooLong(span.shape(reader.view), dimensions)) return Status.BadOutOfRange;
    if (span.type === BOOLEAN) toZerosAndOnes(span, reader.bytes);
    if (!needsLook(accepted, span.type)) return Status.Good;
    return elementsStatus ?? this.#checkElements(accepted, span.elements(reader));
  }

  #checkElements({ members, dataType }: Accepted, elements: readonly unknown[]): StatusCode {
    if (members) return elements.every((value) => members.has(value as number)) ? Status.Good : Status.BadOutOfRange;
    const store = this.#store, structures = this.#structures ??= new StructureCheck(store);
    for (const packed of elements as (ExtensionObject | null)[]) {
      if (packed === null) continue;
      const fits = dataType === store.find(Id.Structure) ||
        store.references.isSubtype(structures.dataTypeOf(packed), dataType);
      if (!fits) return Status.BadTypeMismatch;
      structures.check(packed);
    }
    return Status.Good;
  }

  #acceptedBy(node: number): Accepted {
    const store = this.#store;
    if (this.#version[node] !== store.typesVersion || !this.#accepted[node]) {
      this.#version[node] = store.typesVersion;
      this.#accepted[node] = this.#acceptedAs(store.attribute(node, "dataType") ?? Id.BaseDataType);
    }
    return this.#accepted[node]!;
  }

  #acceptedAs(id: NodeId): Accepted {
    const store = this.#store;
    if (this.#byDataTypeVersion !== store.typesVersion) {
      this.#byDataType.clear();
      this.#structures = undefined;
    }
    this.#byDataTypeVersion = store.typesVersion;
    let accepted = this.#byDataType.get(id);
    if (!accepted) this.#byDataType.set(id, accepted = acceptedBy(store, store.find(id)));
    return accepted;
  }

  #misfit(status: StatusCode, demand: ValueDemand, value: Variant): StatusError {
    const shape = shapeOf(value), size = shape.length === 0 ? "" : `[${shape}]`;
    return new StatusError(status, `This ${value.type}${size} is not a value of ${this.#describe(demand)}`);
  }

  #describe({ dataType, valueRank, arrayDimensions }: ValueDemand): string {
    const node = this.#store.find(dataType);
    const name = node === NONE ? dataType : this.#store.browseNameOf(node).name;
    return valueRank >= ANY_ARRAY ? `${name}[${arrayDimensions?.map((length) => length || "") ?? ""}]` : `${name}`;
  }
}

function acceptedBy(store: NodeStore, dataType: number): Accepted {
  for (const type of store.references.lineage(dataType)) {
    const number = store.index.standardNumberOf(type);
    if (number === ENUMERATION) return { dataType, builtins: 1 << INT32, members: membersOf(store, dataType) };
    if (number in ABSTRACT_BUILTINS) return { dataType, builtins: ABSTRACT_BUILTINS[number] };
    if (number > 0 && number < NUMBER) return { dataType, builtins: 1 << number };
  }
  return { dataType, builtins: ANYTHING };
}

function membersOf(store: NodeStore, dataType: number): Set<number> | undefined {
  const fields = unpack(EnumDefinition, store.attribute(dataType, "dataTypeDefinition"))?.fields;
  if (fields?.length) return new Set(fields.map((field) => Number(field.value)));
  const strings = findChild(store, dataType, "EnumStrings");
  const texts = strings === NONE ? null : store.storedValue(strings).value as LocalizedText[] | null;
  return Array.isArray(texts) ? new Set(texts.keys()) : undefined;
}

/** Only the members of an enumeration and structures have to be looked at one by one. */
function needsLook({ builtins, members }: Accepted, type: number): boolean {
  return builtins !== ANYTHING && type === (members ? INT32 : EXTENSION_OBJECT);
}

function shapeOf({ value, dimensions }: Variant): readonly number[] {
  return Array.isArray(value) ? dimensions ?? [value.length] : [];
}

/** Part 4, 5.11.4.4: a value of the right type that breaks a restriction of the server is out of range. */
function isTooLong(shape: readonly number[], most: readonly number[] | undefined): boolean {
  return most?.length === shape.length && most.some((length, axis) => length > 0 && shape[axis] > length);
}

function fitsRank(valueRank: number, rank: number): boolean {
  if (valueRank === SCALAR) return rank === 0;
  if (valueRank === SCALAR_OR_LIST) return rank <= 1;
  return valueRank === ANY_RANK || (valueRank === ANY_ARRAY ? rank > 0 : rank === valueRank);
}

/** Part 4 has a ByteString stand for an array of Byte. Their encodings differ in the first byte alone. */
function toByteArray(span: VariantSpan, reader: Reader): void {
  const at = reader.at;
  reader.bytes[span.start] = BYTE | IS_ARRAY;
  reader.at = span.start;
  span.read(reader);
  reader.at = at;
}

/** Any byte but 0 decodes as true, but only 1 may be sent. */
function toZerosAndOnes(span: VariantSpan, bytes: Uint8Array): void {
  const end = span.elementsAt + (span.length < 0 ? 1 : span.length);
  for (let at = span.elementsAt; at < end; at++) if (bytes[at] > 1) bytes[at] = 1;
}
