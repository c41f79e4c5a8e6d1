// One panel's turn in a command.
import type { ClientOptions, ClientState } from "../../../opcua/client/options.ts";
import type { StatusError } from "../../../opcua/types/status.ts";
import { type PanelReporter, RemotePanel } from "../../fleet/remote_panel.ts";
import type { TurnEnd } from "../../fleet/roll_out.ts";
import { explained } from "../client/connect.ts";
import { formatLocalTime } from "../client/time.ts";
import type { AnyPanelCommand, AnyPanelRun } from "./definition.ts";
import { rollOutSettings } from "./flags.ts";

/** All that the turns of one run have in common. */
export interface Job {
  readonly command: AnyPanelCommand;
  readonly run: AnyPanelRun;
  readonly prepared: unknown;
  readonly streams: boolean;
  readonly stop: AbortSignal;
  readonly clientOptions: ClientOptions;
}

/** What came of a turn. */
export type Turn =
  & { readonly end: TurnEnd }
  & ({ readonly result: unknown; readonly problems: readonly string[] } | { readonly error: unknown });

/** Connects, does the command's work, watches the panel if it was changed, and closes. It never throws. */
export async function takeTurn(job: Job, url: string, reporter: PanelReporter): Promise<Turn> {
  const { command, run, stop } = job;
  const { soakMs, waitMs } = rollOutSettings(run.flags);
  const clientOptions = { ...job.clientOptions, onState: job.streams ? stateReporter(reporter) : undefined };
  await using panel = new RemotePanel({ ...reporter, url, clientOptions, stop, soakMs, waitMs });
  let hasBegun = false;
  try {
    const result = await explained(run, async () => {
      if (!command.sessionless) await panel.connect();
      if (command.changes && (soakMs > 0 || !command.changes.minor)) await panel.noteCondition();
      hasBegun = true;
      return await command.work(panel, run, job.prepared);
    });
    const problems = command.problems?.(result) ?? [];
    if (problems.length > 0) return { end: "failed", result, problems };
    if (command.changes && !command.changes.ends) await panel.soak();
    return { end: panel.isUnchanged ? "untouched" : "changed", result, problems };
  } catch (error) {
    const interrupted = `Interrupted${hasBegun ? "; a change that is not confirmed is undone by the panel" : ""}`;
    return { end: hasBegun ? "failed" : "untouched", error: stop.aborted ? new Error(interrupted) : error };
  }
}

/** A result as `--json` shows it. */
export function jsonOf(command: AnyPanelCommand, result: unknown): unknown {
  return command.json ? command.json(result) : result;
}

/** Says when the connection goes and comes, and each new reason once. */
function stateReporter({ say }: PanelReporter): (state: ClientState, reason?: StatusError) => void {
  let lastReason: string | undefined;
  return (state, reason) => {
    const now = formatLocalTime(new Date());
    if (state === "connected" && lastReason !== undefined) say(`${now}  Connected again`);
    if (state === "reconnecting" && reason?.message !== lastReason) say(`${now}  ${reason?.message}; reconnecting`);
    lastReason = reason?.message;
  };
}
