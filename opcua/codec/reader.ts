import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";

/** What a reader refuses, before anything is allocated for it. */
export interface DecodingLimits {
  readonly maxArrayLength: number;
  /** In bytes, for Strings and ByteStrings alike. */
  readonly maxStringLength: number;
}

/** What the elements of an array are, for a reader that keeps count. */
export interface ElementType {
  readonly kind: string;
  readonly name: string;
}

/** How deep values may be nested within one another. */
export const MAX_DEPTH = 100;

const DEFAULT_LIMITS: DecodingLimits = { maxArrayLength: 1 << 24, maxStringLength: 1 << 28 };
/** Up to this length the engine joins characters into a flat string, quicker than a call to its decoder. */
const SHORT_STRING = 12;
const utf8 = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true });

/** Reads UA Binary primitives from a span of bytes. Bad input throws a StatusError, and nothing else does. */
export class Reader {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly limits: DecodingLimits;
  /** The next byte to read. */
  at: number = 0;
  end: number = 0;
  #depth: number = 0;

  constructor(bytes: Uint8Array, limits: DecodingLimits = DEFAULT_LIMITS) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.limits = limits;
    this.end = bytes.length;
  }

  get remaining(): number {
    return this.end - this.at;
  }

  /** Points the reader at another span of its bytes. */
  reset(start: number, end: number): this {
    this.at = start;
    this.end = end;
    this.#depth = 0;
    return this;
  }

  /** Steps over `count` bytes and returns where they start. */
  skip(count: number): number {
    const at = this.at;
    if (count > this.end - at) this.fail("the data ends too soon");
    this.at = at + count;
    return at;
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  boolean(): boolean {
    return this.byte() !== 0;
  }

  uint16(): number {
    return this.view.getUint16(this.skip(2), true);
  }

  int32(): number {
    return this.view.getInt32(this.skip(4), true);
  }

  uint32(): number {
    return this.view.getUint32(this.skip(4), true);
  }

  double(): number {
    return this.view.getFloat64(this.skip(8), true);
  }

  /** The length of a String or ByteString whose bytes are all there; -1 for null. */
  stringLength(): number {
    const length = this.int32();
    if (length < 0) return -1;
    if (length > this.limits.maxStringLength || length > this.end - this.at) this.#refuseString(length);
    return length;
  }

  /** Steps over a String or ByteString, and returns its length; 0 for null. */
  skipString(): number {
    const length = this.stringLength();
    if (length <= 0) return 0;
    this.at += length;
    return length;
  }

  string(): string | null {
    const length = this.stringLength();
    if (length < 0) return null;
    const start = this.skip(length);
    let text = "";
    for (let at = start; length <= SHORT_STRING && at < this.at && this.bytes[at] < 0x80; at++) {
      text += String.fromCharCode(this.bytes[at]);
    }
    return text.length === length ? text : utf8.decode(this.bytes.subarray(start, this.at));
  }

  byteString(): Uint8Array | null {
    const length = this.stringLength();
    return length < 0 ? null : this.take(length);
  }

  /** A copy of the next `count` bytes, which outlives the buffer. */
  take(count: number): Uint8Array {
    return new Uint8Array(this.bytes.subarray(this.skip(count), this.at));
  }

  /** The length of an array. A null array is an empty one. */
  arrayLength(element?: ElementType): number {
    return this.checkCount(Math.max(0, this.int32()), element);
  }

  /** Refuses a count of elements that is over the limit or cannot fit in what remains. */
  checkCount(count: number, _element?: ElementType): number {
    if (count > this.limits.maxArrayLength) this.#exceed(`an array of ${count} elements`);
    if (count > this.end - this.at) this.fail(`an array of ${count} elements runs past the end`);
    return count;
  }

  /** Goes one level into a nested value, which has so many fields. */
  enter(_fields?: number): void {
    if (++this.#depth > MAX_DEPTH) this.#exceed(`nesting more than ${MAX_DEPTH} deep`);
  }

  leave(): void {
    this.#depth--;
  }

  fail(why: string): never {
    throw new StatusError(Status.BadDecodingError, `At byte ${this.at}: ${why}`);
  }

  #refuseString(length: number): never {
    if (length > this.limits.maxStringLength) this.#exceed(`a string of ${length} bytes`);
    return this.fail(`a string of ${length} bytes runs past the end`);
  }

  #exceed(what: string): never {
    throw new StatusError(Status.BadEncodingLimitsExceeded, `At byte ${this.at}: ${what} is over the limit`);
  }
}
