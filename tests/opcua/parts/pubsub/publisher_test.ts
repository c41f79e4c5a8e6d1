import assert from "node:assert/strict";
import { ENCODINGS } from "../../../../opcua/parts/pubsub/messages/encodings.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { openPubSub, ScriptedTransport } from "../../../support/pubsub_rig.ts";

function openPublisher({ group = {}, writer = {}, transport = new ScriptedTransport(), ...options } = {}) {
  const rig = openPubSub(transport, options);
  const [speed, level] = ["Speed", "Level"].map((name) => rig.nodes.addVariable({ name, type: "Double", value: 1 }));
  const fields = [{ name: "Speed", id: speed.id }, { name: "Level", id: level.id, deadband: 5 }];
  const settings = { name: "G", writers: [{ name: "W", fields, ...writer }], ...group };
  const after = async (
    ms: number,
  ) => (await rig.time.pass(ms),
    transport.takeFrames().map(({ kind, sequenceNumber, fields }) =>
      [kind, sequenceNumber, ...fields.map(({ name, value }) => `${name}=${value.value?.value}`)].join(" ")
    ));
  return { ...rig, speed, level, after, groupSettings: settings, group: rig.connection.addWriterGroup(settings) };
}

const summary = ({ topic, payload, retain }) => {
  const state = topic.includes("status") ? ` ${ENCODINGS.json.decode(payload).state}` : payload.length ? "" : " empty";
  return `${topic}${retain ? " retained" : ""}${state}`;
};

Deno.test("a writer sends key frames, changes in between, and keep-alives that name the next number", async () => {
  const { after, speed, level } = openPublisher({ group: { keepAliveMs: 2600 }, writer: { keyFrameCount: 6 } });
  assert.deepEqual(await after(100), ["keyframe 0 Speed=1 Level=1"]);
  speed.value = 2;
  level.value = 3;
  assert.deepEqual(await after(1000), ["deltaframe 1 Speed=2"]);
  assert.deepEqual(await after(2000), []);
  assert.deepEqual(await after(1000), ["keepalive 2"]);
  assert.deepEqual(await after(2000), ["keyframe 2 Speed=2 Level=1"]);
});

Deno.test("a field carries its status and source time, and a deleted variable turns Bad", async () => {
  const { time, transport, speed, level, nodes } = openPublisher({ transport: new ScriptedTransport("uadp", false) });
  await time.pass(100);
  const sourceTime = new Date("2026-03-01T00:00:00Z");
  speed.set(2, { status: Status.UncertainSensorNotAccurate, sourceTime });
  nodes.delete(level.id);
  await time.pass(1000);
  assert.deepEqual(transport.sent.filter(({ retain }) => retain), []);
  const [uncertain, deleted] = transport.takeFrames()[1].fields.map(({ value }) => value);
  assert.deepEqual([uncertain.status, +uncertain.sourceTimestamp], [Status.UncertainSensorNotAccurate, +sourceTime]);
  assert.equal(deleted.status, Status.BadNodeIdUnknown);
});

Deno.test("UADP's sequence number wraps, and a reader follows it", async () => {
  const { time, transport, connection } = openPubSub(new ScriptedTransport("uadp", false));
  const reader = connection.addReader({ publisherId: "p1", writerId: 1 });
  for (const sequenceNumber of [65_535, 65_536, 65_537]) {
    transport.deliver({
      type: "data",
      publisherId: "p1",
      frames: [{ kind: "event", writerId: 1, sequenceNumber, fields: [] }],
    });
  }
  await time.pass();
  assert.deepEqual(reader.counters, { received: 3, stale: 0, lost: 0 });
});

Deno.test("the broker gets a will, retained topics before any data, and a last word", async () => {
  const { time, transport, connection, group, server } = openPublisher();
  assert.equal(connection.state, "PreOperational");
  assert.equal(transport.link.options.clientId, "p1");
  assert.equal(summary(transport.link.options.will), "opcua/json/status/p1 retained 3");
  await time.pass(100);
  assert.equal(connection.state, "Operational");
  assert.deepEqual(transport.sent.splice(0).map(summary), [
    "opcua/json/metadata/p1/G/W retained",
    "opcua/json/connection/p1 retained",
    "opcua/json/status/p1 retained 2",
    "opcua/json/data/p1/G/W",
  ]);
  group.remove();
  await time.pass(10_000);
  server.runShutdown();
  assert.deepEqual(transport.sent.map(summary), [
    "opcua/json/metadata/p1/G/W retained empty",
    "opcua/json/connection/p1 retained",
    "opcua/json/status/p1 retained 0",
  ]);
  assert.deepEqual([connection.state, transport.link.state, time.loop.pendingJobs], ["Disabled", "closed", 0]);
});

Deno.test("while the broker is down the newest messages wait, the rest are counted, and it is called ever less", async () => {
  const { time, transport, connection, after } = openPublisher({ queueSize: 3, writer: { keyFrameCount: 1 } });
  await after(100);
  transport.isUp = false;
  transport.link.become("failed", "connection reset");
  await time.pass(600_000);
  assert.deepEqual([connection.state, connection.failure], ["Error", "connection refused"]);
  assert.equal(connection.counters.dropped, 597);
  assert(transport.links.length >= 15 && transport.links.length <= 19, `${transport.links.length} attempts`);
  assert(time.logged.length <= 13 && !time.logged.join().includes("secret"), time.logged.join("\n"));

  transport.isUp = true;
  while (connection.state !== "Operational") await time.pass(500);
  assert.equal(summary(transport.sent[2]), "opcua/json/status/p1 retained 2");
  const numbers = transport.takeFrames().map(({ sequenceNumber }) => sequenceNumber - connection.counters.dropped);
  assert.deepEqual(numbers.slice(0, 3), [1, 2, 3]);
});

