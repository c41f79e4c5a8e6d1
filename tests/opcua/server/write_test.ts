import assert from "node:assert/strict";
import { arrayOf } from "../../../opcua/codec/arrays.ts";
import { ExtensionObject } from "../../../opcua/codec/composites.ts";
import { pack } from "../../../opcua/codec/structure.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { Argument, AttributeWriteMask, BuildInfo, ServerState } from "../../../opcua/codec/generated/structures.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { names, statusOf, wiredServer } from "../../support/wire.ts";

function setUp(options) {
  const rig = wiredServer(options);
  let count = 0;
  const add = (type, more) => rig.nodes.addVariable({ name: `V${count++}`, type, writable: true, ...more });
  return { ...rig, add, client: rig.connect() };
}

const int = (value) => ({ type: "Int32", value });
const writeOf = (...pairs) => ({
  nodesToWrite: pairs.map(([nodeId, value]) => ({ nodeId, attributeId: 13, value: { value } })),
});

Deno.test("Write stores many values, each with its own result", () => {
  const { add, client } = setUp();
  const [a, b, fixed] = [add("Int32"), add("Int32"), add("Int32", { writable: false })];
  const { results } = client.request(
    "Write",
    writeOf([a.id, int(1)], ["i=999999", int(1)], [fixed.id, int(1)], [Id.Server, int(1)], [b.id, int(2)]),
  );
  assert.deepEqual(names(results), ["Good", "BadNodeIdUnknown", "BadNotWritable", "BadAttributeIdInvalid", "Good"]);
  assert.deepEqual([a.value, b.value, fixed.value], [1, 2, 0]);
});

Deno.test("Write checks the data type, the rank and the dimensions", () => {
  const { add, client } = setUp();
  const cases = [
    [add("Int32"), { type: "Int16", value: 1 }, "BadTypeMismatch"],
    [add("Int32"), int([1]), "BadTypeMismatch"],
    [add("Int32"), { type: "Null", value: null }, "BadTypeMismatch"],
    [add("Int32"), undefined, "BadTypeMismatch"],
    [add("Int32[]"), int(1), "BadTypeMismatch"],
    [add("Int32[]", { dimensions: [2] }), int([1, 2, 3]), "BadOutOfRange"],
    [add("Int32[]", { dimensions: [2] }), int([1]), "Good"],
    [add("Int32[]"), { ...int([1, 2]), dimensions: [1, 2] }, "BadTypeMismatch"],
    [add("Variant", { dimensions: [2, 1] }), { ...int([1, 2]), dimensions: [1, 2] }, "BadOutOfRange"],
    [add("Variant", { dimensions: [2, 1] }), { ...int([1, 2]), dimensions: [2, 1] }, "Good"],
    [add("Double", { dataType: Id.Duration }), { type: "Double", value: 1 }, "Good"],
    [add("Variant", { dataType: Id.UInteger, value: { type: "Byte", value: 0 } }), int(1), "BadTypeMismatch"],
    [add("Variant", { dataType: Id.Number, value: int(0) }), { type: "Float", value: 1 }, "Good"],
    [add(ServerState), int(4), "Good"],
    [add(ServerState), int(99), "BadOutOfRange"],
    [add(BuildInfo), { type: "ExtensionObject", value: pack(BuildInfo, {}) }, "Good"],
    [add(BuildInfo), { type: "ExtensionObject", value: pack(Argument, {}) }, "BadTypeMismatch"],
  ];
  assert.deepEqual(cases.map(([{ id }, value]) => client.write(id, value)), cases.map((each) => each[2]));
});

Deno.test("Write takes a ByteString for an array of Byte, and any byte but 0 for true", () => {
  const { add, client, core } = setUp();
  const [bytes, flag] = [add("Byte[]"), add("Boolean")];
  assert.equal(client.write(bytes.id, { type: "ByteString", value: Uint8Array.of(1, 2) }), "Good");
  assert.deepEqual(client.read(bytes.id).value, { type: "Byte", value: [1, 2] });
  client.request(
    "Write",
    writeOf([flag.id, { type: "Boolean", value: true }]),
    {},
    (writer) => writer.bytes[writer.at - 1] = 0xff,
  );
  const { blobs, value } = core.store;
  assert.equal(blobs.view.getUint8(blobs.offsetOf(value[core.store.get(flag.id)]) + 1), 1);
});

Deno.test("a null String is a valid String value", () => {
  const { add, client } = setUp();
  const text = add("String", { value: "x" });
  assert.equal(client.write(text.id, { type: "String", value: null }), "Good");
  assert.deepEqual(client.read(text.id).value, { type: "String", value: null });
});

