// Events as the commands print them.
import type { EventFields } from "../../../opcua/client/event_filter.ts";
import { formatDateTime } from "../../../opcua/codec/json/scalars.ts";
import type { LocalizedText } from "../../../opcua/types/builtin.ts";
import { statusName } from "../../../opcua/types/status.ts";
import { formatLocalTime } from "./time.ts";

/** The fields that the commands show of an event. */
export const EVENT_FIELDS: readonly string[] = [
  ...["Time", "SourceName", "Severity", "Message", "EventType"],
  ...["ConditionName", "EnabledState/Id", "ActiveState/Id", "AckedState/Id", "SuppressedOrShelved", "Quality"],
  ...["ClientUserId", "Comment", "Comment/SourceTimestamp"],
];

/** A server may stamp a comment and its event a moment apart. */
const SAME_ACTION_MS = 100;

/** An event for `--json`. */
export interface EventJson {
  readonly time: string | null;
  readonly source: string | null;
  readonly severity: number | null;
  readonly message: string | null;
  readonly eventType: string | null;
  /** For an alarm: its name, and words such as `active` and `unacknowledged`. */
  readonly alarm?: string;
  readonly state?: string[];
  /** Who last acknowledged or commented on the alarm, and what they wrote. */
  readonly user?: string | null;
  readonly comment?: string | null;
}

/** Whatever a server sends in a field that is not of the field's type becomes null. */
export function eventJson(event: EventFields): EventJson {
  const alarm = textOf(event.ConditionName);
  return {
    time: event.Time instanceof Date ? formatDateTime(event.Time) : null,
    source: textOf(event.SourceName),
    severity: typeof event.Severity === "number" ? event.Severity : null,
    message: textOf((event.Message as LocalizedText | null)?.text),
    eventType: textOf(event.EventType),
    ...alarm !== null && {
      alarm,
      state: stateOf(event),
      user: textOf(event.ClientUserId) || null,
      comment: textOf((event.Comment as LocalizedText | null)?.text) || null,
    },
  };
}

/** An event in one line. */
export function eventText(event: EventFields): string {
  const { source, severity, message, alarm, state = [] } = eventJson(event);
  const time = formatLocalTime(event.Time instanceof Date ? event.Time : new Date());
  const remarks = [...state, ...severity === null ? [] : [`severity ${severity}`]].join(", ");
  const note = operatorNote(event);
  return `${time}  ${source ?? "-"}  ${message ?? alarm ?? ""}${remarks && ` [${remarks}]`}${note && `  ${note}`}`;
}

/** Who acknowledged or commented, and what they wrote. An alarm that comes again still holds the last time's comment. */
export function operatorNote(event: EventFields): string {
  const { user, comment } = eventJson(event), written = event["Comment/SourceTimestamp"], time = event.Time;
  const isOld = written instanceof Date && time instanceof Date && time.getTime() - written.getTime() > SAME_ACTION_MS;
  const isAcknowledged = event["AckedState/Id"] === true;
  if (!(isAcknowledged ? user || comment : comment && !isOld)) return "";
  const remark = !comment ? "" : isOld ? ` (earlier comment: ${comment})` : `: ${comment}`;
  return `${isAcknowledged ? "Acknowledged" : "Comment"}${user ? ` by ${user}` : ""}${remark}`;
}

/** An alarm's events repeat its message, so only this tells an acknowledgement from a new activation. */
function stateOf(event: EventFields): string[] {
  if (event["EnabledState/Id"] === false) return ["disabled"];
  const either = (path: string, ifSo: string, ifNot: string): string[] =>
    typeof event[path] === "boolean" ? [event[path] ? ifSo : ifNot] : [];
  return [
    ...either("ActiveState/Id", "active", "inactive"),
    ...either("AckedState/Id", "acknowledged", "unacknowledged"),
    ...event.SuppressedOrShelved === true ? ["shelved"] : [],
    ...typeof event.Quality === "number" && event.Quality !== 0 ? [statusName(event.Quality)] : [],
  ];
}

function textOf(field: unknown): string | null {
  return typeof field === "string" ? field : null;
}
