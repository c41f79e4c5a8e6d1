// Our client against node-opcua's server.
import assert from "node:assert/strict";
import { silentLogger } from "../../hal/loop/logger.ts";
import { Client, type ConnectOptions } from "../../opcua/client/client.ts";
import { findServers, getEndpoints } from "../../opcua/client/discovery.ts";
import type { Reading } from "../../opcua/client/values.ts";
import { POLICIES } from "../../opcua/security/policies.ts";
import { createCertificate, createKey } from "../../opcua/security/issue.ts";
import * as Id from "../../opcua/types/generated/ids.ts";
import * as Status from "../../opcua/types/generated/status.ts";
import { startPeerServer } from "../support/peer_server.ts";
import { startRelay } from "../support/relay.ts";
import { tempFolder } from "../support/temp.ts";
import { PATIENCE_MS, until } from "../support/wait.ts";

const id = (name: string) => `nsu=urn:peer;s=${name}`;
const alice = { name: "alice", password: "wonder" };
const connect = (url: string, options?: ConnectOptions) =>
  Client.connect(url, { timeoutMs: PATIENCE_MS, log: silentLogger, ...options });
const valuesOf = (readings: Reading[]) => readings.map(({ value }) => value);

Deno.test("the client works with node-opcua's services", async (t) => {
  await using peer = await startPeerServer();
  await using client = await connect(peer.url);

  await t.step("discovery lists the server and its endpoints", async () => {
    assert.equal((await getEndpoints(peer.url, { timeoutMs: PATIENCE_MS })).length, 7);
    assert.deepEqual((await findServers(peer.url, { timeoutMs: PATIENCE_MS })).map((each) => each.applicationUri), [
      "urn:peer:server",
    ]);
  });

  await t.step("plain values are written in each node's type, and read back", async () => {
    const values = { Level: 200, Gain: 0.5, Running: true, Label: "größer", Due: new Date(1e12), Steps: [5, -6] };
    for (const [name, value] of Object.entries(values)) await client.write(id(name), value);
    assert.deepEqual(valuesOf(await client.read(Object.keys(values).map(id))), Object.values(values));
    assert.deepEqual(await peer.run(({ get }) => [get("Level"), get("Steps")]), [200, [5, -6]]);
    await client.write(id("Total"), 9);
    assert.equal(await client.readValue(id("Total")), 9n);
    await client.write({ nodeId: id("Steps"), indexRange: "1" }, 8);
    assert.deepEqual(await client.readValue({ nodeId: id("Steps"), indexRange: "0:1" }), [5, 8]);
    await client.write(id("Anything"), ["a", "b"].join());
    assert.equal((await client.read(id("Anything"))).variant.type, "String");
  });

  await t.step("a bad status is part of a reading, and an error everywhere else", async () => {
    assert.equal((await client.read(id("Broken"))).status, Status.BadSensorFailure);
    await assert.rejects(client.readValue(id("Broken")), { status: Status.BadSensorFailure });
    await assert.rejects(client.write(id("Serial"), "x"), { status: Status.BadNotWritable });
    await assert.rejects(client.write(id("Level"), 256), /256 is not a value of Byte/);
    await assert.rejects(client.write(id("Nothing"), 1), { status: Status.BadNodeIdUnknown });
    await assert.rejects(
      client.read("nsu=urn:other;i=1"),
      /lacks the namespace of nsu=urn:other;i=1; it has .*urn:peer/,
    );
    await assert.rejects(client.browse(id("Nothing")), { status: Status.BadNodeIdUnknown });
  });

  await t.step("the server's own structures and enumerations go both ways", async () => {
    const bread = { name: "Bread", gear: 2, limits: { low: 1, high: 9 }, times: [1.5, 2] };
    assert.deepEqual(await client.readValue(id("Recipe")), bread);
    await client.write(id("Recipe"), { ...bread, name: "Cake", times: [7] });
    assert.deepEqual(await peer.run(({ get }) => [get("Recipe").name, get("Recipe").times]), ["Cake", [7]]);
    await assert.rejects(client.write(id("Recipe"), { nmae: "Pie" }), /Recipe has no field nmae/);
    await client.write(id("Gear"), "Reverse");
    assert.equal(await peer.run(({ get }) => get("Gear")), 2);
    await assert.rejects(client.write(id("Gear"), "Up"), /Up is not one of Park, Drive, Reverse/);
  });

  await t.step("more operations than the server's limit are split, and pages are followed", async () => {
    const items = (await client.browse(id("Many"), { pageSize: 7 })).map(({ nodeId }) => nodeId);
    assert.equal(new Set(items).size, 50);
    const statuses = await client.writeAll(items.map((target, index) => ({ target, value: -index - 1 })));
    assert.deepEqual(statuses, items.map(() => Status.Good));
    assert.deepEqual(valuesOf(await client.read(items)), items.map((_, index) => -index - 1));
    const lists = await client.browse(Array(45).fill(id("Many")), { pageSize: 20 });
    assert.deepEqual(lists.map(({ length }) => length), Array(45).fill(50));
  });

  await t.step("paths are followed with and without namespaces", async () => {
    assert.equal(await client.find("Plant/2:Many/Item3"), "ns=2;s=Item3");
    assert.equal(await client.find(["State"], { from: Id.Server_ServerStatus }), Id.Server_ServerStatus_State);
    await assert.rejects(client.find("2:Plant/2:None"), /has no child named 2:None/);
  });

  await t.step("methods take plain arguments, and can be timed out and cancelled", async () => {
    assert.deepEqual(await client.call(id("Plant"), "Divide", [1, 4]), [0.25]);
    await assert.rejects(client.call(id("Plant"), id("Divide"), [1, 0]), { status: Status.BadOutOfRange });
    await assert.rejects(client.call(id("Plant"), "Divide", [1, 2, 3]), /Divide takes dividend, divisor/);
    const wrong = [{ type: "Double", value: 1 }, { type: "String", value: "" }];
    await assert.rejects(client.call(id("Plant"), "Divide", wrong), /argument 2 is BadTypeMismatch/);
    await assert.rejects(client.call(id("Plant"), id("Hang"), [], { timeoutMs: 50 }), { status: Status.BadTimeout });
    await assert.rejects(client.call(id("Plant"), id("Hang"), [], { signal: AbortSignal.timeout(50) }), {
      name: "TimeoutError",
    });
    assert.deepEqual(await client.call(id("Plant"), "WhoAmI"), ["anonymous"]);
  });

  await t.step("changes come in order, and a deadband holds back small ones", async () => {
    await using changes = await client.watch(id("Counter"), { samplingMs: 0, queueSize: 10, deadband: 5 });
    assert.equal((await changes.next()).value.value, 0);
    for (const value of [3, 10, 12, 30]) await client.write(id("Counter"), value);
    assert.deepEqual([(await changes.next()).value.value, (await changes.next()).value.value], [10, 30]);
    await assert.rejects(client.watch([id("Level"), id("Nothing")]), /Cannot monitor nsu=urn:peer;s=Nothing/);
  });

  await t.step("items can be many, changed, linked and closed", async () => {
    await using subscription = await client.subscribe({ intervalMs: 50 });
    const seen = new Map<string, unknown>();
    const note = ({ nodeId, value }: Reading) => void seen.set(nodeId, value);
    const [first, second] = await subscription.monitor(Array.from({ length: 50 }, (_, at) => id(`Item${at}`)), note, {
      samplingMs: 0,
    });
    await until(() => seen.size === 50);
    await second.modify({ mode: "sampling", queueSize: 5 });
    assert.equal(second.queueSize, 5);
    await first.setTriggered([second]);
    await client.write(id("Item1"), 101);
    await client.write(id("Item2"), 102);
    await until(() => seen.get(id("Item2")) === 102);
    assert.notEqual(seen.get(id("Item1")), 101);
    await client.write(id("Item0"), 100);
    await until(() => seen.get(id("Item1")) === 101);
    await first.close();
    await subscription.modify({ intervalMs: 200, publishing: true });
    assert.equal(subscription.intervalMs, 200);
    const [handles] = await client.call<[number[]]>(Id.Server, Id.Server_GetMonitoredItems, [subscription.id]);
    assert.equal(handles.length, 49);
  });

  await t.step("events are filtered by type and severity", async () => {
    await using events = await client.events(Id.Server, {
      ofType: Id.SystemEventType,
      minSeverity: 500,
      select: ["Message", "Severity"],
    });
    await peer.run(({ raise }) => {
      raise("other type", 900);
      raise("mild", 100, "SystemEventType");
      raise("grave", 700, "SystemEventType");
    });
    assert.deepEqual((await events.next()).value, { Message: { text: "grave" }, Severity: 700 });
  });

  await t.step("history is read across pages, and aggregated", async () => {
    const period = { start: new Date("2026-01-31T08:00Z"), end: new Date("2026-01-31T09:00Z") };
    const raw = await Array.fromAsync(client.history(id("Temperature"), { ...period, pageSize: 7 }));
    assert.deepEqual(valuesOf(raw), Array.from({ length: 60 }, (_, minute) => 20 + minute / 2));
    const maxima = client.history(id("Temperature"), { ...period, aggregate: "Maximum", intervalMs: 1_800_000 });
    assert.deepEqual(valuesOf(await Array.fromAsync(maxima)), [34.5, 49.5]);
    await assert.rejects(Array.fromAsync(client.history(id("Level"), period)), /No history of/);
  });

  await t.step("closing leaves no session behind", async () => {
    await client.close();
    assert.equal(await peer.run(({ server }) => server.currentSessionCount), 0);
    await assert.rejects(client.read(id("Level")), /The client is closed/);
  });
});

