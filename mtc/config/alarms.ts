import { formatName, parseName } from "../device/line/names.ts";
import * as s from "../base/toml/schema.ts";
import { definitionOf } from "../device/variables.ts";

/** The alarm for lost contact, which has no variable. */
export const CONTACT_ALARM = "ContactLost";

/** What the configuration says of one alarm. */
export interface AlarmSetting {
  readonly severity?: number;
  readonly onDelayMs?: number;
  readonly highHigh?: number;
  readonly high?: number;
  readonly low?: number;
  readonly lowLow?: number;
  /** How far back a value must come before its limit counts as kept again. */
  readonly hysteresis?: number;
}

/** The settings by alarm name: a variable, one fan, or ContactLost. */
export type AlarmSettings = ReadonlyMap<string, AlarmSetting>;

/** The limits, from the lowest up. */
const LIMITS = ["lowLow", "low", "high", "highHigh"] as const;

const MEASURED = ["Temperatures", "Voltages", "Fans"];
const HOUR_MS = 3_600_000;

/** The `[alarms]` section. */
export function alarmsSection(): s.Schema<AlarmSettings> {
  const limit = s.optional(s.number());
  const setting = s.table({
    severity: s.optional(s.integer(1, 1000)),
    onDelayMs: s.optional(s.integer(0, HOUR_MS)),
    highHigh: limit,
    high: limit,
    low: limit,
    lowLow: limit,
    hysteresis: s.optional(s.number(0)),
  });
  return s.map(withName(setting), s.convert(s.text(), alarmNamed));
}

/** Checks a setting against the alarm that its key names. */
function withName(setting: s.Schema<AlarmSetting>): s.Schema<AlarmSetting> {
  return (value, place) =>
    s.convert(setting, (given) => check(alarmNamed(String(place.keys.at(-1))), given))(value, place);
}

function alarmNamed(text: string): string {
  if (s.fold(text) === s.fold(CONTACT_ALARM)) return CONTACT_ALARM;
  const target = parseName(text);
  const { group } = definitionOf(target.name);
  if (group === "Alarms" || MEASURED.includes(group)) return formatName(target);
  throw new Error(
    `${target.name} can have no alarm; name an alarm bit, a temperature, a voltage, a fan or ${CONTACT_ALARM}`,
  );
}

function check(name: string, setting: AlarmSetting): AlarmSetting {
  const given = LIMITS.filter((limit) => setting[limit] !== undefined);
  const isMeasured = name !== CONTACT_ALARM && MEASURED.includes(definitionOf(parseName(name).name).group);
  if (!isMeasured) {
    const misplaced = given[0] ?? (setting.hysteresis === undefined ? undefined : "hysteresis");
    if (misplaced) throw new s.SchemaError(`${name} is on or off, and has no limits`, [s.keyOf(misplaced)]);
    return setting;
  }
  if (given.length === 0) throw new Error("needs at least one of high_high, high, low and low_low");
  given.slice(1).forEach((limit, i) => {
    const below = given[i];
    const gap = setting[limit]! - setting[below]!;
    if (gap <= 0) {
      throw new s.SchemaError(`must be above ${s.keyOf(below)}, which is ${setting[below]}`, [s.keyOf(limit)]);
    }
    if (below.startsWith("low") && limit.startsWith("high") && setting.hysteresis! >= gap) {
      throw new s.SchemaError(`must be less than the gap from ${s.keyOf(below)} to ${s.keyOf(limit)}`, ["hysteresis"]);
    }
  });
  return setting;
}
