import { type Channel, channelGauge, type Gauge, listChannels, QUANTITIES } from "../../../../hal/linux/hwmon.ts";
import { FASTEST_FAN_RPM } from "../../../../hal/linux/hwmon_alarms.ts";
import { isClockBatteryFlat } from "../../../../hal/linux/machine.ts";
import { listZones, zoneGauge } from "../../../../hal/linux/thermal.ts";
import type { SensorName } from "../../controller/peripherals.ts";
import { candidatesFor, GUESSED_NAMES, isForeign, isSpareInput, type Measured } from "./guesses.ts";
import { comment, inlineTable } from "./toml_text.ts";

/** An open input reads as one end of its range, such as -128 or 127 °C. */
const PLAUSIBLE_CELSIUS = [-55, 125] as const;
/** How far a connected input can be above and below the CPU's die, and what it can read where no die is known. */
const NEAR_DIE_CELSIUS = { above: 20, below: 70 } as const;
const CONNECTED_CELSIUS = [1, 90] as const;
/** A chip that calls less than this too hot has limits that nobody has set. */
const HARMLESS_CELSIUS = 55;
const ALARMS: Readonly<Partial<Record<SensorName, SensorName>>> = {
  CpuTemperatureIntern: "CpuAlarmIntern",
  CpuTemperatureSocket: "CpuAlarmSocket",
  IoTemperature: "IoAlarm",
  FpdTemperature: "FpdAlarm",
};
const PATIENCE_MS = 2000;

/** The `[sensors]` table: the likely source of each variable, and as comments all that are left over. */
export async function probeSensors(root: string): Promise<string[]> {
  const channels = await listChannels(root);
  const all: Measured[] = [...channels, ...await listZones(root)];
  const readings = new Map<Measured, number | undefined>();
  for (const measured of all) readings.set(measured, await attempt(gaugeOf(measured).value()));
  const source = (measured: Measured): string => sourceOf(measured, channels);
  const reading = (measured: Measured): string => {
    const value = readings.get(measured);
    return value === undefined
      ? "no reading"
      : `${value} ${QUANTITIES["type" in measured ? "temp" : measured.quantity].unit}`;
  };

  const lines = ["[sensors]", comment("CpuTemperature and CpuAlarm follow from the other CPU variables.")];
  const unused = new Set(all);
  let dieCelsius: number | undefined;
  for (const name of GUESSED_NAMES) {
    const found = candidatesFor(name, [...unused]).find((measured) =>
      isPlausible(measured, readings.get(measured), dieCelsius) && canShow(name, readings.get(measured)!)
    );
    if (!found) continue;
    if (name === "CpuTemperatureIntern") dieCelsius = readings.get(found);
    if (name !== "CpuAlarmFan") unused.delete(found);
    lines.push(`${name} = ${source(found)} ${comment(reading(found))}`);
    if (name in ALARMS) lines.push(await alarmLine(ALARMS[name]!, found, source(found), readings.get(found)!));
  }
  const turning = channels.filter((each) =>
    each.quantity === "fan" && !isForeign(each) && isPlausible(each, readings.get(each))
  );
  const fans = [...new Set([...candidatesFor("CpuAlarmFan", turning), ...turning])].slice(0, 2);
  for (const fan of fans) unused.delete(fan);
  if (fans.length > 0) {
    lines.push(`IpcFanRpm = [${fans.map(source).join(", ")}] ${comment(fans.map(reading).join(", "))}`);
  }
  if (await attempt(isClockBatteryFlat(root)) !== undefined) lines.push('BatteryState = "rtc"');

  if (unused.size > 0) {
    lines.push(
      comment("Also found; any of them can go under [custom]. A rail behind a voltage divider needs a scale."),
    );
  }
  for (const measured of unused) lines.push(comment(`  ${source(measured)}: ${reading(measured)}`));
  return lines;
}

async function alarmLine(name: SensorName, measured: Measured, source: string, celsius: number): Promise<string> {
  const isSet = await attempt(gaugeOf(measured).alarm());
  const isSpurious = isSet && celsius < HARMLESS_CELSIUS && isSpareInput(measured);
  if (isSet !== undefined && !isSpurious) return `${name} = ${source}`;
  return comment(`${name} = ${source.slice(0, -2)}, above = 85 } # the kernel has no usable limit for it: choose one`);
}

/** The MTC's variables cannot show frost, and would fail on a healthy PC in a cold store. The die soon warms up. */
function canShow(name: SensorName, value: number): boolean {
  return value >= 0 || name === "CpuTemperatureIntern";
}

function isPlausible(measured: Measured, value: number | undefined, dieCelsius?: number): boolean {
  if (value === undefined) return false;
  if (!("type" in measured) && measured.quantity !== "temp") return value > 0 && value < FASTEST_FAN_RPM;
  if (value < PLAUSIBLE_CELSIUS[0] || value > PLAUSIBLE_CELSIUS[1]) return false;
  if (!isSpareInput(measured)) return true;
  // An input with nothing on it floats, and may read anything. The die has its own sensor, so it is the yardstick.
  if (value < CONNECTED_CELSIUS[0]) return false;
  if (dieCelsius === undefined) return value <= CONNECTED_CELSIUS[1];
  return value <= dieCelsius + NEAR_DIE_CELSIUS.above && value >= dieCelsius - NEAR_DIE_CELSIUS.below;
}

/** The least that tells a measurement from the others, in terms that outlast a reboot. */
function sourceOf(measured: Measured, channels: readonly Channel[]): string {
  if ("type" in measured) return inlineTable([["zone", measured.type], ["index", measured.index || undefined]]);
  const { chip, device, label, name, quantity } = measured;
  const others = channels.filter((other) => other !== measured && other.chip === chip && other.quantity === quantity);
  const byLabel = label !== undefined && !others.some((other) => other.device === device && other.label === label);
  const hasTwin = others.some((other) => byLabel ? other.label === label : other.name === name);
  const which = byLabel ? ["label", label] as const : ["channel", name] as const;
  return inlineTable([["hwmon", chip], ["device", hasTwin ? device : undefined], which]);
}

function gaugeOf(measured: Measured): Gauge {
  return "type" in measured ? zoneGauge(measured) : channelGauge(measured);
}

/** The result, unless the kernel refuses or takes too long. */
async function attempt<Result>(work: Promise<Result>): Promise<Result | undefined> {
  const { promise: overdue, resolve } = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
  return await Promise.race([work.catch(() => undefined), overdue]).finally(() => clearTimeout(timer));
}
