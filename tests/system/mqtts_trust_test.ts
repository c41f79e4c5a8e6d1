import assert from "node:assert/strict";
import { MqttLink } from "../../hal/net/mqtt_link.ts";
import { run } from "../support/process.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";
import { startBroker } from "./support/mosquitto.ts";

const CA_CONFIG = "[ca]\ndefault_ca=c\n[c]\ndatabase=index\nserial=serial\nnew_certs_dir=.\ndefault_md=sha256\n" +
  "unique_subject=no\npolicy=p\n[p]\nCN=supplied\n[v3]\nsubjectAltName=DNS:localhost\n[sub]\nbasicConstraints=CA:TRUE\n";
const PAST = { notBefore: "200101000000Z", notAfter: "210101000000Z" };
/** Recent versions of openssl cannot make a version 1 certificate, so the version is cut out and the rest signed anew. */
const TO_VERSION_1 = `
import base64, subprocess, sys
def der(tag, body): return bytes([tag, 0x82]) + len(body).to_bytes(2, "big") + body if len(body) > 255 else bytes([tag] + [0x81] * (len(body) > 127) + [len(body)]) + body
def parts(data):
    while data:
        size = data[1] & 127 if data[1] > 127 else 0
        end = 2 + size + (int.from_bytes(data[2:2 + size], "big") if size else data[1])
        yield data[:end], data[2 + size:end]
        data = data[end:]
name, key = sys.argv[1:]
(_, body), = parts(subprocess.check_output(["openssl", "x509", "-in", name, "-outform", "DER"]))
(_, fields), (algorithm, _), _ = parts(body)
signed = der(0x30, b"".join(whole for whole, _ in parts(fields) if whole[0] < 0xa0))
signature = subprocess.check_output(["openssl", "dgst", "-sha256", "-sign", key], input=signed)
text = base64.encodebytes(der(0x30, signed + algorithm + der(3, b"\\0" + signature))).decode()
open(name, "w").write("-----BEGIN CERTIFICATE-----\\n" + text + "-----END CERTIFICATE-----\\n")
`;

Deno.test("mosquitto gets a login only when the authority in ca_file has signed its certificate", async () => {
  using folder = tempFolder({ "ca.cnf": CA_CONFIG, "index": "", "serial": "01" });
  const file = folder.pathOf, text = (name: string) => Deno.readTextFileSync(file(name));
  const must = async (words: string[]) => {
    const { status, stderr } = await run(words, { cwd: folder.path });
    assert.equal(status, 0, stderr);
  };
  const openssl = (words: string) => must(["openssl", ...words.split(" ")]);
  const newKey = (name: string) => `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
  for (const name of ["ca", "twin"]) await openssl(`req -x509 ${newKey(name)} -subj /CN=Plant -out ${name}.crt`);
  await openssl(`req -new ${newKey("broker")} -subj /CN=localhost -out broker.csr`);
  await openssl(`req -new ${newKey("sub")} -subj /CN=Line -out sub.csr`);
  async function issue(name: string, by: string, { version = 3, past = false, extensions = "v3" } = {}) {
    const dates = past ? `-startdate ${PAST.notBefore} -enddate ${PAST.notAfter}` : "-days 2";
    const signer = `-config ca.cnf -cert ${by}.crt -keyfile ${by}.key`;
    await openssl(`ca -batch -notext ${signer} ${dates} -extensions ${extensions} -in ${name}.csr -out ${name}.crt`);
    if (version === 1) await must(["python3", "-c", TO_VERSION_1, `${name}.crt`, `${by}.key`]);
    return text(`${name}.crt`);
  }

  /** "open", or why the link failed. A broker that is refused must not have seen a login. */
  async function outcome(chain: string, ca: string | undefined = text("ca.crt"), host = "localhost") {
    const settings = `certfile ${folder.write("chain.crt", chain)}\nkeyfile ${file("broker.key")}`;
    await using broker = await startBroker(`${settings}\nallow_anonymous true`);
    const options = { clientId: "panel", user: "panel", password: "secret", wake() {}, discarded() {} };
    const link = new MqttLink({ ...options, url: `mqtts://${host}:${broker.port}`, tls: ca ? { ca } : undefined });
    await until(() => link.state !== "opening");
    const result = link.failure ?? link.state;
    await link.close();
    await broker.process.stop("SIGTERM");
    assert.equal(/New client connected/.test(broker.process.stderr), result === "open", result);
    return result;
  }

  const sound = await issue("broker", "ca");
  assert.equal(await outcome(sound), "open");
  assert.match(await outcome(sound, undefined, "127.0.0.1"), /cert/i);
  assert.match(await outcome(sound, ""), /cert/i);
  assert.match(await outcome(await issue("broker", "twin")), /cert|signature/i);
  assert.match(await outcome(await issue("broker", "ca", { past: true })), /expired/i);
  for (const [by, past] of [["twin", false], ["ca", true]] as const) {
    assert.match(await outcome(await issue("broker", by, { version: 1, past })), /version 1/);
  }

  const advice = /openssl (.*)/.exec(await outcome(await issue("broker", "ca", { version: 1 })))![1];
  await openssl(advice.replaceAll("HOST", "localhost"));
  assert.equal(await outcome(text("broker.crt")), "open", "the command in the message makes one that passes");

  for (
    const [by, version, expected] of [["ca", 3, /^open$/], ["twin", 3, /cert|signature/i], [
      "twin",
      1,
      /cert/i,
    ]] as const
  ) {
    const intermediate = await issue("sub", by, { version, extensions: "sub" });
    assert.match(await outcome(await issue("broker", "sub") + intermediate), expected);
  }

  const selfSigned = async (subject: string, more: string) => {
    await openssl(
      `req -x509 -key broker.key -subj /CN=${subject} -addext subjectAltName=DNS:localhost ${more}-out own.crt`,
    );
    return text("own.crt");
  };
  const own = await selfSigned("localhost", "");
  assert.equal(await outcome(own, own), "open");
  assert.match(await outcome(await selfSigned("Plant", "")), /cert|signature/i);
  assert.match(await outcome(await selfSigned("localhost", "-CA twin.crt -CAkey twin.key ")), /cert|signature/i);
});
