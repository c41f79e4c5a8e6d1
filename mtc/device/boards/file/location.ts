import { holdsBits, MAX_READ_ITEMS, MAX_WRITE_ITEMS, TABLES } from "../../../../hal/bus/modbus/frame.ts";
import { windowProblem } from "../../../../hal/bus/window.ts";
import type { MailboxShape } from "../../../../hal/mailbox/shape.ts";
import { bitCountOf, fits } from "../../../../hal/registers/field.ts";
import type { Placement } from "../../../../hal/registers/placement.ts";
import type { DeviceName } from "../../device.ts";
import type { Identity, Location } from "../../drivers/layout.ts";
import * as s from "../../../base/toml/schema.ts";
import { definitionOf } from "../../variables.ts";
import type { VariableDefinition } from "../../definition.ts";
import { bytesPerAddress, type RegisterBus } from "./bus.ts";
import { UINT32, withoutAbsent } from "./common.ts";
import { codeProblem, lastAddressOf } from "./mailbox.ts";

/** What decides which locations make sense. */
export interface Surroundings {
  readonly bus: RegisterBus;
  readonly mailbox: MailboxShape | undefined;
}

const WIDTHS = {
  Boolean: 1,
  SByte: 1,
  Byte: 1,
  Int16: 2,
  UInt16: 2,
  Int32: 4,
  UInt32: 4,
  Int64: 8,
  UInt64: 8,
  Float: 2,
  Double: 8,
} as const;
/** Arrays whose bytes only make sense side by side, however wide the registers are. */
const PACKED: readonly DeviceName[] = ["MkeyMatrix", "MkeyLedMatrix", "Jumpers"];
/** Bytes that are patterns of bits, so that the bits of a wider register must not count as a large number. */
const PATTERNS: readonly DeviceName[] = ["KeySwitches", "HardwareDefines"];
/** The numbers that one bit is enough for. */
const ONE_BIT: readonly DeviceName[] = ["KeySwitches", "Watchdog"];

/** The entry of one variable under `[variables]`. */
export function locationSchema(name: DeviceName, around: Surroundings): s.Schema<Location> {
  const definition = definitionOf(name);
  const { size, length, access } = definition;
  const { bus, mailbox } = around;
  const usualWidth = definition.type === "String" ? size! : WIDTHS[definition.type];
  const shape = {
    ...placeShape(bus, PACKED.includes(name) ? 1 : Math.max(usualWidth, bytesPerAddress(bus)), size),
    via: s.optional(s.choice(["direct", "mailbox"]), "direct"),
    ...only(access !== "R", { writeAddress: s.optional(UINT32) }),
    ...only(mailbox?.kind === "registers", { command: s.optional(UINT32) }),
    ...only(name === "Watchdog", { value: s.optional(UINT32) }),
    ...only(length !== undefined, { count: s.optional(s.integer(1, length ?? 1)) }),
    ...only(size === undefined, {
      invert: s.optional(s.boolean()),
      signed: s.optional(s.boolean()),
      scale: s.optional(s.number()),
      offset: s.optional(s.number()),
    }),
  };
  return s.convert(s.table(shape), ({ command, ...given }) => {
    if (given.scale === 0) throw new s.SchemaError("must not be 0", ["scale"]);
    if (holdsBits(given.table) && definition.type !== "Boolean" && !ONE_BIT.includes(name)) {
      throw new s.SchemaError(`holds one bit an address, and ${name} needs a register`, ["table"]);
    }
    const placed = placementOf(given, command, bus);
    const isWidePattern = PATTERNS.includes(name) && placed.width > 1 && !placed.bits;
    const location = isWidePattern ? { ...placed, bits: { first: 0, count: 8 } } : placed;
    if (PACKED.includes(name) && bitCountOf(location) !== 8) {
      throw new Error("is a run of bytes; leave width and bits out, or give bits = 8 for one byte in each register");
    }
    if (given.value !== undefined && !fits(location, given.value)) {
      throw new s.SchemaError("does not fit in the register", ["value"]);
    }
    if (location.via === "mailbox") checkBehindMailbox(location, definition, mailbox);
    else if (command !== undefined) throw new s.SchemaError('only counts with via = "mailbox"', ["command"]);
    else checkOnBus(location, definition, bus);
    return location;
  });
}

