// What a server demands of the certificates that are pushed to it. Each check is long, so it is written in steps.
import { messageOf } from "../../../hal/loop/logger.ts";
import type { Steps } from "../../../hal/loop/work_queue.ts";
import { TrustListDataType } from "../../codec/generated/structures.ts";
import { Reader } from "../../codec/reader.ts";
import { type Certificate, type Chain, parseChain } from "../../security/certificate.ts";
import type { CryptoProvider } from "../../security/crypto.ts";
import { FormatError } from "../../security/der.ts";
import { type EncodedKey, identityOf } from "../../security/identity.ts";
import type { Replacement } from "../../security/own_folder.ts";
import { parsePkiFile } from "../../security/pki_file.ts";
import { readRevocationList, type RevocationList } from "../../security/revocation_list.ts";
import { ALL_LISTS, flatten, isListOf, LIST_MASKS, type TrustLists } from "../../security/trust_lists.ts";
import { explain, type TrustList, validate, type Waiver } from "../../security/validation.ts";
import * as Status from "../../types/generated/status.ts";
import { certificateText } from "../security/credentials.ts";
import { refuse } from "./operations.ts";

/** The formats of a private key that UpdateCertificate takes. */
export const KEY_FORMATS: readonly string[] = ["PEM", "PKCS8"];

/** Twice what the largest key that the policies allow takes in PEM. */
const MAX_KEY_BYTES = 8192;
/** A folder is read only while it holds no more than 1024 files. */
const MAX_LIST_ENTRIES = 1000;
/** An authority dates a new certificate by its own clock, which may be a little ahead. */
const CLOCK_TOLERANCE_MS = 5 * 60_000;

/** What certificates are judged by. */
export interface Judging {
  readonly crypto: CryptoProvider;
  readonly nowMs: number;
  readonly waive: readonly Waiver[];
}

/** Reads a certificate with any issuers after it, or refuses it. */
export function readChain(crypto: CryptoProvider, der: Uint8Array | null): Chain {
  try {
    return parseChain(crypto, der ?? new Uint8Array());
  } catch (error) {
    return refuseMalformed("A certificate", error);
  }
}

/** Reads the parts that a trust list file specifies (Part 12, 7.8.2.8). */
export function* readTrustLists(crypto: CryptoProvider, bytes: Uint8Array): Steps<Partial<TrustLists>> {
  const file = decodeFile(bytes), lists: Partial<Record<keyof TrustLists, (Certificate | RevocationList)[]>> = {};
  for (const name of Object.keys(LIST_MASKS) as (keyof TrustLists)[]) {
    if (!(file.specifiedLists & LIST_MASKS[name])) continue;
    if (file[name].length > MAX_LIST_ENTRIES) refuse(Status.BadRequestTooLarge, `There are too many ${name}`);
    const items: (Certificate | RevocationList)[] = lists[name] = [];
    for (const der of file[name]) {
      yield;
      items.push(name.endsWith("Crls") ? yield* readWholeList(der ?? new Uint8Array()) : readChain(crypto, der)[0]);
    }
  }
  return lists as Partial<TrustLists>;
}

/**
 * Checks what `next` has and `present` has not (Part 12, 7.8.2.5). What is in the list already is not judged again: one
 * certificate that has expired since must not block every later change.
 */
export function* checkAdditions(present: TrustLists, next: TrustLists, { nowMs, waive }: Judging): Steps {
  const [before, after] = [flatten(present), flatten(next)];
  const authorities = [...after.trusted, ...after.issuers];
  // What a key may be used for depends on who presents it, and a revocation list may follow in a later change.
  const expectation = { holder: "client", nowMs, waive: [...waive, "trust", "key-usage", "revocation-list"] } as const;
  for (const part of ["trusted", "issuers"] as const) {
    const known = new Set(before[part].map(({ thumbprint }) => thumbprint));
    for (const certificate of after[part].filter(({ thumbprint }) => !known.has(thumbprint))) {
      yield;
      const { refusal } = validate([certificate], after, expectation);
      const problem = refusal
        ? explain(refusal, "in the server's security settings")
        : part === "issuers" && !certificate.isAuthority && "it is no authority";
      if (problem) refuse(Status.BadCertificateInvalid, `${certificateText(certificate)} cannot be added: ${problem}`);
    }
  }
  const knownLists = new Set(before.revocationLists.map(({ signature }) => signature.toHex()));
  for (const list of after.revocationLists) {
    yield;
    if (knownLists.has(list.signature.toHex()) || authorities.some((authority) => isListOf(authority, list))) continue;
    refuse(Status.BadCertificateInvalid, `No authority in the list signed the revocation list of "${list.issuer}"`);
  }
  if (waive.includes("trust") || (yield* admitsAnyone(after, nowMs, waive))) return;
  if (after.trusted.length === 0 && before.trusted.length > 0) {
    refuse(Status.BadRequestNotAllowed, "With no trusted certificate, no administrator could connect again");
  }
  if (yield* admitsAnyone(before, nowMs, waive)) {
    const problem = "Each trusted certificate would be out of date, revoked, or without its issuer or revocation list";
    refuse(Status.BadRequestNotAllowed, `${problem}, so no administrator could connect again`);
  }
}

