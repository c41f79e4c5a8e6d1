import { messageOf } from "../../../hal/loop/logger.ts";
import type { Client } from "../../../opcua/client/client.ts";
import type { EventFields } from "../../../opcua/client/event_filter.ts";
import type { Subscription } from "../../../opcua/client/subscription_api.ts";
import type { Reading } from "../../../opcua/client/values.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { formatNodeId, parseNodeId } from "../../../opcua/types/node_id.ts";
import { NodeClass } from "../../../opcua/codec/generated/structures.ts";
import { isBad, StatusError } from "../../../opcua/types/status.ts";
import type { RemotePanel } from "../../fleet/remote_panel.ts";
import { type Command, wholeNumber } from "../command.ts";
import { definePanelCommand, type PanelRun } from "../panels/command.ts";
import { refreshConditions } from "./conditions.ts";
import { EVENT_FIELDS, eventJson, eventText } from "./events.ts";
import { readingJson, readingText } from "./format.ts";
import { findNode, type Named } from "./names.ts";
import { NAME_HELP, VALUE_FLAGS } from "./shared.ts";
import { formatLocalTime, parseDuration } from "./time.ts";
import { metadataOf } from "./variable_metadata.ts";

/** Room for a burst of key presses between two messages. */
const QUEUE_SIZE = 100;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const EVENTS = { select: EVENT_FIELDS };
const REFRESH_MARKERS: readonly unknown[] = [Id.RefreshStartEventType, Id.RefreshEndEventType];

const FLAGS = {
  ...VALUE_FLAGS,
  count: { value: "N", parse: wholeNumber(1, 2 ** 40), help: "Stop after this many lines" },
  for: { value: "DURATION", parse: parseDuration, help: "Stop after this long, such as 30s" },
  interval: { value: "DURATION", parse: parseDuration, help: "Sample no more often than this" },
  deadband: { value: "AMOUNT", parse: parseDeadband, help: "Leave out smaller changes, such as 0.5 or 2%" },
} as const;

type Run = PanelRun<typeof FLAGS>;
type Print = (text: string, record: object) => void;
type OnEvent = (name: string, event: EventFields) => void;

export const command: Command = definePanelCommand({
  args: "NAME...",
  flags: FLAGS,
  details:
    `${NAME_HELP}\nFor an object, such as Server, it prints the active or unacknowledged alarms, then events.\nIt runs until Ctrl-C, and through a restart of the server.`,
  examples: ["watch CpuTemperature 'Mkeys[3]'", "watch Server", "watch --json --count 10 --deadband 0.1 IpcVoltage5"],
  streams: () => true,
  work: watch,
});

async function watch(panel: RemotePanel, run: Run): Promise<void> {
  const { client } = panel;
  const nodes = await Promise.all(run.args.map((name) => findNode(client, name)));
  const done = new AbortController();
  const stop = AbortSignal.any([panel.stop, done.signal]);
  let left = run.flags.count ?? Infinity;
  const print: Print = (text, record) => {
    if (stop.aborted) return;
    panel.print(text, record);
    if (--left === 0) done.abort();
  };
  const showStandingAlarms = async (): Promise<void> => {
    if (stop.aborted || !nodes.some(hasEvents)) return;
    await refreshConditions(client, subscription).catch((error) => {
      if (!stop.aborted) panel.say(`Cannot list the active or unacknowledged alarms: ${messageOf(error)}`);
    });
  };
  let hasMissed = false;
  const subscription = await client.subscribe({
    intervalMs: run.flags.interval,
    onLoss(): void {
      panel.say("Changes may have been missed; the present values follow");
      // An interrupted subscription has yet to make its items again.
      hasMissed = subscription.state !== "active";
      if (!hasMissed) showStandingAlarms();
    },
    onState(state): void {
      if (state !== "active" || !hasMissed) return;
      hasMissed = false;
      showStandingAlarms();
    },
  });
  const onEvent: OnEvent = (name, event) => {
    if (event.EventType === Id.RefreshRequiredEventType) showStandingAlarms();
    if (!REFRESH_MARKERS.includes(event.EventType)) print(eventText(event), { name, ...eventJson(event) });
  };
  await monitor(run, client, subscription, nodes, { print, onEvent });
  await showStandingAlarms();
  const timer = run.flags.for && setTimeout(() => done.abort(), Math.min(run.flags.for, LONGEST_TIMER_MS));
  if (!stop.aborted) await new Promise((resolve) => stop.addEventListener("abort", resolve));
  clearTimeout(timer);
}

function hasEvents({ nodeClass }: Named): boolean {
  return nodeClass === NodeClass.Object || nodeClass === NodeClass.View;
}

function changeLine(reading: Reading, name: string, text: string): string {
  const time = (isBad(reading.status) ? undefined : reading.sourceTimestamp) ?? reading.serverTimestamp ?? new Date();
  return `${formatLocalTime(time)}  ${name}  ${text}`;
}

async function monitor(
  run: Run,
  client: Client,
  subscription: Subscription,
  nodes: Named[],
  { print, onEvent }: { print: Print; onEvent: OnEvent },
): Promise<void> {
  const { interval: samplingMs = 0, deadband, range: indexRange } = run.flags;
  const width = Math.max(...nodes.map(({ label }) => label.length));
  for (const [index, metadata] of (await metadataOf(client, nodes)).entries()) {
    const { label: name, nodeId } = nodes[index];
    const onChange = (reading: Reading): void => {
      const line = changeLine(reading, name.padEnd(width), readingText(client, reading, metadata));
      print(line, { name, nodeId, ...readingJson(client, reading, metadata) });
    };
    const target = { nodeId: byUri(client, nodeId), indexRange };
    const isObject = hasEvents(nodes[index]);
    try {
      if (isObject) await subscription.monitorEvents(target.nodeId, (event) => onEvent(name, event), EVENTS);
      else await subscription.monitor(target, onChange, { samplingMs, deadband, queueSize: QUEUE_SIZE });
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      throw new StatusError(error.status, `Cannot watch ${isObject ? "the events of " : ""}${name}`);
    }
  }
}

/** A restart may renumber the namespaces. Namespace 1 is the server's own, whatever it is called. */
function byUri(client: Client, nodeId: string): string {
  const parts = parseNodeId(nodeId);
  return parts.namespace > 1 ? formatNodeId({ ...parts, namespaceUri: client.namespaces[parts.namespace] }) : nodeId;
}

function parseDeadband(text: string): number | { percent: number } {
  const [, amount, percent] = /^(\d+\.?\d*|\.\d+) *(%?)$/.exec(text) ?? [];
  if (amount === undefined) throw new Error(`${JSON.stringify(text)} is not an amount such as 0.5 or 2%`);
  return percent ? { percent: Number(amount) } : Number(amount);
}
