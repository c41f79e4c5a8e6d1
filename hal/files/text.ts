/** Bytes that are not text in an encoding we read. */
export class TextError extends Error {
  override readonly name: string = "TextError";
}

/**
 * Decodes a text file as people save it: UTF-8 or UTF-16, with or without a byte order mark, with any kind of line end.
 * The result has `\n` alone. `name` is for the message of a `TextError`.
 */
export function decodeText(bytes: Uint8Array, name: string): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/^\uFEFF+/, "").replace(/\r+\n?/g, lineEndsFor);
  if (text.includes("\0")) throw new TextError(`${name} is not a text file in UTF-8 or UTF-16: it holds zero bytes`);
  const flaw = text.indexOf("\uFFFD");
  if (flaw < 0 || isValid(bytes, encoding)) return text;
  const line = text.slice(0, flaw).split("\n").length;
  throw new TextError(`${name}:${line}: this line is not valid ${encoding}; save the file as UTF-8`);
}

/** A file that was converted twice has CR CR LF at the end of a line. A CR with no LF after it ends a line too. */
function lineEndsFor(found: string): string {
  return found.endsWith("\n") ? "\n" : "\n".repeat(found.length);
}

function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "UTF-16LE";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return "UTF-16BE";
  return "UTF-8";
}

function isValid(bytes: Uint8Array, encoding: string): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
