// Takes from namespace 0 and DI what a model or a program needs.
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import type { NodeId } from "../../types/builtin.ts";
import { giveDefaultValues } from "./default_values.ts";
import { install } from "./install.ts";
import { Model, type NodeSource } from "./model.ts";
import { select } from "./select.ts";
import { standardModel } from "./standard.ts";

/** A program asks for one type after another, and unpacking is slow, so the last result stays until it is collected. */
let unpacked: WeakRef<Model> | undefined;

/** Adds those of the nodes of namespace 0 that a store lacks, with their members and all that they need. */
export function addStandardNodes(store: NodeStore, ids: readonly NodeId[]): void {
  const has = (id: NodeId): boolean => store.find(id) !== NONE;
  const missing = ids.filter((id) => /^i=\d+$/.test(id) && !has(id));
  if (missing.length === 0) return;
  const standard = unpacked?.deref() ?? standardModel([]);
  unpacked = new WeakRef(standard);
  giveDefaultValues(store, install(store, standardPart(standard, missing, has)));
}

/** The standard nodes that the seeds need, with their references to each other and to the nodes that are there. */
export function standardPart(standard: NodeSource, seeds: Iterable<NodeId>, has: (id: NodeId) => boolean): Model {
  const nodeIds = select(standard, seeds, { members: "all", has });
  const part = new Model();
  for (const nodeId of nodeIds) {
    part.add(standard.node(nodeId)!);
    for (const link of standard.linksOf(nodeId)) {
      if ([link.source, link.type, link.target].every((id) => nodeIds.has(id) || has(id))) part.link(link);
    }
  }
  return part;
}
