import assert from "node:assert/strict";
import { writeAtomically } from "../../hal/files/whole_file.ts";
import { silentLogger } from "../../hal/loop/logger.ts";
import { applyChanges, ChangeJournal } from "../../opcua/security/file_changes.ts";
import { nodeCrypto } from "../../opcua/security/node_crypto.ts";
import { OwnFolder } from "../../opcua/security/own_folder.ts";
import { toPem } from "../../opcua/security/pki_file.ts";
import { TrustFolder } from "../../opcua/security/trust_folder.ts";
import { encodeTrustLists } from "../../opcua/security/trust_lists.ts";
import { UserFile } from "../../opcua/security/user_file.ts";
import { keyPem, party, revocationList } from "../support/certificates.ts";
import { FragileFiles, survivals } from "../support/fragile_files.ts";

const authority = await party("plant", { key: "user", authority: true });
const [oldOwn, newOwn] = [await party("panel", { key: "server" }), await party("panel", { issuer: authority })];
const [kept, dropped] = [await party("kept"), await party("dropped")];
const crl = await revocationList(authority);
const HASH = `$scrypt$ln=15,r=8,p=1$${"A".repeat(22)}$${"A".repeat(43)}`;

// Reading a key is slow, and these tests read the same two some hundred times.
const keys = new Map();
const crypto = { ...nodeCrypto, privateKey: (pem) => keys.getOrInsertComputed(pem, () => remembering(pem)) };
function remembering(pem) {
  const key = nodeCrypto.privateKey(pem), signature = key.sign({ hash: "sha256" }, new Uint8Array(1));
  return { ...key, sign: () => signature };
}

function open(files) {
  const context = { files, crypto, log: silentLogger };
  return {
    own: new OwnFolder(context, "/pki"),
    trust: new TrustFolder(context, "/pki"),
    journal: new ChangeJournal(files, "/pki"),
    users: new UserFile(files, "/users.json"),
  };
}

/** All that the next start finds. */
async function stateOf(files) {
  const { own, trust, journal, users } = open(files);
  await journal.finish();
  await trust.refresh();
  const [identity, pendingKey] = [await own.load(), await own.pendingKey()];
  return JSON.stringify([identity.der.toHex(), pendingKey, encodeTrustLists(trust.lists).toHex(), await users.read()]);
}

const before = new FragileFiles();
await applyChanges(before, [
  { path: "/pki/own/certs/old.der", content: oldOwn.der },
  { path: "/pki/own/private/old.pem", content: keyPem("server") },
  { path: "/pki/own/pending.pem", content: keyPem("client") },
  { path: "/pki/trusted/certs/both.pem", content: kept.pem + dropped.pem },
  { path: "/pki/issuers/certs/plant.pem", content: toPem("CERTIFICATE", authority.certificate.der) },
]);
await open(before).users.change(() => ({ users: [{ name: "anna", roles: ["admin"], passwordHash: HASH }] }));

const CHANGES = {
  "a new certificate with a new trust list": async ({ own, trust, journal }) => {
    const trustedCertificates = [kept.certificate, authority.certificate];
    await journal.commit([
      ...await trust.changesFor({ trustedCertificates, trustedCrls: [crl], issuerCertificates: [], issuerCrls: [] }),
      ...await own.changesFor({ certificates: newOwn.chain, key: await own.pendingKey() }),
    ]);
  },
  "a key for a signing request": ({ own }) => own.storePendingKey(keyPem("user")),
  "a change of users and rules": ({ users }) =>
    users.change(({ users: [anna] }) => ({
      users: [{ ...anna, disabled: true }],
      rules: [{ role: "watchdog", type: "Application", criteria: "urn:plc" }],
    })),
};

for (const [name, change] of Object.entries(CHANGES)) {
  Deno.test(`a power cut or a full disk at any step of ${name} leaves all of it or none`, async () => {
    const whole = before.copy();
    await change(open(whole));
    const steps = whole.operations.length, [old, next] = [await stateOf(before.copy()), await stateOf(whole)];
    assert.notEqual(old, next);
    assert.equal(await stateOf(whole.afterPowerCut(survivals(0)[0])), next, "what was confirmed must last");
    for (let step = 0; step < steps; step++) {
      const [cut, full] = [before.copy(), before.copy()];
      cut.powerCutAt = step;
      full.fullDuring = [step, Infinity];
      for (const files of [cut, full]) await change(open(files)).catch(() => {});
      for (const files of [...survivals(1).map((survival) => cut.afterPowerCut(survival)), full.copy()]) {
        assert.ok([old, next].includes(await stateOf(files)), `at ${whole.operations[step]}`);
      }
    }
  });
}

Deno.test("a journal that names a file outside the folder is refused", async () => {
  const files = before.copy(), changes = [{ path: "trusted/../../users.json" }];
  await writeAtomically(files, "/pki/changes.json", JSON.stringify({ version: 1, changes }));
  await assert.rejects(open(files).journal.finish(), /changes.json is damaged/);
  assert.ok(await files.stat("/users.json"));
});
