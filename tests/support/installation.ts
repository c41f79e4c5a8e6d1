import { createHash, createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import type { Files } from "../../hal/files/files.ts";
import { MemoryFiles } from "../../hal/files/memory_files.ts";
import { readFile, writeAtomically } from "../../hal/files/whole_file.ts";
import { silentLogger } from "../../hal/loop/logger.ts";
import { install } from "../../mtc/deploy/install/install.ts";
import { chooseSlot } from "../../mtc/deploy/update/boot.ts";
import type { Release } from "../../mtc/deploy/update/image.ts";
import { formatUpdateKeys } from "../../mtc/deploy/update/keys.ts";
import { Layout } from "../../mtc/deploy/update/layout.ts";
import { writePackage } from "../../mtc/deploy/update/package.ts";
import { Slots } from "../../mtc/deploy/update/slots.ts";
import { installPending } from "../../mtc/deploy/update/steps.ts";
import { Upload } from "../../mtc/deploy/update/upload.ts";

export const PREFIX = "/opt/mtcua";

/** The Ed25519 key whose seed is 32 bytes of `fill`, so that packages are the same in every run. */
export function signingKey(fill = 1): KeyObject {
  const der = Uint8Array.fromHex("302e020100300506032b657004220420" + fill.toString(16).padStart(2, "0").repeat(32));
  const pem = `-----BEGIN PRIVATE KEY-----\n${der.toBase64()}\n-----END PRIVATE KEY-----\n`;
  return createPrivateKey(pem);
}

export const updateKeyText = (fill = 1) => formatUpdateKeys([createPublicKey(signingKey(fill))]);

/** A script of a few blocks that differs for each version. */
export const imageOf = (version: string) =>
  new TextEncoder().encode(`#!/bin/sh\necho mtcua ${version}\n${`# ${version}\n`.repeat(150)}`);

export async function joinChunks(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array<ArrayBuffer>> {
  return await new Blob(await Array.fromAsync(chunks, (chunk) => chunk.slice())).bytes();
}

export function releaseOf(version: string, image: Uint8Array = imageOf(version)): Release {
  return { version, target: "any", size: image.length, sha256: createHash("sha256").update(image).digest("hex") };
}

export function packageOf(version: string, changes: Partial<Release> = {}, key = signingKey()) {
  return joinChunks(writePackage({ ...releaseOf(version), ...changes }, key, [imageOf(version)]));
}

export const slotsOn = (files: Files, prefix = PREFIX) => new Slots(files, new Layout(prefix));

/** Puts what `installImage` reads on the disk. */
export async function putImage(files: Files, version: string) {
  await writeAtomically(files, `/image-${version}`, imageOf(version));
  await writeAtomically(files, "/update.pub", updateKeyText());
}

/** What `mtcua install` does, with an image that is taken at its word. */
export function installImage(files: Files, version: string, force = false) {
  return install(slotsOn(files), {
    image: `/image-${version}`,
    updateKey: "/update.pub",
    force,
    askVersion: () => Promise.resolve(version),
    configuration: new Map([[`${PREFIX}/state/mtcua.toml`, "version = 1\n"]]),
    access: { devices: [], nodes: [], modules: [], capabilities: [], writablePaths: [] },
    searchPath: "/usr/bin",
    userId: 0,
  });
}

/** A disk with version 1 installed at `PREFIX`. */
export async function installed<F extends Files = MemoryFiles>(files: F = new MemoryFiles() as Files as F): Promise<F> {
  await putImage(files, "1");
  await installImage(files, "1");
  return files;
}

/** What `mtcua update install` does, in several writes. */
export async function update(files: Files, version: string, confirmWithinMs = 0) {
  const slots = slotsOn(files);
  const bytes = await packageOf(version);
  const upload = await Upload.start(slots, false);
  for (let at = 0; at < bytes.length; at += 1500) await upload.write(bytes.subarray(at, at + 1500));
  return await installPending(slots, await upload.commit(), { confirmWithinMs, force: false });
}

/** The version that the boot stage starts, judged by the file that it would execute, which must be whole. */
export async function boot(files: Files): Promise<string> {
  const slots = slotsOn(files);
  const { active } = await chooseSlot(slots, silentLogger);
  const text = new TextDecoder().decode(await readFile(files, slots.layout.image(active), 1 << 20));
  const version = /echo mtcua (\S+)/.exec(text)?.[1] ?? "";
  if (text !== new TextDecoder().decode(imageOf(version))) throw new Error(`Slot ${active} would boot a broken image`);
  return version;
}

/** Every file below a folder, but locks, with its content. */
export async function treeOf(files: Files, folder: string): Promise<Record<string, string>> {
  const tree: Record<string, string> = {};
  for (const name of await files.list(folder)) {
    const path = `${folder}/${name}`;
    if ((await files.stat(path))?.isFolder) {
      for (const [below, content] of Object.entries(await treeOf(files, path))) tree[`${name}/${below}`] = content;
    } else if (!name.endsWith("lock")) tree[name] = new TextDecoder().decode(await readFile(files, path, 1 << 24));
  }
  return tree;
}
