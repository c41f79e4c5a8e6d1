import { concatBytes } from "./bytes.ts";
import type { Certificate, Chain } from "./certificate.ts";
import type { PrivateKey } from "./crypto.ts";
import { isSameName } from "./distinguished_name.ts";
import { MAX_KEY_BITS, MIN_KEY_BITS } from "./policies.ts";

/** A certificate and its private key: an application's own, or a user's. */
export interface Identity {
  /** The certificate, then its issuers. */
  readonly chain: Chain;
  /** What is sent: the leaf, and as many issuers as leave room for the rest of the smallest chunk. */
  readonly der: Uint8Array;
  /** The private key of the first certificate. */
  readonly key: PrivateKey;
}

/** A private key as it is stored: PEM (a string) or DER, perhaps under a password. */
export interface EncodedKey {
  /** PEM or DER. */
  readonly encoded: string | Uint8Array;
  /** For an encrypted key. */
  readonly password?: string;
}

const MAX_SENT_BYTES = 6144;

/** Pairs a key with its certificate among `certificates`, in any order. Undefined when none is the key's. */
export function identityOf(certificates: readonly Certificate[], key: PrivateKey): Identity | undefined {
  if (key.rsaBits < MIN_KEY_BITS || key.rsaBits > MAX_KEY_BITS) {
    throw new Error(
      `the key has ${key.rsaBits} bits, and the security policies need ${MIN_KEY_BITS} to ${MAX_KEY_BITS}`,
    );
  }
  const probe = new Uint8Array(1);
  const signature = key.sign({ hash: "sha256" }, probe);
  const leaf = certificates.find(({ publicKey }) => publicKey.verify({ hash: "sha256" }, probe, signature));
  if (!leaf) return undefined;
  const chain: [Certificate, ...Certificate[]] = [leaf];
  let der = leaf.der, size = der.length;
  for (let next = issuerOf(chain, certificates); next; next = issuerOf(chain, certificates)) {
    chain.push(next);
    if ((size += next.der.length) <= MAX_SENT_BYTES) der = concatBytes(der, next.der);
  }
  return { chain, der, key };
}

function issuerOf(chain: Chain, certificates: readonly Certificate[]): Certificate | undefined {
  const { issuer } = chain.at(-1)!;
  return certificates.find((other) => other.isAuthority && !chain.includes(other) && isSameName(other.subject, issuer));
}
