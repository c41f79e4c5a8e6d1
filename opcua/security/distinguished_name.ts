// The names of subjects and issuers: in DER, as text for people, and as a client writes them.
import { Der, type Element, FormatError, Tag } from "./der.ts";

/** One part of a name, such as `["CN", "Panel 3"]`. */
export type NamePart = readonly [label: string, value: string];

/** The object id of each label, and the string type that RFC 5280 gives it where that is not UTF-8. */
const ATTRIBUTES: Readonly<Record<string, readonly [id: string, tag?: number]>> = {
  CN: ["2.5.4.3"],
  C: ["2.5.4.6", Tag.printableString],
  L: ["2.5.4.7"],
  ST: ["2.5.4.8"],
  O: ["2.5.4.10"],
  OU: ["2.5.4.11"],
  DC: ["0.9.2342.19200300.100.1.25", Tag.ia5String],
  E: ["1.2.840.113549.1.9.1", Tag.ia5String],
};

const MAX_NAME_LENGTH = 1024;

/** A distinguished name, such as "CN=Panel 3, O=Plant". */
export function nameText(name: Element): string {
  return name.children.flatMap((part) => part.children).map((attribute) => {
    const id = attribute.at(0).objectId, label = Object.keys(ATTRIBUTES).find((label) => ATTRIBUTES[label][0] === id);
    return `${label ?? id}=${attribute.at(1).text.replace(/[\\,]/g, "\\$&")}`;
  }).join(", ");
}

/** Names match whatever their letter case and string type. */
export function isSameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** A name in DER. */
export function encodeName(parts: readonly NamePart[]): Uint8Array {
  return Der.sequence(...parts.map(([label, value]) => {
    const [id, tag = Tag.utf8String] = ATTRIBUTES[label];
    return Der.constructed(Tag.set, Der.sequence(Der.objectId(id), Der.primitive(tag, value)));
  }));
}

/**
 * Reads a name such as `CN=Panel 3/O="A/B"` (Part 12, 7.9.4), or with commas between its parts, as many tools write it.
 * Throws a `FormatError`.
 */
export function parseName(text: string): NamePart[] {
  if (text.length > MAX_NAME_LENGTH) throw new FormatError(`it is longer than ${MAX_NAME_LENGTH} characters`);
  const part = /[\s/,]*([A-Z]+) *= *(?:"([^"]+)"|([^"/=]+?)) *(?=\/|$|, *[A-Z]+ *=)\/?/iy;
  const parts: NamePart[] = [];
  do {
    const at = part.lastIndex, [, given, quoted, plain] = part.exec(text) ?? [];
    if (!given) throw new FormatError(`${JSON.stringify(text.slice(at))} is not of the form CN=NAME/O=NAME`);
    const label = given.toUpperCase().replace(/^S$/, "ST"), value = quoted ?? plain;
    if (!Object.hasOwn(ATTRIBUTES, label)) throw new FormatError(`a name has no part ${given}`);
    const pattern = label === "C" ? /^[A-Z]{2}$/i : ATTRIBUTES[label][1] ? /^[ -~]+$/ : /^\P{C}+$/u;
    if (!pattern.test(value)) throw new FormatError(`${label} cannot be ${JSON.stringify(value)}`);
    parts.push([label, value]);
  } while (part.lastIndex < text.length);
  return parts;
}
