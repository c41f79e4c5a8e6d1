// Which nodes some nodes need: it cuts the node packs, and finds the standard nodes that an imported model lacks.
import { unpack } from "../../codec/structure.ts";
import { isStructureDefinition } from "../../codec/type_resolver.ts";
import type { ExtensionObject, NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { Argument, NodeClass } from "../../codec/generated/structures.ts";
import { lineageOf, type ModelNode, type ModelReference, type NodeSource, sourceOf, targetsOf } from "./model.ts";

/** What to select besides the seeds. */
export interface SelectionRules {
  /** Which members come with a type. */
  readonly members: "all" | "mandatory" | "none";
  /** Nodes that exist already. They are not selected, though the members that such a type lacks are. */
  readonly has: (nodeId: NodeId) => boolean;
}

/** No type has members this deep, and a file that pretends to be namespace 0 must not exhaust the stack. */
const MAX_MEMBER_DEPTH = 100;
const TYPES = NodeClass.ObjectType | NodeClass.VariableType | NodeClass.DataType | NodeClass.ReferenceType;

/** The seeds and all that they need, so that no reference, DataType or type definition dangles. */
export function select(nodes: NodeSource, seeds: Iterable<NodeId>, rules: SelectionRules): Set<NodeId> {
  const hierarchical = new Map<NodeId, boolean>();
  const isHierarchical = (type: NodeId): boolean =>
    hierarchical.getOrInsertComputed(type, () => lineageOf(nodes, type).includes(Id.HierarchicalReferences));
  const wanted = new Set(seeds);
  const members = new Set<NodeId>();

  const takeMembers = (ownerId: NodeId, depth: number = 0): void => {
    for (const { source, type, target } of depth > MAX_MEMBER_DEPTH ? [] : nodes.linksOf(ownerId)) {
      if (source !== ownerId || type === Id.HasSubtype || !isHierarchical(type) || members.has(target)) continue;
      const isOptional = targetsOf(nodes, target, Id.HasModellingRule).some((id) => id !== Id.ModellingRule_Mandatory);
      if (isOptional && rules.members === "mandatory") continue;
      members.add(target);
      wanted.add(target).add(type);
      takeMembers(target, depth + 1);
    }
  };
  const needs = (nodeId: NodeId, { source, type, target }: ModelReference): boolean => {
    if (isHierarchical(type)) return target === nodeId;
    // Only the binary encoding is served, and definitions have replaced the type dictionaries.
    if (type === Id.HasEncoding) return target === nodeId || nodes.node(target)?.browseName.name === "Default Binary";
    return source === nodeId && type !== Id.HasDescription;
  };

  // A Set's iterator also visits what is added on the way.
  for (const nodeId of wanted) {
    const node = nodes.node(nodeId);
    const isType = ((node?.nodeClass ?? 0) & TYPES) !== 0;
    if (!node || (!isType && rules.has(nodeId))) continue;
    if (isType && (rules.members !== "none" || node.nodeClass === NodeClass.DataType)) takeMembers(nodeId);
    for (const id of dataTypesOf(nodes, node)) wanted.add(id);
    for (const link of nodes.linksOf(nodeId)) {
      if (needs(nodeId, link)) wanted.add(link.type).add(link.source).add(link.target);
    }
  }
  return new Set(wanted.values().filter((nodeId) => nodes.node(nodeId) !== undefined && !rules.has(nodeId)));
}

/** The data types that a node's attributes name. */
export function dataTypesOf(nodes: NodeSource, { dataType, definition, value }: ModelNode): NodeId[] {
  const fields = definition && isStructureDefinition(definition) ? definition.fields : [];
  const structures = value?.type === "ExtensionObject" ? [value.value].flat() as (ExtensionObject | null)[] : [];
  return [
    dataType,
    ...fields.map((field) => field.dataType),
    ...structures.map((packed) => packed && sourceOf(nodes, packed.typeId, Id.HasEncoding)),
    ...structures.map((packed) => unpack(Argument, packed)?.dataType),
  ].filter((id) => typeof id === "string");
}