Deno.test("Write keeps a source timestamp, and refuses a server timestamp or a status untouched", () => {
  const { add, client } = setUp();
  const when = new Date(Date.UTC(2020, 0, 1));
  for (const variable of [add("Int32"), add("Int32", { write() {} })]) {
    assert.equal(client.write(variable.id, int(1), { dataValue: { status: 0, sourceTimestamp: when } }), "Good");
    assert.equal(client.write(variable.id, int(2), { dataValue: { serverTimestamp: when } }), "BadWriteNotSupported");
    assert.equal(
      client.write(variable.id, int(2), { dataValue: { status: Status.Uncertain } }),
      "BadWriteNotSupported",
    );
    const { value, sourceTimestamp } = client.read(variable.id);
    assert.deepEqual([value, sourceTimestamp], [int(1), when]);
  }
  const open = add("Int32", { accessLevel: 3 | 32 });
  assert.equal(client.write(open.id, undefined, { dataValue: { status: Status.BadOutOfService } }), "Good");
  assert.equal(statusOf(client.read(open.id)), "BadOutOfService");
});

Deno.test("Write by IndexRange changes just that part, or nothing", () => {
  const { add, client } = setUp();
  const list = add("Int32[]", { value: [1, 2, 3] });
  assert.equal(client.write(list.id, int([8, 9]), { indexRange: "1:2" }), "Good");
  assert.equal(client.write(list.id, int([7]), { indexRange: "0:1" }), "BadIndexRangeDataMismatch");
  assert.equal(client.write(list.id, int([7, 7]), { indexRange: "2:3" }), "BadIndexRangeNoData");
  assert.equal(client.write(list.id, int([7]), { indexRange: "1:1" }), "BadIndexRangeInvalid");
  assert.equal(client.write(list.id, { type: "Byte", value: [7] }, { indexRange: "1" }), "BadTypeMismatch");
  assert.deepEqual(list.value, [1, 8, 9]);
  const whole = add("Int32[]", { value: [1], accessLevel: 3 | 1024 });
  assert.equal(client.write(whole.id, int([7]), { indexRange: "0" }), "BadWriteNotSupported");
  assert.deepEqual([17, 27].map((attributeId) => client.read(whole.id, { attributeId }).value.value), [3, 1027]);
});

Deno.test("Write by IndexRange checks the new elements, and decodes no others", () => {
  const { add, client } = setUp();
  const list = add(arrayOf(Argument), { value: new Array(5000).fill(Argument.create()) });
  const write = (value) => client.write(list.id, { type: "ExtensionObject", value }, { indexRange: "4999" });
  assert.equal(write(pack(BuildInfo, {})), "BadTypeMismatch");
  const { decode } = ExtensionObject;
  let decoded = 0;
  ExtensionObject.decode = (reader) => (decoded++, decode(reader));
  try {
    assert.equal(write(pack(Argument, { name: "Last" })), "Good");
  } finally {
    ExtensionObject.decode = decode;
  }
  assert(decoded < 10, `${decoded} were decoded`);
  assert.deepEqual(list.value.slice(-2).map(({ name }) => name), [null, "Last"]);
});

Deno.test("a request that is cut short writes nothing", () => {
  const { add, client } = setUp();
  const number = add("Int32");
  assert.equal(
    client.request("Write", writeOf([number.id, int(1)], [number.id, int(2)]), {}, (writer) => writer.at--).status,
    "BadDecodingError",
  );
  assert.equal(number.value, 0);
});

Deno.test("only the roles that a node names may write it", () => {
  const { add, client } = setUp({ anonymousRoles: ["watchdog"] });
  const [usual, named] = [add("Int32"), add("Int32", { access: { write: ["watchdog"] } })];
  assert.deepEqual([usual, named].map(({ id }) => client.write(id, int(1))), ["BadUserAccessDenied", "Good"]);
  assert.deepEqual([usual, named].map(({ id }) => client.read(id, { attributeId: 18 }).value.value), [1, 3]);
});

Deno.test("other attributes are written by an administrator, where the write mask allows", () => {
  const text = { type: "LocalizedText", value: { text: "New" } };
  for (const [role, expected] of [["operator", "BadUserAccessDenied"], ["admin", "Good"]]) {
    const { add, client } = setUp({ anonymousRoles: [role] });
    const { id } = add("Int32", { writeMask: AttributeWriteMask.DisplayName });
    assert.equal(client.write(id, text, { attributeId: 4 }), expected);
    assert.equal(client.write(id, text, { attributeId: 5 }), "BadNotWritable");
    assert.equal(client.read(id, { attributeId: 4 }).value.value.text, role === "admin" ? "New" : "V0");
    assert.equal(
      client.read(id, { attributeId: 7 }).value.value,
      role === "admin" ? AttributeWriteMask.DisplayName : 0,
    );
    if (role === "admin") assert.equal(client.write(id, int(1), { attributeId: 4 }), "BadTypeMismatch");
  }
});

