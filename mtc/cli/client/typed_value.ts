// From what a technician types to a value of a node's type.
import type { Client } from "../../../opcua/client/client.ts";
import { toVariant } from "../../../opcua/client/values.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import { fromJson, type Json, type JsonOptions, parseJson } from "../../../opcua/codec/json/json.ts";
import { isJsonObject } from "../../../opcua/codec/json/text.ts";
import { SCALAR } from "../../../opcua/nodes/attributes.ts";
import type { Variant } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { parseTime } from "./time.ts";
import { typeNameOf, type VariableMetadata } from "./variable_metadata.ts";

/** `1.000` is left out: in much of the world it is a thousand. */
const INTEGER = /^([+-]?)(\d{1,30}|0x[\da-f]{1,30}|0b[01]{1,64})(?:\.0{0,2})?$/i;
const REAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const NOT_FINITE = /^(nan|[+-]?inf(inity)?)$/i;
const TRUTHS = ["false", "true", "0", "1", "off", "on", "no", "yes"];

/** What JSON that is typed for a server is read with. */
export function jsonOptionsOf(client: Client): JsonOptions {
  return { namespaces: client.namespaces, findStructure: client.types.findStructure };
}

/** Reads a value for `label`. Throws BadTypeMismatch, or BadOutOfRange for a number that the type cannot hold. */
export function parseValue(options: JsonOptions, label: string, text: string, metadata: VariableMetadata): Variant {
  const { type, dataTypeId, valueRank } = metadata;
  const convert = (json: Json): unknown => Array.isArray(json) ? json.map(convert) : scalar(json, metadata, options);
  try {
    const isBracketed = text.trim().startsWith("[");
    if (valueRank === SCALAR || (valueRank < 0 && !isBracketed)) return toVariant(convert(text), type, dataTypeId);
    const list = isBracketed ? parseJson(text) : text.trim() === "" ? [] : text.split(",").map((each) => each.trim());
    return toVariant(convert(list), type, dataTypeId);
  } catch (error) {
    const reason = error instanceof StatusError ? error.reason?.replace(/^At \$: /, "") : (error as Error).message;
    const status = error instanceof RangeError ? Status.BadOutOfRange : Status.BadTypeMismatch;
    throw new StatusError(status, `${label} takes ${typeNameOf(metadata)}: ${reason}`);
  }
}

function scalar(json: Json, metadata: VariableMetadata, options: JsonOptions): unknown {
  const { type } = metadata;
  if (type === builtin.Variant) return guess(json, metadata, options);
  if (isJsonObject(json) || json === null) return fromJson(type, json, options);
  if (/^(String|XmlElement|LocalizedText)$/.test(type.name)) return fromJson(type, `${json}`, options);
  const text = withoutUnit(`${json}`.trim(), metadata);
  if (text.startsWith("{")) return fromJson(type, parseJson(text), options);
  const state = [...metadata.states].find(([, name]) => name.toLowerCase() === text.toLowerCase())?.[0];
  if (type.name === "Boolean") return state === undefined ? truth(text, metadata) : state === 1;
  if (type.name === "DateTime") return parseTime(text);
  if (type.name === "ByteString" && /^0x/i.test(text)) return bytes(text);
  if (type.name === "StatusCode" && INTEGER.test(text)) return fromJson(type, Number(text));
  if (type.kind !== "enumeration" && !/^(S?Byte|U?Int\d+|Float|Double)$/.test(type.name)) {
    return fromJson(type, text, options);
  }
  const number = state ?? (/^(Float|Double)$/.test(type.name) ? real(text) : integer(text, metadata));
  try {
    return fromJson(type, number);
  } catch (error) {
    throw new RangeError((error as StatusError).reason!.replace(/^At \$: /, ""));
  }
}

/** For a node that takes several types. An object is a Variant in OPC UA JSON. */
function guess(json: Json, metadata: VariableMetadata, options: JsonOptions): Variant {
  const text = `${json}`.trim();
  if (json === null || isJsonObject(json) || text.startsWith("{")) {
    return fromJson(builtin.Variant, typeof json === "string" ? parseJson(json) : json, options);
  }
  const { dataTypeId } = metadata;
  const isWhole = (INTEGER.test(text) && !text.includes(".")) || metadata.states.size > 0 ||
    dataTypeId === Id.Integer ||
    dataTypeId === Id.UInteger;
  const isWide = Number(text.replace(/^[+-]/, "")) >= 2 ** 31;
  const name = isWhole
    ? `${dataTypeId === Id.UInteger ? "U" : ""}Int${isWide ? 64 : 32}` as const
    : REAL.test(text) || dataTypeId === Id.Number
    ? "Double"
    : /^(true|false)$/i.test(text)
    ? "Boolean"
    : "String";
  return { type: name, value: scalar(json, { ...metadata, type: builtin[name] }, options) } as Variant;
}

function withoutUnit(text: string, { unit }: VariableMetadata): string {
  return unit && text.endsWith(unit) ? text.slice(0, -unit.length).trimEnd() : text;
}

function truth(text: string, metadata: VariableMetadata): boolean {
  const index = TRUTHS.indexOf(text.toLowerCase());
  return index >= 0 ? index % 2 === 1 : expected("true or false", text, metadata);
}

function integer(text: string, metadata: VariableMetadata): number | bigint {
  const [, sign, digits] = INTEGER.exec(text) ?? expected("a whole number", text, metadata);
  const value = sign === "-" ? -BigInt(digits) : BigInt(digits);
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function real(text: string): Json {
  if (NOT_FINITE.test(text)) return /n$/i.test(text) ? "NaN" : text.startsWith("-") ? "-Infinity" : "Infinity";
  return REAL.test(text)
    ? Number(text)
    : expected(`a number${text.includes(",") ? " with a decimal point" : ""}`, text);
}

function bytes(text: string): Uint8Array {
  return /^0x([\da-f]{2})*$/i.test(text) ? Uint8Array.fromHex(text.slice(2)) : expected("two hex digits a byte", text);
}

function expected(what: string, text: string, metadata?: VariableMetadata): never {
  const states = metadata?.states.size ? `, or one of ${[...metadata.states.values()].join(", ")}` : "";
  throw new Error(`expected ${what}${states}, not ${JSON.stringify(text)}`);
}
