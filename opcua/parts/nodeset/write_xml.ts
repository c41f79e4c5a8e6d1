import { parseXml, XmlError } from "../../codec/xml.ts";

/** Attributes by name. One that is undefined is left out. */
export type Attributes = Record<string, string | number | boolean | undefined>;

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
// deno-lint-ignore no-control-regex
const NOT_IN_XML = /[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g;

/** Text as XML. What XML 1.0 cannot hold in any form becomes U+FFFD. */
export function escape(text: string): string {
  return text.toWellFormed().replace(NOT_IN_XML, "\ufffd")
    .replace(/[&<>"\t\n\r\x7f-\x9f]/g, (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}

/** An element around content that is XML already. A list of children is written one to a line. */
export function tag(name: string, attributes: Attributes, content: string | readonly string[] = ""): string {
  const pairs = Object.entries(attributes).filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${escape(String(value))}"`).join("");
  if (content.length === 0) return `<${name}${pairs}/>`;
  const inner = typeof content === "string" ? content : `\n${content.join("\n").replace(/^|\n/g, "$&  ")}\n`;
  return `<${name}${pairs}>${inner}</${name}>`;
}

/** Whether a text is one well-formed element, and so can be written as it is. */
export function isFragment(text: string): boolean {
  try {
    parseXml(text, "");
    return !/<[?]xml|<!DOCTYPE/i.test(text);
  } catch (error) {
    if (error instanceof XmlError) return false;
    throw error;
  }
}
