import assert from "node:assert/strict";
import { describeDataSet } from "../../../../opcua/parts/pubsub/data_set.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { dataMessage, openPubSub, ScriptedTransport } from "../../../support/pubsub_rig.ts";

function openReader(transport = new ScriptedTransport(), variable = {}) {
  const rig = openPubSub(transport);
  const speed = rig.nodes.addVariable({ name: "Speed", type: "Double", writable: true, ...variable });
  const seen = [];
  const onData = (fields) => seen.push(...[...fields].map(([key, { value }]) => `${key}=${value?.value}`));
  const reader = rig.connection.addReader({ publisherId: 7, writerId: 1, targets: { Speed: speed.id }, onData });
  const take = (message, packet = {}) => (transport.deliver(message, packet), rig.time.pass());
  const send = (frame, value, packet = {}) => take(dataMessage(7, frame, { Speed: value }), packet);
  return { ...rig, speed, seen, reader, take, send };
}

Deno.test("a reader takes one writer of one publisher, and writes only its targets", async () => {
  const { take, speed, seen, nodes, transport, reader } = openReader();
  const other = nodes.addVariable({ name: "Other", type: "Double", writable: true });
  assert.deepEqual([...transport.link.filters], ["opcua/+/metadata/7/#", "opcua/+/data/7/#"]);
  await take(dataMessage(8, {}, { Speed: 1 }));
  await take(dataMessage(7, { writerId: 2 }, { Speed: 2 }));
  assert.deepEqual([speed.value, reader.state], [0, "PreOperational"]);
  await take(dataMessage(7, {}, { Speed: 3, Other: 4 }));
  assert.deepEqual([speed.value, other.value, seen, reader.state], [3, 0, ["Speed=3", "Other=4"], "Operational"]);
  reader.remove();
  await take(dataMessage(7, {}, { Speed: 5 }));
  assert.deepEqual([speed.value, reader.state, transport.link.filters.size], [3, "Disabled", 0]);
});

Deno.test("repeated, older, far-off and retained frames are dropped, and gaps are counted", async () => {
  const { send, seen, reader, take } = openReader();
  for (const sequenceNumber of [5, 5, 4, 8, 7, 2 ** 31]) await send({ sequenceNumber }, sequenceNumber);
  await send({ sequenceNumber: 9 }, 0, { retain: true });
  await take(dataMessage(7, { kind: "keepalive", sequenceNumber: 10 }));
  await send({ sequenceNumber: 10 }, 10);
  assert.deepEqual(seen, ["Speed=5", "Speed=8", "Speed=10"]);
  assert.deepEqual(reader.counters, { received: 3, stale: 5, lost: 3 });
});

Deno.test("a publisher that starts anew is followed at once, but not a copy of its first frame", async () => {
  const { send, seen } = openReader();
  const frame = (sequenceNumber, second) => ({
    sequenceNumber,
    timestamp: new Date(Date.UTC(2026, 0, 1, 0, 0, second)),
  });
  for (const [number, second] of [[0, 1], [0, 1], [1, 2], [0, 1], [0, 3], [1, 4]]) {
    await send(frame(number, second), second);
  }
  assert.deepEqual(seen, ["Speed=1", "Speed=2", "Speed=3", "Speed=4"]);
});

Deno.test("silence makes the targets uncertain and any number welcome; keep-alives put it off", async () => {
  const { send, take, time, speed, reader } = openReader();
  await send({ sequenceNumber: 50 }, 1);
  await time.pass(9000);
  await take(dataMessage(7, { kind: "keepalive", sequenceNumber: 51 }));
  await time.pass(9000);
  await send({ sequenceNumber: 3 }, 2);
  assert.deepEqual([reader.state, speed.value], ["Operational", 1]);
  await time.pass(1000);
  assert.deepEqual([reader.state, speed.status], ["Error", Status.UncertainNoCommunicationLastUsableValue]);
  await send({ sequenceNumber: 4 }, 2);
  assert.deepEqual([reader.state, speed.value, speed.status], ["Operational", 2, Status.Good]);
});

Deno.test("UADP's fields get their names from metadata of the same version", async () => {
  const { take, send, seen, speed, time } = openReader(new ScriptedTransport("uadp"));
  const metaData = describeDataSet("Set", [{ name: "Speed", builtInType: 11 }], () => 800);
  await send({}, 1);
  assert.match(
    time.logged[0],
    /Field Speed from writer 1 of 7 is not written: There is no such field; with no metadata/,
  );
  await take({ type: "metadata", publisherId: 7, writerId: 1, metaData });
  await send({ version: metaData.configurationVersion }, 2);
  await send({ version: { majorVersion: 1, minorVersion: 1 } }, 3);
  assert.deepEqual([seen, speed.value], [["0=1", "Speed=2", "0=3"], 2]);
});

Deno.test("a value without a type is read as its target's, and one that does not fit is not written", async () => {
  const { take, speed, time, send } = openReader(undefined, { type: "Byte" });
  const sendBare = (value) =>
    take(`{"DataSetWriterId":1,"Payload":{"Speed":${value}}}`, { topic: "opcua/json/data/7/G" });
  await sendBare("200");
  await send({}, 3);
  assert.match(time.logged[0], /This Double is not a value of Byte/);
  assert.equal(speed.value, 200);
  await sendBare("300");
  assert.equal(speed.status, Status.BadTypeMismatch);
});

