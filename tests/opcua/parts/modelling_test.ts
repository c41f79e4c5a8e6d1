import assert from "node:assert/strict";
import { silentLogger } from "../../../hal/loop/logger.ts";
import * as lib from "../../../mod.ts";
import { Server as MicroServer } from "../../../opcua/micro.ts";
import { assertNothingDangles, nodeSetXml } from "../../support/nodesets.ts";
import { Simulation } from "../../support/simulation.ts";

const { builtin, Id, standard, Status } = lib;

async function rig() {
  const simulation = new Simulation(), { loop } = simulation;
  const server = new lib.Server({ loop, log: silentLogger }), { nodes } = server;
  const client = await simulation.finish(lib.Client.connect(server.runStartup(), { loop }));
  const read = (id: string, ...path: string[]) => simulation.finish(client.readValue(nodes.child(id, ...path)));
  const write = async (target: string, value: unknown) =>
    lib.statusName((await simulation.finish(client.writeAll([{ target, value }])))[0]);
  const typeOf = (id: string) => nodes.browse(id, { type: Id.HasTypeDefinition })[0].name.name;
  return { server, nodes, store: server.use(({ store }) => store), read, write, typeOf };
}

Deno.test("a unit and a range make an analog item, and clients may write only within the range", async () => {
  const { nodes, read, write, typeOf } = await rig();
  const flow = nodes.addVariable({ name: "Flow", type: "Float", unit: "m3/h", range: [0, 0.1], writable: true });
  const { unitId, displayName } = await read(flow.id, "EngineeringUnits") as lib.standard.EUInformation;
  assert.deepEqual([typeOf(flow.id), unitId, displayName.text], ["AnalogItemType", 0x4d5148, "m3/h"]);
  assert.deepEqual(await read(flow.id, "EURange"), { low: 0, high: 0.1 });
  flow.bind({ write() {} });
  assert.deepEqual([await write(flow.id, 0.1), await write(flow.id, 0.2), await write(flow.id, NaN)], [
    "Good",
    "BadOutOfRange",
    "BadOutOfRange",
  ]);
  flow.value = 5;
  assert.equal(await read(flow.id), 5);
  const crates = nodes.addVariable({ name: "Crates", type: "Int32[]", unit: "crates" });
  assert.deepEqual([typeOf(crates.id), (await read(crates.id, "EngineeringUnits") as { unitId: number }).unitId], [
    "AnalogUnitType",
    -1,
  ]);
});

Deno.test("a variable with states and no value starts in one of them", async () => {
  const { nodes, read } = await rig();
  const states = { 7: "fast", 3: "slow" };
  const [short, long] = (["UInt16", "Int64"] as const).map((type) => nodes.addVariable({ name: type, type, states }));
  assert.deepEqual([short.value, long.value, await read(short.id, "ValueAsText")], [3, 3n, { text: "slow" }]);
});

Deno.test("states make a discrete item of the type that fits them", async () => {
  const { nodes, read, write, typeOf } = await rig();
  const door = nodes.addVariable({ name: "Door", type: "Boolean", states: ["shut", "open"] }).id;
  const lamp = nodes.addVariable({ name: "Lamp", type: "Byte", states: ["off", "on"], writable: true }).id;
  const gear =
    nodes.addVariable({ name: "Gear", type: "Int16", states: { "-1": "back", 0: "idle" }, writable: true }).id;
  assert.deepEqual([door, lamp, gear].map(typeOf), [
    "TwoStateDiscreteType",
    "MultiStateDiscreteType",
    "MultiStateValueDiscreteType",
  ]);
  assert.deepEqual([await read(door, "TrueState"), await read(lamp, "EnumStrings")], [{ text: "open" }, [{
    text: "off",
  }, { text: "on" }]]);
  assert.deepEqual([await write(lamp, 2), await write(gear, -1), await read(gear, "ValueAsText")], [
    "BadOutOfRange",
    "Good",
    { text: "back" },
  ]);
});

