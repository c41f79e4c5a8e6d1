import { formatNodeId, parseExpandedNodeId } from "../../opcua/types/node_id.ts";
import * as s from "../base/toml/schema.ts";
import type { Group, VariableDefinition } from "../device/definition.ts";
import { splitName } from "../device/line/names.ts";
import { isNodeIdText, missingVariable } from "./variable_names.ts";

/** The kinds of event that can be recorded. */
const EVENT_KINDS = ["alarms", "audit", "keys", "other"] as const;
const GROUPS: readonly Group[] = [
  ...["Identification", "Temperatures", "Voltages", "Fans", "Alarms", "Statistics", "Display"] as const,
  ...["Keys", "Leds", "Watchdog", "Custom", "Program", "Host"] as const,
];
/** Stands for the variables that are recorded when the configuration names none. */
const DEFAULT = "Default";

/** A kind of event. `other` is any that is none of the rest, such as the watchdog's. */
export type EventKind = typeof EVENT_KINDS[number];

/** Names a variable, a group, a component such as `Host.Drives`, or by its NodeId a variable of an imported model. */
export interface Selector {
  readonly word: string;
  /** Where it stands in the file. */
  readonly keys: s.KeyPath;
}

/** The `[history]` section of the configuration. */
export interface HistorySettings {
  readonly enabled: boolean;
  readonly variables: readonly Selector[];
  readonly events: readonly EventKind[];
  readonly maxSizeMb: number;
  readonly maxAgeDays: number;
  readonly batchS: number;
  /** How long a value may go unrecorded because it has not changed. */
  readonly repeatS: number;
  /** By how much a variable must change to be recorded at once. */
  readonly deadband: readonly (Selector & { readonly size: number })[];
}

const word = s.convert(s.text(), (text: string): string => {
  if (isNodeIdText(text)) return formatNodeId(parseExpandedNodeId(text.trim()));
  const { name, index } = splitName(text);
  if (index !== undefined) throw new Error(`name the whole array, as ${name}`);
  return [...GROUPS, DEFAULT].find((group) => s.fold(group) === s.fold(name)) ?? name;
});
const selector: s.Schema<Selector> = (value, place) => ({ word: word(value, place), keys: place.keys });

/** TOML reads `Host.Cpu.Load = 5` as tables within tables, and that is as good as the name in quotes. */
function deadbandsAt(value: unknown, place: s.Place, depth: number): HistorySettings["deadband"] {
  const entry: s.Schema<HistorySettings["deadband"]> = (each, at) =>
    s.isTable(each)
      ? deadbandsAt(each, at, depth)
      : [{ ...selector(at.keys.slice(depth).join("."), at), size: s.number(0)(each, at) }];
  return [...s.map(entry)(value, place).values()].flat();
}

const deadbands: s.Schema<HistorySettings["deadband"]> = (value, place) => {
  const all = deadbandsAt(value, place, place.keys.length);
  const repeated = all.find((a, index) => all.findIndex((b) => b.word.toLowerCase() === a.word.toLowerCase()) < index);
  if (repeated) throw new s.SchemaError("is given twice", repeated.keys);
  return all;
};

/** Reads the `[history]` section. See `checkHistoryNames` for what it cannot check. */
export const historySection: s.Schema<HistorySettings> = s.table({
  enabled: s.optional(s.boolean(), true),
  variables: s.optional(s.list(selector), [{ word: DEFAULT, keys: [] }]),
  // Keys can spell out a PIN, so they are recorded only on request.
  events: s.optional(s.list(s.choice(EVENT_KINDS)), ["alarms", "audit", "other"]),
  maxSizeMb: s.optional(s.integer(4, 1_000_000), 256),
  maxAgeDays: s.optional(s.number(0.001, 36_500), 366),
  batchS: s.optional(s.number(0.1, 3600), 5),
  repeatS: s.optional(s.integer(1, 86_400), 300),
  deadband: deadbands,
});

/** The closeness of a variable that is selected only as one of the default ones. */
export const BY_DEFAULT = 1;

/** How closely a word names a variable: 0 for not at all, and Infinity for by its own name. */
export function closeness(word: string, { name, group, component = [], history }: VariableDefinition): number {
  const wanted = word.toLowerCase();
  if (name.toLowerCase() === wanted) return Infinity;
  const depth = component.findIndex(({ name }) => name.toLowerCase() === wanted);
  return depth >= 0 ? 3 + depth : word === group ? 2 : word === DEFAULT && history ? BY_DEFAULT : 0;
}

/** The deadband of a variable: that of the closest word, or else its own. */
export function deadbandOf({ deadband }: HistorySettings, variable: VariableDefinition): number | undefined {
  const given = deadband.filter(({ word }) => closeness(word, variable) > 0)
    .sort((a, b) => closeness(a.word, variable) - closeness(b.word, variable));
  return given.at(-1)?.size ?? variable.deadband;
}

/** Throws a `SchemaError` for a name that is wrong, and returns one for each part that the PC lacks for now. */
export function checkHistoryNames(
  settings: HistorySettings,
  variables: readonly VariableDefinition[],
): s.SchemaError[] {
  const words: readonly string[] = [...GROUPS, DEFAULT];
  return [...settings.variables, ...settings.deadband]
    .filter(({ word }) => !isNodeIdText(word) && !words.includes(word))
    .filter(({ word }) => !variables.some((variable) => closeness(word, variable) > 0))
    .map(({ word, keys }) => missingVariable(word, keys, variables, words));
}
