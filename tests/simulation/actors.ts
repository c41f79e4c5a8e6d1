// Each actor is a client or a source of trouble, and asserts what it may rely on.
import assert from "node:assert/strict";
import { statusName } from "../../opcua/types/status.ts";
import { SimulatedClient } from "./world.ts";

const OVERFLOW = 0x480;
/** How long a write whose answer was lost may still be on its way to the device. */
const IN_FLIGHT_MS = 5000;

const pause = (world, busyMs) => world.isBusy ? 1 + world.below(busyMs) : 20_000 + world.below(20_000);

/** The name of a write's status; undefined when it got no answer. */
function* write(client, nodeId, type, value) {
  const response = yield* client.ask("Write", {
    nodesToWrite: [{ nodeId, attributeId: 13, value: { value: { type, value } } }],
  });
  return response?.results && statusName(response.results[0]);
}

/** No acknowledged write is lost. It is the only one to write its variable. */
export function* writer(world, nodeId, values) {
  const client = new SimulatedClient(world);
  let possible;
  for (; !world.isOver; yield pause(world, 300)) {
    if (!(yield* client.ensure())) continue;
    if (world.oneIn(2)) {
      const value = world.below(values);
      const status = yield* write(client, nodeId, "Byte", value);
      if (status === "Good") [possible] = [new Set([value]), world.count("writes acknowledged")];
      else possible?.add(value);
    } else {
      const [result] = (yield* client.ask("Read", { nodesToRead: [{ nodeId, attributeId: 13 }] }))?.results ?? [];
      if (!possible || !result || result.status) continue;
      assert(
        possible.has(result.value.value),
        `${nodeId} reads ${result.value.value} after ${[...possible]} was written`,
      );
      world.count("writes read back");
    }
  }
}

/** A counter's values arrive in order, and every gap is flagged: by the overflow bit, or by a message that is gone. */
export function* subscriber(world, counterId, { intervalMs, alsoWatches = [] }) {
  const client = new SimulatedClient(world);
  let subscriptionId, nextNumber, last, mayJump;
  const take = ({ changes }) => {
    for (const { value } of changes.filter((change) => change.clientHandle === 0)) {
      const count = value.value.value, isFlagged = (value.status & OVERFLOW) === OVERFLOW;
      assert(last === undefined || count > last, `${count} came after ${last}`);
      assert(
        last === undefined || count === last + 1 || isFlagged || mayJump,
        `${last} is followed by ${count} with no flag`,
      );
      world.count(isFlagged ? "losses flagged" : "notifications");
      [last, mayJump] = [count, false];
    }
  };

  for (; !world.isOver; yield world.oneIn(20) ? pause(world, 3000) : 1) {
    const rests = intervalMs < 1000 && !world.isBusy;
    if (rests && subscriptionId) yield* client.ask("DeleteSubscriptions", { subscriptionIds: [subscriptionId] });
    if (rests) subscriptionId = undefined;
    if (rests || !(yield* client.ensure())) {
      yield pause(world, 1000);
    } else if (!subscriptionId) {
      subscriptionId = yield* subscribe(world, client, [counterId, ...alsoWatches], intervalMs);
      [nextNumber, last] = [1, undefined];
      if (!subscriptionId) yield pause(world, 1000);
    } else {
      const subscriptionAcknowledgements = world.oneIn(5) ? [] : [{ subscriptionId, sequenceNumber: nextNumber - 1 }];
      const response = yield* client.ask("Publish", { subscriptionAcknowledgements }, 5000 + 3 * intervalMs);
      if (!response) continue;
      if (response.status !== "Good" || (response.statusChange && response.subscriptionId === subscriptionId)) {
        subscriptionId = undefined;
      }
      if (!subscriptionId) continue;
      if (response.subscriptionId !== subscriptionId) {
        yield* client.ask("DeleteSubscriptions", { subscriptionIds: [response.subscriptionId] });
        continue;
      }
      const { sequenceNumber, notificationData } = response.notificationMessage;
      assert(sequenceNumber >= nextNumber, `message ${sequenceNumber} came when ${nextNumber} was due`);
      for (; nextNumber < sequenceNumber; nextNumber++) {
        const again = yield* client.ask("Republish", { subscriptionId, retransmitSequenceNumber: nextNumber });
        if (again?.status === "Good") take(again), world.count("messages republished");
        else mayJump = true;
      }
      take(response);
      if (notificationData.length > 0) nextNumber++;
    }
  }
}

function* subscribe(world, client, nodeIds, requestedPublishingInterval) {
  const asked = {
    requestedPublishingInterval,
    requestedMaxKeepAliveCount: 2,
    requestedLifetimeCount: 200,
    publishingEnabled: true,
  };
  const { subscriptionId } =
    (yield* client.ask("CreateSubscription", { ...asked, maxNotificationsPerPublish: world.pick([0, 3]) })) ?? {};
  if (!subscriptionId) return undefined;
  const itemsToCreate = nodeIds.map((nodeId, clientHandle) => ({
    itemToMonitor: { nodeId, attributeId: 13 },
    monitoringMode: 2,
    requestedParameters: {
      clientHandle,
      samplingInterval: clientHandle && -1,
      queueSize: world.pick([2, 10, 1000]),
      discardOldest: world.oneIn(2),
    },
  }));
  const made = yield* client.ask("CreateMonitoredItems", { subscriptionId, itemsToCreate });
  if (made?.results?.[0].statusCode === 0) return subscriptionId;
  yield* client.ask("DeleteSubscriptions", { subscriptionIds: [subscriptionId] });
  return undefined;
}

