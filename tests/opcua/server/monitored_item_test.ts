import assert from "node:assert/strict";
import * as fc from "fast-check";
import { pack } from "../../../opcua/codec/structure.ts";
import { Source } from "../../../opcua/nodes/data_source.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { AggregateFilter, DataChangeFilter, EventFilter, Range } from "../../../opcua/codec/generated/structures.ts";
import { names, statusOf, valuesOf, wiredServer } from "../../support/wire.ts";

function setUp(options) {
  const rig = wiredServer(options);
  const level = rig.nodes.addVariable({ name: "Level", type: "Double" });
  const client = rig.connect();
  const { subscriptionId } = client.subscribe({ requestedMaxKeepAliveCount: 1 });
  const monitor = (parameters, id = level.id) => client.monitor(subscriptionId, id, parameters);
  const request = (name, body) => client.request(name, { subscriptionId, ...body });
  const set = (...values) => values.forEach((value) => level.value = value);
  return { ...rig, level, client, monitor, request, set };
}

const filterOf = (trigger, deadbandType = 0, deadbandValue = 0) => ({
  filter: pack(DataChangeFilter, { trigger, deadbandType, deadbandValue }),
});
const marked = (response) =>
  response.changes.map(({ value }) => value.status === 0x480 ? `${value.value.value}!` : `${value.value.value}`).join(
    " ",
  );

Deno.test("sampling intervals and queue sizes are revised, never faster than asked", () => {
  const { monitor, nodes } = setUp();
  const slow = nodes.addVariable({ name: "Slow", type: "Byte", minimumSamplingIntervalMs: 250 }).id;
  assert.deepEqual(
    [-1, NaN, 0, 33.5, 1e12].map((samplingInterval) => monitor({ samplingInterval }).revisedSamplingInterval),
    [100, 100, 0, 33.5, 3_600_000],
  );
  assert.equal(monitor({ samplingInterval: 10 }, slow).revisedSamplingInterval, 250);
  assert.deepEqual([0, 1, 2, 0xffffffff].map((queueSize) => monitor({ queueSize }).revisedQueueSize), [
    1,
    1,
    2,
    10_000,
  ]);
});

Deno.test("an overflow is marked where the loss is, and never in a queue of one", () => {
  for (
    const [parameters, expected] of [[{ queueSize: 3 }, "3! 4 5"], [{ queueSize: 3, discardOldest: false }, "0 1 5!"], [
      { queueSize: 1 },
      "5",
    ], [{ queueSize: 1, discardOldest: false }, "5"]]
  ) {
    const { monitor, client, set } = setUp();
    monitor(parameters);
    set(1, 2, 3, 4, 5);
    assert.equal(marked(client.publish()), expected);
    set(6);
    assert.equal(marked(client.publish()), "6");
  }
});

Deno.test("making a queue shorter discards by its policy", () => {
  for (const [discardOldest, expected] of [[true, "3! 4"], [false, "0 4!"]]) {
    const { monitor, client, set, request } = setUp();
    const { monitoredItemId } = monitor();
    set(1, 2, 3, 4);
    const { results } = request("ModifyMonitoredItems", {
      itemsToModify: [monitoredItemId, 1].map((monitoredItemId) => ({
        monitoredItemId,
        requestedParameters: { clientHandle: 9, queueSize: 2, discardOldest },
      })),
    });
    assert.deepEqual(names(results.map((result) => result.statusCode)), ["Good", "BadMonitoredItemIdInvalid"]);
    const response = client.publish();
    assert.deepEqual([marked(response), response.changes[0].clientHandle], [expected, 9]);
  }
});

