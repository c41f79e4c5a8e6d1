import { MtcError } from "../errors.ts";
import { closest } from "../../base/suggest.ts";
import { definitionOf, VARIABLE_NAMES, type VariableName } from "../variables.ts";

/** A variable, or one element of an array. */
export interface Target {
  readonly name: VariableName;
  readonly index?: number;
}

const LONGEST_NAME = 100;
const PVI_NAME = /^(?:CD\s*=\s*)?("?)\s*(?:\/RO\s*=\s*)?(\w+)\s*(?:\[\s*(\d+)\s*\])?\s*\1$/i;

/**
 * Reads a name as PVI does, in any letter case: `Name`, `Name[i]` or `/RO=Name[i]`, perhaps in double quotes, perhaps
 * after `CD=`. Throws `malformedName` or `unknownName`.
 */
export function parseName(text: string): Target {
  const match = text.length <= LONGEST_NAME ? PVI_NAME.exec(text.trim()) : null;
  if (!match) {
    const shown = JSON.stringify(text.slice(0, LONGEST_NAME));
    throw new MtcError(
      "malformedName",
      `${shown} is not a variable name; write it like CpuTemperature or MkeyLeds[12]`,
    );
  }
  const [, , word, digits] = match;
  const name = VARIABLE_NAMES.find((name) => name.toLowerCase() === word.toLowerCase());
  if (name === undefined) {
    const likely = closest(word, VARIABLE_NAMES);
    throw new MtcError("unknownName", `The MTC has no variable ${word}${likely ? `; did you mean ${likely}?` : ""}`);
  }
  if (digits === undefined) return { name };
  const { length } = definitionOf(name);
  if (length === undefined) throw new MtcError("malformedName", `${name} is not an array, so it takes no index`);
  if (Number(digits) < length) return { name, index: Number(digits) };
  throw new MtcError("malformedName", `${name} has no element ${digits}: they count from 0 to ${length - 1}`);
}

/** The one spelling of a target, as in its NodeId. */
export function formatName({ name, index }: Target): string {
  return index === undefined ? name : `${name}[${index}]`;
}