Deno.test("a write is answered once its source has taken it, and a refused one changes nothing", async () => {
  const { add, client, flush } = setUp();
  const pending = [], after = [];
  const slow = add("Int32", {
    write: () => new Promise((...both) => pending.push(both)),
    afterWrite: (value, { user }) => after.push([value, user.roles]),
  });
  const plain = add("Int32");
  const handle = client.post("Write", writeOf([slow.id, int(1)], [plain.id, int(2)], [slow.id, int(3)]));
  assert.deepEqual([client.take(handle), slow.value], [undefined, 0]);
  pending[0][0]();
  pending[1][1](new StatusError(Status.BadOutOfRange));
  await flush();
  assert.deepEqual(names(client.take(handle).results), ["Good", "Good", "BadOutOfRange"]);
  assert.deepEqual([slow.value, after], [1, [[1, ["operator"]]]]);
});

Deno.test("a value that the store has no room for is refused, and the old one stays", () => {
  const { add, client } = setUp({ limits: { maxNodeBytes: 65536 } });
  const text = add("String", { value: "old" });
  assert.equal(client.write(text.id, { type: "String", value: "x".repeat(65536) }), "BadOutOfMemory");
  assert.equal(text.value, "old");
});

Deno.test("each refusal of a Write names its true cause", () => {
  const { add, client } = setUp();
  const offline = add("Variant", { dimensions: [3], write() {} });
  offline.setStatus(Status.BadNoCommunication);
  const withStatus = { dataValue: { status: Status.BadOutOfService } };
  const cases = [
    // The type and the rank are right, and only the length is not.
    [add("Int32[]", { dimensions: [2] }), int([1, 2, 3]), {}, "BadOutOfRange"],
    // A callback cannot be given a status alone, and that is no matter of types.
    [add("Int32", { accessLevel: 3 | 32, write() {} }), undefined, withStatus, "BadWriteNotSupported"],
    [
      add("Int32[]", { accessLevel: 3 | 32, value: [1] }),
      undefined,
      { ...withStatus, indexRange: "0" },
      "BadWriteNotSupported",
    ],
    // The range may well exist, but the value that it is part of was never read.
    [offline, int([1]), { indexRange: "0" }, "BadNoCommunication"],
    [add("String", { value: "x" }), undefined, {}, "Good"],
    [add("Int32"), int([1]), { indexRange: "0" }, "BadIndexRangeNoData"],
    [add("Int32", { writable: false }), int(1), { indexRange: "x" }, "BadNotWritable"],
    [add(arrayOf(ServerState), { value: [0] }), int([99]), { indexRange: "0" }, "BadOutOfRange"],
  ];
  assert.deepEqual(cases.map(([{ id }, value, more]) => client.write(id, value, more)), cases.map((each) => each[3]));
});

Deno.test("a Write that is repeated with other values follows every change of its nodes, and its types", () => {
  const { add, client, nodes } = setUp();
  const variables = Array.from({ length: 10 }, (_, n) => add("Int32", n === 4 ? { write() {} } : {}));
  const write = (valueOf, edit) =>
    client.request("Write", writeOf(...variables.map(({ id }, n) => [id, valueOf(n)])), {}, edit);
  const refusals = ({ results }) => names(results).flatMap((name, n) => name === "Good" ? [] : `${n} ${name}`);
  for (const first of [0, 100]) {
    assert.deepEqual(refusals(write((n) => int(first + n))), []);
    assert.deepEqual(variables.map(({ value }) => value), variables.map((_, n) => first + n));
  }
  assert.equal(write(() => int(7), (writer) => writer.at--).status, "BadDecodingError");
  assert.equal(variables[0].value, 100);
  assert.deepEqual(refusals(write((n) => n === 9 ? { type: "Float", value: 1 } : int(n))), ["9 BadTypeMismatch"]);
  assert.deepEqual(refusals(write(int)), []);
  nodes.delete(variables[2].id);
  const successor = nodes.addVariable({ name: "Successor", type: "Int32", writable: true });
  assert.deepEqual([refusals(write(int)), successor.value], [["2 BadNodeIdUnknown"], 0]);
});

Deno.test("a long array is checked to its last element, and is stored whole or not at all", () => {
  const { add, client } = setUp();
  const states = add(arrayOf(ServerState)), infos = add(arrayOf(BuildInfo));
  const long = (type, element, last) => ({ type, value: [...new Array(5000).fill(element), last] });
  const [info, argument] = [pack(BuildInfo, {}), pack(Argument, {})];
  assert.equal(client.write(states.id, long("Int32", 1, 99)), "BadOutOfRange");
  assert.equal(client.write(infos.id, long("ExtensionObject", info, argument)), "BadTypeMismatch");
  assert.deepEqual([states.value, infos.value], [[], []]);
  assert.equal(client.write(states.id, long("Int32", 1, 2)), "Good");
  assert.equal(client.write(infos.id, long("ExtensionObject", info, info)), "Good");
  assert.deepEqual([states.value.at(-1), infos.value.length], [2, 5001]);
});