/** Whether some client could pass: with a trusted certificate, or with one that a trusted authority issues. */
function* admitsAnyone(trust: TrustList, nowMs: number, waive: readonly Waiver[]): Steps<boolean> {
  for (const certificate of trust.trusted) {
    yield;
    if (validate([certificate], trust, { holder: "client", nowMs, waive: [...waive, "key-usage"] }).refusal) continue;
    // Some tools mark an application's own certificate as an authority's.
    if (certificate.uris.length > 0 || waive.includes("revocation-list")) return true;
    if (trust.revocationLists.some((list) => isListOf(certificate, list))) return true;
  }
  return false;
}

/** A certificate of the list that needs this authority for its chain, if there is one. */
export function* dependentOf(authority: Certificate, rest: TrustLists, nowMs: number): Steps<Certificate | undefined> {
  const trust = flatten(rest);
  for (const certificate of [...trust.trusted, ...trust.issuers]) {
    if (certificate.issuer.toLowerCase() !== authority.subject.toLowerCase()) continue;
    yield;
    const { refusal } = validate([certificate], trust, { holder: "client", nowMs });
    if (refusal?.status === Status.BadCertificateChainIncomplete) return certificate;
  }
  return undefined;
}

/** Reads a private key that a client has sent. */
export function readPrivateKey(crypto: CryptoProvider, format: string | null, bytes: Uint8Array): EncodedKey {
  if (!KEY_FORMATS.includes(format?.toUpperCase() ?? "") || bytes.length > MAX_KEY_BYTES) {
    refuse(
      Status.BadNotSupported,
      `A private key must be ${KEY_FORMATS.join(" or ")}, of ${MAX_KEY_BYTES} bytes at most`,
    );
  }
  try {
    const [encoded] = parsePkiFile(crypto, bytes.slice()).keys;
    if (!encoded) throw new Error("it is no key");
    identityOf([], crypto.privateKey(encoded));
    return { encoded };
  } catch (error) {
    return refuse(Status.BadNotSupported, `The private key cannot be used: ${messageOf(error)}`);
  }
}

/** Pairs a chain with the one of `keys` that belongs to its first certificate. */
export function* pairWithKey(crypto: CryptoProvider, chain: Chain, keys: readonly EncodedKey[]): Steps<Replacement> {
  for (const key of keys) {
    yield;
    const identity = identityOf(chain, crypto.privateKey(key.encoded, key.password));
    if (identity?.chain[0] === chain[0]) return { certificates: identity.chain, key };
  }
  return refuse(Status.BadSecurityChecksFailed, "The certificate belongs to no key that the server has or was given");
}

/** Checks a certificate as the server's own. The trust list must know its issuers (Part 12, 7.10.5). */
export function checkOwn(leaf: Certificate, lists: TrustLists, applicationUri: string, judging: Judging): void {
  const isAlmostValid = leaf.notBeforeMs - judging.nowMs < CLOCK_TOLERANCE_MS;
  const { refusal } = validate([leaf], flatten(lists), {
    holder: "server",
    nowMs: isAlmostValid ? Math.max(judging.nowMs, leaf.notBeforeMs) : judging.nowMs,
    applicationUri,
    waive: [...judging.waive.filter((waiver) => waiver === "algorithms"), "trust", "revocation-list"],
  });
  if (!refusal) return;
  const isOfChain = [Status.BadCertificateChainIncomplete, Status.BadCertificateInvalid, Status.BadCertificateRevoked]
    .includes(refusal.status);
  const reason = `${certificateText(leaf)} cannot be the server's: ${refusal.reason}`;
  refuse(isOfChain ? Status.BadSecurityChecksFailed : Status.BadCertificateInvalid, reason);
}

function decodeFile(bytes: Uint8Array): TrustListDataType {
  try {
    const reader = new Reader(bytes, { maxArrayLength: MAX_LIST_ENTRIES + 1, maxStringLength: bytes.length });
    const file = TrustListDataType.decode(reader);
    if (reader.remaining > 0 || file.specifiedLists > ALL_LISTS) throw new Error("it holds something else");
    return file;
  } catch (error) {
    return refuse(Status.BadDecodingError, `The file is no trust list, or is cut short: ${messageOf(error)}`);
  }
}

function* readWholeList(der: Uint8Array): Steps<RevocationList> {
  try {
    const list = yield* readRevocationList(der.slice());
    if (list.der.length < der.length) throw new FormatError("there is more after its end");
    return list;
  } catch (error) {
    return refuseMalformed("A revocation list", error);
  }
}

function refuseMalformed(what: string, error: unknown): never {
  if (!(error instanceof FormatError)) throw error;
  return refuse(Status.BadCertificateInvalid, `${what} cannot be read: ${error.message}`);
}
