import { dirname } from "node:path";
import { decodeText } from "./text.ts";
import { FileError, type Files } from "./files.ts";

const SMALLEST_READ = 4096;

/** Reads a whole file or pipe, and refuses one of more than `maxBytes`. */
export async function readFile(files: Files, path: string, maxBytes: number): Promise<Uint8Array<ArrayBuffer>> {
  const tooLarge = (): FileError =>
    new FileError("too large", `Cannot read ${path}: it is larger than the limit of ${maxBytes} bytes`);
  // The size is only a hint: pipes and the kernel's files give none.
  const size = (await files.stat(path))?.size ?? 0;
  if (size > Math.max(maxBytes, SMALLEST_READ)) throw tooLarge();
  const reader = await files.open(path);
  try {
    let bytes = new Uint8Array(Math.max(size + 1, SMALLEST_READ));
    for (let length = 0;;) {
      const count = await reader.read(bytes.subarray(length));
      if (count === 0) return bytes.subarray(0, length);
      length += count;
      if (length > maxBytes) throw tooLarge();
      if (length < bytes.length) continue;
      const larger = new Uint8Array(Math.min(2 * length, maxBytes + 1));
      larger.set(bytes);
      bytes = larger;
    }
  } finally {
    await reader.close();
  }
}

/** Reads a text file as people save it: see `decodeText`. */
export async function readTextFile(files: Files, path: string, maxBytes: number): Promise<string> {
  return decodeText(await readFile(files, path, maxBytes), path);
}

/**
 * Replaces a file so that a power cut leaves the old or the new one, whole, and the new one once this has finished.
 * Two writes to one path must not overlap.
 */
export async function writeAtomically(
  files: Files,
  path: string,
  content: Uint8Array | string | AsyncIterable<Uint8Array>,
  mode: number = 0o644,
): Promise<void> {
  // One fixed name, so that repeated power cuts cannot fill the disk with leftovers.
  const draft = `${path}.tmp`;
  const writer = await files.create(draft, mode);
  try {
    try {
      const whole = typeof content === "string" ? new TextEncoder().encode(content) : content;
      for await (const chunk of whole instanceof Uint8Array ? [whole] : whole) await writer.write(chunk);
      await writer.sync();
    } finally {
      await writer.close();
    }
    await files.rename(draft, path);
  } catch (error) {
    await files.remove(draft).catch((): void => {});
    throw error;
  }
  await files.syncFolder(dirname(path));
}

/** Makes a folder and its parents so that they outlast a power cut. */
export async function makeDurableFolder(files: Files, path: string, mode: number = 0o755): Promise<void> {
  if ((await files.stat(path))?.isFolder) return;
  const parent = dirname(path);
  if (parent !== path) await makeDurableFolder(files, parent);
  await files.makeFolder(path, mode);
  await files.syncFolder(parent);
}
