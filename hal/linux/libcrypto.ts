// HMAC-SHA256 and AES-CBC by the system's OpenSSL 3, in place and with no allocation.
import { hasLibc, type Libc } from "./libc.ts";
import { addressOf } from "./memory_address.ts";

const SYMBOLS = {
  EVP_sha256: { parameters: [], result: "pointer" },
  HMAC_CTX_new: { parameters: [], result: "pointer" },
  HMAC_CTX_free: { parameters: ["pointer"], result: "void" },
  HMAC_Init_ex: { parameters: ["pointer", "usize", "i32", "pointer", "pointer"], result: "i32" },
  HMAC_Update: { parameters: ["pointer", "usize", "usize"], result: "i32" },
  HMAC_Final: { parameters: ["pointer", "usize", "pointer"], result: "i32" },
  EVP_aes_128_cbc: { parameters: [], result: "pointer" },
  EVP_aes_256_cbc: { parameters: [], result: "pointer" },
  EVP_CIPHER_CTX_new: { parameters: [], result: "pointer" },
  EVP_CIPHER_CTX_free: { parameters: ["pointer"], result: "void" },
  EVP_CIPHER_CTX_set_padding: { parameters: ["pointer", "i32"], result: "i32" },
  EVP_CipherInit_ex: { parameters: ["pointer", "pointer", "pointer", "usize", "usize", "i32"], result: "i32" },
  EVP_CipherUpdate: { parameters: ["pointer", "usize", "usize", "usize", "i32"], result: "i32" },
  EVP_sha1: { parameters: [], result: "pointer" },
  d2i_AutoPrivateKey: { parameters: ["pointer", "buffer", "i64"], result: "pointer" },
  EVP_PKEY_free: { parameters: ["pointer"], result: "void" },
  EVP_PKEY_CTX_new: { parameters: ["pointer", "pointer"], result: "pointer" },
  EVP_PKEY_CTX_free: { parameters: ["pointer"], result: "void" },
  EVP_PKEY_CTX_set_rsa_padding: { parameters: ["pointer", "i32"], result: "i32" },
  EVP_PKEY_CTX_set_rsa_pss_saltlen: { parameters: ["pointer", "i32"], result: "i32" },
  EVP_PKEY_CTX_set_signature_md: { parameters: ["pointer", "pointer"], result: "i32" },
  EVP_PKEY_CTX_set_rsa_oaep_md: { parameters: ["pointer", "pointer"], result: "i32" },
  EVP_PKEY_sign_init: { parameters: ["pointer"], result: "i32" },
  EVP_PKEY_sign: { parameters: ["pointer", "buffer", "buffer", "buffer", "usize"], result: "i32" },
  EVP_PKEY_decrypt_init: { parameters: ["pointer"], result: "i32" },
  EVP_PKEY_decrypt: { parameters: ["pointer", "buffer", "buffer", "buffer", "usize"], result: "i32" },
  ERR_clear_error: { parameters: [], result: "void" },
} as const;

const MAC_BYTES = 32, BLOCK_BYTES = 16;
const SAME_DIRECTION = -1;
/** Takes the count of bytes that a cipher has written, which without padding is always all of them. */
const written = new Uint8Array(new ArrayBuffer(4));

/** The functions of the library. */
export type Libcrypto = Libc<typeof SYMBOLS>;

let loaded: Libcrypto | null | undefined;

/** The system's library, or null where there is none or the program may not call it. */
export function libcrypto(): Libcrypto | null {
  if (loaded !== undefined) return loaded;
  try {
    return loaded = hasLibc() ? Deno.dlopen("libcrypto.so.3", SYMBOLS).symbols : null;
  } catch {
    return loaded = null;
  }
}

/** HMAC-SHA256 under one key. It must be freed. */
export class Hmac {
  readonly #c: Libcrypto;
  #context: Deno.PointerValue;

  constructor(c: Libcrypto, key: Uint8Array) {
    this.#c = c;
    this.#context = c.HMAC_CTX_new();
    check(c.HMAC_Init_ex(live(this.#context), addressOf(key, 0), key.length, c.EVP_sha256(), null));
  }

  /** Writes the code of a span to `into`, at `at`. */
  compute(bytes: Uint8Array, start: number, end: number, into: Uint8Array, at: number): void {
    const c = this.#c, context = live(this.#context);
    check(c.HMAC_Init_ex(context, 0n, 0, null, null));
    check(c.HMAC_Update(context, spanAddress(bytes, start, end), BigInt(end - start)));
    check(c.HMAC_Final(context, spanAddress(into, at, at + MAC_BYTES), null));
  }

  free(): void {
    this.#c.HMAC_CTX_free(this.#context);
    this.#context = null;
  }
}

/** One direction of AES-128 or AES-256 in CBC mode, without padding. It must be freed. */
export class AesCbc {
  readonly #c: Libcrypto;
  readonly #iv: Uint8Array;
  #context: Deno.PointerValue;

  constructor(c: Libcrypto, direction: "encrypt" | "decrypt", key: Uint8Array, iv: Uint8Array) {
    if ((key.length !== 16 && key.length !== 32) || iv.length !== BLOCK_BYTES) {
      throw new RangeError(`AES takes no key of ${key.length} bytes with an IV of ${iv.length}`);
    }
    const cipher = key.length === 16 ? c.EVP_aes_128_cbc() : c.EVP_aes_256_cbc();
    this.#c = c;
    this.#iv = iv;
    this.#context = c.EVP_CIPHER_CTX_new();
    check(
      c.EVP_CipherInit_ex(live(this.#context), cipher, null, addressOf(key, 0), 0n, Number(direction === "encrypt")),
    );
    check(c.EVP_CIPHER_CTX_set_padding(this.#context, 0));
  }

  /** Transforms whole blocks, starting from the IV. */
  apply(bytes: Uint8Array, start: number, end: number): void {
    if ((end - start) % BLOCK_BYTES !== 0) throw new RangeError(`${end - start} bytes are not whole AES blocks`);
    const c = this.#c, context = live(this.#context), span = spanAddress(bytes, start, end);
    check(c.EVP_CipherInit_ex(context, null, null, 0n, addressOf(this.#iv, 0), SAME_DIRECTION));
    check(c.EVP_CipherUpdate(context, span, addressOf(written, 0), span, end - start));
  }

  free(): void {
    this.#c.EVP_CIPHER_CTX_free(this.#context);
    this.#context = null;
  }
}

/** The library is handed a bare address, so a span must never reach past its buffer. */
function spanAddress(bytes: Uint8Array, start: number, end: number): bigint {
  if (start >= 0 && start <= end && end <= bytes.length) return addressOf(bytes, start);
  throw new RangeError(`The span ${start} to ${end} lies outside a buffer of ${bytes.length} bytes`);
}

/** A pointer that OpenSSL has returned, which must not be null. */
export function live(context: Deno.PointerValue): Deno.PointerObject {
  if (context === null) throw new Error("The key has been freed, or OpenSSL had no memory for it");
  return context;
}

/** Throws unless a function of OpenSSL has returned success. */
export function check(result: number): void {
  if (result !== 1) throw new Error("A call to OpenSSL failed");
}
