import assert from "node:assert/strict";
import { FileError } from "../../../../hal/files/files.ts";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { SLICE_UNITS } from "../../../../hal/loop/work_budget.ts";
import { administration } from "../../../../opcua/parts/administration/administration.ts";
import { TRUST_LIST } from "../../../../opcua/parts/administration/ids.ts";
import { security } from "../../../../opcua/parts/security/security.ts";
import { parseCertificate } from "../../../../opcua/security/certificate.ts";
import { nodeCrypto } from "../../../../opcua/security/node_crypto.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { administeredServer, snapshotOf, trustFile } from "../../../support/administration.ts";
import { answerRequest, keyPem, party, revocationList, x509 } from "../../../support/certificates.ts";
import { clientParty } from "../../../support/secured_wire.ts";
import { wiredServer } from "../../../support/wire.ts";

const root = await party("Root", { key: "root", authority: true }), crl = await revocationList(root);
const issued = await party("issued", { issuer: root }), hmi = await party("hmi");
const pushed = await party("server", { key: "user", issuer: root });
const ders = (...parties) => parties.map(({ certificate }) => certificate.der);
const withRoot = trustFile({ trustedCertificates: ders(clientParty, root), trustedCrls: [crl.der] });
const pem = (name) => new TextEncoder().encode(keyPem(name));
const SLOT = ["i=0", Id.RsaSha256ApplicationCertificateType];
const ownThumbprint = (rig) => rig.secured.identity().chain[0].thumbprint;
const typesOf = (events) => events.map((event) => event.get("EventType").value);

Deno.test("a new key, its certificate and a trust list take effect together, and not before ApplyChanges", async () => {
  const rig = await administeredServer(), before = ownThumbprint(rig);
  const [first, anna, plc] = [await rig.connect("anna"), await rig.connect("anna"), await rig.connect("plc")];
  const request = await first.configure(
    "CreateSigningRequest",
    ...SLOT,
    "CN=Panel 3/O=Plant",
    true,
    new Uint8Array(32),
  );
  const certificate = await answerRequest(request, root);
  assert.deepEqual([certificate.subject, certificate.uris], ["CN=Panel 3, O=Plant", ["urn:test:server"]]);
  assert.equal((await rig.files.stat("/pki/own/pending.pem")).mode, 0o600);

  const update = () => anna.configure("UpdateCertificate", ...SLOT, certificate.der, ders(root));
  assert.equal(await update(), "BadSecurityChecksFailed", "its issuer is not in the trust list yet");
  assert.deepEqual([await anna.upload(withRoot), await update()], [true, true]);
  assert.deepEqual([ownThumbprint(rig), (await first.download()).trustedCertificates.length], [before, 1]);
  assert.equal(await anna.configure("ApplyChanges"), "Good");
  assert.equal(ownThumbprint(rig), certificate.thumbprint);
  assert.equal(await rig.files.stat("/pki/own/pending.pem"), undefined);
  assert.deepEqual(await rig.files.list("/pki/own/private"), [`${certificate.thumbprint}.pem`]);
  const types = typesOf(rig.events);
  for (
    const name of ["TrustListUpdateRequested", "TrustListUpdated", "CertificateUpdateRequested", "CertificateUpdated"]
  ) {
    assert.ok(types.includes(Id[`${name}AuditEventType`]), name);
  }

  await rig.pass(1000);
  assert.deepEqual([anna, plc].map(({ transport }) => transport.isOpen), [false, true]);
  assert.equal(await rig.tryLogin(), "BadCertificateInvalid", "the old certificate opens no channel");
  assert.equal(await rig.tryLogin(undefined, { own: issued, server: { certificate } }), "Good");
  const again = (await rig.open({ server: { certificate } })).adopt(anna);
  assert.equal(await again.activate({ name: "anna" }), "Good", "the session stays");
});

Deno.test("a request keeps the subject and the key unless told, and bad arguments are refused", async () => {
  const rig = await administeredServer(), { configure } = await rig.connect("anna");
  const request = new x509.Pkcs10CertificateRequest((await configure("CreateSigningRequest", ...SLOT)).slice());
  const present = new x509.X509Certificate(rig.own.pem);
  assert.deepEqual([request.subject, `${request.publicKey}`], [present.subject, `${present.publicKey}`]);
  for (const inputs of [["i=85"], ["i=0", "i=12558"], [...SLOT, "nonsense"], [...SLOT, "", true, new Uint8Array(31)]]) {
    assert.equal(await configure("CreateSigningRequest", ...inputs), "BadInvalidArgument");
  }
  assert.deepEqual(await configure("GetCertificates"), [Id.RsaSha256ApplicationCertificateType]);
});

