// The alarms that are active or unacknowledged, as `status`, `alarms` and `ack` show them.
import type { Client } from "../../../opcua/client/client.ts";
import type { EventFields } from "../../../opcua/client/event_filter.ts";
import { hasStatus } from "../../../opcua/client/pending.ts";
import { formatDateTime } from "../../../opcua/codec/json/scalars.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { MTC_URI } from "../../config/node_ids.ts";
import { readConditions } from "./conditions.ts";
import { eventJson } from "./events.ts";
import { formatLocalTime } from "./time.ts";

/** An alarm for `--json`. */
export interface AlarmJson {
  readonly name: string;
  readonly active: boolean;
  readonly acknowledged: boolean;
  readonly severity: number | null;
  readonly message: string | null;
  /** When it last turned active or inactive; where the server does not say, the time of its latest event. */
  readonly time: string | null;
  readonly source: string | null;
  readonly shelved: boolean;
  readonly nodeId: string | null;
  readonly user: string | null;
  readonly comment: string | null;
}

/** An alarm that stands, with the event to acknowledge. A panel whose events are off has none. */
export interface StandingAlarm {
  readonly json: AlarmJson;
  readonly event?: EventFields;
}

/** The alarms, the active and the most severe first, or undefined if the server offers none. */
export async function standingAlarms(client: Client, timeoutMs: number): Promise<StandingAlarm[] | undefined> {
  const events = await readConditions(client, timeoutMs);
  const all = events?.map((event) => ({ json: alarmJson(event), event })) ?? await alarmsWithoutEvents(client);
  return all?.filter(({ json }) => json.active || !json.acknowledged)
    .sort(({ json: a }, { json: b }) => Number(b.active) - Number(a.active) || (b.severity ?? 0) - (a.severity ?? 0));
}

/** Like `standingAlarms`, but a server that offers none is an error. */
export async function requireAlarms(client: Client, timeoutMs: number): Promise<StandingAlarm[]> {
  const alarms = await standingAlarms(client, timeoutMs);
  if (!alarms) throw new Error("The server offers no alarms: it has no events, or no ConditionRefresh");
  return alarms;
}

/** Rows for a table, without a heading. The source is named only where it tells two alarms apart. */
export function alarmRows(alarms: readonly AlarmJson[]): string[][] {
  return alarms.map((alarm) => [
    labelOf(alarm, alarms),
    [alarm.active ? "active" : "ended", !alarm.acknowledged && "unacknowledged", alarm.shelved && "shelved"]
      .filter(Boolean).join(", "),
    `${alarm.severity ?? ""}`,
    alarm.time ? formatLocalTime(new Date(alarm.time)).slice(0, -4) : "",
    alarm.message ?? "",
  ]);
}

/** The shortest name that `ack` takes for this alarm alone. */
export function labelOf(alarm: AlarmJson, all: readonly AlarmJson[]): string {
  const namesakes = all.filter(({ name, nodeId }) => name === alarm.name && nodeId !== alarm.nodeId);
  if (namesakes.length === 0) return alarm.name;
  return namesakes.some(({ source }) => source === alarm.source) ? alarm.nodeId! : `${alarm.source}/${alarm.name}`;
}

function alarmJson(event: EventFields): AlarmJson {
  const { alarm, severity, message, time, source, user = null, comment = null } = eventJson(event);
  const nodeId = event.ConditionId as string, since = event["ActiveState/TransitionTime"];
  const acknowledged = event["AckedState/Id"] !== false;
  return {
    name: alarm || nodeId,
    // A condition that is no alarm has no ActiveState. If it waits for nobody, its cause is why it is retained.
    active: typeof event["ActiveState/Id"] === "boolean" ? event["ActiveState/Id"] : acknowledged,
    acknowledged,
    severity,
    message,
    time: since instanceof Date && since.getTime() > 0 ? formatDateTime(since) : time,
    source,
    shelved: event.SuppressedOrShelved === true,
    nodeId,
    user,
    comment,
  };
}

/** With `events = false` a panel has no conditions, but still says what decides its health. */
async function alarmsWithoutEvents(client: Client): Promise<StandingAlarm[] | undefined> {
  if (!client.namespaces.includes(MTC_URI)) return undefined;
  const device = `nsu=${MTC_URI};s=MTC`;
  try {
    const [names, messages, severities, times] = await client
      .call<[string[], string[], number[], Date[]]>(device, `${device}.GetActiveAlarms`);
    const rest = { source: "MTC", shelved: false, nodeId: null, user: null, comment: null };
    return names.map((name, at) => ({
      json: {
        name,
        active: true,
        acknowledged: true,
        severity: severities[at],
        message: messages[at],
        time: formatDateTime(times[at]),
        ...rest,
      },
    }));
  } catch (error) {
    if (hasStatus(error, Status.BadMethodInvalid, Status.BadNodeIdUnknown)) return undefined;
    throw error;
  }
}
