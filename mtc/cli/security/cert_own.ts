import { join } from "node:path";
import { makeDurableFolder, writeAtomically } from "../../../hal/files/whole_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import { parseEndpointUrl } from "../../../opcua/channel/url.ts";
import { MessageSecurityMode } from "../../../opcua/codec/generated/structures.ts";
import { type Certificate, dateText } from "../../../opcua/security/certificate.ts";
import { identityOf } from "../../../opcua/security/identity.ts";
import { nodeCrypto, readKeyObject } from "../../../opcua/security/node_crypto.ts";
import { DEFAULT_VALID_DAYS, type OwnIdentity } from "../../../opcua/security/own_folder.ts";
import { readPkiFile, toPem } from "../../../opcua/security/pki_file.ts";
import { namesApplication } from "../../../opcua/security/validation.ts";
import { loadSetup, type Setup } from "../../config/load.ts";
import { openPki, type Pki, subjectOf } from "../../config/pki.ts";
import { hostSchema } from "../../config/security.ts";
import type { Output } from "../../base/terminal.ts";
import { type Command, type Host, type Invocation, oneOf, STATE_FLAGS, wholeNumber } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { readSecret } from "../secret.ts";
import { factsOf, type OwnFacts, printOwn, remarksTo } from "./cert_view.ts";
import { ADMIN_COMMAND } from "./common.ts";
import { chainOf, type Imported, importInto, renewOn, requestFrom } from "./remote_certificate.ts";

const HOST_FLAG = {
  value: "NAME",
  multiple: true,
  help: "One more host name or address for the certificate",
  parse: (text: string): string => hostSchema(text, { keys: [], folder: "." }),
} as const;

const keyBits = (text: string): number => Number(oneOf(["2048", "3072", "4096"])(text));

/** How the commands that end with the server's certificate show it. */
const SHOWS_OWN = {
  ...ADMIN_COMMAND,
  show: (facts: OwnFacts, out: Output): void => printOwn(facts, out),
  table: {
    columns: ["THUMBPRINT", "UNTIL", "ISSUER"],
    row: ({ thumbprint, notAfter, issuer }: OwnFacts): string[] => [thumbprint, notAfter.slice(0, 10), issuer],
  },
} as const;

/** `mtcua cert show` */
export const show: Command = definePanelCommand({
  ...ADMIN_COMMAND,
  encrypted: false,
  flags: { pem: { help: "Print the certificate itself, for a client to trust" }, ...STATE_FLAGS },
  details: "If the server has no certificate yet, this makes it, as the first start would.",
  async local(run) {
    const identity = await loadOrCreate(await openLocal(run));
    if (run.flags.pem) run.out.raw(pemOf(identity.chain));
    else printOwn(factsOfOwn(identity), run.out, run.flags.json);
  },
  work({ client, say }, { flags }): Promise<OwnFacts> {
    if (client.endpoint?.securityMode === MessageSecurityMode.None) {
      say("Warning: the channel is not secured, so the server has not proved that this certificate is its own");
    }
    const chain = chainOf(client);
    return Promise.resolve({ ...factsOf(chain[0]), pem: flags.pem ? pemOf(chain) : undefined });
  },
  show: (facts, out) => facts.pem ? printLines(facts.pem, out) : printOwn(facts, out),
  table: SHOWS_OWN.table,
});

/** `mtcua cert renew` */
export const renew: Command = definePanelCommand({
  ...SHOWS_OWN,
  changes: { journal: "cert renew" },
  flags: {
    days: { value: "N", default: `${DEFAULT_VALID_DAYS}`, help: "How long it is valid", parse: wholeNumber(1, 36_500) },
    newKey: { value: "BITS", help: "Replace the key too: 2048, 3072 or 4096", parse: keyBits },
    host: HOST_FLAG,
    selfSigned: { help: "Replace even a certificate that an authority issued" },
    ...STATE_FLAGS,
  },
  details: "The new certificate is self-signed, and names the machine's present host name and addresses. A running " +
    "server takes it up at once. Clients must trust it anew.",
  async local(run) {
    const { flags } = run, { setup, pki: { own, clock } } = await openLocal(run);
    const present = await own.load().then((identity) => identity?.chain[0], (error) => {
      if (flags.newKey === undefined) throw new Error(`${messageOf(error)}; --new-key 2048 starts afresh`);
      return undefined;
    });
    if (present && !flags.selfSigned) checkSelfSigned(present);
    await setup.state.create();
    const subject = subjectOf(setup, present, flags.host);
    const identity = await own.renew({ subject, nowMs: clock.nowMs, days: flags.days, newKeyBits: flags.newKey });
    printOwn(factsOfOwn(identity), run.out, flags.json);
  },
  async work(panel, { flags }) {
    if (!flags.selfSigned) checkSelfSigned(chainOf(panel.client)[0]);
    return factsOf(await renewOn(panel, { hosts: flags.host, days: flags.days, newKeyBits: flags.newKey }));
  },
});