Deno.test("samples are never closer than the interval, and no value that lasts an interval is missed", async () => {
  await fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1, maxLength: 30, size: "max" }), (lastings) => {
      const { monitor, client, set, advance } = setUp({ limits: { maxConnections: 1 } });
      monitor({ samplingInterval: 30, queueSize: 100 });
      lastings.forEach((ms, index) => (set(index + 1), advance(ms)));
      const seen = [client.publish(), client.publish()].flatMap(valuesOf);
      assert.deepEqual(seen, seen.toSorted((a, b) => a - b));
      assert(seen.length <= 2 + lastings.reduce((sum, ms) => sum + ms) / 30);
      lastings.forEach((ms, index) => assert(ms <= 30 || seen.includes(index + 1), `${index + 1} is missing`));
      assert.equal(seen.at(-1), lastings.length);
    }),
    { seed: 3, numRuns: 25 },
  );
});

Deno.test("a source that reports every change loses no pulse to a long interval", () => {
  const { monitor, client, set, core, level, loop } = setUp();
  core.store.sources[core.store.get(level.id)] = new Source(loop, { reportsEveryChange: true });
  monitor({ samplingInterval: 1000 });
  set(1, 0, 1);
  assert.deepEqual(valuesOf(client.publish()), [0, 1, 0, 1]);
});

Deno.test("the trigger chooses among status, value and timestamp", () => {
  const counts = [0, 1, 2].map((trigger) => {
    const { monitor, client, level } = setUp();
    monitor(filterOf(trigger));
    level.set(0, { sourceTime: new Date(5) });
    level.set(1);
    level.set(1, { status: Status.Uncertain });
    return client.publish().changes.length - 1;
  });
  assert.deepEqual(counts, [1, 2, 3]);
});

Deno.test("an absolute deadband is measured from the last value reported, element by element", () => {
  const { monitor, client, set, nodes } = setUp();
  monitor(filterOf(1, 1, 5));
  set(3, 5, 5.5, 9, 0, NaN, NaN, 0);
  assert.deepEqual(valuesOf(client.publish()), [0, 5.5, 0, NaN, 0]);
  const list = nodes.addVariable({ name: "List", type: "Int64[]", value: [0n, 0n] });
  monitor(filterOf(1, 1, 5), list.id);
  for (const value of [[5n, -5n], [0n, -6n], [0n]]) list.value = value;
  assert.deepEqual(valuesOf(client.publish()), [[0n, 0n], [0n, -6n], [0n]]);
});

Deno.test("a percent deadband is a share of the EURange", () => {
  const { monitor, client, set, nodes, level } = setUp();
  assert.equal(monitor(filterOf(1, 2, 10)).status, "BadDeadbandFilterInvalid");
  nodes.addProperty({
    parent: level.id,
    name: { namespace: 0, name: "EURange" },
    type: Range,
    dataType: Id.Structure,
    value: { low: -100, high: 100 },
  });
  assert.equal(monitor(filterOf(1, 2, 101)).status, "BadDeadbandFilterInvalid");
  monitor(filterOf(1, 2, 10));
  set(20, 21, 41, 42);
  assert.deepEqual(valuesOf(client.publish()), [0, 21, 42]);
});

Deno.test("an item that cannot be made says why", () => {
  const { monitor } = setUp();
  const cases = [
    [monitor({}, "i=999999"), "BadNodeIdUnknown"],
    [monitor({}, Id.Server), "BadAttributeIdInvalid"],
    [monitor({ monitoringMode: 3 }), "BadMonitoringModeInvalid"],
    [monitor({ item: { indexRange: "2:1" } }), "BadIndexRangeInvalid"],
    [monitor({ item: { dataEncoding: { namespace: 0, name: "Default Binary" } } }), "BadDataEncodingInvalid"],
    [monitor(filterOf(1, 1, 1), Id.Server_NamespaceArray), "BadFilterNotAllowed"],
    [monitor({ ...filterOf(1, 1, 1), item: { attributeId: 4 } }), "BadFilterNotAllowed"],
    [monitor({ filter: pack(EventFilter, {}) }), "BadFilterNotAllowed"],
    [monitor(filterOf(1, 1, -1)), "BadDeadbandFilterInvalid"],
    [monitor(filterOf(1, 3, 1)), "BadDeadbandFilterInvalid"],
    [monitor(filterOf(3)), "BadMonitoredItemFilterInvalid"],
    [monitor({ filter: pack(AggregateFilter, {}) }), "BadMonitoredItemFilterUnsupported"],
  ];
  assert.deepEqual(cases.map(([{ status }]) => status), cases.map(([, expected]) => expected));
});

