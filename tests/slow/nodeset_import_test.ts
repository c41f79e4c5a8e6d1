import assert from "node:assert/strict";
import { nodesets } from "node-opcua-nodesets";
import { diDevicePack } from "../../opcua/nodes/packs/generated/di_device.ts";
import { dataAccessPack } from "../../opcua/nodes/packs/generated/data_access.ts";
import { loadPack } from "../../opcua/nodes/packs/load.ts";
import { DI_URI } from "../../opcua/nodes/packs/pack.ts";
import type { NodeStore } from "../../opcua/nodes/store.ts";
import { exportFrom } from "../../opcua/parts/nodeset/export.ts";
import { importInto } from "../../opcua/parts/nodeset/import.ts";
import { CapacityError } from "../../opcua/parts/nodeset/install.ts";
import {
  assertNothingDangles,
  companionModels,
  contentsOf,
  coreStore,
  nodeSetXml,
  pumpXml,
} from "../support/nodesets.ts";
import { statusName } from "../../opcua/types/status.ts";

const pump = { name: "pump.xml", content: pumpXml() };
const file = (path: string) => ({ name: path.replace(/.*\//, ""), content: Deno.readFileSync(path) });
const inline = (body: string, uris?: string[]) => ({ name: "m.xml", content: nodeSetXml(body, uris) });
const has = (store: NodeStore, id: string) => store.find(id) !== 0;

Deno.test("a model gets the next namespace, and the standard nodes that it needs but no others", () => {
  const store = coreStore();
  const { namespaceUris, nodeIds, warnings } = importInto(store, [pump]);
  assert.deepEqual(namespaceUris.slice(1), ["urn:app", "urn:example:pump"]);
  assert.deepEqual(store.storedValue(store.get("i=2255")).value, namespaceUris);
  assert.deepEqual(store.storedValue(store.get("ns=2;s=Pump.Speed")), { type: "Double", value: 1450.5 });
  assert.deepEqual(warnings, []);
  for (const id of ["i=2368", "i=2369", "i=884", "i=886"]) assert.ok(nodeIds.includes(id), id);
  assert.ok(nodeIds.length < 30, `${nodeIds.length} nodes`);
  assertNothingDangles(store);
});

Deno.test("a pack before or after an import, or the import twice, gives the same nodes", () => {
  const [first, second] = [coreStore(), coreStore()];
  loadPack(first, dataAccessPack);
  importInto(first, [pump, pump]);
  assert.deepEqual(importInto(first, [pump]).nodeIds, []);
  importInto(second, [pump]);
  loadPack(second, dataAccessPack);
  assert.deepEqual(contentsOf(second), contentsOf(first));
});

Deno.test("the whole of DI goes over the built-in part of it", () => {
  const [over, alone] = [coreStore(), coreStore()];
  loadPack(over, diDevicePack);
  importInto(over, [file(nodesets.di)]);
  importInto(alone, [file(nodesets.di)]);
  assert.equal(contentsOf(over).filter(({ nodeId }) => nodeId.startsWith("ns=2;")).length, 447);
  assert.deepEqual(contentsOf(over), contentsOf(alone));
});

Deno.test("files come in any order, DI need not be among them, and the standard file is only taken from", () => {
  const store = coreStore();
  const { namespaceUris } = importInto(store, [nodesets.machinery, nodesets.standard, nodesets.ia].map(file));
  assert.deepEqual(namespaceUris.slice(2), [
    DI_URI,
    "http://opcfoundation.org/UA/Machinery/",
    "http://opcfoundation.org/UA/IA/",
  ]);
  assert.ok(has(store, "ns=2;i=1005") && !has(store, "ns=2;i=171") && !has(store, "i=12637"));
  assertNothingDangles(store);
});

Deno.test("missing models are all named, and an earlier import counts as present", () => {
  const store = coreStore();
  const before = contentsOf(store);
  assert.throws(
    () => importInto(store, [file(nodesets.machinery)]),
    /Machinery.NodeSet2.xml:\d+: a required model is missing: "http:\/\/opcfoundation.org\/UA\/IA\/" 1.01.2; give its/,
  );
  assert.throws(() => importInto(store, [file(nodesets.lads)]), /required models are missing: .*AMB.*Machinery/);
  assert.deepEqual(contentsOf(store), before);
  importInto(store, [file(nodesets.ia)]);
  assert.ok(importInto(store, [file(nodesets.machinery)]).nodeIds.length > 100);
});

Deno.test("a model that wants a newer edition than it gets is imported with a warning", () => {
  const required =
    '<RequiredModel ModelUri="http://opcfoundation.org/UA/" Version="1.09" PublicationDate="2099-01-01T00:00:00Z"/>';
  const { warnings } = importInto(coreStore(), [
    inline(`<Models><Model ModelUri="urn:test">${required}</Model></Models>`),
  ]);
  assert.match(warnings.join(), /m.xml:2: it requires .* 1.09, and gets the older 1.05/);
});

Deno.test("too small a capacity is named with a size that is enough, and nothing is added", () => {
  const { slots, references, blobs } = coreStore();
  const tight = coreStore({ maxNodes: slots.used, maxReferences: references.slots.used, maxNodeBytes: blobs.used });
  const before = contentsOf(tight);
  let needed = {};
  assert.throws(() => importInto(tight, [pump]), (error: CapacityError) => {
    needed = error.needed;
    return /maxNodes to at least \d+, and maxReferences to at least \d+, and maxNodeBytes/.test(error.message);
  });
  assert.deepEqual(contentsOf(tight), before);
  const enough = coreStore(needed);
  importInto(enough, [pump]);
  assert.equal(enough.slots.used, enough.slots.capacity);
  assert.equal(enough.references.slots.used, enough.references.slots.capacity);
  assert.ok(enough.blobs.capacity - enough.blobs.used <= 32);
});

Deno.test("a node that the store refuses takes the others out again", () => {
  const store = coreStore();
  const before = contentsOf(store);
  const nodes = `<UAObject NodeId="ns=1;i=1" BrowseName="A"/><UAObject NodeId="ns=1;s=${
    "x".repeat(5000)
  }" BrowseName="B"/>`;
  assert.throws(() => importInto(store, [inline(nodes)]), /m.xml:2: The NodeId is too long/);
  assert.deepEqual(contentsOf(store), before);
});

Deno.test("a model's permissions narrow access, and never let an observer write", () => {
  const accessFor = (permissions: Record<string, number>, attributes = "") => {
    const list = Object.entries(permissions).map(([id, bits]) =>
      `<RolePermission Permissions="${bits}">${id}</RolePermission>`
    );
    const store = coreStore();
    importInto(store, [inline(`<UAObject NodeId="ns=1;i=2" BrowseName="1:Fitter"/>
      <UAVariable NodeId="ns=1;i=1" BrowseName="V" ${attributes}><RolePermissions>${
      list.join("")
    }</RolePermissions></UAVariable>`)]);
    const { read, write, encrypted } = store.accessRules.get(store.accessRule[store.get("ns=2;i=1")]);
    return [read, write, encrypted];
  };
  const READ = 32, WRITE = 64;
  assert.deepEqual(accessFor({ "i=15644": READ | WRITE }), [undefined, ["operator"], false]);
  assert.deepEqual(accessFor({ "i=15656": READ, "i=15704": READ | WRITE }), [["operator"], [], false]);
  assert.deepEqual(accessFor({ "i=15668": READ, "ns=1;i=2": WRITE }), [undefined, ["fitter"], false]);
  assert.deepEqual(accessFor({}, 'AccessRestrictions="1"'), [undefined, undefined, true]);
});

Deno.test("an export imports as the same nodes, with the values that they have now", () => {
  const [store, copy] = [coreStore(), coreStore()];
  importInto(store, [pump]);
  store.setValue(store.get("ns=2;s=Pump.Speed"), { type: "Double", value: 7 });
  const content = exportFrom(store, { namespaceUris: ["urn:example:pump"], version: "2.0" });
  assert.match(content, /<Model ModelUri="urn:example:pump" Version="2.0">\s+<RequiredModel ModelUri="http:/);
  assert.match(content, /<Identifier>i=885<\/Identifier><\/TypeId><Body><Range><Low>0</);
  importInto(copy, [{ name: "export", content }]);
  assert.deepEqual(contentsOf(copy), contentsOf(store));
  assert.throws(
    () => exportFrom(store, { namespaceUris: ["urn:none"] }),
    /Cannot export urn:none: choose from urn:app, /,
  );
});

Deno.test("a value that does not fit its variable is kept, with a warning", () => {
  const store = coreStore();
  const variable =
    '<UAVariable NodeId="ns=1;i=1" BrowseName="V" DataType="i=11"><Value><Int32>5</Int32></Value></UAVariable>';
  const { warnings } = importInto(store, [inline(variable)]);
  assert.deepEqual(warnings, ["m.xml:2: the value does not fit its variable: this Int32 is not a value of Double"]);
  assert.equal(store.storedValue(store.get("ns=2;i=1")).value, 5);
});

Deno.test("every companion model imports with only the files that it requires, and nothing dangles", () => {
  const models = companionModels();
  const withRequired = (
    model: typeof models[number],
  ): typeof models => [model, ...models.filter(({ uri }) => model.requires.includes(uri)).flatMap(withRequired)];
  // A model that another requires is imported along with that one.
  const imported = models.filter(({ uri }) => !models.some(({ requires }) => requires.includes(uri))).flatMap(
    (model) => {
      const store = coreStore({ maxNodes: 12_000, maxReferences: 48_000, maxNodeBytes: 4 << 20 });
      const files = [...new Set(withRequired(model))];
      assertNothingDangles(store, [...importInto(store, files).nodeIds].filter((id) => id.startsWith("i=")));
      return files;
    },
  );
  assert.equal(new Set(imported).size, models.length);
});

Deno.test("a variable with no value gets the zero of its type, or a status that says it has none", () => {
  const cases: [attributes: string, value: unknown][] = [
    ['DataType="Double"', { type: "Double", value: 0 }],
    ['DataType="LocaleId"', { type: "String", value: "" }],
    ['DataType="Number"', { type: "Double", value: 0 }],
    ['DataType="NamingRuleType"', { type: "Int32", value: 1 }],
    ['DataType="Range"', { type: "ExtensionObject", value: { typeId: "i=886", body: new Uint8Array(16) } }],
    ['DataType="Int16" ValueRank="1"', { type: "Int16", value: [] }],
    ['DataType="Int16" ValueRank="1" ArrayDimensions="2000000000"', { type: "Int16", value: [] }],
    ['DataType="Byte" ValueRank="2" ArrayDimensions="1,2"', { type: "Byte", value: [0, 0], dimensions: [1, 2] }],
    ["", "BadWaitingForInitialData"],
    ['DataType="Structure"', "BadWaitingForInitialData"],
  ];
  const store = coreStore();
  const body = cases.map(([attributes], index) =>
    `<UAVariable NodeId="ns=1;i=${index}" BrowseName="V" ${attributes}/>`
  );
  importInto(store, [{ name: "m.xml", content: nodeSetXml(body.join("")) }]);
  const rows = cases.map((_, index) => store.get(`ns=2;i=${index}`));
  assert.deepEqual(
    rows.map((row) => store.status[row] ? statusName(store.status[row] >>> 0) : store.storedValue(row)),
    cases.map(([, value]) => value),
  );
});
