// Generates the node packs from the Foundation's NodeSet2 files.
import { brotliCompressSync } from "node:zlib";
import { nodesets } from "node-opcua-nodesets";
import { Variant } from "../opcua/codec/composites.ts";
import { encode } from "../opcua/codec/type.ts";
import { packDefinition } from "../opcua/codec/type_resolver.ts";
import { DI_URI, type Encoded, type Row } from "../opcua/nodes/packs/pack.ts";
import { lineageOf, Model, type ModelNode, type ModelReference, sourceOf } from "../opcua/parts/nodeset/model.ts";
import { parseNodeSet, STANDARD_URI } from "../opcua/parts/nodeset/nodeset_file.ts";
import { readModel } from "../opcua/parts/nodeset/read.ts";
import { select } from "../opcua/parts/nodeset/select.ts";
import type { NodeId } from "../opcua/types/builtin.ts";
import * as Id from "../opcua/types/generated/ids.ts";
import { HEADER } from "./generate_types.ts";
import { type PackContents, PACKS } from "./pack_contents.ts";

const FOLDER = "opcua/nodes/packs/generated";
/** The first two are encoded. Who may do what is this server's decision, not the nodeset's. */
const NOT_AMONG_ATTRIBUTES = ["value", "definition", "rolePermissions", "accessRestrictions"];

/** The text of each generated file, by its path in the project. */
export function generatePacks(): Record<string, string> {
  const files = [nodesets.standard, nodesets.di].map((path) => parseNodeSet(Deno.readTextFileSync(path), path));
  const model = readModel(files, { namespaceUris: [STANDARD_URI, DI_URI], known: new Model(), warn: console.warn });
  const namespaceUris = [STANDARD_URI, "unused", DI_URI];
  const shifted = readModel(files.slice(1), { namespaceUris, known: model, warn: console.warn });
  const rowsOf = (own: ReadonlySet<NodeId>, reachable: ReadonlySet<NodeId>): Row[] =>
    [...model.nodes.values()].filter((node) => own.has(node.nodeId)).map((node) => {
      const twin = shifted.node(node.nodeId.replace("ns=1;", "ns=2;")) ?? node;
      return rowOf(node, referencesOf(model, node.nodeId, { own, reachable }), encodedOf(node, twin));
    });
  const own = new Map<string, Set<NodeId>>();
  const loaded = new Map<string, Set<NodeId>>();
  for (const [name, { requires, completes = [], members = "all", nodes }] of Object.entries(PACKS)) {
    const before = new Set(requires.flatMap((required) => [...loaded.get(required)!]));
    const seeds = nodes.trim().split(/\s+/).flatMap((path) => find(model, path));
    for (const other of completes) seeds.push(...own.get(other)!);
    own.set(name, select(model, seeds, { members, has: (id) => before.has(id) }));
    loaded.set(name, before.union(own.get(name)!));
  }

  const output: Record<string, string> = {};
  for (const [name, contents] of Object.entries(PACKS)) {
    // A reference to a pack that is no requirement is listed in both, and made by whichever is loaded second.
    const others = [...loaded].filter(([other, ids]) => other === name || !ids.isSupersetOf(own.get(name)!));
    const reachable = new Set(others.flatMap(([, ids]) => [...ids]));
    output[`${FOLDER}/${fileOf(name)}`] = packModule(name, contents, rowsOf(own.get(name)!, reachable));
  }
  const versions = Object.fromEntries(files.map(({ models: [{ uri, version, publicationDate }] }) => {
    return [uri, { version, publicationDate }];
  }));
  const everything = new Set(model.nodes.keys());
  output[`${FOLDER}/everything.ts`] = everythingModule(rowsOf(everything, everything));
  output[`${FOLDER}/editions.ts`] = `${HEADER}\n/** The editions that the packs were cut from. */\n` +
    "export const EDITIONS: Readonly<Record<string, { version: string; publicationDate: string }>> = " +
    `${JSON.stringify(versions)};\n`;
  return output;
}

function find(model: Model, path: string): NodeId[] {
  const [first, ...steps] = path.split("/");
  const isChild = (id: NodeId, { source, type }: ModelReference): boolean =>
    source === id && [Id.Organizes, Id.HasComponent, Id.HasProperty].includes(type);
  const childrenOf = (id: NodeId): NodeId[] =>
    model.linksOf(id).filter((link) => isChild(id, link)).map((link) => link.target);
  const treeOf = (id: NodeId): NodeId[] => [id, ...childrenOf(id).flatMap(treeOf)];
  const named = [...model.nodes.values()].filter(({ nodeId, browseName: { namespace, name } }) =>
    first === nodeId || first === `${namespace ? "DI:" : ""}${name}`
  ).map((node) => node.nodeId);
  let found = named.filter((id) => named.every((other) => depthOf(model, id) <= depthOf(model, other)));
  if (found.length > 1) throw new Error(`${first} is ambiguous: ${found}`);
  for (const step of steps) {
    found = found.flatMap(step === "**" ? treeOf : childrenOf)
      .filter((id) => step.startsWith("*") || model.node(id)!.browseName.name === step);
  }
  if (found.length === 0) throw new Error(`There is no node ${path}`);
  return found;
}

