// The built-in types that hold no other value.
import { BUILTIN_NAMES, type BuiltinName, type BuiltinValues } from "../types/builtin.ts";
import { dateFromTicks, nullDate, ticksFromDate } from "../types/date_time.ts";
import * as Status from "../types/generated/status.ts";
import { NULL_NODE_ID } from "../types/node_id.ts";
import { StatusError } from "../types/status.ts";
import { readExpandedNodeId, readGuid, readNodeId, writeExpandedNodeId, writeGuid, writeNodeId } from "./node_id.ts";
import type { Reader } from "./reader.ts";
import type { Builtin } from "./type.ts";
import { DOUBLE_NAN_HIGH, type Writer } from "./writer.ts";

/** The parts of a built-in type. `holds` guards `write`, so that a wrong value is refused and never wrapped. */
export interface BuiltinParts<T> {
  holds(value: unknown): boolean;
  write(writer: Writer, value: T): void;
  read(reader: Reader): T;
  create(): T;
}

export function builtin<Name extends BuiltinName>(
  name: Name,
  { holds, write, read, create }: BuiltinParts<BuiltinValues[Name]>,
): Builtin<BuiltinValues[Name]> {
  return {
    kind: "builtin",
    name,
    dataTypeId: `i=${BUILTIN_NAMES.indexOf(name)}`,
    encode: (writer, value) => holds(value) ? write(writer, value) : refuse(name, value),
    decode: read,
    create,
  };
}

/** Throws the error for a value that is not of a type. */
export function refuse(typeName: string, value: unknown): never {
  const shown = typeof value === "string" ? JSON.stringify(value) : globalThis.String(value);
  throw new StatusError(Status.BadTypeMismatch, `${shown} is not a value of ${typeName}`);
}

type ViewType = "Int8" | "Uint8" | "Int16" | "Uint16" | "Int32" | "Uint32" | "Float32" | "Float64";

function numeric(viewType: ViewType, size: number, holds: (value: unknown) => boolean): BuiltinParts<number> {
  const get = DataView.prototype[`get${viewType}`];
  const set = DataView.prototype[`set${viewType}`];
  return {
    holds,
    write(writer: Writer, value: number): void {
      const at = writer.reserve(size);
      set.call(writer.view, at, value, true);
    },
    read: (reader) => get.call(reader.view, reader.skip(size), true),
    create: () => 0,
  };
}

/** Part 6, 5.2.2.3 gives NaN one pattern of bits, which is not the runtime's. `words` are its 32-bit halves. */
function real(viewType: ViewType, words: readonly number[]): BuiltinParts<number> {
  const parts = numeric(viewType, 4 * words.length, (value) => typeof value === "number");
  return {
    ...parts,
    write(writer: Writer, value: number): void {
      if (!Number.isNaN(value)) return parts.write(writer, value);
      for (const word of words) writer.int32(word);
    },
  };
}

function integer(viewType: ViewType, size: number): BuiltinParts<number> {
  const least = viewType.startsWith("U") ? 0 : -(2 ** (8 * size - 1));
  const most = least + 2 ** (8 * size) - 1;
  return numeric(viewType, size, (value) => Number.isInteger(value) && +value! >= least && +value! <= most);
}

function big(wrap: (bits: number, value: bigint) => bigint): BuiltinParts<bigint> {
  return {
    holds: (value) => typeof value === "bigint" && wrap(64, value) === value,
    write: writeBig,
    read: (reader) => wrap(64, readBig(reader)),
    create: () => 0n,
  };
}

function writeBig(writer: Writer, value: bigint): void {
  const at = writer.reserve(8);
  writer.view.setBigInt64(at, value, true);
}

function readBig(reader: Reader): bigint {
  return reader.view.getBigInt64(reader.skip(8), true);
}

const isString = (value: unknown): boolean => typeof value === "string";

const text: BuiltinParts<string | null> = {
  holds: (value) => value === null || isString(value),
  write: (writer, value) => writer.string(value),
  read: (reader) => reader.string(),
  create: () => null,
};

export const Boolean: Builtin<boolean> = builtin("Boolean", {
  holds: (value) => typeof value === "boolean",
  write: (writer, value) => writer.byte(value ? 1 : 0),
  read: (reader) => reader.boolean(),
  create: () => false,
});
export const SByte: Builtin<number> = builtin("SByte", integer("Int8", 1));
export const Byte: Builtin<number> = builtin("Byte", integer("Uint8", 1));
export const Int16: Builtin<number> = builtin("Int16", integer("Int16", 2));
export const UInt16: Builtin<number> = builtin("UInt16", integer("Uint16", 2));
export const Int32: Builtin<number> = builtin("Int32", integer("Int32", 4));
export const UInt32: Builtin<number> = builtin("UInt32", integer("Uint32", 4));
export const StatusCode: Builtin<number> = builtin("StatusCode", integer("Uint32", 4));
export const Int64: Builtin<bigint> = builtin("Int64", big(BigInt.asIntN));
export const UInt64: Builtin<bigint> = builtin("UInt64", big(BigInt.asUintN));
export const Float: Builtin<number> = builtin("Float", real("Float32", [0xffc00000]));
export const Double: Builtin<number> = builtin("Double", real("Float64", [0, DOUBLE_NAN_HIGH]));
export const String: Builtin<string | null> = builtin("String", text);
export const XmlElement: Builtin<string | null> = builtin("XmlElement", text);
export const DateTime: Builtin<Date> = builtin("DateTime", {
  holds: (value) => value instanceof Date && !Number.isNaN(value.getTime()),
  write: (writer, value) => writeBig(writer, ticksFromDate(value)),
  read: (reader) => dateFromTicks(readBig(reader)),
  create: nullDate,
});
export const Guid: Builtin<string> = builtin("Guid", {
  holds: isString,
  write: writeGuid,
  read: readGuid,
  create: () => "00000000-0000-0000-0000-000000000000",
});
export const ByteString: Builtin<Uint8Array | null> = builtin("ByteString", {
  holds: (value) => value === null || value instanceof Uint8Array,
  write: (writer, value) => writer.byteString(value),
  read: (reader) => reader.byteString(),
  create: () => null,
});
export const NodeId: Builtin<string> = builtin("NodeId", {
  holds: isString,
  write: writeNodeId,
  read: readNodeId,
  create: () => NULL_NODE_ID,
});
export const ExpandedNodeId: Builtin<string> = builtin("ExpandedNodeId", {
  holds: isString,
  write: writeExpandedNodeId,
  read: readExpandedNodeId,
  create: () => NULL_NODE_ID,
});
