// Nodes and references as plain data: what a NodeSet2 file, a node pack and the store all turn into.
import type { DataTypeDescription, Definition } from "../../codec/type_resolver.ts";
import type { LocalizedText, NodeId, QualifiedName, Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import type { RolePermissionType } from "../../codec/generated/structures.ts";
import type { Place } from "./error.ts";

/** A node's attributes. One that is left out has the default of the NodeSet2 schema. */
export interface ModelNode {
  nodeId: NodeId;
  nodeClass: number;
  browseName: QualifiedName;
  /** One text for each locale. */
  displayName?: LocalizedText[];
  description?: LocalizedText[];
  inverseName?: LocalizedText[];
  writeMask?: number;
  accessRestrictions?: number;
  rolePermissions?: RolePermissionType[];
  eventNotifier?: number;
  isAbstract?: boolean;
  symmetric?: boolean;
  containsNoLoops?: boolean;
  executable?: boolean;
  dataType?: NodeId;
  valueRank?: number;
  arrayDimensions?: number[];
  accessLevel?: number;
  minimumSamplingInterval?: number;
  historizing?: boolean;
  value?: Variant;
  definition?: Definition;
}

/** A reference, in its forward direction. */
export interface Link {
  readonly source: NodeId;
  readonly type: NodeId;
  readonly target: NodeId;
}

/** Somewhere to look nodes up. */
export interface NodeSource {
  node(nodeId: NodeId): ModelNode | undefined;
  /** The references that start or end at a node. */
  linksOf(nodeId: NodeId): readonly Link[];
}

/** Nodes, and references that may also lead to nodes elsewhere. Both keep the order in which they came. */
export class Model implements NodeSource {
  readonly nodes: Map<NodeId, ModelNode> = new Map();
  /** Where each node stands in its file, if it came from one. */
  readonly places: Map<NodeId, Place> = new Map();
  readonly #links: Map<string, Link> = new Map();
  readonly #linksByNode: Map<NodeId, Link[]> = new Map();

  get links(): Link[] {
    return [...this.#links.values()];
  }

  add(node: ModelNode): void {
    this.nodes.set(node.nodeId, node);
  }

  /** Adds a reference, unless it is there already. */
  link(link: Link): void {
    const key = `${link.source}\0${link.type}\0${link.target}`;
    if (this.#links.has(key)) return;
    this.#links.set(key, link);
    for (const end of new Set([link.source, link.target])) {
      const links = this.#linksByNode.get(end);
      if (links) links.push(link);
      else this.#linksByNode.set(end, [link]);
    }
  }

  node(nodeId: NodeId): ModelNode | undefined {
    return this.nodes.get(nodeId);
  }

  linksOf(nodeId: NodeId): readonly Link[] {
    return this.#linksByNode.get(nodeId) ?? [];
  }
}

/** Several sources as one. The first that has a node gives its attributes. */
export function layered(...layers: NodeSource[]): NodeSource {
  return {
    node: (nodeId) => layers.values().map((layer) => layer.node(nodeId)).find((node) => node !== undefined),
    linksOf: (nodeId) => layers.flatMap((layer) => layer.linksOf(nodeId)),
  };
}

/** Where a node's forward references of exactly that type lead. */
export function targetsOf(nodes: NodeSource, nodeId: NodeId, type: NodeId): NodeId[] {
  return nodes.linksOf(nodeId).filter((link) => link.source === nodeId && link.type === type)
    .map((link) => link.target);
}

/** The first node that has a reference of exactly that type to a node. */
export function sourceOf(nodes: NodeSource, nodeId: NodeId, type: NodeId): NodeId | undefined {
  return nodes.linksOf(nodeId).find((link) => link.target === nodeId && link.type === type)?.source;
}

/** A type and its supertypes, nearest first. A circle is cut where it closes. */
export function lineageOf(nodes: NodeSource, typeId: NodeId): NodeId[] {
  const lineage = new Set<NodeId>();
  let id: NodeId | undefined = typeId;
  for (; id !== undefined && !lineage.has(id); id = sourceOf(nodes, id, Id.HasSubtype)) lineage.add(id);
  return [...lineage];
}

/** The encoding object of a data type, by its name. */
export function encodingOf(nodes: NodeSource, dataTypeId: NodeId, name: string = "Default Binary"): NodeId | undefined {
  return targetsOf(nodes, dataTypeId, Id.HasEncoding).find((id) => nodes.node(id)?.browseName.name === name);
}

/** A data type, as a `TypeResolver` wants it. */
export function describeDataType(nodes: NodeSource, dataTypeId: NodeId): DataTypeDescription | undefined {
  const node = nodes.node(dataTypeId);
  return node && {
    name: node.browseName.name ?? "",
    supertypeId: sourceOf(nodes, dataTypeId, Id.HasSubtype),
    isAbstract: node.isAbstract,
    definition: node.definition,
    binaryEncodingId: encodingOf(nodes, dataTypeId),
  };
}
