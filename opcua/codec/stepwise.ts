// Decodes a large value in steps. Half a megabyte can hold half a million values, which is too much for one slice.
import type { WorkBudget } from "../../hal/loop/work_budget.ts";
import { BUILTIN_NAMES, type BuiltinName, type ExtensionObject, type Variant } from "../types/builtin.ts";
import * as composite from "./composites.ts";
import { HAS_DIMENSIONS, IS_ARRAY, TYPE_BITS } from "./composites.ts";
import { arrayOf } from "./arrays.ts";
import { Reader } from "./reader.ts";
import { Int32 } from "./scalars.ts";
import type { ArrayType, Structure, Type } from "./type.ts";

/** Told of the values that were decoded and of their encoded size. It returns whether to pause. */
export type DecodingMeter = (values: number, bytes: number) => boolean;

const BYTE_STRING = 15, DATA_VALUE = 23, LAST_RESERVED = 31, HAS_VALUE = 1;
const Dimensions = /* @__PURE__ */ arrayOf(Int32);
const valueCounts = new WeakMap<Type, number>();

/** Gives what `type.decode` gives, and yields whenever `meter` says so. */
export function* decodeInSteps<T>(type: Type<T>, reader: Reader, meter: DecodingMeter): Generator<void, T, void> {
  if (isShort(type, reader)) return type.decode(reader);
  if (type.kind === "array") return (yield* decodeElements((type as Type as ArrayType).element, reader, meter)) as T;
  if (type === composite.Variant as Type) return (yield* decodeVariant(reader, meter)) as T;
  const value: Record<string, unknown> = {};
  reader.enter();
  if (type === composite.DataValue as Type) {
    const mask = reader.byte();
    value.value = yield* decodeInSteps(composite.Variant, reader, meter);
    reader.leave();
    return Object.assign(value, decodeRestOfDataValue(mask, reader)) as T;
  }
  for (const { key, type: field } of (type as Type as Structure).fields) {
    value[key] = isShort(field, reader) ? field.decode(reader) : yield* decodeInSteps(field, reader, meter);
  }
  reader.leave();
  return value as T;
}

/** Gives what `unpack` gives, and yields whenever the budget says so. */
export function* unpackInSteps<T>(
  type: Structure<T>,
  packed: ExtensionObject | null,
  budget: WorkBudget,
): Generator<void, T | undefined, void> {
  if (packed?.typeId !== type.binaryEncodingId || typeof packed.body === "string") return undefined;
  const reader = new Reader(packed.body ?? new Uint8Array(0));
  return yield* decodeInSteps(type, reader, (values, bytes) => budget.spend(values / 4 + bytes / 512));
}

/** Whether the Variant that starts with this byte can hold many values. */
export function mayHoldMany(first: number): boolean {
  return (first & IS_ARRAY) !== 0 || first === DATA_VALUE;
}

/** Whether the next value is decoded in one go. No standard request has a union, an optional field or a matrix. */
function isShort(type: Type, { bytes, at }: Reader): boolean {
  if (type === composite.Variant) return !mayHoldMany(bytes[at]);
  if (type === composite.DataValue) return !(bytes[at] & HAS_VALUE && mayHoldMany(bytes[at + 1]));
  return valueCountOf(type) < Infinity;
}

/** How many values one of a type is made of; Infinity when that depends on the data. */
function valueCountOf(type: Type): number {
  if (type.kind === "array" || type === composite.Variant || type === composite.DataValue) return Infinity;
  if (type.kind !== "structure") return 1;
  let count = valueCounts.get(type);
  if (count === undefined) {
    const { fields, isUnion } = type as Structure;
    const isPlain = !isUnion && !fields.some((field) => field.optional);
    count = isPlain ? fields.reduce((sum, field) => sum + valueCountOf(field.type), 1) : fields.length;
    valueCounts.set(type, count);
  }
  return count;
}

function* decodeElements(element: Type, reader: Reader, meter: DecodingMeter): Generator<void, unknown[], void> {
  const count = reader.arrayLength(), values: unknown[] = [];
  const each = valueCountOf(element) < Infinity ? valueCountOf(element) : 2;
  while (values.length < count) {
    const start = reader.at, inOneGo = isShort(element, reader);
    values.push(inOneGo ? element.decode(reader) : yield* decodeInSteps(element, reader, meter));
    if (meter(each, inOneGo ? reader.at - start : 0)) yield;
  }
  return values;
}

function* decodeVariant(reader: Reader, meter: DecodingMeter): Generator<void, Variant, void> {
  const first = reader.byte(), number = first & TYPE_BITS;
  if (number === 0 || number > LAST_RESERVED) reader.fail(`${number} is not a built-in type`);
  const type = (BUILTIN_NAMES[number] ?? BUILTIN_NAMES[BYTE_STRING]) as BuiltinName;
  const element = composite.builtinNamed(type);
  reader.enter();
  const value = yield* (first & IS_ARRAY ? decodeElements : decodeInSteps)(element as Type<unknown[]>, reader, meter);
  reader.leave();
  const dimensions = first & HAS_DIMENSIONS ? yield* decodeInSteps(Dimensions, reader, meter) : [];
  if (dimensions.length === 0) return { type, value } as Variant;
  if (dimensions.some((size) => size < 0) || dimensions.reduce((product, size) => product * size) !== value.length) {
    reader.fail("the dimensions do not match the array's length");
  }
  return { type, value, dimensions } as Variant;
}

/** The fields after the value are those of a DataValue with no value. Its mask is lent the byte before them. */
function decodeRestOfDataValue(mask: number, reader: Reader): object {
  const at = --reader.at, lent = reader.bytes[at];
  reader.bytes[at] = mask & ~HAS_VALUE;
  try {
    return composite.DataValue.decode(reader);
  } finally {
    reader.bytes[at] = lent;
  }
}