/** How many nodes a node is a part of. The Server object does not count, so that its children can start a path. */
function depthOf(model: Model, nodeId: NodeId): number {
  const owner = sourceOf(model, nodeId, Id.HasComponent) ?? sourceOf(model, nodeId, Id.HasProperty);
  return owner === undefined || owner === Id.Server ? 0 : 1 + depthOf(model, owner);
}

function referencesOf(
  model: Model,
  nodeId: NodeId,
  { own, reachable }: Record<"own" | "reachable", ReadonlySet<NodeId>>,
): [inverse: number[], forward: number[]] {
  const inverse: number[] = [], forward: number[] = [];
  for (const { source, type, target } of model.linksOf(nodeId)) {
    if (![source, type, target].every((id) => reachable.has(id))) continue;
    const isInverse = target === nodeId;
    // Within a pack a reference is listed once: on the child if it is hierarchical, or else on its source.
    const isHierarchical = lineageOf(model, type).includes(Id.HierarchicalReferences);
    if (own.has(source) && own.has(target) && isInverse !== isHierarchical) continue;
    (isInverse ? inverse : forward).push(numberOf(type), numberOf(isInverse ? source : target));
  }
  return [inverse, forward];
}

/** `twin` is the node read with DI at another index, so the bytes that differ are that index. */
function encodedOf(node: ModelNode, twin: ModelNode): Encoded | undefined {
  const [bytes, twinBytes] = [node, twin].map(({ value, definition }) => {
    if (definition) return encode(Variant, { type: "ExtensionObject", value: packDefinition(definition) });
    // The type dictionaries are large, and definitions have replaced them.
    return value && value.type !== "ByteString" ? encode(Variant, value) : undefined;
  });
  if (!bytes) return undefined;
  const cuts = [-1, ...bytes.keys().filter((at) => bytes[at] !== twinBytes![at])];
  return cuts.map((cut, index) => bytes.subarray(cut + 1, cuts[index + 1]).toBase64()).join(",");
}

function rowOf(node: ModelNode, references: [number[], number[]], encoded: Encoded | undefined): Row {
  const { nodeId, nodeClass, browseName: { namespace, name }, dataType, ...rest } = node;
  const attributes = Object.fromEntries(Object.entries(rest).filter(([key]) => !NOT_AMONG_ATTRIBUTES.includes(key)));
  const tail = [dataType ? numberOf(dataType) : 0, attributes, encoded];
  tail.length = encoded ? 3 : Object.keys(attributes).length > 0 ? 2 : dataType ? 1 : 0;
  return [numberOf(nodeId), nodeClass, namespace ? [name] : name, ...references, ...tail] as Row;
}

function numberOf(nodeId: NodeId): number {
  return Number(nodeId.replace("ns=1;i=", "-").replace("i=", ""));
}

function fileOf(packName: string): string {
  return `${packName.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`)}.ts`;
}

function packModule(name: string, { summary, requires }: PackContents, rows: Row[]): string {
  const json = rows.map((row) => JSON.stringify(row).replace(/[\\`$]/g, "\\$&")).join(",\n");
  return [
    `${HEADER}import type { NodePack } from "../pack.ts";`,
    ...requires.map((required) => `import { ${required}Pack } from "./${fileOf(required)}";`),
    `\n/** ${summary} ${rows.length} nodes. */`,
    `export const ${name}Pack: NodePack = { requires: [${requires.map((required) => `${required}Pack`).join(", ")}], ` +
    `hasDi: ${rows.some(([id]) => id < 0)}, rows: \`[\n${json}\n]\` };\n`,
  ].join("\n");
}

function everythingModule(rows: Row[]): string {
  const packed = new Uint8Array(brotliCompressSync(JSON.stringify(rows)));
  return [
    `${HEADER}\n/** The rows of all ${rows.length} nodes of namespace 0 and DI, in Brotli and base 64. */`,
    `export const EVERYTHING: string = \`\n${packed.toBase64().replace(/.{120}/g, "$&\n")}\`;\n`,
  ].join("\n");
}
