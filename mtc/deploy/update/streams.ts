import type { Files } from "../../../hal/files/files.ts";

const CHUNK_BYTES = 256 * 1024;

/** The content of a file. Each chunk is valid only until the next is asked for. */
export async function* readChunks(files: Files, path: string): AsyncGenerator<Uint8Array, void, undefined> {
  const reader = await files.open(path);
  try {
    const buffer = new Uint8Array(CHUNK_BYTES);
    for (let count; (count = await reader.read(buffer)) > 0;) yield buffer.subarray(0, count);
  } finally {
    await reader.close();
  }
}

/** The first bytes of a file, enough to tell what kind it is. */
export async function readHead(files: Files, path: string): Promise<Uint8Array> {
  for await (const chunk of readChunks(files, path)) return chunk;
  return new Uint8Array(0);
}

/** The size of a file, or 0 when there is none to tell; reading it then says what is wrong. */
export async function sizeOf(files: Files, path: string): Promise<number> {
  return (await files.stat(path))?.size ?? 0;
}
