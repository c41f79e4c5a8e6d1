import type { ExpandedNodeId, NodeId } from "./builtin.ts";
import * as Status from "./generated/status.ts";
import { StatusError } from "./status.ts";

/** The NodeId that stands for none. */
export const NULL_NODE_ID: NodeId = "i=0";

/** A NodeId or an ExpandedNodeId, taken apart. */
export interface NodeIdParts {
  namespace: number;
  /** Numeric, string, Guid or opaque, by the letter of the text form. */
  kind: "i" | "s" | "g" | "b";
  /** As in the text form: digits, the string itself, a Guid in lower case, or base 64. */
  identifier: string;
  namespaceUri?: string;
  serverIndex?: number;
  /** In place of `serverIndex`. */
  serverUri?: string;
}

const SYNTAX = /^(?:svr=(\d+);|svu=([^;]*);)?(?:ns=(\d+);|nsu=([^;]*);)?([isgb])=(.*)$/s;
const GUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/** Whether a text has the form `72962b91-fa75-4ae6-8d28-b404dc7daf63`. */
export function isGuid(text: string): boolean {
  return GUID.test(text);
}

/** Takes an ExpandedNodeId apart. Throws BadNodeIdInvalid. */
export function parseExpandedNodeId(text: ExpandedNodeId): NodeIdParts {
  const [, server, serverUri, namespace, uri, kind, identifier] = SYNTAX.exec(text) ??
    refuse(text, "expected a form such as i=2253 or ns=2;s=Name");
  const parts = { namespace: Number(namespace ?? 0), kind, identifier } as NodeIdParts;
  if (parts.namespace > 0xffff) refuse(text, "the namespace index is above 65535");
  if (Number(server) > 0xffffffff) refuse(text, "the server index is above 4294967295");
  if (Number(server) > 0) parts.serverIndex = Number(server);
  if (serverUri) parts.serverUri = unescapeUri(serverUri);
  if (uri) parts.namespaceUri = unescapeUri(uri);
  parts.identifier = canonicalIdentifier(text, parts);
  return parts;
}

/** Takes a NodeId apart. Throws BadNodeIdInvalid. */
export function parseNodeId(text: NodeId): NodeIdParts {
  const parts = parseExpandedNodeId(text);
  if (parts.namespaceUri || parts.serverIndex || parts.serverUri) {
    refuse(text, "a namespace index is needed here, not nsu=, svr= or svu=");
  }
  return parts;
}

/** The canonical text of a NodeId or an ExpandedNodeId. Two ids are the same when their canonical texts are. */
export function formatNodeId(parts: NodeIdParts): ExpandedNodeId {
  const server = parts.serverUri
    ? `svu=${escapeUri(parts.serverUri)};`
    : parts.serverIndex
    ? `svr=${parts.serverIndex};`
    : "";
  const index = parts.namespace ? `ns=${parts.namespace};` : "";
  const namespace = parts.namespaceUri ? `nsu=${escapeUri(parts.namespaceUri)};` : index;
  return `${server}${namespace}${parts.kind}=${parts.identifier}`;
}

/** A URI as it stands after `nsu=` or `svu=`. */
export function escapeUri(uri: string): string {
  return uri.replace(/[%;]/g, encodeURIComponent);
}

/** The reverse of `escapeUri`. */
export function unescapeUri(text: string): string {
  return text.replace(/%(3B|25)/gi, (escape) => decodeURIComponent(escape));
}

/**
 * Replaces a server's URI by its index among `serverUris`, where 0 is the local server. An id whose server is not
 * there becomes a string id that holds its whole text (Part 6, 5.4.2.11).
 */
export function withServerIndex(parts: NodeIdParts, serverUris: readonly (string | null)[] = []): NodeIdParts {
  if (parts.serverUri === undefined) return parts;
  const serverIndex = serverUris.indexOf(parts.serverUri);
  if (serverIndex >= 0) return { ...parts, serverIndex, serverUri: undefined };
  return { namespace: 0, kind: "s", identifier: formatNodeId(parts) };
}

/** Whether a canonical NodeId is one of the four forms of null. */
export function isNullNodeId(id: NodeId): boolean {
  return id === NULL_NODE_ID || id === "s=" || id === "b=" || id === "g=00000000-0000-0000-0000-000000000000";
}

function canonicalIdentifier(text: string, { kind, identifier }: NodeIdParts): string {
  switch (kind) {
    case "s":
      return identifier;
    case "g":
      return isGuid(identifier) ? identifier.toLowerCase() : refuse(text, "g= needs a Guid");
    case "i":
      return /^\d+$/.test(identifier) && Number(identifier) <= 0xffffffff
        ? String(Number(identifier))
        : refuse(text, "i= needs a number from 0 to 4294967295");
    case "b":
      try {
        return Uint8Array.fromBase64(identifier).toBase64();
      } catch {
        return refuse(text, "b= needs base 64");
      }
  }
}

function refuse(text: string, why: string): never {
  throw new StatusError(Status.BadNodeIdInvalid, `${JSON.stringify(text)} is not a NodeId: ${why}`);
}
