import { brotliDecompressSync } from "node:zlib";
import { Variant } from "../../codec/composites.ts";
import { decode } from "../../codec/type.ts";
import { unpackDefinition } from "../../codec/type_resolver.ts";
import { DATA_TYPE, REFERENCE_TYPE } from "../../nodes/attributes.ts";
import { EVERYTHING } from "../../nodes/packs/generated/everything.ts";
import { bytesOf, DI_URI, forEachLink, idOf, nodeOf, type Row } from "../../nodes/packs/pack.ts";
import type { ExtensionObject, NodeId } from "../../types/builtin.ts";
import { Model, type ModelNode } from "./model.ts";

let typesByName: Map<string, NodeId> | undefined;

/** The data type or reference type of namespace 0 that has a name. */
export function standardTypeNamed(name: string): NodeId | undefined {
  typesByName ??= new Map(
    allRows().filter(([id, nodeClass]) => id > 0 && nodeClass & (DATA_TYPE | REFERENCE_TYPE))
      .map(([id, , name]) => [String(name), `i=${id}`]),
  );
  return typesByName.get(name);
}

function allRows(): Row[] {
  return JSON.parse(new TextDecoder().decode(brotliDecompressSync(Uint8Array.fromBase64(EVERYTHING))));
}

/** Unpacks all of namespace 0, and all of DI if it is among the namespaces. It is large: use it and let it go. */
export function standardModel(namespaceUris: readonly string[]): Model {
  const di = namespaceUris.indexOf(DI_URI);
  const model = new Model();
  for (const row of allRows()) {
    if (row[0] < 0 && di < 0) continue;
    const node = nodeOf(row, di) as ModelNode;
    const variant = row[7] ? decode(Variant, bytesOf(row[7], di)) : undefined;
    if (node.nodeClass === DATA_TYPE) node.definition = unpackDefinition(variant?.value as ExtensionObject);
    else node.value = variant;
    model.add(node);
    forEachLink(row, (source, type, target) => {
      if (di < 0 && (source < 0 || target < 0)) return;
      model.link({ source: idOf(source, di), type: idOf(type, di), target: idOf(target, di) });
    });
  }
  return model;
}