Deno.test("a slow broker is given ten messages at a time, and those unconfirmed go again on the next link", async () => {
  const { time, transport, connection, after } = openPublisher({ queueSize: 50, writer: { keyFrameCount: 1 } });
  await after(100);
  transport.answers = false;
  assert.equal((await after(30_000)).length, 10);
  transport.link.unanswered[0]("not authorized");
  assert.deepEqual(await after(0), ["keyframe 11 Speed=1 Level=1"]);
  assert.match(time.logged.at(-1), /Dropped a message.*not authorized/);
  transport.answers = true;
  transport.link.become("failed", "connection reset");
  const numbers = (await after(1000)).map((line) => Number(line.split(" ")[1]));
  assert.deepEqual(numbers.slice(0, 29), Array.from({ length: 29 }, (_, at) => at + 2));
  assert.equal(connection.counters.dropped, 1);
});

Deno.test("the queue is bounded in bytes too, and a frame that is too large is dropped", async () => {
  const transport = Object.assign(new ScriptedTransport("uadp"), { isUp: false });
  const { time, nodes, connection } = openPubSub(transport, { queueSize: 10_000 });
  const text = nodes.addVariable({ name: "Text", type: "String", value: "x".repeat(200_000) });
  const fields = (count) => Array.from({ length: count }, (_, at) => ({ name: `f${at}`, id: text.id }));
  const group = connection.addWriterGroup({ name: "G", writers: [{ name: "W", fields: fields(1), keyFrameCount: 1 }] });
  await time.pass(30_000);
  assert.equal(connection.counters.dropped, 30 - Math.floor(4 * 2 ** 20 / 200_000));
  group.remove();
  connection.addWriterGroup({ name: "G", writers: [{ name: "W", fields: fields(2) }] });
  await time.pass(60_000);
  assert.match(time.logged.join(), /Dropped a message[^,]*, \d+ so far: The encoded data is too large/);
});

Deno.test("a group that cannot be is refused with the reason, and leaves nothing behind", async () => {
  const { connection, groupSettings, speed, server, part, settings, after } = openPublisher();
  const field = { name: "A", id: speed.id }, items = server.pools()["monitored items"].used;
  const add = (group, ...writers) => () =>
    connection.addWriterGroup({
      name: "H",
      writers: writers.map((w, at) => ({ name: `W${at}`, fields: [field], ...w })),
      ...group,
    });
  assert.throws(() => connection.addWriterGroup(groupSettings), /Two writer groups are named G/);
  assert.throws(add({ name: "a/b" }, {}), /cannot be part of a topic/);
  assert.throws(add({ intervalMs: 0 }, {}), /intervalMs must be a whole number from 5/);
  assert.throws(add({}, {}, { id: 1 }), /Two writers have the id 1/);
  assert.throws(add({}, {}, { fields: [field, field] }), /Two fields are named A/);
  assert.throws(add({}, {}, { fields: [{ name: "A", id: "i=85" }] }), /i=85 is not a variable/);
  assert.throws(add({}, ...new Array(64).fill({})), /from 1 to 64, not 65/);
  assert.equal(server.pools()["monitored items"].used, items);
  assert.deepEqual(await after(100), ["keyframe 0 Speed=1 Level=1"]);
  assert.throws(
    () => part.addConnection({ ...settings, publisherId: undefined }).addWriterGroup(groupSettings),
    /needs a publisherId/,
  );
});

Deno.test("connections come and go while the server runs, up to the capacity", async () => {
  const { part, settings, connection, groupSettings, server } = openPublisher();
  server.runStartup();
  assert.throws(
    () => part.addConnection({ ...settings, profileUri: "urn:none" }),
    /No transport has the profile urn:none/,
  );
  assert.throws(() => part.addConnection({ url: "http://x" }), /must start with opc.udp:\/\/ or mqtt/);
  assert.throws(() => part.addConnection({ url: "mqtt://127.0.0.1", tls: {} }), /mqtts/);
  for (let count = 1; count < 32; count++) part.addConnection(settings);
  assert.throws(() => part.addConnection(settings), /at most 32/);
  await connection.remove();
  assert.equal(server.pools()["monitored items"].used, 0);
  assert.throws(() => connection.addWriterGroup(groupSettings), /has been removed/);
  assert.equal(part.addConnection(settings).state, "PreOperational");
});

Deno.test("the metadata's version is in seconds since 2000, unless the program keeps its own", async () => {
  const versionOf = async (writer) => {
    const { time, transport } = openPublisher({ writer }), now = (time.clock.wallMs() - Date.UTC(2000, 0, 1)) / 1000;
    await time.pass(100);
    const { configurationVersion } = ENCODINGS.json.decode(transport.sent[0].payload).metaData;
    assert.deepEqual(transport.takeFrames()[0].version, configurationVersion);
    return [configurationVersion, Math.floor(now)];
  };
  const [version, now] = await versionOf({});
  assert.deepEqual(version, { majorVersion: now, minorVersion: now });
  assert.deepEqual((await versionOf({ versionOf: () => 77 }))[0], { majorVersion: 77, minorVersion: 77 });
});
