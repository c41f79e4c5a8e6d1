import assert from "node:assert/strict";
import { writeAtomically } from "../../../../hal/files/whole_file.ts";
import { POLICY_PREFIX } from "../../../../opcua/channel/protection.ts";
import { nodeCrypto } from "../../../../opcua/security/node_crypto.ts";
import { OwnFolder } from "../../../../opcua/security/own_folder.ts";
import { POLICIES } from "../../../../opcua/security/policies.ts";
import { security } from "../../../../opcua/parts/security/security.ts";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { keyPem, party, revocationList } from "../../../support/certificates.ts";
import { clientParty, ENCRYPT, securedServer, serverParty, SIGN } from "../../../support/secured_wire.ts";
import { valuesOf, WireClient, wiredServer } from "../../../support/wire.ts";

const STATE = Id.Server_ServerStatus_State;
const READ = { nodesToRead: [{ nodeId: STATE, attributeId: 13 }] };
const EVERY_WAY = POLICIES.flatMap(({ name }) => [SIGN, ENCRYPT].map((mode) => ({ policy: name, mode })));
const root = await party("Root", { key: "root", authority: true });
const issued = await party("issued", { issuer: root });
const plant = {
  "/pki/trusted/certs/root.der": root.der,
  "/pki/trusted/crl/root.crl": (await revocationList(root)).der,
};
const offered = ({ endpoints }) => endpoints.map((e) => `${e.securityPolicyUri.split("#")[1]} ${e.securityMode}`);

Deno.test("policy None carries sessions on loopback only, unless allowed, and discovery works from anywhere", async () => {
  const rig = await securedServer({ secure: { policies: ["Basic256Sha256"] } });
  const [far, near] = [await rig.open({ policy: "None" }), await rig.connect({ policy: "None", from: "127.0.0.1" })];
  assert.deepEqual(offered(await far.ask("GetEndpoints")), ["Basic256Sha256 3", "Basic256Sha256 2"]);
  assert.deepEqual(offered(await near.ask("GetEndpoints")), ["Basic256Sha256 3", "Basic256Sha256 2", "None 1"]);
  assert.equal((await far.ask("FindServers")).servers.length, 1);
  assert.equal((await far.create()).status, "BadSecurityPolicyRejected");
  assert.equal(await far.adopt(near).activate(), "BadSecurityPolicyRejected");
  assert.match(rig.logged.join("\n"), /Refused a session from 10.0.0.9:\d+: Policy None is offered on loopback only/);
  await (await securedServer({ secure: { allowNone: true } })).connect({ policy: "None" });
});

Deno.test("CreateSession lists the very endpoints of GetEndpoints, the strongest with the highest level", async () => {
  const rig = await securedServer(), endpointUrl = "opc.tcp://alias:1";
  const { endpoints } = await (await rig.open({ policy: "None" })).ask("GetEndpoints", { endpointUrl });
  assert.deepEqual((await (await rig.open()).create({ endpointUrl })).serverEndpoints, endpoints);
  assert.deepEqual(endpoints.map(({ securityLevel }) => securityLevel), [23, 22, 21, 13, 12, 11]);
});

Deno.test("a policy or a mode that is not offered is rejected", async () => {
  const rig = await securedServer({ secure: { policies: ["Basic256Sha256"], modes: ["encrypt"] } });
  const errorOf = async (options) => (await rig.open(options)).error;
  assert.equal(await errorOf({ policy: "Aes256_Sha256_RsaPss" }), "BadSecurityPolicyRejected");
  assert.equal(await errorOf({ header: { policyUri: `${POLICY_PREFIX}Basic128Rsa15` } }), "BadSecurityPolicyRejected");
  for (const options of [{ mode: SIGN }, { mode: 1 }, { mode: 0 }, { policy: "None", mode: ENCRYPT }]) {
    assert.equal(await errorOf(options), "BadSecurityModeRejected");
  }
  await assert.rejects(securedServer({ secure: { policies: ["Basic256"] } }), /"Basic256" is no security policy/);
});

