// Whether a hwmon channel shows trouble. A healthy PC has many limits and flags that mean nothing, so few are trusted.
import { DeviceError } from "./device_error.ts";

/** Reads one of a channel's files by the end of its name, such as "max". Undefined when it has no number. */
export type ChannelFiles = (suffix: string) => Promise<number | undefined>;

/** What a driver's documentation says of its temperature limits. */
interface DriverRule {
  /** Its `max` is where the fans should run at full speed, which a busy CPU may pass. */
  readonly maxIsForFans?: boolean;
  /** The limit in its place, in °C, for a chip that has `max` and no other. */
  readonly otherwiseCelsius?: number;
  /** Its flags stay set until the next start. */
  readonly flagsNeverClear?: boolean;
  /** Its limits are the firmware's trip points. */
  readonly hasTripPoints?: boolean;
}

const AMD: DriverRule = { maxIsForFans: true, otherwiseCelsius: 95 };
/** See coretemp.rst and k10temp.rst in the kernel's Documentation/hwmon. */
const DRIVER_RULES: ReadonlyMap<string, DriverRule> = new Map([
  ["coretemp", { maxIsForFans: true, flagsNeverClear: true }],
  ["k10temp", AMD],
  ["zenpower", AMD],
  ["acpitz", { hasTripPoints: true }],
]);

/** Firmware fills unused trip points with numbers such as 20.8 °C, at which no PC could run. */
export const LOWEST_TRIP_CELSIUS = 40;
const LIMITS = ["max", "crit", "emergency"];
/** How far below its limit a flag is still believed, where the chip states no hysteresis. */
const USUAL_HYSTERESIS_CELSIUS = 10;

/** Whether a temperature has reached a limit of its chip's. Throws if there is none to compare with. */
export async function isTooHot(chip: string, name: string, celsius: number, peek: ChannelFiles): Promise<boolean> {
  const rule = DRIVER_RULES.get(chip) ?? {};
  const limits = new Map<string, number>();
  for (const kind of LIMITS) {
    const limit = await peek(kind);
    if (limit !== undefined) limits.set(kind, limit / 1000);
  }
  if (rule.maxIsForFans && limits.has("max")) {
    if (limits.size > 1) limits.delete("max");
    else limits.set("max", Math.max(limits.get("max")!, rule.otherwiseCelsius ?? 0));
  }
  // Firmware leaves unused limits at 0, and the chip then raises its flag for ever.
  const set = [...limits.values()].filter((limit) => rule.hasTripPoints ? limit >= LOWEST_TRIP_CELSIUS : limit > 0);
  const flags = rule.flagsNeverClear ? [] : await flagsOf(celsius, limits, peek);
  if (set.length === 0 && (limits.size > 0 || flags.length === 0)) throw noLimit(`${name} of ${chip}`);
  // A chip with one flag for the channel also raises it when that is too cold.
  const isCold = celsius <= (await peek("min") ?? -Infinity) / 1000;
  return set.some((limit) => celsius >= limit) || (set.length === limits.size && !isCold && flags.includes(true));
}

/** Whether a fan that should turn stands still or is too slow. `duty` is its PWM output, if the chip has one. */
export async function hasFanFailed(rpm: number, duty: number | undefined, peek: ChannelFiles): Promise<boolean> {
  // Some boards stop the fan while they are cool.
  if (duty === 0) return false;
  if (rpm === 0) return true;
  const min = await peek("min");
  return Boolean(await peek("alarm")) && (min === undefined || (rpm < min && min < FASTEST_FAN_RPM));
}

/** A chip shows an unset limit, or an open input, as a speed that no fan has. */
export const FASTEST_FAN_RPM = 40_000;

/** The error for an alarm whose sensor has nothing to compare with. */
export function noLimit(sensor: string): DeviceError {
  return new DeviceError("failed", `No temperature limit is set for ${sensor}; give one with "above" in a board file`);
}

/** The flags that the channel has. One that is still set long after its limit was left is latched, and counts as off. */
async function flagsOf(celsius: number, limits: ReadonlyMap<string, number>, peek: ChannelFiles): Promise<boolean[]> {
  const general = await peek("alarm");
  const flags = general === undefined ? [] : [general !== 0];
  for (const kind of LIMITS) {
    const flag = await peek(`${kind}_alarm`);
    if (flag === undefined) continue;
    const hysteresis = flag ? await peek(`${kind}_hyst`) : undefined;
    const clearsAt = hysteresis ? hysteresis / 1000 : (limits.get(kind) ?? -Infinity) - USUAL_HYSTERESIS_CELSIUS;
    flags.push(flag !== 0 && celsius >= clearsAt);
  }
  return flags;
}
