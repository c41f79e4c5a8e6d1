import { hex, windowProblem } from "../../../../hal/bus/window.ts";
import { placeOf } from "../../../../hal/registers/field.ts";
import type { DeviceName } from "../../device.ts";
import { type Layout, type Location, variablesOf } from "../../drivers/layout.ts";
import * as s from "../../../base/toml/schema.ts";
import { definitionOf, VARIABLE_NAMES } from "../../variables.ts";
import { type AnyRegisterBus, bytesPerAddress } from "./bus.ts";
import { withoutAbsent } from "./common.ts";
import { customSchema } from "./custom.ts";
import { factsSchema } from "./facts.ts";
import { identitySchema, registerPlacing, type Surroundings } from "./location.ts";
import { mailboxSchema, registersOf } from "./mailbox.ts";
import { elementsAt } from "./reach.ts";

const DERIVED = { DriverVersion: "is this program's own", Mkeys: "comes from MkeyMatrix; give that instead" } as const;
const DEVICE_NAMES = VARIABLE_NAMES.filter((name): name is DeviceName => !(name in DERIVED));

/** The tables that describe a device's registers. */
export type LayoutShape = { readonly [Key in keyof Layout]-?: s.Schema<Layout[Key]> };

/** The `[mailbox]` table of a file with this bus. */
export function mailboxOn(bus: AnyRegisterBus): LayoutShape["mailbox"] {
  return s.optional(s.convert(mailboxSchema, (mailbox) => {
    if (bytesPerAddress(bus) !== 1) throw new Error("needs a bus whose registers are single bytes");
    if (bus.kind === "ioctl" && !bus.write) throw new Error("is written, so [bus] needs a write call");
    for (const { key, address, count } of registersOf(mailbox)) {
      const problem = windowProblem(bus.window, address, count);
      if (problem) throw new s.SchemaError(problem, [key]);
    }
    return mailbox;
  }));
}

/** The tables of a file with this bus and mailbox. */
export function layoutShape(around: Surroundings): LayoutShape {
  const locations = DEVICE_NAMES.map((name) => {
    const { shape, place } = registerPlacing(definitionOf(name), around);
    return [name, s.optional(s.convert(s.table(shape) as s.Schema<never>, place))];
  });
  const variables = s.convert(s.table(Object.fromEntries(locations)), withoutAbsent) as s.Schema<Layout["variables"]>;
  return {
    identity: s.optional(identitySchema(around.bus)),
    mailbox: mailboxOn(around.bus),
    facts: factsSchema(DEVICE_NAMES.filter((name) => definitionOf(name).access === "R")),
    variables: (value, place) => {
      for (const [name, reason] of Object.entries(DERIVED)) {
        const key = Object.keys(value ?? {}).find((key) => s.fold(key) === s.fold(name));
        if (key) throw new s.SchemaError(reason, [...place.keys, key]);
      }
      return variables(value, place);
    },
    custom: s.convert(
      customSchema((definition) => registerPlacing(definition, around)),
      (entries) => entries.map(({ definition, place }) => ({ definition, location: place })),
    ),
  };
}

/** Refuses a layout in which one write would change two things, or a variable is given twice. */
export function checkLayout(layout: Layout, bus: AnyRegisterBus): void {
  const { mailbox, facts = {} } = layout;
  const owners = new Map<string, string>();
  const claim = (owner: string, location: Location, elements: number, keys: s.KeyPath): void => {
    const unit = location.via === "direct" ? bytesPerAddress(bus) : 1;
    for (const bit of bitsWritten(location, elements, unit)) {
      const place = `${location.via} ${location.space ?? 0} ${bit}`;
      const other = owners.get(place);
      if (other) throw new s.SchemaError(`overlaps ${other} at ${hex(Math.floor(bit / 8 / unit))}`, keys);
      owners.set(place, owner);
    }
  };
  for (const { key, address, count, isWritten } of mailbox ? registersOf(mailbox) : []) {
    if (isWritten) claim(`the mailbox's ${key}`, { via: "direct", address, width: 1 }, count, ["mailbox", key]);
  }
  for (const { definition, location } of variablesOf(layout)) {
    const { name, access, group } = definition;
    if (Object.hasOwn(facts, name)) throw new s.SchemaError("also has a register under [variables]", ["facts", name]);
    const keys = [group === "Custom" ? "custom" : "variables", name];
    if (access !== "R") claim(name, location, elementsAt(location, definition), keys);
  }
}

/** Each bit that a write changes, counted from the start of the address space. */
function* bitsWritten(location: Location, elements: number, bytesPerAddress: number): Generator<number> {
  const { width, bits = { first: 0, count: 8 * location.width } } = location;
  const start = (location.writeAddress ?? location.address) * bytesPerAddress;
  for (let element = 0; element < elements; element++) {
    for (let bit = bits.first; bit < bits.first + bits.count; bit++) {
      yield 8 * (start + element * width + placeOf(location, bit >> 3)) + (bit & 7);
    }
  }
}
