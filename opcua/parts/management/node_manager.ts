// The operations of the node management services. Clients may undo what clients did, and change nothing else.
import {
  ANY_TYPE,
  OBJECT,
  READABLE,
  REFERENCE_TYPE,
  VARIABLE,
  VARIABLE_TYPE,
  WRITABLE,
} from "../../nodes/attributes.ts";
import { isNamed, targetsOf } from "../../nodes/navigate.ts";
import type { NodeStore } from "../../nodes/store.ts";
import type { PartHost } from "../../server/host.ts";
import { NONE } from "../../storage/slots.ts";
import type { ExpandedNodeId, NodeId, StatusCode } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  type AddNodesItem,
  type AddReferencesItem,
  type DeleteNodesItem,
  type DeleteReferencesItem,
  type ModelChangeStructureDataType,
  ModelChangeStructureVerbMask as Verb,
} from "../../codec/generated/structures.ts";
import { formatNodeId, isNullNodeId, parseExpandedNodeId, parseNodeId } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import { ReferenceRules } from "./reference_rules.ts";
import { attributesOfClass, requestedAttributes, withValueAttributes } from "./requested_attributes.ts";

/** What clients may do to the address space. */
export interface ManagementOptions {
  /** How many nodes clients may have added at one time. By default 1000. */
  readonly maxNodes?: number;
  /** Namespaces in which clients may not choose ids, besides namespace 0. */
  readonly reservedNamespaces?: readonly string[];
}

type ManagedNodes = Pick<PartHost, "store" | "builder" | "check">;

const MAX_NAME_LENGTH = 512;
const REFERENCES_PER_NODE = 4;

/** Each operation throws a StatusError and changes nothing, or succeeds and notes its change. */
export class NodeManager {
  readonly #nodes: ManagedNodes;
  readonly #store: NodeStore;
  readonly #maxNodes: number;
  readonly #reserved: readonly string[];
  readonly #rules: ReferenceRules;
  /** The rows of the nodes and references that clients added, with their generations. */
  readonly #ownNodes: Map<number, number> = new Map();
  readonly #ownReferences: Map<number, number> = new Map();
  /** Those of the clients' nodes that the server made, as the mandatory children of a type. */
  readonly #impliedNodes: Set<number> = new Set();
  #changes: ModelChangeStructureDataType[] = [];
  #lastNumber: number = 0;

  constructor(nodes: ManagedNodes, { maxNodes = 1000, reservedNamespaces = [] }: ManagementOptions) {
    this.#nodes = nodes;
    this.#store = nodes.store;
    this.#maxNodes = maxNodes;
    this.#reserved = [nodes.store.namespaces[0], ...reservedNamespaces];
    this.#rules = new ReferenceRules(nodes.store, (node) => this.#owns(node));
  }

  /** What has changed since this was last called, one entry for each node. */
  takeChanges(): ModelChangeStructureDataType[] {
    const byNode = Map.groupBy(this.#changes, (change) => change.affected);
    this.#changes = [];
    return [...byNode.values()].map((list) => ({
      ...list[0],
      verb: list.reduce((verbs, { verb }) => verbs | verb, 0),
    }));
  }

  addNode(item: AddNodesItem): NodeId {
    const store = this.#store, { nodeClass, browseName } = item;
    const parent = this.#find(item.parentNodeId, Status.BadParentNodeIdInvalid);
    const reference = this.#referenceType(item.referenceTypeId);
    if (!attributesOfClass(nodeClass)) refuse(Status.BadNodeClassInvalid);
    this.#rules.checkNewChild(parent, reference, nodeClass);
    if (
      !browseName.name || browseName.name.length > MAX_NAME_LENGTH || browseName.namespace >= store.namespaces.length
    ) {
      refuse(Status.BadBrowseNameInvalid);
    }
    const id = this.#newId(item.requestedNewNodeId);
    const twin = [...targetsOf(store, parent), ...targetsOf(store, parent, Id.HasEncoding)]
      .find((child) => isNamed(store, child, browseName));
    // A client that imports a model adds an instance's children itself, under their own ids. Those replace ours.
    const isReplacing = twin !== undefined && this.#owns(twin) && this.#impliedNodes.has(twin) &&
      id === this.#local(item.requestedNewNodeId);
    if (twin !== undefined && !isReplacing) refuse(Status.BadBrowseNameDuplicated);
    const type = this.#typeDefinition(item, reference);
    let attributes = requestedAttributes(nodeClass, item.nodeAttributes);
    if (nodeClass & (VARIABLE | VARIABLE_TYPE)) {
      attributes = withValueAttributes(attributes, type || parent, this.#nodes);
    }

    const before = store.slots.used;
    const kind = { nodeClass, defaultParent: store.idOf(parent), typeDefinition: type ? store.idOf(type) : undefined };
    const options = { id, name: browseName, reference: item.referenceTypeId };
    const node = this.#nodes.builder.add(options, { ...kind, attributes }, () => {
      this.#checkRoom(this.#ownNodes, store.slots.generation, this.#maxNodes - (store.slots.used - before));
    });
    if (isReplacing) this.deleteNode({ nodeId: store.idOf(twin), deleteTargetReferences: true });
    for (const each of this.#subtree(node, Id.HasChild)) {
      if (each === node) this.#impliedNodes.delete(each);
      else this.#impliedNodes.add(each);
      if (each !== node && item.typeDefinition === Id.NamespaceMetadataType) this.#letAdminWrite(each);
      this.#ownNodes.set(each, store.slots.generation[each]);
      this.#note(each, Verb.NodeAdded);
    }
    this.#note(parent, Verb.ReferenceAdded);
    return id;
  }

