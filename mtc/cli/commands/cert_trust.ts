import { type Certificate, dateText } from "../../../opcua/security/certificate.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { type PkiFile, readPkiFile } from "../../../opcua/security/pki_file.ts";
import type { RevocationList } from "../../../opcua/security/revocation_list.ts";
import { isSameName } from "../../../opcua/security/distinguished_name.ts";
import { isSignedBy } from "../../../opcua/security/signed.ts";
import type { Standing, TrustFolder } from "../../../opcua/security/trust_folder.ts";
import { validate } from "../../../opcua/security/validation.ts";
import { loadSetup, type Setup } from "../../config/load.ts";
import { openPki, type Pki } from "../../config/pki.ts";
import { type Command, defineCommand, type Host, JSON_FLAG, STATE_FLAGS } from "../command.ts";
import { factsOf, remarksTo } from "./cert_view.ts";

/** The fewest digits that name a certificate. */
const SHORTEST_THUMBPRINT = 8;

/** `mtcua cert list` */
export const list: Command = defineCommand({
  flags: { json: JSON_FLAG, ...STATE_FLAGS },
  async run(invocation) {
    const { flags, out, err } = invocation;
    const setup = await loadSetup(invocation, flags);
    const pki = await openPki(setup, remarksTo(invocation));
    const rows = (await standings(pki.trust)).map(([status, certificate]) => ({
      status,
      ...factsOf(certificate),
      problem: status === "trusted" ? problemOf(certificate, pki, setup) ?? null : null,
    }));
    for (const { issuer, nextUpdateMs = Infinity } of pki.trust.revocationLists) {
      if (nextUpdateMs > pki.clock.nowMs) continue;
      err.line(`Warning: the revocation list of "${issuer}" was due to be replaced on ${dateText(nextUpdateMs)}`);
    }
    if (flags.json) return out.json(rows);
    if (rows.length === 0) return err.line("No certificate is trusted, and none has been rejected");
    out.table(rows.map(({ status, thumbprint, notAfter, subject, applicationUri, problem }) => {
      const remark = problem ? `(refused: ${problem})` : "";
      return [status, thumbprint, `until ${notAfter.slice(0, 10)}`, subject, applicationUri ?? "", remark];
    }));
  },
});

/** `mtcua cert trust` */
export const trust: Command = defineCommand({
  args: "FILE|THUMBPRINT...",
  flags: { issuer: { help: "Only know the authority, without trusting all that it has issued" }, ...STATE_FLAGS },
  details: "A file holds a client's certificate, an authority's, or a revocation list. Of a chain, the client is " +
    "trusted and its authorities are only known. A running server needs no restart.",
  examples: ["cert trust 3f2a9c1e", "cert trust plant-ca.crt plant-ca.crl"],
  async run(invocation) {
    const { args, flags, err } = invocation;
    const setup = await loadSetup(invocation, flags);
    const pki = await openPki(setup, remarksTo(invocation));
    const given = await Promise.all(args.map((name) => find(invocation, pki.trust, name)));
    const moves = given.flatMap(({ certificates }) => planMoves(certificates, pki.trust, flags.issuer));
    const known = [...moves.map(([, certificate]) => certificate), ...pki.trust.trusted, ...pki.trust.issuers];
    const lists = given.flatMap((file) => file.revocationLists).sort((a, b) => a.issuedMs - b.issuedMs);
    const issuers = lists.map((list) => issuerOf(list, known, pki.trust));
    await setup.state.create();
    for (const [standing, certificate] of moves) {
      await pki.trust.move(certificate, standing);
      err.line(`${standing === "trusted" ? "Trusted" : "Added the issuer"} ${nameOf(certificate)}`);
    }
    for (const [index, list] of lists.entries()) {
      await pki.trust.addRevocationList(list, issuers[index]);
      err.line(`Added the revocation list of "${list.issuer}", with ${list.serials.size} revoked`);
    }
    for (const [, certificate] of moves.filter(([standing]) => standing === "trusted")) {
      const problem = problemOf(certificate, pki, setup);
      if (problem) err.line(`Warning: "${certificate.subject}" admits no client as long as ${problem}`);
    }
  },
});