Deno.test("a certificate that the server could not use is refused, and a pushed key is in no record", async () => {
  const rig = await administeredServer(), anna = await rig.connect("anna");
  await anna.upload(withRoot);
  const update = (der, format = "PEM", key = pem("user")) =>
    anna.configure("UpdateCertificate", ...SLOT, der, [], format, key);
  const variant = async (options) => (await party("server", { key: "user", issuer: root, ...options })).certificate.der;
  const [good] = ders(pushed);
  assert.equal(await update(good.subarray(0, 400)), "BadCertificateInvalid");
  assert.equal(await update(await variant({ uri: "urn:other" })), "BadCertificateInvalid");
  assert.equal(await update(await variant({ until: "2021-01-01" })), "BadCertificateInvalid");
  assert.equal(await update(await variant({ hash: "SHA-1" })), "BadCertificateInvalid");
  assert.equal(await update(good.with(-1, good.at(-1) ^ 1)), "BadSecurityChecksFailed");
  assert.equal(await update(good, "", null), "BadSecurityChecksFailed");
  assert.equal(await update(good, "PEM", pem("client")), "BadSecurityChecksFailed");
  assert.equal(await update(good, "PFX"), "BadNotSupported");
  assert.equal(await update(good, "PEM", pem("user").subarray(0, 900)), "BadNotSupported");
  assert.equal(await update(good), true);
  assert.equal(await anna.configure("ApplyChanges"), "Good");
  assert.equal(ownThumbprint(rig), pushed.certificate.thumbprint);
  const requested = rig.events.filter((event) =>
    event.get("EventType").value === Id.CertificateUpdateRequestedAuditEventType
  );
  assert.deepEqual(requested.map((event) => event.get("InputArguments").value[5].value), Array(10).fill(null));
});

Deno.test("a self-signed certificate replaces one that was deleted, and the server is never left with none", async () => {
  const rig = await administeredServer(), { configure } = await rig.connect("anna");
  const create = (bits = 0) =>
    configure("CreateSelfSignedCertificate", ...SLOT, "", ["p3.plant"], ["fd00::3"], 30, bits);
  assert.equal(await create(), "BadInvalidState");
  await configure("CreateSigningRequest", ...SLOT, "", true, new Uint8Array(32));
  assert.deepEqual([await configure("DeleteCertificate"), await configure("ApplyChanges")], [
    "Good",
    "BadInvalidState",
  ]);
  await configure("DeleteCertificate");
  assert.equal(await create(1024), "BadOutOfRange");
  const made = parseCertificate(nodeCrypto, await create());
  assert.ok(made.hostNames.includes("p3.plant") && made.addresses.includes("fd00::3"));
  assert.ok(await rig.files.stat("/pki/own/pending.pem"));
  assert.deepEqual([await configure("ApplyChanges"), ownThumbprint(rig)], ["Good", made.thumbprint]);
  assert.equal(await rig.files.stat("/pki/own/pending.pem"), undefined, "the key of the request is discarded");
});

