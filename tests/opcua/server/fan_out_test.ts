// What one greedy client's items cost the others: in work for each iteration, and in memory.
import assert from "node:assert/strict";
import { SLICE_UNITS } from "../../../hal/loop/work_budget.ts";
import * as types from "../../../opcua/codec/generated/structures.ts";
import { pack } from "../../../opcua/codec/structure.ts";
import { Source } from "../../../opcua/nodes/data_source.ts";
import { dataAccessPack } from "../../../opcua/nodes/packs/generated/data_access.ts";
import { loadPack } from "../../../opcua/nodes/packs/load.ts";
import { alarms } from "../../../opcua/parts/alarms/alarms.ts";
import { events } from "../../../opcua/parts/events/events.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { assertAllocatesNothingForEach } from "../../support/allocation.ts";
import { clause, rowsOf, watchEvents } from "../../support/event_filters.ts";
import { names, valuesOf, wiredServer } from "../../support/wire.ts";

const KEYS = "ns=1;s=Keys", upTo = (count: number) => Array.from({ length: count }, (_, n) => n);
const literal = (value) => pack(types.LiteralOperand, { value });
const text = (value: string) => literal({ type: "String", value });
const uint32 = (value: number) => ({ type: "UInt32", value });

/** The chunks and the slices of a large message allocate a little. A boxed number would be four times this. */
const CHUNK_BYTES_FOR_EACH = 4;

/** A server with a variable that reports every change, a greedy and a modest client, and a meter of its iterations. */
function setUp(limits = {}) {
  const rig = wiredServer({ limits }), { loop, core } = rig, { budget } = loop;
  const keys = rig.nodes.addVariable({ name: "Keys", type: "UInt32", value: 0 });
  core.store.sources[core.store.get(KEYS)] = new Source(loop, { reportsEveryChange: true });
  const [greedy, modest] = [rig.connect(), rig.connect()].map((client) =>
    Object.assign(client, { subscriptionId: client.subscribe({ requestedMaxKeepAliveCount: 1 }).subscriptionId })
  );
  let longest = 0;
  const metered = <T>(work: () => T) => {
    const before = budget.total, result = work();
    longest = Math.max(longest, budget.total - before);
    return result;
  };
  const iterate = loop.iterate.bind(loop);
  loop.iterate = (waitMs) => metered(() => iterate(waitMs));
  const createMany = (count: number, itemToMonitor, parameters = {}) =>
    greedy.request("CreateMonitoredItems", {
      subscriptionId: greedy.subscriptionId,
      itemsToCreate: upTo(count).map((clientHandle) => ({
        itemToMonitor,
        monitoringMode: 2,
        requestedParameters: { clientHandle, queueSize: 10_000, discardOldest: true, ...parameters },
      })),
    }).results;
  const eventItems = (count: number, selectClauses, elements = []) =>
    createMany(count, { nodeId: Id.Server, attributeId: 12 }, {
      filter: pack(types.EventFilter, { selectClauses, whereClause: { elements } }),
    });
  const assertSliced = () => assert.ok(longest < 2.5 * SLICE_UNITS, `an iteration took ${longest} units`);
  return { ...rig, keys, greedy, modest, metered, createMany, eventItems, assertSliced, hub: rig.server.use(events()) };
}

/** All that a client's subscription has to report. */
function drain(client, of) {
  const all = [];
  for (let response; all.push(...of(response = client.publish())), response.moreNotifications;);
  return all;
}

Deno.test("a burst of changes reaches 4,000 items in slices and in order, and a modest client first", () => {
  const { keys, greedy, modest, metered, createMany, assertSliced, loop, core, settle } = setUp();
  createMany(4000, { nodeId: KEYS, attributeId: 13 });
  modest.monitor(modest.subscriptionId, KEYS, { queueSize: 100 });
  const item = core.items.owned.first[core.subscriptions.get(modest.subscriptionId).slot];
  metered(() => upTo(20).forEach((n) => keys.value = n + 1));
  loop.iterate();
  assert.deepEqual([core.items.queues.entries.length[item], core.items.backlogs.used > 0], [21, true]);
  settle();
  const heard = Map.groupBy(drain(greedy, ({ changes }) => changes), ({ clientHandle }) => clientHandle);
  assert.equal(new Set(heard.values().map((changes) => `${valuesOf({ changes })}`)).size, 1);
  assert.deepEqual([heard.size, valuesOf({ changes: heard.get(3999) })], [4000, upTo(21)]);
  assert.equal(core.items.backlogs.used, 0);
  assertSliced();
});