Deno.test("an item on an unreadable node or an empty range is made, and reports the bad status", () => {
  const { monitor, client, nodes } = setUp();
  const hidden = nodes.addVariable({ name: "Hidden", type: "Byte", accessLevel: 0 }),
    list = nodes.addVariable({ name: "List", type: "Byte[]" });
  assert.deepEqual([monitor({}, hidden.id).status, monitor({ item: { indexRange: "1" } }, list.id).status], [
    "Good",
    "Good",
  ]);
  assert.deepEqual(client.publish().changes.map(({ value }) => statusOf(value)), [
    "BadNotReadable",
    "BadIndexRangeNoData",
  ]);
  for (const value of [[1, 2], [9, 2], [9, 3]]) list.value = value;
  assert.deepEqual(valuesOf(client.publish()), [[2], [3]]);
});

Deno.test("a range that starts beyond a fixed length is refused at once", () => {
  const { monitor, nodes } = setUp();
  const { id } = nodes.addVariable({ name: "Three", type: "Byte[]", dimensions: [3], value: [1] });
  assert.deepEqual(["2", "2:9", "3", "3:4"].map((indexRange) => monitor({ item: { indexRange } }, id).status), [
    "Good",
    "Good",
    "BadIndexRangeNoData",
    "BadIndexRangeNoData",
  ]);
});

Deno.test("any attribute can be monitored, and a deleted node is reported", () => {
  const { monitor, client, nodes, level, set, server } = setUp();
  monitor({ item: { attributeId: 4 } });
  set(1);
  nodes.write(level.id, { type: "LocalizedText", value: { text: "Height" } }, "DisplayName");
  assert.deepEqual(valuesOf(client.publish()), [{ text: "Level" }, { text: "Height" }]);
  nodes.delete(level.id);
  nodes.addVariable({ name: "Successor", type: "Byte" }).value = 1;
  assert.deepEqual(client.publish().changes.map(({ value }) => statusOf(value)), ["BadNodeIdUnknown"]);
  client.request("CloseSession", { deleteSubscriptions: true });
  assert.equal(server.pools()["queued bytes"].used, 0);
});

Deno.test("a disabled item forgets, a sampling item keeps, and a reporting item tells", () => {
  const { monitor, client, set, request } = setUp();
  const monitoredItemIds = [monitor({ monitoringMode: 0 }).monitoredItemId];
  const setMode = (monitoringMode) => request("SetMonitoringMode", { monitoringMode, monitoredItemIds });
  set(1);
  setMode(1);
  set(2);
  assert.deepEqual(valuesOf(client.publish()), []);
  setMode(2);
  assert.deepEqual(valuesOf(client.publish()), [1, 2]);
  set(3, 4);
  [0, 2].forEach(setMode);
  assert.deepEqual(valuesOf(client.publish()), [4]);
  assert.equal(setMode(3).status, "BadMonitoringModeInvalid");
  assert.deepEqual(
    names(request("DeleteMonitoredItems", { monitoredItemIds: [...monitoredItemIds, ...monitoredItemIds] }).results),
    ["Good", "BadMonitoredItemIdInvalid"],
  );
  monitor();
  assert.deepEqual(
    names(setMode(2).results),
    ["BadMonitoredItemIdInvalid"],
    "an old id does not name the row's next item",
  );
});

