// The one mechanism behind every command that talks to a panel, or to many.
import { UsageError } from "../../base/usage_error.ts";
import { flagName } from "../arguments.ts";
import { clientOptions, urlOf } from "../client/connect.ts";
import type { Command, Flags } from "../command.ts";
import { withProgress } from "../progress.ts";
import type { AnyPanelCommand, AnyPanelRun, PanelCommand } from "./definition.ts";
import { PANEL_FLAGS, rollOutFlags } from "./flags.ts";
import { type Job, jsonOf, takeTurn } from "./turn.ts";

export type { PanelRun } from "./definition.ts";

/**
 * Declares a command by what it does with one connected panel. It gets `--url`, `--panels`, `--json` and the flags of a
 * connection, and asks for a password once however many panels there are.
 */
export function definePanelCommand<const F extends Flags, R, P = undefined>(
  definition: PanelCommand<F, R, P>,
): Command {
  const command = definition as unknown as AnyPanelCommand;
  const { args, details, examples, changes } = command;
  const shared: Flags = { ...PANEL_FLAGS, ...changes && rollOutFlags(changes) };
  const url = command.local && { url: { ...PANEL_FLAGS.url, help: "Work on this panel, and not on this machine" } };
  return {
    args,
    details,
    examples,
    flags: { ...command.flags, ...shared, ...url, ...command.flags },
    run: (run) => runPanelCommand(command, run as unknown as AnyPanelRun),
  };
}

async function runPanelCommand(command: AnyPanelCommand, run: AnyPanelRun): Promise<number | void> {
  const { url, panels } = run.flags;
  if (url !== undefined && panels !== undefined) throw new UsageError("Give --url or --panels, not both");
  if (command.local && url === undefined && panels === undefined) {
    const remote = ["user", "userCert", "trust", "mode", "policy"].filter((field) => !(field in command.flags));
    refuseFlags(run, remote, "needs --url or --panels; without them the command works on this machine");
    return await command.local(run);
  }
  refuseFlags(run, command.localFlags ?? [], "is for this machine, so it cannot go with --url or --panels");
  if (panels === undefined) return await runOnOne(urlOf(run), await prepareJob(command, run));
  const [{ readPanelList }, { runOnMany }] = await Promise.all([
    import("../../fleet/panel_list.ts"),
    import("./many.ts"),
  ]);
  const urls = await readPanelList(run.files, panels);
  return await runOnMany(urls, await prepareJob(command, run));
}

function refuseFlags({ flags }: AnyPanelRun, fields: readonly string[], why: string): void {
  const given = fields.find((field) => [flags[field as keyof typeof flags]].flat().some(Boolean));
  if (given) throw new UsageError(`${flagName(given)} ${why}`);
}

async function prepareJob(command: AnyPanelCommand, run: AnyPanelRun): Promise<Job> {
  const { policy, mode } = run.flags;
  const replaced = ["cert", "key", "user"].filter((field) => field in command.flags).map((field) => [field, undefined]);
  const flags = {
    ...run.flags,
    ...Object.fromEntries(replaced),
    mode: mode ?? (command.encrypted && policy !== "None" ? "encrypt" : undefined),
  };
  const options = command.sessionless ? {} : await clientOptions({ ...run, flags });
  const prepared = await command.prepare?.(run);
  const streams = command.streams?.(run) ?? false;
  // A command that only reads has nothing to finish, so Ctrl-C may end it at once.
  const stop = streams
    ? AbortSignal.any([run.stopSignal(), run.out.closed])
    : command.changes
    ? run.stopSignal()
    : new AbortController().signal;
  const signal = command.changes ? stop : undefined;
  return { command, run, prepared, streams, stop, clientOptions: { ...options, reconnect: streams, signal } };
}

async function runOnOne(url: string, job: Job): Promise<number> {
  const { command, run, run: { out, err, flags } } = job;
  const turn = await takeTurn(job, url, {
    say: (line) => err.line(line),
    track: (label, totalBytes, chunks) => withProgress(err, label, totalBytes, chunks),
    print: (text, record) => flags.json ? out.json(record ?? { text }) : out.line(text),
  });
  if ("error" in turn) throw turn.error;
  if (!flags.json) command.show?.(turn.result, out, run);
  else if (jsonOf(command, turn.result) !== undefined) out.json(jsonOf(command, turn.result));
  for (const problem of turn.problems) err.line(`mtcua: ${problem}`);
  return turn.problems.length > 0 ? 1 : 0;
}
