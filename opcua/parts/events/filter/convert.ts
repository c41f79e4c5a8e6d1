// The conversions that Part 4 lays down for the operands of a filter.
import {
  type BuiltinName,
  type LocalizedText,
  NULL_VARIANT,
  type QualifiedName,
  type Variant,
} from "../../../types/builtin.ts";
import { equalBytes } from "../../../types/bytes.ts";
import { formatNodeId, parseExpandedNodeId } from "../../../types/node_id.ts";
import { StatusError } from "../../../types/status.ts";
import { encodingOf } from "./encoding.ts";

/** Of two operands, the one that comes later here is converted to the type of the other. */
const PRECEDENCE: readonly string[] = [
  "Double",
  "Float",
  "Int64",
  "UInt64",
  "Int32",
  "UInt32",
  "StatusCode",
  "Int16",
  "UInt16",
  "SByte",
  "Byte",
  "Boolean",
  "Guid",
  "String",
  "ExpandedNodeId",
  "NodeId",
  "LocalizedText",
  "QualifiedName",
];
const NUMERIC: readonly string[] = PRECEDENCE.slice(0, PRECEDENCE.indexOf("Boolean") + 1);
const TEXTUAL: readonly string[] = PRECEDENCE.slice(NUMERIC.length);

/** An array of one element counts as that element. */
export function toScalar(variant: Variant): Variant {
  const { type, value } = variant;
  return Array.isArray(value) && value.length === 1
    ? (type === "Variant" ? value[0] : { type, value: value[0] })
    : variant;
}

export function isNull({ value }: Variant): boolean {
  return value === null;
}

/** The text of a value that converts to a String implicitly. */
export function textOf({ type, value }: Variant): string | undefined {
  if (Array.isArray(value) || value === null || !TEXTUAL.includes(type)) return undefined;
  if (type === "LocalizedText") return (value as LocalizedText).text ?? "";
  return type === "QualifiedName" ? (value as QualifiedName).name ?? "" : value as string;
}

/** A number, a Boolean, or a String that spells either. */
function numberOf({ type, value }: Variant): number | bigint | undefined {
  if (Array.isArray(value)) return undefined;
  if (NUMERIC.includes(type)) return typeof value === "bigint" ? value : Number(value);
  if (type !== "String" || typeof value !== "string") return undefined;
  if (/^[-+]?\d{1,20}$/.test(value)) return BigInt(value);
  if (/^(true|false)$/i.test(value)) return value.toLowerCase() === "true" ? 1 : 0;
  return value.trim() === "" || Number.isNaN(Number(value)) ? undefined : Number(value);
}

/** Negative, zero or positive as `a` is below, equal to or above `b`; NaN when they are unequal and have no order. */
export function compare(a: Variant, b: Variant): number {
  if (NUMERIC.includes(a.type) || NUMERIC.includes(b.type)) {
    const round = leadingType(a, b) === "Float"
      ? (x: number | bigint): number => Math.fround(Number(x))
      : <T>(x: T): T => x;
    const x = numberOf(a), y = numberOf(b);
    if (x !== undefined && y !== undefined) return order(round(x), round(y));
  }
  if (a.value instanceof Date && b.value instanceof Date) return order(a.value.getTime(), b.value.getTime());
  const x = textOf(a), y = textOf(b);
  if (x === undefined || y === undefined) return equalBytes(encodingOf(a), encodingOf(b)) ? 0 : NaN;
  return leadingType(a, b) === "Guid" ? order(x.toLowerCase(), y.toLowerCase()) : order(x, y);
}

/** The bitwise operators, on two integers. */
export function combineBits(a: Variant, b: Variant, combine: (x: bigint, y: bigint) => bigint): Variant {
  const type = leadingType(a, b), x = numberOf(a), y = numberOf(b);
  if (!/Int|Byte$|Status/.test(type) || !Number.isInteger(Number(x)) || !Number.isInteger(Number(y))) {
    return NULL_VARIANT;
  }
  return cast({ type: "String", value: String(combine(BigInt(x!), BigInt(y!))) }, type);
}

/** The Cast operator. A conversion that is not defined, or fails, gives null. */
export function cast(variant: Variant, type: BuiltinName): Variant {
  if (variant.type === type || isNull(variant)) return variant;
  try {
    const converted = { type, value: convert(variant, type) } as Variant;
    // Encoding refuses whatever is out of range or not of the type.
    encodingOf(converted);
    return converted;
  } catch (error) {
    if (error instanceof StatusError || error instanceof RangeError) return NULL_VARIANT;
    throw error;
  }
}

function convert(variant: Variant, type: BuiltinName): unknown {
  const { value } = variant, text = textOf(variant);
  if (NUMERIC.includes(type)) {
    const number = numberOf(variant);
    if (number === undefined || type === "Double" || type === "Float") {
      return number === undefined ? number : Number(number);
    }
    if (type === "Boolean") return Number(number) !== 0;
    const whole = typeof number === "bigint" ? number : BigInt(Math.trunc(number + 0.5 * Math.sign(number)));
    return type.endsWith("64") ? whole : Number(whole);
  }
  if (type === "String") {
    if (value instanceof Date) return value.toISOString();
    return text ?? (NUMERIC.includes(variant.type) ? numberOf(variant)?.toString() : undefined);
  }
  if (text === undefined) return undefined;
  if (type === "DateTime") return new Date(text);
  if (type === "LocalizedText") return { text };
  if (type === "QualifiedName") return { namespace: 0, name: text };
  if (type === "Guid") return text.toLowerCase();
  return type.endsWith("NodeId") ? formatNodeId(parseExpandedNodeId(text)) : undefined;
}

function leadingType(a: Variant, b: Variant): BuiltinName {
  return (PRECEDENCE.indexOf(a.type) <= PRECEDENCE.indexOf(b.type) ? a.type : b.type) as BuiltinName;
}

function order<T extends number | bigint | string>(x: T, y: T): number {
  return x < y ? -1 : x > y ? 1 : x <= y ? 0 : NaN;
}
