import assert from "node:assert/strict";
import { arrayOf } from "../../../opcua/codec/arrays.ts";
import { ServerState } from "../../../opcua/codec/generated/structures.ts";
import { ArgumentError } from "../../../opcua/nodes/method.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { names, wiredServer } from "../../support/wire.ts";

function setUp(options) {
  const rig = wiredServer(options);
  const object = rig.nodes.addObject({ name: "Machine" });
  const add = (name, more) => rig.nodes.addMethod({ parent: object, name, call() {}, ...more });
  const divide = add("Divide", {
    inputs: { a: "Double", b: { type: "Double", description: "Not 0" } },
    outputs: { quotient: "Double" },
    call({ a, b }) {
      if (b === 0) throw new ArgumentError("b");
      return { quotient: a / b };
    },
  });
  return { ...rig, object, add, divide, client: rig.connect() };
}

const double = (value) => ({ type: "Double", value });

Deno.test("Call passes typed arguments in and out", () => {
  const { client, object, divide } = setUp();
  assert.deepEqual(client.call(object, divide, double(6), double(4)).outputArguments, [double(1.5)]);
});

Deno.test("Call names a wrong object or method", () => {
  const { client, object, divide, nodes } = setUp();
  assert.equal(client.call("i=999999", divide).status, "BadNodeIdUnknown");
  assert.equal(client.call(Id.Server_NamespaceArray, divide).status, "BadNodeIdInvalid");
  for (const method of [Id.Server_ResendData, object, "i=999999"]) {
    assert.equal(client.call(object, method).status, "BadMethodInvalid");
  }
  assert.equal(client.call(nodes.addObject({ name: "Other" }), divide).status, "BadMethodInvalid");
});

Deno.test("Call counts the arguments, and says which one is wrong", () => {
  const { client, object, divide } = setUp();
  assert.equal(client.call(object, divide, double(1)).status, "BadArgumentsMissing");
  assert.equal(client.call(object, divide, double(1), double(1), double(1)).status, "BadTooManyArguments");
  for (
    const [b, expected] of [[{ type: "Int32", value: 1 }, "BadTypeMismatch"], [double([1]), "BadTypeMismatch"], [
      double(0),
      "BadOutOfRange",
    ]]
  ) {
    const { status, inputArgumentResults } = client.call(object, divide, double(1), b);
    assert.deepEqual([status, ...names(inputArgumentResults)], ["BadInvalidArgument", "Good", expected]);
  }
});

Deno.test("Call takes a null list of arguments for an empty one", () => {
  const { client, object, add } = setUp();
  const methodsToCall = [{ objectId: object, methodId: add("Ping") }];
  assert.equal(
    client.request("Call", { methodsToCall }, {}, (writer) => writer.patchInt32(writer.at - 4, -1)).results[0]
      .statusCode,
    0,
  );
});

Deno.test("Call tells a method that is off from a user who may not, and from a channel that is too weak", () => {
  const { client, object, add, nodes } = setUp();
  const methods = [
    add("Off"),
    add("Guarded", { access: { call: ["chemist"] } }),
    add("Secret", { access: { encrypted: true } }),
  ];
  nodes.write(methods[0], { type: "Boolean", value: false }, "Executable");
  assert.deepEqual(methods.map((method) => client.call(object, method).status), [
    "BadNotExecutable",
    "BadUserAccessDenied",
    "BadSecurityModeInsufficient",
  ]);
  assert.deepEqual(methods.map((method) => client.read(method, { attributeId: 22 }).value.value), [
    false,
    false,
    false,
  ]);
});

Deno.test("a method of a type serves each instance, by either id", () => {
  const { client, nodes } = setUp();
  const type = nodes.addObjectType({ name: "PumpType" });
  const declared = nodes.addMethod({
    parent: type,
    name: "Who",
    outputs: { id: "NodeId" },
    call: (_, { objectId }) => ({ id: objectId }),
  });
  const pump = nodes.addObject({
    name: "Pump",
    typeDefinition: nodes.addObjectType({ name: "FastPumpType", parent: type }),
  });
  for (const method of [declared, nodes.child(pump, "Who")]) {
    assert.equal(client.call(pump, method).outputArguments[0].value, pump);
  }
  nodes.setAccess(nodes.child(pump, "Who"), { call: [] });
  assert.equal(client.call(pump, declared).status, "BadUserAccessDenied");
});

Deno.test("a slow method holds up neither its own session nor another", async () => {
  const { client, connect, object, add, divide, flush } = setUp();
  const { promise, resolve } = Promise.withResolvers();
  const handle = client.post("Call", {
    methodsToCall: [{ objectId: object, methodId: add("Slow", { outputs: { n: "Byte" }, call: () => promise }) }],
  });
  for (const each of [client, connect()]) assert.equal(each.call(object, divide, double(1), double(1)).status, "Good");
  assert.equal(client.take(handle), undefined);
  resolve({ n: 3 });
  await flush();
  assert.deepEqual(client.take(handle).results[0].outputArguments, [{ type: "Byte", value: 3 }]);
});

Deno.test("a method that throws or returns nonsense becomes a status and a log line", () => {
  const { client, object, add, logged } = setUp();
  assert.equal(
    client.call(
      object,
      add("Broken", {
        call() {
          throw new Error("jammed");
        },
      }),
    ).status,
    "BadInternalError",
  );
  assert.equal(
    client.call(object, add("Wrong", { outputs: { n: "Byte" }, call: () => ({ n: 300 }) })).status,
    "BadInternalError",
  );
  assert.match(
    logged.join("\n"),
    /Machine.Broken failed: jammed[^]*Machine.Wrong failed: an output is wrong: 300 is not a value of Byte/,
  );
});

Deno.test("a long input is checked to its last element", () => {
  const { add, object, client } = setUp();
  const taken = [];
  const method = add("Choose", {
    inputs: { states: arrayOf(ServerState) },
    call: ({ states }) => void taken.push(states.length),
  });
  const call = (last) => {
    const inputArguments = [{ type: "Int32", value: [...new Array(99_999).fill(0), last] }];
    const handle = client.post("Call", { methodsToCall: [{ objectId: object, methodId: method, inputArguments }] });
    const [{ statusCode, inputArgumentResults }] = client.take(handle).results;
    return names([statusCode, ...inputArgumentResults]);
  };
  assert.deepEqual([call(99), call(1), taken], [["BadInvalidArgument", "BadOutOfRange"], ["Good"], [100_000]]);
});