Deno.test("a triggering item has the sampling items linked to it report", () => {
  const { monitor, client, set, request, nodes, server } = setUp();
  const detail = nodes.addVariable({ name: "Detail", type: "Int32", value: 10 });
  const triggeringItemId = monitor().monitoredItemId,
    linked = monitor({ monitoringMode: 1, queueSize: 1 }, detail.id).monitoredItemId;
  client.publish();
  assert.equal(request("SetTriggering", { triggeringItemId }).status, "BadNothingToDo");
  assert.equal(
    request("SetTriggering", { triggeringItemId: 1, linksToAdd: [linked] }).status,
    "BadMonitoredItemIdInvalid",
  );
  const { addResults, removeResults } = request("SetTriggering", {
    triggeringItemId,
    linksToAdd: [linked, 1],
    linksToRemove: [linked],
  });
  assert.deepEqual(names([...addResults, ...removeResults]), [
    "Good",
    "BadMonitoredItemIdInvalid",
    "BadMonitoredItemIdInvalid",
  ]);
  detail.value = 11;
  assert.deepEqual(valuesOf(client.publish()), []);
  set(1);
  assert.deepEqual(valuesOf(client.publish()), [1, 11]);
  request("DeleteMonitoredItems", { monitoredItemIds: [linked] });
  assert.equal(server.pools()["trigger links"].used, 0);
});

Deno.test("a callback is polled at the shortest interval while items watch it, and not otherwise", () => {
  const { monitor, nodes, advance, request } = setUp();
  let calls = 0;
  const { id } = nodes.addVariable({ name: "Polled", type: "Int32", read: () => ++calls });
  const callsIn = (ms) => (calls = 0, advance(ms), calls);
  const remove = ({ monitoredItemId }) => request("DeleteMonitoredItems", { monitoredItemIds: [monitoredItemId] });
  const [slow, fast] = [200, 50].map((samplingInterval) => monitor({ samplingInterval }, id));
  assert.equal(callsIn(1000), 20);
  remove(fast);
  assert.equal(callsIn(1000), 5);
  remove(slow);
  assert.equal(callsIn(1000), 0);
});

Deno.test("an item on a value that has not been read yet says so, and then reports it", async () => {
  const { monitor, nodes, client, flush, advance } = setUp();
  const { promise, resolve } = Promise.withResolvers();
  monitor({ samplingInterval: 5000 }, nodes.addVariable({ name: "Late", type: "Int32", read: () => promise }).id);
  advance(500);
  assert.deepEqual(client.publish().changes.map(({ value }) => statusOf(value)), ["BadWaitingForInitialData"]);
  resolve(3);
  await flush();
  advance(5000);
  assert.deepEqual(valuesOf(client.publish()), [3]);
});

Deno.test("a full pool marks its losses, and every item still gets its newest value", () => {
  const { monitor, client, set, nodes } = setUp({ limits: { maxQueuedBytes: 16384 } });
  const other = nodes.addVariable({ name: "Other", type: "Int32" });
  monitor({ queueSize: 10_000 });
  for (let n = 1; n <= 1000; n++) set(n);
  monitor({}, other.id);
  other.value = -1;
  assert.match(marked(client.publish()), /^\d+! (\d+ )+1000 -1!$/);
});

Deno.test("a value too large for any message is reported as a status", () => {
  const { nodes, connect } = setUp();
  const client = connect({ session: { maxResponseMessageSize: 10_000 } });
  client.monitor(
    client.subscribe().subscriptionId,
    nodes.addVariable({ name: "Large", type: "ByteString", value: new Uint8Array(20_000) }).id,
  );
  assert.deepEqual(client.publish().changes.map(({ value }) => statusOf(value)), ["BadEncodingLimitsExceeded"]);
});

Deno.test("a local monitor gets every change in order, until it is stopped", () => {
  const { server, level, set, settle, logged } = setUp();
  const seen = [];
  const monitor = server.monitor(level.id, ({ value }) => {
    seen.push(value.value);
    if (value.value === 1) throw new Error("oops");
  }, { deadband: 0.5 });
  set(1, 1.2, 2);
  settle();
  set(3);
  monitor.stop();
  monitor.stop();
  settle();
  assert.deepEqual(seen, [0, 1, 2]);
  assert.match(logged.join(), /oops/);
  assert.equal(server.pools()["monitored items"].used, 0);
});
