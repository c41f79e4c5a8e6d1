import { writeAtomically } from "../../../hal/files/whole_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import { type Certificate, dateText } from "../../../opcua/security/certificate.ts";
import { type EncodedKey, identityOf } from "../../../opcua/security/identity.ts";
import { nodeCrypto, readKeyObject } from "../../../opcua/security/node_crypto.ts";
import { DEFAULT_VALID_DAYS, type OwnIdentity } from "../../../opcua/security/own_folder.ts";
import { readPkiFile, toPem } from "../../../opcua/security/pki_file.ts";
import { namesApplication } from "../../../opcua/security/validation.ts";
import { loadSetup, type Setup } from "../../config/load.ts";
import { openPki, type Pki, subjectOf } from "../../config/pki.ts";
import { hostSchema } from "../../config/security.ts";
import { type Command, defineCommand, type Host, JSON_FLAG, oneOf, STATE_FLAGS, wholeNumber } from "../command.ts";
import { readSecret } from "../secret.ts";
import { printOwn, remarksTo } from "./cert_view.ts";

const HOST_FLAG = {
  value: "NAME",
  multiple: true,
  help: "One more host name or address for the certificate",
  parse: (text: string): string => hostSchema(text, { keys: [], folder: "." }),
} as const;

const keyBits = (text: string): number => Number(oneOf(["2048", "3072", "4096"])(text));

/** `mtcua cert show` */
export const show: Command = defineCommand({
  flags: { pem: { help: "Print the certificate itself, for a client to trust" }, json: JSON_FLAG, ...STATE_FLAGS },
  details: "If the server has no certificate yet, this makes it, as the first start would.",
  async run(invocation) {
    const { flags, out } = invocation;
    const setup = await loadSetup(invocation, flags);
    const { chain, certificatePath } = await loadOrCreate(setup, await openPki(setup, remarksTo(invocation)));
    if (flags.pem) out.raw(chain.map(({ der }) => toPem("CERTIFICATE", der)).join(""));
    else printOwn(invocation, chain[0], certificatePath, flags.json);
  },
});

/** `mtcua cert renew` */
export const renew: Command = defineCommand({
  flags: {
    days: { value: "N", default: `${DEFAULT_VALID_DAYS}`, help: "How long it is valid", parse: wholeNumber(1, 36_500) },
    newKey: { value: "BITS", help: "Replace the key too: 2048, 3072 or 4096", parse: keyBits },
    host: HOST_FLAG,
    selfSigned: { help: "Replace even a certificate that an authority issued" },
    json: JSON_FLAG,
    ...STATE_FLAGS,
  },
  details: "The new certificate is self-signed, and names the machine's present host name and addresses. A running " +
    "server takes it up at once and keeps its connections. Clients must trust it anew.",
  async run(invocation) {
    const { flags } = invocation;
    const setup = await loadSetup(invocation, flags);
    const { own, clock } = await openPki(setup, remarksTo(invocation));
    const present = await own.load().then((identity) => identity?.chain[0], (error) => {
      if (flags.newKey === undefined) throw new Error(`${messageOf(error)}; --new-key 2048 starts afresh`);
      return undefined;
    });
    if (present && present.issuer !== present.subject && !flags.selfSigned) {
      throw new Error(`"${present.issuer}" issued the certificate: use \`mtcua cert request\`, or give --self-signed`);
    }
    await setup.state.create();
    const { chain, certificatePath } = await own.renew({
      subject: subjectOf(setup, present, flags.host),
      nowMs: clock.nowMs,
      days: flags.days,
      newKeyBits: flags.newKey,
    });
    printOwn(invocation, chain[0], certificatePath, flags.json);
  },
});

/** `mtcua cert request` */
export const request: Command = defineCommand({
  flags: { out: { value: "FILE", short: "o", help: "Write it to a file" }, host: HOST_FLAG, ...STATE_FLAGS },
  details: "Give the request to your certificate authority, and its answer to `mtcua cert import`.",
  examples: ["cert request --host panel3.plant.example > panel3.csr"],
  async run(invocation) {
    const { flags, files, out } = invocation;
    const setup = await loadSetup(invocation, flags);
    const { chain, encodedKey } = await loadOrCreate(setup, await openPki(setup, remarksTo(invocation)));
    const { createRequest } = await import("../../../opcua/security/issue.ts");
    const pem = toPem("CERTIFICATE REQUEST", await createRequest(subjectOf(setup, chain[0], flags.host), encodedKey));
    if (flags.out === undefined) out.raw(pem);
    else await writeAtomically(files, flags.out, pem);
  },
});

/** `mtcua cert import` */
export const importOwn: Command = defineCommand({
  args: "FILE...",
  flags: { json: JSON_FLAG, ...STATE_FLAGS },
  details: "The files hold the certificate, any issuers, and its private key unless it answers `mtcua cert request`. " +
    "The password of an encrypted key comes from a prompt or from standard input.",
  examples: ["cert import panel3.crt plant-ca.crt", "cert import panel3.pem panel3.key"],
  async run(invocation) {
    const { args, flags, files } = invocation;
    const setup = await loadSetup(invocation, flags);
    const { own, clock } = await openPki(setup, remarksTo(invocation));
    const given = await Promise.all(
      args.map(async (path) => ({ path, ...await readPkiFile(files, nodeCrypto, path) })),
    );
    const certificates = given.flatMap((file) => file.certificates);
    if (certificates.length === 0) throw new Error(`There is no certificate in ${args.join(" or ")}`);
    const keyFile = given.find(({ keys }) => keys.length > 0);
    const key = keyFile ? await unlock(invocation, keyFile.keys[0], keyFile.path) : (await own.load())?.encodedKey;
    const leaf = key && identityOf(certificates, nodeCrypto.privateKey(key.encoded, key.password))?.chain[0];
    if (!leaf) {
      const whose = keyFile ? `the key in ${keyFile.path}` : "the server's key; give its own key file too";
      throw new Error(`The certificate does not belong to ${whose}`);
    }
    checkFitForServer(leaf, setup, clock.nowMs);
    await setup.state.create();
    printOwn(invocation, leaf, (await own.install(certificates, key)).certificatePath, flags.json);
  },
});

async function loadOrCreate(setup: Setup, { own, clock }: Pki): Promise<OwnIdentity> {
  await setup.state.create();
  return await own.loadOrCreate({ subject: subjectOf(setup), nowMs: clock.nowMs });
}

/** The key is stored without its password, which the server would otherwise need at every start. */
async function unlock(host: Host, encoded: string | Uint8Array, path: string): Promise<EncodedKey> {
  const open = (password?: string): EncodedKey => ({
    encoded: readKeyObject(encoded, password).export({ format: "pem", type: "pkcs8" }).toString(),
  });
  try {
    return open();
  } catch (error) {
    try {
      if (!/encrypted/.test(messageOf(error))) throw error;
      return open(await readSecret(host, `Password of ${path}: `) || undefined);
    } catch (cause) {
      throw new Error(`Cannot use ${path}: ${messageOf(cause)}`);
    }
  }
}

function checkFitForServer(leaf: Certificate, { config }: Setup, nowMs: number): void {
  const wanted = config.security.applicationUri;
  if (leaf.uris.length === 0) {
    throw new Error("The certificate has no application URI; have the authority copy the request's alternative names");
  }
  if (wanted !== undefined && !namesApplication(leaf, wanted)) {
    throw new Error(`The certificate is for ${leaf.uris[0]}, but the configuration's application_uri is ${wanted}`);
  }
  if (leaf.notAfterMs < nowMs) throw new Error(`The certificate expired on ${dateText(leaf.notAfterMs)}`);
}
