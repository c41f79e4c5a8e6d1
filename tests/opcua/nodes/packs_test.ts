import assert from "node:assert/strict";
import * as fc from "fast-check";
import { nodesets } from "node-opcua-nodesets";
import { ANY_TYPE } from "../../../opcua/nodes/attributes.ts";
import { administrationPack } from "../../../opcua/nodes/packs/generated/administration.ts";
import { administrationTypesPack } from "../../../opcua/nodes/packs/generated/administration_types.ts";
import { conditionsPack } from "../../../opcua/nodes/packs/generated/conditions.ts";
import { corePack } from "../../../opcua/nodes/packs/generated/core.ts";
import { dataAccessPack } from "../../../opcua/nodes/packs/generated/data_access.ts";
import { diAlarmsPack } from "../../../opcua/nodes/packs/generated/di_alarms.ts";
import { diDevicePack } from "../../../opcua/nodes/packs/generated/di_device.ts";
import { diSoftwareUpdatePack } from "../../../opcua/nodes/packs/generated/di_software_update.ts";
import { diagnosticsPack } from "../../../opcua/nodes/packs/generated/diagnostics.ts";
import { eventsPack } from "../../../opcua/nodes/packs/generated/events.ts";
import { filesPack } from "../../../opcua/nodes/packs/generated/files.ts";
import { historyPack } from "../../../opcua/nodes/packs/generated/history.ts";
import { historyAuditPack } from "../../../opcua/nodes/packs/generated/history_audit.ts";
import { nodeAuditPack } from "../../../opcua/nodes/packs/generated/node_audit.ts";
import { serverTypesPack } from "../../../opcua/nodes/packs/generated/server_types.ts";
import { loadPack } from "../../../opcua/nodes/packs/load.ts";
import { DI_URI, type NodePack } from "../../../opcua/nodes/packs/pack.ts";
import type { NodeStore } from "../../../opcua/nodes/store.ts";
import { lineageOf, Model, targetsOf } from "../../../opcua/parts/nodeset/model.ts";
import { parseNodeSet } from "../../../opcua/parts/nodeset/nodeset_file.ts";
import { readModel } from "../../../opcua/parts/nodeset/read.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { assertNothingDangles, contentsOf, coreStore } from "../../support/nodesets.ts";

const PACKS = [
  corePack,
  dataAccessPack,
  diagnosticsPack,
  serverTypesPack,
  eventsPack,
  conditionsPack,
  historyPack,
  diDevicePack,
  diAlarmsPack,
  diSoftwareUpdatePack,
  filesPack,
  nodeAuditPack,
  historyAuditPack,
  administrationPack,
  administrationTypesPack,
];

function storeWith(packs: NodePack[]) {
  const store = coreStore();
  store.addNamespace("urn:other");
  for (const pack of packs) loadPack(store, pack);
  return store;
}

const files = [nodesets.standard, nodesets.di].map((path) => parseNodeSet(Deno.readTextFileSync(path), path));
const namespaceUris = [...storeWith([]).namespaces, DI_URI];
const model = readModel(files, { namespaceUris, known: new Model(), warn: assert.fail });

/** The supertypes, binary encodings and instance declarations that the types in a store lack. */
function missingTypeInformation(store: NodeStore) {
  const missing = [];
  const visit = (id: string) => {
    for (const { source, type, target } of model.linksOf(id)) {
      const isDeclaration = source === id && type !== Id.HasSubtype &&
        lineageOf(model, type).includes(Id.HierarchicalReferences) &&
        targetsOf(model, target, Id.HasModellingRule).length > 0;
      const isEncoding = type === Id.HasEncoding && model.node(target)?.browseName.name === "Default Binary";
      if (!isDeclaration && !isEncoding && !(type === Id.HasSubtype && target === id)) continue;
      if (!store.references.find(store.find(source), store.find(type), store.find(target))) {
        missing.push(`${source} ${type} ${target}`);
      } else if (isDeclaration) visit(target);
    }
  };
  for (const node of store.slots) if (store.nodeClass[node] & ANY_TYPE) visit(store.idOf(node));
  return missing;
}

Deno.test("beside the Server's types, each type of each pack has all its declarations, optional ones too", () => {
  assert.ok(missingTypeInformation(storeWith([])).includes("i=2004 i=46 i=2005"), "the core alone is pruned");
  for (const pack of PACKS.filter((pack) => pack !== administrationPack)) {
    assert.deepEqual(missingTypeInformation(storeWith([serverTypesPack, pack])), []);
  }
});

Deno.test("every node that the Foundation lists under a unit of the type system is there", () => {
  const units =
    /<Category>Base Info (Base Types|Core Structure 2|Core Types Folders|ServerType|Method Argument DataType|Decimal DataType|Date DataTypes)</;
  const listed = Deno.readTextFileSync(nodesets.standard).split(/(?=<UA\w+ NodeId=)/).filter((xml) => units.test(xml))
    .map((xml) => /NodeId="([^"]+)"/.exec(xml)![1]);
  const store = storeWith([serverTypesPack]);
  assert.ok(listed.length > 100);
  assert.deepEqual(listed.filter((id) => !store.find(id)), []);
});

Deno.test("nothing dangles in any pack on its own", () => {
  for (const pack of PACKS) assertNothingDangles(storeWith([pack]));
});

Deno.test("any packs in any order give the Foundation's nodes, with all its references among them", async () => {
  const check = (packs: NodePack[]) => {
    const store = storeWith(packs);
    for (const { links, ...node } of contentsOf(store)) {
      const { rolePermissions: _, accessRestrictions: __, ...expected } = model.node(node.nodeId)!;
      if (node.nodeId !== "i=2255") assert.deepEqual(node, expected);
      const expectedLinks = model.linksOf(node.nodeId).filter((link) => link.source === node.nodeId)
        .filter(({ type, target }) => store.find(type) && store.find(target));
      assert.deepEqual(links, expectedLinks.map(({ type, target }) => `${type} ${target}`).sort(), node.nodeId);
    }
  };
  await fc.assert(fc.property(fc.shuffledSubarray(PACKS), check), { seed: 6, numRuns: 8, examples: [[PACKS]] });
});

Deno.test("loading a pack again changes nothing, not even a value that was set since", () => {
  const store = storeWith([eventsPack]);
  store.setValue(store.get("i=11493"), { type: "String", value: "changed" });
  const before = contentsOf(store);
  loadPack(store, eventsPack);
  loadPack(store, { ...corePack });
  assert.deepEqual(contentsOf(store), before);
});

Deno.test("the core pack stays small, and brings no DI namespace", () => {
  assert.ok(corePack.rows.length < 12_000, `${corePack.rows.length} bytes`);
  assert.ok(!storeWith([conditionsPack]).namespaces.includes(DI_URI));
});
