// The commands that say which clients a server trusts.
import { type Certificate, dateText } from "../../../opcua/security/certificate.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { type PkiFile, readPkiFile } from "../../../opcua/security/pki_file.ts";
import { flatten } from "../../../opcua/security/trust_lists.ts";
import { validate } from "../../../opcua/security/validation.ts";
import type { Output } from "../../base/terminal.ts";
import { loadSetup } from "../../config/load.ts";
import { userFileOf } from "../../config/pki.ts";
import { type Command, type Host, STATE_FLAGS } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { type CertificateFacts, factsOf, nameOf } from "./cert_view.ts";
import { ADMIN_COMMAND, CHANGE_COMMAND, parseRoles } from "./common.ts";
import { RemoteUsers } from "./remote_users.ts";
import { NotFoundError, removeIfThere } from "./removal.ts";
import { problemOf, withCertificates, withoutCertificate, withRevocationLists } from "./trust_edits.ts";
import { localTrust, remoteTrust, type TrustStore } from "./trust_store.ts";
import { localUsers, type UserStore } from "./user_store.ts";

/** What a file holds, or the digits that a thumbprint starts with. */
type Named = Omit<PkiFile, "keys"> | string;
type Standing = "trusted" | "issuer" | "rejected";
type Row = CertificateFacts & { readonly status: Standing; readonly problem: string | null };

/** The fewest digits that name a certificate. */
const SHORTEST_THUMBPRINT = 8;
const THUMBPRINT_DIGITS = 40;
const FORCE_FLAG = { help: "With --url or --panels: go on although the panel will then refuse this client" } as const;

/** `mtcua cert list` */
export const list: Command = definePanelCommand({
  ...ADMIN_COMMAND,
  flags: STATE_FLAGS,
  async local(run) {
    const rows = await rowsOf(await localTrust(run), (line) => run.err.line(line));
    if (run.flags.json) run.out.json(rows);
    else showRows(rows, run.out);
  },
  work: async (panel) => await rowsOf(await remoteTrust(panel), panel.say),
  show: showRows,
});

/** `mtcua cert trust` */
export const trust: Command = definePanelCommand({
  ...CHANGE_COMMAND,
  args: "FILE|THUMBPRINT...",
  flags: {
    issuer: { help: "Only know the authority, without trusting all that it has issued" },
    force: FORCE_FLAG,
    ...STATE_FLAGS,
  },
  details: "A file holds a client's certificate, an authority's, or a revocation list. Of a chain, the client is " +
    "trusted and its authorities are only known. A running server needs no restart.",
  examples: ["cert trust 3f2a9c1e", "cert trust plant-ca.crt plant-ca.crl --panels hall2.txt --user anna"],
  async local(run) {
    const lines = await addTo(await localTrust(run), await readAll(run, run.args), run.flags.issuer);
    for (const line of lines) run.err.line(line);
  },
  prepare: (run) => readAll(run, run.args),
  work: async (panel, { flags }, given) => await addTo(await remoteTrust(panel, flags.force), given, flags.issuer),
});

/** `mtcua cert reject` */
export const reject: Command = definePanelCommand({
  ...CHANGE_COMMAND,
  args: "THUMBPRINT",
  flags: { force: FORCE_FLAG, ...STATE_FLAGS },
  details: "A running server closes that client's connections within seconds.",
  local: async (run) => run.err.line(await putOut(await localTrust(run), await read(run, run.args[0]))),
  prepare: (run) => read(run, run.args[0]),
  work: (panel, { flags }, given) =>
    removeIfThere(panel, flags, async () => await putOut(await remoteTrust(panel, flags.force), given)),
});

/** `mtcua cert role` */
export const role: Command = definePanelCommand({
  ...CHANGE_COMMAND,
  args: "FILE|THUMBPRINT [ROLE...]",
  flags: STATE_FLAGS,
  details: "A client that connects with this certificate and does not log in holds these roles, so a PLC needs no " +
    "password. With no role, it holds none. The certificate must also be trusted. `mtcua user list` shows the roles.",
  examples: ["cert role plc1.der watchdog"],
  async local(run) {
    const [name, ...words] = run.args, roles = parseRoles(words);
    const users = localUsers(userFileOf(await loadSetup(run, run.flags)));
    for (const line of await giveRoles(await localTrust(run), users, await read(run, name), roles)) run.err.line(line);
  },
  prepare: async (run) => ({ roles: parseRoles(run.args.slice(1)), given: await read(run, run.args[0]) }),
  work: async (panel, _, { given, roles }) =>
    await giveRoles(await remoteTrust(panel), new RemoteUsers(panel.client), given, roles),
});

async function rowsOf(store: TrustStore, warn: (line: string) => void): Promise<Row[]> {
  for (const { issuer, nextUpdateMs = Infinity } of flatten(store.lists).revocationLists) {
    if (nextUpdateMs > store.judging.nowMs) continue;
    warn(`Warning: the revocation list of "${issuer}" was due to be replaced on ${dateText(nextUpdateMs)}`);
  }
  const rows = (await standings(store)).map(([status, certificate]) => ({
    status,
    ...factsOf(certificate),
    problem: status === "trusted" ? problemOf(certificate, store.lists, store.judging) ?? null : null,
  }));
  if (rows.length === 0) warn("No certificate is trusted, and none has been rejected");
  return rows;
}

