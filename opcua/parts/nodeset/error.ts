import { printable } from "../../../hal/loop/printable.ts";
import type { Place } from "../../codec/xml.ts";

export type { Place };

/** A model that cannot be read or imported. The message names the file, the line and the cause. */
export class NodeSetError extends Error {
  override readonly name: string = "NodeSetError";

  constructor(place: Place, cause: string) {
    super(located(place, cause));
  }
}

/** A value whose exporter left out what is needed to read it. Its variable is imported without it. */
export class LostValueError extends NodeSetError {
  constructor(place: Place, cause: string) {
    super(place, `left out a value: ${cause}`);
  }
}

/** A message with its place in front. */
export function located({ file, line }: Place, message: string): string {
  return printable(`${file}${line === undefined ? "" : `:${line}`}: ${message}`);
}

const LONGEST_QUOTE = 120;

/** A file's own text, made fit for a one-line message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}
