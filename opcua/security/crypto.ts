/** How a signature is made: PKCS #1 v1.5 for an RSA key and ECDSA for an elliptic one, unless a PSS salt is given. */
export interface SignatureScheme {
  /** The hash of the signed data. */
  readonly hash: "sha1" | "sha256" | "sha384" | "sha512";
  /** The length of the salt, for RSA-PSS. */
  readonly pssSaltBytes?: number;
}

/** The hash of RSA-OAEP and of its mask function. */
export type OaepHash = "sha1" | "sha256";

/** A public key. No method throws for a peer's bytes. */
export interface PublicKey {
  /** The size of the modulus, or 0 for a key that is not RSA. */
  readonly rsaBits: number;
  /** Whether its private key made this signature. */
  verify(scheme: SignatureScheme, data: Uint8Array, signature: Uint8Array): boolean;
  /** Encrypts one RSA-OAEP block. */
  encrypt(hash: OaepHash, block: Uint8Array): Uint8Array;
}

/** An RSA private key. It may live in a secure element: nothing asks for its bytes. */
export interface PrivateKey {
  /** The size of the modulus. */
  readonly rsaBits: number;
  /** Returns the signature. */
  sign(scheme: SignatureScheme, data: Uint8Array): Uint8Array;
  /** Decrypts one RSA-OAEP block, or returns undefined when it was not encrypted to this key. */
  decrypt(hash: OaepHash, block: Uint8Array): Uint8Array | undefined;
}

/** The secrets of one direction of one security token. */
export interface KeyMaterial {
  /** For HMAC-SHA256. */
  readonly signingKey: Uint8Array;
  /** For AES-CBC: 16 or 32 bytes. */
  readonly cipherKey: Uint8Array;
  /** The initialization vector of every message. */
  readonly iv: Uint8Array;
}

/** The length of an HMAC-SHA256. */
export const MAC_BYTES = 32;
/** The length of an AES block. */
export const AES_BLOCK_BYTES = 16;

/** Whether `mac` stands in `bytes` at `at`. The time that it takes does not tell where they differ. */
export function isMacAt(bytes: Uint8Array, at: number, mac: Uint8Array): boolean {
  let difference = 0;
  for (let i = 0; i < MAC_BYTES; i++) difference |= mac[i] ^ bytes[at + i];
  return difference === 0;
}

/** HMAC-SHA256 and AES-CBC under fixed keys, in place, from `start` up to `end`. Runs for every message. */
export interface SymmetricKeys {
  /** Writes the signature at `end`. */
  sign(bytes: Uint8Array, start: number, end: number): void;
  /** Checks the signature at `end`, in constant time. */
  verify(bytes: Uint8Array, start: number, end: number): boolean;
  /** The range is one or more whole blocks, and every call starts from the same IV. Adds no padding. */
  encrypt(bytes: Uint8Array, start: number, end: number): void;
  /** Undoes `encrypt`. */
  decrypt(bytes: Uint8Array, start: number, end: number): void;
  /** Frees whatever the keys hold outside the JavaScript heap. */
  dispose(): void;
}

/** The work factors of scrypt. It needs 128 × `cost` × `blockSize` bytes of memory. */
export interface ScryptCost {
  /** N in RFC 7914, a power of two. */
  readonly cost: number;
  /** r in RFC 7914. */
  readonly blockSize: number;
  /** p in RFC 7914. */
  readonly parallelism: number;
}

/** The plug-in that does all cryptography. The default is `nodeCrypto`. */
export interface CryptoProvider {
  /** Bytes that are fit for nonces and salts. */
  randomBytes(length: number): Uint8Array;
  /** For thumbprints, which the specification defines as SHA-1. */
  sha1(data: Uint8Array): Uint8Array;
  /** For deriving the keys of a channel. */
  hmacSha256(key: Uint8Array, data: Uint8Array): Uint8Array;
  /** Reads a SubjectPublicKeyInfo in DER, or throws. */
  publicKey(der: Uint8Array): PublicKey;
  /** Reads an RSA key in PEM (a string) or DER, or throws an error that names the cause. */
  privateKey(encoded: string | Uint8Array, password?: string): PrivateKey;
  /** Prepares the keys of one direction of a security token. */
  symmetricKeys(material: KeyMaterial): SymmetricKeys;
  /** Derives 32 bytes, off the calling thread. */
  scrypt(password: Uint8Array, salt: Uint8Array, cost: ScryptCost): Promise<Uint8Array>;
}
