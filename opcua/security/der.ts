// The one place that uses the ASN.1 library: `Element` reads DER, and `Der` writes it.
import * as asn1 from "npm:asn1js@4.1.0";
import { concatBytes } from "./bytes.ts";

/** Bytes that are not the certificate, revocation list or key that they should be. */
export class FormatError extends Error {
  override readonly name: string = "FormatError";
}

/** The tags that X.509 uses: universal ones as they are, context-specific ones by `context`. */
export const Tag = {
  boolean: 1,
  integer: 2,
  bitString: 3,
  octetString: 4,
  objectId: 6,
  utf8String: 12,
  sequence: 16,
  set: 17,
  printableString: 19,
  ia5String: 22,
  utcTime: 23,
  generalizedTime: 24,
  context: (number: number): number => 0x1000 + number,
} as const;

const MAX_DEPTH = 16;
const UNIVERSAL = 1, CONTEXT_SPECIFIC = 3;
/** The bytes that end an element of indefinite length, which some PKCS #7 files have. */
const END_MARK_BYTES = 2;

/** Reads the tag and the length of one element after another. */
const header: asn1.BaseBlock = /* @__PURE__ */ new asn1.BaseBlock();

/**
 * One ASN.1 element, which is decoded only as far as it is asked about: a long revocation list would otherwise hold up
 * the loop. Asking it for what it is not throws a `FormatError`.
 */
export class Element {
  readonly tag: number;
  readonly #source: Uint8Array;
  readonly #start: number;
  readonly #contentStart: number;
  readonly #contentEnd: number;
  readonly #end: number;
  readonly #isConstructed: boolean;
  readonly #maxChildren: number;
  #children: Element[] | undefined;

  private constructor(source: Uint8Array, start: number, limit: number, maxChildren: number) {
    const { idBlock, lenBlock } = header;
    // The library keeps its warnings for ever.
    idBlock.warnings.length = lenBlock.warnings.length = 0;
    const lengthAt = idBlock.fromBER(source, start, limit - start);
    const contentStart = lengthAt < 0 ? -1 : lenBlock.fromBER(source, lengthAt, limit - lengthAt);
    const { isIndefiniteForm, length } = lenBlock;
    if (contentStart < 0 || idBlock.isHexOnly || (!isIndefiniteForm && contentStart + length > limit)) {
      throw new FormatError("it is not well-formed DER (an element is cut short)");
    }
    this.tag = idBlock.tagClass === UNIVERSAL ? idBlock.tagNumber : Tag.context(idBlock.tagNumber);
    this.#isConstructed = idBlock.isConstructed;
    this.#source = source;
    this.#start = start;
    this.#contentStart = contentStart;
    this.#end = isIndefiniteForm ? start + decodeWhole(source.subarray(start, limit)).offset : contentStart + length;
    this.#contentEnd = this.#end - (isIndefiniteForm ? END_MARK_BYTES : 0);
    this.#maxChildren = maxChildren;
  }

  /** The first element of `bytes`, which may go on after it. */
  static decode(bytes: Uint8Array, maxChildren: number = 500): Element {
    return new Element(bytes, 0, bytes.length, maxChildren);
  }

  /** The whole encoding, with tag and length. */
  get bytes(): Uint8Array {
    return this.#source.subarray(this.#start, this.#end);
  }

  /** The encoding without tag and length. */
  get content(): Uint8Array {
    return this.#source.subarray(this.#contentStart, this.#contentEnd);
  }

  get children(): Element[] {
    return this.#children ??= [...this.eachChild()];
  }

