// A network message in UADP (Part 14, 7.2.4.4).
import { MAX_MESSAGE_BYTES } from "../../../../hal/net/link.ts";
import * as builtin from "../../../codec/builtin.ts";
import { Reader } from "../../../codec/reader.ts";
import type { Type } from "../../../codec/type.ts";
import { Writer } from "../../../codec/writer.ts";
import * as Status from "../../../types/generated/status.ts";
import { StatusError } from "../../../types/status.ts";
import type { DataMessage, Frame, NetworkMessage, PublisherId } from "./message.ts";
import { readAnnouncement, writeAnnouncement } from "./uadp_announcement.ts";
import { bitFor, readFrame, unsupported, writeFrame } from "./uadp_frame.ts";

const VERSION = 1, VERSION_BITS = 0x0f;
const HAS_PUBLISHER = 0x10, HAS_GROUP = 0x20, HAS_WRITER_IDS = 0x40, HAS_MORE_FLAGS = 0x80;
const ID_TYPE_BITS = 0x07, HAS_CLASS = 0x08, HAS_SECURITY = 0x10, HAS_TIMESTAMP = 0x20, HAS_PICOSECONDS = 0x40;
const IS_CHUNK = 0x01, HAS_PROMOTED_FIELDS = 0x02, TYPE_BITS = 0xfc, DATA = 0x00, ANNOUNCEMENT = 0x08;
const HAS_GROUP_ID = 0x01, HAS_GROUP_VERSION = 0x02, HAS_MESSAGE_NUMBER = 0x04, HAS_SEQUENCE = 0x08;
const SIGNED_ENCRYPTED_OR_FOOTER = 0x07;
const GUID_BYTES = 16, TIME_BYTES = 8;
/** Flags, token and the length of a nonce, all zero. */
const EMPTY_SECURITY_HEADER = /* @__PURE__ */ new Uint8Array(6);
const ID_TYPES: readonly Type[] = [builtin.Byte, builtin.UInt16, builtin.UInt32, builtin.UInt64, builtin.String];

/** The built-in type that a publisher's id travels as. */
export function idTypeOf(id: PublisherId): Type {
  if (typeof id === "number") return id <= 0xffff ? builtin.UInt16 : builtin.UInt32;
  return typeof id === "string" ? builtin.String : builtin.UInt64;
}

/** The bytes of a message. Throws a StatusError if it is too large. */
export function encodeUadp(message: NetworkMessage): Uint8Array {
  const writer = new Writer(256, MAX_MESSAGE_BYTES);
  if (message.type === "data") writeData(writer, message);
  else {
    writeStart(writer, message, 0);
    writer.raw(EMPTY_SECURITY_HEADER);
    writeAnnouncement(writer, message);
  }
  return writer.toBytes();
}

/** The message in some bytes. Bad input throws a StatusError, and nothing else does. */
export function decodeUadp(input: Uint8Array | Reader): NetworkMessage {
  const reader = input instanceof Reader ? input : new Reader(input);
  const flags = reader.byte();
  if ((flags & VERSION_BITS) !== VERSION) reader.fail(`this is not UADP of version ${VERSION}`);
  const flags1 = flags & HAS_MORE_FLAGS ? reader.byte() : 0;
  const flags2 = flags1 & HAS_MORE_FLAGS ? reader.byte() : 0;
  const type = flags2 & TYPE_BITS;
  if (flags2 & IS_CHUNK) unsupported("A message in chunks");
  if (type !== DATA && type !== ANNOUNCEMENT) unsupported(`A network message of type ${type >> 2}`);
  const publisherId = flags & HAS_PUBLISHER ? readPublisherId(reader, flags1 & ID_TYPE_BITS) : undefined;
  if (flags1 & HAS_CLASS) reader.skip(GUID_BYTES);
  const group = flags & HAS_GROUP ? readGroupHeader(reader, (flags & HAS_WRITER_IDS) !== 0) : {};
  const writerIds = flags & HAS_WRITER_IDS && type === DATA ? readNumbers(reader, reader.byte()) : [undefined];
  if (flags1 & HAS_TIMESTAMP) reader.skip(TIME_BYTES);
  if (flags1 & HAS_PICOSECONDS) reader.skip(2);
  if (flags2 & HAS_PROMOTED_FIELDS) reader.skip(reader.uint16());
  if (flags1 & HAS_SECURITY) skipSecurityHeader(reader);
  if (type === ANNOUNCEMENT) return { ...readAnnouncement(reader), publisherId };
  return { type: "data", publisherId, ...group, frames: readFrames(reader, writerIds) };
}

