import * as builtin from "./builtin.ts";
import type { Reader } from "./reader.ts";
import { refuse } from "./scalars.ts";
import { defineStructure, fieldsOf } from "./structure.ts";
import type { Builtin, Structure } from "./type.ts";
import type { Writer } from "./writer.ts";

/** The number `value` × 10^-`scale`, where `value` is the digits of a whole number. */
export interface Decimal {
  scale: number;
  value: string | null;
}

/** Conversion between digits and bytes takes quadratic time. */
const MAX_BYTES = 1024;
/** Allows as many digits as a value of the largest size can have. */
const DIGITS = /^-?\d{1,2466}$/;

/** Digits in TypeScript and JSON; in binary, two's complement from the low byte up, to the end of the body. */
const Digits: Builtin<string | null> = {
  ...builtin.String,
  encode(writer: Writer, digits: string | null): void {
    if (!DIGITS.test(digits ?? "0")) refuse("a Decimal's digits", digits);
    let rest = BigInt(digits ?? 0);
    if (BigInt.asIntN(8 * MAX_BYTES, rest) !== rest) refuse(`a Decimal of ${MAX_BYTES} bytes`, digits);
    for (; BigInt.asIntN(8, rest) !== rest; rest >>= 8n) writer.byte(Number(rest & 0xffn));
    writer.byte(Number(rest & 0xffn));
  },
  decode(reader: Reader): string {
    if (reader.remaining > MAX_BYTES) reader.fail(`a Decimal is longer than ${MAX_BYTES} bytes`);
    const bytes = reader.take(reader.remaining).reverse();
    return BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toHex()}`)).toString();
  },
};

/** It has no length of its own, so it can only be the whole body of an ExtensionObject. */
export const Decimal: Structure<Decimal> = /* @__PURE__ */ defineStructure({
  name: "Decimal",
  dataTypeId: "i=50",
  binaryEncodingId: "i=50",
  fields: () => fieldsOf({ Scale: builtin.Int16, Value: Digits }),
});
