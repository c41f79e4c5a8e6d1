// Greedy and absent clients on a sound network, and two that must not suffer from them.
import assert from "node:assert/strict";
import { statusName } from "../../opcua/types/status.ts";
import * as Id from "../../opcua/types/generated/ids.ts";
import { SimulatedClient } from "./world.ts";

const KEY = "ns=2;s=Mkeys[3]", OVERFLOW = 0x480;
const EDGES_PER_BURST = 20;
const fill = (count, value) => new Array(count).fill(value);
const valueOf = (nodeId, more) => ({ nodeId, attributeId: 13, ...more });
const watching = (nodeId, queueSize) => ({
  itemToMonitor: valueOf(nodeId),
  monitoringMode: 2,
  requestedParameters: { samplingInterval: 0, queueSize, discardOldest: true },
});

function* subscribe(client, itemsToCreate) {
  const asked = { requestedPublishingInterval: 100, requestedMaxKeepAliveCount: 5, requestedLifetimeCount: 600 };
  const { subscriptionId } = (yield* client.ask("CreateSubscription", { ...asked, publishingEnabled: true })) ?? {};
  const made = subscriptionId && (yield* client.ask("CreateMonitoredItems", { subscriptionId, itemsToCreate }));
  return made?.results?.[0].statusCode === 0 ? subscriptionId : undefined;
}

/** Feeds a watchdog of 500 ms every 50 ms, and never sees a reset. */
export function* faithfulPlc(world) {
  const plc = new SimulatedClient(world, "watchdog"), { resets } = world.simulator;
  world.invariants.push(() => assert.equal(world.simulator.resets, resets, "the watchdog has reset the PC"));
  function* write(name, type, value) {
    assert(yield* plc.ensure(), `the PLC is locked out: ${world.logged.at(-1)}`);
    const response = yield* plc.ask("Write", {
      nodesToWrite: [valueOf(`ns=2;s=${name}`, { value: { value: { type, value } } })],
    });
    assert.equal(statusName(response.results[0]), "Good");
  }
  for (; !world.isOver; yield 1000) {
    if (!world.isBusy) continue;
    yield* write("WatchdogTime", "UInt32", 500);
    for (; world.isBusy; yield 50) {
      yield* write("Watchdog", "Byte", 1);
      world.count("feeds in time");
    }
    yield* write("WatchdogTime", "UInt32", 0);
  }
}

/** A second PLC, which restarts again and again. It always gets in at the first attempt, and can subscribe. */
export function* restartingPlc(world) {
  const plc = new SimulatedClient(world, "watchdog");
  for (; !world.isOver; yield 1000 + world.below(4000)) {
    plc.crash();
    if (!world.isBusy) continue;
    assert(yield* plc.ensure(), `a PLC is locked out: ${world.logged.at(-1)}`);
    assert(yield* subscribe(plc, [watching(KEY, 1)]), "a PLC cannot subscribe");
    world.count("restarts of a PLC");
  }
}

/** An observer with room in its queue sees every edge of a key, which is pressed in bursts. */
export function* keyWatcher(world) {
  const watcher = new SimulatedClient(world, "observer");
  let subscriptionId, edges = 0, isDown = false;
  function* takeEdges() {
    const response = yield* watcher.ask("Publish");
    // It may have to make way for the PLC, but then it is told.
    if (response?.status !== "Good" || response.statusChange) return void (subscriptionId = undefined);
    assert(response.changes.every(({ value }) => (value.status & OVERFLOW) === 0), "its queue has overflowed");
    edges += response.changes.length;
    return response.changes.length;
  }
  for (; !world.isOver; yield world.isBusy ? 100 : 5000) {
    if (!world.isBusy || !(yield* watcher.ensure())) continue;
    subscriptionId ??= yield* subscribe(watcher, [watching(KEY, 2 * EDGES_PER_BURST)]);
    while (subscriptionId && (yield* takeEdges()) > 0);
    edges = 0;
    for (let left = EDGES_PER_BURST; left > 0; left--, yield 100) {
      world.simulator.setKey(3, isDown = !isDown).catch(() => {});
    }
    while (subscriptionId && (yield* takeEdges()) > 0);
    if (!subscriptionId) continue;
    assert.equal(edges, EDGES_PER_BURST, "edges were lost");
    world.count("edges seen", edges);
  }
}

const there = { isInverse: true, targetName: { namespace: 0, name: "EngineeringUnits" } };
const back = { targetName: { namespace: 0, name: "PropertyType" } };
/** Each would hold the loop for longer than the watchdog waits, if it ran in one go. */
const LONG_REQUESTS = [
  ["TranslateBrowsePathsToNodeIds", {
    browsePaths: fill(300, {
      startingNode: Id.PropertyType,
      relativePath: { elements: fill(16, [there, back]).flat() },
    }),
  }],
  ["Call", { methodsToCall: [{ inputArguments: fill(3, { type: "Boolean", value: fill(100_000, true) }) }] }],
];

/** An observer that asks for much, fills queues that it never reads, and sometimes leaves in mid-request. */
export function* greedy(world) {
  const client = new SimulatedClient(world, "observer");
  for (; !world.isOver; yield world.isBusy ? world.below(3000) : 5000) {
    if (!world.isBusy || !(yield* client.ensure())) continue;
    if (yield* subscribe(client, fill(100, watching(KEY, 10_000)))) world.count("queues hoarded");
    const [name, body] = world.pick(LONG_REQUESTS);
    const response = yield* client.ask(name, body, world.oneIn(4) ? world.below(200) : 60_000);
    world.count(response ? "long requests answered" : "long requests left");
  }
}

/** An observer in a crash loop. Each life leaves a session and a subscription behind. */
export function* absent(world) {
  const client = new SimulatedClient(world, "observer");
  for (; !world.isOver; yield world.isBusy ? world.below(300) : 5000) {
    if (!world.isBusy || !(yield* client.ensure())) continue;
    yield* subscribe(client, fill(20, watching(KEY, 1000)));
    client.crash();
    world.count("sessions left behind");
  }
}

/** An observer that takes a session as soon as there is one, and sits on it. */
export function* squatter(world) {
  const client = new SimulatedClient(world, "observer");
  for (; !world.isOver; yield world.isBusy ? 1 + world.below(1000) : 5000) {
    if (!world.isBusy) client.crash();
    else if (yield* client.ensure()) yield* client.ask("Read", { nodesToRead: [valueOf(KEY)] });
  }
}
