import assert from "node:assert/strict";
import { writeAtomically } from "../../../../hal/files/whole_file.ts";
import { pack, unpack } from "../../../../opcua/codec/structure.ts";
import { nodeCrypto } from "../../../../opcua/security/node_crypto.ts";
import { hashPassword } from "../../../../opcua/security/passwords.ts";
import { isChallengeSigned, signChallenge } from "../../../../opcua/security/proofs.ts";
import { auditEvents } from "../../../../opcua/parts/audit/audit_events.ts";
import { eventHub } from "../../../../opcua/parts/events/event_hub.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as types from "../../../../opcua/codec/generated/structures.ts";
import { party, revocationList } from "../../../support/certificates.ts";
import { clientParty, securedServer, SIGN, testUsers, userParty } from "../../../support/secured_wire.ts";
import { names, statusOf, valuesOf } from "../../../support/wire.ts";

const READ = { nodesToRead: [{ nodeId: Id.Server_ServerStatus_State, attributeId: 13 }] };
const LOCAL = { policy: "None", from: "127.0.0.1" };
const root = await party("Root", { key: "root", authority: true });
const issued = await party("issued", { issuer: root });
const plant = {
  "/pki/trusted/certs/root.der": root.der,
  "/pki/trusted/crl/root.crl": (await revocationList(root)).der,
};
const int32 = (value) => ({ type: "Int32", value });
const usersJson = (...users) => JSON.stringify({ version: 1, users });
const quickHash = (password) => hashPassword(nodeCrypto, password, { cost: 16, blockSize: 1, parallelism: 1 });

async function created(rig, options) {
  const client = await rig.open(options);
  await client.create();
  return client;
}

Deno.test("a secured session needs a nonce of 32 bytes, the channel's certificate and that certificate's URI", async () => {
  const client = await (await securedServer()).open();
  const statusWith = async (body) => (await client.create(body)).status;
  assert.equal(await statusWith({ clientNonce: new Uint8Array(31) }), "BadNonceInvalid");
  assert.equal(await statusWith({ clientCertificate: issued.der }), "BadSecurityChecksFailed");
  assert.equal(await statusWith({ clientDescription: { applicationUri: "urn:other" } }), "BadCertificateUriInvalid");
  assert.equal(await statusWith({}), "Good");
});

Deno.test("a chain in one message and its leaf in the other are the same certificate, at either end", async () => {
  const own = await party("server", { key: "server", issuer: root });
  const rig = await securedServer({ own, files: plant });
  for (
    const [inOpen, inSession, signed] of [[issued.der, issued.certificate.der, own.der], [
      issued.certificate.der,
      issued.der,
      own.certificate.der,
    ]]
  ) {
    const client = await rig.open({ own: issued, header: { senderCertificate: inOpen } }),
      nonce = new Uint8Array(32).fill(7);
    const { serverSignature } = await client.create({ clientCertificate: inSession, clientNonce: nonce });
    assert.ok(
      isChallengeSigned(
        client.policy,
        own.certificate.publicKey,
        { certificates: [issued.certificate.der], nonce },
        serverSignature,
      ),
    );
    const clientSignature = signChallenge(client.policy, issued.key, { certificates: [signed], nonce: client.nonce });
    assert.equal(await client.activate(undefined, { clientSignature }), "Good");
  }
});

Deno.test("under policy None a client's certificate is ignored, and grants nothing", async () => {
  const rig = await securedServer();
  await rig.connect({ ...LOCAL, session: { clientCertificate: Uint8Array.of(1, 2, 3) } });
  const { subscriptionId } = (await rig.connect()).subscribe();
  const pretender = await rig.connect({ ...LOCAL, own: clientParty });
  const [{ statusCode }] = pretender.request("TransferSubscriptions", { subscriptionIds: [subscriptionId] }).results;
  assert.deepEqual(names([statusCode]), ["BadUserAccessDenied"]);
});

