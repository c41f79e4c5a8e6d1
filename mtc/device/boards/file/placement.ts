import { holdsBits, TABLES } from "../../../../hal/bus/modbus/frame.ts";
import type { ByteOrder, Placement } from "../../../../hal/registers/placement.ts";
import * as s from "../../../base/toml/schema.ts";
import { type AnyRegisterBus, bytesPerAddress } from "./bus.ts";
import { only, ORDER, UINT32, withoutAbsent } from "./common.ts";

/** The keys that say which bits of a device hold a value, as they were given. */
export interface PlacementKeys {
  readonly address: number;
  readonly width?: number;
  readonly byteOrder?: ByteOrder;
  readonly wordOrder?: ByteOrder;
  readonly bit?: number;
  readonly bits?: number;
  readonly table?: (typeof TABLES)[number];
}

/** The schemas of those keys. `longestText` is given for a text, which has neither an order nor bits. */
export function placementShape(
  bus: AnyRegisterBus,
  longestText?: number,
): { readonly [Key in keyof PlacementKeys]-?: s.Schema<PlacementKeys[Key]> } {
  return {
    address: UINT32,
    width: s.optional(s.integer(1, longestText ?? 8)),
    ...only(bus.kind === "serial", { table: s.optional(s.choice(TABLES)) }),
    ...only(longestText === undefined, {
      byteOrder: ORDER,
      wordOrder: ORDER,
      bit: s.optional(s.integer(0, 31)),
      bits: s.optional(s.integer(1, 32)),
    }),
  };
}

/** Checks the keys against one another. `isText` says that the bytes are taken as they come. */
export function placementOf(
  given: PlacementKeys,
  usualWidth: number,
  bus: AnyRegisterBus,
  isText: boolean = false,
): Placement {
  const { address, bit, bits, table, width = usualWidth, byteOrder = bus.kind === "serial" ? "big" : undefined } =
    given;
  const run = bit === undefined && bits === undefined ? undefined : { first: bit ?? 0, count: bits ?? 1 };
  if (!isText && (width === 5 || width === 7)) throw new s.SchemaError("must be 1, 2, 3, 4, 6 or 8", ["width"]);
  if (run && width > 4) throw new s.SchemaError("can only be picked from up to 4 bytes; give a lower width", ["bit"]);
  if (run && run.first + run.count > 8 * width) {
    throw new s.SchemaError(`lies beyond the ${8 * width} bits of the register; give its width`, ["bit"]);
  }
  if (holdsBits(table) && (width !== 2 || run || byteOrder !== "big")) {
    throw new s.SchemaError("holds one bit an address, so width, byte order and bits do not apply", ["table"]);
  }
  const words = isText ? undefined : wordsOf(given, width, bus);
  return withoutAbsent({ address, width, byteOrder, words, bits: run, space: table && TABLES.indexOf(table) });
}

/** A word is one register, or two bytes where registers are single bytes. A value of one word has no word order. */
function wordsOf({ wordOrder }: PlacementKeys, width: number, bus: AnyRegisterBus): Placement["words"] {
  const bytes = Math.max(2, bytesPerAddress(bus));
  const order = wordOrder ?? bus.wordOrder;
  if (order === undefined || width <= bytes) return undefined;
  if (width % bytes === 0) return { bytes, order };
  if (wordOrder) throw new s.SchemaError(`needs a width that is a whole number of ${bytes}-byte words`, ["word_order"]);
  return undefined;
}
