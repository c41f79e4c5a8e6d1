// A data set message in UADP (Part 14, 7.2.4.5).
import * as builtin from "../../../codec/builtin.ts";
import type { Reader } from "../../../codec/reader.ts";
import type { Writer } from "../../../codec/writer.ts";
import { NULL_VARIANT } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import { StatusError } from "../../../types/status.ts";
import { MAX_FIELDS } from "../limits.ts";
import { fromVariantField } from "./field_value.ts";
import { type Field, type Frame, FRAME_KINDS, needsDataValues } from "./message.ts";

const IS_VALID = 0x01, ENCODING_BITS = 0x06, HAS_SEQUENCE = 0x08, HAS_STATUS = 0x10;
const HAS_MAJOR = 0x20, HAS_MINOR = 0x40, HAS_FLAGS2 = 0x80;
const AS_VARIANT = 0x00, AS_RAW_DATA = 0x02, AS_DATA_VALUE = 0x04;
const KIND_BITS = 0x0f, HAS_TIMESTAMP = 0x10, HAS_PICOSECONDS = 0x20;

/** `bit` if `value` is there. */
export function bitFor(value: unknown, bit: number): number {
  return value === undefined ? 0 : bit;
}

/** Throws the error for something that Part 14 defines and this stack does not read. */
export function unsupported(what: string): never {
  throw new StatusError(Status.BadNotSupported, `${what} is not supported`);
}

export function writeFrame(writer: Writer, frame: Frame): void {
  const { kind, sequenceNumber, timestamp, status, version, fields, raw } = frame;
  const encoding = raw ? AS_RAW_DATA : kind === "keepalive" || needsDataValues(fields) ? AS_DATA_VALUE : AS_VARIANT;
  const flags2 = FRAME_KINDS.indexOf(kind) | bitFor(timestamp, HAS_TIMESTAMP);
  writer.byte(
    IS_VALID | encoding | bitFor(sequenceNumber, HAS_SEQUENCE) | bitFor(status, HAS_STATUS) |
      bitFor(version, HAS_MAJOR | HAS_MINOR) | (flags2 && HAS_FLAGS2),
  );
  if (flags2) writer.byte(flags2);
  if (sequenceNumber !== undefined) writer.uint16(sequenceNumber);
  if (timestamp) builtin.DateTime.encode(writer, timestamp);
  if (status !== undefined) writer.uint16(status >>> 16);
  if (version) [version.majorVersion, version.minorVersion].forEach((number) => writer.int32(number));
  if (kind === "keepalive") return;
  if (raw) return writer.raw(raw);
  writer.uint16(fields.length);
  for (const field of fields) {
    if (kind === "deltaframe") writer.uint16(indexOf(field));
    if (encoding === AS_DATA_VALUE) builtin.DataValue.encode(writer, field.value);
    else builtin.Variant.encode(writer, field.value.value ?? NULL_VARIANT);
  }
}

/** Undefined for a frame that its publisher has marked as not valid. */
export function readFrame(reader: Reader, writerId: number | undefined): Frame | undefined {
  const flags = reader.byte();
  if (!(flags & IS_VALID)) return undefined;
  const flags2 = flags & HAS_FLAGS2 ? reader.byte() : 0;
  const kind = FRAME_KINDS[flags2 & KIND_BITS] ?? unsupported(`A data set message of type ${flags2 & KIND_BITS}`);
  const sequenceNumber = flags & HAS_SEQUENCE ? reader.uint16() : undefined;
  const timestamp = flags2 & HAS_TIMESTAMP ? builtin.DateTime.decode(reader) : undefined;
  if (flags2 & HAS_PICOSECONDS) reader.skip(2);
  const status = flags & HAS_STATUS ? reader.uint16() * 0x10000 : undefined;
  const majorVersion = flags & HAS_MAJOR ? reader.uint32() : 0;
  const minorVersion = flags & HAS_MINOR ? reader.uint32() : 0;
  const version = flags & (HAS_MAJOR | HAS_MINOR) ? { majorVersion, minorVersion } : undefined;
  // A key frame that ends with its header is a heartbeat.
  const isEmpty = kind === "keepalive" || (kind === "keyframe" && reader.remaining === 0);
  const header = { kind, writerId, sequenceNumber, timestamp, status, version }, encoding = flags & ENCODING_BITS;
  if (isEmpty) return { ...header, fields: [] };
  if (encoding !== AS_RAW_DATA) return { ...header, fields: readFields(reader, encoding, kind === "deltaframe") };
  if (kind !== "keyframe") unsupported("RawData in other than a key frame");
  return { ...header, fields: [], raw: reader.take(reader.remaining) };
}

function readFields(reader: Reader, encoding: number, hasIndexes: boolean): Field[] {
  if (encoding === ENCODING_BITS) reader.fail("the field encoding is a reserved one");
  const count = reader.uint16();
  if (count > MAX_FIELDS) {
    throw new StatusError(Status.BadEncodingLimitsExceeded, `${count} fields are over the limit of ${MAX_FIELDS}`);
  }
  return Array.from({ length: reader.checkCount(count) }, (_, position): Field => ({
    index: hasIndexes ? reader.uint16() : position,
    value: encoding === AS_VARIANT
      ? fromVariantField(builtin.Variant.decode(reader))
      : builtin.DataValue.decode(reader),
  }));
}

function indexOf({ index, name = "" }: Field): number {
  if (index !== undefined) return index;
  if (/^\d+$/.test(name) && Number(name) <= 0xffff) return Number(name);
  const reason = `A delta frame in UADP needs each field's index in place of its name, ${JSON.stringify(name)}`;
  throw new StatusError(Status.BadEncodingError, reason);
}