Deno.test("a wrong, missing or stale signature of the client or of the user is refused", async () => {
  const client = await created(await securedServer());
  const stale = client.activation(userParty);
  assert.equal(await client.activate(userParty), "Good");
  for (const signature of [{}, { signature: new Uint8Array(256) }]) {
    assert.equal(await client.activate(undefined, { clientSignature: signature }), "BadApplicationSignatureInvalid");
    assert.equal(await client.activate(userParty, { userTokenSignature: signature }), "BadUserSignatureInvalid");
  }
  assert.equal(
    await client.activate(userParty, { clientSignature: stale.clientSignature }),
    "BadApplicationSignatureInvalid",
  );
  assert.equal(
    await client.activate(userParty, { userTokenSignature: stale.userTokenSignature }),
    "BadUserSignatureInvalid",
  );
});

Deno.test("a malformed token, an unknown policy id and a kind of token that is not offered are invalid", async () => {
  const rig = await securedServer({ anonymousRoles: [], secure: { users: { byPassword: () => undefined } } });
  const client = await created(rig);
  const cut = { typeId: types.UserNameIdentityToken.binaryEncodingId, body: Uint8Array.of(9) };
  for (const userIdentityToken of [null, cut, pack(types.IssuedIdentityToken, {}), pack(types.ReadValueId, {})]) {
    assert.equal(await client.activate(undefined, { userIdentityToken }), "BadIdentityTokenInvalid");
  }
  for (const user of [userParty, { name: "anna", token: { policyId: "other" } }, { name: "" }]) {
    assert.equal(await client.activate(user), "BadIdentityTokenInvalid");
  }
  const [{ userIdentityTokens }] = (await client.ask("GetEndpoints")).endpoints;
  assert.deepEqual(userIdentityTokens.map(({ tokenType }) => tokenType), [types.UserTokenType.UserName]);
});

Deno.test("a password is never accepted in clear, nor one that was encrypted for another nonce", async () => {
  const rig = await securedServer();
  for (const client of [await created(rig, LOCAL), await created(rig)]) {
    const token = { password: new TextEncoder().encode("secret"), encryptionAlgorithm: null };
    assert.equal(await client.activate({ name: "anna", token }), "BadIdentityTokenInvalid");
    const { userIdentityToken } = client.activation({ name: "anna" });
    assert.equal(await client.activate(undefined, { userIdentityToken }), "Good");
    assert.equal(await client.activate(undefined, { userIdentityToken }), "BadIdentityTokenInvalid");
  }
});

Deno.test("a wrong name and a wrong password get the same refusal, and both are logged with who and from where", async () => {
  const rig = await securedServer(), client = await created(rig);
  for (const user of [{ name: "anna", password: "wrong" }, { name: "eve\n" }]) {
    assert.equal(await client.activate(user), "BadUserAccessDenied");
  }
  assert.equal(await client.activate({ name: "anna" }), "Good");
  assert.deepEqual(rig.logged.map((line) => line.replace(/:\d+/, "")), [
    `warn: Refused the login of "anna" from 10.0.0.9: The name or the password is wrong (BadUserAccessDenied)`,
    `warn: Refused the login of "eve\\n" from 10.0.0.9: The name or the password is wrong (BadUserAccessDenied)`,
    `info: Login of "anna" as admin from 10.0.0.9 ("urn:test:client", Basic256Sha256, encrypted)`,
  ]);
});

Deno.test("a wrong password in a retry loop is slowed, fills no table and locks nobody out", async () => {
  const rig = await securedServer({ limits: { maxSessions: 3 } }), guesser = await rig.open();
  const startMs = rig.clock.monotonicMs();
  for (let round = 0; round < 8; round++) {
    await guesser.create();
    const handle = guesser.post("ActivateSession", guesser.activation({ name: "anna", password: "guess" }));
    if (round === 7) {
      assert.equal(guesser.request("ActivateSession", guesser.activation()).status, "BadServerTooBusy");
      await rig.connect({ from: "10.0.0.2", user: { name: "anna" } });
      await rig.connect({ user: { name: "olga" } });
    }
    while (!guesser.inbox.some((response) => response.handle === handle)) await rig.pass(50);
    assert.equal(guesser.take(handle).status, "BadUserAccessDenied");
  }
  assert.ok(rig.clock.monotonicMs() - startMs >= 250 + 500 + 1000 + 2000 + 2000);
  guesser.transport.close();
  rig.settle();
  assert.equal(rig.server.pools().sessions.used, 2);
});

