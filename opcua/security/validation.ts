import { equalBytes } from "../types/bytes.ts";
import * as Status from "../types/generated/status.ts";
import {
  type Certificate,
  type Chain,
  dateText,
  KeyUsage,
  MAX_CHAIN_LENGTH,
  namesHost,
  Purpose,
} from "./certificate.ts";
import { isSameName } from "./distinguished_name.ts";
import { MAX_KEY_BITS, MIN_KEY_BITS } from "./policies.ts";
import type { RevocationList } from "./revocation_list.ts";
import { isSignedBy } from "./signed.ts";

/** Whom an application trusts. */
export interface TrustList {
  /** Applications, and authorities whose every certificate is trusted. */
  readonly trusted: readonly Certificate[];
  /** Authorities that complete a chain without making it trusted. */
  readonly issuers: readonly Certificate[];
  readonly revocationLists: readonly RevocationList[];
}

/** The checks that an administrator may waive. */
export const WAIVERS: readonly Waiver[] = ["algorithms", "trust", "dates", "host-name", "key-usage", "revocation-list"];

/** A check that an administrator may waive. */
export type Waiver = "algorithms" | "trust" | "dates" | "host-name" | "key-usage" | "revocation-list";

/** What a certificate is judged against. */
export interface Expectation {
  /** Who presents it. */
  readonly holder: "client" | "server" | "user";
  readonly nowMs: number;
  /** The host that a client dialled. */
  readonly host?: string;
  readonly applicationUri?: string;
  readonly waive?: readonly Waiver[];
}

/** One failed check. */
export interface Finding {
  readonly status: number;
  /** A clause about the certificate, such as "it expired on 2026-03-01". */
  readonly reason: string;
  readonly waiver?: Waiver;
}

/** The outcome of `validate`. */
export interface Verdict {
  /** The first failed check that was not waived. */
  readonly refusal: Finding | undefined;
  readonly waived: readonly Finding[];
}

const WANTED_SIGNATURE = "the security policies need RSA PKCS #1 v1.5 with SHA-256 or stronger";

/** A finding's reason, and whether a waiver would let the certificate pass. `howToWaive` says where one is set. */
export function explain({ status, reason, waiver }: Finding, howToWaive: string): string {
  if (status !== Status.BadCertificatePolicyCheckFailed) return reason;
  if (!waiver) return `${reason}. No waiver admits it: it must be made anew`;
  return `${reason}. Have it made anew, or admit it with the waiver "${waiver}" ${howToWaive}`;
}

/** Runs the validation steps of Part 4, 6.1.3, in their order. */
export function validate(chain: Chain, trust: TrustList, expectation: Expectation): Verdict {
  const waived: Finding[] = [];
  for (const finding of findings(chain, trust, expectation)) {
    if (!finding.waiver || !expectation.waive?.includes(finding.waiver)) return { refusal: finding, waived };
    waived.push(finding);
  }
  return { refusal: undefined, waived };
}

/** Validates the certificate of a known user. Belonging to an account is what makes it trusted. */
export function validateUser(chain: Chain, trust: TrustList, expectation: Omit<Expectation, "holder">): Verdict {
  const { trusted, issuers, revocationLists } = trust;
  return validate(chain, { trusted: [chain[0]], issuers: [...trusted, ...issuers], revocationLists }, {
    ...expectation,
    holder: "user",
  });
}

/** The status that a refused peer is told. Most would reveal what we trust, so they are for our log alone. */
export function statusForPeer(status: number): number {
  const harmless = [
    Status.BadCertificateTimeInvalid,
    Status.BadCertificateIssuerTimeInvalid,
    Status.BadCertificateUriInvalid,
    Status.BadCertificateUseNotAllowed,
    Status.BadCertificateIssuerUseNotAllowed,
  ];
  return harmless.includes(status) ? status : Status.BadSecurityChecksFailed;
}