Deno.test("a renewal cannot change the mode, and an OPN must be of the request type that is due", async () => {
  const rig = await securedServer();
  assert.equal((await rig.open({ opening: { requestType: 1 } })).error, "BadRequestTypeInvalid");
  for (
    const [body, error] of [[{ requestType: 0 }, "BadRequestTypeInvalid"], [
      { securityMode: SIGN },
      "BadSecurityModeRejected",
    ]]
  ) {
    const client = await rig.open();
    await client.reopen(body);
    assert.equal(client.error, error);
  }
});

Deno.test("a channel's nonce must have 32 bytes, and be new at each renewal", async () => {
  const rig = await securedServer();
  assert.equal((await rig.open({ opening: { clientNonce: new Uint8Array(31) } })).error, "BadNonceInvalid");
  const client = await rig.open();
  await client.reopen({ clientNonce: client.channelNonce });
  assert.equal(client.error, "BadNonceInvalid");
});

Deno.test("an OPN for another server certificate is refused", async () => {
  const rig = await securedServer();
  assert.equal((await rig.open({ server: issued })).error, "BadCertificateInvalid");
});

Deno.test("a trusted certificate without its key, or bytes that are no certificate, open no channel", async () => {
  const rig = await securedServer();
  const thief = { ...clientParty, key: root.key };
  assert.equal((await rig.open({ own: thief })).error, "BadSecurityChecksFailed");
  assert.equal(
    (await rig.open({ header: { senderCertificate: Uint8Array.of(1, 2, 3) } })).error,
    "BadSecurityChecksFailed",
  );
});

Deno.test("an unknown client is refused without any use of the private key, kept, and admitted once it is moved", async () => {
  let uses = 0;
  const privateKey = (...args) => {
    const key = nodeCrypto.privateKey(...args);
    return { ...key, decrypt: (...args) => (uses++, key.decrypt(...args)) };
  };
  const rig = await securedServer({ secure: { crypto: { ...nodeCrypto, privateKey } } });
  const own = await party("stranger"), name = `${own.certificate.thumbprint}.der`;
  for (let i = 0; i < 3; i++) assert.equal((await rig.open({ own })).error, "BadSecurityChecksFailed");
  await rig.secured.flush();
  assert.deepEqual([uses, rig.logged.length], [0, 1]);
  assert.match(rig.logged[0], new RegExp(`from 10.0.0.9:\\d+: .*"CN=stranger".*BadCertificateUntrusted.*move ${name}`));
  await rig.files.rename(`/pki/rejected/certs/${name}`, `/pki/trusted/certs/${name}`);
  await rig.connect({ own });
  assert.ok(uses > 0);
});

Deno.test("a flipped bit or a replayed message ends a secured channel, under every policy and mode", async () => {
  const rig = await securedServer();
  for (const way of EVERY_WAY) {
    const [flipped, replayed] = [await rig.connect(way), await rig.connect(way)];
    const bytes = flipped.intercept(() => flipped.post("Read", READ));
    assert.equal(flipped.inject(bytes.with(40, bytes[40] ^ 4)), "BadSecurityChecksFailed");
    const again = replayed.intercept(() => replayed.post("Read", READ));
    assert.deepEqual([replayed.inject(again), replayed.inject(again)], [undefined, "BadSecurityChecksFailed"]);
    assert.deepEqual([flipped.inbox.length, replayed.inbox.length], [0, 1]);
  }
});

Deno.test("the whole handshake fits 8192-byte chunks with 4096-bit keys and chains at both ends", async () => {
  const middle = await party("Middle", { key: "medium", authority: true, issuer: root });
  const [server, own] = [
    await party("server", { key: "large", issuer: middle }),
    await party("big", { key: "large", issuer: middle }),
  ];
  const rig = await securedServer({
    own: server,
    files: { ...plant, "/pki/issuers/crl/m.crl": (await revocationList(middle)).der },
  });
  const client = await rig.connect({
    own,
    hello: { receiveBufferSize: 8192, sendBufferSize: 8192 },
    user: { name: "anna" },
  });
  assert.equal(client.read(STATE).value.value, 0);
  assert.equal(Math.max(...client.chunks.map(({ size }) => size)), 8192);
});

