import assert from "node:assert/strict";
import { Range } from "../../../opcua/codec/generated/structures.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { statusOf, wiredServer } from "../../support/wire.ts";

function setUp(options) {
  const rig = wiredServer(options);
  const list = rig.nodes.addVariable({ name: "List", type: "Int32[]", value: [10, 11, 12] }).id;
  const number = rig.nodes.addVariable({ name: "Number", type: "Double", value: 1.5 });
  return { ...rig, list, number, client: rig.connect() };
}

const readOf = (nodeId, count = 1) => ({ nodesToRead: new Array(count).fill({ nodeId, attributeId: 13 }) });

Deno.test("Read finds nodes by ids of every form", () => {
  const { nodes, client } = setUp();
  const ids = [
    "ns=1;i=7",
    "ns=1;i=4000000000",
    "ns=1;s=",
    "ns=1;s=Grüße",
    "ns=1;b=AAEC",
    "ns=1;g=72962b91-fa75-4ae6-8d28-b404dc7daf63",
  ];
  ids.forEach((id, value) => nodes.addVariable({ id, name: `N${value}`, type: "Byte", value }));
  assert.deepEqual(ids.map((id) => client.read(id).value.value), [0, 1, 2, 3, 4, 5]);
  assert.deepEqual(ids.map((id) => client.read(id, { attributeId: 1 }).value.value), ids);
});

Deno.test("Read refuses a negative maxAge and unknown timestamps", () => {
  const { client, list } = setUp();
  assert.equal(client.request("Read", { ...readOf(list), maxAge: -1 }).status, "BadMaxAgeInvalid");
  for (const timestampsToReturn of [4, -1]) {
    assert.equal(
      client.request("Read", { ...readOf(list), timestampsToReturn }).status,
      "BadTimestampsToReturnInvalid",
    );
  }
});

Deno.test("Read returns the timestamps that were asked for, and a source time for values alone", () => {
  const { client, number, clock } = setUp();
  number.set(2, { sourceTime: new Date(1000), status: Status.UncertainLastUsableValue });
  const times = (timestampsToReturn, more) => {
    const { sourceTimestamp, serverTimestamp } = client.read(number.id, more, { timestampsToReturn });
    return [sourceTimestamp?.getTime(), serverTimestamp?.getTime()];
  };
  const now = clock.wallMs();
  assert.deepEqual([0, 1, 2, 3].map((asked) => times(asked)), [[1000, undefined], [undefined, now], [1000, now], [
    undefined,
    undefined,
  ]]);
  assert.deepEqual(times(2, { attributeId: 3 }), [undefined, now]);
  assert.equal(statusOf(client.read(number.id)), "UncertainLastUsableValue");
  number.setStatus(Status.BadSensorFailure);
  assert.deepEqual([client.read(number.id).value, statusOf(client.read(number.id))], [undefined, "BadSensorFailure"]);
});

Deno.test("Read names an unknown node and an attribute that the node lacks", () => {
  const { client } = setUp();
  assert.equal(statusOf(client.read("ns=1;s=Nothing")), "BadNodeIdUnknown");
  assert.equal(statusOf(client.read("ns=1;s=Nothing", { attributeId: 3 })), "BadNodeIdUnknown");
  for (const attributeId of [0, 13, 17, 28, 0xffffffff]) {
    assert.equal(statusOf(client.read(Id.Server, { attributeId })), "BadAttributeIdInvalid");
  }
});

Deno.test("every standard node answers each mandatory attribute of its class", () => {
  const { core, client } = setUp();
  const mandatory = { 1: [12], 2: [13, 14, 15, 17, 18, 20], 4: [21, 22], 8: [8], 16: [8, 14, 15], 32: [8, 9], 64: [8] };
  const nodesToRead = [...core.store.slots].flatMap((node) =>
    [1, 2, 3, 4, ...mandatory[core.store.nodeClass[node]]].map((attributeId) => ({
      nodeId: core.store.idOf(node),
      attributeId,
    }))
  );
  const { results } = client.request("Read", { nodesToRead });
  assert.deepEqual(nodesToRead.filter((_, index) => results[index].status || !results[index].value), []);
});

