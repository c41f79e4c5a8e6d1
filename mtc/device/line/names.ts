import { closest } from "../../base/suggest.ts";
import type { VariableDefinition } from "../definition.ts";
import { MtcError } from "../errors.ts";
import { definitionOf, VARIABLE_NAMES, type VariableName } from "../variables.ts";

/** The name of a variable, or of one element of an array. */
export interface ElementName {
  readonly name: string;
  readonly index?: number;
}

const LONGEST_NAME = 160;
const NAME = String.raw`\w[\w.:/@+-]{0,${LONGEST_NAME - 1}}`;
const PLAIN_NAME = new RegExp(String.raw`^(?!\d)${NAME}$`);
const PVI_NAME = new RegExp(
  String.raw`^(?:CD\s*=\s*)?("?)\s*(?:/RO\s*=\s*)?(${NAME})\s*(?:\[\s*(\d{1,9})\s*\])?\s*\1$`,
  "i",
);
const MTC_NAMES: ReadonlyMap<string, VariableName> = new Map(VARIABLE_NAMES.map((name) => [name.toLowerCase(), name]));

/** Whether a variable may be called this. */
export function isVariableName(name: string): boolean {
  return PLAIN_NAME.test(name);
}

/** The MTC's variable of this name, in any letter case. */
export function mtcNameOf(word: string): VariableName | undefined {
  return MTC_NAMES.get(word.toLowerCase());
}

/**
 * Reads a name as PVI does: `Name`, `Name[i]` or `/RO=Name[i]`, perhaps in double quotes, perhaps after `CD=`. One of
 * the MTC's names, in any letter case, is respelt and has its index checked. Any other is passed on, since only an open
 * line knows whether there is such a variable. Throws `malformedName`.
 */
export function splitName(text: string): ElementName {
  const match = text.length <= 2 * LONGEST_NAME ? PVI_NAME.exec(text.trim()) : null;
  if (!match) {
    const shown = JSON.stringify(text.slice(0, LONGEST_NAME));
    throw new MtcError(
      "malformedName",
      `${shown} is not a variable name; write it like CpuTemperature or MkeyLeds[12]`,
    );
  }
  const [, , word, digits] = match;
  const known = mtcNameOf(word);
  if (digits === undefined) return { name: known ?? word };
  if (known) checkIndex(definitionOf(known), Number(digits));
  return { name: known ?? word, index: Number(digits) };
}

/** Throws `malformedName` unless the variable has this element. */
export function checkIndex({ name, length }: VariableDefinition, index: number): void {
  if (length === undefined) throw new MtcError("malformedName", `${name} is not an array, so it takes no index`);
  if (index < length) return;
  throw new MtcError("malformedName", `${name} has no element ${index}: they count from 0 to ${length - 1}`);
}

/** The error for a name that is none of `known`, with the likeliest of those. */
export function unknownName(word: string, known: Iterable<string>): MtcError {
  const likely = closest(word, known);
  return new MtcError("unknownName", `The MTC has no variable ${word}${likely ? `; did you mean ${likely}?` : ""}`);
}

/** The one spelling of a name, as in its NodeId. */
export function formatName({ name, index }: ElementName): string {
  return index === undefined ? name : `${name}[${index}]`;
}
