import assert from "node:assert/strict";
import { SLICE_UNITS } from "../../../hal/loop/work_budget.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { names, statusOf, wiredServer } from "../../support/wire.ts";

const fill = (count, value) => new Array(count).fill(value);
const int = (value) => ({ type: "Int32", value });
const reading = (nodeId) => ({ nodeId, attributeId: 13 });
const writing = (nodeId, value) => ({ nodeId, attributeId: 13, value: { value } });

/** `slow` takes a millisecond of the fake clock for each value that is written to it. */
function setUp(options, networkOptions) {
  const rig = wiredServer(options, networkOptions), taken = [];
  const slow = rig.nodes.addVariable({
    name: "Slow",
    type: "Int32",
    write: (value) => void (rig.clock.advance(1), taken.push(value)),
  });
  const nodesToWrite = Array.from({ length: 1000 }, (_, n) => writing(slow.id, int(n)));
  const iterateUntil = (condition) => {
    while (!condition()) rig.loop.iterate();
  };
  return { ...rig, taken, slow, nodesToWrite, iterateUntil, client: rig.connect() };
}

Deno.test("another client is served during a long request, and the same client only after it", () => {
  const { client, connect, slow, taken, nodesToWrite, iterateUntil } = setUp(), other = connect();
  const long = client.post("Write", { nodesToWrite }), after = client.post("Read", { nodesToRead: [reading(slow.id)] });
  iterateUntil(() => taken.length >= 100);
  other.post("Read", { nodesToRead: [reading(slow.id)] });
  iterateUntil(() => other.inbox.length > 0);
  assert(taken.length < 110, `${taken.length}`);
  assert.deepEqual(client.take(long).results, fill(1000, 0));
  assert.deepEqual([client.take(after).results[0].value, taken], [int(999), nodesToWrite.map((_, n) => n)]);
});

Deno.test("a long request that is malformed at its end writes nothing", () => {
  const { client, slow, taken } = setUp();
  const nodesToWrite = [writing(slow.id, int(1)), writing(slow.id, { type: "DataValue", value: fill(100_000, {}) })];
  assert.equal(client.request("Write", { nodesToWrite }, {}, (writer) => writer.at--).status, "BadDecodingError");
  assert.deepEqual(taken, []);
});

Deno.test("a long request is dropped when its client has gone, its time is up or its session ends", () => {
  const endings = [
    [({ client }) => client.transport.close(), undefined],
    [({ clock }) => clock.advance(60_000), "BadTimeout"],
    [({ core }) => core.sessions.closeAll(), "BadSessionClosed"],
  ];
  for (const [end, status] of endings) {
    const rig = setUp(), { client, taken, nodesToWrite } = rig;
    const handle = client.post("Write", { nodesToWrite }, { timeoutHint: 60_000 });
    rig.iterateUntil(() => taken.length >= 100);
    end(rig);
    assert.equal(client.take(handle)?.status, status);
    assert(taken.length < 105, `${taken.length}`);
    assert.equal(statusOf(rig.connect().read(Id.Server_ServiceLevel)), "Good");
  }
});

Deno.test("a subscription that is deleted during a long request gets no more items", () => {
  const { client, core, slow, iterateUntil } = setUp(), { subscriptionId } = client.subscribe();
  const itemsToCreate = fill(5000, { itemToMonitor: reading(slow.id), monitoringMode: 2 });
  const handle = client.post("CreateMonitoredItems", { subscriptionId, itemsToCreate });
  iterateUntil(() => core.items.slots.used > 0);
  core.subscriptions.delete(core.subscriptions.get(subscriptionId));
  const statuses = names(client.take(handle).results.map((result) => result.statusCode));
  assert.deepEqual([[...new Set(statuses)], core.items.slots.used], [["Good", "BadSubscriptionIdInvalid"], 0]);
});

Deno.test("a subscription does not expire while its Publish requests wait behind a long request", () => {
  const { client, nodesToWrite } = setUp();
  client.subscribe({ requestedMaxKeepAliveCount: 1, requestedLifetimeCount: 3 });
  client.post("Write", { nodesToWrite });
  const { status, statusChange } = client.publish();
  assert.deepEqual([status, statusChange], ["Good", undefined]);
});