Deno.test("the client is secure with node-opcua", async (t) => {
  await using peer = await startPeerServer();
  using folder = tempFolder();
  const trust = [Deno.readFileSync(peer.certificatePath)];
  const pki = folder.pathOf("pki");
  const whoAmI = (client: Client) => client.call(id("Plant"), "WhoAmI");

  await t.step("every policy and mode carries a login and messages of many chunks", async () => {
    const long = "x".repeat(200_000);
    for (const { name: policy, uri } of POLICIES) {
      for (const mode of ["sign", "encrypt"] as const) {
        await using client = await connect(peer.url, { policy, mode, pki, trust, user: alice });
        assert.deepEqual([client.endpoint?.securityPolicyUri, client.endpoint?.securityMode], [
          uri,
          mode === "sign" ? 2 : 3,
        ]);
        assert.deepEqual(await whoAmI(client), ["alice"]);
        await client.write(id("Label"), long + policy + mode);
        assert.equal(await client.readValue(id("Label")), long + policy + mode);
      }
    }
  });

  await t.step("a password is encrypted on a channel without security, and only to a trusted server", async () => {
    await assert.rejects(connect(peer.url, { user: alice }), { status: Status.BadCertificateUntrusted });
    await using client = await connect(peer.url, { trust });
    await assert.rejects(client.changeUser({ ...alice, password: "wrong" }), /refused the login of alice/);
    await client.changeUser(alice);
    assert.deepEqual(await whoAmI(client), ["alice"]);
  });

  await t.step("a user logs in by certificate", async () => {
    const privateKey = await createKey(2048);
    const validity = { notBeforeMs: Date.now() - 86_400_000, notAfterMs: Date.now() + 86_400_000 };
    const certificate = await createCertificate({ applicationUri: "urn:bob", commonName: "bob", hosts: [] }, {
      encoded: privateKey,
    }, validity);
    await using client = await connect(peer.url, { pki, trust, user: { certificate, privateKey } });
    assert.match(`${await whoAmI(client)}`, /bob/);
  });

  await t.step("an unknown server is refused until accepted, and then remembered", async () => {
    const asked: string[] = [];
    const ask = (answer: boolean) => ({
      pki,
      acceptCertificate: ({ subject }: { subject: string }) => !!asked.push(subject) && answer,
    });
    await assert.rejects(connect(peer.url, ask(false)), { status: Status.BadCertificateUntrusted });
    await (await connect(peer.url, ask(true))).close();
    await (await connect(peer.url, ask(false))).close();
    assert.deepEqual(asked, ["CN=Peer server", "CN=Peer server"]);
  });

  await t.step("a certificate for another host is refused unless that check is waived", async () => {
    const url = peer.url.replace("127.0.0.1", "localhost");
    await assert.rejects(connect(url, { pki, trust }), { status: Status.BadCertificateHostNameInvalid });
    await (await connect(url, { pki, trust, waive: ["host-name"] })).close();
  });

  await t.step("keys are renewed under a live subscription", async () => {
    const states: string[] = [];
    await using client = await connect(peer.url, {
      pki,
      trust,
      channelLifetimeMs: 4000,
      onState: (state) => void states.push(state),
    });
    await using changes = await client.watch(id("Counter"), { keepAliveMs: 100 });
    await changes.next();
    const renewals = () =>
      peer.run(({ server }) => server.endpoints[0].getChannels().map((each) => each.securityTokenCount));
    await until(async () => (await renewals()).some((count) => count >= 2));
    for (const value of [71, 72, 73, 74]) {
      await client.write(id("Counter"), value);
      assert.equal((await changes.next()).value.value, value);
    }
    assert.deepEqual(states, ["connected"]);
  });
});

