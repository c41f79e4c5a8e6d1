// The ways to show a fleet while it changes. All text goes through the output's escaping.
import { printable } from "../../hal/loop/printable.ts";
import { formatTable, type Output } from "../base/terminal.ts";
import type { Fleet } from "./fleet.ts";
import type { Panel } from "./panel.ts";
import { cellsOf, HEADS, inOrder, listOf, recordOf, summaryOf, tableOf } from "./table.ts";

/** Called again and again, with the latest complaint if there is one. */
export type View = (remark: string) => void;

const HOME = "\x1b[H", ERASE_REST_OF_LINE = "\x1b[K", ERASE_BELOW = "\x1b[J";
/** The summary, the remark, the heads, and the line that the cursor rests on. */
const OTHER_LINES = 4;
/** Rows that are printed one by one line up if there is room for these from the start. */
const WIDEST_CELLS: readonly string[] = HEADS.map((_, at) =>
  ["panel-name-00", "offline", "MAINTENANCE_REQUIRED", "100 °C", "100 °C"][at] ?? ""
);

/** A table that fills the terminal, drawn again when it differs. */
export function screenView(fleet: Fleet, out: Output, broker: string): View {
  let drawn = "", panels: Panel[] = [];
  return (remark: string): void => {
    fleet.takeChanged();
    // Sorting is quick when it starts from the last order, which hardly changes.
    const listed = new Set(fleet.panels);
    panels = inOrder([...new Set(panels.filter((panel) => listed.has(panel))).union(listed)]);
    const shown = panels.slice(0, Math.max(1, out.rows - OTHER_LINES));
    const width = out.columns - 1;
    const more = shown.length < panels.length ? `; the first ${shown.length} are shown` : "";
    const lines = [`${broker}  ${summaryOf(panels)}${more}`, remark].map(printable)
      .concat(tableOf(shown, width));
    const screen = lines.map((line) => `${line.slice(0, width)}${ERASE_REST_OF_LINE}\n`).join("");
    if (screen !== drawn) out.raw(`${HOME}${drawn = screen}${ERASE_BELOW}`);
  };
}

/** For a pipe: the heads, and then a panel's row whenever it changes. */
export function rowsView(fleet: Fleet, out: Output): View {
  let hasHeads = false, widest = WIDEST_CELLS;
  return (): void => {
    const rows = inOrder(fleet.takeChanged()).map(cellsOf);
    if (rows.length === 0) return;
    widest = rows.reduce((most, row) => most.map((cell, at) => row[at].length > cell.length ? row[at] : cell), widest);
    const lines = formatTable([widest, HEADS, ...rows]).slice(hasHeads ? 2 : 1);
    out.raw(lines.map((line) => `${line}\n`).join(""));
    hasHeads = true;
  };
}

/** A line of JSON for a panel whenever it changes. */
export function jsonView(fleet: Fleet, out: Output): View {
  return (): void => printRecords(fleet.takeChanged(), out);
}

/** Prints the fleet as it is now. */
export function printFleet(fleet: Fleet, out: Output, asJson: boolean): void {
  fleet.takeChanged();
  const panels = inOrder(fleet.panels);
  if (asJson) return printRecords(panels, out);
  for (const line of tableOf(panels)) out.line(line);
}

/** Prints the fleet as a list for `--panels`. */
export function printList(fleet: Fleet, out: Output): void {
  fleet.takeChanged();
  for (const line of listOf(fleet.panels)) out.line(line);
}

/** In one write, as a write costs more than a line does. */
function printRecords(panels: readonly Panel[], out: Output): void {
  if (panels.length > 0) out.raw(panels.map((panel) => `${printable(JSON.stringify(recordOf(panel)))}\n`).join(""));
}
