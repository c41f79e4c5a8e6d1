import assert from "node:assert/strict";
import { createPublicKey, sign } from "node:crypto";
import { gzipSync } from "node:zlib";
import { PackageReader } from "../../../../mtc/deploy/update/package.ts";
import { Refusal } from "../../../../mtc/deploy/update/refusal.ts";
import { writeTar } from "../../../../mtc/deploy/update/tar.ts";
import { imageOf, joinChunks, packageOf, releaseOf, signingKey } from "../../../support/installation.ts";

const keys = [createPublicKey(signingKey(7)), createPublicKey(signingKey())];

function open(bytes: Uint8Array) {
  const reader = new PackageReader(keys, () => {});
  const image = Uint8Array.from(reader.push(bytes).flatMap((piece) => [...piece]));
  return { release: reader.finish(), image };
}

/** A package put together by hand, with a good signature over any manifest. */
function handMade(manifest: unknown, rest: Record<string, Uint8Array> = { image: imageOf("2") }) {
  const text = new TextEncoder().encode(typeof manifest === "string" ? manifest : JSON.stringify(manifest));
  const files = { "manifest.json": text, "manifest.sig": sign(null, text, signingKey()), ...rest };
  return joinChunks(
    writeTar(
      Object.entries(files).map(([name, bytes]) => ({ name, mode: 0o644, size: bytes.length, content: [bytes] })),
    ),
  );
}

const manifest = { format: 1, product: "mtcua", ...releaseOf("2") };

Deno.test("a package of format 1 gives its release and image, under any of the trusted keys", async () => {
  const stored = await Deno.readFile(new URL("fixtures/package_format_1.tar", import.meta.url));
  assert.deepEqual(open(stored), { release: releaseOf("2"), image: imageOf("2") });
  assert.deepEqual(await packageOf("2"), stored);
});

Deno.test("a package cut at any length is refused", async () => {
  const bytes = await packageOf("2");
  for (let length = 0; length < bytes.length; length += length < 3000 ? 13 : 1) {
    assert.throws(() => open(bytes.subarray(0, length)), /cut short|too short|empty/, `at ${length}`);
  }
});

Deno.test("a flipped bit is refused, unless it is in padding that means nothing", async () => {
  const bytes = await packageOf("2");
  for (let at = 0; at < bytes.length; at += 7) {
    const damaged = bytes.with(at, bytes[at] ^ 0x10);
    try {
      assert.deepEqual(open(damaged), open(bytes));
      assert.equal(bytes[at], 0, `byte ${at} is not padding`);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
  }
});

Deno.test("none of a stranger's image is given out", async () => {
  const bytes = await packageOf("2", {}, signingKey(9));
  const reader = new PackageReader(keys, () => assert.fail("the manifest was believed"));
  assert.throws(() => reader.push(bytes.subarray(0, 2048)), /signature does not match/);
});

Deno.test("each fault of a package is named", async () => {
  const cases: [Uint8Array, RegExp][] = [
    [imageOf("2"), /not a tar archive/],
    [gzipSync(await handMade(manifest, { image: crypto.getRandomValues(new Uint8Array(900)) })), /compressed/],
    [await packageOf("2", { sha256: "0".repeat(64) }), /SHA-256 hash is not the one that was signed/],
    [await handMade({ ...manifest, size: 5 }), /but one of 5 was signed/],
    [await handMade({ ...manifest, format: 2 }), /format 2, and this version reads format 1/],
    [await handMade({ ...manifest, product: "other" }), /for the product "other"/],
    [await handMade({ ...manifest, version: "../2" }), /malformed/],
    [await handMade("{"), /not JSON/],
    [await handMade(" ".repeat(5000)), /5000 bytes, and the limit is 4096/],
    [await handMade(manifest, {}), /lacks image/],
    [await handMade(manifest, { other: imageOf("2") }), /"other" where image should be/],
    [await handMade(manifest, { image: imageOf("2"), more: new Uint8Array() }), /"more" where its end should be/],
  ];
  for (const [bytes, message] of cases) assert.throws(() => open(bytes), { name: "Refusal", message });
});

Deno.test("fields that a later version adds to the manifest are ignored", async () => {
  assert.deepEqual(open(await handMade({ ...manifest, notes: "new" })).release, releaseOf("2"));
});
