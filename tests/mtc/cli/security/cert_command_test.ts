import assert from "node:assert/strict";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { writeAtomically } from "../../../../hal/files/whole_file.ts";
import { toPem } from "../../../../opcua/security/pki_file.ts";
import { keyPem, party, revocationList, x509 } from "../../../support/certificates.ts";
import { runCommand } from "../../../support/host.ts";

const root = await party("Root", { key: "root", authority: true });
const issued = await party("issued", { issuer: root });
const panel = await party("panel", { key: "server", issuer: root });
const hmi = await party("hmi\u001b[2J");
const encryptedKey = Deno.readFileSync(new URL("../../../fixtures/security/encrypted_key.der", import.meta.url));

function setUp(contents = {}) {
  const files = new MemoryFiles({ "/root.pem": root.pem, "/panel.pem": panel.pem, ...contents });
  const cert = (words: string[], input = "") => runCommand(["cert", ...words, "--state", "/s"], { files, input });
  const json = async (...words: string[]) => JSON.parse((await cert([...words, "--json"])).stdout);
  const standings = async () =>
    (await json("list")).map((row: Record<string, string>) => `${row.status} ${row.subject}`);
  const failure = async (...words: string[]) => {
    const { status, stderr } = await cert(words);
    assert.equal(status, 1, stderr);
    return stderr;
  };
  return { files, cert, json, standings, failure };
}

Deno.test("cert show makes the certificate once, and cert renew keeps its URI and key", async () => {
  const { files, cert, json } = setUp({
    "/s/mtcua.toml": `[security]\napplication_uri = "urn:plant:p3"\nhosts = ["p3.example"]`,
  });
  const first = await json("show");
  assert.equal(first.applicationUri, "urn:plant:p3");
  assert.ok(["p3.example", "localhost", "127.0.0.1"].every((host) => first.hosts.includes(host)));
  assert.match((await cert(["show"])).stdout, new RegExp(`Thumbprint +${first.thumbprint}\n`));
  const keyOf = async () => new x509.X509Certificate((await cert(["show", "--pem"])).stdout).publicKey.toString();
  const key = await keyOf();

  await files.remove("/s/mtcua.toml");
  const renewed = await json("renew", "--days", "30", "--host", "10.1.2.3");
  assert.notEqual(renewed.thumbprint, first.thumbprint);
  assert.deepEqual([renewed.applicationUri, renewed.hosts.includes("10.1.2.3"), await keyOf()], [
    "urn:plant:p3",
    true,
    key,
  ]);
  assert.equal(Date.parse(renewed.notAfter) - Date.parse(renewed.notBefore), 31 * 86_400_000);
  await json("renew", "--new-key", "2048");
  assert.notEqual(await keyOf(), key);
  assert.equal((await files.list("/s/pki/own/private")).length, 1);
  assert.equal((await cert(["renew", "--host", "panel:4840"])).status, 2);
});

