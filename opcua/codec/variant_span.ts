import { BUILTIN_NAMES, type BuiltinName, type Variant as VariantValue } from "../types/builtin.ts";
import { builtinNamed, HAS_DIMENSIONS, IS_ARRAY, TYPE_BITS, Variant } from "./composites.ts";
import type { Reader } from "./reader.ts";

/** The numbers of the built-in types that the hot paths treat apart. */
export const BOOLEAN = 1, BYTE = 3, INT32 = 6, STRING = 12, BYTE_STRING = 15, XML_ELEMENT = 16, EXTENSION_OBJECT = 22;

/** The size of each built-in type that has a fixed one, by its number. */
export const SIZES: readonly number[] = [0, 1, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 0, 8, 16, 0, 0, 0, 0, 4];

/** Where an encoded Variant lies and what shape it has. Numbers and strings are checked without being decoded. */
export class VariantSpan {
  start: number = 0;
  end: number = 0;
  /** The number of its built-in type; 0 for a null Variant. */
  type: number = 0;
  /** -1 for a scalar. */
  length: number = -1;
  /** 0 for a scalar. */
  rank: number = 0;
  /** Where its first element is. */
  elementsAt: number = 0;
  #dimensionsAt: number = 0;

  /** Whether `read` steps over the next Variant without decoding it. */
  static isQuickToRead({ bytes, at }: Reader): boolean {
    const type = bytes[at] & ~IS_ARRAY;
    return SIZES[type] > 0 || isText(type);
  }

  /** Steps over a Variant. Throws as decoding it would. */
  read(reader: Reader): this {
    this.start = reader.at;
    const first = reader.byte();
    const type = this.type = first & TYPE_BITS;
    const isPlain = first === type || first === (type | IS_ARRAY);
    if (first !== 0 && !(isPlain && (SIZES[type] > 0 || isText(type)))) return this.#readAny(reader);
    this.length = first & IS_ARRAY ? reader.arrayLength() : -1;
    this.rank = first & IS_ARRAY ? 1 : 0;
    this.elementsAt = reader.at;
    this.#dimensionsAt = 0;
    const count = this.length < 0 ? 1 : this.length;
    if (isText(type)) { for (let left = count; left > 0; left--) reader.skipString(); }
    else reader.skip(count * SIZES[type]);
    this.end = reader.at;
    return this;
  }

  /** The lengths of its `rank` dimensions. */
  shape(view: DataView): number[] {
    const at = this.#dimensionsAt;
    return Array.from({ length: this.rank }, (_, axis) => at === 0 ? this.length : view.getInt32(at + 4 * axis, true));
  }

  /** Decodes the elements, or the one value. */
  elements(reader: Reader): unknown[] {
    const type = builtinNamed(BUILTIN_NAMES[this.type] as BuiltinName), at = reader.at;
    reader.at = this.elementsAt;
    const elements = Array.from({ length: this.length < 0 ? 1 : this.length }, () => type.decode(reader));
    reader.at = at;
    return elements;
  }

  #readAny(reader: Reader): this {
    reader.at = this.start;
    return this.describe(reader, this.start, Variant.decode(reader));
  }

  /** Becomes the span of a Variant that has just been decoded from `start`. */
  describe(reader: Reader, start: number, { type, value, dimensions }: VariantValue): this {
    this.start = start;
    this.end = reader.at;
    this.type = BUILTIN_NAMES.indexOf(type);
    this.length = Array.isArray(value) ? value.length : -1;
    this.rank = dimensions?.length ?? (Array.isArray(value) ? 1 : 0);
    this.elementsAt = this.start + (Array.isArray(value) ? 5 : 1);
    this.#dimensionsAt = dimensions && reader.bytes[this.start] & HAS_DIMENSIONS ? this.end - 4 * this.rank : 0;
    return this;
  }
}

function isText(type: number): boolean {
  return type === STRING || type === BYTE_STRING || type === XML_ELEMENT;
}
