import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { FakeClock } from "../../../hal/loop/clock.ts";
import { MemoryFiles } from "../../../hal/files/memory_files.ts";
import { readTextFile, writeAtomically } from "../../../hal/files/whole_file.ts";
import { silentLogger } from "../../../hal/loop/logger.ts";
import { CertificateClock } from "../../../opcua/security/certificate_clock.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { OwnFolder } from "../../../opcua/security/own_folder.ts";
import { isPassword } from "../../../opcua/security/passwords.ts";
import { parsePkiFile, toPem } from "../../../opcua/security/pki_file.ts";
import { MAX_REJECTED, TrustFolder } from "../../../opcua/security/trust_folder.ts";
import { UserFile } from "../../../opcua/security/user_file.ts";
import { validate } from "../../../opcua/security/validation.ts";
import { keyDer, keyPem, party, revocationList } from "../../support/certificates.ts";

const root = await party("Root", { key: "root", authority: true });
const server = await party("server", { key: "server", issuer: root });
const subject = { applicationUri: "urn:panel:mtcua", commonName: "mtcua@panel", hosts: ["panel", "10.0.0.7", "::1"] };
const nowMs = Date.UTC(2026, 5, 1);
const utf8 = (text: string) => new TextEncoder().encode(text);
const fixture = (name: string) => Deno.readFileSync(new URL(`../../fixtures/security/${name}`, import.meta.url));

function setUp(contents: Record<string, string | Uint8Array> = {}) {
  const warnings: string[] = [];
  const log = { ...silentLogger, warn: (line: string) => void warnings.push(line) };
  return { files: new MemoryFiles(contents), crypto: nodeCrypto, clock: new FakeClock(nowMs), log, warnings };
}

Deno.test("a first certificate names the application and its hosts, and its key is the owner's alone", async () => {
  const context = setUp();
  const { chain, keyPath } = await new OwnFolder(context, "/pki").loadOrCreate({ subject, nowMs });
  const trust = { trusted: chain, issuers: [], revocationLists: [] };
  for (const holder of ["server", "client"] as const) {
    for (const host of subject.hosts) {
      assert.equal(
        validate(chain, trust, { holder, host, nowMs, applicationUri: subject.applicationUri }).refusal,
        undefined,
      );
    }
  }
  assert.equal((await context.files.stat(keyPath))?.mode, 0o600);
  assert.equal((await context.files.stat("/pki/own/private"))?.mode, 0o700);
  const again = await new OwnFolder(context, "/pki").loadOrCreate({ subject, nowMs });
  assert.equal(again.chain[0].thumbprint, chain[0].thumbprint);
});

Deno.test("a failure at any step of replacing the key leaves a whole pair", async () => {
  const next = await party("next", { key: "other" });
  const seen = new Set<string>();
  for (let steps = 0, finished = false; !finished; steps++) {
    const context = setUp();
    await new OwnFolder(context, "/pki").install(server.chain, { encoded: keyPem("server") });
    let left = steps;
    const files = new Proxy(context.files, {
      get: (target, name: "rename") => (from: string, to: string) =>
        ["create", "rename", "remove"].includes(name) && left-- <= 0
          ? Promise.reject(new Error("cut"))
          : target[name](from, to),
    });
    finished = await new OwnFolder({ ...context, files }, "/pki").install(next.chain, { encoded: keyPem("other") })
      .then(() => true, () => false);
    seen.add((await new OwnFolder(context, "/pki").load())!.chain[0].subject);
  }
  assert.deepEqual([...seen], ["CN=server", "CN=next"]);
});

Deno.test("the user's own certificate and key are read in PEM or DER, with or without a password", async () => {
  const key = createPrivateKey(keyPem("server"));
  const secret = { cipher: "aes-256-cbc", passphrase: "sesame" };
  const keys = [
    keyDer("server"),
    key.export({ type: "pkcs1", format: "der" }),
    key.export({ type: "pkcs1", format: "pem" }),
    key.export({ type: "pkcs1", format: "pem", ...secret }).toString().replaceAll("\n", "\r\n"),
    key.export({ type: "pkcs8", format: "pem", ...secret }),
    fixture("encrypted_key.der"),
    fixture("encrypted_key_sha1.der"),
    fixture("encrypted_key_des3.pem"),
  ];
  for (const [index, encoded] of keys.entries()) {
    const context = setUp({ "/c": index % 2 ? server.der : root.pem + server.pem, "/k": encoded });
    const identity = await new OwnFolder(context, "/pki", { certificate: "/c", privateKey: "/k", password: "sesame" })
      .load();
    assert.deepEqual(identity?.der, server.der, `key ${index}`);
  }
  const both = setUp({ "/both.pem": keyPem("server") + server.pem });
  assert.equal((await new OwnFolder(both, "/pki", { certificate: "/both.pem" }).load())?.chain.length, 1);
});

