import type { Ticks } from "../types/date_time.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";

const utf8 = /* @__PURE__ */ new TextEncoder();

/** The upper half of the NaN of Part 6, 5.2.2.3. The lower half is 0. */
export const DOUBLE_NAN_HIGH = 0xfff80000;

/** Below this many bytes a loop beats the runtime's copy, which needs a new view of the source. */
const SHORT_COPY = 128;

/** Writes UA Binary primitives. It grows up to `maxSize`; past that, or past `limit`, it throws a StatusError. */
export class Writer {
  /** Replaced when the writer grows, so read it after `reserve`. A writer made at its full size keeps it. */
  bytes: Uint8Array;
  view: DataView;
  /** Where the next byte goes. */
  at: number = 0;
  /** The status that it throws when full. */
  fullStatus: number = Status.BadEncodingLimitsExceeded;
  #limit: number = 0;
  /** The lesser of the limit and the present size: all that the usual path has to check. */
  #end: number = 0;
  readonly #maxSize: number;

  constructor(size: number = 256, maxSize: number = 0x7fffffff) {
    this.bytes = new Uint8Array(size);
    this.view = new DataView(this.bytes.buffer);
    this.#maxSize = maxSize;
    this.reset();
  }

  /** How many more bytes may be written. */
  get room(): number {
    return this.#limit - this.at;
  }

  /** Starts again at `start`, with nothing to be written at or past `limit`. */
  reset(start: number = 0, limit: number = this.#maxSize): this {
    this.at = start;
    this.#limit = Math.min(limit, this.#maxSize);
    this.#end = Math.min(this.#limit, this.bytes.length);
    return this;
  }

  /** Makes room for `count` bytes and returns where they start. They hold old data until written. */
  reserve(count: number): number {
    const at = this.at;
    if (count > this.#end - at) this.#grow(at + count);
    this.at = at + count;
    return at;
  }

  byte(value: number): void {
    const at = this.reserve(1);
    this.bytes[at] = value;
  }

  uint16(value: number): void {
    const at = this.reserve(2);
    this.view.setUint16(at, value, true);
  }

  /** Signed or unsigned: the bytes are the same. */
  int32(value: number): void {
    const at = this.reserve(4);
    this.view.setInt32(at, value, true);
  }

  double(value: number): void {
    if (Number.isNaN(value)) return this.words(0, DOUBLE_NAN_HIGH);
    const at = this.reserve(8);
    this.view.setFloat64(at, value, true);
  }

  /** A 64-bit number, by its halves. */
  words(low: number, high: number): void {
    const at = this.reserve(8), { view } = this;
    view.setInt32(at, low, true);
    view.setInt32(at + 4, high, true);
  }

  ticks(value: Ticks): void {
    this.words(value.low, value.high);
  }

  /** Fills in a length or a count that was reserved earlier. */
  patchInt32(at: number, value: number): void {
    this.view.setInt32(at, value, true);
  }

  string(value: string | null): void {
    if (value === null) return this.int32(-1);
    const start = this.reserve(4 + value.length);
    for (let index = 0; index < value.length; index++) {
      const code = value.charCodeAt(index);
      if (code > 0x7f) {
        this.at = start;
        return this.byteString(utf8.encode(value));
      }
      this.bytes[start + 4 + index] = code;
    }
    this.patchInt32(start, value.length);
  }

  byteString(value: Uint8Array | null): void {
    this.int32(value === null ? -1 : value.length);
    if (value !== null) this.raw(value);
  }

  /** Copies bytes as they are. */
  raw(from: Uint8Array, start: number = 0, end: number = from.length): void {
    const at = this.reserve(end - start);
    copyBytes(from, start, end, this.bytes, at);
  }

  /** A copy of what was written from `start` on. */
  toBytes(start: number = 0): Uint8Array {
    return this.bytes.slice(start, this.at);
  }

  #grow(size: number): void {
    if (size > this.#limit) throw new StatusError(this.fullStatus, "The encoded data is too large");
    const bytes = new Uint8Array(Math.min(this.#maxSize, Math.max(size, 2 * this.bytes.length)));
    bytes.set(this.bytes);
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
    this.#end = Math.min(this.#limit, bytes.length);
  }
}

/** Copies a span between two different buffers, allocating nothing when it is short. */
function copyBytes(from: Uint8Array, start: number, end: number, to: Uint8Array, at: number): void {
  if (end - start >= SHORT_COPY) return to.set(from.subarray(start, end), at);
  while (start < end) to[at++] = from[start++];
}
