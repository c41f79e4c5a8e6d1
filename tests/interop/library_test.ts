// A server made with the library, driven by node-opcua's client.
import assert from "node:assert/strict";
import { silentLogger } from "../../hal/loop/logger.ts";
import { alarms, ArgumentError, events, Server, Status, StatusError } from "../../mod.ts";
import { startPeerClient } from "../support/peer_client.ts";

const VALUES = {
  Boolean: true,
  SByte: -5,
  Byte: 200,
  Int16: -300,
  UInt16: 60000,
  Int32: -70000,
  UInt32: 4e9,
  Int64: -(2n ** 40n),
  UInt64: 2n ** 63n,
  Float: 1.5,
  Double: Math.PI,
  String: "Grüße",
  DateTime: new Date(1e12),
  Guid: "72962b91-fa75-4ae6-8d28-b404dc7daf63",
  ByteString: Uint8Array.of(1, 2),
  XmlElement: "<a/>",
  NodeId: "ns=1;s=x",
  ExpandedNodeId: "nsu=urn:a;i=7",
  StatusCode: Status.BadTimeout,
  QualifiedName: { namespace: 1, name: "q" },
  LocalizedText: { locale: "de", text: "Text" },
};

function buildModel(server) {
  const { nodes } = server;
  const copies = Object.entries(VALUES).map(([type, value]) => {
    nodes.addVariable({ name: type, type, value });
    return nodes.addVariable({ name: `${type}Copy`, type, writable: true });
  });
  const folder = nodes.addFolder({ name: "Many" });
  for (let n = 0; n < 250; n++) nodes.addVariable({ parent: folder, name: `N${n}`, type: "Byte" });
  nodes.addVariable({
    name: "Large",
    type: "Float[]",
    value: Array.from({ length: 40_000 }, (_, n) => n),
    writable: true,
  });
  for (const name of ["Level", "Trigger", "Detail"]) nodes.addVariable({ name, type: "Double", writable: true });
  let stored = 1;
  const later = () => new Promise((resolve) => setTimeout(resolve, 5));
  nodes.addVariable({
    name: "Slow",
    type: "Int32",
    displayName: [{ locale: "en", text: "Slow" }, { locale: "de", text: "Langsam" }],
    read: () => later().then(() => stored),
    write: (value) =>
      later().then(() => value < 0 ? Promise.reject(new StatusError(Status.BadOutOfRange)) : void (stored = value)),
  });
  const oven = nodes.addObject({ name: "Oven" });
  const hub = server.use(events());
  hub.addNotifier(oven);
  const batch = hub.addType({ name: "BatchEventType", fields: { Number: "UInt32" } });
  nodes.addMethod({
    parent: oven,
    name: "Bake",
    inputs: { count: "UInt32" },
    outputs: { baked: "UInt32[]" },
    call({ count }) {
      if (count > 10) throw new ArgumentError("count");
      const baked = Array.from({ length: count }, (_, n) => n + 1);
      for (const n of baked) {
        batch.raise({ source: oven, message: `Batch ${n}`, severity: 100 * n, fields: { Number: n } });
      }
      return { baked };
    },
  });
  const heat = server.use(alarms()).addLimit({
    name: "Heat",
    source: oven,
    limits: { High: 250 },
    severity: 700,
    message: "Too hot",
  });
  nodes.addVariable({ name: "Temperature", type: "Double", afterWrite: (value) => heat.set(value) });
  return { copies };
}

