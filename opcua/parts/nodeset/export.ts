import { GENERATED_METADATA_PREFIX } from "../../nodes/packs/pack.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { layered } from "./model.ts";
import { STANDARD_URI } from "./nodeset_file.ts";
import { standardModel } from "./standard.ts";
import { storeSource } from "./store_source.ts";
import { writeNodeSet } from "./write.ts";

/** What to export. */
export interface ExportOptions {
  /** The namespaces whose nodes are written. */
  readonly namespaceUris: readonly string[];
  /** The version and date that the file gives its models. */
  readonly version?: string;
  readonly publicationDate?: Date;
}

/** The nodes of some namespaces as a NodeSet2 file, with their stored values. */
export function exportFrom(store: NodeStore, { namespaceUris: modelUris, ...edition }: ExportOptions): string {
  const indexes = modelUris.map((uri) => store.namespaces.indexOf(uri));
  const wrong = modelUris.find((uri, at) => indexes[at] < 0 || uri === STANDARD_URI);
  if (wrong !== undefined || modelUris.length === 0) {
    const choice = store.namespaces.slice(1).join(", ");
    throw new RangeError(`Cannot export ${wrong ?? "no namespace"}: choose from ${choice}`);
  }
  const nodeIds = [...store.slots].filter((node) => indexes.includes(store.index.namespaceOf(node)))
    .map((node) => store.idOf(node)).filter((id) => !id.startsWith(GENERATED_METADATA_PREFIX));
  // The store has no XML encodings of the standard structures, and their ids go into the file.
  const standard = standardModel([STANDARD_URI]);
  const nodes = layered(storeSource(store), standard);
  return writeNodeSet({ nodes, nodeIds, namespaceUris: store.namespaces, modelUris, ...edition });
}
