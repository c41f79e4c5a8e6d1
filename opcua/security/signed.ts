import type { PublicKey, SignatureScheme } from "./crypto.ts";
import { type Element, Tag } from "./der.ts";
import { nameText } from "./distinguished_name.ts";

/** What certificates and revocation lists have in common: a body, and an issuer's signature of it. */
export interface Signed {
  /** The issuer's distinguished name, as text. */
  readonly issuer: string;
  /** The bytes that are signed. */
  readonly body: Uint8Array;
  /** Undefined for an algorithm that we cannot check. */
  readonly scheme: SignatureScheme | undefined;
  /** The object id of the algorithm. */
  readonly algorithm: string;
  /** The issuer's signature of `body`. */
  readonly signature: Uint8Array;
}

const RSA_PSS = "1.2.840.113549.1.1.10";

/** The hash that a signature algorithm uses, or that a hash algorithm is. */
const HASHES: Readonly<Record<string, SignatureScheme["hash"]>> = {
  "1.2.840.113549.1.1.5": "sha1",
  "1.2.840.113549.1.1.11": "sha256",
  "1.2.840.113549.1.1.12": "sha384",
  "1.2.840.113549.1.1.13": "sha512",
  "1.2.840.10045.4.1": "sha1",
  "1.2.840.10045.4.3.2": "sha256",
  "1.2.840.10045.4.3.3": "sha384",
  "1.2.840.10045.4.3.4": "sha512",
  "1.3.14.3.2.26": "sha1",
  "2.16.840.1.101.3.4.2.1": "sha256",
  "2.16.840.1.101.3.4.2.2": "sha384",
  "2.16.840.1.101.3.4.2.3": "sha512",
};

/** Reads the envelope of a certificate or a revocation list. */
export function readSigned(whole: Element, issuer: Element): Signed {
  return {
    issuer: nameText(issuer),
    body: whole.at(0, Tag.sequence).bytes,
    scheme: schemeOf(whole.at(1, Tag.sequence)),
    algorithm: whole.at(1).at(0).objectId,
    signature: whole.at(2).bits,
  };
}

/** Whether the holder of `key` signed it. */
export function isSignedBy({ scheme, body, signature }: Signed, key: PublicKey): boolean {
  return scheme !== undefined && key.verify(scheme, body, signature);
}

/** A serial number in hex, without leading zeros. */
export function serialText(serial: Element): string {
  return serial.content.toHex().replace(/^0+(?=.)/, "");
}

function schemeOf(algorithm: Element): SignatureScheme | undefined {
  const id = algorithm.at(0).objectId;
  if (id !== RSA_PSS) return HASHES[id] && { hash: HASHES[id] };
  const parameters = algorithm.at(1, Tag.sequence);
  const hash = HASHES[parameters.find(Tag.context(0))?.at(0).at(0).objectId ?? "1.3.14.3.2.26"];
  return hash && { hash, pssSaltBytes: parameters.find(Tag.context(2))?.at(0).count ?? 20 };
}