Deno.test("a certificate or key that cannot be used is named, with the cause", async () => {
  const load = (key: string | Uint8Array, password?: string, certificate = "/c") =>
    new OwnFolder(setUp({ "/c": server.pem, "/k": key }), "/pki", { certificate, privateKey: "/k", password }).load();
  for (const key of ["encrypted_key.der", "encrypted_key_sha1.der", "encrypted_key_des3.pem"].map(fixture)) {
    await assert.rejects(load(key), /Cannot use \/k: the key is encrypted, and no password/);
    await assert.rejects(load(key, "wrong"), /Cannot use \/k: the password is wrong/);
  }
  await assert.rejects(load(keyPem("other")), /\/k does not hold the private key of the certificate \/c/);
  await assert.rejects(load(keyPem("weak")), /the key has 1024 bits/);
  await assert.rejects(load("hello"), /Cannot use \/k: it is no certificate, revocation list or key/);
  await assert.rejects(load(keyPem("server"), undefined, "/missing"), /There is no certificate in \/missing/);
});

Deno.test("a certificate reads the same however it was saved", () => {
  const { pem, certificate: { der, thumbprint } } = server;
  const forms = [
    der,
    Uint8Array.of(...der, 13, 10),
    utf8(`\uFEFF${pem.replaceAll("\n", "\r\n")}`),
    new Uint8Array(Uint16Array.from(`\uFEFF${pem}`, (c) => c.charCodeAt(0)).buffer),
    Uint8Array.of(...utf8("friendlyName: M"), 0xfc, 10, ...utf8(pem)),
    utf8(pem.replace(/^/gm, "    ")),
    utf8(pem.replaceAll("\n", " ")),
    utf8(pem.replaceAll("CERTIFICATE", "Certificate")),
    utf8(der.toBase64()),
  ];
  for (const form of forms) assert.equal(parsePkiFile(nodeCrypto, form).certificates[0].thumbprint, thumbprint);
});