Deno.test("Read applies an IndexRange, and tells bad syntax from no data", () => {
  const { client, list, number } = setUp();
  assert.deepEqual(client.read(list, { indexRange: "1" }).value.value, [11]);
  assert.deepEqual(client.read(list, { indexRange: "1:99" }).value.value, [11, 12]);
  assert.deepEqual(client.read(Id.Server_NamespaceArray, { indexRange: "0,0:3" }).value.value, ["http"]);
  for (const indexRange of ["5:5", "7:5", " 1", "a", "1:", "-1", "1,"]) {
    assert.equal(statusOf(client.read(list, { indexRange })), "BadIndexRangeInvalid");
  }
  assert.equal(statusOf(client.read(list, { indexRange: "3" })), "BadIndexRangeNoData");
  assert.equal(statusOf(client.read(number.id, { indexRange: "0" })), "BadIndexRangeNoData");
});

Deno.test("Read takes a data encoding only for the value of a structure, and only the binary one", () => {
  const { client, number } = setUp();
  const status = (id, name, attributeId = 13) =>
    statusOf(client.read(id, { attributeId, dataEncoding: { namespace: 0, name } }));
  assert.equal(status(Id.Server_ServerStatus, "Default Binary"), "Good");
  assert.equal(status(Id.Server_ServerStatus, "Default XML"), "BadDataEncodingUnsupported");
  assert.equal(status(Id.Server_ServerStatus, "Default Binary", 3), "BadDataEncodingInvalid");
  assert.equal(status(number.id, "Default Binary"), "BadDataEncodingInvalid");
});

Deno.test("Read tells an unreadable node from a user who may not, and from a channel that is too weak", () => {
  const { nodes, client } = setUp();
  const status = (name, more) => statusOf(client.read(nodes.addVariable({ name, type: "Byte", ...more }).id));
  assert.equal(status("A", { accessLevel: 2 }), "BadNotReadable");
  assert.equal(status("B", { access: { read: ["chemist"] } }), "BadUserAccessDenied");
  assert.equal(status("C", { access: { encrypted: true } }), "BadSecurityModeInsufficient");
  assert.deepEqual([17, 18].map((attributeId) => client.read("ns=1;s=B", { attributeId }).value.value), [1, 0]);
  assert.equal(client.read("ns=1;s=B").sourceTimestamp, undefined);
});

Deno.test("the operation limit that a client reads is the one enforced", () => {
  const { client, list } = setUp({ limits: { maxNodesPerRequest: 300 } });
  const most = client.read("i=11705").value.value;
  assert.equal(most, 300);
  assert.equal(client.request("Read", readOf(list, most)).results.length, most);
  assert.equal(client.request("Read", readOf(list, most + 1)).status, "BadTooManyOperations");
  assert.equal(client.request("Read", readOf(list, 0)).status, "BadNothingToDo");
});

Deno.test("texts come in the session's best locale", () => {
  const { nodes, connect } = setUp();
  const id = nodes.addObject({
    name: "Pump",
    displayName: [{ locale: "en", text: "Pump" }, { locale: "de-AT", text: "Pumpe" }],
  });
  const shown = (localeIds) => connect({ localeIds }).read(id, { attributeId: 4 }).value.value.text;
  assert.deepEqual([["fr", "de"], ["DE-at"], ["fr"], []].map(shown), ["Pumpe", "Pumpe", "Pump", "Pump"]);
});

Deno.test("Read honours maxAge, and reads that overlap share one call of a slow source", async () => {
  const { nodes, connect, client, advance, flush, number } = setUp();
  const calls = [];
  const { id } = nodes.addVariable({
    name: "Slow",
    type: "Int32",
    read: () => new Promise((resolve) => calls.push(resolve)),
  });
  const other = connect();
  const handles = [client.post("Read", readOf(id, 3)), other.post("Read", { ...readOf(id), maxAge: Infinity })];
  assert.equal(client.read(number.id).value.value, 1.5);
  assert.equal(client.take(handles[0]), undefined);
  calls[0](7);
  await flush();
  assert.deepEqual(
    [...client.take(handles[0]).results, ...other.take(handles[1]).results].map((it) => it.value.value),
    [7, 7, 7, 7],
  );
  advance(500);
  assert.equal(client.read(id, {}, { maxAge: 1000 }).value.value, 7);
  assert.equal(calls.length, 1);
  assert.equal(client.request("Read", { ...readOf(id), maxAge: 400 }), undefined);
  assert.equal(calls.length, 2);
});

