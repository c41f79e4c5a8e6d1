// What the two ends of a session show each other: that they hold a key, and that they know a password.
import type { SignatureData } from "../codec/generated/structures.ts";
import { concatBytes, equalSecrets } from "./bytes.ts";
import type { PrivateKey, PublicKey } from "./crypto.ts";
import { blockBytesOf, decryptBlocks, encryptBlocks, type SecurityPolicy } from "./policies.ts";

/** What is signed: the other end's certificate and its latest nonce. */
export interface Challenge {
  /** The leaf. When checking, also the whole chain as it was sent, which some peers sign instead. */
  readonly certificates: readonly Uint8Array[];
  readonly nonce: Uint8Array;
}

/** The longest password, in bytes of UTF-8. */
export const MAX_PASSWORD_BYTES = 256;

const LENGTH_BYTES = 4;
const MAX_ENCRYPTED_PASSWORD_BYTES = 1024;

/** The signature of CreateSession, of ActivateSession, or of an X.509 user. */
export function signChallenge(policy: SecurityPolicy, key: PrivateKey, challenge: Challenge): SignatureData {
  const signed = concatBytes(challenge.certificates[0], challenge.nonce);
  return { algorithm: policy.signatureUri, signature: key.sign(policy.signature, signed) };
}

/** Checks such a signature. The policy decides the algorithm, as some peers misname it. */
export function isChallengeSigned(
  policy: SecurityPolicy,
  key: PublicKey,
  { certificates, nonce }: Challenge,
  { signature }: SignatureData,
): boolean {
  return signature !== null &&
    certificates.some((der) => key.verify(policy.signature, concatBytes(der, nonce), signature));
}

/** A password with the server's latest nonce, encrypted to the server's key (Part 4, 7.36.2). */
export function encryptPassword(
  policy: SecurityPolicy,
  key: PublicKey,
  password: string,
  nonce: Uint8Array,
): Uint8Array {
  const plain = concatBytes(new Uint8Array(LENGTH_BYTES), new TextEncoder().encode(password), nonce);
  new DataView(plain.buffer).setUint32(0, plain.length - LENGTH_BYTES, true);
  return encryptBlocks(policy, key, plain);
}

/**
 * Undoes `encryptPassword`. Undefined when it is malformed or was made for another nonce. `inTurn` runs the work on
 * each block, which takes milliseconds.
 */
export async function decryptPassword(
  policy: SecurityPolicy,
  key: PrivateKey,
  { encrypted, nonce }: { readonly encrypted: Uint8Array; readonly nonce: Uint8Array },
  inTurn: <T>(work: () => T) => T | Promise<T> = (work) => work(),
): Promise<string | undefined> {
  if (encrypted.length > MAX_ENCRYPTED_PASSWORD_BYTES) return undefined;
  let plain: Uint8Array = new Uint8Array();
  for (let at = 0; at < encrypted.length; at += blockBytesOf(key)) {
    const block = await inTurn(() => decryptBlocks(policy, key, encrypted.subarray(at, at + blockBytesOf(key))));
    if (!block) return undefined;
    plain = concatBytes(plain, block);
  }
  if (plain.length < LENGTH_BYTES) return undefined;
  const end = LENGTH_BYTES + new DataView(plain.buffer).getUint32(0, true);
  const nonceStart = end - nonce.length;
  // A client may hide the length of the password behind zeros.
  if (nonceStart < LENGTH_BYTES || end > plain.length || plain.subarray(end).some((byte) => byte !== 0)) {
    return undefined;
  }
  if (!equalSecrets(plain.subarray(nonceStart, end), nonce)) return undefined;
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(plain.subarray(LENGTH_BYTES, nonceStart));
}
