import type { Limit } from "../../../../opcua/parts/alarms/state.ts";
import { parseName } from "../../../device/line/names.ts";
import { definitionOf, type NameWhere } from "../../../device/variables.ts";
import type { AlarmDefinition, Health } from "./alarm.ts";
import { type AlarmSetting, type AlarmSettings, CONTACT_ALARM } from "../../../config/alarms.ts";

type Rule = readonly [health: Health, severity: number, onDelayMs: number, text: string, normalText: string];

const heat = (what: string): Rule => ["OFF_SPEC", 700, 1000, `${what} is too hot`, `${what} is no longer too hot`];

/** The alarms that need no configuration. */
const BUILT_IN_RULES: Readonly<Record<NameWhere<{ group: "Alarms" }> | typeof CONTACT_ALARM, Rule>> = {
  ContactLost: ["FAILURE", 900, 1000, "Contact with the MTC is lost", "The MTC answers again"],
  CpuAlarmFan: ["FAILURE", 800, 2000, "The CPU fan has stopped", "The CPU fan turns again"],
  CpuAlarm: ["OFF_SPEC", 700, 1000, "The CPU is too hot, or its fan has stopped", "The CPU alarm has ended"],
  CpuAlarmIntern: heat("The CPU die"),
  CpuAlarmSocket: heat("The CPU socket"),
  IoAlarm: heat("The I/O area"),
  FpdAlarm: heat("The display"),
  BatteryState: [
    "MAINTENANCE_REQUIRED",
    400,
    2000,
    "The CMOS battery is flat, broken or missing",
    "The CMOS battery is good",
  ],
};

const LIMIT_SEVERITY = 500;
/** Added at the outer limits. */
const OUTER_SEVERITY = 200;
const LIMIT_DELAY_MS = 2000;
const HYSTERESIS: Readonly<Record<string, number>> = { "°C": 2, "V": 0.05, "1/min": 100 };
const BEYOND = {
  HighHigh: "above its high-high",
  High: "above its high",
  Low: "below its low",
  LowLow: "below its low-low",
};

/** Every alarm: the built-in ones, and one for each variable or fan that is given limits. */
export function alarmDefinitions(settings: AlarmSettings): AlarmDefinition[] {
  const builtIn = Object.entries(BUILT_IN_RULES).map(([name, rule]) => bitAlarm(name, rule, settings.get(name) ?? {}));
  const limited = new Map<string, AlarmSetting>();
  for (const [name, setting] of settings) {
    if (name in BUILT_IN_RULES) continue;
    // Limits for both fans give way to those for one.
    if (name !== "IpcFanRpm") limited.set(name, setting);
    else for (const fan of [`${name}[0]`, `${name}[1]`]) limited.set(fan, settings.get(fan) ?? setting);
  }
  return [...builtIn, ...[...limited].map(([name, setting]) => limitAlarm(name, setting))];
}

function bitAlarm(name: string, rule: Rule, setting: AlarmSetting): AlarmDefinition {
  const [health, usualSeverity, usualDelayMs, description, normalText] = rule;
  const { severity = usualSeverity, onDelayMs = usualDelayMs } = setting;
  return {
    name,
    input: name === CONTACT_ALARM ? undefined : parseName(name),
    description,
    normalText,
    onDelayMs,
    troubleAt: (_level, reading) => ({
      text: reading instanceof Error ? `${description}: ${reading.message}` : description,
      health,
      severity,
    }),
  };
}

function limitAlarm(name: string, setting: AlarmSetting): AlarmDefinition {
  const { highHigh, high, low, lowLow, severity = LIMIT_SEVERITY, onDelayMs = LIMIT_DELAY_MS } = setting;
  const input = parseName(name);
  const { unit, group } = definitionOf(input.name);
  const limits = { HighHigh: highHigh, High: high, Low: low, LowLow: lowLow };
  const band = (high ?? highHigh ?? Infinity) - (low ?? lowLow ?? -Infinity);
  return {
    name,
    input,
    description: `${name} is outside its limits`,
    normalText: `${name} is within its limits again`,
    onDelayMs,
    limits,
    hysteresis: setting.hysteresis ?? Math.min(HYSTERESIS[unit!], band / 4),
    troubleAt: (level, reading) => ({
      text: `${name} is ${BEYOND[level as Limit]} limit of ${limits[level as Limit]} ${unit}`,
      health: group === "Fans" && reading === 0 ? "FAILURE" : "OFF_SPEC",
      severity: Math.min(severity + (level === "HighHigh" || level === "LowLow" ? OUTER_SEVERITY : 0), 1000),
    }),
  };
}
