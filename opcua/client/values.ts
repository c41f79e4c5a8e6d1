// Between the plain values of an application and Variants.
import { pack } from "../codec/structure.ts";
import type { ArrayType, Enumeration, Structure, Type } from "../codec/type.ts";
import { BUILTIN_NAMES, type DataValue, type ExpandedNodeId, type StatusCode, type Variant } from "../types/builtin.ts";
import { NULL_VARIANT } from "../types/builtin.ts";
import { isNullDate } from "../types/date_time.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { DataTypes } from "./data_types.ts";
import type { RequestOptions } from "./options.ts";

/** A value that was read, reported or recorded. */
export interface Reading<T = unknown> {
  /** As the application gave it. */
  readonly nodeId: ExpandedNodeId;
  /** With structures decoded. Null when there is none, as with most bad statuses. */
  readonly value: T;
  /** The value as it came, with its type and any dimensions. */
  readonly variant: Variant;
  readonly status: StatusCode;
  readonly sourceTimestamp?: Date;
  readonly serverTimestamp?: Date;
}

/** Makes readings, given the NodeId at each index. */
export async function readingsOf<T>(
  types: DataTypes,
  data: readonly DataValue[],
  nodeIdAt: (index: number) => ExpandedNodeId,
  options?: RequestOptions,
): Promise<Reading<T>[]> {
  const variants = data.map(({ value }) => value ?? NULL_VARIANT);
  const values = await types.unwrap(variants, options, nodeIdAt);
  return data.map(({ status = Status.Good, sourceTimestamp, serverTimestamp }, index) => ({
    nodeId: nodeIdAt(index),
    value: values[index] as T,
    variant: variants[index],
    status,
    sourceTimestamp: isNullDate(sourceTimestamp) ? undefined : sourceTimestamp,
    serverTimestamp: isNullDate(serverTimestamp) ? undefined : serverTimestamp,
  }));
}

/** Whether a value says its own type, as `{ type: "Float", value: 1.5 }` does. */
export function isVariant(value: unknown): value is Variant {
  return typeof value === "object" && value !== null && "value" in value &&
    BUILTIN_NAMES.includes((value as Variant).type) &&
    Object.keys(value).every((key) => key === "type" || key === "value" || key === "dimensions");
}

/** A plain value as a Variant of a data type. Arrays of arrays make a matrix. */
export function toVariant(value: unknown, type: Type, dataTypeId: ExpandedNodeId): Variant {
  if (isVariant(value)) return value;
  const name = type.kind === "structure" ? "ExtensionObject" : type.kind === "enumeration" ? "Int32" : type.name;
  const isList = Array.isArray(value) || (ArrayBuffer.isView(value) && name !== "ByteString" && name !== "Variant");
  if (!isList) {
    if (name !== "Variant") return { type: name, value: convert(value, type) } as Variant;
    return { type: guessType(value, dataTypeId), value } as Variant;
  }
  const { elements, dimensions } = flatten(Array.from(value as unknown[]));
  const shape = dimensions.length > 1 && { dimensions };
  if (name !== "Variant") {
    return {
      type: name,
      value: elements.map((each) => convert(each, type)),
      ...shape,
    } as Variant;
  }
  const variants = elements.map((each) => toVariant(each, type, dataTypeId));
  const common = variants[0]?.type;
  if (!common || common === "Null" || variants.some((each) => each.type !== common)) {
    return { type: "Variant", value: variants, ...shape };
  }
  return { type: common, value: variants.map((each) => each.value), ...shape } as Variant;
}

/** What is left as it is, the encoder checks. */
function convert(value: unknown, type: Type): unknown {
  if (type.kind !== "structure") return complete(value, type);
  const isPacked = value === null || (typeof value === "object" && "typeId" in value && "body" in value);
  return isPacked ? value : pack(type as Structure<unknown>, complete(value, type));
}

/** Takes the shorter ways to write a value, at any depth. */
function complete(value: unknown, type: Type): unknown {
  if (type.kind === "structure" && typeof value === "object" && value !== null) {
    return completeFields(value, type as Structure);
  }
  if (type.kind === "array" && Array.isArray(value)) {
    return value.map((each) => complete(each, (type as ArrayType).element));
  }
  if (type.kind === "enumeration" && typeof value === "string") {
    const { members } = type as Enumeration;
    if (Object.hasOwn(members, value)) return members[value];
    mismatch(`${value} is not one of ${Object.keys(members).join(", ")}`);
  }
  if (type.name.endsWith("Int64") && Number.isSafeInteger(value)) return BigInt(value as number);
  return type.name === "LocalizedText" && typeof value === "string" ? { text: value } : value;
}

/** A misspelled key would otherwise be dropped, and its field be written as zero. */
function completeFields(value: object, { name, fields }: Structure): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => {
      const field = fields.find((each) => each.key === key) ??
        mismatch(`${name} has no field ${key}; it has ${fields.map((each) => each.key).join(", ")}`);
      return [key, complete(inner, field.type)];
    }),
  );
}

/** For a node that takes several types. */
function guessType(value: unknown, dataTypeId: ExpandedNodeId): Variant["type"] {
  if (value === null) return "Null";
  if (value instanceof Date) return "DateTime";
  if (value instanceof Uint8Array) return "ByteString";
  if (typeof value === "boolean") return "Boolean";
  if (typeof value === "string") return "String";
  if (typeof value === "bigint") return dataTypeId === Id.UInteger ? "UInt64" : "Int64";
  if (typeof value !== "number") mismatch("The node takes several types, so give this value as a Variant");
  return dataTypeId === Id.Integer ? "Int32" : dataTypeId === Id.UInteger ? "UInt32" : "Double";
}

function flatten(array: unknown[]): { elements: unknown[]; dimensions: number[] } {
  const dimensions = [array.length];
  let elements = array;
  for (; elements.some(Array.isArray); elements = elements.flat()) {
    const size = elements.find(Array.isArray)!.length;
    if (!elements.every((row) => Array.isArray(row) && row.length === size)) mismatch("The rows differ in length");
    dimensions.push(size);
  }
  return { elements, dimensions };
}

function mismatch(reason: string): never {
  throw new StatusError(Status.BadTypeMismatch, reason);
}