/** Whether the certificate was made for this application. Some tools escape the blanks of a URI, and some don't. */
export function namesApplication(certificate: Certificate, applicationUri: string): boolean {
  return certificate.uris.some((uri) => uri.replaceAll("%20", " ") === applicationUri.replaceAll("%20", " "));
}

function* findings(chain: Chain, trust: TrustList, expectation: Expectation): Generator<Finding> {
  const path = buildPath(chain, trust, expectation.nowMs);
  if (!Array.isArray(path)) return yield path;
  yield* checkAlgorithms(path);
  if (!path.some(({ der }) => trust.trusted.some((trusted) => equalBytes(trusted.der, der)))) {
    yield { status: Status.BadCertificateUntrusted, reason: "it is not trusted", waiver: "trust" };
  }
  yield* checkDates(path, expectation.nowMs);
  yield* checkNames(path[0], expectation);
  yield* checkUse(path, expectation.holder);
  yield* checkRevocation(path, trust.revocationLists);
}

/** From the leaf to a self-signed root, with every signature checked. */
function buildPath(chain: Chain, trust: TrustList, nowMs: number): Certificate[] | Finding {
  const known = [...trust.trusted, ...trust.issuers, ...chain.slice(1)];
  const path = [chain[0]];
  while (path.length <= MAX_CHAIN_LENGTH) {
    const last = path.at(-1)!;
    const invalid = (problem: string): Finding => ({
      status: Status.BadCertificateInvalid,
      reason: `${who(path, last)} ${problem}`,
    });
    if (last.unknownCriticalExtension) return invalid(`has the unknown extension ${last.unknownCriticalExtension}`);
    if (!last.scheme) {
      return invalid(`is signed with the algorithm ${last.algorithm}, which is not supported; ${WANTED_SIGNATURE}`);
    }
    if (mayBeIssuer(last, last) && isSignedBy(last, last.publicKey)) return path;
    const candidates = known.filter((other) => other.thumbprint !== last.thumbprint && mayBeIssuer(other, last));
    if (candidates.length === 0 && !mayBeIssuer(last, last)) break;
    // An authority that was renewed with the same key is known twice.
    candidates.sort((a, b) => Number(isInDate(b, nowMs)) - Number(isInDate(a, nowMs)));
    const issuer = candidates.find(({ publicKey }) => isSignedBy(last, publicKey));
    if (!issuer) return invalid("has a false signature");
    path.push(issuer);
  }
  return { status: Status.BadCertificateChainIncomplete, reason: `its issuer "${path.at(-1)!.issuer}" is not known` };
}

function mayBeIssuer(issuer: Certificate, issued: Certificate): boolean {
  const keysDiffer = issuer.keyId && issued.issuerKeyId && issuer.keyId !== issued.issuerKeyId;
  return !keysDiffer && isSameName(issuer.subject, issued.issuer);
}

function isInDate(certificate: Certificate, nowMs: number): boolean {
  return certificate.notBeforeMs <= nowMs && nowMs <= certificate.notAfterMs;
}

function who(path: Certificate[], certificate: Certificate): string {
  return certificate === path[0] ? "it" : `its issuer "${certificate.subject}"`;
}

function* checkAlgorithms(path: Certificate[]): Generator<Finding> {
  const status = Status.BadCertificatePolicyCheckFailed;
  for (const certificate of path) {
    const { publicKey: { rsaBits }, scheme } = certificate;
    const isLeaf = certificate === path[0];
    if (rsaBits < MIN_KEY_BITS || (isLeaf && rsaBits > MAX_KEY_BITS)) {
      const key = rsaBits > 0 ? `a key of ${rsaBits} bits` : "an elliptic-curve or other key that is not RSA";
      const wanted = `the security policies need RSA of ${MIN_KEY_BITS} to ${MAX_KEY_BITS} bits`;
      const reason = `${who(path, certificate)} has ${key}, and ${wanted}`;
      const isUnusable = isLeaf && (rsaBits < 1024 || rsaBits > MAX_KEY_BITS);
      yield { status, reason, waiver: isUnusable ? undefined : "algorithms" };
    }
    if (scheme?.hash === "sha1" || scheme?.pssSaltBytes !== undefined) {
      const algorithm = scheme.hash === "sha1" ? "SHA-1" : "RSA-PSS";
      const reason = `${who(path, certificate)} is signed with ${algorithm}, and ${WANTED_SIGNATURE}`;
      yield { status, reason, waiver: "algorithms" };
    }
  }
}

