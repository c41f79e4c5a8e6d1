// The `user` and `cert` commands against running panels. The commands run in this process.
import assert from "node:assert/strict";
import { systemFiles } from "../../hal/files/system_files.ts";
import { toPem } from "../../opcua/security/pki_file.ts";
import { answerRequest, keyPem, party, revocationList, x509 } from "../support/certificates.ts";
import { runCommand } from "../support/host.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

const root = await party("Root", { key: "root", authority: true });
const [tool, plc] = [await party("tool"), await party("plc", { key: "user" })];

Deno.test("two panels are managed from afar", async (t) => {
  using folder = tempFolder({
    "tool.pem": tool.pem + keyPem(tool.keyName),
    "plc.pem": plc.pem + keyPem(plc.keyName),
    "old.der": (await party("old", { hash: "SHA-1" })).der,
    "root.pem": root.pem,
    "root.crl": (await revocationList(root)).der,
  });
  const at = folder.pathOf;
  const mtcua = (words: string[], input = "", env = {}) => runCommand(words, { files: systemFiles, input, env });
  const thumbprints = [];
  for (const name of ["a", "b"]) {
    const state = ["--state", at(name)];
    folder.write(`${name}/mtcua.toml`, `anonymous = "none"\n[security]\napplication_uri = "urn:test:${name}"`);
    await mtcua(["user", "add", "anna", "--role", "admin", ...state], "annas secret");
    await mtcua(["cert", "trust", at("tool.pem"), ...state]);
    thumbprints.push("--trust", JSON.parse((await mtcua(["cert", "show", "--json", ...state])).stdout).thumbprint);
  }
  await using a = await startServer({ state: at("a") });
  await using b = await startServer({ state: at("b") });
  const client = ["--state", at("client"), "--cert", at("tool.pem"), "--timeout", "90s", ...thumbprints];
  const [onA, onAll] = [["--url", a.url], ["--panels", folder.write("panels", `${a.url}\n${b.url}\n`)]];
  const as = (name: string, password: string, words: string[], input = "") =>
    mtcua([...words, ...client, "--user", name], `${password}\n${input}`);
  const anna = async (words: string[], input = "") => {
    const { status, stdout, stderr } = await as("anna", "annas secret", words, input);
    assert.equal(status, 0, stdout + stderr);
    return stdout;
  };
  const refusal = async (...words: string[]) => {
    const { status, stderr } = await as("anna", "annas secret", [...words, ...onA], "password");
    assert.equal(status, 1, stderr);
    return stderr;
  };
  const assertListsMatch = async (noun: string) => {
    const local = JSON.parse((await mtcua([noun, "list", "--json", "--state", at("a")])).stdout);
    assert.deepEqual(JSON.parse(await anna([noun, "list", "--json", ...onA])), local);
    return local;
  };

  await t.step("users are added, changed, disabled and removed, and $MTCUA_URL makes no command remote", async () => {
    await anna(["user", "add", "bert", "--role", "operator", "--must-change", ...onAll, "--soak", "0"], "first one");
    assert.equal((await as("bert", "first one", ["user", "password", ...onAll], "my very own")).status, 0);
    assert.equal((await as("bert", "my very own", ["write", "FpdBrightness", "40", ...onAll])).status, 0);
    await anna(["user", "add", "bert", "--role", "watchdog", "--certificate", at("plc.pem"), ...onA]);
    await anna(["user", "disable", "Bert", ...onA]);
    assert.deepEqual((await assertListsMatch("user"))[1], {
      name: "bert",
      roles: ["watchdog"],
      login: "certificate",
      thumbprint: plc.certificate.thumbprint,
      flags: ["disabled"],
    });
    assert.match(await refusal("user", "remove", "bret"), /no user "bret"; did you mean bert/);
    assert.match(await refusal("user", "remove", "anna"), /logged in as \(BadInvalidSelfReference\)/);
    assert.match(await refusal("user", "add", "anna", "--role", "observer"), /no administrator/);
    await anna(["user", "remove", "bert", ...onA]);
    const local = await mtcua(["user", "list", "--json", "--state", at("empty")], "", { MTCUA_URL: a.url });
    assert.deepEqual(JSON.parse(local.stdout), []);
  });

  await t.step("a PLC that was refused is trusted, holds a role by its certificate, and is put out again", async () => {
    const feed = () =>
      mtcua(["write", "WatchdogTime", "0", "--mode", "sign", ...onA, ...client, "--cert", at("plc.pem")]);
    assert.match(await anna(["cert", "role", at("plc.pem"), "watchdog", ...onA]), /holds watchdog\n.*not trusted/);
    assert.match((await feed()).stderr, /must trust this client/);
    await until(async () => (await anna(["cert", "list", ...onA])).includes("rejected"));
    await anna(["cert", "trust", plc.certificate.thumbprint.slice(0, 8), ...onA]);
    assert.equal((await feed()).status, 0);
    await assertListsMatch("user");
    await assertListsMatch("cert");
    assert.match(await refusal("cert", "reject", tool.certificate.thumbprint), /refuse this very client.*--force/);
    assert.match(await refusal("cert", "trust", at("old.der")), /signed with SHA-1.*waiver "algorithms"/);
    await anna(["cert", "reject", plc.certificate.thumbprint, ...onA]);
    assert.equal((await feed()).status, 1);
  });

  await t.step("a removal goes on past a panel that an earlier run has finished", async () => {
    const onBoth = [...onAll, "--soak", "0", "--json"];
    const results = async (...words: string[]) =>
      JSON.parse(await anna([...words, ...onBoth])).map(({ result }) => result.join());
    const noBert = 'Nothing changed. There is no user "bert"';
    assert.deepEqual(await results("user", "disable", "bert"), [noBert, "Disabled bert"]);
    assert.deepEqual(await results("user", "remove", "bert"), [noBert, "Removed bert"]);
    assert.equal((await as("anna", "annas secret", ["user", "enable", "bert", ...onBoth])).status, 1);

    const other = await party("other");
    await anna(["cert", "trust", folder.write("other.der", other.der), "--url", b.url]);
    const [first, second] = await results("cert", "reject", other.certificate.thumbprint);
    assert.match(`${first}\n${second}`, /^Nothing changed. No certificate has .*\nRejected "CN=other"/);
    assert.match(await refusal("cert", "reject", other.certificate.thumbprint), /No certificate has the thumbprint/);
  });

  await t.step("each panel gets a new key with its own certificate from the authority", async () => {
    await anna(["cert", "request", "--new-key", "-o", at("requests"), ...onAll]);
    const answers = await Promise.all([...Deno.readDirSync(at("requests"))].map(async ({ name }) => {
      const { rawData } = new x509.Pkcs10CertificateRequest(Deno.readTextFileSync(at("requests", name)));
      return folder.write(
        `${name}.crt`,
        toPem("CERTIFICATE", (await answerRequest(new Uint8Array(rawData), root)).der),
      );
    }));
    assert.match(await refusal("cert", "import", ...answers), /its issuer "CN=Root" is not known/);
    client.push("--trust", at("root.pem"), "--trust", at("root.crl"));
    await anna(["cert", "import", ...answers, at("root.pem"), at("root.crl"), ...onAll, "--soak", "0"]);
    const rows = JSON.parse(await anna(["cert", "show", "--json", ...onAll]));
    const shown = rows.map(({ result }) => `${result.applicationUri} ${result.issuer}`);
    assert.deepEqual(shown, ["urn:test:a CN=Root", "urn:test:b CN=Root"]);
    assert.match(await refusal("cert", "renew"), /give --self-signed/);
    const renewed = JSON.parse(await anna(["cert", "renew", "--self-signed", "--host", "a.plant", "--json", ...onA]));
    assert.ok(renewed.hosts.includes("a.plant"));
    assert.equal(JSON.parse(await anna(["cert", "show", "--json", ...onA])).thumbprint, renewed.thumbprint);
  });

  await t.step("a rerun renews no certificate twice, unless it asks for another kind", async () => {
    await b.process.stop("SIGKILL");
    const renew = async (...flags: string[]) => {
      const { stdout } = await as("anna", "annas secret", [
        "cert",
        "renew",
        ...onAll,
        "--soak",
        "0",
        "--json",
        ...flags,
      ]);
      return JSON.parse(stdout)[0].result;
    };
    const { thumbprint } = await renew();
    assert.deepEqual(await renew(), { doneEarlier: true });
    assert.equal(JSON.parse(await anna(["cert", "show", "--json", ...onA])).thumbprint, thumbprint);
    assert.ok((await renew("--host", "a2.plant")).hosts.includes("a2.plant"));
  });
});