Deno.test("a user's certificate must belong to an account, and be in date and not revoked", async () => {
  const [expired, revoked] = [
    await party("old", { key: "user", until: "2021-01-01" }),
    await party("gone", { key: "user", issuer: root }),
  ];
  const accounts = [userParty, expired, revoked].map(({ certificate }, i) => ({
    name: `u${i}`,
    roles: ["observer"],
    certificate: certificate.der.toBase64(),
  }));
  const files = {
    ...plant,
    "/pki/trusted/crl/root.crl": (await revocationList(root, [revoked])).der,
    "/users.json": usersJson(...accounts),
  };
  const rig = await securedServer({ files, secure: { users: "/users.json" } }), client = await created(rig, LOCAL);
  for (const user of [clientParty, issued, expired, revoked]) {
    assert.equal(await client.activate(user), "BadIdentityTokenRejected");
  }
  assert.match(rig.logged.at(-1), /Refused the login of a certificate .*"CN=gone".* it is revoked/);
  assert.equal(await client.activate(userParty), "Good");
});

Deno.test("a change of user takes effect at once, and a subscription never shows what its present user may not read", async () => {
  const rig = await securedServer();
  const secret = rig.nodes.addVariable({
    name: "Secret",
    type: "Int32",
    value: 1,
    writable: true,
    access: { read: [] },
  });
  const client = await rig.connect({ user: { name: "anna" } }), { subscriptionId } = client.subscribe();
  client.monitor(subscriptionId, secret.id, { samplingInterval: 0 });
  assert.deepEqual([valuesOf(client.publish()), client.write(secret.id, int32(2))], [[1], "Good"]);
  assert.equal(await client.activate({ name: "otto", password: "wrong" }), "BadUserAccessDenied");
  assert.equal(client.read(secret.id, { attributeId: 18 }).value.value, 3);

  assert.equal(await client.activate({ name: "otto" }), "Good");
  secret.value = 3;
  assert.deepEqual(client.publish().changes.map(({ value }) => [statusOf(value), value.value]), [[
    "BadUserAccessDenied",
    undefined,
  ]]);
  assert.equal(
    client.request("Republish", { subscriptionId, retransmitSequenceNumber: 1 }).status,
    "BadMessageNotAvailable",
  );
  assert.deepEqual([client.read(secret.id, { attributeId: 18 }).value.value, client.write(secret.id, int32(4))], [
    0,
    "BadUserAccessDenied",
  ]);
  assert.equal(await client.activate({ name: "anna" }), "Good");
  assert.deepEqual(valuesOf(client.publish()), [3]);
});

Deno.test("a session moves only to a channel of the same certificate and mode, and only with the same user", async () => {
  const rig = await securedServer({ files: plant }), olga = { name: "olga" };
  const old = await rig.connect({ user: olga });
  old.transport.close();
  const move = async (options, user) => await (await rig.open(options)).adopt(old).activate(user);
  for (const options of [{ own: issued }, { mode: SIGN }, LOCAL]) {
    assert.equal(await move(options, olga), "BadSecureChannelIdInvalid");
  }
  for (const user of [undefined, { name: "anna" }]) assert.equal(await move({}, user), "BadIdentityTokenRejected");
  assert.equal(await move({}, olga), "Good");
});