function* checkDates(path: Certificate[], nowMs: number): Generator<Finding> {
  for (const certificate of path.filter((candidate) => !isInDate(candidate, nowMs))) {
    const problem = nowMs > certificate.notAfterMs
      ? `expired on ${dateText(certificate.notAfterMs)}`
      : `is not valid before ${new Date(certificate.notBeforeMs).toISOString()}`;
    yield {
      status: certificate === path[0] ? Status.BadCertificateTimeInvalid : Status.BadCertificateIssuerTimeInvalid,
      reason: `${who(path, certificate)} ${problem}, and today is ${dateText(nowMs)}`,
      waiver: "dates",
    };
  }
}

function* checkNames(leaf: Certificate, { host, applicationUri }: Expectation): Generator<Finding> {
  if (host !== undefined && !namesHost(leaf, host)) {
    const hosts = [...leaf.hostNames, ...leaf.addresses].join(", ") || "no host";
    const reason = `it is for ${hosts}, not for ${host}`;
    yield { status: Status.BadCertificateHostNameInvalid, reason, waiver: "host-name" };
  }
  if (applicationUri !== undefined && !namesApplication(leaf, applicationUri)) {
    const reason = `it is for ${leaf.uris[0] ?? "no application URI"}, not for ${applicationUri}`;
    yield { status: Status.BadCertificateUriInvalid, reason };
  }
}

function* checkUse(path: Certificate[], holder: Expectation["holder"]): Generator<Finding> {
  const [{ keyUsage, purposes }, ...issuers] = path;
  const refusal = (use: string): Finding => ({
    status: Status.BadCertificateUseNotAllowed,
    reason: `its key may not be used ${use}`,
    waiver: "key-usage",
  });
  if (!(keyUsage & KeyUsage.digitalSignature)) yield refusal("to sign");
  if (holder !== "user") {
    if (!(keyUsage & (KeyUsage.keyEncipherment | KeyUsage.dataEncipherment))) yield refusal("to encrypt");
    if (purposes && !purposes.some((id) => id === Purpose[holder] || id === Purpose.any)) {
      yield refusal(`by a ${holder}`);
    }
  }
  // Never waived: any trusted application could otherwise vouch for others.
  for (const [below, issuer] of issuers.entries()) {
    if (issuer.isAuthority && issuer.keyUsage & KeyUsage.keyCertSign && below <= issuer.maxPathLength) continue;
    yield { status: Status.BadCertificateIssuerUseNotAllowed, reason: `${who(path, issuer)} may not issue it` };
  }
}

function* checkRevocation(path: Certificate[], lists: readonly RevocationList[]): Generator<Finding> {
  const listsAbove = path.slice(1).map(({ subject, publicKey, keyUsage }) =>
    lists.filter((list) =>
      keyUsage & KeyUsage.crlSign && isSameName(list.issuer, subject) && isSignedBy(list, publicKey)
    )
  );
  for (const [depth, found] of listsAbove.entries()) {
    if (found.length > 0) continue;
    yield {
      status: depth === 0 ? Status.BadCertificateRevocationUnknown : Status.BadCertificateIssuerRevocationUnknown,
      reason: `the revocation list of "${path[depth + 1].subject}" is missing`,
      waiver: "revocation-list",
    };
  }
  for (const [depth, found] of listsAbove.entries()) {
    if (!found.some(({ serials }) => serials.has(path[depth].serial))) continue;
    const status = depth === 0 ? Status.BadCertificateRevoked : Status.BadCertificateIssuerRevoked;
    yield { status, reason: `${who(path, path[depth])} is revoked` };
  }
}
