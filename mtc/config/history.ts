import * as s from "../base/toml/schema.ts";
import { definitionOf, VARIABLE_NAMES, type VariableName } from "../device/variables.ts";
import type { Group } from "../device/definition.ts";

/** The kinds of event that can be recorded. */
const EVENT_KINDS = ["alarms", "audit", "keys", "other"] as const;

/** A kind of event. `other` is any that is none of the rest, such as the watchdog's. */
export type EventKind = typeof EVENT_KINDS[number];

/** The `[history]` section of the configuration. */
export interface HistorySettings {
  readonly enabled: boolean;
  readonly variables: readonly VariableName[];
  readonly events: readonly EventKind[];
  readonly maxSizeMb: number;
  readonly maxAgeDays: number;
  readonly batchS: number;
  /** How long a value may go unrecorded because it has not changed. */
  readonly repeatS: number;
  /** By how much a variable must change to be recorded at once. */
  readonly deadband: ReadonlyMap<VariableName, number>;
}

const RECORDED_GROUPS: readonly Group[] = ["Temperatures", "Voltages", "Fans", "Alarms"];
/** Without these, the noise of the measurements would fill the file. */
const DEADBANDS: readonly [Group, number][] = [["Voltages", 0.02], ["Fans", 50]];

/** A variable's name, or a group's. */
const word: s.Schema<string> = (value, place) =>
  s.choice([...new Set(VARIABLE_NAMES.map((name) => definitionOf(name).group)), ...VARIABLE_NAMES])(value, place);

/** Watchdog names both a variable and its group, and stands for the group. */
function variablesOf(word: string): VariableName[] {
  return VARIABLE_NAMES.filter((name) => name === word || definitionOf(name).group === word);
}

function deadbandsOf(given: Map<string, number>): Map<VariableName, number> {
  const widestFirst = [...given].sort(([a], [b]) => variablesOf(b).length - variablesOf(a).length);
  return new Map(
    [...DEADBANDS, ...widestFirst].flatMap(([word, size]) => variablesOf(word).map((name) => [name, size] as const)),
  );
}

/** Reads the `[history]` section. */
export const historySection: s.Schema<HistorySettings> = s.table({
  enabled: s.optional(s.boolean(), true),
  variables: s.convert(
    s.optional(s.list(word), [...RECORDED_GROUPS]),
    (words) => [...new Set(words.flatMap(variablesOf))],
  ),
  // Keys can spell out a PIN, so they are recorded only on request.
  events: s.optional(s.list(s.choice(EVENT_KINDS)), ["alarms", "audit", "other"]),
  maxSizeMb: s.optional(s.integer(4, 1_000_000), 256),
  maxAgeDays: s.optional(s.number(0.001, 36_500), 366),
  batchS: s.optional(s.number(0.1, 3600), 5),
  repeatS: s.optional(s.integer(1, 86_400), 300),
  deadband: s.convert(s.map(s.number(0), word), deadbandsOf),
});
