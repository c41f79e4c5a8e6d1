// Puts a model into the store: all of it, or nothing.
import { Variant } from "../../codec/composites.ts";
import { NodeId } from "../../codec/scalars.ts";
import { encode } from "../../codec/type.ts";
import { packDefinition } from "../../codec/type_resolver.ts";
import { ATTRIBUTE_RULES } from "../../nodes/attributes.ts";
import type { NodeStore } from "../../nodes/store.ts";
import type { NodeDefinition, StoreLimits } from "../../nodes/store_types.ts";
import { BLOCK_SIZE } from "../../storage/blobs.ts";
import { NONE } from "../../storage/slots.ts";
import type * as ua from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { NodeSetError } from "./error.ts";
import type { Model, ModelNode, ModelReference } from "./model.ts";
import { accessOf } from "./permissions.ts";

/** A model that does not fit into the server. */
export class CapacityError extends StatusError {
  /** The least that each limit which is too small must be. */
  readonly needed: Partial<StoreLimits>;

  constructor(needed: Partial<StoreLimits>) {
    const fixes = Object.entries(needed).map(([limit, least]) => `${limit} to at least ${least}`);
    super(Status.BadOutOfMemory, `The model does not fit into the server: raise the limit ${fixes.join(", and ")}`);
    this.needed = needed;
  }
}

/**
 * Adds the nodes that the store lacks, the model's references and its namespaces. Returns the ids of the new nodes.
 * The three nodes of each reference must be in the model or in the store.
 */
export function install(store: NodeStore, model: Model, namespaceUris: readonly string[] = []): ua.NodeId[] {
  const definitions = [...model.nodes.values()].filter((node) => store.find(node.nodeId) === NONE)
    .map((node) => definitionOf(node, model));
  const links = model.links.filter((link) => !hasLink(store, link));
  const newUris = namespaceUris.filter((uri) => !store.namespaces.includes(uri));
  checkCapacity(store, {
    maxNodes: definitions.length,
    maxReferences: links.length,
    maxNodeBytes: definitions.reduce((sum, node) => sum + bytesFor(node), blocksOf({ type: "String", value: newUris })),
  });

  const added: number[] = [];
  try {
    for (const definition of definitions) added.push(store.add(definition));
  } catch (error) {
    for (const node of added) store.remove(node);
    const place = model.places.get(definitions[added.length].nodeId);
    throw place && error instanceof StatusError ? new NodeSetError(place, error.reason ?? error.message) : error;
  }
  for (const { source, type, target } of links) {
    store.addReference(store.get(source), store.get(type), store.get(target));
  }
  for (const uri of newUris) store.addNamespace(uri);
  return definitions.map((definition) => definition.nodeId);
}

function definitionOf(node: ModelNode, model: Model): NodeDefinition {
  const { definition, displayName, description, inverseName } = node;
  const texts = (list?: ua.LocalizedText[]): NodeDefinition["displayName"] => list?.length === 1 ? list[0] : list;
  return {
    ...node,
    displayName: texts(displayName),
    description: texts(description),
    inverseName: texts(inverseName),
    dataTypeDefinition: definition && packDefinition(definition),
    access: accessOf(node, model),
  };
}

function hasLink(store: NodeStore, link: ModelReference): boolean {
  const [source, type, target] = [link.source, link.type, link.target].map((id) => store.find(id));
  return source !== NONE && target !== NONE && store.references.find(source, type, target) !== NONE;
}

function checkCapacity(store: NodeStore, more: StoreLimits): void {
  const pools = { maxNodes: store.slots, maxReferences: store.references.slots, maxNodeBytes: store.blobs };
  const short = Object.entries(pools)
    .map(([limit, { used, capacity }]) => ({ limit, capacity, least: used + more[limit as keyof StoreLimits] }))
    .filter(({ capacity, least }) => least > capacity);
  if (short.length > 0) throw new CapacityError(Object.fromEntries(short.map(({ limit, least }) => [limit, least])));
}

/** What the store keeps of a node in its pool of bytes: an id that is no number, and each attribute with no column. */
function bytesFor(node: NodeDefinition): number {
  let bytes = /^(ns=\d+;)?i=/.test(node.nodeId) ? 0 : rounded(encode(NodeId, node.nodeId).length);
  for (const rule of ATTRIBUTE_RULES) {
    const value = rule?.key && !rule.column ? node[rule.key] : undefined;
    if (value !== undefined) {
      bytes += blocksOf((rule!.key === "value" ? value : { type: rule!.type, value }) as ua.Variant);
    }
  }
  return bytes;
}

function blocksOf(variant: ua.Variant): number {
  return rounded(encode(Variant, variant).length);
}

function rounded(bytes: number): number {
  return Math.ceil(bytes / BLOCK_SIZE) * BLOCK_SIZE;
}
