import { formatTable } from "../../base/terminal.ts";
import { describeUpdate, summarizeUpdate } from "../../fleet/update_state.ts";
import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { type PanelStatus, readStatus } from "./panel_status.ts";
import { alarmRows } from "./standing_alarms.ts";

/** More would not fit on one screen. */
const SHOWN_ALARMS = 10;
const DAY_MS = 86_400_000;

export const command: Command = definePanelCommand({
  flags: {},
  details: "The exit status is 1 unless the health is NORMAL.",
  examples: ["status", "status --url panel-7 --json", "status --panels hall-2.txt"],
  work: ({ client }, { flags }): Promise<PanelStatus> => readStatus(client, flags.timeout),
  show: (status, out) => out.table(screenOf(status)),
  table: { columns: ["NAME", "VERSION", "HEALTH", "ALARMS", "UPDATE", "CERTIFICATE", "CLIENTS"], row: rowOf },
  problems: ({ health }) => health === "NORMAL" ? [] : [`The health is ${health ?? "unknown"}`],
});

function rowOf({ name, version, health, alarms, update, certificate, clients }: PanelStatus): string[] {
  const cells = [alarms && alarmSummary(alarms), update && summarizeUpdate(update), certificate?.expires, clients];
  return [name, version, health, ...cells].map((cell) => `${cell ?? "-"}`);
}

function alarmSummary([worst, ...others]: NonNullable<PanelStatus["alarms"]>): string {
  return !worst ? "none" : others.length > 0 ? `${worst.name} and ${others.length} more` : worst.name;
}

function screenOf(status: PanelStatus): string[][] {
  const { name, location, model, serialNumber, version, health, clients } = status;
  const rows: [label: string, ...lines: (string | null)[]][] = [
    ["Name", name],
    ["Location", location],
    ["Model", [model, serialNumber && `serial number ${serialNumber}`].filter(Boolean).join(", ")],
    ["Version", version],
    ["Health", health ?? "unknown: the server does not give it"],
    ["Alarms", ...alarmLines(status)],
    ["Update", status.update ? describeUpdate(status.update) : "none: the server does not take updates"],
    ["Certificate", certificateText(status)],
    ["Clients", clients === null ? "unknown" : `${clients} besides this one`],
  ];
  return rows.flatMap(([label, ...lines]) => lines.flatMap((line, at) => line ? [[at === 0 ? label : "", line]] : []));
}

function alarmLines({ alarms }: PanelStatus): string[] {
  if (alarms === null) return ["unknown: the server does not give them"];
  if (alarms.length === 0) return ["none"];
  const rows = alarmRows(alarms).slice(0, SHOWN_ALARMS).map(([name, state, , , message]) => [name, state, message]);
  const more = alarms.length - rows.length;
  return [...formatTable(rows), ...more > 0 ? [`and ${more} more; mtcua alarms lists them all`] : []];
}

function certificateText({ certificate }: PanelStatus): string {
  if (!certificate) return "none";
  const { subject, expires } = certificate, days = Math.floor((Date.parse(expires) - Date.now()) / DAY_MS);
  if (Number.isNaN(days)) return subject;
  return `${subject}, ${days < 0 ? `expired on ${expires}` : `valid until ${expires} (${days} days)`}`;
}
