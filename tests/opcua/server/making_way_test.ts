import assert from "node:assert/strict";
import { events } from "../../../opcua/parts/events/events.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { watchEvents } from "../../support/event_filters.ts";
import { securedServer } from "../../support/secured_wire.ts";
import { names, WireClient, wiredServer } from "../../support/wire.ts";

const LEVEL = Id.Server_ServiceLevel;
const ANNA = { name: "anna" }, OTTO = { name: "otto" };
const isServed = (client) =>
  client.transport.isOpen &&
  client.request("Read", { nodesToRead: [{ nodeId: LEVEL, attributeId: 13 }] })?.status === "Good";

async function connectMany(rig, count) {
  const clients = [];
  while (clients.length < count) clients.push(await rig.connect({ policy: "None" }));
  return clients;
}

const securedWith = (limits) => securedServer({ limits, secure: { allowNone: true } });

Deno.test("a client in a crash loop locks nobody out, and the session that has been away longest goes first", () => {
  const rig = wiredServer({ limits: { maxSessions: 4 } }), steady = rig.connect(), tokens = [];
  for (let crashes = 0; crashes < 20; crashes++) {
    const crashing = rig.connect();
    tokens.push(crashing.token);
    crashing.transport.close();
    rig.advance(100);
  }
  const resumed = tokens.slice(-4).map((token) =>
    Object.assign(new WireClient(rig).open(), { token }).request("ActivateSession").status
  );
  assert.deepEqual([isServed(steady), resumed], [true, ["BadSessionIdInvalid", "Good", "Good", "Good"]]);
});

Deno.test("a peer that never logs in ends nobody's session", () => {
  const rig = wiredServer({ limits: { maxSessions: 2 } }), away = [rig.connect(), rig.connect()];
  for (const client of away) client.transport.close();
  const stranger = new WireClient(rig).open();
  for (let count = 0; count < 20; count++) assert.equal(stranger.request("CreateSession").status, "Good");
  assert.deepEqual(rig.core.sessions.all.map((session) => session.isActivated), [true, true, false]);
});

for (
  const [pool, limits, refusal] of [
    ["sessions", { maxSessions: 3 }, "BadTooManySessions"],
    ["connections", { maxConnections: 3 }, "BadTcpServerTooBusy"],
  ]
) {
  Deno.test(`observers that hold all ${pool} make way for an administrator, and for nobody else`, async () => {
    const rig = await securedWith(limits), observers = await connectMany(rig, 3);
    const otto = await rig.open();
    await otto.create();
    assert.deepEqual([await otto.activate(OTTO), observers.map(isServed)], [refusal, [true, true, true]]);
    const admins = [];
    for (const left of [2, 1, 0]) {
      admins.push(await rig.connect({ user: ANNA }));
      assert.equal(observers.filter(isServed).length, left);
    }
    await assert.rejects(rig.connect({ user: ANNA }), new RegExp(refusal));
    assert.deepEqual(admins.map(isServed), [true, true, true]);
  });
}

Deno.test("floods of sessions and of connections from the same address do not break a login that is under way", async () => {
  const rig = await securedWith({ maxSessions: 3, maxConnections: 8 }), [observer] = await connectMany(rig, 3);
  const flood = async () => {
    for (let count = 0; count < 20; count++) {
      await observer.ask("CreateSession", {});
      const socket = rig.network.connect(rig.core.address, "10.0.0.9");
      socket.onReady = () => socket.close();
    }
  };
  const anna = await rig.open();
  await flood();
  assert.equal((await anna.create()).status, "Good");
  await flood();
  assert.equal(await anna.activate(ANNA), "Good");
});

/** Each takes one place in a pool of four, in a subscription, and returns the status. */
const POOLS = {
  maxSubscriptions: (client) => client.subscribe().status,
  maxMonitoredItems: (client) => client.monitor(client.own ??= client.subscribe().subscriptionId, LEVEL).status,
  maxEventItems: (client) => watchEvents(client, client.own ??= client.subscribe().subscriptionId, ["Message"]).status,
  maxTriggerLinks(client) {
    const subscriptionId = client.own ??= client.subscribe().subscriptionId;
    const [triggeringItemId, target] = [0, 1].map(() => client.monitor(subscriptionId, LEVEL).monitoredItemId);
    return names(
      client.request("SetTriggering", { subscriptionId, triggeringItemId, linksToAdd: [target] }).addResults,
    )[0];
  },
};

for (const [limit, take] of Object.entries(POOLS)) {
  const setUp = () => {
    const rig = wiredServer({ limits: { [limit]: 4 }, anonymousRoles: ["observer"] });
    rig.server.use(events());
    const [modest, greedy, late] = [rig.connect(), rig.connect(), rig.connect()];
    assert.deepEqual([modest, greedy, greedy, greedy].map(take), ["Good", "Good", "Good", "Good"]);
    assert.match(take(late), /^Bad(TooMany|OutOfMemory)/);
    return { ...rig, modest, greedy, late };
  };

  Deno.test(`at ${limit}, an absent client makes way for a present one`, () => {
    const { modest, greedy, late } = setUp();
    modest.transport.close();
    assert.equal(take(late), "Good");
    assert.equal(greedy.publish().statusChange, undefined);
  });

  Deno.test(`at ${limit}, the observer that holds most makes way for an administrator, and is told`, () => {
    const { modest, greedy, core, connect } = setUp();
    core.anonymousRoles = ["admin"];
    assert.equal(take(connect()), "Good");
    assert.deepEqual([greedy.publish().statusChange, modest.publish().statusChange], ["BadTimeout", undefined]);
  });
}
