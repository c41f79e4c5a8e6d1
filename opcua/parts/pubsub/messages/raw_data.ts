// Fields in the RawData encoding (Part 14, 7.2.4.5), which name no types: a reader is told their layout.
import { builtinNamed } from "../../../codec/composites.ts";
import { Reader } from "../../../codec/reader.ts";
import type { Builtin } from "../../../codec/type.ts";
import { BUILTIN_NAMES, type BuiltinName, type Variant } from "../../../types/builtin.ts";
import type { Field, Frame } from "./message.ts";

/** A field of a fixed layout. */
export interface RawField {
  readonly type: Builtin;
  /** The bytes that a string is padded to. */
  readonly maxStringLength?: number;
  /** The elements that an array is padded to; 0 if it is not padded, and undefined for a scalar. */
  readonly maxLength?: number;
}

/** Those that are not made of other values. */
const NAMES: readonly string[] = [...BUILTIN_NAMES.slice(1, 16), "StatusCode"];

/** Reads a field's description, such as `Int32`, `String(16)`, `UInt16[4]` or `Double[]`. */
export function parseRawField(text: string): RawField {
  const [, given, size, length] = /^(\w+)(?:\(([1-9]\d{0,4})\))?(?:\[([1-9]\d{0,4}|)\])?$/.exec(text.trim()) ?? [];
  const name = NAMES.find((name) => name.toLowerCase() === given?.toLowerCase()), quoted = JSON.stringify(text);
  if (!name) {
    throw new RangeError(
      `${quoted} is no field such as Int32, String(16) or Byte[4]; the types are ${NAMES.join(", ")}`,
    );
  }
  const isString = name === "String" || name === "ByteString";
  if (size && !isString) {
    throw new RangeError(`${quoted} has a size, which only a String or ByteString can have`);
  }
  if (isString && length && !size) {
    throw new RangeError(`${quoted} needs its strings' size, as in ${name}(16)[${length}]`);
  }
  return {
    type: builtinNamed(name as BuiltinName),
    maxStringLength: size ? Number(size) : undefined,
    maxLength: length === undefined ? undefined : Number(length),
  };
}

/** A frame with its raw bytes read as fields, which take its status. Throws a StatusError if they do not fit. */
export function withLayout({ raw, ...frame }: Frame, layout: readonly RawField[]): Frame {
  if (!raw) return frame;
  const reader = new Reader(raw);
  const fields = layout.map((field, index): Field => {
    const value = { type: field.type.name, value: readValue(reader, field) } as Variant;
    return { index, value: { value, status: frame.status } };
  });
  return { ...frame, fields };
}

function readValue(reader: Reader, field: RawField): unknown {
  const { maxLength } = field;
  if (maxLength === undefined) return readElement(reader, field);
  const length = reader.arrayLength();
  if (maxLength > 0 && length > maxLength) {
    reader.fail(`an array of ${length} elements is over ${maxLength}`);
  }
  // Padding is zeros, which read as empty elements.
  return Array.from({ length: maxLength || length }, () => readElement(reader, field)).slice(0, length);
}

function readElement(reader: Reader, { type, maxStringLength }: RawField): unknown {
  const start = reader.at, value = type.decode(reader);
  if (maxStringLength === undefined) return value;
  const length = reader.at - start - 4;
  if (length > maxStringLength) {
    reader.fail(`a string of ${length} bytes is over ${maxStringLength}`);
  }
  reader.skip(maxStringLength - length);
  return value;
}
