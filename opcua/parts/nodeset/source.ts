import { decodeText, TextError } from "../../../hal/files/text.ts";
import { NodeSetError, quote } from "./error.ts";

/** A NodeSet2 file. */
export interface NodeSetSource {
  /** What messages call it, such as its path. */
  readonly name: string;
  /** Bytes are UTF-8 or UTF-16, or in the encoding that their XML declaration names. */
  readonly content: string | Uint8Array;
}

/** The largest file that is read, in bytes or characters. */
export const MAX_NODESET_SIZE = 64 << 20;

const DECLARATION = /^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)["']/;

/** The text of a file. Throws a NodeSetError. */
export function textOf({ name, content }: NodeSetSource): string {
  if (content.length > MAX_NODESET_SIZE) {
    throw new NodeSetError({ file: name }, `it is larger than the limit of ${MAX_NODESET_SIZE} bytes`);
  }
  return typeof content === "string" ? content : decode(content, name);
}

function decode(bytes: Uint8Array, file: string): string {
  try {
    // Editors save as UTF-8 and leave the declaration as it was, and text in a code page is hardly ever valid UTF-8.
    return decodeText(bytes, file);
  } catch (error) {
    if (!(error instanceof TextError)) throw error;
    const declared = DECLARATION.exec(String.fromCharCode(...bytes.subarray(0, 200)))?.[1];
    if (declared && !/^(utf|(us-)?ascii)/i.test(declared)) return decodeAs(declared, bytes, file);
    const [, line, cause] = /^(?::(\d+):)? (.*)$/s.exec(error.message.slice(file.length))!;
    throw new NodeSetError({ file, line: line ? Number(line) : undefined }, cause.replace(/^is /, "it is "));
  }
}

function decodeAs(encoding: string, bytes: Uint8Array, file: string): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new NodeSetError({ file, line: 1 }, `it cannot be read as ${quote(encoding)}; save the file as UTF-8`);
  }
}
