import { boundsOf, isFloat } from "../definition.ts";
import { MtcError } from "../errors.ts";
import type { MtcDefinition } from "../mtc_definition.ts";
import { formatName } from "./names.ts";

/** What a file of the kernel takes in one write. */
const LONGEST_TEXT = 4095;

/** Why no device could take a value, if none could. `value` is an array, or a single value. */
export function refusalOf(definition: MtcDefinition, index: number | undefined, value: unknown): MtcError | undefined {
  const { name, access, elementWrites } = definition;
  if (access === "R") return new MtcError("readOnly", `${name} cannot be written`);
  if (elementWrites === "single" && index === undefined) {
    return new MtcError(
      "notOneElement",
      `${name} is written one LED at a time, as ${name}[12]; MkeyLedMatrix takes all`,
    );
  }
  const elements = Array.isArray(value) ? value : undefined;
  const length = index === undefined
    ? definition.length
    : elementWrites === "run" && elements
    ? Math.min(elements.length, definition.length! - index)
    : undefined;
  const isLegal = length === undefined
    ? isLegalScalar(definition, value)
    : elements?.length === length && areLegal(definition, elements);
  if (isLegal) return undefined;
  const given = elements ? `these ${elements.length} values` : typeof value === "string" ? "this text" : String(value);
  return new MtcError(
    "illegalValue",
    `${formatName({ name, index })} takes ${wanted(definition, length)}, not ${given}`,
  );
}

function areLegal(definition: MtcDefinition, elements: readonly unknown[]): boolean {
  for (const element of elements) if (!isLegalScalar(definition, element)) return false;
  return true;
}

function isLegalScalar(definition: MtcDefinition, value: unknown): boolean {
  const { type, size = LONGEST_TEXT } = definition;
  if (type === "Boolean") return typeof value === "boolean";
  if (type === "String") return typeof value === "string" && value.length <= size;
  if (typeof value !== "number") return false;
  const range = rangeOf(definition);
  if (type !== "Float") return (isFloat(type) || Number.isInteger(value)) && value >= range[0] && value <= range[1];
  // A client's Float of 0.1 is a little more than 0.1, and must still pass a range that ends there.
  return Math.fround(value) >= Math.fround(range[0]) && Math.fround(value) <= Math.fround(range[1]);
}

function wanted(definition: MtcDefinition, length: number | undefined): string {
  const { type, size = LONGEST_TEXT, range } = definition;
  if (type === "Boolean") return "true or false";
  if (type === "String") return `a text of at most ${size} characters`;
  if (isFloat(type) && !range) return "a finite number";
  const [lowest, highest] = rangeOf(definition);
  const numbers = isFloat(type) ? "a number" : length === undefined ? "a whole number" : `${length} whole numbers`;
  return `${numbers} from ${lowest} to ${highest}`;
}

function rangeOf(definition: MtcDefinition): readonly [number, number] {
  return definition.range ?? boundsOf(definition.type);
}