Deno.test("items that get their changes late still sample at their interval, by range, and hear of a deletion", () => {
  const { nodes, greedy, createMany, advance, clock, core } = setUp();
  const list = nodes.addVariable({ name: "List", type: "Byte[]", value: [0, 0] });
  createMany(100, { nodeId: list.id, attributeId: 13, indexRange: "1" }, { samplingInterval: 10 });
  for (const n of [1, 2, 3, 4]) {
    clock.advance(6);
    list.value = [0, n];
  }
  nodes.delete(list.id);
  assert.ok(core.items.backlogs.used > 0);
  advance(1);
  const changes = drain(greedy, ({ changes }) => changes).filter(({ clientHandle }) => clientHandle === 99);
  const shown = changes.map(({ value }) => value.value?.value[0] ?? names([value.status])[0]);
  assert.deepEqual(shown, [0, 1, 3, "BadNodeIdUnknown"]);
});

Deno.test("a client that never publishes loses its own samples and events, and a modest one loses none", () => {
  const { keys, hub, greedy, modest, createMany, settle, core } = setUp({ maxQueuedBytes: 512 * 1024 });
  createMany(500, { nodeId: KEYS, attributeId: 13 });
  for (const n of upTo(40)) keys.value = n + 1, settle();
  modest.monitor(modest.subscriptionId, KEYS, { queueSize: 100 });
  watchEvents(modest, modest.subscriptionId, ["Severity"]);
  for (const n of upTo(20)) keys.value = 100 + n, hub.raise({ message: "Key", severity: n + 1 }), settle();
  const response = modest.publish();
  assert.deepEqual(valuesOf(response), [40, ...upTo(20).map((n) => 100 + n)]);
  assert.deepEqual(rowsOf(response).flat(), upTo(20).map((n) => n + 1));
  const own = drain(greedy, ({ changes }) => changes).filter(({ clientHandle }) => clientHandle === 0);
  assert.deepEqual([own[0].value.status, own.at(-1).value.value.value], [0x480, 119]);
  greedy.request("DeleteSubscriptions", { subscriptionIds: [greedy.subscriptionId] });
  assert.equal(core.items.queues.held.reduce((a, b) => a + b), core.items.queues.blobs.used);
});

Deno.test("large values in queues of one cannot fill the pool against a modest client", () => {
  const { nodes, keys, modest, createMany, advance } = setUp({ maxQueuedBytes: 256 * 1024 });
  const big = nodes.addVariable({ name: "Big", type: "ByteString", value: new Uint8Array(500) });
  createMany(1000, { nodeId: big.id, attributeId: 13 }, { queueSize: 1 });
  advance(100);
  modest.monitor(modest.subscriptionId, KEYS, { queueSize: 100 });
  for (const n of upTo(50)) keys.value = n + 1, advance(20);
  assert.deepEqual(valuesOf(modest.publish()), upTo(51));
});

Deno.test("when changes come faster than a greedy client's items take them, the loss is its own, and is marked", () => {
  const { keys, greedy, modest, createMany, core } = setUp({ maxQueuedBytes: 256 * 1024, maxMessageSize: 65_536 });
  createMany(1000, { nodeId: KEYS, attributeId: 13 }, { queueSize: 2 });
  modest.monitor(modest.subscriptionId, KEYS, { queueSize: 1000 });
  for (const n of upTo(530)) keys.value = n + 1;
  assert.ok(core.items.backlogs.used <= core.items.backlogs.capacity);
  assert.deepEqual(valuesOf(modest.publish()), upTo(531));
  const own = drain(greedy, ({ changes }) => changes).filter(({ clientHandle }) => clientHandle === 999);
  assert.deepEqual([own[0].value.status, own.at(-1).value.value.value], [0x480, 530]);
});

Deno.test("unacknowledged messages make way by client, however many subscriptions hold them", () => {
  const { nodes, greedy, modest, advance } = setUp({ maxRetransmissionBytes: 16 * 1024 });
  const [small, large] = [600, 2000].map((size) =>
    nodes.addVariable({ name: `Bytes${size}`, type: "ByteString", value: new Uint8Array(size) })
  );
  modest.monitor(modest.subscriptionId, large.id);
  const retransmitSequenceNumber = modest.publish().notificationMessage.sequenceNumber;
  for (const _ of upTo(40)) greedy.monitor(greedy.subscribe().subscriptionId, small.id);
  advance(100);
  for (const _ of upTo(41)) greedy.publish(0);
  assert.equal(
    modest.request("Republish", { subscriptionId: modest.subscriptionId, retransmitSequenceNumber }).status,
    "Good",
  );
});

