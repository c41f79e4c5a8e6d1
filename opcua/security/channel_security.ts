import type { ChannelSecurity, ChunkProtection } from "../channel/protection.ts";
import * as Status from "../types/generated/status.ts";
import { MessageSecurityMode } from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import { concatBytes } from "./bytes.ts";
import type { Certificate } from "./certificate.ts";
import {
  AES_BLOCK_BYTES,
  type CryptoProvider,
  MAC_BYTES,
  type PrivateKey,
  type PublicKey,
  type SymmetricKeys,
} from "./crypto.ts";
import type { Identity } from "./identity.ts";
import {
  blockBytesOf,
  decryptBlocks,
  deriveKeys,
  encryptBlocks,
  NONCE_BYTES,
  plainBlockBytesOf,
  type SecurityPolicy,
} from "./policies.ts";

/** The two ends of a channel, as one of them sees it. */
export interface ChannelEnds {
  readonly policy: SecurityPolicy;
  readonly own: Identity;
  readonly peer: Certificate;
}

/** Several times what an OPN message needs. It bounds the RSA work that one chunk can ask for. */
const MAX_ENCRYPTED_OPEN_BYTES = 2048;
/** Under a larger key, the padding's size takes a second byte. */
const SHORT_PADDING_KEY_BITS = 2048;

/** Binds a policy to two certificates, for a server's or a client's end of a channel. */
export function channelSecurity(crypto: CryptoProvider, { policy, own, peer }: ChannelEnds): ChannelSecurity {
  const keysOf = (sender: Uint8Array, receiver: Uint8Array): SymmetricKeys =>
    crypto.symmetricKeys(deriveKeys(crypto, policy, { sender, receiver }));
  return {
    header: {
      policyUri: policy.uri,
      senderCertificate: own.der,
      receiverThumbprint: Uint8Array.fromHex(peer.thumbprint),
    },
    peerCertificate: peer.der,
    nonceLength: NONCE_BYTES,
    asymmetric: new RsaProtection(policy, own.key, peer.publicKey),
    symmetric(mode, localNonce, peerNonce): ChunkProtection {
      const Protection = mode === MessageSecurityMode.SignAndEncrypt ? EncryptingProtection : SigningProtection;
      return new Protection(keysOf(localNonce, peerNonce), keysOf(peerNonce, localNonce));
    },
  };
}

/** Mode Sign. */
class SigningProtection implements ChunkProtection {
  protected readonly sending: SymmetricKeys;
  protected readonly receiving: SymmetricKeys;

  constructor(sending: SymmetricKeys, receiving: SymmetricKeys) {
    this.sending = sending;
    this.receiving = receiving;
  }

  capacity(room: number): number {
    return room - MAC_BYTES;
  }

  sealedSize(payloadSize: number): number {
    return payloadSize + MAC_BYTES;
  }

  seal(bytes: Uint8Array, start: number, _payload: number, end: number): void {
    this.sending.sign(bytes, start, end);
  }

  open(bytes: Uint8Array, start: number, payload: number, end: number): number {
    if (end - payload < MAC_BYTES || !this.receiving.verify(bytes, start, end - MAC_BYTES)) refuse();
    return end - MAC_BYTES;
  }

  dispose(): void {
    this.sending.dispose();
    this.receiving.dispose();
  }
}

/** Mode SignAndEncrypt: padded, then signed, then encrypted. */
class EncryptingProtection extends SigningProtection {
  override capacity(room: number): number {
    return room - room % AES_BLOCK_BYTES - MAC_BYTES - 1;
  }

  override sealedSize(payloadSize: number): number {
    return payloadSize - payloadSize % AES_BLOCK_BYTES + AES_BLOCK_BYTES + MAC_BYTES;
  }

  override seal(bytes: Uint8Array, start: number, payload: number, end: number): void {
    const sealedEnd = payload + this.sealedSize(end - payload);
    pad(bytes, end, sealedEnd - MAC_BYTES, 1);
    this.sending.sign(bytes, start, sealedEnd - MAC_BYTES);
    this.sending.encrypt(bytes, payload, sealedEnd);
  }

