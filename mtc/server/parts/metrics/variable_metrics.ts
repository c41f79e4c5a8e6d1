// How a row of the table of variables becomes a metric.
import type { VariableDefinition } from "../../../device/definition.ts";
import type { Variable } from "../../../device/table.ts";
import { BASE_UNITS } from "./base_units.ts";
import type { Exposition, Family, Labels } from "./exposition.ts";

/** A component this deep is one of several of its kind, such as a drive. */
const INSTANCE_DEPTH = 3;
/** The words for a unit in a variable's name, which its metric has the base unit in place of. */
const UNIT_WORDS = /^(hours|days|minutes|seconds|ms|percent|rpm)$/;

/** Whether a variable belongs in the metrics at all. */
export function hasMetric({ definition, isSupported }: Variable): boolean {
  return isSupported && definition.type !== "String" && !definition.private && definition.group !== "Keys";
}

/** Adds a variable's value, or each of its elements that is fitted, unless it is not Good. */
export function addVariableMetric(exposition: Exposition, { definition, sample }: Variable): void {
  const { value, error } = sample;
  if (error || value === undefined || typeof value === "string") return;
  const { family, labels } = metricOf(definition);
  const [, factor = 1, offset = 0] = BASE_UNITS.get(definition.unit ?? "") ?? [];
  // The digits beyond these come from the binary form, not from the measurement.
  const digits = definition.type === "Float" ? 7 : 15;
  const convert = (each: number | boolean): number =>
    factor === 1 && offset === 0 && Number.isInteger(each)
      ? Number(each)
      : Number((Number(each) * factor + offset).toPrecision(digits));
  if (typeof value !== "object") return exposition.add(family, convert(value), labels);
  const fitted = value.slice(0, definition.fittedLength);
  fitted.forEach((each, index) => exposition.add(family, convert(each), { ...labels, index: `${index}` }));
}

/** Names that users or drivers have chosen go in labels, where any text is valid and no two can clash. */
function metricOf(definition: VariableDefinition): { family: Family; labels: Labels } {
  const { name, unit, counter, description, component = [] } = definition;
  const kind = definition.kind ?? (definition.group === "Custom" ? "Custom" : undefined);
  const [baseUnit] = BASE_UNITS.get(unit ?? "") ?? [];
  const instance = component[INSTANCE_DEPTH - 1];
  const path = kind ?? (instance ? component[INSTANCE_DEPTH - 2].name + name.slice(instance.name.length) : name);
  const words = wordsOf(path).filter((word) => !baseUnit || !UNIT_WORDS.test(word));
  const family: Family = {
    name: ["mtcua", ...words, baseUnit, counter && "total"].filter(Boolean).join("_"),
    type: counter ? "counter" : "gauge",
    help: kind ? `The variables of the kind ${kind}, each named by its label` : description,
  };
  const labels = {
    variable: kind || instance ? name : undefined,
    component: instance?.label,
    label: kind && definition.label !== name ? definition.label : undefined,
    unit: baseUnit ? undefined : unit,
  };
  return { family, labels };
}

/** `IpcVoltage3_3` gives ipc, voltage, 3 and 3. */
function wordsOf(name: string): string[] {
  return (name.match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+/g) ?? []).map((word) => word.toLowerCase());
}