Deno.test("a parked Read ends by its timeout hint, by Cancel, or with its session", () => {
  const { nodes, client, advance, core } = setUp();
  const { id } = nodes.addVariable({ name: "Stuck", type: "Int32", read: () => new Promise(() => {}) });
  const [timed, cancelled, abandoned] = [{ timeoutHint: 200 }, {}, {}].map((header) =>
    client.post("Read", readOf(id), header)
  );
  advance(199);
  assert.equal(client.take(timed), undefined);
  advance(1);
  assert.equal(client.take(timed).status, "BadTimeout");
  assert.equal(client.request("Cancel", { requestHandle: cancelled }).cancelCount, 1);
  assert.equal(client.take(cancelled).status, "BadRequestCancelledByClient");
  const [session] = core.sessions.all;
  client.request("CloseSession");
  assert.equal(client.take(abandoned).status, "BadSessionClosed");
  assert.equal(session.parkedBytes, 0);
});

Deno.test("a session can park only so much", () => {
  const { nodes, client, connect } = setUp({ limits: { maxParkedBytes: 16384 } });
  const { id } = nodes.addVariable({ name: "Stuck", type: "Int32", read: () => new Promise(() => {}) });
  const answers = Array.from({ length: 40 }, () => client.request("Read", readOf(id))?.status);
  assert.deepEqual([answers[0], answers.at(-1)], [undefined, "BadServerTooBusy"]);
  assert.equal(connect().request("Read", readOf(id)), undefined);
});

Deno.test("a read callback that throws becomes a status and a log line, until it works again", () => {
  const { nodes, client, logged } = setUp();
  const failures = [new Error("no sensor"), new StatusError(Status.BadSensorFailure)];
  const { id } = nodes.addVariable({
    name: "Faulty",
    type: Range,
    dataType: Id.Structure,
    beforeRead() {
      if (failures.length) throw failures.shift();
    },
  });
  assert.deepEqual([1, 2, 3].map(() => statusOf(client.read(id))), ["BadInternalError", "BadSensorFailure", "Good"]);
  assert.deepEqual(logged.filter((line) => line.startsWith("error")), [
    "error: Reading ns=1;s=Faulty failed: no sensor",
  ]);
});

Deno.test("a response over the client's limit is a fault, and the session goes on", () => {
  const { nodes, connect, list } = setUp();
  const { id } = nodes.addVariable({ name: "Large", type: "ByteString", value: new Uint8Array(100_000).fill(7) });
  const client = connect({ session: { maxResponseMessageSize: 50_000 } });
  assert.equal(client.request("Read", readOf(id)).status, "BadResponseTooLarge");
  assert.equal(statusOf(client.read(list)), "Good");
  assert.deepEqual(connect().read(id).value.value, new Uint8Array(100_000).fill(7));
});

Deno.test("a NodeId, an index range and an encoding's name are each held to the limit on strings", () => {
  const { client, list } = setUp({ limits: { maxStringLength: 8192 } });
  assert.equal(client.read(`ns=1;s=${"a".repeat(8192)}`).status, Status.BadNodeIdUnknown);
  const text = "a".repeat(8193);
  for (
    const item of [{ nodeId: `ns=1;s=${text}` }, { indexRange: text }, { dataEncoding: { namespace: 0, name: text } }]
  ) {
    const nodesToRead = [{ nodeId: list, attributeId: 13, ...item }];
    assert.equal(client.request("Read", { nodesToRead }).status, "BadEncodingLimitsExceeded", Object.keys(item)[0]);
  }
});

Deno.test("a Read that is repeated follows every change of its nodes, and one that differs in a byte is its own", () => {
  const { nodes, client } = setUp();
  const add = (name, value) => nodes.addVariable({ id: `ns=1;s=${name}`, name, type: "Int32", value });
  const variables = [..."abcdefghij"].map(add);
  const read = (names) => {
    const nodesToRead = [...names].map((name) => ({ nodeId: `ns=1;s=${name}`, attributeId: 13 }));
    return client.request("Read", { nodesToRead }).results.map((result) => result.value?.value ?? statusOf(result));
  };
  for (let round = 0; round < 2; round++) assert.deepEqual(read("abcdefghi"), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
  assert.deepEqual(read("abcdefghj"), [0, 1, 2, 3, 4, 5, 6, 7, 9]);
  variables[0].value = 10;
  nodes.setAccess(variables[1].id, { read: [] });
  assert.deepEqual(read("abcdefghj").slice(0, 3), [10, "BadUserAccessDenied", 2]);
  nodes.delete(variables[2].id);
  add("z", 26);
  assert.deepEqual(read("abcdefghj").slice(1, 4), ["BadUserAccessDenied", "BadNodeIdUnknown", 3]);
  add("c", 12);
  assert.deepEqual(read("abcdefghj").slice(2, 4), [12, 3]);
});
