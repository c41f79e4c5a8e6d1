import { type Channel, channelGauge, type Gauge, listChannels } from "../../../../hal/linux/hwmon.ts";
import { isClockBatteryFlat } from "../../../../hal/linux/machine.ts";
import { listZones, zoneGauge } from "../../../../hal/linux/thermal.ts";
import type { SensorName } from "../../controller/peripherals.ts";
import { candidatesFor, GUESSED_NAMES, isForeign, type Measured } from "./guesses.ts";
import { comment, inlineTable } from "./toml_text.ts";

const UNITS = { temp: "°C", in: "V", fan: "1/min" } as const;
/** An open input reads as one end of its range, such as -128 or 127 °C. */
const PLAUSIBLE_CELSIUS = [-55, 125] as const;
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
    return value === undefined ? "no reading" : `${value} ${UNITS["type" in measured ? "temp" : measured.quantity]}`;
  };

  const lines = ["[sensors]", comment("CpuTemperature and CpuAlarm follow from the other CPU variables.")];
  const unused = new Set(all);
  for (const name of GUESSED_NAMES) {
    const found = candidatesFor(name, [...unused]).find((measured) => isPlausible(measured, readings.get(measured)));
    if (!found) continue;
    if (name !== "CpuAlarmFan") unused.delete(found);
    lines.push(`${name} = ${source(found)} ${comment(reading(found))}`);
    if (name in ALARMS) lines.push(await alarmLine(ALARMS[name]!, found, source(found)));
  }
  const turning = channels.filter((each) => each.quantity === "fan" && !isForeign(each) && readings.get(each));
  const fans = [...new Set([...candidatesFor("CpuAlarmFan", turning), ...turning])].slice(0, 2);
  for (const fan of fans) unused.delete(fan);
  if (fans.length > 0) {
    lines.push(`IpcFanRpm = [${fans.map(source).join(", ")}] ${comment(fans.map(reading).join(", "))}`);
  }
  if (await attempt(isClockBatteryFlat(root)) !== undefined) lines.push('BatteryState = "rtc"');

  if (unused.size > 0) lines.push(comment("Also found. A rail behind a voltage divider needs a scale."));
  for (const measured of unused) lines.push(comment(`  ${source(measured)}: ${reading(measured)}`));
  return lines;
}

async function alarmLine(name: SensorName, measured: Measured, source: string): Promise<string> {
  if (await attempt(gaugeOf(measured).alarm()) !== undefined) return `${name} = ${source}`;
  return comment(`${name} = ${source.slice(0, -2)}, above = 85 } # the kernel has no limit for it: choose one`);
}

function isPlausible(measured: Measured, value: number | undefined): boolean {
  if (value === undefined) return false;
  const isTemperature = "type" in measured || measured.quantity === "temp";
  return isTemperature ? value >= PLAUSIBLE_CELSIUS[0] && value <= PLAUSIBLE_CELSIUS[1] : value > 0;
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
