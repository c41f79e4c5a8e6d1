import assert from "node:assert/strict";
import { Sequencer } from "../../../opcua/client/sequencer.ts";
import type { SubscriptionOptions } from "../../../opcua/client/subscription_api.ts";
import { pack } from "../../../opcua/codec/structure.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { DataChangeNotification, StatusChangeNotification } from "../../../opcua/codec/generated/structures.ts";
import { statusName } from "../../../opcua/types/status.ts";
import { ScriptedServer } from "../../support/scripted_server.ts";

/** A scripted server with subscriptions. Each message's value is its sequence number. */
async function rig() {
  const server = new ScriptedServer();
  const parked: ((answer: object | number) => void)[] = [];
  const kept = new Set<number>(), unknownNodes = new Set<string>();
  let subscriptionId = 0, itemId = 0;
  const message = (sequenceNumber: number) => {
    const monitoredItems = [{ clientHandle: 1, value: { value: { type: "UInt32", value: sequenceNumber } as const } }];
    return { sequenceNumber, notificationData: [pack(DataChangeNotification, { monitoredItems })] };
  };
  Object.assign(
    server.on,
    {
      CreateSubscription: () => ({
        subscriptionId: ++subscriptionId,
        revisedPublishingInterval: 100,
        revisedMaxKeepAliveCount: 49,
      }),
      CreateMonitoredItems: ({ itemsToCreate }) => ({
        results: itemsToCreate.map(({ itemToMonitor }: { itemToMonitor: { nodeId: string } }) =>
          unknownNodes.has(itemToMonitor.nodeId)
            ? { statusCode: Status.BadNodeIdUnknown }
            : { monitoredItemId: ++itemId }
        ),
      }),
      SetTriggering: () => ({}),
      Call: () => ({ results: [{}] }),
      Publish: (_, answer) => void parked.push(answer),
      Republish: ({ retransmitSequenceNumber: number }) =>
        kept.has(number) ? { notificationMessage: message(number) } : Status.BadMessageNotAvailable,
    } satisfies typeof server.on,
  );
  const client = await server.connect();
  const seen: unknown[] = [], notes: string[] = [];
  const options: SubscriptionOptions = {
    onState: (state, reason) => void notes.push(reason ? `${state} ${statusName(reason.status)}` : state),
    onLoss: ({ reason }) => void notes.push(reason!),
  };
  async function publish(notificationMessage: object) {
    parked.pop()!({ subscriptionId, notificationMessage, availableSequenceNumbers: [...kept] });
    await server.pass();
  }
  async function subscribe() {
    const subscription = await server.finish(client.subscribe(options));
    const item = await server.finish(
      subscription.monitor("i=1", ({ value, status }) => void seen.push(value ?? statusName(status))),
    );
    return { subscription, item };
  }
  const send = async (...numbers: number[]) => {
    for (const number of numbers) await publish(message(number));
  };
  return { server, client, parked, kept, unknownNodes, seen, notes, message, publish, send, subscribe };
}

Deno.test("a gap is filled by Republish, a repeat is dropped, and everything is acknowledged", async () => {
  const { server, kept, seen, notes, send, subscribe } = await rig();
  await subscribe();
  kept.add(2).add(3);
  await send(1, 4, 4, 2, 5);
  assert.deepEqual([seen, notes], [[1, 2, 3, 4, 5], []]);
  const acknowledged = server.requests("Publish").flatMap((request) => request.subscriptionAcknowledgements);
  assert.deepEqual(new Set(acknowledged.map(({ sequenceNumber }) => sequenceNumber)), new Set([1, 2, 3, 4, 5]));
});

Deno.test("a keep-alive shows up a lost last message, and is not itself a message", async () => {
  const { kept, seen, publish, send, subscribe } = await rig();
  await subscribe();
  await publish({ sequenceNumber: 1 });
  kept.add(1);
  await publish({ sequenceNumber: 2 });
  await send(2);
  assert.deepEqual(seen, [1, 2]);
});

Deno.test("messages that are gone are reported, the present values are asked for, and numbers wrap", async () => {
  const { server, seen, notes, send, subscribe } = await rig();
  await subscribe();
  await send(1, 2 ** 31, 2 ** 32 - 2, 2 ** 32 - 1, 1);
  assert.deepEqual(seen, [1, 2 ** 31, 2 ** 32 - 2, 2 ** 32 - 1, 1]);
  assert.equal(notes[0], `${2 ** 31 - 2} of the subscription's messages are lost`);
  assert.deepEqual([server.requests("Republish").length, server.requests("Call")[0].methodsToCall[0].methodId], [
    0,
    Id.Server_ResendData,
  ]);
});

