import assert from "node:assert/strict";
import * as fc from "fast-check";
import { libcrypto } from "../../../hal/linux/libcrypto.ts";
import { concatBytes } from "../../../opcua/security/bytes.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { systemCrypto } from "../../../opcua/security/system_crypto.ts";
import { keyPem, party } from "../../support/certificates.ts";
import { POLICIES } from "../../../opcua/security/policies.ts";

const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const ignore = libcrypto() === null;

Deno.test("OpenSSL signs and encrypts each message as node:crypto does", { ignore }, () => {
  const material = fc.record({ signingKey: bytes(32), cipherKey: fc.oneof(bytes(16), bytes(32)), iv: bytes(16) });
  const messages = fc.array(fc.integer({ min: 1, max: 20 }).chain((blocks) => bytes(16 * blocks)), { maxLength: 6 });
  const property = fc.property(material, messages, (material, all) => {
    const ours = systemCrypto.symmetricKeys(material), theirs = nodeCrypto.symmetricKeys(material);
    for (const message of all) {
      const end = 3 + message.length;
      const [buffer, expected] = [ours, theirs].map((keys) => {
        const sealed = concatBytes(new Uint8Array(3), message, new Uint8Array(32));
        keys.sign(sealed, 3, end);
        keys.encrypt(sealed, 3, end);
        return sealed;
      });
      assert.deepEqual(buffer, expected);
      ours.decrypt(buffer, 3, end);
      assert.deepEqual(buffer.slice(3, end), message);
      assert.ok(ours.verify(buffer, 3, end));
      buffer[3 + message[0] % (buffer.length - 3)] ^= 1;
      assert.ok(!ours.verify(buffer, 3, end));
    }
    for (const keys of [ours, theirs]) keys.dispose();
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

Deno.test("OpenSSL is never handed a span past its buffer, or a key that has been freed", { ignore }, () => {
  const key = new Uint8Array(32), buffer = new Uint8Array(64);
  const keys = systemCrypto.symmetricKeys({ signingKey: key, cipherKey: key, iv: new Uint8Array(16) });
  assert.throws(() => keys.sign(buffer, 0, 33), /outside a buffer of 64 bytes/);
  assert.throws(() => keys.encrypt(buffer, 16, 80), /outside a buffer of 64 bytes/);
  assert.throws(() => keys.decrypt(buffer, 0, 17), /not whole AES blocks/);
  keys.dispose();
  keys.dispose();
  assert.throws(() => keys.sign(buffer, 0, 16), /has been freed/);
  assert.throws(() => keys.encrypt(buffer, 0, 16), /has been freed/);
});

Deno.test(
  "OpenSSL uses a private key as node:crypto does, and refuses what was not encrypted to it",
  { ignore },
  async () => {
    const data = Uint8Array.of(9, 1, 2, 3).subarray(1);
    for (const name of ["server", "large"]) {
      const { publicKey } = (await party("any", { key: name })).certificate,
        key = systemCrypto.privateKey(keyPem(name));
      for (const { signature: scheme, oaepHash } of POLICIES) {
        assert.ok(publicKey.verify(scheme, data, key.sign(scheme, data)));
        const block = publicKey.encrypt(oaepHash, data);
        assert.deepEqual(key.decrypt(oaepHash, block), data);
        const damaged = [block.with(5, block[5] ^ 1), block.subarray(9), concatBytes(block, data), new Uint8Array()];
        for (const each of damaged) assert.equal(key.decrypt(oaepHash, each), undefined);
      }
    }
  },
);