function showRows(rows: Row[], out: Output): void {
  out.table(rows.map(({ status, thumbprint, notAfter, subject, applicationUri, problem }) => {
    const remark = problem ? `(refused: ${problem})` : "";
    return [status, thumbprint, `until ${notAfter.slice(0, 10)}`, subject, applicationUri ?? "", remark];
  }));
}

/** Returns what it has done. */
async function addTo(store: TrustStore, given: readonly Named[], asIssuer: boolean): Promise<string[]> {
  const files = await Promise.all(given.map((each) => find(store, each)));
  const { lists: withAdded, added } = withCertificates(store.lists, files.map((file) => file.certificates), asIssuer);
  const revocationLists = files.flatMap((file) => file.revocationLists);
  const lists = withRevocationLists(withAdded, revocationLists);
  await store.save(lists);
  const trusted = added.filter((certificate) => lists.trustedCertificates.includes(certificate));
  return [
    ...added.map((each) => `${trusted.includes(each) ? "Trusted" : "Added the issuer"} ${nameOf(each)}`),
    ...revocationLists.map((list) =>
      `Added the revocation list of "${list.issuer}", with ${list.serials.size} revoked`
    ),
    ...trusted.flatMap((certificate) => {
      const problem = problemOf(certificate, lists, store.judging);
      return problem ? [`Warning: "${certificate.subject}" admits no client as long as ${problem}`] : [];
    }),
  ];
}

async function putOut(store: TrustStore, given: Named): Promise<string> {
  const certificate = await findOne(store, given), lists = withoutCertificate(store.lists, certificate);
  await store.save(lists, certificate);
  if (!validate([certificate], flatten(lists), { holder: "client", nowMs: store.judging.nowMs }).refusal) {
    throw new Error(`${nameOf(certificate)} is still trusted through its issuer, which alone can revoke it`);
  }
  return `Rejected ${nameOf(certificate)}`;
}

async function giveRoles(store: TrustStore, users: UserStore, given: Named, roles: string[]): Promise<string[]> {
  // A certificate that an authority issued, or that has been removed, is in no list.
  const isWhole = typeof given === "string" && given.length === THUMBPRINT_DIGITS;
  const certificate = isWhole ? undefined : await findOne(store, given);
  if (certificate?.isAuthority && certificate.uris.length === 0) {
    throw new Error(`${nameOf(certificate)} is an authority; give the role to a client's own certificate`);
  }
  const thumbprint = certificate?.thumbprint ?? given as string;
  await users.setCertificateRoles(thumbprint, roles);
  const problem = certificate && roles.length > 0 && problemOf(certificate, store.lists, store.judging);
  return [
    `${certificate ? nameOf(certificate) : thumbprint} holds ${roles.join(", ") || "no role"}`,
    ...problem ? [`Warning: it cannot connect as long as ${problem}`] : [],
  ];
}

async function standings({ lists, rejected }: TrustStore): Promise<[Standing, Certificate][]> {
  const all = { trusted: lists.trustedCertificates, issuer: lists.issuerCertificates, rejected: await rejected() };
  return (["trusted", "issuer", "rejected"] as const).flatMap((status) =>
    all[status].map((certificate): [Standing, Certificate] => [status, certificate])
  );
}

function readAll(host: Host, names: readonly string[]): Promise<Named[]> {
  return Promise.all(names.map((name) => read(host, name)));
}

/** Reads a file, or else a thumbprint, however a dialog has spaced it. */
async function read({ files }: Host, name: string): Promise<Named> {
  const digits = name.replace(/[\s:\p{Cf}]/gu, "").toLowerCase();
  if (await files.stat(name) || !/^[\da-f]+$/.test(digits)) {
    const file = await readPkiFile(files, nodeCrypto, name);
    if (file.certificates.length + file.revocationLists.length > 0) return file;
    throw new Error(`There is no certificate in ${name}${file.keys.length > 0 ? ", only a private key" : ""}`);
  }
  if (digits.length >= SHORTEST_THUMBPRINT) return digits;
  throw new Error(`Give ${SHORTEST_THUMBPRINT} or more digits of the thumbprint`);
}

async function find(store: TrustStore, given: Named): Promise<Omit<PkiFile, "keys">> {
  if (typeof given !== "string") return given;
  const known = (await standings(store)).map(([, certificate]) => certificate);
  const matches = known.filter(({ thumbprint }) => thumbprint.startsWith(given));
  if (matches.length === 0) {
    throw new NotFoundError(`No certificate has the thumbprint ${given}; \`mtcua cert list\` shows all`);
  }
  if (matches.some(({ thumbprint }) => thumbprint !== matches[0].thumbprint)) {
    throw new Error(`Several thumbprints start with ${given}; give more digits`);
  }
  return { certificates: [matches[0]], revocationLists: [] };
}

/** Finds the one certificate that is meant. In a chain, that is the client's own. */
async function findOne(store: TrustStore, given: Named): Promise<Certificate> {
  const { certificates } = await find(store, given);
  if (certificates.length === 0) throw new Error("The file holds a revocation list, and no certificate");
  return certificates.find(({ isAuthority }) => !isAuthority) ?? certificates[0];
}
