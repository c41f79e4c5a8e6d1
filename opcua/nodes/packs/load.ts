import { NONE } from "../../storage/slots.ts";
import { Attribute, DATA_TYPE } from "../attributes.ts";
import type { NodeStore } from "../store.ts";
import { bytesOf, DI_URI, forEachLink, nodeOf, type NodePack, type Row } from "./pack.ts";

const loaded: WeakMap<NodeStore, Set<NodePack>> = /* @__PURE__ */ new WeakMap();

/** Adds a pack and those that it requires. Nodes that are there already stay as they are. */
export function loadPack(store: NodeStore, pack: NodePack): void {
  if (loaded.get(store)?.has(pack)) return;
  for (const required of pack.requires) loadPack(store, required);
  const di = pack.hasDi ? store.addNamespace(DI_URI) : store.namespaces.indexOf(DI_URI);
  const find = (id: number): number =>
    id > 0 ? store.index.findNumeric(0, id) : di > 0 ? store.index.findNumeric(di, -id) : NONE;
  const link = (sourceId: number, typeId: number, targetId: number): void => {
    const source = find(sourceId), type = find(typeId), target = find(targetId);
    if (source !== NONE && type !== NONE && target !== NONE) store.addReference(source, type, target);
  };

  const rows: Row[] = JSON.parse(pack.rows);
  for (const row of rows) if (find(row[0]) === NONE) addRow(store, row, di);
  for (const row of rows) forEachLink(row, link);
  loaded.set(store, (loaded.get(store) ?? new Set<NodePack>()).add(pack));
}

function addRow(store: NodeStore, row: Row, di: number): void {
  const node = store.add(nodeOf(row, di));
  if (!row[7]) return;
  store.setVariant(node, row[1] === DATA_TYPE ? Attribute.DataTypeDefinition : Attribute.Value, bytesOf(row[7], di));
}
