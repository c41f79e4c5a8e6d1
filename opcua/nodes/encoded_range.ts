// Index ranges on encoded values. They do what `types/index_range.ts` does, but a large array is never decoded for it.
import { builtinNamed, HAS_DIMENSIONS, IS_ARRAY, TYPE_BITS } from "../codec/composites.ts";
import type { Reader } from "../codec/reader.ts";
import { BOOLEAN, BYTE_STRING, SIZES, STRING, type VariantSpan } from "../codec/variant_span.ts";
import type { Writer } from "../codec/writer.ts";
import { BUILTIN_NAMES, type BuiltinName } from "../types/builtin.ts";
import type { IndexRange } from "../types/index_range.ts";

type Bounds = IndexRange[number];

/**
 * Writes the part of the Variant in `whole` that a range selects, cut short where the value ends (Part 4, 7.27).
 * Returns false when it selects nothing, and then what was written is of no use.
 */
export function writeEncodedRange(whole: Reader, range: IndexRange, writer: Writer): boolean {
  const first = whole.byte(), type = first & TYPE_BITS, isText = type === STRING || type === BYTE_STRING;
  if (!(first & IS_ARRAY)) {
    writer.byte(type);
    return isText && range.length === 1 && writeSubstring(whole, type, range[0], writer);
  }
  const length = Math.max(0, whole.int32()), elementsAt = whole.at;
  const shape = first & HAS_DIMENSIONS ? shapeOf(whole, type, length) : [length];
  const inner: Bounds | undefined = range[shape.length];
  if (range.length < shape.length || range.length > shape.length + (isText ? 1 : 0)) return false;
  const counts = shape.map((size, axis) => Math.min(range[axis][1] + 1, size) - range[axis][0]);
  if (counts.some((count) => count <= 0)) return false;

  const total = counts.reduce((product, count) => product * count), run = counts.at(-1)!;
  let index = 0, hasData = inner === undefined;
  writer.byte(first);
  writer.int32(total);
  whole.at = elementsAt;
  // The elements along the last axis lie together, so the selection is copied run by run.
  for (let done = 0; done < total; done += run) {
    const start = flatIndexOf(done, counts, shape, range);
    skipElements(whole, type, start - index);
    index = start + run;
    const at = whole.at;
    if (!inner) writer.raw(whole.bytes, at, (skipElements(whole, type, run), whole.at));
    else for (let left = run; left > 0; left--) hasData = writeSubstring(whole, type, inner, writer) || hasData;
  }
  if (first & HAS_DIMENSIONS) [counts.length, ...counts].forEach((number) => writer.int32(number));
  return hasData;
}

/**
 * Copies the Variant `part` into a range of the Variant in `whole`, if both are lists of one type with a fixed size and
 * the part fits exactly. Otherwise it returns false, and changes nothing.
 */
export function patchEncodedRange(whole: Writer, range: IndexRange, part: VariantSpan, { bytes }: Reader): boolean {
  const { type, elementsAt } = part, [[first, last]] = range;
  if (!(SIZES[type] > 0) || type === BOOLEAN || whole.bytes[0] !== (type | IS_ARRAY) || range.length > 1) return false;
  if (part.rank !== 1 || part.length !== last - first + 1 || last >= whole.view.getInt32(1, true)) return false;
  whole.bytes.set(bytes.subarray(elementsAt, elementsAt + part.length * SIZES[type]), 5 + first * SIZES[type]);
  return true;
}

function shapeOf(whole: Reader, type: number, length: number): number[] {
  skipElements(whole, type, length);
  const shape = Array.from({ length: whole.int32() }, () => whole.int32());
  return shape.length > 0 ? shape : [length];
}

/** Where the nth element of the selection is in the whole array. */
function flatIndexOf(nth: number, counts: readonly number[], shape: readonly number[], range: IndexRange): number {
  let index = 0;
  for (let axis = shape.length - 1, stride = 1; axis >= 0; stride *= shape[axis--]) {
    index += (range[axis][0] + nth % counts[axis]) * stride;
    nth = Math.floor(nth / counts[axis]);
  }
  return index;
}

function skipElements(reader: Reader, type: number, count: number): void {
  if (SIZES[type] > 0) return void reader.skip(count * SIZES[type]);
  const element = type === STRING || type === BYTE_STRING
    ? undefined
    : builtinNamed(BUILTIN_NAMES[type] as BuiltinName);
  for (; count > 0; count--) element ? element.decode(reader) : reader.skipString();
}

/** Copies part of the next String or ByteString, or writes a null one if it is too short. Returns whether it had any. */
function writeSubstring(reader: Reader, type: number, bounds: Bounds, writer: Writer): boolean {
  const first = bounds[0], last = bounds[1];
  const { bytes } = reader, length = reader.skipString(), end = reader.at;
  const start = advance(bytes, type, end - length, end, first),
    stop = advance(bytes, type, start, end, last - first + 1);
  writer.int32(start < end ? stop - start : -1);
  writer.raw(bytes, start, stop);
  return start < end;
}

/** Steps over characters of a String, or bytes of a ByteString. */
function advance(bytes: Uint8Array, type: number, at: number, end: number, count: number): number {
  if (type === BYTE_STRING) return Math.min(end, at + count);
  for (; count > 0 && at < end; count--) do at++; while (at < end && (bytes[at] & 0xc0) === 0x80);
  return at;
}
