import { closest } from "../base/suggest.ts";
import { SchemaError } from "../base/toml/schema.ts";
import type { VariableDefinition } from "../device/definition.ts";
import { type ElementName, splitName } from "../device/line/names.ts";
import type { AlarmTable } from "./alarms.ts";

const LED_MATRIX = "MkeyLeds";

/** What the `led` of a table in `[alarms]` names. Throws a `SchemaError` if that cannot be lit. */
export function findLed(variables: readonly VariableDefinition[], { led = "", keys }: AlarmTable): ElementName {
  const isSame = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
  const labels = [...variables.find(({ name }) => name === LED_MATRIX)?.elementLabels ?? []];
  const number = /^\d+$/.test(led) ? Number(led) : labels.find(([, label]) => isSame(label, led))?.[0];
  try {
    const { name, index } = number === undefined ? splitName(led) : { name: LED_MATRIX, index: number };
    const variable = variables.find((variable) => isSame(variable.name, name));
    if (variable && canBeLit(variable, index)) return { name: variable.name, index };
  } catch { /* The advice below also knows the names of the LEDs. */ }
  const outputs = variables.filter((variable) => canBeLit(variable)).map(({ name }) => name);
  const likely = closest(led, [...labels.map(([, label]) => label), ...outputs]);
  const advice = likely ? `did you mean ${likely}?` : "give its number or its name, or a Boolean that can be written";
  throw new SchemaError(`${JSON.stringify(led)} is no LED; ${advice}`, [...keys, "led"]);
}

function canBeLit({ access, type, length, states }: VariableDefinition, index?: number): boolean {
  const isOneValue = index === undefined ? length === undefined : index < (length ?? 0);
  return access !== "R" && isOneValue && (type === "Boolean" || !!states?.includes("blinking"));
}
