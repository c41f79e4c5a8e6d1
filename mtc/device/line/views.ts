import { cellAt, setCell } from "../../../hal/registers/matrix.ts";
import { MtcError } from "../errors.ts";
import type { View } from "../mtc_definition.ts";
import type { RawValue, Value } from "../sample.ts";
import { VARIABLES } from "../variables.ts";
import type { VariableState } from "./variable_state.ts";

// Arrays are only lent to the line, so one of each serves every call.
const keys = new Uint8Array(VARIABLES.Mkeys.length);
const ledMatrix = new Uint8Array(VARIABLES.MkeyLedMatrix.length);

const VIEWS: Readonly<Record<View["as"], (source: Value) => RawValue>> = {
  bits(matrix: Value): RawValue {
    for (let key = 0; key < keys.length; key++) keys[key] = cellAt(matrix as number[], 1, key);
    return keys;
  },
  packedLeds(value: Value): RawValue {
    const leds = value as number[];
    for (let led = 0; led < leds.length; led++) setCell(ledMatrix, 2, led, leds[led]);
    return ledMatrix;
  },
  // An erased default reads as 255, which must not be sent to the display.
  percent: (value: Value): RawValue => Math.min(Number(value), 100),
};

const NOT_WRITTEN = new MtcError("waiting", "It cannot be read from the device, and has not been written yet");

/** The value of a variable that is not read from the device. */
export function derivedValue({ source, unmet, isLasting, definition }: VariableState): RawValue | MtcError {
  const { view, start = NOT_WRITTEN } = definition;
  if (unmet || !source) return unmet ?? start;
  const { value, error } = source.sample;
  // A default that the device will not give must not keep the display from being set.
  if (isLasting && source.isKnown) return value === undefined ? start : VIEWS[view!.as](value);
  return error ?? VIEWS[view!.as](value!);
}
