// The checks of `[alarms]` that need to know the variables.
import { closest } from "../base/suggest.ts";
import { keyOf, SchemaError } from "../base/toml/schema.ts";
import { isNumeric, type VariableDefinition } from "../device/definition.ts";
import { goodRangeOf } from "../device/line/conversion.ts";
import { type AlarmSettings, type AlarmTable, CONTACT_ALARM, FAILED, LIMIT_KEYS, RESET_ALARM } from "./alarms.ts";
import { SUPPLIED } from "./variable_names.ts";

/** An array with more elements takes alarms only one element at a time. */
export const MAX_ALARMED_ELEMENTS = 8;

/**
 * Throws a `SchemaError` for a table that names no variable, or does not fit its own. Returns one for each that does
 * nothing for now, but may be right: it names a part that the PC lacks, or has a limit that cannot be passed.
 */
export function checkAlarmTables(settings: AlarmSettings, variables: readonly VariableDefinition[]): SchemaError[] {
  const named = (name: string): VariableDefinition | undefined =>
    variables.find((variable) => variable.name.toLowerCase() === name.toLowerCase());
  return settings.filter(({ kind }) => kind === "name").flatMap((table): SchemaError[] => {
    const [, name, index] = /^(.*?)(?:\[(\d+)\])?$/.exec(table.name)!;
    const variable = named(name);
    if (variable) return checkAlarmTable(table, variable, index === undefined ? undefined : Number(index));
    const isFailure = table.name.toLowerCase().endsWith(FAILED.toLowerCase());
    const stem = isFailure ? name.slice(0, -FAILED.length) : name;
    if (isFailure ? named(stem) : [CONTACT_ALARM, RESET_ALARM].includes(table.name)) {
      refuseKeys(table, ["when", ...LIMIT_KEYS, "hysteresis"], `${table.name} is on or off, and has no limits`);
      return [];
    }
    const likely = closest(stem, [...variables.map(({ name }) => name), CONTACT_ALARM, RESET_ALARM]);
    const advice = likely ? `did you mean ${likely}${isFailure ? FAILED : ""}?` : "mtcua check lists the variables";
    if (SUPPLIED.test(stem)) return [new SchemaError(`this PC has no ${stem} now; ${advice}`, table.keys)];
    throw new SchemaError(`there is no variable ${stem}; ${advice}`, table.keys);
  });
}

/** The same for one table whose variable is known. */
export function checkAlarmTable(table: AlarmTable, variable: VariableDefinition, index?: number): SchemaError[] {
  const { name, type, length = 0, alarm } = variable, { setting, keys } = table;
  if (index !== undefined && index >= length) {
    const why = length > 0 ? `has no element ${index}: they count from 0 to ${length - 1}` : "is not an array";
    throw new SchemaError(`${name} ${why}`, keys);
  }
  if (setting.enabled === false) return [];
  if (type === "String") throw new SchemaError(`${name} can have no alarm; name a number or a Boolean`, keys);
  if (index === undefined && length > MAX_ALARMED_ELEMENTS) {
    throw new SchemaError(`${name} has ${length} elements; name one, such as "${name}[0]"`, keys);
  }
  if (!isNumeric(type)) {
    refuseKeys(table, [...LIMIT_KEYS, "hysteresis"], `${name} is on or off, and has no limits`);
    return [];
  }
  refuseKeys(table, ["when"], `${name} is a number; give it limits such as high or low`);
  if (!setting.limits && !alarm) throw new SchemaError("needs at least one of high_high, high, low and low_low", keys);
  return unreachableLimits(table, variable);
}

function unreachableLimits({ setting, keys }: AlarmTable, variable: VariableDefinition): SchemaError[] {
  const { name, unit, range, access, reach = [-Infinity, Infinity] } = variable;
  // The range of a measurement is only what to expect, but no write and no percentage goes beyond its own.
  const [low, high] = range && (access === "W" || unit === "%") ? range : goodRangeOf(variable);
  const [least, most] = [Math.max(low, reach[0]), Math.min(high, reach[1])];
  return LIMIT_KEYS.flatMap((key) => {
    const limit = setting.limits?.[key], isHigh = key.startsWith("high");
    if (limit === undefined || (isHigh ? limit < most : limit > least)) return [];
    const bound = `${isHigh ? `above ${most}` : `below ${least}`}${unit ? ` ${unit}` : ""}`;
    return new SchemaError(`this limit can never be passed, as ${name} is never ${bound}`, [...keys, keyOf(key)]);
  });
}

function refuseKeys({ setting, keys }: AlarmTable, refused: readonly string[], why: string): void {
  const misplaced = refused.find((key) => key in setting || key in (setting.limits ?? {}));
  if (misplaced) throw new SchemaError(why, [...keys, keyOf(misplaced)]);
}