Deno.test("bad, cut and oversize trust lists change nothing", async () => {
  const rig = await administeredServer(), anna = await rig.connect("anna"), before = await snapshotOf(rig.files);
  const beside = (der) => trustFile({ trustedCertificates: [clientParty.der, der] });
  const cases = [
    ...[0, 3, 20, withRoot.length - 1].map((length) => [withRoot.subarray(0, length), "BadDecodingError"]),
    [Uint8Array.of(...withRoot, 0), "BadDecodingError"],
    [withRoot.with(0, 0x13), "BadDecodingError"],
    [beside(hmi.der.subarray(0, 300)), "BadCertificateInvalid"],
    [beside(hmi.der.with(-1, hmi.der.at(-1) ^ 1)), "BadCertificateInvalid"],
    [beside(issued.certificate.der), "BadCertificateInvalid"],
    [beside((await party("old", { until: "2021-01-01" })).der), "BadCertificateInvalid"],
    [trustFile({ issuerCertificates: ders(hmi) }), "BadCertificateInvalid"],
    [trustFile({ trustedCrls: [crl.der] }), "BadCertificateInvalid"],
    [trustFile({ issuerCertificates: ders(root), issuerCrls: [crl.der.subarray(0, 99)] }), "BadCertificateInvalid"],
    [trustFile({ trustedCertificates: [] }), "BadRequestNotAllowed"],
    [trustFile({ trustedCertificates: ders(root) }), "BadRequestNotAllowed"],
    [trustFile({ trustedCertificates: ders(issued), issuerCertificates: ders(root) }), "BadRequestNotAllowed"],
    [trustFile({ trustedCertificates: Array(400).fill(hmi.der) }), "BadRequestTooLarge"],
  ];
  for (const [at, [bytes, status]] of cases.entries()) {
    assert.equal(await anna.upload(bytes), status, `case ${at}`);
    assert.equal(await anna.configure("ApplyChanges"), "BadNothingToDo");
  }
  const handle = await anna.run(TRUST_LIST, "Open", 6);
  await anna.run(TRUST_LIST, "Write", handle, withRoot);
  await anna.run(TRUST_LIST, "Close", handle);
  assert.equal(await anna.configure("ApplyChanges"), "BadNothingToDo");
  assert.deepEqual(await snapshotOf(rig.files), before);
});

Deno.test("one session at a time has a transaction, which ends with the session or makes way in its absence", async () => {
  const rig = await administeredServer(), [anna, other] = [await rig.connect("anna"), await rig.connect("anna")];
  const add = ({ run }) => run(TRUST_LIST, "AddCertificate", hmi.der, true);
  const reading = await other.run(TRUST_LIST, "Open", 1);
  assert.equal(await add(anna), "BadNotWritable");
  await other.run(TRUST_LIST, "Close", reading);
  assert.equal(await anna.run(TRUST_LIST, "Open", 2), "BadNotSupported");
  await anna.run(TRUST_LIST, "Open", 6);
  assert.deepEqual([await add(anna), await anna.configure("ApplyChanges")], ["BadInvalidState", "BadInvalidState"]);
  assert.equal(await other.upload(withRoot), "BadTransactionPending");
  assert.equal(await anna.configure("CancelChanges"), "Good");

  await anna.upload(withRoot);
  for (const call of [() => add(anna), () => other.upload(withRoot), () => other.configure("CreateSigningRequest")]) {
    assert.equal(await call(), "BadTransactionPending");
  }
  assert.equal(await other.configure("ApplyChanges"), "BadSessionIdInvalid");
  await anna.ask("CloseSession");
  assert.equal(await other.upload(withRoot), true);
  other.socket.close();
  const third = await rig.connect("anna");
  assert.equal(await add(third), "Good");
  assert.deepEqual(
    new Set((await third.download()).trustedCertificates.map((der) => der.toHex())),
    new Set(ders(clientParty, hmi).map((der) => der.toHex())),
  );
});

Deno.test("a rejected client is trusted and put out again, and a revoked one loses its channel", async () => {
  const rig = await administeredServer(), anna = await rig.connect("anna");
  assert.equal(await rig.tryLogin(undefined, { own: hmi }), "BadSecurityChecksFailed");
  await rig.secured.flush();
  assert.deepEqual(await anna.configure("GetRejectedList"), ders(hmi));
  assert.equal(await anna.run(TRUST_LIST, "AddCertificate", hmi.der, false), "BadCertificateInvalid");
  assert.equal(await anna.run(TRUST_LIST, "AddCertificate", hmi.der, true), "Good");
  assert.deepEqual(await anna.configure("GetRejectedList"), []);
  assert.ok(rig.nodes.read("i=12662").value.value.getTime() > 0);
  await anna.upload(trustFile({ issuerCertificates: ders(root), issuerCrls: [crl.der] }));
  await anna.configure("ApplyChanges");
  await anna.run(TRUST_LIST, "AddCertificate", issued.certificate.der, true);
  const clients = [anna, await rig.connect(undefined, { own: hmi }), await rig.connect(undefined, { own: issued })];
  const remove = ({ certificate }, isTrusted) =>
    anna.run(TRUST_LIST, "RemoveCertificate", certificate.thumbprint.toUpperCase(), isTrusted);
  assert.deepEqual([await remove(root, true), await remove(root, false)], [
    "BadInvalidArgument",
    "BadCertificateChainIncomplete",
  ]);

  assert.equal(await remove(hmi, true), "Good");
  await rig.pass(1000);
  assert.deepEqual(clients.map(({ transport }) => transport.isOpen), [true, false, true]);
  await anna.upload(trustFile({ issuerCrls: [(await revocationList(root, [issued])).der] }));
  await anna.configure("ApplyChanges");
  await rig.pass(1000);
  assert.deepEqual([clients[2].transport.isOpen, rig.core.sessions.used], [false, 1]);
  assert.deepEqual([await remove(issued, true), await remove(root, false)], ["Good", "Good"]);
  assert.deepEqual(await anna.download(12), { ...await anna.download(0), specifiedLists: 12 });
});