Deno.test("a user with priority waits for less than a slice, however many others are busy", () => {
  const { connect, core, loop, slow, taken, iterateUntil } = setUp({ priorityRoles: ["plc"] });
  const nodesToBrowse = fill(1000, { nodeId: Id.PropertyType, browseDirection: 2, nodeClassMask: 128 });
  const greedy = Array.from({ length: 30 }, () => connect());
  core.anonymousRoles = ["plc", "operator"];
  const plc = connect();
  for (const client of greedy) for (let left = 5; left > 0; left--) client.post("Browse", { nodesToBrowse });
  for (let feeds = 1; feeds <= 20; feeds++) {
    const before = loop.budget.total;
    plc.post("Write", { nodesToWrite: [writing(slow.id, int(feeds))] });
    loop.iterate();
    assert.equal(taken.length, feeds);
    assert(loop.budget.total - before < 1.5 * SLICE_UNITS);
    iterateUntil(() => plc.inbox.length === feeds);
  }
  assert(greedy.every(({ inbox }) => inbox.length < 5), "the others were not busy throughout");
});

Deno.test("requests that grow when they are decoded take turns at the memory for it", () => {
  const { connect, server, loop } = setUp({ limits: { maxDecodedBytes: 1 << 20 } });
  const clients = Array.from({ length: 6 }, () => connect()),
    inputArguments = [{ type: "DataValue", value: fill(50_000, {}) }];
  for (const client of clients) client.post("Call", { methodsToCall: [{ inputArguments }] });
  let most = 0;
  while (clients.some(({ inbox }) => inbox.length === 0)) {
    loop.iterate();
    most = Math.max(most, server.pools()["decoded bytes"].used);
  }
  const oneRequest = 50_000 * 2 * 64;
  assert(most > oneRequest / 2 && most < 1.5 * oneRequest, `${most}`);
  assert.equal(server.pools()["decoded bytes"].used, 0);
});

/** Parks Reads of a large value, whose callback answers when `answer` is called. */
function parkLargeReads(count, header) {
  const rig = wiredServer({}, { bufferBytes: 16_384 }),
    client = rig.connect(),
    { promise, resolve } = Promise.withResolvers();
  const { id } = rig.nodes.addVariable({ name: "Large", type: "ByteString", read: () => promise });
  const handles = Array.from({ length: count }, (_, n) => {
    const handle = client.post("Read", { nodesToRead: fill(2, reading(id)) }, n > 0 ? header : {});
    return rig.settle(), handle;
  });
  client.socket.stall();
  return { ...rig, client, handles, answer: () => resolve(new Uint8Array(262_000)) };
}

Deno.test("large parked Reads that finish together are all answered through a socket that is full", async () => {
  const { client, handles, answer, flush } = parkLargeReads(6);
  answer();
  await flush();
  client.socket.stall(false);
  assert.deepEqual(handles.map((handle) => client.take(handle)?.results[1].value.value.length), fill(6, 262_000));
});

Deno.test("many parked Reads that time out behind a large answer each get their fault", async () => {
  const { client, handles, answer, flush, advance } = parkLargeReads(1000, { timeoutHint: 1000 });
  answer();
  await flush();
  advance(2000);
  client.socket.stall(false);
  assert.deepEqual(handles.map((handle) => client.take(handle)?.status), ["Good", ...fill(999, "BadTimeout")]);
});

function setUpSilentCallback() {
  const rig = wiredServer(), calls = [], client = rig.connect();
  const { id } = rig.nodes.addVariable({
    name: "Silent",
    type: "Int32",
    read: () => new Promise((resolve) => calls.push(resolve)),
  });
  const ask = (header, asker = client) => {
    const handle = asker.post("Read", { nodesToRead: [reading(id)] }, header);
    return rig.settle(), handle;
  };
  return { ...rig, calls, client, ask, id };
}

Deno.test("a read callback that does not answer is asked again after 5 s, and any answer serves all who wait", async () => {
  const { calls, client, ask, advance, flush, nodes, id } = setUpSilentCallback();
  const handles = [ask()];
  for (const [ms, expected] of [[4999, 1], [1, 2], [5000, 3]]) {
    advance(ms);
    handles.push(ask());
    assert.equal(calls.length, expected);
  }
  calls[1](2);
  await flush();
  assert.deepEqual(handles.map((handle) => client.take(handle).results[0].value), fill(4, int(2)));
  for (const [call, value, stored] of [[0, 1, 2], [2, 3, 3]]) {
    calls[call](value);
    await flush();
    assert.equal(nodes.variable(id, "Int32").value, stored);
  }
});

Deno.test("a read callback that does not answer is asked again once all who waited have gone", () => {
  const { calls, client, ask, advance, connect, core } = setUpSilentCallback(), leaving = connect();
  const timedOut = ask({ timeoutHint: 100 });
  ask({}, leaving);
  advance(100);
  assert.deepEqual([client.take(timedOut).status, calls.length], ["BadTimeout", 1]);
  leaving.transport.close();
  advance(1);
  assert.deepEqual(core.sessions.all.map((session) => session.parkedBytes), [0, 0]);
  ask();
  assert.equal(calls.length, 2);
});
