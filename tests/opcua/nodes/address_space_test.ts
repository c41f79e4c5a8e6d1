import assert from "node:assert/strict";
import { matrixOf } from "../../../opcua/codec/arrays.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { throwsStatus, wiredServer } from "../../support/wire.ts";

const below = (nodes, id) =>
  nodes.browse(id).flatMap(({ id, name }) => [name.name, ...below(nodes, id).map((path) => `${name.name}/${path}`)])
    .sort();

function pumpTypes(nodes, log = []) {
  const lifecycle = (name) => ({
    construct: (id) => log.push(`+${name} ${id}`),
    destruct: (id) => log.push(`-${name} ${id}`),
  });
  const motor = nodes.addObjectType({ name: "MotorType", ...lifecycle("motor") });
  nodes.addVariable({ parent: motor, name: "Speed", type: "Double", value: 1 });
  nodes.addVariable({ parent: motor, name: "Torque", type: "Double", optional: true });
  const machine = nodes.addObjectType({ name: "MachineType", isAbstract: true, ...lifecycle("machine") });
  nodes.addProperty({ parent: machine, name: "Maker", type: "String", value: "base" });
  const pump = nodes.addObjectType({ name: "PumpType", parent: machine, ...lifecycle("pump") });
  nodes.addProperty({ parent: pump, name: "Maker", type: "String", value: "override" });
  nodes.addObject({ parent: pump, name: "Motor", typeDefinition: motor });
  nodes.addVariable({ parent: pump, name: "Flow", type: "Double", optional: true });
  return { motor, machine, pump };
}

Deno.test("nodes of all eight classes are added and deleted, and their slots reused", () => {
  const { nodes, server } = wiredServer();
  const before = server.pools();
  for (let round = 0; round < 3; round++) {
    const ids = [
      nodes.addObject({ name: "O" }),
      nodes.addVariable({ name: "V", type: "String", value: "x".repeat(99) }).id,
      nodes.addMethod({ name: "M", inputs: { a: "Byte" }, call() {} }),
      nodes.addObjectType({ name: "OT" }),
      nodes.addVariableType({ name: "VT", type: "Byte" }),
      nodes.addReferenceType({ name: "RT", inverseName: "TR" }),
      nodes.addDataType({ name: "DT", parent: Id.Double }),
      nodes.addView({ name: "W" }),
    ];
    assert.deepEqual(ids.map((id) => nodes.read(id, "NodeClass").value.value), [1, 2, 4, 8, 16, 32, 64, 128]);
    nodes.addReference(Id.Server, ids[5], Id.ObjectsFolder);
    for (const id of ids) nodes.delete(id);
    assert.deepEqual(server.pools(), before);
  }
});

Deno.test("an instance gets the mandatory children of its types, the nearest declaration winning, and the optional ones named", () => {
  const { nodes } = wiredServer();
  const { pump } = pumpTypes(nodes);
  const plain = nodes.addObject({ name: "A", typeDefinition: pump });
  const full = nodes.addObject({ name: "B", typeDefinition: pump, optionals: ["Flow", "Motor/Torque"] });
  assert.deepEqual(below(nodes, plain), ["Maker", "Motor", "Motor/Speed"]);
  assert.deepEqual(below(nodes, full), ["Flow", "Maker", "Motor", "Motor/Speed", "Motor/Torque"]);
  assert.equal(nodes.read("ns=1;s=A.Maker").value.value, "override");
  nodes.variable(nodes.child(plain, "Motor", "Speed"), "Double").value = 5;
  assert.deepEqual(["A", "B"].map((name) => nodes.read(`ns=1;s=${name}.Motor.Speed`).value.value), [5, 1]);
  assert.deepEqual(nodes.browse("ns=1;s=A.Maker", { type: Id.HasModellingRule }), []);
});

Deno.test("constructors run from the children and the supertypes, and destructors the other way", () => {
  const { nodes } = wiredServer(), log = [];
  const { pump } = pumpTypes(nodes, log);
  nodes.delete(nodes.addObject({ name: "A", typeDefinition: pump }));
  assert.deepEqual(log.map((line) => line.replace("ns=1;s=", "")), [
    "+motor A.Motor",
    "+machine A",
    "+pump A",
    "-pump A",
    "-machine A",
    "-motor A.Motor",
  ]);
});

