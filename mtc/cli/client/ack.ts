import type { Client } from "../../../opcua/client/client.ts";
import { hasStatus } from "../../../opcua/client/pending.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { isBad, StatusError } from "../../../opcua/types/status.ts";
import { closest } from "../../base/suggest.ts";
import { UsageError } from "../../base/usage_error.ts";
import { MTC_URI } from "../../config/node_ids.ts";
import type { Command } from "../command.ts";
import { definePanelCommand, type PanelRun } from "../panels/command.ts";
import { acknowledge } from "./conditions.ts";
import { explanationOf } from "./format.ts";
import { labelOf, requireAlarms, type StandingAlarm } from "./standing_alarms.ts";

const FLAGS = {
  all: { help: "Acknowledge every alarm that waits for it" },
  comment: { value: "TEXT", help: "Keep this text with each alarm" },
} as const;

type Run = PanelRun<typeof FLAGS>;

/** What became of one alarm. It is unchanged if it needed no acknowledgement, or if there is an error. */
interface Outcome {
  readonly name: string;
  readonly changed: boolean;
  readonly error?: string;
}

/** After these, the next alarm would fail in the same way. */
const FATAL = [Status.BadUserAccessDenied, Status.BadSecurityModeInsufficient, Status.BadTimeout];

export const command: Command = definePanelCommand({
  args: "[NAME...]",
  flags: FLAGS,
  details: "NAME is as mtcua alarms prints it, or the alarm's NodeId. On a panel it needs the operator role.",
  examples: ["ack WatchdogReset", "ack --all --comment 'Fan replaced' --user ann"],
  changes: { minor: true },
  prepare({ flags, args }): void {
    if (flags.all ? args.length > 0 : args.length === 0) throw new UsageError("Give either names of alarms, or --all");
  },
  work: ({ client }, run): Promise<Outcome[]> => acknowledgeChosen(client, run),
  show(outcomes, out): void {
    if (outcomes.length === 0) return out.line("No alarm waits to be acknowledged");
    const done = outcomes.filter(({ error }) => !error);
    out.table(done.map(({ name, changed }) => [name, changed ? "acknowledged" : "needs no acknowledgement"]));
  },
  problems: (outcomes) => outcomes.flatMap(({ error }) => error ?? []),
});

async function acknowledgeChosen(client: Client, run: Run): Promise<Outcome[]> {
  const standing = await requireAlarms(client, run.flags.timeout), all = standing.map(({ json }) => json);
  if (standing.some(({ event }) => !event)) {
    throw new Error("The panel has events = false, so it keeps no alarms to acknowledge");
  }
  const chosen = new Set(run.flags.all ? standing.filter(({ json }) => !json.acknowledged) : []);
  const others: Outcome[] = [];
  for (const name of run.args.map((text) => text.trim())) {
    const named = alarmsNamed(name, standing);
    const labels = [...new Set(named.map(({ json }) => labelOf(json, all)))];
    if (labels.length === 1) named.forEach((alarm) => chosen.add(alarm));
    else if (labels.length === 0 && await isIdleAlarm(client, name)) others.push({ name, changed: false });
    else others.push({ name, changed: false, error: whyNot(name, labels, all.map((each) => labelOf(each, all))) });
  }
  const outcomes: Outcome[] = [];
  for (const alarm of chosen) outcomes.push(await acknowledgeOne(client, alarm, labelOf(alarm.json, all), run));
  return [...outcomes, ...others];
}

/** A condition may have several branches, each with its own event. */
function alarmsNamed(text: string, standing: readonly StandingAlarm[]): StandingAlarm[] {
  const matching = (fold: (name: string) => string): StandingAlarm[] =>
    standing.filter(({ json: { name, source, nodeId } }) =>
      [name, `${source}/${name}`, `${source}/${name}`.replace(/^\d+:/, ""), nodeId ?? name].some((each) =>
        fold(each) === fold(text)
      )
    );
  const exact = matching((name) => name);
  return exact.length > 0 ? exact : matching((name) => name.toLowerCase());
}

/** One command for many panels names alarms that some of them have not raised. */
async function isIdleAlarm(client: Client, name: string): Promise<boolean> {
  if (!client.namespaces.includes(MTC_URI)) return false;
  const folder = `nsu=${MTC_URI};s=MTC.DeviceHealthAlarms`;
  if (isBad((await client.read({ nodeId: folder, attribute: "NodeClass" })).status)) return false;
  return (await client.browse(folder)).some(({ browseName }) => browseName.name?.toLowerCase() === name.toLowerCase());
}

function whyNot(name: string, matches: readonly string[], all: readonly string[]): string {
  if (matches.length > 1) return `Several alarms are called ${name}; give one of ${matches.join(", ")}`;
  const likely = closest(name, all);
  return `No alarm ${name} is active or unacknowledged; ${
    likely ? `did you mean ${likely}?` : "mtcua alarms lists them"
  }`;
}

async function acknowledgeOne(
  client: Client,
  { json, event }: StandingAlarm,
  name: string,
  run: Run,
): Promise<Outcome> {
  if (json.acknowledged) return { name, changed: false };
  try {
    await acknowledge(client, event!, run.flags.comment);
    return { name, changed: true };
  } catch (error) {
    if (hasStatus(error, Status.BadConditionBranchAlreadyAcked)) return { name, changed: false };
    if (!(error instanceof StatusError)) throw error;
    const failure = new StatusError(error.status, `Cannot acknowledge ${name}`);
    if (FATAL.includes(error.status)) throw failure;
    const advice = error.status === Status.BadEventIdUnknown ? "It has just changed; look at it again" : undefined;
    return { name, changed: false, error: explanationOf(failure, advice) };
  }
}
