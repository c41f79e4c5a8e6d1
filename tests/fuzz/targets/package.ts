import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import { PackageReader } from "../../../mtc/deploy/update/package.ts";
import { Refusal } from "../../../mtc/deploy/update/refusal.ts";
import { TarReader, writeTar } from "../../../mtc/deploy/update/tar.ts";
import { imageOf, joinChunks, packageOf, releaseOf, signingKey } from "../../support/installation.ts";

const keys = [createPublicKey(signingKey())];
const longName = { name: `state/${"ü".repeat(60)}`, mode: 0o600, size: 1, content: [Uint8Array.of(1)] };
const seeds = [await packageOf("2"), await joinChunks(writeTar([longName]))];

function unlessRefused(read: () => void) {
  try {
    read();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
}

/** Update packages, and the tar reader that backups share. Whatever is accepted must be the package that was signed. */
export const target = {
  name: "package",
  seeds: (): Uint8Array[] => seeds,
  run(input: Uint8Array): void {
    const halves = [input.subarray(0, input.length % 701), input.subarray(input.length % 701)];
    unlessRefused(() => {
      const reader = new PackageReader(keys, () => {});
      const image = halves.flatMap((half) => reader.push(half));
      assert.deepEqual(reader.finish(), releaseOf("2"));
      assert.equal(image.map((piece) => piece.toHex()).join(""), imageOf("2").toHex());
    });
    unlessRefused(() => {
      const reader = new TarReader();
      for (const half of halves) Array.from(reader.push(half));
      reader.finish();
    });
  },
};