/** `mtcua cert request` */
export const request: Command = definePanelCommand({
  ...ADMIN_COMMAND,
  localFlags: ["config", "host"],
  flags: {
    out: { value: "FILE", short: "o", help: "Write it to a file; with --panels, one file for each into this folder" },
    host: HOST_FLAG,
    newKey: { help: "Ask for a new key, which is used once its certificate is imported" },
    ...STATE_FLAGS,
  },
  details: "Give the request to your certificate authority, and its answer to `mtcua cert import`. A panel that is " +
    "reached by --url or --panels adds the name under which it was reached.",
  examples: ["cert request --host panel3.plant.example > panel3.csr", "cert request --panels hall2.txt -o requests"],
  async local(run) {
    const { flags, files, out } = run,
      local = await openLocal(run),
      { chain, key, encodedKey } = await loadOrCreate(local);
    const { createKey, createRequest } = await import("../../../opcua/security/issue.ts");
    const encoded = flags.newKey ? await createKey(key.rsaBits) : undefined;
    const der = await createRequest(subjectOf(local.setup, chain[0], flags.host), encoded ? { encoded } : encodedKey);
    if (encoded) await local.pki.own.storePendingKey(encoded);
    const pem = toPem("CERTIFICATE REQUEST", der);
    if (flags.out !== undefined) await writeAtomically(files, flags.out, pem);
    else if (flags.json) out.json({ pem });
    else out.raw(pem);
  },
  async work(panel, { flags, files }): Promise<{ pem: string; file?: string }> {
    const pem = toPem("CERTIFICATE REQUEST", await requestFrom(panel, flags.newKey));
    if (flags.out === undefined) return { pem };
    const { host, port } = parseEndpointUrl(panel.url), name = `${host.replace(/[^\w.-]/g, "_")}_${port}.csr`;
    if (flags.panels !== undefined) await makeDurableFolder(files, flags.out);
    const file = flags.panels === undefined ? flags.out : join(flags.out, name);
    await writeAtomically(files, file, pem);
    return { pem, file };
  },
  show: ({ pem, file }, out) => printLines(file ?? pem, out),
});

/** `mtcua cert import` */
export const importOwn: Command = definePanelCommand({
  ...SHOWS_OWN,
  changes: {},
  args: "FILE...",
  flags: STATE_FLAGS,
  details: "The files hold the certificate, any issuers, and its private key unless it answers `mtcua cert request`. " +
    "The password of an encrypted key comes from a prompt or from standard input. With --panels, each panel gets the " +
    "certificate that has its application URI and its address.",
  examples: ["cert import panel3.crt plant-ca.crt", "cert import answers/*.crt plant-ca.crt --panels hall2.txt"],
  async local(run) {
    const { setup, pki: { own, clock } } = await openLocal(run),
      { certificates, keys: given } = await readImported(run);
    const keys = given.length > 0 ? given : [await own.pendingKey() ?? [], (await own.load())?.encodedKey ?? []].flat();
    for (const key of keys) {
      const leaf = identityOf(certificates, nodeCrypto.privateKey(key.encoded, key.password))?.chain[0];
      if (!leaf) continue;
      checkFitForServer(leaf, setup, clock.nowMs);
      await setup.state.create();
      return printOwn(factsOfOwn(await own.install(certificates, key)), run.out, run.flags.json);
    }
    const whose = given.length > 0 ? `the key in ${given[0].path}` : "the server's key; give its own key file too";
    throw new Error(`The certificate does not belong to ${whose}`);
  },
  prepare: readImported,
  work: async (panel, _, given) => factsOf(await importInto(panel, given)),
});

async function openLocal(run: Invocation<typeof STATE_FLAGS>): Promise<{ setup: Setup; pki: Pki }> {
  const setup = await loadSetup(run, run.flags);
  return { setup, pki: await openPki(setup, remarksTo(run)) };
}

async function loadOrCreate({ setup, pki: { own, clock } }: { setup: Setup; pki: Pki }): Promise<OwnIdentity> {
  await setup.state.create();
  return await own.loadOrCreate({ subject: subjectOf(setup), nowMs: clock.nowMs });
}

function factsOfOwn({ chain, certificatePath }: OwnIdentity): OwnFacts {
  return { ...factsOf(chain[0]), file: certificatePath };
}

function pemOf(chain: readonly Certificate[]): string {
  return chain.map(({ der }) => toPem("CERTIFICATE", der)).join("");
}

function printLines(text: string, out: Output): void {
  for (const line of text.trimEnd().split("\n")) out.line(line);
}

function checkSelfSigned({ issuer, subject }: Certificate): void {
  if (issuer === subject) return;
  throw new Error(`"${issuer}" issued the certificate: use \`mtcua cert request\`, or give --self-signed`);
}

async function readImported(run: Invocation<Record<never, never>>): Promise<Imported> {
  const { args, files } = run, keys: Imported["keys"][number][] = [];
  const given = await Promise.all(args.map((path) => readPkiFile(files, nodeCrypto, path)));
  const certificates = given.flatMap((file) => file.certificates);
  if (certificates.length === 0) throw new Error(`There is no certificate in ${args.join(" or ")}`);
  for (const [at, path] of args.entries()) {
    for (const key of given[at].keys) keys.push({ path, encoded: await unlock(run, key, path) });
  }
  return { certificates, keys, revocationLists: given.flatMap((file) => file.revocationLists) };
}

/** The key is stored without its password, which the server would otherwise need at every start. */
async function unlock(host: Host, encoded: string | Uint8Array, path: string): Promise<string> {
  const open = (password?: string): string =>
    readKeyObject(encoded, password).export({ format: "pem", type: "pkcs8" }).toString();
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
