// A command on the panels of a list.
import { resolve } from "node:path";
import { messageOf } from "../../../hal/loop/logger.ts";
import { defaultStatePath, StateFolder } from "../../base/state_folder.ts";
import { Journal } from "../../fleet/journal.ts";
import { forEachAtOnce, rollOut, type TurnEnd } from "../../fleet/roll_out.ts";
import { rollOutSettings } from "./flags.ts";
import { LiveTable } from "./live_table.ts";
import { errorOf, type Row, showRows } from "./rows.ts";
import { type Job, takeTurn } from "./turn.ts";

/** A panel that is off holds its place until the timeout, so there must be places to spare. */
const READ_AT_ONCE = 64;

/** Runs a job on each panel, prints a row for each, and returns the exit status. */
export async function runOnMany(urls: readonly string[], job: Job): Promise<number> {
  const { command, run, stop } = job;
  const plan = rollOutSettings(run.flags);
  const journal = await openJournal(job, plan.again);
  const rows: Row[] = urls.map((url) => journal?.has(url) ? { url, wasDoneEarlier: true } : { url });
  const left = rows.filter(({ wasDoneEarlier }) => !wasDoneEarlier);
  let isComplete = true;
  {
    using table = new LiveTable(
      run,
      left.map(({ url }) => url),
      job.streams ? "stream" : command.changes && !command.changes.minor ? "change" : "read",
    );
    const turn = async (row: Row): Promise<TurnEnd> => {
      row.turn = await takeTurn(job, row.url, table.begin(row.url));
      const error = errorOf(row);
      if (error === undefined) await journal?.add(row.url).catch((error) => table.remark(row.url, messageOf(error)));
      table.end(row.url, error);
      return row.turn.end;
    };
    if (command.changes) isComplete = await rollOut(left, plan, stop, turn);
    else await forEachAtOnce(left, job.streams ? Infinity : READ_AT_ONCE, stop, turn);
  }
  if (!job.streams) showRows(job, rows);
  const isOk = rows.every((row) => errorOf(row) === undefined);
  if (isOk) await journal?.finish();
  else {
    const advice = command.changes && !command.changes.minor ? ". Run it again to do what is left" : "";
    run.err.line(`mtcua: ${summaryOf(rows, isComplete)}${advice}`);
  }
  return isOk ? 0 : 1;
}

async function openJournal({ command, run }: Job, again: boolean): Promise<Journal | undefined> {
  if (!command.changes?.journal) return undefined;
  const state = new StateFolder(run.files, run.flags.state ?? defaultStatePath(run.env));
  // Other flags make it another job, but `--force` is how a rerun gets past a panel that refused.
  const flags = Object.entries(run.flags).filter(([field]) => field in command.flags && field !== "force");
  const journal = new Journal(state, [command.changes.journal, resolve(run.flags.panels!), ...run.args, ...flags]);
  if (!again) await journal.resume();
  return journal;
}

function summaryOf(rows: readonly Row[], isComplete: boolean): string {
  const bad = rows.filter((row) => errorOf(row) !== undefined);
  const counts: [number, string][] = [
    [rows.length - bad.length, "ok"],
    [bad.filter(({ turn }) => turn?.end === "failed").length, "not ok"],
    [bad.filter(({ turn }) => turn?.end === "untouched").length, "not reached"],
    [bad.filter(({ turn }) => !turn).length, "not tried"],
  ];
  const words = counts.filter(([count]) => count > 0).map(([count, word]) => `${count} ${word}`).join(", ");
  return `${isComplete ? "" : "Stopped at --max-failures. "}Panels: ${words}`;
}
