import type { Steps } from "../../hal/loop/work_queue.ts";
import { NONE } from "../storage/slots.ts";
import * as Status from "../types/generated/status.ts";
import type { RelativePathElement } from "../codec/generated/structures.ts";
import { isNullNodeId } from "../types/node_id.ts";
import { StatusError } from "../types/status.ts";
import * as builtin from "../codec/builtin.ts";
import { encode } from "../codec/type.ts";
import { Attribute } from "./attributes.ts";
import type { NodeStore } from "./store.ts";

/** The most steps that one path may have. */
export const MAX_PATH_LENGTH = 32;
const UNITS_PER_REFERENCE = 0.03;

/**
 * The nodes that a relative path leads to, with pauses between its elements. Throws the status of
 * TranslateBrowsePathsToNodeIds.
 */
export function* translateInSteps(
  store: NodeStore,
  start: number,
  path: readonly RelativePathElement[],
): Steps<number[]> {
  if (start === NONE) throw new StatusError(Status.BadNodeIdUnknown);
  if (path.length === 0) throw new StatusError(Status.BadNothingToDo);
  if (path.length > MAX_PATH_LENGTH) throw new StatusError(Status.BadQueryTooComplex);
  if (path.some((step) => !step.targetName.name)) throw new StatusError(Status.BadBrowseNameInvalid);
  let nodes = [start];
  for (const step of path) {
    if (store.loop.budget.spend(2)) yield;
    nodes = follow(store, nodes, step);
  }
  if (nodes.length === 0) throw new StatusError(Status.BadNoMatch);
  return nodes;
}

function follow(store: NodeStore, nodes: number[], step: RelativePathElement): number[] {
  const { references, blobs } = store;
  const [lists, farEnd] = step.isInverse
    ? [references.inverse, references.source]
    : [references.forward, references.target];
  const anyType = isNullNodeId(step.referenceTypeId), type = store.find(step.referenceTypeId);
  const name = new DataView(encode(builtin.QualifiedName, step.targetName).buffer);
  const found = new Set<number>();
  for (const node of nodes) {
    store.loop.budget.total += lists.length[node] * UNITS_PER_REFERENCE;
    for (let at = lists.first[node]; at !== NONE; at = lists.next[at]) {
      const fits = anyType ||
        (step.includeSubtypes ? references.isSubtype(references.type[at], type) : references.type[at] === type);
      if (fits && blobs.equals(store.columns[Attribute.BrowseName][farEnd[at]], name, 0, name.byteLength, 1)) {
        found.add(farEnd[at]);
      }
    }
  }
  return [...found];
}
