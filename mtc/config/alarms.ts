import type { AlarmHealth, AlarmLimits } from "../device/definition.ts";
import { formatName, splitName } from "../device/line/names.ts";
import { formatNodeId, parseExpandedNodeId } from "../../opcua/types/node_id.ts";
import * as s from "../base/toml/schema.ts";

/** The alarms that have no variable. */
export const CONTACT_ALARM = "ContactLost", RESET_ALARM = "WatchdogReset";
/** Added to a variable's name, it names the alarm for having no reading of it. */
export const FAILED = ".Failed";
/** The healths that an alarm can cause, the worst first. */
export const ALARM_HEALTHS: readonly AlarmHealth[] = ["FAILURE", "CHECK_FUNCTION", "OFF_SPEC", "MAINTENANCE_REQUIRED"];
/** The limits, from the lowest up. */
export const LIMIT_KEYS = ["lowLow", "low", "high", "highHigh"] as const;

/** What the configuration says of an alarm. What it leaves out is absent. */
export interface AlarmSetting {
  readonly enabled?: boolean;
  readonly severity?: number;
  readonly onDelayMs?: number;
  readonly health?: AlarmHealth;
  readonly message?: string;
  /** For a Boolean, the value that raises the alarm. */
  readonly when?: boolean;
  readonly limits?: AlarmLimits;
  /** How far back a value must come before its limit counts as kept again. */
  readonly hysteresis?: number;
}

/** One table of `[alarms]`. */
export interface AlarmTable {
  /** An alarm's name, a pattern with `*`, or the NodeId of a variable in an imported model. */
  readonly name: string;
  readonly kind: "name" | "pattern" | "node";
  /** Where it stands in the file. */
  readonly keys: s.KeyPath;
  readonly setting: AlarmSetting;
  /** The LED that follows its alarms: a number, a name from `[names.leds]`, or a Boolean variable. */
  readonly led?: string;
}

/** The `[alarms]` section. */
export type AlarmSettings = readonly AlarmTable[];

const HOUR_MS = 3_600_000;
const MAX_MESSAGE_LENGTH = 200;
const MAX_PATTERN_LENGTH = 160;

const limit = s.optional(s.number());
const led: s.Schema<string> = (value, place) =>
  typeof value === "number" ? `${s.integer(0, 127)(value, place)}` : s.text()(value, place).trim();
const message = s.convert(s.text(), (text: string): string => {
  if (text.trim() !== "" && text.length <= MAX_MESSAGE_LENGTH) return text;
  throw new Error(`must have from 1 to ${MAX_MESSAGE_LENGTH} characters`);
});

const fields = s.table({
  enabled: s.optional(s.boolean()),
  severity: s.optional(s.integer(1, 1000)),
  onDelayMs: s.optional(s.integer(0, HOUR_MS)),
  health: s.optional(s.choice(ALARM_HEALTHS)),
  message: s.optional(message),
  when: s.optional(s.boolean()),
  highHigh: limit,
  high: limit,
  low: limit,
  lowLow: limit,
  hysteresis: s.optional(s.number(0)),
  led: s.optional(led),
});

/** Reads `[alarms]`. Whether its names exist is known only with the board: see `checkAlarmTables`. */
export function alarmsSection(): s.Schema<AlarmSettings> {
  return (value, place) => {
    const tables = [...s.map((each, at) => tablesAt(each, at, place.keys.length))(value, place).values()].flat();
    const seen = new Set<string>();
    for (const { name, kind, keys } of tables) {
      const spelling = kind === "node" ? name : name.toLowerCase();
      if (seen.has(spelling)) throw new s.SchemaError("is given twice", keys);
      seen.add(spelling);
    }
    return tables;
  };
}

/** Whether a table is about the alarm of this name. That of an array is about each of its elements. */
export function isAbout({ name, kind }: AlarmTable, alarm: string): boolean {
  const [wanted, given] = [name.toLowerCase(), alarm.toLowerCase()];
  return kind === "pattern"
    ? matches(wanted.split("*"), given)
    : [given, given.replace(/\[\d+\]$/, "")].includes(wanted);
}

/** All that is said of one alarm. A longer pattern wins over a shorter, and the alarm's own table over both. */
export function settingOf(settings: AlarmSettings, alarm: string): AlarmSetting {
  const tables = settings.filter((table) => isAbout(table, alarm)).sort((a, b) => a.name.length - b.name.length);
  // The table of one element replaces that of its array.
  const own = tables.findLast(({ kind }) => kind !== "pattern");
  return Object.assign(
    {},
    ...tables.filter(({ kind }) => kind === "pattern").map(({ setting }) => setting),
    own?.setting,
  );
}

/** TOML reads `[alarms.Host.Cpu.Load]` as tables within tables, and that is as good as the name in quotes. */
function tablesAt(value: unknown, place: s.Place, depth: number): AlarmTable[] {
  const entries = [...s.map((each) => each)(value, place)];
  const inner = entries.filter(([, each]) => s.isTable(each)), own = entries.filter(([, each]) => !s.isTable(each));
  const below = inner.flatMap(([key, each]) => tablesAt(each, { ...place, keys: [...place.keys, key] }, depth));
  if (own.length === 0 && inner.length > 0) return below;
  const table = s.convert(fields, ({ led, highHigh, high, low, lowLow, ...rest }): AlarmTable => {
    const limits = withoutAbsent({ highHigh, high, low, lowLow });
    checkOrder(limits, rest.hysteresis);
    const setting = withoutAbsent({ ...rest, limits: Object.keys(limits).length > 0 ? limits : undefined });
    if (setting.limits && rest.when !== undefined) throw new s.SchemaError("cannot go with limits", ["when"]);
    return { ...nameOf(place.keys.slice(depth).join(".").trim()), keys: place.keys, setting, led };
  });
  return [table(Object.fromEntries(own), place), ...below];
}

function nameOf(text: string): Pick<AlarmTable, "name" | "kind"> {
  if (/^(ns|nsu|[isgb])=/.test(text)) return { name: formatNodeId(parseExpandedNodeId(text)), kind: "node" };
  if (text.includes("*") && text.length <= MAX_PATTERN_LENGTH) return { name: text, kind: "pattern" };
  const fixed = [CONTACT_ALARM, RESET_ALARM].find((name) => s.fold(name) === s.fold(text));
  return { name: fixed ?? formatName(splitName(text)), kind: "name" };
}

function checkOrder(limits: AlarmLimits, hysteresis: number = 0): void {
  const given = LIMIT_KEYS.filter((key) => limits[key] !== undefined);
  given.slice(1).forEach((key, i) => {
    const below = given[i], gap = limits[key]! - limits[below]!;
    if (gap <= 0) throw new s.SchemaError(`must be above ${s.keyOf(below)}, which is ${limits[below]}`, [s.keyOf(key)]);
    if (below.startsWith("low") && key.startsWith("high") && hysteresis >= gap) {
      throw new s.SchemaError(`must be less than the gap from ${s.keyOf(below)} to ${s.keyOf(key)}`, ["hysteresis"]);
    }
  });
}

/** Whether `text` is made of `parts` in order, with anything between them. */
function matches([first, ...parts]: readonly string[], text: string): boolean {
  const last = parts.at(-1)!;
  let at = text.startsWith(first) ? first.length : -1;
  for (const part of parts.slice(0, -1)) {
    const found = at < 0 ? -1 : text.indexOf(part, at);
    at = found < 0 ? -1 : found + part.length;
  }
  return at >= 0 && text.length - last.length >= at && text.endsWith(last);
}

function withoutAbsent<T extends object>(fields: T): Partial<T> {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Partial<T>;
}