Deno.test("what OpenSSL writes is read: PKCS #7, elliptic and RSA-PSS authorities, and a revocation list", () => {
  const { certificates, revocationLists } = parsePkiFile(nodeCrypto, fixture("openssl_chain.p7b"));
  assert.deepEqual(certificates.map(({ subject }) => subject), ["CN=Zürich 1", "CN=PSS", "CN=Elliptic"]);
  const trust = { trusted: [certificates[2]], issuers: [certificates[1]], revocationLists };
  const expectation = {
    holder: "client",
    nowMs: certificates[0].notBeforeMs,
    waive: ["algorithms", "revocation-list"],
  } as const;
  const { refusal, waived } = validate([certificates[0]], trust, expectation);
  assert.equal(refusal?.reason, "it is revoked");
  assert.match(waived[0].reason, /^it is signed with RSA-PSS, and the security policies need RSA PKCS #1 v1.5/);
});

Deno.test("a file that is no certificate says what it is", () => {
  const parse = (content: string | Uint8Array) => () =>
    parsePkiFile(nodeCrypto, typeof content === "string" ? utf8(content) : content);
  assert.throws(parse(""), /it is empty/);
  assert.throws(parse(server.pem.slice(0, 300)), /cut short/);
  assert.throws(parse(server.pem.replace("M", "?")), /not valid Base64/);
  assert.throws(parse(toPem("CERTIFICATE REQUEST", server.der)), /signing request/);
  assert.throws(parse(Uint8Array.of(0x30, 0x81, 3, 2, 1, 3)), /PKCS #12; convert it/);
});

Deno.test("the trust list follows its folders, and a broken file is logged once and passed over", async () => {
  const context = setUp({ "/pki/trusted/certs/notes.txt": "hello", "/pki/trusted/certs/Thumbs.db": "x" });
  const trust = new TrustFolder(context, "/pki");
  await trust.create();
  await writeAtomically(context.files, "/pki/trusted/certs/ROOT.CER", root.pem);
  await writeAtomically(context.files, "/pki/issuers/crl/root.crl", (await revocationList(root)).der);
  await trust.refresh();
  assert.deepEqual([trust.trusted.length, trust.revocationLists.length], [1, 1]);
  await context.files.remove("/pki/trusted/certs/ROOT.CER");
  await trust.refresh();
  assert.equal(trust.trusted.length, 0);
  assert.deepEqual(context.warnings.map((line) => line.split(":")[0]), ["Cannot use /pki/trusted/certs/notes.txt"]);
});

Deno.test("rejecting one certificate of a file leaves the others trusted", async () => {
  const trust = new TrustFolder(setUp({ "/pki/trusted/certs/all.pem": root.pem + server.pem }), "/pki");
  await trust.move(server.certificate, "rejected");
  assert.deepEqual(trust.trusted.map(({ subject }) => subject), ["CN=Root"]);
  assert.deepEqual((await trust.rejected()).map(({ subject }) => subject), ["CN=server"]);
});

Deno.test("the rejected folder is bounded, and the oldest make room", async () => {
  const context = setUp();
  const trust = new TrustFolder(context, "/pki");
  const names = Array.from({ length: MAX_REJECTED + 5 }, (_, i) => `${1000 + i}`);
  for (const thumbprint of names) await trust.keepRejected({ ...server.certificate, thumbprint });
  assert.deepEqual(await context.files.list("/pki/rejected/certs"), names.slice(5).map((name) => `${name}.der`));
});

Deno.test("a clock that was reset gives way to the latest stored time, which goes on running", async () => {
  const context = setUp();
  await new CertificateClock(context, "/time.json").save();
  context.clock.setWall(0);
  const clock = new CertificateClock(context, "/time.json");
  assert.equal(clock.nowMs, Date.UTC(2026, 0, 1));
  await clock.load();
  context.clock.advance(5000);
  assert.equal(clock.nowMs, nowMs + 5000);
  assert.equal(context.warnings.length, 1);
  assert.match(context.warnings[0], /The clock says 1970.*delete \/time.json/);
  context.clock.setWall(nowMs + 9000);
  assert.equal(clock.nowMs, nowMs + 9000);
});

Deno.test("a stored time of version 1 is read, a damaged one is passed over, and a newer one is refused", async () => {
  const load = async (text: string) => {
    const clock = new CertificateClock(setUp({ "/time.json": text }), "/time.json");
    await clock.load();
    return clock.nowMs;
  };
  assert.equal(await load(`{ "version": 1, "latest": "2030-01-01T00:00:00.000Z" }`), Date.UTC(2030, 0, 1));
  assert.equal(await load(`{ "version": 1, "latest": "soon" }`), nowMs);
  await assert.rejects(load(`{ "version": 2 }`), /newer program/);
});

Deno.test("a user file of version 1 is read, with a hash that another scrypt made", async () => {
  const [anna] = await new UserFile(new MemoryFiles({ "/u.json": fixture("users_v1.json") }), "/u.json").load();
  assert.deepEqual([anna.name, anna.roles], ["anna", ["admin"]]);
  assert.equal(await isPassword(nodeCrypto, "gru\u0308n", anna.passwordHash), true);
  assert.equal(await isPassword(nodeCrypto, "grun", anna.passwordHash), false);
});

Deno.test("a damaged or newer user file is refused and left as it is", async () => {
  const costly = `$scrypt$ln=30,r=8,p=1$${"A".repeat(22)}$${"A".repeat(43)}`;
  const users = [null, { name: "a\n", roles: [] }, { name: "a" }, { name: "a", roles: [], passwordHash: costly }];
  for (const text of ["{", `{"version":2}`, ...users.map((user) => JSON.stringify({ version: 1, users: [user] }))]) {
    const files = new MemoryFiles({ "/u.json": text });
    await assert.rejects(new UserFile(files, "/u.json").change(() => [], async () => {}), /damaged|newer program/);
    assert.equal(await readTextFile(files, "/u.json", 1000), text);
  }
});

Deno.test("changes to the users that overlap are all kept", async () => {
  const files = new MemoryFiles();
  const add = (name: string) =>
    new UserFile(files, "/u.json").change(({ users }) => ({ users: [...users, { name, roles: [] }] }), async () => {});
  await Promise.all(["a", "b", "c"].map(add));
  assert.equal((await new UserFile(files, "/u.json").load()).length, 3);
});

Deno.test("a disabled user's password is where the first version of the format does not look", async () => {
  const files = new MemoryFiles(), file = new UserFile(files, "/u.json");
  const passwordHash = `$scrypt$ln=15,r=8,p=1$${"A".repeat(22)}$${"A".repeat(43)}`;
  const anna = { name: "anna", roles: ["admin"], passwordHash, certificate: "AAAA", disabled: true };
  await file.change(() => ({ users: [anna] }), async () => {});
  assert.deepEqual(await file.load(), [anna]);
  const { version, users: [stored] } = JSON.parse(await readTextFile(files, "/u.json", 9999));
  assert.deepEqual([version, stored.passwordHash, stored.certificate], [1, undefined, undefined]);
  await writeAtomically(files, "/u.json", JSON.stringify({ version, users: [{ name: "anna", roles: ["admin"] }] }));
  assert.equal((await file.load())[0].disabled, true, "as that version rewrites the file");
});