Deno.test("a subscription outlives its session, and is transferred to its own user alone", async () => {
  const rig = await securedServer();
  const level = rig.nodes.addVariable({ name: "Level", type: "Int32", value: 1 });
  const first = await rig.connect({ user: { name: "olga" } }), { subscriptionId } = first.subscribe();
  first.monitor(subscriptionId, level.id, { samplingInterval: 0 });
  first.request("CloseSession", { deleteSubscriptions: false });
  level.value = 2;
  const transfer = (client) =>
    names([client.request("TransferSubscriptions", { subscriptionIds: [subscriptionId] }).results[0].statusCode])[0];
  assert.equal(transfer(await rig.connect({ user: { name: "anna" } })), "BadUserAccessDenied");
  const second = await rig.connect({ user: { name: "olga" } });
  assert.deepEqual([transfer(second), valuesOf(second.publish())], ["Good", [1, 2]]);
});

Deno.test("a change to the user file reaches open sessions: new roles apply, and a removal or a new password ends them", async () => {
  const passwordHash = await quickHash("secret");
  const account = (name, more) => ({ name, roles: ["operator"], passwordHash, ...more });
  const rig = await securedServer({ secure: { users: "/users.json" } });
  const level = rig.nodes.addVariable({ name: "Level", type: "Int32", writable: true });
  await writeAtomically(rig.files, "/users.json", usersJson(...["Ada", "Bo", "Cy"].map((name) => account(name))));
  const clients = [];
  for (const name of ["ADA", "Bo", "Cy"]) clients.push(await rig.connect({ user: { name } }));
  await writeAtomically(rig.files, "/users.json", "{ half written");
  await rig.pass(4000);
  assert.deepEqual(clients.map((client) => client.write(level.id, int32(1))), ["Good", "Good", "Good"]);
  assert.equal(await (await created(rig)).activate({ name: "Bo" }), "BadInternalError");

  const changed = usersJson(
    account("Ada", { roles: ["observer"] }),
    account("Bo", { passwordHash: await quickHash("new") }),
  );
  await writeAtomically(rig.files, "/users.json", changed);
  await rig.pass(2500);
  assert.equal(clients[0].write(level.id, int32(2)), "BadUserAccessDenied");
  assert.deepEqual(clients.map((client) => client.request("Read", READ).status), [
    "Good",
    "BadSessionIdInvalid",
    "BadSessionIdInvalid",
  ]);
});

Deno.test("what an administrator changes and what is denied are logged with who and from where", async () => {
  const rig = await securedServer(), { nodes } = rig;
  const [plain, guarded] = [{}, { write: ["admin"] }].map((access, i) =>
    nodes.addVariable({ name: `V${i}`, type: "Int32", writable: true, access })
  );
  const reset = nodes.addMethod({ name: "Reset", access: { call: [] }, call() {} });
  const [anna, olga] = [
    await rig.connect({ user: { name: "anna" } }),
    await rig.connect({ user: { name: "olga" }, from: "10.0.0.2" }),
  ];
  rig.logged.length = 0;
  for (const client of [anna, olga]) {
    for (const { id } of [plain, guarded]) for (const value of [1, 2]) client.write(id, int32(value));
    client.call(Id.ObjectsFolder, reset);
  }
  assert.deepEqual(rig.logged.map((line) => line.replace(/:\d+/, "")), [
    `info: Write of 1 to ns=1;s=V0 by "anna" from 10.0.0.9`,
    `info: Write of 1 to ns=1;s=V1 by "anna" from 10.0.0.9`,
    `info: Write of 2 to ns=1;s=V1 by "anna" from 10.0.0.9`,
    `info: Call of Reset on i=85 by "anna" from 10.0.0.9`,
    `warn: Write of 1 to ns=1;s=V1 by "olga" from 10.0.0.2: BadUserAccessDenied`,
    `warn: Call of Reset on i=85 by "olga" from 10.0.0.2: BadUserAccessDenied`,
  ]);
});

