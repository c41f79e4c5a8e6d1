import { createHash } from "node:crypto";
import { AesCbc, Hmac, type Libcrypto, libcrypto } from "../../hal/linux/libcrypto.ts";
import { RsaKey } from "../../hal/linux/libcrypto_rsa.ts";
import {
  type CryptoProvider,
  isMacAt,
  type KeyMaterial,
  MAC_BYTES,
  type PrivateKey,
  type SymmetricKeys,
} from "./crypto.ts";
import { nodeCrypto, readKeyObject } from "./node_crypto.ts";

/**
 * `nodeCrypto`, with each message signed and encrypted by the system's OpenSSL 3 where there is one. Under Deno,
 * `node:crypto` leaves about a kilobyte a message that only a full garbage collection frees. The private key is used
 * there too, which keeps the handshake of a channel within the time that the loop may be held.
 */
export const systemCrypto: CryptoProvider = {
  ...nodeCrypto,
  privateKey(encoded: string | Uint8Array, password?: string): PrivateKey {
    const plain = nodeCrypto.privateKey(encoded, password);
    let key: RsaKey | undefined;
    // A server that no secured client visits never loads the library.
    const open = (library: Libcrypto | null = libcrypto()): RsaKey | undefined => {
      const der = (): Uint8Array<ArrayBuffer> =>
        new Uint8Array(readKeyObject(encoded, password).export({ format: "der", type: "pkcs8" }));
      return key ??= library ? new RsaKey(library, der(), plain.rsaBits) : undefined;
    };
    return {
      rsaBits: plain.rsaBits,
      sign: (scheme, data) =>
        scheme.hash === "sha256" && open()
          ? key!.sign(new Uint8Array(createHash("sha256").update(data).digest()), scheme.pssSaltBytes)
          : plain.sign(scheme, data),
      decrypt: (hash, block) => open() ? key!.decrypt(hash, block.slice()) : plain.decrypt(hash, block),
    };
  },
  symmetricKeys(material: KeyMaterial): SymmetricKeys {
    const library = libcrypto();
    return library ? new OpenSslKeys(library, material) : nodeCrypto.symmetricKeys(material);
  },
};

const expected = new Uint8Array(MAC_BYTES);

class OpenSslKeys implements SymmetricKeys {
  readonly #hmac: Hmac;
  readonly #encrypting: AesCbc;
  readonly #decrypting: AesCbc;

  constructor(library: Libcrypto, { signingKey, cipherKey, iv }: KeyMaterial) {
    this.#encrypting = new AesCbc(library, "encrypt", cipherKey, iv);
    this.#decrypting = new AesCbc(library, "decrypt", cipherKey, iv);
    this.#hmac = new Hmac(library, signingKey);
  }

  sign(bytes: Uint8Array, start: number, end: number): void {
    this.#hmac.compute(bytes, start, end, bytes, end);
  }

  verify(bytes: Uint8Array, start: number, end: number): boolean {
    this.#hmac.compute(bytes, start, end, expected, 0);
    return isMacAt(bytes, end, expected);
  }

  encrypt(bytes: Uint8Array, start: number, end: number): void {
    this.#encrypting.apply(bytes, start, end);
  }

  decrypt(bytes: Uint8Array, start: number, end: number): void {
    this.#decrypting.apply(bytes, start, end);
  }

  dispose(): void {
    for (const context of [this.#hmac, this.#encrypting, this.#decrypting]) context.free();
  }
}
