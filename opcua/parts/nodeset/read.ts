// Reads NodeSet2 files into one model, and checks that all it refers to exists.
import { partIdOf } from "../../codec/custom.ts";
import type { Type } from "../../codec/type.ts";
import { checkStructure, isStructureDefinition, TypeResolver } from "../../codec/type_resolver.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { NodeClass } from "../../codec/generated/structures.ts";
import { formatNodeId, parseNodeId } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import { addEncoding } from "./data_type_nodes.ts";
import { located, LostValueError, NodeSetError, type Place, quote } from "./error.ts";
import { checkLimit } from "./limits.ts";
import {
  describeDataType,
  encodingOf,
  layered,
  lineageOf,
  Model,
  type ModelNode,
  type ModelReference,
  type NodeSource,
} from "./model.ts";
import { NODE_ELEMENTS } from "./node_schema.ts";
import { type NodeSetFile, Scope } from "./nodeset_file.ts";
import { readDefinition } from "./read_definition.ts";
import { readAccess, readLink, readNode } from "./read_node.ts";
import { ValueReader } from "./read_value.ts";
import { standardTypeNamed } from "./standard.ts";
import { child, children, type Element } from "../../codec/xml.ts";

/** What files are read against. */
export interface ReadContext {
  /** The destination's namespace table. URIs that it lacks are appended. */
  readonly namespaceUris: string[];
  /** The nodes that the files may refer to without defining them. */
  readonly known: NodeSource;
  /** With true, the files' nodes may differ from the known ones that have their ids. */
  readonly replaces?: boolean;
  /** Hears of what was left out. */
  readonly warn: (message: string) => void;
}

interface ParsedNode {
  readonly node: ModelNode;
  readonly element: Element;
  readonly scope: Scope;
}

const HEADER_ELEMENTS = ["NamespaceUris", "ServerUris", "Models", "Aliases", "Extensions"];

/** Reads files, in any order, into one model whose ids are those of the destination. Throws a NodeSetError. */
export function readModel(files: readonly NodeSetFile[], context: ReadContext): Model {
  return new ModelReader(context).read(files);
}

class ModelReader {
  readonly #namespaceUris: string[];
  readonly #warn: (message: string) => void;
  readonly #known: NodeSource | undefined;
  readonly #model: Model = new Model();
  readonly #nodes: NodeSource;
  readonly #entries: Map<NodeId, ParsedNode> = new Map();
  readonly #links: [ModelReference, Place][] = [];

  constructor({ namespaceUris, known, replaces, warn }: ReadContext) {
    this.#known = replaces ? undefined : known;
    this.#warn = warn;
    this.#namespaceUris = namespaceUris;
    this.#nodes = layered(this.#model, known);
  }