Deno.test("cert request is signed with the server's key, and cert import takes the authority's answer", async () => {
  const self = await party("self", { key: "server", uri: "urn:plant:p3" });
  const { cert, json, failure } = setUp({
    "/s/pki/own/certs/a.pem": self.pem,
    "/s/pki/own/private/a.pem": keyPem("server"),
    "/other.der": issued.der,
  });
  const request = new x509.Pkcs10CertificateRequest((await cert(["request"])).stdout);
  assert.ok(await request.verify());
  assert.equal(request.publicKey.toString(), new x509.X509Certificate(self.pem).publicKey.toString());
  assert.match(request.toString("text"), /URL: urn:plant:p3/);

  assert.match(await failure("import", "/other.der"), /does not belong to the server's key/);
  assert.equal((await json("import", "/root.pem", "/panel.pem")).issuer, "CN=Root");
  assert.equal((await cert(["show", "--pem"])).stdout, panel.pem + root.pem);
  assert.match(await failure("renew"), /"CN=Root" issued the certificate/);
  assert.equal((await cert(["renew", "--self-signed"])).status, 0);
});

Deno.test("cert import asks for the password of a key, and refuses a certificate that cannot serve", async () => {
  const expired = await party("expired", { key: "server", until: "2021-01-01" });
  const { files, cert, json, failure } = setUp({
    "/key.der": encryptedKey,
    "/key.pem": keyPem("server"),
    "/expired.pem": expired.pem,
  });
  assert.match((await cert(["import", "/panel.pem", "/key.der"], "wrong")).stderr, /\/key.der: the password is wrong/);
  assert.equal((await cert(["import", "/panel.pem", "/key.der"], "sesame\n")).status, 0);
  assert.match(await failure("import", "/expired.pem"), /expired on 2021-01-01/);
  assert.match(await failure("import", "/key.pem"), /no certificate in \/key.pem/);
  await writeAtomically(files, "/s/mtcua.toml", `[security]\napplication_uri = "urn:other"`);
  assert.match(await failure("import", "/panel.pem"), /application_uri is urn:other/);
  assert.equal((await json("show")).subject, "CN=panel");
});

Deno.test("files that the configuration names are used, and never replaced", async () => {
  const config = `[security]\ncertificate = "/panel.pem"\nprivate_key = "/key.der"\nkey_password_file = "/password"`;
  const { json, failure } = setUp({ "/s/mtcua.toml": config, "/key.der": encryptedKey, "/password": "sesame\r\n" });
  assert.equal((await json("show")).file, "/panel.pem");
  assert.match(await failure("renew", "--self-signed"), /The configuration names \/panel.pem/);
});

Deno.test("a rejected certificate is trusted by its thumbprint, as any dialog spells it, and rejected again", async () => {
  const { cert, standings, failure } = setUp({ "/s/pki/rejected/certs/x.der": hmi.der });
  const { thumbprint } = hmi.certificate;
  assert.match(
    (await cert(["list"])).stdout,
    new RegExp(`^rejected  ${thumbprint}  until 2099-01-01  CN=hmi\\\\u001b`),
  );
  for (const spelled of [thumbprint.slice(0, 8), `\u200e${thumbprint.toUpperCase().replace(/..\B/g, "$&:")}`]) {
    assert.equal((await cert(["trust", spelled])).status, 0);
    assert.deepEqual(await standings(), [`trusted ${hmi.certificate.subject}`]);
    assert.equal((await cert(["reject", spelled])).status, 0);
    assert.deepEqual(await standings(), [`rejected ${hmi.certificate.subject}`]);
  }
  assert.match(await failure("trust", "abc"), /8 or more digits/);
  assert.match(await failure("reject", "0123456789"), /No certificate has the thumbprint/);
  assert.match(await failure("trust", "/missing.der"), /\/missing.der: no such file/);
});

Deno.test("trusting a chain trusts the client alone, and says what is still missing", async () => {
  const { cert, standings } = setUp({
    "/chain.pem": issued.pem + root.pem,
    "/root.crl": (await revocationList(root)).der,
  });
  assert.match((await cert(["trust", "/chain.pem"])).stderr, /as long as the revocation list of "CN=Root" is missing/);
  assert.deepEqual(await standings(), ["trusted CN=issued", "issuer CN=Root"]);
  assert.equal((await cert(["trust", "/root.crl"])).status, 0);
  assert.doesNotMatch((await cert(["list"])).stdout, /refused/);
});

Deno.test("an authority is trusted with its revocation list, which only a newer one replaces", async () => {
  const { cert, json, failure, standings } = setUp({
    "/issued.pem": issued.pem,
    "/old.crl": toPem("X509 CRL", (await revocationList(root, [], "2021-01-01", "2021-02-01")).der),
    "/new.crl": (await revocationList(root, [issued])).der,
  });
  assert.match(await failure("trust", "/old.crl"), /No known authority signed/);
  assert.match((await cert(["trust", "/root.pem"])).stderr, /its revocation list is missing/);
  assert.doesNotMatch((await cert(["trust", "/old.crl", "/root.pem", "/issued.pem"])).stderr, /Warning/);
  assert.match((await cert(["list"])).stderr, /was due to be replaced on 2021-02-01/);
  assert.match(await failure("reject", issued.certificate.thumbprint), /still trusted through its issuer/);
  await cert(["trust", "/issued.pem", "/new.crl"]);
  assert.equal(
    (await json("list")).find((row: { subject: string }) => row.subject === "CN=issued").problem,
    "it is revoked",
  );
  assert.match(await failure("trust", "/old.crl"), /A newer revocation list/);
  assert.match(await failure("trust", "--issuer", "/issued.pem"), /is no certificate authority/);
  await cert(["trust", "--issuer", "/root.pem"]);
  assert.ok((await standings()).includes("issuer CN=Root"));
});
