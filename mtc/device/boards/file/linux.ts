import { type InputCode, inputCodeNamed, namedInputCodes, SWITCH } from "../../../../hal/linux/input_codes.ts";
import { type FactName, isSensor, type Peripherals, type SensorName } from "../../controller/peripherals.ts";
import { closest } from "../../../base/suggest.ts";
import * as s from "../../../base/toml/schema.ts";
import { KEY_NUMBER, KEY_NUMBER_AS_KEY } from "../../key_names.ts";
import { definitionOf, VARIABLE_NAMES } from "../../variables.ts";
import { NAME, OPTIONAL_NAME, withoutAbsent } from "./common.ts";
import { factsSchema } from "./facts.ts";
import { GAUGE_SHAPE, type GaugeSource, gaugeSourceOf } from "./gauge.ts";
import { type LinuxCustom, linuxCustomSchema } from "./linux_custom.ts";

/** The measurements of a variable, one an element; or "rtc" for the battery as the clock sees it. */
export type SensorSource = readonly GaugeSource[] | "rtc";

/** An input device, and which of the panel's keys each of its codes is. */
export interface InputSource {
  readonly name: string;
  readonly phys: string | undefined;
  readonly keys: ReadonlyMap<number, InputCode>;
}

/** What a board takes from the kernel. Names of devices may hold `*`. */
export interface LinuxParts {
  readonly facts: Peripherals["facts"];
  readonly sensors: Partial<Record<SensorName, SensorSource>>;
  readonly backlight: { readonly name: string } | undefined;
  readonly leds: {
    readonly user: string | undefined;
    readonly pcTemperature: string | undefined;
    readonly displayTemperature: string | undefined;
    readonly keys: ReadonlyMap<number, string>;
  };
  readonly keypad: {
    readonly inputs: readonly InputSource[];
    readonly levelKeys: ReadonlyMap<number, number>;
    readonly keySwitches: readonly number[];
  };
  readonly watchdog: { readonly device: string } | undefined;
  readonly custom: readonly LinuxCustom[];
}

const SENSOR_NAMES = VARIABLE_NAMES.filter(isSensor);
const FACT_NAMES = VARIABLE_NAMES.filter((name) =>
  name !== "DriverVersion" && (definitionOf(name).constant || name === "Jumpers" || name.startsWith("ScanCodes"))
) as FactName[];

const inputCode: s.Schema<InputCode> = (value, place) => {
  if (typeof value !== "string") return s.integer(1, SWITCH - 1)(value, place);
  const code = inputCodeNamed(value);
  if (code !== undefined) return code;
  const likely = inputCodeNamed(`KEY_${value}`)
    ? `KEY_${value.toUpperCase()}`
    : closest(value, namedInputCodes().keys());
  const advice = likely ? `did you mean ${likely}?` : "give its number, as evtest shows it";
  throw new s.SchemaError(`${JSON.stringify(value)} is unknown; ${advice}`, place.keys);
};

/** The tables of a file whose bus is "linux". */
export function linuxShape(): { readonly [Key in keyof LinuxParts]: s.Schema<LinuxParts[Key]> } {
  const sensors = Object.fromEntries(SENSOR_NAMES.map((name) => [name, s.optional(sensorSchema(name))]));
  const input = s.table({ name: NAME, phys: OPTIONAL_NAME, keys: s.map(inputCode, KEY_NUMBER_AS_KEY) });
  const levelKeys = s.map(s.integer(1, 3), KEY_NUMBER_AS_KEY);
  const leds = {
    user: OPTIONAL_NAME,
    pcTemperature: OPTIONAL_NAME,
    displayTemperature: OPTIONAL_NAME,
    keys: s.map(NAME, KEY_NUMBER_AS_KEY),
  };
  return {
    facts: factsSchema(FACT_NAMES) as s.Schema<Peripherals["facts"]>,
    sensors: s.convert(s.table(sensors), withoutAbsent),
    backlight: s.optional(s.table({ name: NAME })),
    leds: s.convert(s.table(leds), checkLeds),
    keypad: s.convert(
      s.table({ inputs: s.list(input, 8), levelKeys, keySwitches: s.list(KEY_NUMBER, 8) }),
      checkKeypad,
    ),
    watchdog: s.optional(s.table({ device: s.convert(s.text(), checkNode) })),
    custom: linuxCustomSchema,
  };
}

function sensorSchema(name: SensorName): s.Schema<SensorSource> {
  const gauges = s.list(gaugeSchema(name), definitionOf(name).length ?? 1);
  return (value, place) => {
    if (name === "BatteryState" && typeof value === "string") return s.choice(["rtc"])(value, place);
    if (Array.isArray(value) && value.length === 0) throw new s.SchemaError("names no sensor", place.keys);
    return gauges(value, place);
  };
}

function gaugeSchema(name: SensorName): s.Schema<GaugeSource> {
  const { group } = definitionOf(name);
  const isFan = group === "Fans" || name === "CpuAlarmFan";
  const quantity = isFan ? "fan" : group === "Voltages" || name === "BatteryState" ? "in" : "temp";
  return s.convert(s.table(GAUGE_SHAPE), (given) => {
    const source = gaugeSourceOf(given, quantity, group === "Alarms");
    if (name === "BatteryState" && source.below === undefined) {
      throw new Error("give the voltage below which it is flat");
    }
    return source;
  });
}

function checkNode(path: string): string {
  if (!path.startsWith("/")) throw new Error('must be a whole path, such as "/dev/watchdog0"');
  return path;
}

function checkLeds(leds: LinuxParts["leds"]): LinuxParts["leds"] {
  const { keys, ...single } = leds;
  const uses = new Map<string, string>();
  const claim = (name: string | undefined, path: s.KeyPath): void => {
    if (name === undefined) return;
    if (uses.has(name)) throw new s.SchemaError(`is the same LED as ${uses.get(name)}`, path);
    uses.set(name, path.join("."));
  };
  for (const [field, name] of Object.entries(single)) claim(name, [s.keyOf(field)]);
  for (const [number, name] of keys) claim(name, ["keys", `${number}`]);
  return leds;
}

function checkKeypad(keypad: LinuxParts["keypad"]): LinuxParts["keypad"] {
  const { inputs, levelKeys, keySwitches } = keypad;
  const known = new Set<number>();
  inputs.forEach(({ keys }, index) => {
    if (keys.size === 0) throw new s.SchemaError("lists no keys", ["inputs", index]);
    for (const key of keys.keys()) {
      if (known.has(key)) throw new s.SchemaError("is given twice", ["inputs", index, "keys", `${key}`]);
      known.add(key);
    }
  });
  for (const key of levelKeys.keys()) {
    const problem = !known.has(key) ? "is not a key of any input" : keySwitches.includes(key) && "is also a key switch";
    if (problem) throw new s.SchemaError(problem, ["level_keys", `${key}`]);
  }
  keySwitches.forEach((key, index) => {
    if (key !== keySwitches[0] + index) throw new s.SchemaError("must be numbers in a row", ["key_switches"]);
    if (!known.has(key)) throw new s.SchemaError(`${key} is not a key of any input`, ["key_switches"]);
  });
  return keypad;
}