Deno.test("a long trust list is read and judged in slices", async () => {
  const rig = await administeredServer(), anna = await rig.connect("anna"), { loop } = rig, iterate = loop.iterate;
  const many = await Promise.all(Array.from({ length: 40 }, (_, at) => party(`hmi${at}`)));
  let [most, busy] = [0, 0];
  loop.iterate = () => {
    const before = loop.budget.total, delayMs = iterate.call(loop);
    most = Math.max(most, loop.budget.total - before);
    if (loop.budget.total - before > SLICE_UNITS / 2) busy++;
    return delayMs;
  };
  assert.equal(await anna.upload(trustFile({ trustedCertificates: ders(clientParty, ...many) })), true);
  assert.ok(busy >= 8 && most < 2 * SLICE_UNITS, `${busy} slices, of up to ${most} units`);
});

function protect(files) {
  const refuse = (path) => Promise.reject(new FileError("denied", `Cannot write ${path}: read-only file system`));
  Object.assign(files, { create: refuse, makeFolder: refuse, remove: refuse, rename: refuse, lock: refuse });
}

Deno.test("on a read-only disk a change is refused with BadNotWritable, and the log says why", async () => {
  const rig = await administeredServer(), anna = await rig.connect("anna");
  protect(rig.files);
  assert.equal(await anna.run(TRUST_LIST, "AddCertificate", hmi.der, true), "BadNotWritable");
  assert.equal(await anna.configure("CreateSigningRequest", ...SLOT, "", true, new Uint8Array(32)), "BadNotWritable");
  assert.equal(await anna.run("i=24290", "AddUser", "bert", "password"), "BadNotWritable");
  assert.match(rig.logged.join("\n"), /AddUser is refused: Cannot write .*read-only file system/);
  assert.equal(await rig.tryLogin({ name: "anna" }), "Good");
});

Deno.test("on a read-only disk with no certificate, security starts with one in memory", async () => {
  const { server, logged } = wiredServer(), files = new MemoryFiles();
  protect(files);
  const secured = await server.use(security({ pki: "/pki", users: "/users.json", files }));
  server.use(administration(secured));
  assert.equal(secured.identity().certificatePath, "memory");
  assert.match(logged.join("\n"), /in memory only/);
});

Deno.test("an authority can become the only trusted one, and its revocation list cannot then be taken away", async () => {
  const rig = await administeredServer(), anna = await rig.connect("anna");
  assert.equal(await anna.upload(trustFile({ trustedCertificates: ders(root), trustedCrls: [crl.der] })), true);
  assert.equal(await anna.configure("ApplyChanges"), "Good");
  const next = await rig.connect("anna", { own: issued });
  assert.equal(await next.upload(trustFile({ trustedCrls: [] })), "BadRequestNotAllowed");
});

Deno.test("a certificate with a wildcard, or with very many names, can be renewed", async () => {
  const hosts = ["*.plant.example", ...Array.from({ length: 70 }, (_, number) => `panel${number}.plant.example`)];
  const rig = await administeredServer({ own: await party("server", { key: "server", hosts }) });
  const request = await (await rig.connect("anna")).configure("CreateSigningRequest", ...SLOT);
  const { hostNames } = await answerRequest(request, root);
  assert.deepEqual([hostNames.includes(hosts[0]), hostNames.includes(hosts[1])], [false, true]);
});
