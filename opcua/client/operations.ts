// The services that the other helpers are built on, with limits and continuation points dealt with.
import { Attribute, type AttributeName } from "../nodes/attributes.ts";
import type { DataValue, ExpandedNodeId, NodeId, QualifiedName, StatusCode } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import {
  BrowseDirection,
  type BrowseResult,
  BrowseResultMask,
  NodeClass,
  type ReferenceDescription,
  TimestampsToReturn,
} from "../codec/generated/structures.ts";
import { isBad, StatusError } from "../types/status.ts";
import { inBatches, oneEach } from "./batches.ts";
import type { Connection } from "./connection.ts";
import type { RequestOptions } from "./options.ts";

/** A node's value by its NodeId, or any attribute, or part of an array. Any NodeId may use `nsu=`. */
export type NodeAttribute = ExpandedNodeId | {
  readonly nodeId: ExpandedNodeId;
  readonly attribute?: AttributeName;
  /** Such as `3` or `2:5`. */
  readonly indexRange?: string;
};

/** A target as the services take it. */
export interface Operand {
  readonly nodeId: NodeId;
  readonly attributeId: number;
  readonly indexRange?: string;
}

/** How to read. */
export interface ReadOptions extends RequestOptions {
  /** How old a value from the server's cache may be. By default 0. */
  readonly maxAgeMs?: number;
}

/** Which references to follow. */
export interface BrowseOptions extends RequestOptions {
  /** By default `forward`. */
  readonly direction?: "forward" | "inverse" | "both";
  /** With its subtypes. By default HierarchicalReferences. */
  readonly referenceType?: ExpandedNodeId;
  /** By default all. */
  readonly nodeClasses?: readonly (
    | "Object"
    | "Variable"
    | "Method"
    | "ObjectType"
    | "VariableType"
    | "ReferenceType"
    | "DataType"
    | "View"
  )[];
  /** The most references in one response; by default the server decides. */
  readonly pageSize?: number;
}

/** All references of one node, or why there are none. */
export interface Browsed {
  status: StatusCode;
  references: ReferenceDescription[];
}

/** The most references that are taken for one node, so that a server cannot page for ever. */
const MAX_REFERENCES = 1_000_000;
const MAX_EMPTY_PAGES = 1000;
const DIRECTIONS = { forward: BrowseDirection.Forward, inverse: BrowseDirection.Inverse, both: BrowseDirection.Both };

/** The NodeId of a target, as it was given. */
export function nodeIdOf(target: NodeAttribute): ExpandedNodeId {
  return typeof target === "string" ? target : target.nodeId;
}

/** Waits for a session, and gives targets their present NodeIds. */
export async function operandsOf(
  connection: Connection,
  targets: readonly NodeAttribute[],
  options?: RequestOptions,
): Promise<Operand[]> {
  const nodeIds = await connection.resolve(targets.map(nodeIdOf), options);
  return targets.map((target, index) => operandOf(target, nodeIds[index]));
}

/** A target whose NodeId is known. */
export function operandOf(target: NodeAttribute, nodeId: NodeId): Operand {
  const { attribute = "Value", indexRange } = typeof target === "string" ? {} : target;
  if (!Object.hasOwn(Attribute, attribute)) throw new TypeError(`${attribute} is not the name of an attribute`);
  return { nodeId, attributeId: Attribute[attribute], indexRange };
}

/** Reads any number of attributes. */
export async function readAll(
  connection: Connection,
  targets: readonly NodeAttribute[],
  options: ReadOptions = {},
): Promise<DataValue[]> {
  const operands = await operandsOf(connection, targets, options);
  const common = { maxAge: options.maxAgeMs, timestampsToReturn: TimestampsToReturn.Both };
  return await inBatches(
    operands,
    { limit: connection.facts.limits.read },
    async (nodesToRead) => (await connection.send("Read", { ...common, nodesToRead }, options)).results,
  );
}

