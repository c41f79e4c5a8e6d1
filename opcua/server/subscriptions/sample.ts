// A sample is a fixed header and then an encoded Variant, or nothing when there is no value. A queued event is the
// same header and then its array of fields.
import { IS_ARRAY, TYPE_BITS } from "../../codec/composites.ts";
import { Writer } from "../../codec/writer.ts";
import { HAS_SERVER_TIME, HAS_SOURCE_TIME, HAS_STATUS, HAS_VALUE } from "../../nodes/value_reader.ts";
import type { Blobs } from "../../storage/blobs.ts";

/** Where each part of the header is. A source time of 0 is none. */
export const SOURCE_TIME_AT = 0, SERVER_TIME_AT = 8, STATUS_AT = 16, HEADER_SIZE = 20;
/** In a sample's status: others were lost just before it. */
export const OVERFLOW = 0x480;
/** In a sample's status: the unit, the range or the states of its variable have changed. */
export const SEMANTICS_CHANGED = 0x4000;

/** The DataChangeTriggers. */
export const ON_STATUS = 0, ON_VALUE = 1, ON_TIMESTAMP = 2;

/** The most that a sample grows by when it is written as a DataValue. */
export const DATA_VALUE_OVERHEAD = 1;

/** Writes a stored sample as a DataValue. */
export function writeSample(blobs: Blobs, sample: number, timestamps: number, writer: Writer): void {
  const { view } = blobs, at = blobs.offsetOf(sample);
  const status = view.getInt32(at + STATUS_AT, true);
  const hasValue = blobs.length[sample] > HEADER_SIZE;
  if (view.getInt32(at + SOURCE_TIME_AT + 4, true) === 0) timestamps &= ~HAS_SOURCE_TIME;
  writer.byte((hasValue ? HAS_VALUE : 0) | (status === 0 ? 0 : HAS_STATUS) | timestamps);
  if (hasValue) blobs.write(sample, writer, HEADER_SIZE);
  if (status !== 0) writer.int32(status);
  if (timestamps & HAS_SOURCE_TIME) copyTime(view, at + SOURCE_TIME_AT, writer);
  if (timestamps & HAS_SERVER_TIME) copyTime(view, at + SERVER_TIME_AT, writer);
}

function copyTime(from: DataView, at: number, writer: Writer): void {
  writer.words(from.getInt32(at, true), from.getInt32(at + 4, true));
}

/** Whether the sample in `fresh` is news beside the `last` one reported. A negative `deadband` is none. */
export function differs(blobs: Blobs, last: number, fresh: Writer, trigger: number, deadband: number): boolean {
  const { view } = blobs, at = blobs.offsetOf(last);
  if (view.getInt32(at + STATUS_AT, true) !== fresh.view.getInt32(STATUS_AT, true)) return true;
  if (trigger === ON_STATUS) return false;
  if (!blobs.equals(last, fresh.view, HEADER_SIZE, fresh.at, HEADER_SIZE)) {
    return deadband < 0 || exceeds(blobs, last, fresh, deadband);
  }
  // Part 4 has a deadband turn the timestamp trigger into the value trigger.
  return trigger === ON_TIMESTAMP && deadband < 0 && (view.getInt32(at, true) !== fresh.view.getInt32(0, true) ||
    view.getInt32(at + 4, true) !== fresh.view.getInt32(4, true));
}

type NumberReader = (view: DataView, at: number) => number;

/** The size and the reader of each numeric built-in type, by its number less two. */
const NUMBERS: readonly (readonly [number, NumberReader])[] = [
  [1, (view, at) => view.getInt8(at)],
  [1, (view, at) => view.getUint8(at)],
  [2, (view, at) => view.getInt16(at, true)],
  [2, (view, at) => view.getUint16(at, true)],
  [4, (view, at) => view.getInt32(at, true)],
  [4, (view, at) => view.getUint32(at, true)],
  [8, (view, at) => view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true)],
  [8, (view, at) => view.getUint32(at + 4, true) * 2 ** 32 + view.getUint32(at, true)],
  [4, (view, at) => view.getFloat32(at, true)],
  [8, (view, at) => view.getFloat64(at, true)],
];

let previous: Writer | undefined;

/** Whether any element has moved by more than the deadband, or the shape has changed. */
function exceeds(blobs: Blobs, last: number, fresh: Writer, deadband: number): boolean {
  const first = fresh.bytes[HEADER_SIZE], kind = NUMBERS[(first & TYPE_BITS) - 2];
  if (blobs.length[last] !== fresh.at || !kind) return true;
  blobs.write(last, (previous ??= new Writer()).reset());
  if (previous.bytes[HEADER_SIZE] !== first) return true;
  const size = kind[0], read = kind[1];
  const start = HEADER_SIZE + (first & IS_ARRAY ? 5 : 1);
  const end = start + size * (first & IS_ARRAY ? fresh.view.getInt32(HEADER_SIZE + 1, true) : 1);
  for (let at = start; at < end; at += size) {
    const before = read(previous.view, at), after = read(fresh.view, at);
    if (!Object.is(before, after) && !(Math.abs(after - before) <= deadband)) return true;
  }
  for (let at = end; at < fresh.at; at++) if (previous.bytes[at] !== fresh.bytes[at]) return true;
  return false;
}
