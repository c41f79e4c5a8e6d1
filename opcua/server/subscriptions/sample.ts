// A sample is a fixed header and then an encoded Variant, or nothing when there is no value. A queued event is the
// same header and then its array of fields.
import { IS_ARRAY, TYPE_BITS } from "../../codec/composites.ts";
import { Writer } from "../../codec/writer.ts";
import { HAS_SERVER_TIME, HAS_SOURCE_TIME, HAS_STATUS, HAS_VALUE } from "../../nodes/value_reader.ts";
import { type Blobs, BLOCK_SIZE } from "../../storage/blobs.ts";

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
  const { words } = blobs, from = blobs.offsetOf(sample) >> 2;
  const status = words[from + STATUS_AT / 4], valueSize = blobs.length[sample] - HEADER_SIZE;
  if (words[from + SOURCE_TIME_AT / 4 + 1] === 0) timestamps &= ~HAS_SOURCE_TIME;
  let at = writer.reserve(DATA_VALUE_OVERHEAD + HEADER_SIZE + valueSize);
  const { view } = writer;
  view.setUint8(at++, (valueSize > 0 ? HAS_VALUE : 0) | (status === 0 ? 0 : HAS_STATUS) | timestamps);
  if (valueSize > BLOCK_SIZE - HEADER_SIZE) blobs.copyTo(sample, HEADER_SIZE, view, at);
  // The room for the header is more than the words of a small value can overshoot by.
  else {for (let done = 0; done < valueSize; done += 4) {
      view.setInt32(at + done, words[from + (HEADER_SIZE + done >> 2)], true);
    }}
  at += valueSize;
  if (status !== 0) (view.setInt32(at, status, true), at += 4);
  if (timestamps & HAS_SOURCE_TIME) at = copyTime(words, from + SOURCE_TIME_AT / 4, view, at);
  if (timestamps & HAS_SERVER_TIME) at = copyTime(words, from + SERVER_TIME_AT / 4, view, at);
  writer.at = at;
}

function copyTime(words: Int32Array, from: number, view: DataView, at: number): number {
  view.setInt32(at, words[from], true);
  view.setInt32(at + 4, words[from + 1], true);
  return at + 8;
}

/** The columns that say what is news to each item. A negative deadband is none. */
interface Filters {
  readonly trigger: Uint8Array;
  readonly deadband: Float64Array;
}

/** Whether the sample in `fresh` is news to an item, beside the `last` one that it reported. */
export function differs(
  blobs: Blobs,
  last: number,
  fresh: Writer,
  { trigger, deadband }: Filters,
  item: number,
): boolean {
  const { view } = blobs, at = blobs.offsetOf(last);
  if (view.getInt32(at + STATUS_AT, true) !== fresh.view.getInt32(STATUS_AT, true)) return true;
  if (trigger[item] === ON_STATUS) return false;
  if (!blobs.equals(last, fresh.view, HEADER_SIZE, fresh.at, HEADER_SIZE)) {
    return deadband[item] < 0 || exceeds(blobs, last, fresh, deadband, item);
  }
  // Part 4 has a deadband turn the timestamp trigger into the value trigger.
  return trigger[item] === ON_TIMESTAMP && deadband[item] < 0 &&
    (view.getInt32(at, true) !== fresh.view.getInt32(0, true) ||
      view.getInt32(at + 4, true) !== fresh.view.getInt32(4, true));
}

const SBYTE = 2, BYTE = 3, INT16 = 4, UINT16 = 5, INT32 = 6, UINT32 = 7, INT64 = 8, UINT64 = 9, FLOAT = 10;
/** The size of each numeric built-in type, by its number. */
const SIZES: readonly number[] = [0, 0, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8];
/** The two numbers that are being compared. A function that returned one would allocate for it. */
const pair = /* @__PURE__ */ new Float64Array(2);
let previous: Writer | undefined;

/** Whether any element has moved by more than the deadband, or the shape has changed. */
function exceeds(blobs: Blobs, last: number, fresh: Writer, deadband: Float64Array, item: number): boolean {
  const first = fresh.bytes[HEADER_SIZE], type = first & TYPE_BITS, size = SIZES[type];
  if (blobs.length[last] !== fresh.at || !size) return true;
  blobs.write(last, (previous ??= new Writer()).reset());
  if (previous.bytes[HEADER_SIZE] !== first) return true;
  const start = HEADER_SIZE + (first & IS_ARRAY ? 5 : 1);
  const end = start + size * (first & IS_ARRAY ? fresh.view.getInt32(HEADER_SIZE + 1, true) : 1);
  for (let at = start; at < end; at += size) {
    readInto(0, previous.view, at, type);
    readInto(1, fresh.view, at, type);
    const isSame = pair[0] === pair[1] || (Number.isNaN(pair[0]) && Number.isNaN(pair[1]));
    if (!isSame && !(Math.abs(pair[1] - pair[0]) <= deadband[item])) return true;
  }
  for (let at = end; at < fresh.at; at++) if (previous.bytes[at] !== fresh.bytes[at]) return true;
  return false;
}

function readInto(place: number, view: DataView, at: number, type: number): void {
  if (type === SBYTE) pair[place] = view.getInt8(at);
  else if (type === BYTE) pair[place] = view.getUint8(at);
  else if (type === INT16) pair[place] = view.getInt16(at, true);
  else if (type === UINT16) pair[place] = view.getUint16(at, true);
  else if (type === INT32) pair[place] = view.getInt32(at, true);
  else if (type === UINT32) pair[place] = view.getUint32(at, true);
  else if (type === INT64) pair[place] = view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
  else if (type === UINT64) pair[place] = view.getUint32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
  else pair[place] = type === FLOAT ? view.getFloat32(at, true) : view.getFloat64(at, true);
}