Deno.test("every chunk fits the acknowledged size, for values of any size around the boundary, in each mode", async () => {
  const rig = await securedServer();
  const big = rig.nodes.addVariable({ name: "Big", type: "ByteString" });
  for (const way of [{ mode: SIGN }, { mode: ENCRYPT }, { policy: "None", from: "127.0.0.1" }]) {
    const client = await rig.connect({ ...way, hello: { receiveBufferSize: 1 << 20, sendBufferSize: 1 << 20 } });
    for (const size of [100_000, ...Array.from({ length: 50 }, (_, i) => 65_400 + 3 * i)]) {
      big.value = new Uint8Array(size).fill(size);
      assert.equal(client.read(big.id).value.value.toBase64(), big.value.toBase64());
    }
    assert.equal(Math.max(...client.chunks.map(({ size }) => size)), 65_536);
  }
});

Deno.test("after a renewal the server sends under the old token until the client uses the new one", async () => {
  const rig = await securedServer(), client = await rig.connect();
  const old = client.tokens.newest;
  await client.reopen();
  const readUnder = (token) => {
    client.tokens.forSending = () => token;
    return client.request("Read", READ) ? client.chunks.at(-1).tokenId : client.error;
  };
  assert.deepEqual([old, client.tokens.newest, old].map(readUnder), [1, 2, "BadSecureChannelTokenUnknown"]);
});

Deno.test("a Publish that was parked before a renewal is answered under the new token, in one run of sequence numbers", async () => {
  const rig = await securedServer(), client = await rig.connect();
  const level = rig.nodes.addVariable({ name: "Level", type: "Int32", value: 0 });
  client.monitor(client.subscribe().subscriptionId, level.id);
  client.publish();
  const [first] = [1, 2, 3].map(() => client.post("Publish"));
  for (let i = 0; i < 10; i++) client.read(STATE);
  await client.reopen();
  client.read(STATE);
  level.value = 1;
  rig.advance(100);
  // The client would have thrown at a gap in the sequence numbers.
  assert.deepEqual([valuesOf(client.take(first)), client.chunks.at(-1).tokenId], [[1], 2]);
});

Deno.test("a subscription misses nothing through days of renewals, under every policy and mode", async () => {
  for (const way of EVERY_WAY) {
    const rig = await securedServer({ limits: { maxSessionTimeoutMs: 7_200_000 } });
    const counter = rig.nodes.addVariable({ name: "Counter", type: "Int32", value: 0 });
    const client = await rig.connect({ ...way, session: { requestedSessionTimeout: 7_200_000 } });
    client.monitor(client.subscribe({ requestedPublishingInterval: 2_700_000 }).subscriptionId, counter.id, {
      samplingInterval: 0,
    });
    const rounds = way === EVERY_WAY[1] ? 100 : 4;
    for (; counter.value < rounds; counter.value++) {
      const handle = client.post("Publish");
      rig.settle();
      rig.clock.advance(2_700_000);
      await client.reopen();
      assert.deepEqual(valuesOf(client.take(handle)), [counter.value]);
    }
    assert.equal(client.tokens.newest.id, rounds + 1);
  }
});

Deno.test("a new server certificate is taken up with no gap for open channels or for clients that know the old one", async () => {
  const rig = await securedServer(), before = await rig.connect();
  const folder = new OwnFolder({ files: rig.files, crypto: nodeCrypto, log: rig.loop.log }, "/pki");
  const next = await party("server", { key: "other" });
  await folder.install(next.chain, { encoded: keyPem("other") });
  const { endpoints } = await (await (rig.advance(250), rig.open({ policy: "None" }))).ask("GetEndpoints");
  assert.deepEqual(endpoints[0].serverCertificate, next.der);
  await rig.connect({ server: next, user: { name: "anna" } });
  await rig.connect({ server: serverParty });
  await before.reopen();
  assert.equal(
    await (await rig.open({ server: next })).adopt(before).activate({ name: "anna" }),
    "BadIdentityTokenRejected",
  );
  assert.equal(await before.activate({ name: "anna" }), "Good");

  await folder.install((await party("elsewhere", { key: "user" })).chain, { encoded: keyPem("user") });
  await rig.connect({ server: next });
  assert.match(rig.logged.join("\n"), /The new certificate is not for urn:test:server, so it needs a restart/);
});

