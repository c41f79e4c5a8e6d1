// How the `cert` commands change a trust list. Nothing here touches a disk or a panel.
import { type Certificate, dateText } from "../../../opcua/security/certificate.ts";
import type { RevocationList } from "../../../opcua/security/revocation_list.ts";
import { isSignedBy } from "../../../opcua/security/signed.ts";
import { flatten, isListOf, type TrustLists } from "../../../opcua/security/trust_lists.ts";
import { explain, validate } from "../../../opcua/security/validation.ts";
import { nameOf } from "./cert_view.ts";
import type { TrustStore } from "./trust_store.ts";

type Part = "trustedCertificates" | "issuerCertificates";

/** Adds the certificates of some files, each of which may be a chain, and says which it has placed. */
export function withCertificates(
  lists: TrustLists,
  files: readonly (readonly Certificate[])[],
  asIssuer: boolean,
): { lists: TrustLists; added: Certificate[] } {
  const added: Certificate[] = [];
  for (const certificates of files) {
    for (const certificate of certificates) {
      const part = placeOf(certificate, certificates, lists, asIssuer);
      if (!part) continue;
      const at = lists[part].findIndex(({ thumbprint }) => thumbprint === certificate.thumbprint);
      const rest = withoutCertificate(lists, certificate);
      lists = { ...rest, [part]: rest[part].toSpliced(at < 0 ? rest[part].length : at, 0, certificate) };
      added.push(certificate);
    }
  }
  return { lists, added };
}

/** Its revocation lists stay, so that trusting an authority again does not trust what it has revoked. */
export function withoutCertificate(lists: TrustLists, { thumbprint }: Certificate): TrustLists {
  const rest = (part: Part): Certificate[] => lists[part].filter((other) => other.thumbprint !== thumbprint);
  return { ...lists, trustedCertificates: rest("trustedCertificates"), issuerCertificates: rest("issuerCertificates") };
}

/** Puts revocation lists in the place of their authorities' older ones. */
export function withRevocationLists(lists: TrustLists, given: readonly RevocationList[]): TrustLists {
  for (const list of given.toSorted((a, b) => a.issuedMs - b.issuedMs)) {
    const { trusted, issuers, revocationLists } = flatten(lists);
    const issuer = [...trusted, ...issuers].find((authority) => isListOf(authority, list));
    if (!issuer) {
      throw new Error(`No known authority signed the revocation list of "${list.issuer}"; give its certificate`);
    }
    const newer = revocationLists.find((old) => old.issuedMs > list.issuedMs && isListOf(issuer, old));
    if (newer) {
      throw new Error(`A newer revocation list of "${list.issuer}", of ${dateText(newer.issuedMs)}, is in place`);
    }
    const [trustedCrls, issuerCrls] = [lists.trustedCrls, lists.issuerCrls]
      .map((part) => part.filter((old) => !isListOf(issuer, old)));
    (trusted.includes(issuer) ? trustedCrls : issuerCrls).push(list);
    lists = { ...lists, trustedCrls, issuerCrls };
  }
  return lists;
}

/** Why a certificate lets nobody in. */
export function problemOf(
  certificate: Certificate,
  lists: TrustLists,
  { nowMs, waive }: TrustStore["judging"],
): string | undefined {
  const trust = flatten(lists), signsOnly = certificate.isAuthority && certificate.uris.length === 0;
  const expectation = { holder: "client", nowMs, waive: signsOnly ? [...waive, "key-usage" as const] : waive } as const;
  const { refusal } = validate([certificate], trust, expectation);
  if (refusal) return explain(refusal, "in `waive` of [security]");
  if (!signsOnly || waive.includes("revocation-list")) return undefined;
  return trust.revocationLists.some((list) => isListOf(certificate, list))
    ? undefined
    : "its revocation list is missing";
}

/** An authority that comes along with something it issued is not thereby trusted, nor does it lose trust that it has. */
function placeOf(
  certificate: Certificate,
  file: readonly Certificate[],
  lists: TrustLists,
  asIssuer: boolean,
): Part | undefined {
  const { thumbprint, isAuthority, publicKey } = certificate;
  if (asIssuer && !isAuthority) throw new Error(`${nameOf(certificate)} is no certificate authority`);
  if (asIssuer) return "issuerCertificates";
  if (!isAuthority || !file.some((other) => other.thumbprint !== thumbprint && isSignedBy(other, publicKey))) {
    return "trustedCertificates";
  }
  return lists.trustedCertificates.some((other) => other.thumbprint === thumbprint) ? undefined : "issuerCertificates";
}