  /** The store keeps a reference at both of its ends, so those that lead to the node always go with it. */
  deleteNode({ nodeId }: DeleteNodesItem): void {
    const store = this.#store, { references } = store;
    const node = this.#find(nodeId, isNullNodeId(nodeId) ? Status.BadNodeIdInvalid : Status.BadNodeIdUnknown);
    if (!this.#owns(node)) refuse(Status.BadNoDeleteRights);
    const below = this.#subtree(node, Id.HierarchicalReferences).map((each) => this.#change(each, Verb.NodeDeleted));
    const parents = references.inverse.toArray(node).map((reference) => references.source[reference]);
    this.#nodes.builder.delete(node);
    for (const change of below) if (store.find(change.affected) === NONE) this.#changes.push(change);
    for (const parent of parents) if (store.slots.isTaken(parent)) this.#note(parent, Verb.ReferenceDeleted);
  }

  /** `addedNow` has the references of this request with their direction: a client may name each from both ends. */
  addReference(item: AddReferencesItem, addedNow: Map<number, boolean>): void {
    const store = this.#store, { references } = store;
    if (item.targetServerUri && item.targetServerUri !== store.namespaces[1]) refuse(Status.BadServerUriInvalid);
    const [source, type, target] = this.#ends(item);
    // The class matters only for a node on another server, so some clients leave it unspecified, which is 0.
    const nodeClass = store.nodeClass[item.isForward ? target : source];
    if (item.targetNodeClass !== 0 && item.targetNodeClass !== nodeClass) refuse(Status.BadNodeClassInvalid);
    const present = references.find(source, type, target);
    if (addedNow.get(present) === !item.isForward) return void addedNow.delete(present);
    // A new child of a type is made Mandatory. The rule that its client then gives takes the place of that.
    const implied = this.#owns(source) && type === store.find(Id.HasModellingRule)
      ? references.find(source, type, store.find(Id.ModellingRule_Mandatory))
      : NONE;
    const isReplacing = implied !== NONE && !this.#ownsReference(implied);
    if (present !== NONE && !(isReplacing && present === implied)) refuse(Status.BadDuplicateReferenceNotAllowed);
    this.#rules.checkNewReference(source, type, target);
    this.#checkRoom(this.#ownReferences, references.slots.generation, REFERENCES_PER_NODE * this.#maxNodes - 1);
    if (isReplacing) references.remove(implied);
    store.addReference(source, type, target);
    const reference = references.find(source, type, target);
    addedNow.set(reference, item.isForward);
    this.#ownReferences.set(reference, references.slots.generation[reference]);
    for (const end of [source, target]) this.#note(end, Verb.ReferenceAdded);
  }

  /** Both directions always go, as they are one reference. */
  deleteReference(item: DeleteReferencesItem): void {
    const { references } = this.#store;
    const [source, type, target] = this.#ends(item);
    const reference = references.find(source, type, target);
    if (reference === NONE) refuse(Status.BadNotFound);
    const isOfOwnNode = (this.#owns(source) || this.#owns(target)) && !this.#rules.givesType(type);
    if (!this.#ownsReference(reference) && !isOfOwnNode) refuse(Status.BadNoDeleteRights);
    references.remove(reference);
    for (const end of [source, target]) this.#note(end, Verb.ReferenceDeleted);
  }

  /** A client fills in the metadata of its namespace after it has added the object. */
  #letAdminWrite(property: number): void {
    this.#store.set(property, { accessLevel: READABLE | WRITABLE });
    this.#store.setAccess(property, { write: ["admin"] });
  }

  #subtree(root: number, referenceType: NodeId): number[] {
    const nodes = new Set([root]);
    for (const node of nodes) for (const child of targetsOf(this.#store, node, referenceType)) nodes.add(child);
    return [...nodes];
  }

  #owns(node: number): boolean {
    return this.#ownNodes.get(node) === this.#store.slots.generation[node];
  }

  #ownsReference(reference: number): boolean {
    return this.#ownReferences.get(reference) === this.#store.references.slots.generation[reference];
  }

  #checkRoom(own: Map<number, number>, generations: Int32Array, most: number): void {
    if (own.size > most) own.forEach((generation, row) => generation === generations[row] || own.delete(row));
    if (own.size > most) refuse(Status.BadOutOfMemory);
  }

