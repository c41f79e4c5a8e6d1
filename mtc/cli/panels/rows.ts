// The result of a command on many panels: a row for each, in the order of the list.
import { messageOf } from "../../../hal/loop/logger.ts";
import { formatTable, Output } from "../../base/terminal.ts";
import { type Job, jsonOf, type Turn } from "./turn.ts";

/** One panel of a list. It has no turn if the run stopped first, or if an earlier run has done its job. */
export interface Row {
  readonly url: string;
  readonly wasDoneEarlier?: boolean;
  turn?: Turn;
}

/** Why a row is not ok, or undefined if it is. */
export function errorOf({ turn, wasDoneEarlier }: Row): string | undefined {
  if (!turn) return wasDoneEarlier ? undefined : "Not tried, because the run was stopped";
  return "error" in turn ? messageOf(turn.error) : turn.problems.join("; ") || undefined;
}

/** Prints the rows as JSON, as the command's table, or as its text with the URL before each line. */
export function showRows(job: Job, rows: readonly Row[]): void {
  const { command: { table }, run: { out, flags } } = job;
  if (flags.json) return out.json(rows.map((row) => rowJson(job, row)));
  if (!table) return out.table(rows.flatMap((row) => linesOf(job, row).map((line) => [row.url, line])));
  // A message is far wider than a column, so it is added after the columns are aligned.
  const cells = rows.map(({ url, turn }) => [url, ...turn && "result" in turn ? table.row(turn.result) : []]);
  const [header, ...lines] = formatTable([["PANEL", ...table.columns], ...cells]);
  const width = Math.max(...rows.map(({ url }) => url.length));
  out.line(header);
  for (const [index, row] of rows.entries()) {
    out.line(cells[index].length > 1 ? lines[index] : `${row.url.padEnd(width)}  ${linesOf(job, row).join(" ")}`);
  }
}

function rowJson({ command }: Job, row: Row): object {
  const { url, turn, wasDoneEarlier } = row;
  const error = errorOf(row);
  const result = turn && "result" in turn ? jsonOf(command, turn.result) ?? null : undefined;
  return { url, ok: error === undefined, result: wasDoneEarlier ? { doneEarlier: true } : result, error };
}

function linesOf({ command, run }: Job, row: Row): string[] {
  if (row.wasDoneEarlier) return ["Done by an earlier run; --again repeats it"];
  let text = "";
  const decoder = new TextDecoder();
  const write = (bytes: Uint8Array): boolean => (text += decoder.decode(bytes, { stream: true }), true);
  if (row.turn && "result" in row.turn) command.show?.(row.turn.result, new Output({ isTerminal: false, write }), run);
  const error = errorOf(row);
  return [...text.split("\n").filter(Boolean), ...error === undefined ? [] : [`Error: ${error}`]];
}
