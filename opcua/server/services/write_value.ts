import * as builtin from "../../codec/builtin.ts";
import type { Reader } from "../../codec/reader.ts";
import { mayHoldMany } from "../../codec/stepwise.ts";
import { VariantSpan } from "../../codec/variant_span.ts";
import { HAS_SERVER_TIME, HAS_SOURCE_TIME, HAS_STATUS, HAS_VALUE } from "../../nodes/value_reader.ts";
import { NULL_VARIANT, type StatusCode, type Variant } from "../../types/builtin.ts";
import { Ticks } from "../../types/date_time.ts";
import { AttributeAddress } from "./attribute_address.ts";

const HAS_SOURCE_PICOSECONDS = 0x10, HAS_SERVER_PICOSECONDS = 0x20;
/** An array with more elements than this is decoded in steps. */
const SHORT_ARRAY = 256;

/** A WriteValue, left where it lies in the request. One object serves all those of a request. */
export class WriteValue extends AttributeAddress {
  readonly span: VariantSpan = new VariantSpan();
  hasValue: boolean = false;
  /** The status that was written, as a signed number. */
  valueStatus: StatusCode = 0;
  /** Zero when none was written. */
  readonly sourceTime: Ticks = new Ticks();
  hasServerTime: boolean = false;
  /** The value, once it has been decoded. */
  decoded: Variant | undefined;
  /** How the check of its elements ended, if that was done in steps. */
  elementsStatus: StatusCode | undefined;
  #mask: number = 0;

  /** Reads it all, unless it meets a value that could take long. Then it returns false, and `readRest` must follow. */
  readIfShort(reader: Reader): boolean {
    this.read(reader);
    this.#mask = reader.byte();
    this.hasValue = (this.#mask & HAS_VALUE) !== 0;
    this.elementsStatus = undefined;
    this.decoded = this.hasValue ? undefined : NULL_VARIANT;
    if (this.hasValue) {
      if (mayHoldMany(reader.bytes[reader.at]) && !VariantSpan.isQuickToRead(reader)) return false;
      this.span.read(reader);
    }
    this.#readQuality(reader);
    return true;
  }

  /** Takes the value that the caller has decoded from `start` up to where the reader is now, and reads on. */
  readRest(reader: Reader, start: number, value: Variant): void {
    this.span.describe(reader, start, this.decoded = value);
    this.#readQuality(reader);
  }

  get hasSourceTime(): boolean {
    return this.sourceTime.high > 0;
  }

  /** Whether `variant` could take long. */
  get isLongToDecode(): boolean {
    return this.decoded === undefined && this.span.length > SHORT_ARRAY;
  }

  /** Decodes the value. */
  variant(reader: Reader): Variant {
    if (this.decoded) return this.decoded;
    const at = reader.at;
    reader.at = this.span.start;
    this.decoded = builtin.Variant.decode(reader);
    reader.at = at;
    return this.decoded;
  }

  #readQuality(reader: Reader): void {
    const mask = this.#mask;
    this.valueStatus = mask & HAS_STATUS ? reader.int32() : 0;
    this.sourceTime.low = mask & HAS_SOURCE_TIME ? reader.int32() : 0;
    this.sourceTime.high = mask & HAS_SOURCE_TIME ? reader.int32() : 0;
    if (mask & HAS_SOURCE_PICOSECONDS) reader.skip(2);
    this.hasServerTime = (mask & HAS_SERVER_TIME) !== 0 && (reader.int32() | reader.int32()) !== 0;
    if (mask & HAS_SERVER_PICOSECONDS) reader.skip(2);
  }
}
