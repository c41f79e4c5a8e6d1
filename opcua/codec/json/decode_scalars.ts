// Reads the built-in types that hold no other value, in any form.
import type * as ua from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import {
  formatNodeId,
  isGuid,
  type NodeIdParts,
  parseExpandedNodeId,
  unescapeUri,
  withServerIndex,
} from "../../types/node_id.ts";
import type { Input } from "./input.ts";
import { type JsonOptions, STANDARD_NAMESPACE } from "./options.ts";
import { parseDateTime } from "./scalars.ts";

type ScalarName = Exclude<ua.BuiltinName, "ExtensionObject" | "DataValue" | "Variant" | "DiagnosticInfo">;
type ScalarReaders = { readonly [Name in ScalarName]: (input: Input, options: JsonOptions) => ua.BuiltinValues[Name] };

const MAX_UINT32 = 0xffffffff;

/** None of them is given a null. */
export const SCALAR_READERS: ScalarReaders = {
  Boolean: (input) => typeof input.json === "boolean" ? input.json : input.expected("true or false"),
  SByte: (input) => input.integer(-128, 127),
  Byte: (input) => input.integer(0, 255),
  Int16: (input) => input.integer(-32768, 32767),
  UInt16: (input) => input.integer(0, 65535),
  Int32: (input) => input.integer(-(2 ** 31), 2 ** 31 - 1),
  UInt32: (input) => input.integer(0, MAX_UINT32),
  Int64: (input) => bigInteger(input, -(2n ** 63n), 2n ** 63n - 1n),
  UInt64: (input) => bigInteger(input, 0n, 2n ** 64n - 1n),
  Float: (input) => real(input, "Float", Math.fround),
  Double: (input) => real(input, "Double", Number),
  String: (input) => input.string(),
  DateTime: (input) => parseDateTime(input.string()) ?? input.expected("a time such as 2026-01-31T08:30:00Z"),
  Guid: (input) => isGuid(input.string()) ? input.string().toLowerCase() : input.expected("a Guid"),
  ByteString: bytes,
  XmlElement: (input) => input.string(),
  NodeId: nodeId,
  ExpandedNodeId: expandedNodeId,
  StatusCode: statusCode,
  QualifiedName: qualifiedName,
  LocalizedText: localizedText,
};

function bigInteger(input: Input, least: bigint, most: bigint): bigint {
  const { json } = input;
  const isExact = typeof json === "string" ? /^[+-]?\d{1,20}$/.test(json) : Number.isSafeInteger(json);
  const value = isExact || typeof json === "bigint" ? BigInt(json as string) : undefined;
  if (value !== undefined && value >= least && value <= most) return value;
  return input.expected(`a whole number from ${least} to ${most}`);
}

function real(input: Input, name: string, round: (value: number) => number): number {
  const { json } = input;
  if (json === "NaN" || json === "Infinity" || json === "-Infinity") return Number(json);
  const value = typeof json === "number" || typeof json === "bigint" ? round(Number(json)) : NaN;
  return Number.isFinite(value) ? value : input.expected(`a number that a ${name} can hold`);
}

function bytes(input: Input): Uint8Array {
  const text = input.string();
  try {
    return Uint8Array.fromBase64(text);
  } catch {
    return input.expected("base 64");
  }
}

function nodeId(input: Input, options: JsonOptions): ua.NodeId {
  const { namespace, namespaceUri, serverIndex, serverUri, kind, identifier } = nodeIdParts(input);
  if (serverIndex || serverUri) input.fail("only an ExpandedNodeId can name a server");
  return formatNodeId({
    kind,
    identifier,
    namespace: namespaceUri ? indexOf(namespaceUri, input, options) : namespace,
  });
}

function expandedNodeId(input: Input, options: JsonOptions): ua.ExpandedNodeId {
  const parts = withServerIndex(nodeIdParts(input), options.servers);
  const namespace = parts.namespaceUri && !parts.serverIndex ? options.namespaces?.indexOf(parts.namespaceUri) : -1;
  return formatNodeId((namespace ?? -1) < 0 ? parts : { ...parts, namespace: namespace!, namespaceUri: undefined });
}

function nodeIdParts(input: Input): NodeIdParts {
  if (typeof input.json === "string") {
    const text = input.string();
    return input.locate(() => parseExpandedNodeId(text));
  }
  return input.object("a NodeId", (members) => {
    const [idType, id, namespace, server] = ["IdType", "Id", "Namespace", "ServerUri"].map((key) => members.take(key));
    const kind = "isgb"[idType.isNull ? 0 : idType.integer(0, 3)];
    const identifier = id.isNull ? kind === "i" ? 0 : "" : kind === "i" ? id.integer(0, MAX_UINT32) : id.string();
    const parts = id.locate(() => parseExpandedNodeId(`${kind}=${identifier}`));
    if (typeof namespace.json === "string") parts.namespaceUri = namespace.string();
    else if (!namespace.isNull) parts.namespace = namespace.integer(0, 0xffff);
    if (typeof server.json === "string") parts.serverUri = server.string();
    else if (!server.isNull) parts.serverIndex = server.integer(0, MAX_UINT32);
    return parts;
  });
}

function indexOf(uri: string, input: Input, { namespaces = [] }: JsonOptions): number {
  const index = uri === STANDARD_NAMESPACE ? 0 : namespaces.indexOf(uri);
  return index >= 0 ? index : input.fail(`the namespace ${uri} is not in the table of namespaces`);
}

function statusCode(input: Input): ua.StatusCode {
  if (typeof input.json === "number") return input.integer(0, MAX_UINT32);
  if (typeof input.json === "string") return statusNamed(input);
  return input.object("a StatusCode", (members) => {
    const [code, symbol] = [members.take("Code"), members.take("Symbol")];
    return !code.isNull ? code.integer(0, MAX_UINT32) : symbol.isNull ? Status.Good : statusNamed(symbol);
  });
}

let statusesByName: Map<string, ua.StatusCode> | undefined;

function statusNamed(input: Input): ua.StatusCode {
  statusesByName ??= new Map(Object.entries(Status).map(([name, status]) => [name.toLowerCase(), status]));
  return statusesByName.get(input.string().replaceAll("_", "").toLowerCase()) ??
    input.expected("the name of a status");
}

function qualifiedName(input: Input, options: JsonOptions): ua.QualifiedName {
  if (typeof input.json === "string") {
    const [, index, uri, name] = /^(?:(\d+):|nsu=([^;]*);)?(.*)$/s.exec(input.string())!;
    if (Number(index) > 0xffff) input.fail("the namespace index is above 65535");
    const namespace = uri ? indexOf(unescapeUri(uri), input, options) : Number(index ?? 0);
    return { namespace, name };
  }
  return input.object("a QualifiedName", (members) => {
    const [name, uri] = [members.take("Name"), members.take("Uri")];
    const isIndex = typeof uri.json !== "string";
    const namespace = uri.isNull ? 0 : isIndex ? uri.integer(0, 0xffff) : indexOf(uri.string(), uri, options);
    return { namespace, name: name.isNull ? null : name.string() };
  });
}

function localizedText(input: Input): ua.LocalizedText {
  if (typeof input.json === "string") return { text: input.string() };
  return input.object("a LocalizedText", (members) => {
    const [locale, text] = [members.take("Locale"), members.take("Text")];
    return { ...(!locale.isNull && { locale: locale.string() }), ...(!text.isNull && { text: text.string() }) };
  });
}