  /** The children one by one, without keeping them. */
  *eachChild(): Generator<Element> {
    if (!this.#isConstructed) throw new FormatError("a sequence is missing");
    for (let at = this.#contentStart, count = 0; at < this.#contentEnd;) {
      if (++count > this.#maxChildren) throw new FormatError(`a list has more than ${this.#maxChildren} entries`);
      const child = new Element(this.#source, at, this.#contentEnd, this.#maxChildren);
      at = child.#end;
      yield child;
    }
  }

  /** The child at `index`, which must be there and, if `tag` is given, have that tag. */
  at(index: number, tag?: number): Element {
    return expect(this.children.at(index), tag);
  }

  /** The first child with this tag. */
  find(tag: number): Element | undefined {
    return this.children.find((child) => child.tag === tag);
  }

  get objectId(): string {
    return (decodeWhole(expect(this, Tag.objectId).bytes).result as asn1.ObjectIdentifier).getValue();
  }

  /** A small non-negative integer. */
  get count(): number {
    return expect(this, Tag.integer).content.reduce((sum, byte) => sum * 256 + byte, 0);
  }

  /** The bytes of a bit string. */
  get bits(): Uint8Array {
    return expect(this, Tag.bitString).content.subarray(1);
  }

  /** Any of the string types, as text. */
  get text(): string {
    const { value } = decodeWhole(this.bytes).result.valueBlock as { value?: unknown };
    return typeof value === "string" ? value : new TextDecoder().decode(this.content);
  }

  get isTime(): boolean {
    return this.tag === Tag.utcTime || this.tag === Tag.generalizedTime;
  }

  /** Milliseconds since 1970. */
  get timeMs(): number {
    const ms = this.isTime ? (decodeWhole(this.bytes).result as { toDate?(): Date }).toDate?.().getTime() : undefined;
    if (ms === undefined || Number.isNaN(ms)) throw new FormatError("a date is malformed");
    return ms;
  }
}

/** `element`, if it is there and has this tag. */
export function expect(element: Element | undefined, tag?: number): Element {
  if (element && (tag === undefined || element.tag === tag)) return element;
  throw new FormatError("a field is missing or of the wrong type");
}

function decodeWhole(bytes: Uint8Array): asn1.FromBerResult {
  let problem: string;
  try {
    const decoded = asn1.fromBER(bytes, { maxDepth: MAX_DEPTH, maxNodes: 5000, parseEmbedded: false });
    if (decoded.offset > 0 && decoded.offset <= bytes.length) return decoded;
    problem = decoded.result.error;
  } catch (error) {
    problem = String(error);
  }
  throw new FormatError(`it is not well-formed DER (${problem})`);
}

function encoded(block: asn1.BaseBlock): Uint8Array {
  return new Uint8Array(block.toBER());
}

function wrapped(tag: number, valueHex: Uint8Array, isConstructed: boolean): Uint8Array {
  const block = new asn1.Primitive({ valueHex }), isUniversal = tag < Tag.context(0);
  const tagClass = isUniversal ? UNIVERSAL : CONTEXT_SPECIFIC, tagNumber = isUniversal ? tag : tag - Tag.context(0);
  Object.assign(block.idBlock, { tagClass, tagNumber, isConstructed });
  return encoded(block);
}

/** Encodes elements. Each function returns DER, and takes DER for what is inside. */
export const Der = {
  constructed: (tag: number, ...children: Uint8Array[]): Uint8Array => wrapped(tag, concatBytes(...children), true),
  primitive: (tag: number, content: Uint8Array | string): Uint8Array =>
    wrapped(tag, typeof content === "string" ? new TextEncoder().encode(content) : content, false),
  sequence: (...children: Uint8Array[]): Uint8Array => Der.constructed(Tag.sequence, ...children),
  integer: (value: number): Uint8Array => encoded(new asn1.Integer({ value })),
  boolean: (value: boolean): Uint8Array => encoded(new asn1.Boolean({ value })),
  null: (): Uint8Array => encoded(new asn1.Null()),
  objectId: (value: string): Uint8Array => encoded(new asn1.ObjectIdentifier({ value })),
  bits: (valueHex: Uint8Array, unusedBits: number = 0): Uint8Array =>
    encoded(new asn1.BitString({ valueHex, unusedBits })),
  /** In whole seconds, and with a year of two digits up to 2049 (RFC 5280, 4.1.2.5). */
  time(ms: number): Uint8Array {
    const valueDate = new Date(ms - ms % 1000);
    return encoded(new (valueDate.getUTCFullYear() < 2050 ? asn1.UTCTime : asn1.GeneralizedTime)({ valueDate }));
  },
} as const;
