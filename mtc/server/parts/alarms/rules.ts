// What each alarm is, from its variable's columns and from the configuration.
import type { Limit } from "../../../../opcua/parts/alarms/state.ts";
import { type AlarmSetting, CONTACT_ALARM, FAILED, RESET_ALARM } from "../../../config/alarms.ts";
import { type AlarmHealth, type AlarmLimits, isNumeric, type VariableDefinition } from "../../../device/definition.ts";
import type { AlarmDefinition } from "./alarm.ts";

type Input = NonNullable<AlarmDefinition["input"]>;

/** What the alarm for a reset says. */
export const RESET_TEXT = "The watchdog has reset the PC";
/** How long a sensor may fail before that is an alarm. */
export const FAILURE_DELAY_MS = 2000;

const USER_ALARM = { health: "OFF_SPEC", severity: 500, onDelayMs: 2000 } as const;
/** Added to the severity at the outer limits. */
const OUTER_SEVERITY = 200;
const HYSTERESIS: Readonly<Record<string, number>> = { "°C": 2, "V": 0.05, "1/min": 100, "%": 1 };
const BEYOND = {
  HighHigh: "above its high-high",
  High: "above its high",
  Low: "below its low",
  LowLow: "below its low-low",
};

/** The alarm for a device that does not answer. Its reading is the cause. */
export function contactAlarm(setting: AlarmSetting): AlarmDefinition {
  const usual = { text: "Contact with the MTC is lost", health: "FAILURE", severity: 900, onDelayMs: 1000 } as const;
  return { ...onOffAlarm(CONTACT_ALARM, usual, setting), normalText: "The MTC answers again", isUnlogged: true };
}

/** The alarm for a reset by the watchdog. Its reading is what it says. */
export function resetAlarm({ severity = 800, message }: AlarmSetting): AlarmDefinition {
  return {
    name: RESET_ALARM,
    description: RESET_TEXT,
    normalText: message ?? RESET_TEXT,
    onDelayMs: 0,
    isMomentary: true,
    isUnlogged: true,
    troubleAt: (_, reading) => ({
      text: message ?? (typeof reading === "string" ? reading : RESET_TEXT),
      health: "FAILURE",
      severity,
    }),
  };
}

/** The alarm for a variable that has no reading. Its reading is the cause, and its watcher applies the delay. */
export function failureAlarm(input: Input, setting: AlarmSetting): AlarmDefinition {
  const usual = { text: `${input.name} cannot be read`, health: "FAILURE", severity: 600 } as const;
  const alarm = onOffAlarm(input.name + FAILED, usual, setting);
  return { ...alarm, input, normalText: `${input.name} can be read again`, onDelayMs: 0, isLazy: true };
}

/** Stands in for an alarm that was saved unacknowledged, and that the PC or the configuration no longer has. */
export function leftoverAlarm(name: string, text: string, severity: number): AlarmDefinition {
  return { ...onOffAlarm(name, { text, severity, health: "OFF_SPEC" }, {}), normalText: text };
}

/** The alarm on a variable's value, if its row or the configuration gives it one. A Boolean's reading is `value === when`. */
export function valueAlarm(input: Input, row: VariableDefinition, setting: AlarmSetting): AlarmDefinition | undefined {
  const limits = setting.limits ?? row.alarm?.limits, when = setting.when ?? row.alarm?.when;
  if (isNumeric(row.type)) return limits && limitAlarm(input, row, limits, setting);
  if (row.type !== "Boolean" || when === undefined) return undefined;
  const says = (state: boolean): string => `${input.name} is ${row.states?.[Number(state)] ?? state}`;
  const usual = row.alarm?.when === when ? row.alarm : { ...USER_ALARM, text: says(when), normalText: says(!when) };
  return { ...onOffAlarm(input.name, usual, setting), input };
}

function onOffAlarm(
  name: string,
  usual: { text: string; normalText?: string; health: AlarmHealth; severity: number; onDelayMs?: number },
  setting: AlarmSetting,
): AlarmDefinition {
  const { message: text = usual.text, health, severity, onDelayMs = 0 } = { ...usual, ...setting };
  return {
    name,
    description: text,
    normalText: (setting.message ? undefined : usual.normalText) ?? `Back to normal: ${text}`,
    onDelayMs,
    troubleAt: (_, reading) => ({ text: typeof reading === "string" ? `${text}: ${reading}` : text, health, severity }),
  };
}

function limitAlarm(input: Input, row: VariableDefinition, given: AlarmLimits, setting: AlarmSetting): AlarmDefinition {
  const { name } = input, { alarm: usual, group } = row, unit = row.unit ? ` ${row.unit}` : "";
  const { health, severity, onDelayMs = 0 } = { ...usual ?? USER_ALARM, ...setting };
  const limits = { HighHigh: given.highHigh, High: given.high, Low: given.low, LowLow: given.lowLow };
  const band = (given.high ?? given.highHigh ?? Infinity) - (given.low ?? given.lowLow ?? -Infinity);
  const textAt = (limit: Limit): string => {
    const isHigh = limit.startsWith("High"), { high, highHigh, low, lowLow } = usual?.limits ?? {};
    // The row's own text is about one direction, such as a disk that is too full.
    const own = setting.message ??
      ((isHigh ? high ?? highHigh : low ?? lowLow) === undefined ? undefined : usual!.text);
    const amount = `${limits[limit]}${unit}`;
    return own ? `${own} (${isHigh ? "above" : "below"} ${amount})` : `${name} is ${BEYOND[limit]} limit of ${amount}`;
  };
  return {
    name,
    input,
    description: setting.message ?? usual?.text ?? `${name} is outside its limits`,
    normalText: usual?.normalText ?? `${name} is within its limits again`,
    onDelayMs,
    limits,
    hysteresis: setting.hysteresis ?? Math.min(usual?.hysteresis ?? HYSTERESIS[row.unit ?? ""] ?? 0, band / 4),
    troubleAt: (level, reading) => ({
      text: textAt(level as Limit),
      health: group === "Fans" && reading === 0 && !setting.health ? "FAILURE" : health,
      severity: Math.min(severity + (level === "HighHigh" || level === "LowLow" ? OUTER_SEVERITY : 0), 1000),
    }),
  };
}