Deno.test("a field's status, or a frame's Bad one, reaches a stored variable", async () => {
  const { send, speed } = openReader();
  await send({}, { value: { type: "Double", value: 4 }, status: Status.UncertainSensorNotAccurate });
  assert.deepEqual([speed.value, speed.status], [4, Status.UncertainSensorNotAccurate]);
  await send({ status: Status.BadOutOfService }, 5);
  assert.equal(speed.status, Status.BadOutOfService);
});

Deno.test("a write callback gets only Good values, one at a time, and then the newest", async () => {
  const writes = [], gate = Promise.withResolvers();
  const write = (value, { user }) => (writes.push([value, ...user.roles]), gate.promise);
  const { send, time } = openReader(undefined, { write });
  await send({}, { value: { type: "Double", value: 9 }, status: Status.Uncertain });
  for (const value of [1, 2, 3]) await send({}, value);
  gate.resolve();
  await time.pass(10);
  assert.deepEqual(writes, [[1, "operator"], [3, "operator"]]);
});

Deno.test("a reader has an operator's rights and no more, also when a node's access changes later", async () => {
  const { nodes, connection, send, speed, time } = openReader();
  const cases = [
    [{ writable: false }, /read-only/],
    [{ access: { write: [] } }, /only an operator's rights/],
    [{ access: { write: ["watchdog"] } }, /only an operator's rights/],
    [{ access: { encrypted: true } }, /only an operator's rights/],
  ];
  cases.forEach(([options, reason], at) => {
    const { id } = nodes.addVariable({ name: `V${at}`, type: "Double", writable: true, ...options });
    assert.throws(() => connection.addReader({ publisherId: 7, writerId: 1, targets: { 0: id } }), reason);
  });
  nodes.setAccess(speed.id, { write: [] });
  await send({}, 1);
  assert.equal(speed.value, 0);
  assert.match(time.logged[0], /only an operator's rights/);
});

Deno.test("junk, and a message on another publisher's topic, are counted and logged once", async () => {
  const { take, send, connection, time, speed } = openReader();
  await send({}, 1, { topic: "opcua/json/data/8/G/W" });
  await take("\x1b[2J");
  assert.deepEqual([speed.value, connection.counters.rejected, connection.state], [0, 2, "Operational"]);
  assert.equal(time.logged.length, 1);
  assert.match(time.logged[0], /not that of its topic/);
});

Deno.test("a flood is taken a share at a time, and registrations outlast a link", async () => {
  const { transport, time, seen } = openReader();
  for (let value = 0; value < 250; value++) transport.deliver(dataMessage(7, {}, { Speed: value }));
  time.loop.iterate(0);
  assert.equal(seen.length, 100);
  transport.link.become("failed", "connection reset");
  await time.pass(1000);
  assert.deepEqual([seen.length, transport.links.length, transport.link.filters.size], [250, 2, 2]);
});

function openRawReader(layout) {
  const { connection, transport, time } = openPubSub(new ScriptedTransport("uadp", false)), seen = [];
  const onData = (fields) => seen.push([...fields.values()].map(({ value, status }) => status || value.value));
  connection.addReader({ publisherId: 7, writerId: 0, groupId: 100, layout, onData });
  // The header of Part 14's fixed layout: publisher, group, its version, message number, sequence number.
  const send = (frame, group = "6400") => {
    transport.deliver(Uint8Array.fromHex(`b1 01 0700 0f ${group} 01000000 0100 0000 ${frame}`.replaceAll(" ", "")));
    return time.pass();
  };
  return { send, seen, time, connection };
}

Deno.test("RawData is read by a layout, with its padding, from one group, and takes the frame's status", async () => {
  const { send, seen } = openRawReader(["int16", "String(4)", "UInt16[3]", "String(1)[2]", "Byte[]", "Boolean"]);
  const fields = "feff 02000000 6f6b0000 02000000 010002000000 01000000 0100000061 0000000000 01000000 09 01";
  await send(`1b 0100 0000 ${fields} 0000`);
  await send(`1b 0200 0000 ${fields}`, "6500");
  await send(`1b 0200 9540 ${fields}`);
  assert.deepEqual(seen, [[-2, "ok", [1, 2], ["a"], [9], true], new Array(6).fill(Status.UncertainSubNormal)]);
});

Deno.test("RawData that has no layout, or does not fit it, is rejected with the reason", async () => {
  const cases = [
    [undefined, "01", /writer 0 of 7 sends RawData and its reader has no layout/],
    [["Byte", "Int32"], "01 0200", /does not fit its reader's layout. At byte 1: the data ends too soon/],
    [["String(1)"], "02000000 6f6b", /a string of 2 bytes is over 1/],
    [["Byte[1]"], "02000000 0102", /an array of 2 elements is over 1/],
  ];
  for (const [layout, fields, reason] of cases) {
    const { send, seen, time, connection } = openRawReader(layout);
    await send(`03 ${fields}`);
    assert.deepEqual([seen, connection.counters.rejected], [[], 1]);
    assert.match(time.logged[0], reason);
  }
});

Deno.test("a value whose type cannot be guessed keeps its status", async () => {
  const { take, speed } = openReader(undefined, { type: "LocalizedText" });
  const Speed = { Value: { Text: "slow" }, Status: { Code: Status.UncertainSubNormal } };
  await take(JSON.stringify({ DataSetWriterId: 1, Payload: { Speed } }), { topic: "opcua/json/data/7/G" });
  assert.deepEqual([speed.value, speed.status], [{ text: "slow" }, Status.UncertainSubNormal]);
});
