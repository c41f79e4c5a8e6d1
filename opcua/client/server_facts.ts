import type { DataValue, ExpandedNodeId, NodeId } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { formatNodeId, parseExpandedNodeId } from "../types/node_id.ts";
import { StatusError } from "../types/status.ts";

const LIMIT_IDS = {
  read: Id.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
  write: Id.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
  call: Id.Server_ServerCapabilities_OperationLimits_MaxNodesPerMethodCall,
  browse: Id.Server_ServerCapabilities_OperationLimits_MaxNodesPerBrowse,
  translate: Id.Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds,
  monitor: Id.Server_ServerCapabilities_OperationLimits_MaxMonitoredItemsPerCall,
} as const;

/** A kind of operation of which a request may hold only so many. */
export type Operation = keyof typeof LIMIT_IDS;

/** What is read from a server at each connection, since a restart may change any of it. */
export class ServerFacts {
  /** The variables whose values make the facts. */
  static readonly SOURCES: readonly NodeId[] = [
    Id.Server_NamespaceArray,
    Id.Server_ServerStatus_StartTime,
    ...Object.values(LIMIT_IDS),
  ];

  namespaces: readonly string[];
  /** Tells one run of the server from the next; NaN when the server does not say. */
  readonly startedMs: number;
  /** The most operations in one request. */
  readonly limits: Record<Operation, number>;

  constructor([namespaces, started, ...limits]: readonly DataValue[]) {
    this.namespaces = namespacesIn(namespaces);
    this.startedMs = started?.value?.value instanceof Date ? started.value.value.getTime() : NaN;
    const limitAt = (index: number): number => Math.floor(Number(limits[index]?.value?.value));
    const entries = Object.keys(LIMIT_IDS).map((name, index) => [name, limitAt(index) > 0 ? limitAt(index) : Infinity]);
    this.limits = Object.fromEntries(entries);
  }

  /** The NodeId on this server of an id that may name its namespace by URI; undefined for an unknown URI. */
  find(id: ExpandedNodeId): NodeId | undefined {
    const { namespaceUri, serverIndex, serverUri, ...parts } = parseExpandedNodeId(id);
    // Namespace 1 is named by the URI of the server itself (Part 5, 6.3.1).
    if (serverIndex || (serverUri && serverUri !== this.namespaces[1])) {
      throw new StatusError(Status.BadNodeIdInvalid, `${id} is on another server`);
    }
    const namespace = namespaceUri === undefined ? parts.namespace : this.namespaces.indexOf(namespaceUri);
    return namespace < 0 ? undefined : formatNodeId({ ...parts, namespace });
  }
}

/** The URIs in the value of NamespaceArray. */
export function namespacesIn(data: DataValue | undefined): string[] {
  const value = data?.value?.value;
  return Array.isArray(value) ? value.map((uri) => `${uri ?? ""}`) : [];
}