Deno.test("a node that cannot be added says why, and leaves nothing behind", () => {
  const { nodes, server } = wiredServer();
  const { pump, machine } = pumpTypes(nodes);
  const fragile = nodes.addObjectType({ name: "Fragile", parent: pump, construct: () => nodes.read("i=999999") });
  nodes.addObject({ name: "Taken", id: "ns=1;s=X.Motor.Speed" });
  const before = server.pools();
  const cases = [
    [{ typeDefinition: pump }, "BadNodeIdExists"],
    [{ name: "Y", typeDefinition: pump, optionals: ["Flaw"] }, "BadNoMatch"],
    [{ name: "Y", typeDefinition: fragile }, "BadNodeIdUnknown"],
    [{ typeDefinition: machine }, "BadTypeDefinitionInvalid"],
    [{ typeDefinition: Id.PropertyType }, "BadTypeDefinitionInvalid"],
    [{ parent: "i=999999" }, "BadParentNodeIdInvalid"],
    [{ id: "ns=9;i=1" }, "BadNodeIdRejected"],
    [{ id: `ns=1;s=${"x".repeat(5000)}` }, "BadNodeIdRejected"],
    [{ id: "one" }, "BadNodeIdInvalid"],
    [{ name: "" }, "BadBrowseNameInvalid"],
  ];
  for (const [options, status] of cases) throwsStatus(() => nodes.addObject({ name: "X", ...options }), status);
  throwsStatus(() => nodes.addVariable({ name: "X", type: "Byte", value: 256 }), "BadTypeMismatch");
  throwsStatus(() => nodes.addVariable({ name: "X", type: "double" }), "BadDataTypeIdUnknown");
  throwsStatus(() => nodes.addObjectType({ name: "X", parent: Id.Server }), "BadParentNodeIdInvalid");
  assert.deepEqual(server.pools(), before);
});

Deno.test("a full store names the limit to raise", () => {
  for (const limits of [{ maxNodes: 300 }, { maxReferences: 600 }, { maxNodeBytes: 32768 }]) {
    const { nodes } = wiredServer({ limits });
    assert.throws(() => {
      for (let n = 0; n < 2000; n++) nodes.addObject({ name: `N${n}` });
    }, new RegExp(`raise the limit ${Object.keys(limits)}`));
  }
});

Deno.test("deleting keeps a child that has another parent, and refuses a type in use", () => {
  const { nodes } = wiredServer();
  const { pump, machine } = pumpTypes(nodes);
  const instance = nodes.addObject({ name: "A", typeDefinition: pump });
  const celsius = nodes.addDataType({ name: "Celsius", parent: Id.Double });
  nodes.addVariable({ name: "T", type: "Double", dataType: celsius });
  for (const type of [pump, machine, celsius]) throwsStatus(() => nodes.delete(type), "BadInvalidState");
  const maker = nodes.variable("ns=1;s=A.Maker", "String");
  nodes.addReference(Id.ObjectsFolder, Id.Organizes, "ns=1;s=A.Motor");
  nodes.delete(instance);
  assert.deepEqual([maker.id, "ns=1;s=A.Motor.Speed"].map((id) => nodes.has(id)), [false, true]);
  throwsStatus(() => maker.value = "late", "BadNodeIdUnknown");
});

Deno.test("references are added once, browsed both ways, and deleted", () => {
  const { nodes } = wiredServer();
  const [a, b] = ["A", "B"].map((name) => nodes.addObject({ name }));
  const type = nodes.addReferenceType({ name: "Feeds", inverseName: "FedBy" });
  for (let n = 0; n < 2; n++) nodes.addReference(a, type, b);
  assert.deepEqual(nodes.browse(b, { type, direction: "both" }), [{
    type,
    isForward: false,
    id: a,
    name: { namespace: 1, name: "A" },
    nodeClass: 1,
  }]);
  nodes.deleteReference(a, type, b);
  throwsStatus(() => nodes.deleteReference(a, type, b), "BadNotFound");
  throwsStatus(() => nodes.addReference(a, b, b), "BadReferenceTypeIdInvalid");
});

Deno.test("the program's own values are checked as a client's are", () => {
  const { nodes } = wiredServer();
  const pair = nodes.addVariable({ name: "Pair", type: "Byte[]", dimensions: [2], value: [1, 2] });
  assert.throws(() => pair.value = [1, 2, 3], /This Byte\[3\] is not a value of Byte\[2\]/);
  throwsStatus(() => pair.value = 1, "BadTypeMismatch");
  throwsStatus(() => nodes.variable(pair.id, "Double"), "BadTypeMismatch");
  throwsStatus(() => nodes.variable(Id.Server, "Double"), "BadNodeClassInvalid");
  throwsStatus(() => nodes.write(pair.id, { type: "NodeId", value: Id.Server }, "DataType"), "BadTypeMismatch");
  throwsStatus(() => nodes.write(pair.id, { type: "NodeId", value: "i=1" }, "NodeId"), "BadNotWritable");
  assert.deepEqual(pair.value, [1, 2]);
  const grid = nodes.addVariable({ name: "Grid", type: matrixOf(builtin.Byte), dimensions: [2, 2] });
  assert.deepEqual(nodes.read(grid.id).value, { type: "Byte", value: [], dimensions: [0, 0] });
  grid.value = { dimensions: [1, 2], values: [3, 4] };
  assert.deepEqual([grid.value, nodes.read(grid.id, "ValueRank").value.value], [
    { dimensions: [1, 2], values: [3, 4] },
    2,
  ]);
});

Deno.test("a namespace is added once, and shows in NamespaceArray", () => {
  const { nodes } = wiredServer({ application: { uri: "urn:own" } });
  assert.deepEqual(["urn:a", "urn:own", "urn:a"].map((uri) => nodes.addNamespace(uri)), [2, 1, 2]);
  assert.deepEqual(nodes.read(Id.Server_NamespaceArray).value.value, [
    "http://opcfoundation.org/UA/",
    "urn:own",
    "urn:a",
  ]);
});
