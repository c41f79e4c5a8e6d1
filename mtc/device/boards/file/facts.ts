import * as s from "../../../base/toml/schema.ts";
import { definitionOf, type VariableName } from "../../variables.ts";
import type { Value } from "../../sample.ts";
import { boundsOf, type VariableDefinition } from "../../definition.ts";
import { withoutAbsent } from "./common.ts";

/** The `[facts]` table: fixed values for some of `names`, each of its variable's type. */
export function factsSchema<Name extends VariableName>(
  names: readonly Name[],
): s.Schema<Partial<Record<Name, Value>>> {
  const shape = Object.fromEntries(names.map((name) => [name, s.optional(valueOf(definitionOf(name)))]));
  return s.convert(s.table(shape), withoutAbsent) as s.Schema<Partial<Record<Name, Value>>>;
}

function valueOf(definition: VariableDefinition): s.Schema<unknown> {
  const { length } = definition;
  if (!length) return elementOf(definition);
  return s.convert(s.list(elementOf(definition)), (elements) => {
    if (elements.length !== length) throw new Error(`must be a list of ${length}`);
    return elements;
  });
}

function elementOf(definition: VariableDefinition): s.Schema<unknown> {
  const { type, size = 0 } = definition;
  if (type === "Boolean") return s.boolean();
  if (type === "Float") return s.number();
  if (type !== "String") return s.integer(...boundsOf(type));
  return s.convert(s.text(), (text) => {
    if (text.length > size) throw new Error(`is longer than ${size} characters`);
    return text;
  });
}