Deno.test("a silent subscription on a live server is noticed and made again, with its links", async () => {
  const { server, seen, notes, send, subscribe } = await rig();
  const { subscription, item } = await subscribe();
  await server.finish(
    item.setTriggered([await server.finish(subscription.monitor("i=2", () => {}, { mode: "sampling" }))]),
  );
  await server.pass(19_999);
  assert.deepEqual(notes, []);
  await server.pass(1);
  assert.deepEqual(notes, ["interrupted BadTimeout", "Subscribed anew", "active"]);
  assert.deepEqual(server.requests("DeleteSubscriptions")[0].subscriptionIds, [1]);
  const { subscriptionId, triggeringItemId, linksToAdd } = server.requests("SetTriggering")[1];
  assert.deepEqual([subscriptionId, triggeringItemId, linksToAdd], [2, 3, [4]]);
  await send(1);
  assert.deepEqual(seen, [1]);
});

Deno.test("a subscription that the server has ended or lost is made again", async () => {
  const { server, parked, notes, publish, subscribe } = await rig();
  const { subscription } = await subscribe();
  await publish({
    sequenceNumber: 1,
    notificationData: [pack(StatusChangeNotification, { status: Status.BadTimeout })],
  });
  assert.deepEqual([subscription.id, notes[0]], [2, "interrupted BadTimeout"]);
  for (const answer of parked.splice(0)) answer(Status.BadNoSubscription);
  await server.pass(5000);
  assert.deepEqual([subscription.id, subscription.state, parked.length], [3, "active", 3]);
});

Deno.test("after a restart no transfer is tried, and a node that comes late is monitored when it does", async () => {
  const { server, unknownNodes, seen, subscribe } = await rig();
  const { item } = await subscribe();
  server.values.set(Id.Server_ServerStatus_StartTime, { type: "DateTime", value: new Date(1) });
  server.on.ActivateSession = ({ requestHeader }) =>
    requestHeader.authenticationToken === "i=1" ? Status.BadSessionIdInvalid : {};
  unknownNodes.add("i=1");
  server.network.sockets[0].cut();
  await server.pass(11_000);
  assert.deepEqual([seen, item.status, server.requests("TransferSubscriptions")], [
    ["BadNodeIdUnknown"],
    Status.BadNodeIdUnknown,
    [],
  ]);
  unknownNodes.clear();
  await server.pass(5000);
  assert.equal(item.status, Status.Good);
});

Deno.test("a server that refuses the subscription for a while is asked until it agrees", async () => {
  const { server, subscribe } = await rig();
  const { subscription } = await subscribe();
  const { CreateSubscription } = server.on;
  server.on.CreateSubscription = () => Status.BadTooManySubscriptions;
  await server.pass(30_000);
  assert.equal(subscription.state, "interrupted");
  await assert.rejects(server.finish(subscription.monitor("i=2", () => {})), /The subscription is interrupted/);
  server.on.CreateSubscription = CreateSubscription;
  await server.pass(5000);
  assert.equal(subscription.state, "active");
});

Deno.test("a server that refuses Publish requests is not flooded", async () => {
  const { server, parked, subscribe } = await rig();
  server.on.Publish = (_, answer) => parked.length > 0 ? Status.BadTooManyPublishRequests : void parked.push(answer);
  await subscribe();
  await server.pass(5000);
  assert.equal(server.requests("Publish").length, 3);
  server.on.Publish = () => Status.BadInternalError;
  parked.pop()!(Status.BadInternalError);
  await server.pass(5000);
  assert.equal(server.requests("Publish").length, 3 + 10);
});

Deno.test("a server that loses every subscription at once is not flooded", async () => {
  const { server, subscribe } = await rig();
  await subscribe();
  server.on.Publish = () => Status.BadNoSubscription;
  await server.pass(30_000);
  assert.ok(server.requests("CreateSubscription").length < 30);
});

Deno.test("a callback that throws is logged, and the next change still comes", async () => {
  const { server, client, send } = await rig();
  const subscription = await server.finish(client.subscribe());
  await server.finish(
    subscription.monitor(
      "i=1",
      ({ value }) => value === 1 ? assert.fail("at once") : Promise.reject(new Error("later")),
    ),
  );
  await send(1, 2);
  assert.deepEqual(server.logged, ["A client's callback failed: at once", "A client's callback failed: later"]);
});

