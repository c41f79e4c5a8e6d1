import type { MailboxShape } from "../../../hal/mailbox/shape.ts";
import type { Field } from "../../../hal/registers/field.ts";
import type { Placement } from "../../../hal/registers/placement.ts";
import type { DeviceName } from "../device.ts";
import { definitionOf } from "../variables.ts";
import type { Value } from "../sample.ts";

/** Where a variable lives: on the bus itself, or at an address behind the mailbox. */
export interface Location extends Placement {
  readonly via: "direct" | "mailbox";
  /** Of Watchdog: what the device must be sent, in place of the client's byte. */
  readonly value?: number;
}

/** A register on the bus itself whose value proves that the right device is there. */
export interface Identity extends Placement {
  readonly expected: number;
}

/**
 * The registers of an MTC. A variable that is left out answers as unsupported, except that Mkeys comes from MkeyMatrix,
 * and either of MkeyLeds and MkeyLedMatrix stands in for the other.
 */
export interface Layout {
  /** Checked at each opening, before anything is written. */
  readonly identity?: Identity;
  /** Needed if any variable is reached through it. */
  readonly mailbox?: MailboxShape;
  /** Fixed values, for read-only variables that the device has no register for. */
  readonly facts?: Readonly<Partial<Record<DeviceName, Value>>>;
  readonly variables: Readonly<Partial<Record<DeviceName, Location>>>;
}

/** The fields that are reached one way, with the types and access that their variables have. */
export function fieldsOf(layout: Layout, via: Location["via"]): Record<string, Field> {
  const fields: Record<string, Field> = {};
  for (const [name, location] of Object.entries(layout.variables)) {
    if (location.via !== via) continue;
    const { type, access, length } = definitionOf(name as DeviceName);
    const kind = type === "Boolean" ? "boolean" : type === "String" ? "text" : "number";
    fields[name] = { ...location, type: kind, access, count: length && Math.min(location.count ?? length, length) };
  }
  return fields;
}
