import { holdsBits } from "../../../../hal/bus/modbus/frame.ts";
import type { MailboxShape } from "../../../../hal/mailbox/shape.ts";
import { bitCountOf, fits } from "../../../../hal/registers/field.ts";
import type { Placement } from "../../../../hal/registers/placement.ts";
import * as s from "../../../base/toml/schema.ts";
import { boundsOf, isFloat, isNumeric, type VariableType } from "../../definition.ts";
import type { Identity, Location } from "../../drivers/layout.ts";
import type { MtcDefinition } from "../../mtc_definition.ts";
import { type AnyRegisterBus, bytesPerAddress } from "./bus.ts";
import { only, refuseGiven, UINT32, withoutAbsent } from "./common.ts";
import type { Placing } from "./custom.ts";
import { type PlacementKeys, placementOf, placementShape } from "./placement.ts";
import { checkBehindMailbox, checkOnBus } from "./reach.ts";

/** What decides which locations make sense. */
export interface Surroundings {
  readonly bus: AnyRegisterBus;
  readonly mailbox: MailboxShape | undefined;
}

/** All keys of a variable in a register, as they were given. */
interface LocationKeys extends PlacementKeys, Omit<Location, keyof Placement> {
  readonly writeAddress?: number;
  readonly command?: number;
  readonly count?: number;
  readonly invert?: boolean;
  readonly signed?: boolean;
  readonly scale?: number;
  readonly offset?: number;
  readonly float?: boolean;
  readonly noReading?: readonly number[];
}

/** The usual width of a whole number for each type. A Float or a Double is then one register with a scale. */
const WIDTHS: Readonly<Record<Exclude<VariableType, "String">, number>> = {
  ...{ Boolean: 1, SByte: 1, Byte: 1, Int16: 2, UInt16: 2, Int32: 4, UInt32: 4, Int64: 8, UInt64: 8 },
  ...{ Float: 2, Double: 2 },
};
/** What one Modbus request reads. */
const LONGEST_TEXT = 250;
/** Arrays whose bytes only make sense side by side, however wide the registers are. */
const PACKED: readonly string[] = ["MkeyMatrix", "MkeyLedMatrix", "Jumpers"];
/** Bytes that are patterns of bits, so that the bits of a wider register must not count as a large number. */
const PATTERNS: readonly string[] = ["KeySwitches", "HardwareDefines"];
/** The numbers that one bit is enough for. */
const ONE_BIT: readonly string[] = ["KeySwitches", "Watchdog"];

/** The keys that place a variable in a register, under `[variables]` or `[custom]`. */
export function registerPlacing(definition: MtcDefinition, around: Surroundings): Placing<Location> {
  const { type, size = LONGEST_TEXT, length, access, writeRule } = definition;
  const shape = {
    ...placementShape(around.bus, type === "String" ? size : undefined),
    via: s.optional(s.choice(["direct", "mailbox"]), "direct"),
    ...only(access !== "R", { writeAddress: s.optional(UINT32) }),
    ...only(around.mailbox?.kind === "registers", { command: s.optional(UINT32) }),
    ...only(writeRule === "feed", { value: s.optional(UINT32) }),
    ...only(length !== undefined, { count: s.optional(s.integer(1, length ?? 1)) }),
    ...only(type !== "String", {
      invert: s.optional(s.boolean()),
      signed: s.optional(s.boolean()),
      scale: s.optional(s.number()),
      offset: s.optional(s.number()),
    }),
    ...only(isNumeric(type), { float: s.optional(s.boolean()) }),
    ...only(isNumeric(type) && access !== "W", {
      noReading: s.optional(s.list(s.integer(-(2 ** 31), 2 ** 32 - 1), 16)),
    }),
  };
  return { shape, place: (given: LocationKeys) => locationOf(definition, given, around) };
}

/** The `[identity]` table. */
export function identitySchema(bus: AnyRegisterBus): s.Schema<Identity> {
  return s.convert(s.table({ ...placementShape(bus), expected: UINT32 }), (given) => {
    const identity = { ...placementOf(given, bytesPerAddress(bus), bus), expected: given.expected };
    const bitCount = bitCountOf(identity);
    if (given.expected >= 2 ** bitCount) throw new s.SchemaError(`does not fit in ${bitCount} bits`, ["expected"]);
    checkOnBus(identity, { access: "R" }, bus);
    return identity;
  });
}

