import type { NodeStore } from "../../nodes/store.ts";
import { ValueCheck } from "../../nodes/value_check.ts";
import { NONE } from "../../storage/slots.ts";
import type { NodeId } from "../../types/builtin.ts";
import { StatusError } from "../../types/status.ts";
import { giveDefaultValues } from "./default_values.ts";
import { located } from "./error.ts";
import { install } from "./install.ts";
import { layered, type Model } from "./model.ts";
import { resolveNodeSets } from "./resolve.ts";
import { dataTypesOf } from "./select.ts";
import type { NodeSetSource } from "./source.ts";
import { standardPart } from "./standard_nodes.ts";
import { storeSource } from "./store_source.ts";

/** What an import did. */
export interface ImportResult {
  /** The server's namespace array, which has the new namespaces at its end. */
  readonly namespaceUris: readonly string[];
  /** The nodes that were added, with the standard ones that the models needed. */
  readonly nodeIds: readonly NodeId[];
  /** What was left out or looks wrong, each with its file and line. */
  readonly warnings: readonly string[];
}

/** Imports files into a store. If it throws, the store is as it was. */
export function importInto(store: NodeStore, sources: readonly NodeSetSource[]): ImportResult {
  const namespaceUris = [...store.namespaces];
  const warnings: string[] = [];
  const known = storeSource(store);
  const { model, standard, editions } = resolveNodeSets(sources, {
    namespaceUris,
    known,
    warn: (text) => warnings.push(text),
  });
  const has = (id: NodeId): boolean => model.nodes.has(id) || store.find(id) !== NONE;
  const nodes = layered(model, known, standard);
  const seeds = [
    ...model.links.flatMap(({ source, type, target }) => [source, type, target]),
    ...model.nodes.values().flatMap((node) => dataTypesOf(nodes, node)),
  ];
  const whole = standardPart(standard, seeds, has);
  for (const node of model.nodes.values()) whole.add(node);
  for (const [nodeId, place] of model.places) whole.places.set(nodeId, place);
  for (const link of model.links) whole.link(link);
  const nodeIds = install(store, whole, namespaceUris);
  giveDefaultValues(store, model.nodes.keys(), model.lostValues);
  for (const { uri, version, publicationDate } of editions) store.editions.set(uri, { version, publicationDate });
  store.namespacesChanged.emit();
  return { namespaceUris, nodeIds, warnings: [...warnings, ...misfits(store, model)] };
}

/** Published models have values that their variables would refuse from a client. Those are served as written. */
function misfits(store: NodeStore, model: Model): string[] {
  const check = new ValueCheck(store);
  return [...model.places].flatMap(([nodeId, place]) => {
    const { value } = model.node(nodeId)!;
    try {
      if (value) check.conform(check.demandOf(store.get(nodeId)), value);
      return [];
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      return [located(place, `the value does not fit its variable: ${error.reason?.replace(/^This/, "this")}`)];
    }
  });
}
