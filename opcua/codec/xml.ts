import { SaxesParser, type SaxesTagPlain } from "npm:saxes@6.0.0";

/** Where something stands in a file. */
export interface Place {
  readonly file: string;
  readonly line?: number;
}

/** A document that is not XML, or is over a limit. */
export class XmlError extends Error {
  override readonly name: string = "XmlError";
  readonly place: Place;

  constructor(place: Place, message: string) {
    super(message);
    this.place = place;
  }
}

/** An XML element, named without its prefix. */
export interface Element extends Place {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string | undefined>>;
  children: readonly Element[];
  text: string;
  /** What stands between its tags, as written. */
  source: string;
}

/** How deep elements may nest. */
const MAX_XML_DEPTH = 100;
/** Each element and attribute takes far more memory than its text does. */
const MAX_XML_PARTS = 1 << 22;
/** Most elements have no attributes and no children, and share these to save memory. */
const NO_ATTRIBUTES: Element["attributes"] = Object.freeze(Object.create(null));
const NO_CHILDREN: readonly Element[] = Object.freeze([]);

/** Parses a document and returns its root. Entities other than XML's own five are refused, never expanded. */
export function parseXml(whole: string, file: string): Element {
  // XML forbids white space before its declaration, but a file that was pasted together often has some.
  const text = whole.trimStart();
  const parser = new SaxesParser();
  for (let at = 0; at < whole.length - text.length; at++) if (whole[at] === "\n") parser.line++;
  const document: Element = { file, name: "", attributes: {}, children: NO_CHILDREN, text: "", source: "" };
  const open = [document];
  const starts: number[] = [];
  let line = 1, count = 0, hasAttributes = false;
  const addText = (part: string): void => void (open[open.length - 1].text += part);
  const countOne = (): void => {
    if (++count <= MAX_XML_PARTS) return;
    throw new XmlError(
      { file, line },
      `it is over the limit of ${MAX_XML_PARTS.toLocaleString("en")} elements and attributes`,
    );
  };

  parser.on("error", (error: Error): never => {
    const cause = error.message.replace(/^\d+:\d+: |\.$/g, "");
    throw new XmlError({ file, line: parser.line }, `this is not well-formed XML: ${cause}`);
  });
  parser.on("opentagstart", (): void => void ([line, hasAttributes] = [parser.line, false]));
  parser.on("attribute", (): void => {
    hasAttributes = true;
    countOne();
  });
  parser.on("opentag", (tag: SaxesTagPlain): void => {
    if (open.length > MAX_XML_DEPTH) {
      throw new XmlError({ file, line }, `elements are nested more than ${MAX_XML_DEPTH} deep`);
    }
    const name = tag.name.slice(tag.name.indexOf(":") + 1);
    const attributes = hasAttributes ? tag.attributes : NO_ATTRIBUTES;
    const element: Element = { file, line, name, attributes, children: NO_CHILDREN, text: "", source: "" };
    countOne();
    const parent = open[open.length - 1];
    if (parent.children === NO_CHILDREN) parent.children = [element];
    else (parent.children as Element[]).push(element);
    open.push(element);
    starts.push(parser.position);
  });
  parser.on("closetag", (tag: SaxesTagPlain): void => {
    const element = open.pop()!;
    const start = starts.pop()!;
    if (!tag.isSelfClosing) element.source = text.slice(start, text.lastIndexOf("<", parser.position - 1));
  });
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.write(text).close();
  return document.children[0];
}

/** The first child of that name. */
export function child(parent: Element | undefined, name: string): Element | undefined {
  return parent?.children.find((element: Element): boolean => element.name === name);
}

/** Every child of that name. */
export function children(parent: Element | undefined, name: string): Element[] {
  return parent?.children.filter((element: Element): boolean => element.name === name) ?? [];
}

/** Whether the element is marked `xsi:nil`. */
export function isNil(element: Element): boolean {
  return element.attributes !== NO_ATTRIBUTES &&
    Object.entries(element.attributes).some(([name, value]): boolean =>
      name.endsWith(":nil") && (value === "true" || value === "1")
    );
}
