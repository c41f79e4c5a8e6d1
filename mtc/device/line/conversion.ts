// From what a device or a source gives to what a variable holds. Nothing here allocates unless a value is made.
import { boundsOf, isFloat, isNumeric } from "../definition.ts";
import { MtcError } from "../errors.ts";
import type { MtcDefinition } from "../mtc_definition.ts";
import type { RawValue, Value } from "../sample.ts";

type Scalar = boolean | number | string;

/** The least and the most that a Good value can be. A limit at or beyond them can never be passed. */
export function goodRangeOf(definition: MtcDefinition): readonly [low: number, high: number] {
  return definition.plausible ?? boundsOf(definition.type);
}

/** The error of an element that this PC does not have, if it is one. */
export function unfittedElement({ name, fittedLength = Infinity }: MtcDefinition, index: number): MtcError | undefined {
  return index >= fittedLength ? new MtcError("unsupported", `This board has no ${name}[${index}]`) : undefined;
}

/** Whether the variable can hold a reading as it is. */
export function isPlausible(definition: MtcDefinition, raw: RawValue): boolean {
  return !isNumeric(definition.type) || firstImplausible(definition, raw) < 0;
}

/** The failure that stands in for a reading that is not plausible. */
export function implausible(definition: MtcDefinition, raw: RawValue): MtcError {
  const index = firstImplausible(definition, raw);
  const number = Number(typeof raw === "object" ? raw[index] : raw);
  const name = typeof raw === "object" ? `${definition.name}[${index}]` : definition.name;
  if (Number.isNaN(number)) return new MtcError("sensorFailure", `The sensor for ${name} has no reading`);
  const shown = [Number(number.toPrecision(7)), definition.unit].filter((part) => part !== undefined).join(" ");
  const [low, high] = goodRangeOf(definition);
  const bound = number < low ? `less than ${low}` : `more than ${high}`;
  return new MtcError("sensorFailure", `${name} was read as ${shown}, and cannot show ${bound}`);
}

/** The value for a plausible reading. */
export function valueOf(definition: MtcDefinition, raw: RawValue): Value {
  if (typeof raw !== "object") return scalarOf(definition, raw);
  const elements = new Array<Scalar>(definition.length!);
  for (let i = 0; i < elements.length; i++) elements[i] = elementOf(definition, raw, i);
  return Object.freeze(elements) as Value;
}

/** Whether `valueOf` would give this value again. */
export function isSameValue(definition: MtcDefinition, value: Value, raw: RawValue): boolean {
  if (typeof raw !== "object") return value === scalarOf(definition, raw);
  const elements = value as readonly Scalar[];
  for (let i = 0; i < elements.length; i++) if (elements[i] !== elementOf(definition, raw, i)) return false;
  return true;
}

/** The index of the first number that is not plausible, or -1. */
function firstImplausible(definition: MtcDefinition, raw: RawValue): number {
  const range = goodRangeOf(definition);
  const count = typeof raw === "object" ? raw.length : 1;
  for (let i = 0; i < count; i++) {
    const number = scalarOf(definition, typeof raw === "object" ? raw[i] : raw) as number;
    if (!(number >= range[0] && number <= range[1])) return i;
  }
  return -1;
}

/** What is not fitted reads as idle: keys released, all else 0. */
function elementOf(definition: MtcDefinition, raw: ArrayLike<number>, index: number): Scalar {
  return scalarOf(definition, index < raw.length ? raw[index] : definition.momentary ? 0xff : 0);
}

function scalarOf({ type, size, counter, kept }: MtcDefinition, raw: Scalar): Scalar {
  if (type === "Boolean") return Boolean(raw);
  if (type === "String") return String(raw).slice(0, size);
  // Adding 0 turns -0 into 0.
  if (isFloat(type)) return (type === "Float" ? withoutNoise(Number(raw)) : Number(raw)) + 0;
  const whole = Math.round(Number(raw)) + 0;
  // The MTC's counters stop at their largest value, whatever the width of the device's register.
  return counter && kept ? Math.min(whole, boundsOf(type)[1]) : whole;
}

/** Rounds to six decimals, or to seven digits if that is finer, so that 3.3 does not show as 3.299999952. */
function withoutNoise(number: number): number {
  const size = Math.abs(number);
  if (!(size > 1e-45 && size < 1e9)) return number;
  const scale = size >= 1 ? 1e6 : 10 ** (6 - Math.floor(Math.log10(size)));
  return Math.round(number * scale) / scale;
}
