// The page's log of past alarms and events.
import { eventHub } from "../../../../opcua/parts/events/event_hub.ts";
import { type EventRecord, fieldOf, idFieldOf } from "../../../../opcua/parts/events/record.ts";
import type { PartHost } from "../../../../opcua/server/host.ts";
import type { LocalizedText, NodeId } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { KEY_EVENT_TYPE, mtcId } from "../../../config/node_ids.ts";
import type { HistoryPart } from "../history.ts";
import type { LogEntry } from "./view.ts";

const MAX_EVENTS = 200;
/** The times within one event may be taken a moment apart. */
const SAME_ACTION_MS = 10;
/** The page has no login, so it must not show what was typed or who logged in. A reset is there as its alarm. */
const UNLOGGED = [
  KEY_EVENT_TYPE,
  Id.AuditEventType,
  Id.BaseModelChangeEventType,
  Id.SemanticChangeEventType,
  mtcId("WatchdogResetEventType"),
];

/** An alarm as one of its events shows it. */
interface AlarmSnapshot {
  readonly text: string;
  readonly active: boolean;
  readonly acknowledged: boolean;
  readonly shelved: boolean;
  readonly comment: string;
}

/** Takes the log from the history. Where that keeps no alarms, it has those since the start. */
export class EventLog {
  /** Counts the events that are for the log. */
  version: number = 0;
  readonly #history: HistoryPart | undefined;
  readonly #recent: EventRecord[] = [];

  constructor(host: PartHost, history: HistoryPart | undefined) {
    const { store } = host;
    this.#history = history;
    host.partIfUsed(eventHub)?.raised.listen((event) => {
      const types = store.references.lineage(store.get(idFieldOf(event, "EventType")!)).map((node) => store.idOf(node));
      if (!isLogged((type) => types.includes(type))) return;
      this.version++;
      if (!history && this.#recent.unshift(event) > MAX_EVENTS) this.#recent.pop();
    });
  }

  async entries(): Promise<LogEntry[]> {
    const wanted = (_: unknown, isOfType: (type: NodeId) => boolean): boolean => isLogged(isOfType);
    return entriesOf(await this.#history?.pastEvents({ limit: MAX_EVENTS, wanted }) ?? this.#recent);
  }
}

function isLogged(isOfType: (type: NodeId) => boolean): boolean {
  return !UNLOGGED.some(isOfType);
}

/** Each event of an alarm gives its whole state, so what happened is the difference to the one before. */
function entriesOf(newestFirst: readonly EventRecord[]): LogEntry[] {
  const latest = new Map<unknown, AlarmSnapshot>();
  return newestFirst.toReversed().flatMap((event): LogEntry[] => {
    const field = (path: string): unknown => fieldOf(event, path).value;
    const textAt = (path: string): string => (field(path) as LocalizedText | null)?.text ?? "";
    const timeMs = Number(field("Time")), name = field("ConditionName"), message = textAt("Message");
    if (typeof name !== "string") return [{ timeMs, kind: "event", text: message }];
    const before = latest.get(name);
    if (field("EnabledState/Id") === false) {
      latest.delete(name);
      // An alarm is also disabled when it is removed, which happens only once nobody needs to know of it.
      return before && !before.active && before.acknowledged ? [] : [{ timeMs, kind: "disabled", text: name }];
    }
    const active = field("ActiveState/Id") === true;
    const now: AlarmSnapshot = {
      text: active ? message : before?.text ?? message,
      active,
      acknowledged: field("AckedState/Id") === true,
      shelved: field("SuppressedOrShelved") === true,
      comment: textAt("Comment"),
    };
    latest.set(name, now);
    const isRecent = (path: string): boolean => timeMs - Number(field(path)) < SAME_ACTION_MS;
    const hasJustTurned = isRecent("ActiveState/TransitionTime");
    const kind = kindOf(before ?? { ...now, active: active !== hasJustTurned, acknowledged: false }, now);
    // An alarm that only tells of a moment ends with the words that it began with.
    if (!kind || (kind === "ended" && message === before?.text)) return [];
    if (kind !== "acknowledged" && kind !== "commented") {
      return [{ timeMs, kind, text: kind === "ended" ? message : now.text }];
    }
    return [{
      timeMs,
      kind,
      text: now.text,
      user: field("ClientUserId") as string || "an anonymous user",
      comment: isRecent("Comment/SourceTimestamp") ? now.comment : undefined,
    }];
  }).reverse();
}

function kindOf(before: AlarmSnapshot, now: AlarmSnapshot): LogEntry["kind"] | undefined {
  if (now.active && (!before.active || now.text !== before.text)) return "raised";
  if (before.active && !now.active) return "ended";
  if (now.acknowledged && !before.acknowledged) return "acknowledged";
  if (now.shelved !== before.shelved) return now.shelved ? "shelved" : "unshelved";
  return now.comment !== before.comment ? "commented" : undefined;
}