/** The watchdog fires exactly its timeout after the last write that reached it: never sooner, and never not. */
export function* plc(world, timeoutMs) {
  const { simulator, loop } = world, client = new SimulatedClient(world);
  /** The last write that is known to have arrived was sent at `earliestMs`; no write arrived after `latestMs`. */
  let isArmed = false, earliestMs = -Infinity, latestMs = -Infinity, resets = simulator.resets;
  world.invariants.push(() => {
    const fedMs = world.clock.monotonicMs() - timeoutMs;
    if (simulator.resets === resets) {
      return assert(!isArmed || fedMs <= latestMs, `no reset, ${fedMs - latestMs} ms after it was due`);
    }
    assert(
      fedMs >= earliestMs && fedMs <= latestMs,
      `a reset for a feed at ${fedMs}, outside ${earliestMs} to ${latestMs}`,
    );
    world.count(latestMs - earliestMs < 50 ? "resets timed to within 50 ms" : "other resets");
    [resets, isArmed, earliestMs] = [simulator.resets, false, -Infinity];
  });

  for (
    ;
    !world.isOver;
    yield world.oneIn(6) ? timeoutMs * 0.9 + world.below(timeoutMs / 2) : world.below(timeoutMs / 2)
  ) {
    while (!world.isBusy && !isArmed && !world.isOver) yield 20_000;
    if (!(yield* client.ensure())) continue;
    const sentMs = loop.nowMs, resetsBefore = resets, arms = !isArmed;
    latestMs = Infinity;
    const status = arms
      ? yield* write(client, "ns=2;s=WatchdogTime", "UInt32", timeoutMs)
      : yield* write(client, "ns=2;s=Watchdog", "Byte", 1);
    latestMs = loop.nowMs + (status ? 0 : IN_FLIGHT_MS);
    if (!status) yield IN_FLIGHT_MS;
    if (status === "Good" && resets === resetsBefore) [isArmed, earliestMs] = [true, sentMs];
  }
}

/** Takes all that it can get, and vanishes. */
export function* hog(world, nodeId) {
  const clients = Array.from({ length: 8 }, () => new SimulatedClient(world));
  const item = {
    itemToMonitor: { nodeId, attributeId: 13 },
    monitoringMode: 2,
    requestedParameters: { queueSize: 1000 },
  };
  for (; !world.isOver; yield 10_000 + world.below(20_000)) {
    for (const client of world.isBusy ? clients : []) {
      if (!(yield* client.ensure())) continue;
      const { subscriptionId } = (yield* client.ask("CreateSubscription", {
        requestedPublishingInterval: 500,
        requestedLifetimeCount: 10,
        publishingEnabled: true,
      })) ?? {};
      const made = subscriptionId &&
        (yield* client.ask("CreateMonitoredItems", { subscriptionId, itemsToCreate: new Array(15).fill(item) }));
      if (made?.results?.at(-1).statusCode) world.count(statusName(made.results.at(-1).statusCode));
    }
    yield 3000;
    for (const client of clients) {
      if (!world.oneIn(8)) yield* client.ask("CloseSession", { deleteSubscriptions: world.oneIn(2) });
      client.token = "i=0";
      if (world.oneIn(2)) client.socket?.stall();
      client.transport.close();
    }
  }
}

/** Changes a counter, and presses a key. */
export function* process(world, counter) {
  for (let isDown = false; !world.isOver; yield pause(world, 40)) {
    counter.value++;
    if (world.isBusy && world.oneIn(10)) world.simulator.setKey(3, isDown = !isDown).catch(() => {});
  }
}

/** Splits and stalls streams, cuts links, steps the clock and breaks the device. */
export function* trouble(world) {
  const { network, clock, simulator, loop, below, pick } = world;
  const forAWhile = (set) => (set(true), loop.after(below(8000), () => set(false)));
  const socket = () => pick(network.sockets);
  const kinds = {
    "splits": () => forAWhile((on) => network.split = on ? (possible) => 1 + below(possible) : (possible) => possible),
    "stalls": (stalled = socket()) => forAWhile((on) => stalled?.stall(on)),
    "cuts": () => socket()?.cut(),
    "clock steps": () =>
      clock.setWall(pick([0, Date.UTC(2026, 0, 1), clock.wallMs() - 3_600_000, clock.wallMs() + 86_400_000])),
    "device faults": (fault = pick(["timeout", "checksum", "unplugged"])) =>
      forAWhile((on) => simulator.setFault(on ? fault : "")),
  };
  for (; !world.isOver; yield pause(world, 1500)) {
    const kind = pick([...Object.keys(kinds).slice(0, world.oneIn(3) ? 5 : 4), "cuts"]);
    if (world.isBusy) kinds[kind](), world.count(kind);
  }
}