Deno.test("audit events tell administrators, and nobody else, of logins, refusals and admin writes, with no password", async () => {
  const rig = await securedServer();
  rig.server.use(auditEvents());
  const guarded = rig.nodes.addVariable({ name: "Guarded", type: "Int32", writable: true, access: { write: [] } });
  const reset = rig.nodes.addMethod({ name: "Reset", access: { call: [] }, call() {} });
  const [anna, olga] = [await rig.connect({ user: { name: "anna" } }), await rig.connect({ user: { name: "olga" } })];
  const selectClauses = ["EventType", "Status", "ClientUserId", "UserIdentityToken", "NewValue"].map((name) => ({
    typeDefinitionId: Id.BaseEventType,
    browsePath: [{ namespace: 0, name }],
    attributeId: 13,
  }));
  for (const client of [anna, olga]) {
    const filter = pack(types.EventFilter, { selectClauses });
    client.monitor(client.subscribe().subscriptionId, Id.Server, { item: { attributeId: 12 }, filter, queueSize: 100 });
  }
  await rig.open({ own: await party("stranger") });
  const otto = await created(rig);
  await otto.activate({ name: "otto", password: "wrong" });
  await otto.activate({ name: "otto" });
  otto.request("CloseSession");
  anna.write(guarded.id, int32(5));
  olga.call(Id.ObjectsFolder, reset);

  const events = anna.publish().events.map(({ eventFields }) => eventFields.map(({ value }) => value));
  assert.deepEqual(events.map((fields) => fields.slice(0, 3)), [
    [Id.AuditOpenSecureChannelEventType, false, null],
    [Id.AuditCertificateUntrustedEventType, false, null],
    [Id.AuditOpenSecureChannelEventType, true, "System/OpenSecureChannel"],
    [Id.AuditCreateSessionEventType, true, "System/CreateSession"],
    [Id.AuditActivateSessionEventType, false, "otto"],
    [Id.AuditActivateSessionEventType, true, "otto"],
    [Id.AuditSessionEventType, true, "otto"],
    [Id.AuditWriteUpdateEventType, true, "anna"],
    [Id.AuditUpdateMethodEventType, false, "olga"],
  ]);
  assert.deepEqual([unpack(types.UserNameIdentityToken, events[5][3]).password, events[7][4]], [null, 5]);
  assert.deepEqual([olga.publish().events, olga.read(Id.Server_Auditing).value.value], [[], true]);
});

Deno.test("Cancel raises an audit event with the request's handle, and a repeat none", async () => {
  const rig = await securedServer(), events = [];
  rig.server.use(auditEvents());
  const otto = await rig.connect({ user: { name: "otto" } });
  rig.server.use(eventHub).raised.listen((event) => events.push(event));
  for (const requestHandle of [7, 7, 8]) otto.request("Cancel", { requestHandle });
  const rows = events.map((event) =>
    ["EventType", "ClientUserId", "RequestHandle"].map((name) => event.get(name).value)
  );
  assert.deepEqual(rows, [[Id.AuditCancelEventType, "otto", 7], [Id.AuditCancelEventType, "otto", 8]]);
});

Deno.test("the log says why a certificate with SHA-1 is refused, and names the waiver", async () => {
  const own = await party("old", { hash: "SHA-1" });
  const rig = await securedServer({ files: { "/pki/trusted/certs/old.der": own.der } });
  assert.equal((await rig.open({ own })).error, "BadSecurityChecksFailed");
  assert.match(rig.logged.join("\n"), /"CN=old".* is signed with SHA-1, and .* the waiver "algorithms"/);
});

Deno.test("observers who fill the queue of logins do not keep an administrator out", async () => {
  const checked = [], first = Promise.withResolvers();
  let isFlooded = false;
  const byPassword = async (name, password) => {
    if (isFlooded) checked.push(name), await first.promise;
    return testUsers.byPassword(name, password) ?? { name, roles: ["observer"] };
  };
  const rig = await securedServer({ secure: { users: { byPassword } } });
  await rig.connect({ user: { name: "anna" }, ...LOCAL });
  isFlooded = true;
  const ask = async (name) => {
    const client = await rig.open(LOCAL);
    await client.create();
    return { client, handle: client.post("ActivateSession", client.activation({ name })) };
  };
  for (let count = 0; count < 35; count++) await ask(`observer${count}`);
  const { client, handle } = await ask("anna");
  rig.settle();
  first.resolve();
  assert.equal((await rig.until(() => client.take(handle))).status, "Good");
  assert.equal(checked[1], "anna");
});
