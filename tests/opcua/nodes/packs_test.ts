import assert from "node:assert/strict";
import * as fc from "fast-check";
import { nodesets } from "node-opcua-nodesets";
import { conditionsPack } from "../../../opcua/nodes/packs/generated/conditions.ts";
import { corePack } from "../../../opcua/nodes/packs/generated/core.ts";
import { dataAccessPack } from "../../../opcua/nodes/packs/generated/data_access.ts";
import { diAlarmsPack } from "../../../opcua/nodes/packs/generated/di_alarms.ts";
import { diDevicePack } from "../../../opcua/nodes/packs/generated/di_device.ts";
import { diSoftwareUpdatePack } from "../../../opcua/nodes/packs/generated/di_software_update.ts";
import { diagnosticsPack } from "../../../opcua/nodes/packs/generated/diagnostics.ts";
import { eventsPack } from "../../../opcua/nodes/packs/generated/events.ts";
import { historyPack } from "../../../opcua/nodes/packs/generated/history.ts";
import { serverTypesPack } from "../../../opcua/nodes/packs/generated/server_types.ts";
import { loadPack } from "../../../opcua/nodes/packs/load.ts";
import { DI_URI, type NodePack } from "../../../opcua/nodes/packs/pack.ts";
import { Model } from "../../../opcua/parts/nodeset/model.ts";
import { parseNodeSet } from "../../../opcua/parts/nodeset/nodeset_file.ts";
import { readModel } from "../../../opcua/parts/nodeset/read.ts";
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
];

function storeWith(packs: NodePack[]) {
  const store = coreStore();
  store.addNamespace("urn:other");
  for (const pack of packs) loadPack(store, pack);
  return store;
}

Deno.test("nothing dangles in any pack on its own", () => {
  for (const pack of PACKS) assertNothingDangles(storeWith([pack]));
});

Deno.test("any packs in any order give the Foundation's nodes, with all its references among them", async () => {
  const files = [nodesets.standard, nodesets.di].map((path) => parseNodeSet(Deno.readTextFileSync(path), path));
  const namespaceUris = storeWith([diDevicePack]).namespaces;
  assert.equal(namespaceUris[3], DI_URI);
  const model = readModel(files, { namespaceUris, known: new Model(), warn: assert.fail });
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