/** Browses any number of nodes to their ends. */
export async function browseAll(
  connection: Connection,
  ids: readonly ExpandedNodeId[],
  options: BrowseOptions = {},
): Promise<Browsed[]> {
  const { direction = "forward", referenceType = Id.HierarchicalReferences, nodeClasses = [] } = options;
  const [referenceTypeId, ...nodeIds] = await connection.resolve([referenceType, ...ids], options);
  const common = {
    referenceTypeId,
    browseDirection: DIRECTIONS[direction],
    includeSubtypes: true,
    nodeClassMask: nodeClasses.reduce((mask, name) => mask | NodeClass[name], 0),
    resultMask: BrowseResultMask.All,
  };
  const browse = async (batch: readonly NodeId[]): Promise<Browsed[]> => {
    const nodesToBrowse = batch.map((nodeId) => ({ ...common, nodeId }));
    const request = { nodesToBrowse, requestedMaxReferencesPerNode: options.pageSize };
    const { results } = await connection.send("Browse", request, options);
    const browsed = await follow(connection, oneEach(batch, results), options);
    // Those that found no continuation point free, or had theirs taken by a later request, get one now.
    const starved = [...batch.keys()].filter((index) => LOST_PLACE.includes(browsed[index].status));
    for (const index of batch.length > 1 ? starved : []) [browsed[index]] = await browse([batch[index]]);
    return browsed;
  };
  return await inBatches(nodeIds, { limit: connection.facts.limits.browse }, browse);
}

const LOST_PLACE = [Status.BadNoContinuationPoints, Status.BadContinuationPointInvalid];

async function follow(
  connection: Connection,
  firsts: readonly BrowseResult[],
  options: RequestOptions,
): Promise<Browsed[]> {
  const all = firsts.map((): Browsed => ({ status: Status.Good, references: [] }));
  let open = all.map((browsed, index) => ({ browsed, page: firsts[index] }));
  for (let emptyPages = 0;;) {
    for (const { browsed, page } of open) {
      browsed.status = page.statusCode;
      for (const reference of page.references) browsed.references.push(reference);
    }
    if (open.every(({ page }) => page.references.length === 0)) emptyPages++;
    open = open.filter(({ page }) => page.continuationPoint?.length && !isBad(page.statusCode));
    if (open.length === 0) return all;
    const continuationPoints = open.map(({ page }) => page.continuationPoint);
    try {
      if (emptyPages > MAX_EMPTY_PAGES || open.some(({ browsed }) => browsed.references.length > MAX_REFERENCES)) {
        throw new StatusError(Status.BadTooManyMatches, "The server's list of references does not end");
      }
      const pages = oneEach(open, (await connection.send("BrowseNext", { continuationPoints }, options)).results);
      open = open.map(({ browsed }, index) => ({ browsed, page: pages[index] }));
    } catch (error) {
      connection.send("BrowseNext", { continuationPoints, releaseContinuationPoints: true }).catch((): void => {});
      throw error;
    }
  }
}

/** The references of one node. Throws when it cannot be browsed. */
export async function browseOne(
  connection: Connection,
  id: ExpandedNodeId,
  options?: BrowseOptions,
): Promise<ReferenceDescription[]> {
  const [{ status, references }] = await browseAll(connection, [id], options);
  if (isBad(status)) throw new StatusError(status, `Cannot browse ${id}`);
  return references;
}

/** Follows browse names down from a node. A name such as `2:Pump` gives its namespace; a bare one may be in any. */
export async function findPath(
  connection: Connection,
  from: ExpandedNodeId,
  names: readonly string[],
  options?: RequestOptions,
): Promise<NodeId> {
  let [nodeId] = await connection.resolve([from], options);
  for (const text of names) {
    const { namespace, name } = parseBrowseName(text);
    const found = namespace === undefined
      ? (await browseOne(connection, nodeId, options)).find(({ browseName }) => browseName.name === name)?.nodeId
      : await translate(connection, nodeId, { namespace, name }, options);
    if (found === undefined) throw new StatusError(Status.BadNoMatch, `${nodeId} has no child named ${text}`);
    [nodeId] = await connection.resolve([found], options);
  }
  return nodeId;
}

/** Takes `2:Pump` or `Pump` apart. */
export function parseBrowseName(text: string): { namespace: number | undefined; name: string } {
  const [, index, name] = /^(?:(\d{1,5}):)?(.*)$/s.exec(text)!;
  return { namespace: index === undefined ? undefined : Number(index), name };
}

async function translate(
  connection: Connection,
  startingNode: NodeId,
  targetName: QualifiedName,
  options?: RequestOptions,
): Promise<ExpandedNodeId | undefined> {
  const elements = [{ referenceTypeId: Id.HierarchicalReferences, includeSubtypes: true, targetName }];
  const browsePaths = [{ startingNode, relativePath: { elements } }];
  const { results } = await connection.send("TranslateBrowsePathsToNodeIds", { browsePaths }, options);
  const [{ statusCode, targets }] = oneEach(browsePaths, results);
  if (isBad(statusCode) && statusCode !== Status.BadNoMatch) {
    throw new StatusError(statusCode, `Cannot browse ${startingNode}`);
  }
  return targets[0]?.targetId;
}
