import { formatTable } from "../base/terminal.ts";
import type { Panel, Presence } from "./panel.ts";

/** The heads of the columns. */
export const HEADS: readonly string[] = [
  ...["PANEL", "STATE", "HEALTH", "CPU", "I/O", "DISPLAY", "VERSION"],
  ...["UPDATE", "NAME", "LOCATION", "ADDRESS", "ALARMS"],
];

/** These are left out where they would be empty, and in this order where the alarms would not fit beside them. */
const OPTIONAL_HEADS: readonly string[] = ["ADDRESS", "LOCATION", "NAME", "UPDATE"];
const ALARMS_SHOWN = 2;
const PRESENCES: readonly Presence[] = ["offline", "silent", "unknown", "stopped", "online"];
const LONGEST_VERSION = 24;
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** A panel's row. */
export function cellsOf({ name, presence, readings }: Panel): string[] {
  const { health, cpuTemperature, ioTemperature, fpdTemperature, version, alarms } = readings;
  const { update, componentName, location, address } = readings;
  return [
    name,
    presence,
    health ?? "-",
    ...[cpuTemperature, ioTemperature, fpdTemperature].map((value) => value === null ? "-" : `${Math.round(value)} °C`),
    version?.slice(0, LONGEST_VERSION) ?? "-",
    ...[update, componentName === name ? null : componentName, location, address].map((text) => text ?? "-"),
    alarms === null ? "-" : alarmsText(alarms),
  ];
}

/** The lines of a table with the heads and a row for each panel. */
export function tableOf(panels: readonly Panel[], width: number = Infinity): string[] {
  const rows = panels.map(cellsOf);
  const kept = OPTIONAL_HEADS.filter((head) => rows.some((row) => row[HEADS.indexOf(head)] !== "-"));
  for (;; kept.shift()) {
    const isShown = HEADS.map((head) => kept.includes(head) || !OPTIONAL_HEADS.includes(head));
    const lines = formatTable([HEADS, ...rows].map((row) => row.filter((_, at) => isShown[at])));
    if (kept.length === 0 || lines.every((line) => line.length <= width)) return lines;
  }
}

/** The lines of a list for `--panels`, by name. Earlier versions report no address, but publish under their host name. */
export function listOf(panels: readonly Panel[]): string[] {
  return panels.toSorted((a, b) => byName(a.name, b.name)).map(({ name, presence, readings }) => {
    const { address, componentName, location } = readings;
    const guess = /^[a-z][a-z\d-]*(\.[a-z\d-]+)*$/i.test(name) ? name : undefined;
    const doubt = address ? null : guess ? "no address reported, so its name is taken" : "no address reported";
    const remarks = [componentName ?? name, location, presence !== "online" && presence, doubt].filter(Boolean);
    return `${address ?? guess ?? ""} # ${remarks.join(", ")}`.trimStart();
  });
}

function alarmsText(alarms: readonly string[]): string {
  const more = alarms.length > ALARMS_SHOWN ? ` +${alarms.length - ALARMS_SHOWN}` : "";
  return alarms.slice(0, ALARMS_SHOWN).join(", ") + more || "none";
}

/** A panel for `--json`. */
export function recordOf({ name, presence, readings, feed }: Panel): object {
  return {
    name,
    state: presence,
    online: presence === "online",
    ...readings,
    worstAlarm: readings.alarms?.[0] ?? null,
    ...feed.counters,
  };
}

/** Those that need attention first, as a screen may not hold all, and otherwise by name. */
export function inOrder(panels: readonly Panel[]): Panel[] {
  const rankOf = ({ presence, readings: { health } }: Panel): number =>
    2 * PRESENCES.indexOf(presence) + Number(health === null || health === "NORMAL");
  return panels.toSorted((a, b) => rankOf(a) - rankOf(b) || byName(a.name, b.name));
}

/** Such as `12 panels: 1 offline, 11 online`. */
export function summaryOf(panels: readonly Panel[]): string {
  const groups = Map.groupBy(panels, ({ presence }) => presence);
  const counts = PRESENCES.filter((each) => groups.has(each)).map((each) => `${groups.get(each)!.length} ${each}`);
  return `${panels.length} panel${panels.length === 1 ? "" : "s"}${counts.length > 0 ? `: ${counts.join(", ")}` : ""}`;
}
