import type { ExpandedNodeId, NodeId } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import {
  formatNodeId,
  isGuid,
  type NodeIdParts,
  parseExpandedNodeId,
  parseNodeId,
  withServerIndex,
} from "../types/node_id.ts";
import { StatusError } from "../types/status.ts";
import type { Reader } from "./reader.ts";
import type { Writer } from "./writer.ts";

/** The first byte of an encoded NodeId. */
export const TWO_BYTE = 0, FOUR_BYTE = 1, NUMERIC = 2, STRING = 3, GUID = 4, OPAQUE = 5;
const HAS_SERVER_INDEX = 0x40, HAS_NAMESPACE_URI = 0x80;

/** The first three groups of a Guid are little-endian. The order is its own inverse. */
const GUID_ORDER = [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15];

export function writeGuid(writer: Writer, guid: string): void {
  if (!isGuid(guid)) throw new StatusError(Status.BadTypeMismatch, `${JSON.stringify(guid)} is not a Guid`);
  const bytes = Uint8Array.fromHex(guid.replaceAll("-", ""));
  for (const index of GUID_ORDER) writer.byte(bytes[index]);
}

export function readGuid(reader: Reader): string {
  const at = reader.skip(16);
  const hex = Uint8Array.from(GUID_ORDER, (index) => reader.bytes[at + index]).toHex();
  return hex.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** Writes a numeric NodeId in its shortest form. */
export function writeNumericId(writer: Writer, namespace: number, id: number): void {
  if (namespace === 0 && id <= 0xff) {
    writer.uint16(TWO_BYTE | id << 8);
  } else if (namespace <= 0xff && id <= 0xffff) {
    writer.int32(FOUR_BYTE | namespace << 8 | id << 16);
  } else {
    writer.byte(NUMERIC);
    writer.uint16(namespace);
    writer.int32(id);
  }
}

export function writeNodeId(writer: Writer, id: NodeId): void {
  const number = plainNumberOf(id);
  if (number >= 0) writeNumericId(writer, 0, number);
  else writeParts(writer, parseNodeId(id));
}

export function writeExpandedNodeId(writer: Writer, id: ExpandedNodeId): void {
  const parts = withServerIndex(parseExpandedNodeId(id));
  const start = writer.at;
  writeParts(writer, parts);
  if (parts.namespaceUri) writer.string(parts.namespaceUri);
  if (parts.serverIndex) writer.int32(parts.serverIndex);
  writer.bytes[start] |= (parts.namespaceUri ? HAS_NAMESPACE_URI : 0) | (parts.serverIndex ? HAS_SERVER_INDEX : 0);
}

export function readNodeId(reader: Reader): NodeId {
  return formatNodeId(readParts(reader, reader.byte()));
}

export function readExpandedNodeId(reader: Reader): ExpandedNodeId {
  const form = reader.byte();
  const parts = readParts(reader, form & ~(HAS_NAMESPACE_URI | HAS_SERVER_INDEX));
  if (form & HAS_NAMESPACE_URI) parts.namespaceUri = reader.string() ?? undefined;
  if (form & HAS_SERVER_INDEX) parts.serverIndex = reader.uint32();
  return formatNodeId(parts);
}

/** Steps over any NodeId. Returns its number if it is numeric and in namespace 0, and -1 otherwise. */
export function readStandardId(reader: Reader, form: number = reader.byte()): number {
  if (form === TWO_BYTE) return reader.byte();
  const namespace = form === FOUR_BYTE ? reader.byte() : reader.uint16();
  let id = -1;
  if (form === FOUR_BYTE) id = reader.uint16();
  else if (form === NUMERIC) id = reader.uint32();
  else if (form === GUID) reader.skip(16);
  else if (form === STRING || form === OPAQUE) reader.skipString();
  else failOnForm(reader, form);
  return namespace === 0 ? id : -1;
}

export function skipExpandedNodeId(reader: Reader): void {
  const form = reader.byte();
  readStandardId(reader, form & ~(HAS_NAMESPACE_URI | HAS_SERVER_INDEX));
  if (form & HAS_NAMESPACE_URI) reader.skipString();
  if (form & HAS_SERVER_INDEX) reader.skip(4);
}

/** The number of a standard id such as `i=631`. */
export function numberOf(standardId: NodeId): number {
  return Number(standardId.slice(2));
}

/** The number of an id such as `i=85`, or -1. Most ids at start-up are of this form, and need no parser. */
export function plainNumberOf(id: NodeId): number {
  if (id.length < 3 || id.length > 11 || !id.startsWith("i=")) return -1;
  let number = 0;
  for (let at = 2; at < id.length; at++) {
    const digit = id.charCodeAt(at) - 0x30;
    if (digit < 0 || digit > 9) return -1;
    number = number * 10 + digit;
  }
  return number;
}

export function failOnForm(reader: Reader, form: number): never {
  return reader.fail(`${form} is not a form of NodeId`);
}

function writeParts(writer: Writer, { namespace, kind, identifier }: NodeIdParts): void {
  if (kind === "i") return writeNumericId(writer, namespace, Number(identifier));
  writer.byte(kind === "s" ? STRING : kind === "g" ? GUID : OPAQUE);
  writer.uint16(namespace);
  if (kind === "s") writer.string(identifier);
  else if (kind === "g") writeGuid(writer, identifier);
  else writer.byteString(Uint8Array.fromBase64(identifier));
}

function readParts(reader: Reader, form: number): NodeIdParts {
  switch (form) {
    case TWO_BYTE:
      return { namespace: 0, kind: "i", identifier: String(reader.byte()) };
    case FOUR_BYTE:
      return { namespace: reader.byte(), kind: "i", identifier: String(reader.uint16()) };
    case NUMERIC:
      return { namespace: reader.uint16(), kind: "i", identifier: String(reader.uint32()) };
    case STRING:
      return { namespace: reader.uint16(), kind: "s", identifier: reader.string() ?? "" };
    case GUID:
      return { namespace: reader.uint16(), kind: "g", identifier: readGuid(reader) };
    case OPAQUE:
      return { namespace: reader.uint16(), kind: "b", identifier: reader.byteString()?.toBase64() ?? "" };
    default:
      return failOnForm(reader, form);
  }
}
