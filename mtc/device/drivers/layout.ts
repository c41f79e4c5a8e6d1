import type { MailboxShape } from "../../../hal/mailbox/shape.ts";
import { bitCountOf, type Field, numberOfCode } from "../../../hal/registers/field.ts";
import type { Placement } from "../../../hal/registers/placement.ts";
import type { VariableDefinition } from "../definition.ts";
import type { DeviceName } from "../device.ts";
import type { MtcDefinition } from "../mtc_definition.ts";
import type { Value } from "../sample.ts";
import { definitionOf } from "../variables.ts";

/** Where a variable lives: on the bus itself, or at an address behind the mailbox. */
export interface Location extends Placement {
  readonly via: "direct" | "mailbox";
  /** For Watchdog, the value that is sent to the device in place of the client's byte. */
  readonly value?: number;
}

/** A register on the bus itself whose value proves that the right device is there. */
export interface Identity extends Placement {
  readonly expected: number;
}

/** One of the user's own variables, and where it lives. */
export interface CustomRegister {
  readonly definition: VariableDefinition;
  readonly location: Location;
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
  readonly custom?: readonly CustomRegister[];
}

/** The bits of the greatest and the least IEEE number of 4 bytes. */
const FLOAT_ENDS: readonly number[] = [0x7f7f_ffff, 0xff7f_ffff];

/** Every variable that has a register: the MTC's, then the user's own. */
export function variablesOf({ variables, custom = [] }: Layout): { definition: MtcDefinition; location: Location }[] {
  const mtc = Object.entries(variables).map(([name, location]) => ({
    definition: definitionOf(name as DeviceName),
    location,
  }));
  return [...mtc, ...custom];
}

/** The fields that are reached one way, with the types and access that their variables have. */
export function fieldsOf(layout: Layout, via: Location["via"]): Record<string, Field> {
  const fields = variablesOf(layout).filter(({ location }) => location.via === via).map(({ definition, location }) => {
    const { name, type, access, length, urgent } = definition;
    const field: Field = {
      ...location,
      ...{ access, urgent, count: length && Math.min(location.count ?? length, length) },
      type: type === "Boolean" ? "boolean" : type === "String" ? "text" : "number",
      noReading: location.noReading ?? usualNoReading(definition, location),
    };
    return [name, field];
  });
  return Object.fromEntries(fields);
}

/**
 * Devices say that a sensor is open or absent with an extreme code, such as 0x7FFF, 0x8000 or 0xFFFF. Those count as
 * no reading, unless the variable's range expects them.
 */
function usualNoReading(
  { measured, range, unit }: VariableDefinition,
  location: Location,
): readonly number[] | undefined {
  const bitCount = bitCountOf(location);
  if (!measured || bitCount < 8 || bitCount > 32) return undefined;
  if (location.float) return FLOAT_ENDS;
  const signedEnds = [2 ** (bitCount - 1) - 1, 2 ** (bitCount - 1)];
  // Without a sign, those two are the middle of the scale. Only a range, or a temperature, makes them suspect.
  const middleIsSuspect = bitCount > 8 && (range !== undefined || unit === "°C");
  const codes = location.signed ? signedEnds : [2 ** bitCount - 1, ...middleIsSuspect ? signedEnds : []];
  const isExpected = (number: number): boolean => range !== undefined && number >= range[0] && number <= range[1];
  return codes.filter((code) => !isExpected(numberOfCode(location, code)));
}
