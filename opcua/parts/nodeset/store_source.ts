import { unpackDefinition } from "../../codec/type_resolver.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import type { LocalizedText, NodeId } from "../../types/builtin.ts";
import { isBad } from "../../types/status.ts";
import { type ModelNode, type ModelReference, type NodeSource, ReferenceIndex } from "./model.ts";
import { NODE_ATTRIBUTES } from "./node_schema.ts";

const SIGNING_AND_ENCRYPTION = 3;

/** A store's nodes as plain data. It remembers what it has read, so it is for one task, while the store stands still. */
export function storeSource(store: NodeStore): NodeSource {
  const nodes = new Map<NodeId, ModelNode | undefined>();
  const links = new Map<NodeId, ModelReference[]>();
  const indexes = new Map<NodeId, ReferenceIndex>();
  const linksOf = (nodeId: NodeId): ModelReference[] =>
    links.getOrInsertComputed(nodeId, () => readLinks(store, store.find(nodeId)));
  const indexOf = (nodeId: NodeId): ReferenceIndex =>
    linksOf(nodeId).reduce((index, link) => index.add(link), new ReferenceIndex());
  return {
    node: (nodeId) => nodes.getOrInsertComputed(nodeId, () => readNode(store, store.find(nodeId))),
    linksOf,
    endsOf: (nodeId, type, direction) => indexes.getOrInsertComputed(nodeId, indexOf).endsOf(nodeId, type, direction),
  };
}

function readNode(store: NodeStore, row: number): ModelNode | undefined {
  if (row === NONE) return undefined;
  const node: ModelNode = {
    nodeId: store.idOf(row),
    nodeClass: store.nodeClass[row],
    browseName: store.browseNameOf(row),
  };
  for (const [key, , , absent] of NODE_ATTRIBUTES) {
    const value = key === "accessRestrictions"
      ? store.accessRules.get(store.accessRule[row]).encrypted ? SIGNING_AND_ENCRYPTION : 0
      : store.attribute(row, key);
    if (String(value ?? absent) !== String(absent)) Object.assign(node, { [key]: value });
  }
  for (const key of ["displayName", "description", "inverseName"] as const) {
    const texts = store.attribute(row, key);
    if (texts) node[key] = [texts].flat() as LocalizedText[];
  }
  const value = store.storedValue(row);
  if (value.type !== "Null" && !isBad(store.status[row])) node.value = value;
  const definition = unpackDefinition(store.attribute(row, "dataTypeDefinition"));
  if (definition) node.definition = definition;
  return node;
}

function readLinks(store: NodeStore, row: number): ModelReference[] {
  const { forward, inverse, source, type, target } = store.references;
  return row === NONE ? [] : [...inverse.toArray(row), ...forward.toArray(row)].map((reference) => ({
    source: store.idOf(source[reference]),
    type: store.idOf(type[reference]),
    target: store.idOf(target[reference]),
  }));
}
