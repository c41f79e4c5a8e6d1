// Index ranges on encoded values, so that a large array is never decoded for one.
import { HAS_DIMENSIONS, IS_ARRAY, TYPE_BITS } from "../codec/composites.ts";
import type { Reader } from "../codec/reader.ts";
import { skipValues } from "../codec/skip.ts";
import { BOOLEAN, BYTE, BYTE_STRING, STRING, type VariantSpan } from "../codec/variant_span.ts";
import type { Writer } from "../codec/writer.ts";
import * as Status from "../types/generated/status.ts";
import type { IndexRange } from "../types/index_range.ts";
import { StatusError } from "../types/status.ts";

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
    skipValues(whole, type, start - index);
    index = start + run;
    const at = whole.at;
    if (!inner) writer.raw(whole.bytes, at, (skipValues(whole, type, run), whole.at));
    else for (let left = run; left > 0; left--) hasData = writeSubstring(whole, type, inner, writer) || hasData;
  }
  if (first & HAS_DIMENSIONS) [counts.length, ...counts].forEach((number) => writer.int32(number));
  return hasData;
}

/**
 * Writes the Variant in `whole`, with a range of it replaced by the Variant `part`, which lies in `from`. Throws when the
 * range or the part does not fit exactly.
 */
export function mergeEncodedRange(
  whole: Reader,
  range: IndexRange,
  { part, from }: { part: VariantSpan; from: Reader },
  writer: Writer,
): void {
  const first = whole.byte(), type = first & TYPE_BITS, isArray = (first & IS_ARRAY) !== 0;
  if (type === 0 || (!isArray && range.length > 1)) refuse(Status.BadIndexRangeNoData);
  from.at = part.elementsAt;
  // A ByteString stands for an array of Byte, and clients commonly send one element as a scalar.
  const isBytes = type === BYTE && part.type === BYTE_STRING && part.rank === 0;
  const given = isBytes ? from.int32() : part.rank === 0 ? 1 : part.length;
  if ((part.type !== type && !isBytes) || given < 0) refuse(Status.BadTypeMismatch);

  const length = isArray ? whole.arrayLength() : 1, elementsAt = whole.at;
  const shape = first & HAS_DIMENSIONS ? shapeOf(whole, type, length) : isArray ? [length] : [];
  const inner: Bounds | undefined = range[shape.length], isText = type === STRING || type === BYTE_STRING;
  const hasRank = range.length === shape.length || (isText && range.length === shape.length + 1);
  if (!hasRank || shape.some((size, axis) => range[axis][1] >= size)) refuse(Status.BadIndexRangeNoData);
  const counts = shape.map((_, axis) => range[axis][1] - range[axis][0] + 1);
  const total = counts.reduce((product, count) => product * count, 1), run = counts.at(-1) ?? 1;
  const hasShape = part.rank < 2 || (part.rank === counts.length && `${part.shape(from.view)}` === `${counts}`);
  if (given !== total || !hasShape || (!isArray && part.rank > 0)) refuse(Status.BadIndexRangeDataMismatch);

  let index = 0, copied = 0;
  whole.at = elementsAt;
  for (let done = 0; done < total; done += run) {
    const start = flatIndexOf(done, counts, shape, range);
    skipValues(whole, type, start - index);
    index = start + run;
    writer.raw(whole.bytes, copied, whole.at);
    if (!inner) replaceValues(whole, type, run, from, writer);
    else for (let left = run; left > 0; left--) replaceSubstring(whole, type, inner, from, writer);
    copied = whole.at;
  }
  writer.raw(whole.bytes, copied, whole.end);
}

function replaceValues(whole: Reader, type: number, count: number, from: Reader, writer: Writer): void {
  const start = from.at;
  skipValues(whole, type, count);
  skipValues(from, type, count);
  if (type !== BOOLEAN) return writer.raw(from.bytes, start, from.at);
  // Any byte but 0 decodes as true, but only 1 may be sent.
  for (let at = start; at < from.at; at++) writer.byte(Math.min(from.bytes[at], 1));
}

/** Copies the next String or ByteString of `whole`, with the next one of `from` in place of a part of it. */
function replaceSubstring(whole: Reader, type: number, bounds: Bounds, from: Reader, writer: Writer): void {
  const count = bounds[1] - bounds[0] + 1, { bytes } = whole;
  const length = whole.skipString(), end = whole.at, start = advance(bytes, type, end - length, end, bounds[0]);
  const lastAt = advance(bytes, type, start, end, count - 1), stop = advance(bytes, type, lastAt, end, 1);
  if (lastAt === end) refuse(Status.BadIndexRangeNoData);
  const size = from.skipString(), givenLastAt = advance(from.bytes, type, from.at - size, from.at, count - 1);
  if (givenLastAt === from.at || advance(from.bytes, type, givenLastAt, from.at, 1) < from.at) {
    refuse(Status.BadIndexRangeDataMismatch);
  }
  writer.int32(length - (stop - start) + size);
  writer.raw(bytes, end - length, start);
  writer.raw(from.bytes, from.at - size, from.at);
  writer.raw(bytes, stop, end);
}

function shapeOf(whole: Reader, type: number, length: number): number[] {
  skipValues(whole, type, length);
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

function refuse(status: number): never {
  throw new StatusError(status);
}
