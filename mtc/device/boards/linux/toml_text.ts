import { printable } from "../../../../hal/loop/printable.ts";

/** A TOML string. Names come from drivers and USB devices, so they may hold anything. */
export function quote(text: string): string {
  return printable(JSON.stringify(text.toWellFormed()));
}

/** A TOML inline table of the keys that have a value. */
export function inlineTable(entries: Iterable<readonly [string | number, string | number | undefined]>): string {
  const pairs = [...entries].filter(([, value]) => value !== undefined)
    .map(([key, value]) => `${key} = ${typeof value === "string" ? quote(value) : value}`);
  return `{ ${pairs.join(", ")} }`;
}

/** A comment, or a line that is switched off. */
export function comment(text: string): string {
  return `# ${printable(text)}`;
}
