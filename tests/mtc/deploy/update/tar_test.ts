import assert from "node:assert/strict";
import * as fc from "fast-check";
import { TarReader, writeTar } from "../../../../mtc/deploy/update/tar.ts";
import { joinChunks } from "../../../support/installation.ts";

const archiveOf = (files: [string, Uint8Array][]) =>
  joinChunks(writeTar(files.map(([name, bytes]) => ({ name, mode: 0o640, size: bytes.length, content: [bytes] }))));

function read(archive: Uint8Array, step = 4096) {
  const reader = new TarReader();
  const files: [string, number[]][] = [];
  for (let at = 0; at < archive.length; at += step) {
    for (const { entry, bytes, first } of reader.push(archive.subarray(at, at + step))) {
      if (first) files.push([entry.name, []]);
      files.at(-1)![1].push(...bytes);
    }
  }
  reader.finish();
  return files.map(([name, bytes]) => [name, Uint8Array.from(bytes)]);
}

Deno.test("any names and contents come back, however the archive is split", async () => {
  const name = fc.string({ unit: "grapheme", minLength: 1, maxLength: 130, size: "max" }).map((text) => `f\n${text}`);
  const files = fc.array(fc.tuple(name, fc.uint8Array({ maxLength: 1100, size: "max" })), {
    minLength: 1,
    maxLength: 4,
  });
  await fc.assert(
    fc.asyncProperty(files, fc.integer({ min: 1, max: 1500 }), async (files, step) => {
      assert.deepEqual(read(await archiveOf(files), step), files.map((file) => [...file]));
    }),
    { seed: 8, numRuns: 40 },
  );
});

Deno.test("padding after the end is accepted, but not data", async () => {
  const archive = await archiveOf([["empty", new Uint8Array()]]);
  assert.deepEqual(read(Uint8Array.of(...archive, ...new Uint8Array(9000))), [["empty", new Uint8Array()]]);
  assert.throws(() => read(Uint8Array.of(...archive, 0, 1)), /data after its end/);
});

Deno.test("a file that changes its size while it is packed is an error", async () => {
  const file = { name: "log", mode: 0o644, size: 3, content: [new Uint8Array(4)] };
  await assert.rejects(joinChunks(writeTar([file])), /log changed while it was being read/);
});

Deno.test("a link is refused", async () => {
  const archive = await archiveOf([["link", new Uint8Array()]]);
  const checksum = parseInt(new TextDecoder().decode(archive.subarray(148, 155)), 8);
  archive[156] += 2;
  archive.set(new TextEncoder().encode((checksum + 2).toString(8).padStart(7, "0")), 148);
  assert.throws(() => read(archive), /"link", which is not a plain file/);
});