Deno.test("a meaning that does not go with the type is refused, and the Micro server says what it lacks", async () => {
  const { server, nodes } = await rig();
  const cases: [object, RegExp][] = [
    [{ type: "String", unit: "m" }, /String cannot have a unit/],
    [{ type: "Double", range: [5, 1] }, /from low to high/],
    [{ type: "Double", states: ["a"] }, /cannot have states/],
    [{ type: "Boolean", states: ["a"] }, /needs two states/],
    [{ type: "Byte", states: ["a"], unit: "m" }, /with states cannot have a unit/],
  ];
  for (const [options, why] of cases) {
    assert.throws(() => nodes.addVariable({ name: "V", type: "Byte", ...options }), why);
  }
  assert.equal(nodes.has("ns=1;s=V"), false);
  const micro = new MicroServer({ loop: server.loop });
  assert.throws(
    () => micro.nodes.addVariable({ name: "V", type: "Byte", unit: "m" }),
    /import Server from the main module/,
  );
  assert.throws(() => nodes.addStandardTypes("i=999999"), { status: Status.BadNodeIdUnknown });
});

Deno.test("a standard type comes in when a node names it", async () => {
  const { nodes, store, read } = await rig();
  assert.equal(nodes.has(Id.FileType), false);
  const file = nodes.addObject({ name: "Log", typeDefinition: Id.FileType });
  assert.deepEqual([await read(file, "Size"), (await read(file, "Open", "InputArguments") as unknown[]).length], [
    0n,
    1,
  ]);
  const cycle = nodes.addObjectType({ name: "CycleType", parent: Id.FiniteStateMachineType });
  assert.equal(await read(nodes.addObject({ name: "Cycle", typeDefinition: cycle }), "CurrentState", "Id"), "i=0");
  const limits = nodes.addVariable({ name: "Limits", type: standard.Range, value: { low: 1, high: 2 } });
  const vectors = nodes.addVariable({
    name: "Path",
    type: lib.arrayOf(standard.ThreeDVector),
    value: [{ x: 1, y: 2, z: 3 }],
  });
  assert.deepEqual([await read(limits.id), await read(vectors.id)], [{ low: 1, high: 2 }, [{ x: 1, y: 2, z: 3 }]]);
  nodes.addStandardTypes(Id.ProgramStateMachineType);
  assert.ok(nodes.child(Id.ProgramStateMachineType, "Running"));
  assertNothingDangles(store);
});

Deno.test("a declared type needs no id, and comes in with its first variable or method", async () => {
  const { nodes, store, read, write } = await rig();
  const Mode = lib.enumerationOf("Mode", { Off: 0, On: 1 });
  const Recipe = lib.structureOf("Recipe", { mode: Mode, limits: standard.Range });
  const Choice = lib.unionOf("Choice", { count: builtin.Int32 });
  const { id } = nodes.addVariable({ name: "Recipe", type: Recipe, writable: true });
  nodes.addMethod({ name: "Choose", inputs: { Choice }, call() {} });
  assert.equal(await write(id, { mode: "On" }), "Good");
  assert.deepEqual([await read(id), nodes.has("ns=1;s=DataTypes.Choice")], [
    { mode: 1, limits: { low: 0, high: 0 } },
    true,
  ]);
  assertNothingDangles(store);
});

Deno.test("Server/Namespaces has one object for each namespace, with the edition that was imported", async () => {
  const { server, nodes, read } = await rig();
  const edition = (uri: string) =>
    Promise.all(
      ["NamespaceVersion", "NamespacePublicationDate", "IsNamespaceSubset"].map((name) =>
        read(Id.Server_Namespaces, uri, name)
      ),
    );
  assert.deepEqual(await edition("http://opcfoundation.org/UA/"), ["1.05.07", new Date("2026-05-01Z"), true]);
  const models = '<Models><Model ModelUri="urn:test" Version="2.1" PublicationDate="2025-01-02T00:00:00"/></Models>';
  await lib.importNodeSets(server, [{ name: "m.xml", content: nodeSetXml(models) }]);
  assert.deepEqual(await edition("urn:test"), ["2.1", new Date("2025-01-02Z"), false]);
  const own = `<UAObject NodeId="ns=1;i=1" BrowseName="1:urn:test"><References>
    <Reference ReferenceType="HasComponent" IsForward="false">i=11715</Reference></References></UAObject>`;
  await lib.importNodeSets(server, [{ name: "m.xml", content: nodeSetXml(models + own) }]);
  const uri = nodes.read(Id.Server_NamespaceArray).value!.value as string[];
  assert.deepEqual(nodes.browse(Id.Server_Namespaces).map(({ name }) => name.name), uri);
  assert.equal(nodes.child(Id.Server_Namespaces, "urn:test"), "ns=2;i=1");
  assert.doesNotMatch(await lib.exportNodeSet(server, { namespaceUris: [uri[1]] }), /NamespaceVersion/);
});