  override open(bytes: Uint8Array, start: number, payload: number, end: number): number {
    if (end - payload <= MAC_BYTES || (end - payload) % AES_BLOCK_BYTES !== 0) refuse();
    this.receiving.decrypt(bytes, payload, end);
    // The signature is checked before the padding is looked at, which leaves no padding oracle.
    return unpad(bytes, payload, super.open(bytes, start, payload, end), 1);
  }
}

/** OPN chunks, which are signed and encrypted in both modes. */
class RsaProtection implements ChunkProtection {
  readonly #policy: SecurityPolicy;
  readonly #ownKey: PrivateKey;
  readonly #peerKey: PublicKey;
  readonly #plainBlock: number;
  /** The padding's size and our signature. */
  readonly #overhead: number;

  constructor(policy: SecurityPolicy, ownKey: PrivateKey, peerKey: PublicKey) {
    this.#policy = policy;
    this.#ownKey = ownKey;
    this.#peerKey = peerKey;
    this.#plainBlock = plainBlockBytesOf(policy, peerKey);
    this.#overhead = sizeBytesUnder(peerKey) + blockBytesOf(ownKey);
  }

  capacity(room: number): number {
    return Math.floor(room / blockBytesOf(this.#peerKey)) * this.#plainBlock - this.#overhead;
  }

  sealedSize(payloadSize: number): number {
    return this.#blocksFor(payloadSize) * blockBytesOf(this.#peerKey);
  }

  seal(bytes: Uint8Array, start: number, payload: number, end: number): void {
    const signed = payload + this.#blocksFor(end - payload) * this.#plainBlock - blockBytesOf(this.#ownKey);
    pad(bytes, end, signed, sizeBytesUnder(this.#peerKey));
    const signature = this.#ownKey.sign(this.#policy.signature, bytes.subarray(start, signed));
    const plain = concatBytes(bytes.subarray(payload, signed), signature);
    bytes.set(encryptBlocks(this.#policy, this.#peerKey, plain), payload);
  }

  open(bytes: Uint8Array, start: number, payload: number, end: number): number {
    if (end - payload > MAX_ENCRYPTED_OPEN_BYTES) refuse();
    const plain = decryptBlocks(this.#policy, this.#ownKey, bytes.subarray(payload, end));
    const signatureBytes = blockBytesOf(this.#peerKey);
    if (!plain || plain.length <= signatureBytes) refuse();
    bytes.set(plain, payload);
    const signed = payload + plain.length - signatureBytes;
    const signature = plain.subarray(-signatureBytes);
    if (!this.#peerKey.verify(this.#policy.signature, bytes.subarray(start, signed), signature)) refuse();
    return unpad(bytes, payload, signed, sizeBytesUnder(this.#ownKey));
  }

  #blocksFor(payloadSize: number): number {
    return Math.ceil((payloadSize + this.#overhead) / this.#plainBlock);
  }
}

function sizeBytesUnder(encryptingKey: PublicKey | PrivateKey): number {
  return encryptingKey.rsaBits > SHORT_PADDING_KEY_BITS ? 2 : 1;
}

/** Fills a range with the low byte of the padding's size, and ends it with the high byte if there are two. */
function pad(bytes: Uint8Array, start: number, end: number, sizeBytes: number): void {
  const size = end - start - sizeBytes;
  for (let at = start; at < end; at++) bytes[at] = size;
  if (sizeBytes === 2) bytes[end - 1] = size >> 8;
}

/** Returns where the padding that ends at `end` starts. */
function unpad(bytes: Uint8Array, payload: number, end: number, sizeBytes: number): number {
  const low = bytes[end - sizeBytes];
  const start = end - sizeBytes - (sizeBytes === 2 ? bytes[end - 1] << 8 | low : low);
  if (start < payload) refuse();
  for (let at = start; at < end - sizeBytes; at++) if (bytes[at] !== low) refuse();
  return start;
}

/** One message for every cause, so that a forger learns nothing. */
function refuse(): never {
  throw new StatusError(Status.BadSecurityChecksFailed, "A message failed its security checks");
}
