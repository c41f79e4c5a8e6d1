// Values and statuses as the commands print them.
import type { Client } from "../../../opcua/client/client.ts";
import type { Reading } from "../../../opcua/client/values.ts";
import { builtinNamed } from "../../../opcua/codec/composites.ts";
import { type Json, stringifyJson, toJson } from "../../../opcua/codec/json/json.ts";
import { nest } from "../../../opcua/codec/json/shapes.ts";
import { formatDateTime } from "../../../opcua/codec/json/scalars.ts";
import { isJsonObject } from "../../../opcua/codec/json/text.ts";
import type { BuiltinName, LocalizedText, StatusCode, Variant } from "../../../opcua/types/builtin.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { STATUS_MEANINGS } from "../../../opcua/types/generated/status_meanings.ts";
import { isBad, type StatusError, statusName } from "../../../opcua/types/status.ts";
import type { VariableMetadata } from "./variable_metadata.ts";

/** The bits of a status which say that a monitored item's queue ran over. */
const OVERFLOW = 0x480;

/** What a status means, as a sentence. */
export function meaningOf(status: StatusCode): string {
  return STATUS_MEANINGS[status >>> 16] ?? "The status is not a standard one.";
}

/** An error's message, then advice or else what its status means. A suggestion or a malformed name needs neither. */
export function explanationOf({ message, reason, status }: StatusError, advice?: string): string {
  return reason?.endsWith("?") || status === Status.BadNodeIdInvalid
    ? message
    : `${message}. ${advice ?? meaningOf(status)}`;
}

/** A value as JSON without its type: Part 6's verbose form, but with texts and statuses as plain strings. */
export function plainJson(client: Client, { type, value, dimensions }: Variant): Json {
  if (type === "Null") return null;
  if (!Array.isArray(value)) return scalarJson(client, type, value);
  const elements = value.map((each) => scalarJson(client, type, each));
  return dimensions ? nest(elements, dimensions) : elements;
}

function scalarJson(client: Client, type: BuiltinName, value: unknown): Json {
  if (type === "Variant") return plainJson(client, value as Variant);
  if (type === "LocalizedText") return (value as LocalizedText).text ?? null;
  if (type === "StatusCode") return statusName(value as StatusCode);
  if (value === null) return null;
  const options = { form: "verbose", findStructure: client.types.findStructure } as const;
  const json = toJson<unknown>(builtinNamed(type), value, options);
  if (isJsonObject(json) && !("UaEncoding" in json)) delete json.UaTypeId;
  return json;
}

/** A value with its unit or its state's text, such as `45 °C` or `false (pressed)`. */
export function valueText(client: Client, variant: Variant, metadata?: VariableMetadata): string {
  const { value } = variant;
  const json = plainJson(client, variant);
  const text = value instanceof Uint8Array
    ? `0x${value.toHex()}`
    : typeof json === "string" && json
    ? json
    : stringifyJson(json);
  const state = stateOf(variant, metadata);
  return state !== undefined
    ? `${text} (${state})`
    : metadata?.unit && value !== null
    ? `${text} ${metadata.unit}`
    : text;
}

/** A value and any status but plain Good, or for a bad status that and its meaning. */
export function readingText(client: Client, { variant, status }: Reading, metadata?: VariableMetadata): string {
  if (isBad(status)) return `${statusName(status)}: ${meaningOf(status)}`;
  const remarks = [status >>> 16 !== 0 && statusName(status), (status & OVERFLOW) === OVERFLOW && "changes were lost"];
  return [valueText(client, variant, metadata), ...remarks.filter(Boolean).map((remark) => `[${remark}]`)].join(" ");
}

/** A reading for `--json`. */
export function readingJson(client: Client, reading: Reading, metadata?: VariableMetadata): Record<string, unknown> {
  const { variant, status, sourceTimestamp, serverTimestamp } = reading;
  return {
    value: plainJson(client, variant),
    type: variant.type,
    unit: metadata?.unit,
    text: stateOf(variant, metadata),
    ...statusJson(status),
    sourceTimestamp: sourceTimestamp && formatDateTime(sourceTimestamp),
    serverTimestamp: serverTimestamp && formatDateTime(serverTimestamp),
  };
}

/** A status for `--json`. */
export function statusJson(status: StatusCode): { status: string; statusCode: number } {
  return { status: statusName(status), statusCode: status };
}

function stateOf({ value }: Variant, metadata: VariableMetadata | undefined): string | undefined {
  return ["boolean", "number", "bigint"].includes(typeof value) ? metadata?.states.get(Number(value)) : undefined;
}