Deno.test("refreshes of many items are done in slices, and no other event comes in the middle of one", () => {
  const { server, hub, greedy, eventItems, assertSliced } = setUp();
  server.use(alarms()).add({ name: "Door", source: Id.Server, severity: 700, message: "Open" }).set(true);
  eventItems(300, [clause("EventType")]);
  const refresh = { objectId: Id.ConditionType, methodId: Id.ConditionType_ConditionRefresh };
  greedy.post("Call", {
    methodsToCall: Array(10).fill({ ...refresh, inputArguments: [uint32(greedy.subscriptionId)] }),
  });
  server.loop.iterate();
  hub.raise({ message: "Later" });
  const heard = drain(greedy, ({ events }) => events).filter(({ clientHandle }) => clientHandle === 299);
  const whole = [Id.RefreshStartEventType, Id.OffNormalAlarmType, Id.RefreshEndEventType];
  const kinds = rowsOf({ events: heard }).flat(), later = kinds.indexOf(Id.BaseEventType);
  assert.deepEqual([later > 0 && later % 3 === 0, kinds.toSpliced(later, 1)], [true, upTo(10).flatMap(() => whole)]);
  assertSliced();
});

Deno.test("slow where clauses and long selections take turns with a modest client's events", () => {
  const { hub, greedy, modest, metered, eventItems, assertSliced, loop, core } = setUp();
  const like = {
    filterOperator: types.FilterOperator.Like,
    filterOperands: [text("a".repeat(8000)), text(`%${"a".repeat(254)}b`)],
  };
  eventItems(2, [clause("Severity")], [like]);
  for (const _ of upTo(3)) eventItems(20, Array(512).fill(clause("Message")));
  watchEvents(modest, modest.subscriptionId, ["Severity"]);
  metered(() => hub.raise({ message: "Key" }));
  loop.iterate();
  const { ready } = core.items, waiting = [modest, greedy].map((it) => core.subscriptions.get(it.subscriptionId).slot);
  assert.deepEqual(waiting.map((slot) => ready.length[2 * slot + 1]), [1, 0]);
  assert.equal(drain(greedy, rowsOf).length, 60);
  assertSliced();
});

Deno.test("a client whose events were dropped unseen is told to refresh", () => {
  const { server, hub, greedy, modest, eventItems, advance } = setUp({
    maxQueuedBytes: 512 * 1024,
    maxMessageSize: 65_536,
  });
  server.use(alarms());
  eventItems(1, [clause("EventType")], [{
    filterOperator: types.FilterOperator.Like,
    filterOperands: [pack(types.SimpleAttributeOperand, clause("Message")), text("%z")],
  }]);
  watchEvents(modest, modest.subscriptionId, ["Severity"], { queueSize: 5000 });
  for (const _ of upTo(2000)) hub.raise({ message: "Key" });
  advance(100);
  assert.equal(drain(modest, rowsOf).length, 2000);
  assert.deepEqual(drain(greedy, rowsOf).flat(), [Id.EventQueueOverflowEventType, Id.RefreshRequiredEventType]);
});

Deno.test("large filters count against a capacity, equal ones once, and small ones never", () => {
  const { server, hub, greedy, modest, eventItems } = setUp({ maxFilterBytes: 300_000 });
  const values = (length: number) => literal({ type: "DataValue", value: Array(length).fill({}) });
  const equals = (
    a: number,
    b: number,
  ) => [{ filterOperator: types.FilterOperator.Equals, filterOperands: [values(a), values(b)] }];
  const make = (count: number, a: number, b = a) =>
    names(eventItems(count, [clause("Severity")], equals(a, b)).map((it) => it.statusCode));
  assert.deepEqual([make(3, 20_000), make(1, 20_000, 20_001), make(1, 20_002)], [Array(3).fill("Good"), ["Good"], [
    "BadOutOfMemory",
  ]]);
  assert.equal(watchEvents(modest, modest.subscriptionId, Array(100).fill("Severity")).status, "Good");
  hub.raise({ message: "Key" });
  assert.equal(drain(greedy, rowsOf).length, 3);
  greedy.request("DeleteSubscriptions", { subscriptionIds: [greedy.subscriptionId] });
  assert.equal(server.pools()["event filter bytes"].used, 0);
});