Deno.test("the client recovers with node-opcua", async (t) => {
  await using peer = await startPeerServer();
  using relay = startRelay(peer.port);
  using folder = tempFolder();
  const security = {
    pki: folder.path,
    trust: [Deno.readFileSync(peer.certificatePath)],
    user: alice,
    mode: "sign",
  } as const;
  await using client = await connect(relay.url, security);
  const seen: unknown[] = [], losses: string[] = [];
  const subscription = await client.subscribe({ intervalMs: 50, onLoss: ({ message }) => void losses.push(message) });
  // node-opcua sends the present value once more whenever a session is activated.
  await subscription.monitor(id("Label"), ({ value }) => void (value !== seen.at(-1) && seen.push(value)), {
    samplingMs: 0,
    queueSize: 10,
  });
  await until(() => seen.length === 1);
  const firstId = subscription.id;

  /** Has the server send a change that never arrives, and make another while the client cannot connect. */
  async function breakLink(lost: string, queued: string) {
    relay.isSwallowing = relay.isRefusing = true;
    await peer.run(({ set }, text) => set("Label", text), lost);
    await until(() => relay.swallowed.some((bytes) => new TextDecoder().decode(bytes).includes(lost)));
    relay.cut();
    relay.isSwallowing = false;
    await until(() => subscription.state === "interrupted");
    await peer.run(({ set }, text) => set("Label", text), queued);
  }

  await t.step("a message lost with the connection is republished, in order", async () => {
    await breakLink("lost one", "queued one");
    relay.isRefusing = false;
    await until(() => seen.length === 3);
    assert.deepEqual([seen, losses, subscription.id], [["idle", "lost one", "queued one"], [], firstId]);
  });

  await t.step("a subscription that outlived its session is moved to the new one", async () => {
    await breakLink("lost two", "queued two");
    await peer.run(({ server }) => {
      for (const session of server.engine.getSessions()) {
        server.engine.closeSession(session.authenticationToken, false, "Timeout");
      }
    });
    relay.isRefusing = false;
    await until(() => seen.length >= 5);
    assert.deepEqual([seen.slice(3), losses, subscription.id], [["lost two", "queued two"], [], firstId]);
  });

  await t.step("after a restart that renumbers the namespaces, calls and subscriptions go on", async () => {
    await peer.stop();
    await until(() => client.state === "reconnecting");
    const reading = client.readValue<{ name: string }>(id("Recipe"));
    await peer.start({ padding: 2 });
    assert.equal((await reading).name, "Bread");
    assert.equal(await client.resolve(id("Label")), "ns=4;s=Label");
    await until(() => seen.at(-1) === "idle");
    await client.write(id("Label"), "again");
    await until(() => seen.at(-1) === "again");
    assert.deepEqual([subscription.state, losses.length], ["active", 1]);
  });
});

Deno.test("node-opcua calls the client, which secures the connection", async () => {
  using folder = tempFolder();
  const security = { pki: folder.path, acceptCertificate: () => true, mode: "encrypt", user: alice } as const;
  const reverse = { serverUri: "urn:peer:server" };
  await using client = new Client("opc.tcp://127.0.0.1:0", { ...security, reverse, timeoutMs: PATIENCE_MS });
  const connected = client.connect();
  await using _peer = await startPeerServer({ calls: client.url });
  await connected;
  assert.deepEqual(await client.call(id("Plant"), "WhoAmI"), ["alice"]);
});