  /** The source, type and target of a reference in its forward direction. */
  #ends(item: AddReferencesItem | DeleteReferencesItem): [number, number, number] {
    const near = this.#find(item.sourceNodeId, Status.BadSourceNodeIdInvalid);
    const type = this.#referenceType(item.referenceTypeId);
    if (parseExpandedNodeId(item.targetNodeId).serverIndex) refuse(Status.BadServerIndexInvalid);
    const far = this.#find(item.targetNodeId, Status.BadTargetNodeIdInvalid);
    return item.isForward ? [near, type, far] : [far, type, near];
  }

  #referenceType(id: NodeId): number {
    const type = this.#find(id, Status.BadReferenceTypeIdInvalid);
    if (this.#store.nodeClass[type] !== REFERENCE_TYPE) refuse(Status.BadReferenceTypeIdInvalid);
    return type;
  }

  #typeDefinition({ nodeClass, typeDefinition }: AddNodesItem, reference: number): number {
    const store = this.#store;
    if (!(nodeClass & (OBJECT | VARIABLE))) {
      return isNullNodeId(typeDefinition) ? NONE : refuse(Status.BadTypeDefinitionInvalid);
    }
    const isEncoding = reference === store.find(Id.HasEncoding) && isNullNodeId(typeDefinition);
    const type = this.#find(isEncoding ? Id.DataTypeEncodingType : typeDefinition, Status.BadTypeDefinitionInvalid);
    const isProperty = store.references.isSubtype(reference, store.find(Id.HasProperty));
    const fitsClass = store.nodeClass[type] & ANY_TYPE &&
      (store.nodeClass[type] === VARIABLE_TYPE) === (nodeClass === VARIABLE);
    if (!fitsClass || (isProperty && type !== store.find(Id.PropertyType))) refuse(Status.BadTypeDefinitionInvalid);
    return type;
  }

  /** A client that leaves the choice to the server gets a number in namespace 1, or in the one that it names. */
  #newId(requested: ExpandedNodeId): NodeId {
    const store = this.#store;
    const id = isNullNodeId(requested) ? "ns=1;i=0" : this.#local(requested) ?? refuse(Status.BadNodeIdRejected);
    const { namespace, kind, identifier } = parseNodeId(id);
    if (store.find(id) !== NONE) refuse(Status.BadNodeIdExists);
    if (namespace >= store.namespaces.length || this.#reserved.includes(store.namespaces[namespace])) {
      refuse(Status.BadNodeIdRejected);
    }
    if (kind !== "i" || identifier !== "0") return id;
    do this.#lastNumber = this.#lastNumber % 0xffffffff + 1; while (
      store.index.findNumeric(namespace, this.#lastNumber | 0) !== NONE
    );
    return `ns=${namespace};i=${this.#lastNumber}`;
  }

  #find(id: ExpandedNodeId, otherwise: StatusCode): number {
    const local = this.#local(id);
    return (local === undefined ? NONE : this.#store.find(local)) || refuse(otherwise);
  }

  #local(id: ExpandedNodeId): NodeId | undefined {
    const { namespaceUri, serverIndex, namespace: index, kind, identifier } = parseExpandedNodeId(id);
    const namespace = namespaceUri ? this.#store.namespaces.indexOf(namespaceUri) : index;
    return serverIndex || namespace < 0 ? undefined : formatNodeId({ namespace, kind, identifier });
  }

  #note(node: number, verb: number): void {
    this.#changes.push(this.#change(node, verb));
  }

  #change(node: number, verb: number): ModelChangeStructureDataType {
    const store = this.#store;
    return { affected: store.idOf(node), affectedType: store.idOf(store.references.typeDefinition[node]), verb };
  }
}

function refuse(status: StatusCode): never {
  throw new StatusError(status);
}