function locationOf(definition: MtcDefinition, given: LocationKeys, { bus, mailbox }: Surroundings): Location {
  const { name, type } = definition;
  const { via, writeAddress, command, value, count, invert, scale, offset } = given;
  if (scale === 0) throw new s.SchemaError("must not be 0", ["scale"]);
  if (holdsBits(given.table) && type !== "Boolean" && !ONE_BIT.includes(name)) {
    throw new s.SchemaError(`holds one bit an address, and ${name} needs a register`, ["table"]);
  }
  const float = isIeee(definition, given) || undefined;
  const placed = placementOf(given, usualWidthOf(definition, given, float, bus), bus, type === "String");
  if (float) checkFloat(given, placed);
  else if (isFloat(type) && given.wordOrder && given.width === undefined) {
    throw new s.SchemaError(
      "is for several words, and this is read as a 2-byte whole number; give float = true, or width = 4",
      ["word_order"],
    );
  }
  if (placed.width > 4 && type !== "String") {
    refuseGiven({ invert, no_reading: given.noReading }, "is only for up to 4 bytes");
  }
  const isWidePattern = PATTERNS.includes(name) && placed.width > 1 && !placed.bits;
  const bits = isWidePattern ? { first: 0, count: 8 } : placed.bits;
  const signed = given.signed ?? (!float && goesBelowZero(definition, given, placed) || undefined);
  const noReading = given.noReading?.map((code) => codeOf(code, bitCountOf({ ...placed, bits })));
  const location: Location = withoutAbsent({
    ...{ ...placed, bits, space: placed.space ?? command },
    ...{ via, writeAddress, value, count, invert, signed, scale, offset, float, noReading },
  });
  if (PACKED.includes(name) && bitCountOf(location) !== 8) {
    throw new Error("is a run of bytes; leave width and bits out, or give bits = 8 for one byte in each register");
  }
  if (value !== undefined && !fits(location, value)) throw new s.SchemaError("does not fit in the register", ["value"]);
  if (via === "mailbox") checkBehindMailbox(location, definition, mailbox);
  else if (command !== undefined) throw new s.SchemaError('only counts with via = "mailbox"', ["command"]);
  else checkOnBus(location, definition, bus);
  return location;
}

/** The user's own Float or Double is an IEEE number, unless it has a key that belongs to a whole number. */
function isIeee({ type, group }: MtcDefinition, given: LocationKeys): boolean {
  const { float, width = 4, scale, offset, signed, invert, bit, bits, noReading } = given;
  const hasWholeKeys = [scale, offset, signed, invert, bit, bits, noReading].some((key) => key !== undefined);
  return float ?? (group === "Custom" && isFloat(type) && (width === 4 || width === 8) && !hasWholeKeys);
}

/** Whether a whole number has a sign, if the file does not say. Without one, -12.5 °C would show as 6541.1 °C. */
function goesBelowZero({ type, group, range, unit }: MtcDefinition, given: LocationKeys, placed: Placement): boolean {
  if (!isFloat(type)) return boundsOf(type)[0] < 0;
  // An offset or a negative scale is the other way to reach below 0.
  if (group !== "Custom" || given.offset || (given.scale ?? 1) < 0) return false;
  return range ? range[0] < 0 : unit === "°C" && bitCountOf(placed) >= 16;
}

function usualWidthOf(
  { name, type, size }: MtcDefinition,
  given: LocationKeys,
  float: true | undefined,
  bus: AnyRegisterBus,
): number {
  if (float) return type === "Double" ? 8 : 4;
  if (type !== "String") return PACKED.includes(name) ? 1 : Math.max(WIDTHS[type], bytesPerAddress(bus));
  const width = given.width ?? size;
  if (width === undefined) throw new Error("give the length of the text in bytes, as width");
  return Math.max(width, bytesPerAddress(bus));
}

function checkFloat({ signed, invert, bit, bits, noReading }: LocationKeys, { width }: Placement): void {
  refuseGiven({ signed, invert, bit, bits, no_reading: noReading }, "does not go with float");
  if (width !== 4 && width !== 8) throw new s.SchemaError("must be 4 or 8 for a float", ["width"]);
}

/** A data sheet may give a code with its sign, as -32768 for 0x8000. */
function codeOf(given: number, bitCount: number): number {
  if (given >= 2 ** bitCount || given < -(2 ** (bitCount - 1))) {
    throw new s.SchemaError(`${given} does not fit in ${bitCount} bits`, ["no_reading"]);
  }
  return given < 0 ? given + 2 ** bitCount : given;
}