Deno.test("node-opcua's client works with a server made with the library", async (test) => {
  const server = new Server({ port: 0, log: silentLogger, anonymousRoles: ["admin"], shutdownDelayMs: 0 });
  const { copies } = buildModel(server);
  const stop = new AbortController(), running = server.run(stop.signal);
  await using _stopper = { [Symbol.asyncDispose]: () => (stop.abort(), running) };
  await using peer = await startPeerClient(server.url);
  await peer.run(({ ua, session, kept }) => {
    kept.write = async (name, dataType, value, more) =>
      (await session.write({
        nodeId: `ns=1;s=${name}`,
        attributeId: 13,
        value: { value: { dataType, value, ...more?.variant } },
        indexRange: more?.indexRange,
      })).name;
    kept.subscribe = () =>
      session.createSubscription2({
        requestedPublishingInterval: 10,
        requestedMaxKeepAliveCount: 100,
        requestedLifetimeCount: 20_000,
        publishingEnabled: true,
      });
    kept.monitor = async (subscription, item, parameters, mode) => {
      const seen = [];
      const monitored = ua.ClientMonitoredItem.create(
        subscription,
        item,
        { samplingInterval: 0, queueSize: 100, ...parameters },
        ua.TimestampsToReturn.Both,
        mode,
      );
      monitored.on(
        "changed",
        (change) => seen.push(Array.isArray(change) ? change.map((field) => field.value) : change.value.value),
      );
      await new Promise((resolve, reject) => monitored.on("initialized", resolve).on("err", reject));
      return { monitored, seen };
    };
  });

  await test.step("it reads a value of every built-in type and writes it back unchanged", async () => {
    await peer.run(async ({ ua, session }, types) => {
      for (const type of types) {
        const { value } = await session.read({ nodeId: `ns=1;s=${type}` });
        assert.equal(ua.DataType[value.dataType], type);
        assert.equal(
          (await session.write({ nodeId: `ns=1;s=${type}Copy`, attributeId: 13, value: { value } })).name,
          "Good",
          type,
        );
      }
    }, Object.keys(VALUES));
    assert.deepEqual(copies.map((copy) => copy.value), Object.values(VALUES));
  });

  await test.step("it moves an array of many chunks both ways, and parts of it", () =>
    peer.run(async ({ ua, session, kept }) => {
      const { value } = (await session.read({ nodeId: "ns=1;s=Large" })).value;
      const variant = { arrayType: ua.VariantArrayType.Array };
      assert.equal(await kept.write("Large", "Float", value.reverse(), { variant }), "Good");
      assert.equal(await kept.write("Large", "Float", [7], { variant, indexRange: "1" }), "Good");
      const part = await session.read({ nodeId: "ns=1;s=Large", indexRange: "0:2" });
      assert.deepEqual([...part.value.value], [39_999, 7, 39_997]);
    }));

  await test.step("it waits for a data source, and hears its refusal", () =>
    peer.run(async ({ session, kept }) => {
      assert.deepEqual([
        await kept.write("Slow", "Int32", 5),
        await kept.write("Slow", "Int32", -1),
        await kept.write("Slow", "Byte", 1),
      ], ["Good", "BadOutOfRange", "BadTypeMismatch"]);
      assert.equal((await session.read({ nodeId: "ns=1;s=Slow" })).value.value, 5);
    }));

  await test.step("it pages through a folder, translates a path and registers a node", () =>
    peer.run(async ({ ua, session }) => {
      session.requestedMaxReferencesPerNode = 100;
      let page = await session.browse({
        nodeId: "ns=1;s=Many",
        referenceTypeId: "Organizes",
        browseDirection: 0,
        resultMask: 63,
      });
      const sizes = [page.references.length];
      while (page.continuationPoint) {
        sizes.push((page = await session.browseNext(page.continuationPoint, false)).references.length);
      }
      assert.deepEqual(sizes, [100, 100, 50]);
      const { targets } = await session.translateBrowsePath(ua.makeBrowsePath("RootFolder", "/Objects/1:Many/1:N7"));
      const registered = await session.registerNodes([targets[0].targetId.toString()]);
      assert.equal(registered[0].toString(), "ns=1;s=Many.N7");
      await session.unregisterNodes(registered);
    }));

  await test.step("it gets what passes a deadband, what a trigger releases, and a message again", () =>
    peer.run(async ({ ua, session, kept }) => {
      const subscription = await kept.subscribe(), { subscriptionId } = subscription;
      const item = (name) => ({ nodeId: `ns=1;s=${name}`, attributeId: 13 });
      const level = await kept.monitor(subscription, item("Level"), {
        filter: new ua.DataChangeFilter({ trigger: 1, deadbandType: 1, deadbandValue: 5 }),
      });
      for (const value of [3, 6, 8, 20]) await kept.write("Level", "Double", value);
      await until(() => level.seen.includes(20), "the last level");
      assert.deepEqual(level.seen, [0, 6, 20]);

      const trigger = await kept.monitor(subscription, item("Trigger"));
      const detail = await kept.monitor(subscription, item("Detail"), { queueSize: 1 }, ua.MonitoringMode.Sampling);
      assert.equal(
        (await subscription.setTriggering(trigger.monitored, [detail.monitored], [])).addResults[0].name,
        "Good",
      );
      for (const value of [1, 2]) await kept.write("Detail", "Double", value);
      await kept.write("Trigger", "Double", 1);
      await until(() => detail.seen.length > 0, "the triggered value");
      assert.deepEqual(detail.seen, [2]);

      assert.equal((await session.getMonitoredItems(subscriptionId)).serverHandles.length, 3);
      await session.call({
        objectId: "i=2253",
        methodId: "i=12873",
        inputArguments: [{ dataType: "UInt32", value: subscriptionId }],
      });
      await until(() => level.seen.length === 4, "the value again");
      assert.equal((await subscription.modify({ requestedPublishingInterval: 25 })).revisedPublishingInterval, 25);
      await subscription.terminate();
    }));

  await test.step("it calls a method, and gets the events that pass its where clause", () =>
    peer.run(async ({ ua, session, kept }) => {
      const severity = new ua.SimpleAttributeOperand({
        typeDefinitionId: "i=2041",
        browsePath: ["Severity"],
        attributeId: 13,
      });
      const filter = ua.constructEventFilter(["Message", "1:Number"]);
      filter.whereClause = new ua.ContentFilter({
        elements: [{
          filterOperator: ua.FilterOperator.GreaterThan,
          filterOperands: [severity, new ua.LiteralOperand({ value: { dataType: "Int32", value: 200 } })],
        }],
      });
      const { seen } = await kept.monitor(await kept.subscribe(), { nodeId: "ns=1;s=Oven", attributeId: 12 }, {
        filter,
      });
      const bake = (value) =>
        session.call({
          objectId: "ns=1;s=Oven",
          methodId: "ns=1;s=Oven.Bake",
          inputArguments: [{ dataType: "UInt32", value }],
        });
      assert.equal(
        (await session.getArgumentDefinition(ua.coerceNodeId("ns=1;s=Oven.Bake"))).inputArguments[0].name,
        "count",
      );
      assert.equal((await bake(11)).inputArgumentResults[0].name, "BadOutOfRange");
      assert.deepEqual([...(await bake(4)).outputArguments[0].value], [1, 2, 3, 4]);
      await until(() => seen.length === 2, "two events");
      assert.deepEqual(seen.map(([message, number]) => [message.text, number]), [["Batch 3", 3], ["Batch 4", 4]]);
    }));

  await test.step("it refreshes, comments on, shelves, acknowledges and disables an alarm", () =>
    peer.run(async ({ ua, session, kept }) => {
      await kept.write("Temperature", "Double", 300);
      const subscription = await kept.subscribe();
      const filter = ua.constructEventFilter([
        "EventId",
        "AckedState.Id",
        "SuppressedOrShelved",
        "EnabledState.Id",
        "ConditionId",
      ]);
      const { seen } = await kept.monitor(subscription, { nodeId: "i=2253", attributeId: 12 }, { filter });
      assert.equal((await ua.callConditionRefresh(session, subscription.subscriptionId)).name, "Good");
      await until(() => seen.length === 3, "the refresh");
      const [eventId, , , , alarm] = seen[1];
      assert.equal((await session.addCommentCondition(alarm, eventId, "Looking")).name, "Good");
      assert.equal(
        (await session.call({ objectId: `${alarm}.ShelvingState`, methodId: "i=2948" })).statusCode.name,
        "Good",
      );
      assert.equal((await session.acknowledgeCondition(alarm, eventId, "Seen")).name, "Good");
      assert.equal((await session.call({ objectId: alarm, methodId: "i=9028" })).statusCode.name, "Good");
      await until(() => seen.length === 7, "four more events");
      assert.deepEqual(seen.slice(3).map((event) => event.slice(1, 4)), [[false, false, true], [false, true, true], [
        true,
        true,
        true,
      ], [null, null, false]]);
    }));
});
