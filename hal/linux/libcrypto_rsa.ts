// The private operations of RSA by the system's OpenSSL 3, which takes a third of the runtime's time for them.
import { check, type Libcrypto, live } from "./libcrypto.ts";

/** The values of OpenSSL's RSA_*_PADDING. */
const PADDING = { pkcs1: 1, oaep: 4, pss: 6 } as const;

const leftovers: FinalizationRegistry<() => void> = /* @__PURE__ */ new FinalizationRegistry((free) => free());

/** One private key. It is freed when it is collected. */
export class RsaKey {
  readonly #c: Libcrypto;
  readonly #key: Deno.PointerObject;
  readonly #blockBytes: number;

  /** `der` is PKCS #8, with no password. It is wiped. */
  constructor(c: Libcrypto, der: Uint8Array<ArrayBuffer>, bits: number) {
    const source = new BigUint64Array([BigInt(Deno.UnsafePointer.value(Deno.UnsafePointer.of(der)))]);
    const key = live(c.d2i_AutoPrivateKey(null, source, BigInt(der.length)));
    // Only its address was passed, so this use also keeps the array from being collected before the call has ended.
    der.fill(0);
    this.#c = c;
    this.#key = key;
    this.#blockBytes = Math.ceil(bits / 8);
    leftovers.register(this, () => c.EVP_PKEY_free(key));
  }

  /** Signs a SHA-256 digest: by PKCS #1 v1.5, or by PSS if a length of salt is given. */
  sign(digest: Uint8Array<ArrayBuffer>, pssSaltBytes: number | undefined): Uint8Array {
    const c = this.#c;
    const signature = this.#apply(digest, c.EVP_PKEY_sign, (context) => {
      check(c.EVP_PKEY_sign_init(context));
      check(c.EVP_PKEY_CTX_set_rsa_padding(context, pssSaltBytes === undefined ? PADDING.pkcs1 : PADDING.pss));
      check(c.EVP_PKEY_CTX_set_signature_md(context, c.EVP_sha256()));
      if (pssSaltBytes !== undefined) check(c.EVP_PKEY_CTX_set_rsa_pss_saltlen(context, pssSaltBytes));
    });
    if (!signature) throw new Error("OpenSSL could not sign");
    return signature;
  }

  /** Decrypts one OAEP block, or returns undefined. The mask function has the same hash. */
  decrypt(hash: "sha1" | "sha256", block: Uint8Array<ArrayBuffer>): Uint8Array | undefined {
    const c = this.#c;
    return this.#apply(block, c.EVP_PKEY_decrypt, (context) => {
      check(c.EVP_PKEY_decrypt_init(context));
      check(c.EVP_PKEY_CTX_set_rsa_padding(context, PADDING.oaep));
      check(c.EVP_PKEY_CTX_set_rsa_oaep_md(context, hash === "sha1" ? c.EVP_sha1() : c.EVP_sha256()));
    });
  }

  #apply(
    input: Uint8Array<ArrayBuffer>,
    operation: Libcrypto["EVP_PKEY_sign"],
    prepare: (context: Deno.PointerObject) => void,
  ): Uint8Array | undefined {
    const context = live(this.#c.EVP_PKEY_CTX_new(this.#key, null));
    const output = new Uint8Array(this.#blockBytes), length = new BigUint64Array([BigInt(output.length)]);
    try {
      prepare(context);
      const isDone = operation(context, output, length, input, BigInt(input.length)) === 1;
      return isDone ? output.slice(0, Number(length[0])) : undefined;
    } finally {
      this.#c.EVP_PKEY_CTX_free(context);
      this.#c.ERR_clear_error();
    }
  }
}
