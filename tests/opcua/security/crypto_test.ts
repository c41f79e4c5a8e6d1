import assert from "node:assert/strict";
import { createCipheriv, createHmac } from "node:crypto";
import * as fc from "fast-check";
import { concatBytes } from "../../../opcua/security/bytes.ts";
import { channelSecurity } from "../../../opcua/security/channel_security.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { deriveKeys, encryptBlocks, findPolicy, POLICIES } from "../../../opcua/security/policies.ts";
import { decryptPassword, encryptPassword } from "../../../opcua/security/proofs.ts";
import type { ChunkProtection } from "../../../opcua/channel/protection.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { MessageSecurityMode } from "../../../opcua/codec/generated/structures.ts";
import { party } from "../../support/certificates.ts";

const bytes = (length: number) => fc.uint8Array({ minLength: length, maxLength: length });
const [small, large] = [await party("small"), await party("large", { key: "large" })];
const [nonceA, nonceB] = [new Uint8Array(32).fill(1), new Uint8Array(32).fill(2)];
const HEADER = 16;

Deno.test("long-lived symmetric keys give the bytes of a fresh cipher and HMAC for every message", async () => {
  const messages = fc.array(fc.integer({ min: 1, max: 20 }).chain((blocks) => bytes(16 * blocks)), { maxLength: 6 });
  const property = fc.property(
    bytes(32),
    fc.oneof(bytes(16), bytes(32)),
    bytes(16),
    messages,
    (signingKey, cipherKey, iv, all) => {
      const keys = nodeCrypto.symmetricKeys({ signingKey, cipherKey, iv });
      for (const message of all) {
        const end = 3 + message.length;
        const buffer = concatBytes(new Uint8Array(3), message, new Uint8Array(32));
        keys.sign(buffer, 3, end);
        assert.equal(buffer.subarray(end).toHex(), createHmac("sha256", signingKey).update(message).digest("hex"));
        keys.encrypt(buffer, 3, end);
        const fresh = createCipheriv(`aes-${cipherKey.length * 8}-cbc`, cipherKey, iv).setAutoPadding(false);
        assert.equal(buffer.subarray(3, end).toHex(), fresh.update(message).toString("hex"));
        keys.decrypt(buffer, 3, end);
        assert.deepEqual(buffer.slice(3, end), message);
        assert.ok(keys.verify(buffer, 3, end));
      }
      keys.dispose();
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

Deno.test("keys are derived as OpenSSL's TLS 1.2 function derives them", () => {
  const { signingKey, cipherKey, iv } = deriveKeys(nodeCrypto, findPolicy("basic256sha256")!, {
    receiver: nonceA,
    sender: nonceB,
  });
  // openssl kdf -keylen 80 -kdfopt digest:SHA256 -kdfopt hexsecret:0101… -kdfopt hexseed:0202… TLS1-PRF
  const expected = "1527f340fedb6d9f3251774048f758793ea011545c7474da22bf42a8d87d5794eb6f380ba1d01a0f" +
    "c6a2efdd05789ac1b43c3e26ee128a1d050efa7940f0087d364b794599999623a69800960a7fa85c";
  assert.equal(concatBytes(signingKey, cipherKey, iv).toHex(), expected);
});

function sealed(protection: ChunkProtection, size: number) {
  const chunk = new Uint8Array(HEADER + protection.sealedSize(size)).fill(0xaa);
  protection.seal(chunk, 0, HEADER, HEADER + size);
  return chunk;
}

Deno.test("a sealed chunk opens to its payload and fits its room, under every policy, mode and key size", () => {
  for (const policy of POLICIES) {
    const a = channelSecurity(nodeCrypto, { policy, own: small, peer: large.certificate });
    const b = channelSecurity(nodeCrypto, { policy, own: large, peer: small.certificate });
    const symmetric = [MessageSecurityMode.Sign, MessageSecurityMode.SignAndEncrypt].map((mode) =>
      [
        a.symmetric(mode, nonceA, nonceB),
        b.symmetric(mode, nonceB, nonceA),
        Array.from({ length: 40 }, (_, i) => 8 + i),
      ] as const
    );
    const rsa = [[a.asymmetric, b.asymmetric, [8, 213]], [b.asymmetric, a.asymmetric, [8, 129]]] as const;
    for (const [sender, receiver, sizes] of [...symmetric, ...rsa]) {
      for (const size of sizes) {
        const chunk = sealed(sender, size);
        assert.equal(receiver.open(chunk, 0, HEADER, chunk.length), HEADER + size);
        assert.ok(chunk.subarray(0, HEADER + size).every((byte) => byte === 0xaa));
      }
      for (let room = 8000; room < 8040; room++) {
        assert.ok(sender.sealedSize(sender.capacity(room)) <= room);
        assert.ok(sender.sealedSize(sender.capacity(room) + 1) > room);
      }
      for (const protection of [sender, receiver]) protection.dispose?.();
    }
  }
});

Deno.test("any changed byte or length of a sealed chunk is refused", () => {
  const [policy] = POLICIES;
  const security = channelSecurity(nodeCrypto, { policy, own: small, peer: small.certificate });
  const symmetric = [MessageSecurityMode.Sign, MessageSecurityMode.SignAndEncrypt].map((mode) =>
    security.symmetric(mode, nonceA, nonceA)
  );
  const refused = { status: Status.BadSecurityChecksFailed };
  for (const protection of [...symmetric, security.asymmetric]) {
    const chunk = sealed(protection, 20);
    for (let at = 0; at < chunk.length; at += protection === security.asymmetric ? 101 : 1) {
      assert.throws(() => protection.open(chunk.with(at, chunk[at] ^ 1), 0, HEADER, chunk.length), refused);
      assert.throws(() => protection.open(chunk.slice(), 0, HEADER, Math.max(at, HEADER)), refused);
    }
    assert.equal(protection.open(chunk, 0, HEADER, chunk.length), HEADER + 20);
    protection.dispose?.();
  }
});

Deno.test("an encrypted password opens only with the nonce that it was made for", async () => {
  const { key, certificate: { publicKey } } = small;
  for (const policy of POLICIES) {
    for (const password of ["", "pässword", "x".repeat(256)]) {
      const encrypted = encryptPassword(policy, publicKey, password, nonceA);
      assert.equal(await decryptPassword(policy, key, { encrypted, nonce: nonceA }), password);
      assert.equal(await decryptPassword(policy, key, { encrypted, nonce: nonceB }), undefined);
    }
  }
  const open = (...parts: Uint8Array[]) =>
    decryptPassword(POLICIES[0], key, {
      encrypted: encryptBlocks(POLICIES[0], publicKey, concatBytes(...parts)),
      nonce: nonceA,
    });
  const secret = concatBytes(Uint8Array.of(33, 0, 0, 0, 0x61), nonceA);
  assert.equal(await open(secret, new Uint8Array(20)), "a");
  assert.equal(await open(secret, Uint8Array.of(0, 1)), undefined);
  assert.equal(await open(secret.subarray(0, -1)), undefined);
  assert.equal(await open(Uint8Array.of(1)), undefined);
});