Deno.test("a stream drops its oldest values for a slow reader, and ends with its signal", async () => {
  const { server, client, send } = await rig();
  const abort = new AbortController();
  const stream = await server.finish(client.watch("i=1", { capacity: 2, signal: abort.signal }));
  await send(1, 2, 3);
  abort.abort();
  assert.deepEqual([(await server.finish(Array.fromAsync(stream))).map(({ value }) => value), stream.dropped], [
    [2, 3],
    1,
  ]);
  assert.equal(server.requests("DeleteSubscriptions").length, 1);
});

Deno.test("a stream ends when the client is closed, and fails when the connection is lost for good", async () => {
  const { server, client } = await rig();
  const ended = Array.fromAsync(await server.finish(client.watch("i=1")));
  await server.finish(client.close());
  assert.deepEqual([await ended, server.loop.pendingJobs], [[], 0]);
  const fragile = await server.connect({ reconnect: false });
  const failed = Array.fromAsync(await server.finish(fragile.watch("i=1")));
  server.network.sockets[0].cut();
  await assert.rejects(server.finish(failed), { status: Status.BadConnectionClosed });
});

Deno.test("when one of several targets is refused, the others are deleted again", async () => {
  const { server, unknownNodes, subscribe } = await rig();
  const { subscription } = await subscribe();
  unknownNodes.add("i=3");
  await assert.rejects(server.finish(subscription.monitor(["i=2", "i=3"], () => {})), /Cannot monitor i=3/);
  assert.deepEqual(server.requests("DeleteMonitoredItems")[0].monitoredItemIds, [2]);
});

Deno.test("an empty answer to Republish means that the message is not held", async () => {
  const { server, seen, send, subscribe } = await rig();
  const { subscription } = await subscribe();
  server.on.Republish = () => ({ notificationMessage: {} });
  await send(1);
  server.network.sockets[0].cut();
  await server.pass(1000);
  await send(2);
  assert.deepEqual([seen, subscription.state, server.requests("Republish").length], [[1, 2], "active", 1]);
});

Deno.test("catching up ends, although the server has a message for every number", async () => {
  let asked = 0;
  const republish = (sequenceNumber: number) => {
    asked++;
    return Promise.resolve({ sequenceNumber, publishTime: new Date(0), notificationData: [null] });
  };
  await new Sequencer({ republish, deliver: () => Promise.resolve(), onLoss: assert.fail }).catchUp();
  assert.equal(asked, 10_000);
});

Deno.test("a server that answers Publish at once with nothing new is asked slowly", async () => {
  for (const answer of [{ subscriptionId: 1 }, { subscriptionId: 99 }, { subscriptionId: 0 }]) {
    const { server, subscribe } = await rig();
    server.on.Publish = () => ({ ...answer, notificationMessage: { sequenceNumber: 1 } });
    await subscribe();
    await server.pass(400);
    assert.ok(server.requests("Publish").length < 30);
  }
});

Deno.test("when a server numbers its messages from 1 again, the values go on", async () => {
  const { seen, notes, message, publish, subscribe } = await rig();
  await subscribe();
  for (const [number, ms] of [[1, 10], [2, 20], [3, 30], [2, 20], [1, 40], [2, 50]]) {
    await publish({ ...message(number), publishTime: new Date(ms) });
  }
  assert.deepEqual(seen.filter(Number.isInteger), [1, 2, 3, 1, 2]);
  assert.deepEqual(notes, ["The server has renumbered its messages, so some may be lost"]);
});

Deno.test("after a loss the present values are read from a server that has no ResendData", async () => {
  const { server, seen, send, subscribe } = await rig();
  await subscribe();
  server.on.Call = () => ({ results: [{ statusCode: Status.BadMethodInvalid }] });
  server.values.set("i=1", { type: "UInt32", value: 77 });
  await send(1, 3);
  assert.deepEqual(seen, [1, 3, 77]);
});

Deno.test("a server that drops each session at once, or grants a tiny one, is not flooded", async () => {
  const { server } = await rig();
  server.on.CreateSession = () => ({ authenticationToken: "i=7", revisedSessionTimeout: 0.001 });
  await server.connect();
  await server.pass(1000);
  assert.ok(server.requests("Read").length < 15);
  const { Read } = server.on;
  server.on.Read = (request, answer) =>
    request.nodesToRead.length === 1 && request.requestHeader.authenticationToken === "i=7"
      ? Status.BadSessionIdInvalid
      : Read!(request, answer);
  await server.pass(30_000);
  assert.ok(server.requests("ActivateSession").length < 15);
});