Deno.test("a client whose certificate is revoked or no longer trusted is put out within seconds", async () => {
  const rig = await securedServer({ files: plant });
  const [self, signed] = [await rig.connect(), await rig.connect({ own: issued })];
  signed.subscribe();
  await writeAtomically(rig.files, "/pki/trusted/crl/root.crl", "half copied");
  await rig.pass(4000);
  assert.equal(signed.error, undefined);
  await writeAtomically(rig.files, "/pki/trusted/crl/root.crl", (await revocationList(root, [issued])).der);
  await rig.pass(2500);
  assert.deepEqual([self.error, signed.error], [undefined, "BadSecurityChecksFailed"]);
  await rig.files.remove("/pki/trusted/certs/client.der");
  await rig.pass(2500);
  const { sessions, subscriptions } = rig.server.pools();
  assert.deepEqual([self.error, sessions.used, subscriptions.used], ["BadSecurityChecksFailed", 0, 0]);
});

Deno.test("a clock that was reset locks nobody out and revives no expired certificate, and a waiver is logged", async () => {
  const [recent, expired] = [
    await party("recent", { from: "2030-01-01" }),
    await party("expired", { until: "2029-01-01" }),
  ];
  const files = {
    "/pki/time.json": `{ "version": 1, "latest": "2031-01-01T00:00:00Z" }`,
    "/pki/trusted/certs/both.pem": recent.pem + expired.pem,
  };
  const rig = await securedServer({ files });
  await rig.connect({ own: recent });
  assert.equal((await rig.open({ own: expired })).error, "BadCertificateTimeInvalid");
  const lenient = await securedServer({ files, secure: { waive: ["dates"] } });
  await lenient.connect({ own: expired });
  assert.match(
    lenient.logged.join("\n"),
    /The waiver "dates" admits the certificate "CN=expired" \w+, although it expired/,
  );
});

Deno.test("with trust waived any sound certificate opens a channel, and the login decides", async () => {
  const rig = await securedServer({ anonymousRoles: [], secure: { waive: ["trust"] } });
  const client = await rig.open({ own: await party("stranger") });
  await client.create();
  assert.deepEqual([await client.activate(), await client.activate({ name: "anna" })], [
    "BadIdentityTokenInvalid",
    "Good",
  ]);
});

Deno.test("the log warns daily before the server's certificate expires, and the time is stored as it runs", async () => {
  const rig = await securedServer({ own: await party("server", { key: "server", until: "2026-03-03" }) });
  const afterDays = async (
    days,
  ) => (rig.clock.advance(days * 86_400_000), await rig.pass(1), rig.logged.splice(0).join());
  assert.equal(await afterDays(0), "");
  assert.match(await afterDays(1), /^warn: The server's certificate expires in 60 days, on 2026-03-03/);
  assert.match(await afterDays(61), /^error: The server's certificate expired on 2026-03-03/);
  await rig.until(() => rig.files.stat("/pki/time.json"));
});

Deno.test("a server makes its own certificate at its first start, and lets nobody in until it has", async () => {
  const rig = wiredServer({ application: { uri: "urn:plant:new" } }), files = new MemoryFiles();
  const loading = rig.server.use(security({ pki: "/pki", files, hosts: ["panel.example"] }));
  assert.equal(new WireClient(rig).open().error, "BadServerTooBusy");
  const [{ uris, hostNames }] = (await loading).identity().chain;
  assert.deepEqual([uris, hostNames.includes("panel.example")], [["urn:plant:new"], true]);
  assert.deepEqual(await files.list("/pki"), ["issuers", "own", "rejected", "trusted"]);
  await assert.rejects(
    wiredServer().server.use(security({ pki: "/pki", files })),
    /is for urn:plant:new, but the server is/,
  );
});