/** `mtcua cert reject` */
export const reject: Command = defineCommand({
  args: "THUMBPRINT",
  flags: STATE_FLAGS,
  details: "A running server closes that client's connections within seconds.",
  async run(invocation) {
    const { args: [thumbprint], flags, err } = invocation;
    const setup = await loadSetup(invocation, flags);
    const pki = await openPki(setup, remarksTo(invocation));
    const [certificate] = (await find(invocation, pki.trust, thumbprint)).certificates;
    if (!certificate) throw new Error(`There is no certificate in ${thumbprint}`);
    await pki.trust.move(certificate, "rejected");
    if (!validate([certificate], pki.trust, { holder: "client", nowMs: pki.clock.nowMs }).refusal) {
      throw new Error(`${nameOf(certificate)} is still trusted through its issuer, which alone can revoke it`);
    }
    err.line(`Rejected ${nameOf(certificate)}`);
  },
});

function nameOf({ subject, thumbprint }: Certificate): string {
  return `"${subject}" (${thumbprint})`;
}

async function standings(folder: TrustFolder): Promise<[Standing | "issuer", Certificate][]> {
  const all = { trusted: folder.trusted, issuer: folder.issuers, rejected: await folder.rejected() };
  return (["trusted", "issuer", "rejected"] as const).flatMap((status) =>
    all[status].map((certificate): [typeof status, Certificate] => [status, certificate])
  );
}

/** What a file holds, or the known certificate whose thumbprint starts so, however a dialog has spaced it. */
async function find({ files }: Host, folder: TrustFolder, name: string): Promise<Omit<PkiFile, "keys">> {
  const digits = name.replace(/[\s:\p{Cf}]/gu, "").toLowerCase();
  if (await files.stat(name) || !/^[\da-f]+$/.test(digits)) {
    const file = await readPkiFile(files, nodeCrypto, name);
    if (file.certificates.length + file.revocationLists.length > 0) return file;
    throw new Error(`There is no certificate in ${name}${file.keys.length > 0 ? ", only a private key" : ""}`);
  }
  if (digits.length < SHORTEST_THUMBPRINT) {
    throw new Error(`Give ${SHORTEST_THUMBPRINT} or more digits of the thumbprint`);
  }
  const known = (await standings(folder)).map(([, certificate]) => certificate);
  const matches = known.filter(({ thumbprint }) => thumbprint.startsWith(digits));
  if (matches.length === 0) {
    throw new Error(`No certificate has the thumbprint ${digits}; \`mtcua cert list\` shows all`);
  }
  if (matches.some(({ thumbprint }) => thumbprint !== matches[0].thumbprint)) {
    throw new Error(`Several thumbprints start with ${digits}; give more digits`);
  }
  return { certificates: [matches[0]], revocationLists: [] };
}

/** An authority that comes along with something it issued is not thereby trusted, nor does it lose trust that it has. */
function planMoves(certificates: Certificate[], folder: TrustFolder, asIssuer: boolean): [Standing, Certificate][] {
  return certificates.flatMap((certificate): [Standing, Certificate][] => {
    if (asIssuer && !certificate.isAuthority) throw new Error(`${nameOf(certificate)} is no certificate authority`);
    if (asIssuer) return [["issuers", certificate]];
    const issuedOther = certificate.isAuthority &&
      certificates.some((other) =>
        other.thumbprint !== certificate.thumbprint && isSignedBy(other, certificate.publicKey)
      );
    if (!issuedOther) return [["trusted", certificate]];
    return folder.trusted.some(({ thumbprint }) => thumbprint === certificate.thumbprint)
      ? []
      : [["issuers", certificate]];
  });
}

function issuerOf(list: RevocationList, known: Certificate[], folder: TrustFolder): Certificate {
  const issuer = known.find(({ subject, publicKey }) =>
    isSameName(subject, list.issuer) && isSignedBy(list, publicKey)
  );
  if (!issuer) {
    throw new Error(`No known authority signed the revocation list of "${list.issuer}"; give its certificate`);
  }
  const newer = folder.revocationLists.find((old) => old.issuedMs > list.issuedMs && isSignedBy(old, issuer.publicKey));
  if (newer) {
    throw new Error(`A newer revocation list of "${list.issuer}", of ${dateText(newer.issuedMs)}, is in place`);
  }
  return issuer;
}

/** Why a trusted certificate lets nobody in. */
function problemOf(certificate: Certificate, { trust, clock }: Pki, { config }: Setup): string | undefined {
  const { waive } = config.security;
  const signsOnly = certificate.isAuthority && certificate.uris.length === 0;
  const { refusal } = validate([certificate], trust, {
    holder: "client",
    nowMs: clock.nowMs,
    waive: signsOnly ? [...waive, "key-usage"] : waive,
  });
  if (refusal || !signsOnly || waive.includes("revocation-list")) return refusal?.reason;
  const hasList = trust.revocationLists.some((list) => isSignedBy(list, certificate.publicKey));
  return hasList ? undefined : "its revocation list is missing";
}
