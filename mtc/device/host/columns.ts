// Short ways to write the host's rows.
import type { DefaultAlarm } from "../definition.ts";
import type { HostRow } from "./reader.ts";

type Columns = Partial<HostRow>;

/** A row of text. */
export function text(label: string, description: string, more: Columns = {}): HostRow {
  return { type: "String", label, description, ...more };
}

/** A row that is true or false. `states` has the word for false first. */
export function flag(label: string, description: string, states: [string, string], more: Columns = {}): HostRow {
  return { type: "Boolean", label, description, states, ...more };
}

/** A measurement in %. */
export function percent(label: string, description: string, more: Columns = {}): HostRow {
  return { type: "Double", label, description, unit: "%", range: [0, 100], measured: true, deadband: 1, ...more };
}

/** An amount in some unit. */
export function amount(label: string, description: string, unit: string, most: number, more: Columns = {}): HostRow {
  return { type: "Double", label, description, unit, range: [0, most], ...more };
}

/** A size in bytes. A Double holds it exactly, and unlike a 64-bit integer every client can show it. */
export function bytes(label: string, description: string, more: Columns = {}): HostRow {
  return amount(label, description, "B", Number.MAX_SAFE_INTEGER, more);
}

/** A number of things. */
export function count(label: string, description: string, more: Columns = {}): HostRow {
  return { type: "Double", label, description, range: [0, Number.MAX_SAFE_INTEGER], ...more };
}

/** The column for an alarm that says that something should be seen to soon. */
export function maintenanceAlarm(text: string, normalText: string, more: Partial<DefaultAlarm>): DefaultAlarm {
  return { health: "MAINTENANCE_REQUIRED", severity: 500, onDelayMs: 0, text, normalText, ...more };
}

/** `part` as a percentage of `whole`, to a hundredth. */
export function percentOf(part: number, whole: number): number | undefined {
  return whole > 0 ? Math.round(part / whole * 10_000) / 100 : undefined;
}