/** The `[identity]` table. */
export function identitySchema(bus: RegisterBus): s.Schema<Identity> {
  return s.convert(s.table({ ...placeShape(bus, bytesPerAddress(bus)), expected: UINT32 }), (given) => {
    const identity = placementOf(given, undefined, bus);
    const bitCount = bitCountOf(identity);
    if (given.expected >= 2 ** bitCount) throw new s.SchemaError(`does not fit in ${bitCount} bits`, ["expected"]);
    checkOnBus(identity, { access: "R" }, bus);
    return identity;
  });
}

/** How many elements a variable has at a location: 1 unless it is an array. */
export function elementsAt(placement: Placement, { length }: Pick<VariableDefinition, "length">): number {
  return placement.count ?? length ?? 1;
}

interface Place {
  readonly address: number;
  readonly width: number;
  readonly byteOrder?: "little" | "big";
  readonly bit?: number;
  readonly bits?: number;
  readonly table?: (typeof TABLES)[number];
}

type PlaceShape = { readonly [Key in keyof Place]-?: s.Schema<Place[Key]> };

/** `textSize` is given for a text, which has neither byte order nor bits. */
function placeShape(bus: RegisterBus, width: number, textSize?: number): PlaceShape {
  return {
    address: UINT32,
    width: s.optional(s.integer(1, textSize ?? 4), width),
    ...only(bus.kind === "serial", { table: s.optional(s.choice(TABLES)) }),
    ...only(textSize === undefined, {
      byteOrder: s.optional(s.choice(["little", "big"])),
      bit: s.optional(s.integer(0, 31)),
      bits: s.optional(s.integer(1, 32)),
    }),
  };
}

/** Optional keys that are unknown where they make no sense. */
function only<Shape>(applies: boolean, shape: Shape): NoInfer<Shape> {
  return applies ? shape : {} as Shape;
}

function placementOf<Given extends Place>(
  { bit, bits, table, ...rest }: Given,
  command: number | undefined,
  bus: RegisterBus,
): Omit<Given, "bit" | "bits" | "table"> & Placement {
  const { address, width, byteOrder = bus.kind === "serial" ? "big" : undefined } = rest as Place;
  const run = bit === undefined && bits === undefined ? undefined : { first: bit ?? 0, count: bits ?? 1 };
  if (run && run.first + run.count > 8 * width) {
    throw new s.SchemaError(`lies beyond the ${8 * width} bits of the register; give its width`, ["bit"]);
  }
  if (holdsBits(table) && (width !== 2 || run || byteOrder !== "big")) {
    throw new s.SchemaError("holds one bit an address, so width, byte order and bits do not apply", ["table"]);
  }
  const space = table ? TABLES.indexOf(table) : command;
  return withoutAbsent({ ...rest, address, width, byteOrder, bits: run, space });
}

function checkOnBus(
  placement: Placement,
  definition: Pick<VariableDefinition, "access" | "length">,
  bus: RegisterBus,
): void {
  const count = Math.ceil(placement.width * elementsAt(placement, definition) / bytesPerAddress(bus));
  checkAddresses(placement, (address) => windowProblem(bus.window, address, count));
  const isWritten = definition.access !== "R";
  if (bus.kind === "ioctl" && isWritten && !bus.write) throw new Error("is written, so [bus] needs a write call");
  if (bus.kind !== "serial") return;
  const table = TABLES[placement.space ?? 0];
  if (isWritten && (table === "input" || table === "discrete")) throw new s.SchemaError("cannot be written", ["table"]);
  const most = isWritten ? MAX_WRITE_ITEMS : MAX_READ_ITEMS;
  if (count > most) throw new Error(`spans ${count} registers, and one request takes ${most}; give a lower count`);
}

function checkBehindMailbox(
  placement: Placement,
  definition: VariableDefinition,
  mailbox: MailboxShape | undefined,
): void {
  if (!mailbox) throw new s.SchemaError("the file has no [mailbox]", ["via"]);
  const count = placement.width * elementsAt(placement, definition);
  const window = { first: 0, last: lastAddressOf(mailbox) };
  checkAddresses(placement, (address) => windowProblem(window, address, count)?.concat(" that the mailbox reaches"));
  if (mailbox.kind === "fifo" && count > 0xff) throw new Error(`spans ${count} bytes, and one command takes 255`);
  const problem = mailbox.kind === "registers" && codeProblem(mailbox, placement.space ?? 0);
  if (problem) throw new s.SchemaError(problem, ["command"]);
}

function checkAddresses({ address, writeAddress }: Placement, problemAt: (at: number) => string | undefined): void {
  for (const [key, at] of Object.entries({ address, write_address: writeAddress })) {
    const problem = at !== undefined && problemAt(at);
    if (problem) throw new s.SchemaError(problem, [key]);
  }
}