Deno.test("ResendData, transfers and late samples of many items are done in slices", () => {
  const { nodes, greedy, createMany, assertSliced, advance } = setUp();
  const list = nodes.addVariable({ name: "List", type: "Byte[]", value: upTo(200) });
  createMany(2000, { nodeId: list.id, attributeId: 13, indexRange: "1" }, { samplingInterval: 150, queueSize: 1 });
  list.value = upTo(200).reverse();
  advance(200);
  assert.deepEqual(new Set(drain(greedy, valuesOf).map(([value]) => value)), new Set([198]));
  const resend = {
    objectId: Id.Server,
    methodId: Id.Server_ResendData,
    inputArguments: [uint32(greedy.subscriptionId)],
  };
  greedy.request("Call", { methodsToCall: Array(100).fill(resend) });
  assert.equal(drain(greedy, valuesOf).length, 2000);
  greedy.request("TransferSubscriptions", {
    subscriptionIds: Array(100).fill(greedy.subscriptionId),
    sendInitialValues: true,
  });
  assert.equal(drain(greedy, valuesOf).length, 2000);
  assertSliced();
});

Deno.test("a new range sets SemanticsChanged on one notification of each item, and moves a percent deadband", () => {
  const { modest, nodes, advance, core } = setUp();
  loadPack(core.store, dataAccessPack);
  const level = nodes.addVariable({ name: "Level", type: "Double", value: 0 });
  const name = { namespace: 0, name: "EURange" }, value = { low: 0, high: 100 };
  const range = nodes.addProperty({ id: "ns=1;s=Range", name, parent: level.id, type: types.Range, value });
  const filter = pack(types.DataChangeFilter, { trigger: 1, deadbandType: 2, deadbandValue: 10 });
  modest.monitor(modest.subscriptionId, level.id, { filter });
  modest.monitor(modest.subscriptionId, level.id, { queueSize: 1, clientHandle: 1 });
  const heard = () =>
    modest.publish().changes.map(({ clientHandle, value }) => [clientHandle, value.value.value, value.status ?? 0]);
  heard();
  range.value = value;
  assert.deepEqual(heard(), []);
  range.value = { low: 0, high: 10 };
  advance(1);
  level.value = 2;
  assert.deepEqual(heard(), [[0, 0, 0x4000], [0, 2, 0], [1, 2, 0x4000]]);
  assert.equal(modest.read(level.id).status ?? 0, 0);
  level.value = 4;
  assert.deepEqual(heard(), [[0, 4, 0], [1, 4, 0]]);
});

for (
  const [kind, type, parameters] of [
    ["numbers", "Double", {}],
    ["numbers that are sampled late", "Double", { samplingInterval: 100 }],
    ["numbers with a deadband", "Double", {
      filter: pack(types.DataChangeFilter, { trigger: 1, deadbandType: 1, deadbandValue: 0.5 }),
    }],
    ["texts", "String", {}],
  ] as const
) {
  Deno.test(`sampling and Publish allocate nothing for each value: ${kind}`, async () => {
    const { nodes, core: { store, subscriptions }, modest, advance, loop } = setUp(), { subscriptionId } = modest;
    const ids = upTo(4000).map((n) => nodes.addVariable({ id: `ns=1;i=${n + 1}`, name: "V", type }).id);
    const itemsToCreate = ids.map((nodeId) => ({
      itemToMonitor: { nodeId, attributeId: 13 },
      monitoringMode: 2,
      requestedParameters: parameters,
    }));
    modest.request("CreateMonitoredItems", { subscriptionId, timestampsToReturn: 2, itemsToCreate });
    const rows = ids.map((id) => store.get(id)), { counters } = subscriptions.get(subscriptionId);
    const values = [10, 20].map((n) => ({ type, value: type === "String" ? `${n}`.repeat(5) : n + 0.5 }));
    let rounds = 0;
    const change = loop.job(() => {
      const value = values[rounds++ % 2];
      for (let at = 0; at < rows.length; at++) store.setValue(rows[at], value);
    });
    modest.publish();
    // Times and values with a fraction are what the engine would allocate for.
    advance(0.25);
    modest.onMessage = () => {};
    await assertAllocatesNothingForEach(rows.length, () => advance(100), () => {
      modest.post("Publish");
      change.start(1.25);
    }, CHUNK_BYTES_FOR_EACH);
    assert.ok(counters.dataChanges >= rounds * rows.length);
  });
}