function writeStart(writer: Writer, { type, publisherId }: NetworkMessage, flags: number): void {
  const idType = publisherId === undefined ? undefined : idTypeOf(publisherId);
  const flags1 = (idType ? ID_TYPES.indexOf(idType) : 0) | (type === "data" ? 0 : HAS_SECURITY | HAS_MORE_FLAGS);
  writer.byte(VERSION | flags | bitFor(publisherId, HAS_PUBLISHER) | (flags1 && HAS_MORE_FLAGS));
  if (flags1) writer.byte(flags1);
  if (type !== "data") writer.byte(ANNOUNCEMENT);
  idType?.encode(writer, publisherId);
}

function writeData(writer: Writer, message: DataMessage): void {
  const { groupId, sequenceNumber, frames } = message;
  if (frames.length === 0) throw new StatusError(Status.BadEncodingError, "UADP needs at least one data set message");
  const groupFlags = bitFor(groupId, HAS_GROUP_ID) | bitFor(sequenceNumber, HAS_SEQUENCE);
  const hasWriterIds = frames.length > 1 || frames[0].writerId !== undefined;
  writeStart(writer, message, (groupFlags && HAS_GROUP) | (hasWriterIds ? HAS_WRITER_IDS : 0));
  if (groupFlags) writer.byte(groupFlags);
  for (const number of [groupId, sequenceNumber]) if (number !== undefined) writer.uint16(number);
  if (hasWriterIds) {
    writer.byte(frames.length);
    for (const { writerId = 0 } of frames) writer.uint16(writerId);
  }
  if (frames.length === 1) return writeFrame(writer, frames[0]);
  const sizesAt = writer.reserve(2 * frames.length);
  frames.forEach((frame, index) => {
    const start = writer.at;
    writeFrame(writer, frame);
    if (writer.at - start > 0xffff) throw new StatusError(writer.fullStatus, "A data set message is too large");
    writer.view.setUint16(sizesAt + 2 * index, writer.at - start, true);
  });
}

function readPublisherId(reader: Reader, idType: number): PublisherId {
  const type = ID_TYPES[idType] ?? reader.fail(`${idType} is not a type of publisher id`);
  return type.decode(reader) as PublisherId | null ?? "";
}

function readGroupHeader(reader: Reader, hasWriterIds: boolean): Pick<DataMessage, "groupId" | "sequenceNumber"> {
  const flags = reader.byte();
  const groupId = flags & HAS_GROUP_ID ? reader.uint16() : undefined;
  if (flags & HAS_GROUP_VERSION) reader.skip(4);
  const number = flags & HAS_MESSAGE_NUMBER ? reader.uint16() : 1;
  // Its fields would be taken for those of the first.
  if (number > 1 && !hasWriterIds) unsupported("A group's second network message with no writer ids");
  return { groupId, sequenceNumber: flags & HAS_SEQUENCE ? reader.uint16() : undefined };
}

function skipSecurityHeader(reader: Reader): void {
  if (reader.byte() & SIGNED_ENCRYPTED_OR_FOOTER) unsupported("A signed or encrypted message");
  reader.skip(4);
  reader.skip(reader.byte());
}

function readNumbers(reader: Reader, count: number): number[] {
  return Array.from({ length: reader.checkCount(count) }, () => reader.uint16());
}

function readFrames(reader: Reader, writerIds: readonly (number | undefined)[]): Frame[] {
  if (writerIds.length === 0) reader.fail("there is no data set message");
  const sizes = writerIds.length > 1 ? readNumbers(reader, writerIds.length) : [reader.remaining];
  const starts = sizes.map((size) => reader.skip(size));
  return starts.flatMap((start, index) => readFrame(reader.reset(start, start + sizes[index]), writerIds[index]) ?? []);
}