  read(files: readonly NodeSetFile[]): Model {
    for (const file of files) this.#readNodes(file);
    for (const [link, place] of this.#links) this.#link(link, place);
    this.#checkParents();
    this.#checkSupertypes();
    this.#readDefinitions();
    const types = new TypeResolver((id) => describeDataType(this.#nodes, id));
    const sizes = new Map<Type, number>();
    for (const { node, element } of this.#entries.values()) {
      if (node.definition) blaming(element, () => checkStructure(types.typeOf(node.nodeId), [], sizes));
    }
    const values = new ValueReader(this.#nodes, types, this.#warn);
    for (const entry of this.#entries.values()) this.#readValue(entry, values);
    return this.#model;
  }

  #readNodes(file: NodeSetFile): void {
    const uris = this.#namespaceUris;
    const indexes = new Map(uris.map((uri, index) => [uri, index]));
    const indexOf = (uri: string, place: Place): number =>
      indexes.getOrInsertComputed(uri, () => {
        checkLimit(place, uris.length, "namespaces");
        return uris.push(uri) - 1;
      });
    const scope = new Scope(file, { indexOf, standardType: standardTypeNamed });
    const defaults = new Map(file.models.map(({ uri, place }) => [uri, readAccess(place, scope)]));
    for (const element of file.root.children) {
      if (HEADER_ELEMENTS.includes(element.name)) continue;
      const nodeClass = NODE_ELEMENTS.get(element.name);
      if (!nodeClass) throw new NodeSetError(element, `${quote(element.name)} is not an element of a NodeSet2 file`);
      const own = readNode(element, nodeClass, scope);
      const node = { ...defaults.get(uris[parseNodeId(own.nodeId).namespace]), ...own };
      const first = this.#entries.get(node.nodeId)?.element;
      if (first) {
        throw new NodeSetError(
          element,
          `${this.#label(node.nodeId)} is defined already, at ${first.file}:${first.line}`,
        );
      }
      const known = this.#known?.node(node.nodeId);
      if (known && (known.nodeClass !== nodeClass || known.browseName.name !== node.browseName.name)) {
        const other = quote(known.browseName.name ?? "");
        throw new NodeSetError(element, `${this.#label(node.nodeId)} is the id of another node already: ${other}`);
      }
      this.#entries.set(node.nodeId, { node, element, scope });
      this.#model.add(node);
      this.#model.places.set(node.nodeId, { file: element.file, line: element.line });
      for (const reference of children(child(element, "References"), "Reference")) {
        if (scope.isOnOtherServer(reference, reference.text)) {
          this.#warn(located(reference, `left out a reference to ${quote(reference.text)}: it is on another server`));
        } else {
          this.#links.push([readLink(reference, node.nodeId, scope), reference]);
        }
      }
    }
  }

  /** Published models have references that lead nowhere. Only a node's parent and its type are indispensable. */
  #link(link: ModelReference, place: Place): void {
    this.#need(place, link.type, "ReferenceType");
    if (link.type === Id.HasSubtype) this.#need(place, link.source);
    if (link.type === Id.HasTypeDefinition) this.#need(place, link.target);
    const missing = [link.source, link.target].find((nodeId) => !this.#nodes.node(nodeId));
    if (missing === undefined) return this.#model.link(link);
    this.#warn(located(place, `left out a reference to ${this.#label(missing)}: there is no such node`));
  }

  /** A node whose parent is missing needs another, or no client could find it. */
  #checkParents(): void {
    const isHierarchical = ({ type }: ModelReference): boolean =>
      lineageOf(this.#nodes, type).includes(Id.HierarchicalReferences);
    const checked = new Set<NodeId>();
    for (const [link, place] of this.#links) {
      const { source, target } = link;
      if (this.#nodes.node(source) || checked.has(target) || !isHierarchical(link)) continue;
      checked.add(target);
      if (!this.#nodes.linksOf(target).some((other) => other.target === target && isHierarchical(other))) {
        this.#need(place, source);
      }
    }
  }

  #checkSupertypes(): void {
    for (const { node, element } of this.#entries.values()) {
      checkLimit(element, lineageOf(this.#nodes, node.nodeId).length - 1, "supertypes of a type");
    }
  }

  #readDefinitions(): void {
    let fields = 0;
    const dataTypes = [...this.#entries.values()].filter(({ node }) => node.nodeClass === NodeClass.DataType)
      .map((entry) => ({ ...entry, lineage: lineageOf(this.#nodes, entry.node.nodeId) }))
      .sort((a, b) => a.lineage.length - b.lineage.length);
    for (const { node, element, scope, lineage } of dataTypes) {
      if (lineage.at(-1) !== Id.BaseDataType) {
        throw new NodeSetError(
          element,
          `${this.#label(node.nodeId)} needs HasSubtype references that lead to BaseDataType`,
        );
      }
      if (lineage.includes(Id.Structure, 1) && !node.isAbstract && child(element, "Definition")) {
        this.#ensureEncoding(node.nodeId);
      }
      const definition = readDefinition(element, node.nodeId, { scope, nodes: this.#nodes });
      if (!definition) continue;
      node.definition = definition;
      checkLimit(element, fields += definition.fields.length, "fields in all structures, inherited ones included");
      if (!isStructureDefinition(definition)) continue;
      for (const field of definition.fields) this.#need(element, field.dataType, "DataType");
    }
  }

  /** A structure cannot be sent without a binary encoding, and files written by hand often have none. */
  #ensureEncoding(dataTypeId: NodeId): void {
    if (encodingOf(this.#nodes, dataTypeId)) return;
    addEncoding(this.#model, dataTypeId, partIdOf(dataTypeId, "DefaultBinary"));
  }

  #readValue({ node, element, scope }: ParsedNode, values: ValueReader): void {
    if (node.dataType) this.#need(element, node.dataType, "DataType");
    const holder = child(element, "Value");
    if (!holder || !(node.nodeClass & (NodeClass.Variable | NodeClass.VariableType))) return;
    try {
      const value = blaming(holder, () => values.read(holder, node, scope));
      if (value.type !== "Null") node.value = value;
    } catch (error) {
      if (!(error instanceof LostValueError)) throw error;
      this.#warn(error.message);
      this.#model.lostValues.add(node.nodeId);
    }
  }

  #need(place: Place, nodeId: NodeId, className?: "DataType" | "ReferenceType"): void {
    const node = this.#nodes.node(nodeId);
    if (!node) {
      const fix = "add it, or give the file that defines it too";
      throw new NodeSetError(place, `there is no node ${this.#label(nodeId)}: ${fix}`);
    }
    if (className && node.nodeClass !== NodeClass[className]) {
      throw new NodeSetError(place, `${this.#label(nodeId)} is not a ${className}`);
    }
  }

  /** Indexes differ between the file and its destination, so messages name the namespace by its URI. */
  #label(nodeId: NodeId): string {
    const parts = parseNodeId(nodeId);
    return `${quote(formatNodeId({ ...parts, namespace: 0 }))} of ${quote(this.#namespaceUris[parts.namespace])}`;
  }
}

/** Gives the codec's errors a place in the file. */
function blaming<T>(place: Place, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof StatusError ? new NodeSetError(place, error.reason ?? error.message) : error;
  }
}
