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
export interface ModelReference {
  readonly source: NodeId;
  readonly type: NodeId;
  readonly target: NodeId;
}

/** Somewhere to look nodes up. */
export interface NodeSource {
  node(nodeId: NodeId): ModelNode | undefined;
  /** The references that start or end at a node. */
  linksOf(nodeId: NodeId): readonly ModelReference[];
  /** The far ends of a node's references of exactly one type. Unlike `linksOf`, it is quick for a node with many. */
  endsOf(nodeId: NodeId, type: NodeId, direction: "forward" | "inverse"): readonly NodeId[];
}

/** References by their ends, for `NodeSource.endsOf`. */
export class ReferenceIndex {
  readonly #ends: Record<"forward" | "inverse", Map<NodeId, Map<NodeId, NodeId[]>>> = {
    forward: new Map(),
    inverse: new Map(),
  };

  add({ source, type, target }: ModelReference): this {
    this.#ends.forward.getOrInsertComputed(type, () => new Map()).getOrInsert(source, []).push(target);
    this.#ends.inverse.getOrInsertComputed(type, () => new Map()).getOrInsert(target, []).push(source);
    return this;
  }

  endsOf(nodeId: NodeId, type: NodeId, direction: "forward" | "inverse"): readonly NodeId[] {
    return this.#ends[direction].get(type)?.get(nodeId) ?? [];
  }
}

/** Nodes, and references that may also lead to nodes elsewhere. Both keep the order in which they came. */
export class Model implements NodeSource {
  readonly nodes: Map<NodeId, ModelNode> = new Map();
  /** Where each node stands in its file, if it came from one. */
  readonly places: Map<NodeId, Place> = new Map();
  /** The variables whose values the file gives in a form that cannot be read. */
  readonly lostValues: Set<NodeId> = new Set();
  readonly #index: ReferenceIndex = new ReferenceIndex();
  readonly #links: Map<string, ModelReference> = new Map();
  readonly #linksByNode: Map<NodeId, ModelReference[]> = new Map();

  get links(): ModelReference[] {
    return [...this.#links.values()];
  }

  add(node: ModelNode): void {
    this.nodes.set(node.nodeId, node);
  }

  /** Adds a reference, unless it is there already. */
  link(link: ModelReference): void {
    const key = `${link.source}\0${link.type}\0${link.target}`;
    if (this.#links.has(key)) return;
    this.#links.set(key, link);
    this.#index.add(link);
    for (const end of new Set([link.source, link.target])) {
      const links = this.#linksByNode.get(end);
      if (links) links.push(link);
      else this.#linksByNode.set(end, [link]);
    }
  }

  node(nodeId: NodeId): ModelNode | undefined {
    return this.nodes.get(nodeId);
  }

  linksOf(nodeId: NodeId): readonly ModelReference[] {
    return this.#linksByNode.get(nodeId) ?? [];
  }

  endsOf(nodeId: NodeId, type: NodeId, direction: "forward" | "inverse"): readonly NodeId[] {
    return this.#index.endsOf(nodeId, type, direction);
  }
}

/** Several sources as one. The first that has a node gives its attributes. */
export function layered(...layers: NodeSource[]): NodeSource {
  return {
    node: (nodeId) => layers.values().map((layer) => layer.node(nodeId)).find((node) => node !== undefined),
    linksOf: (nodeId) => layers.flatMap((layer) => layer.linksOf(nodeId)),
    endsOf(nodeId, type, direction): readonly NodeId[] {
      const found = layers.map((layer) => layer.endsOf(nodeId, type, direction)).filter((ends) => ends.length > 0);
      return found.length === 1 ? found[0] : found.flat();
    },
  };
}

/** Where a node's forward references of exactly that type lead. */
export function targetsOf(nodes: NodeSource, nodeId: NodeId, type: NodeId): readonly NodeId[] {
  return nodes.endsOf(nodeId, type, "forward");
}

/** The first node that has a reference of exactly that type to a node. */
export function sourceOf(nodes: NodeSource, nodeId: NodeId, type: NodeId): NodeId | undefined {
  return nodes.endsOf(nodeId, type, "inverse")[0];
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
