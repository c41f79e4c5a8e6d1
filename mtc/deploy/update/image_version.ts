import type { Files } from "../../../hal/files/files.ts";
import { readChunks } from "./streams.ts";
import { isVersion } from "./version.ts";

/** The line that a bundle starts with, and that an executable holds somewhere. */
const BUILD_LINE = /globalThis\.mtcuaBuild = \{"version":"([^"]{1,64})"/;
const OVERLAP = 128;

/** The version that an image says it is. The image is only read, so it may be for another kind of machine. */
export async function findImageVersion(files: Files, path: string): Promise<string | undefined> {
  const decoder = new TextDecoder("latin1");
  let text = "";
  for await (const chunk of readChunks(files, path)) {
    text = text.slice(-OVERLAP) + decoder.decode(chunk);
    const version = BUILD_LINE.exec(text)?.[1];
    if (isVersion(version)) return version;
  }
  return undefined;
}
