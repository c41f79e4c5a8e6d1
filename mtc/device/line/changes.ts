import type { Change } from "../device.ts";
import { MtcError } from "../errors.ts";
import { definitionOf, type WritableName } from "../variables.ts";
import { boundsOf, type VariableDefinition } from "../definition.ts";
import { formatName, type Target } from "./names.ts";

/** The change that a write asks for, or why no device could take it. */
export function changeFor(target: Target, value: unknown): Change | MtcError {
  const { name, index } = target;
  const definition = definitionOf(name);
  if (definition.access === "R") return new MtcError("readOnly", `${name} cannot be written`);
  if (name === "MkeyLeds" && index === undefined) {
    return new MtcError(
      "notOneElement",
      "MkeyLeds is written one LED at a time, as MkeyLeds[12]; MkeyLedMatrix takes all",
    );
  }
  const elements = Array.isArray(value) || value instanceof Uint8Array ? [...value] : undefined;
  // From an index on, the matrix takes a run of bytes.
  const run = name === "MkeyLedMatrix" && elements ? Math.min(elements.length, definition.length! - index!) : undefined;
  const length = index === undefined ? definition.length : run;
  const isLegal = length === undefined
    ? isLegalScalar(definition, value)
    : elements?.length === length && elements.every((element) => isLegalScalar(definition, element));
  if (isLegal) return { name: name as WritableName, index, value: elements ?? value as number | boolean };
  const [lowest, highest] = rangeOf(definition);
  const numbers = length === undefined ? "a whole number" : `${length} whole numbers`;
  const wanted = definition.type === "Boolean" ? "true or false" : `${numbers} from ${lowest} to ${highest}`;
  const given = elements ? `these ${elements.length} values` : typeof value === "string" ? "a text" : String(value);
  return new MtcError("illegalValue", `${formatName(target)} takes ${wanted}, not ${given}`);
}

function isLegalScalar(definition: VariableDefinition, value: unknown): boolean {
  if (definition.type === "Boolean") return typeof value === "boolean";
  const [lowest, highest] = rangeOf(definition);
  return typeof value === "number" && Number.isInteger(value) && value >= lowest && value <= highest;
}

function rangeOf(definition: VariableDefinition): readonly [number, number] {
  return definition.range ?? boundsOf(definition.type);
}
