import type { Job } from "../../../hal/loop/loop.ts";
import type { PartHost } from "../../server/host.ts";
import type { NodeId, StatusCode, Variant } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { type EventHub, eventHub } from "../events/event_hub.ts";
import { type EventRecord, fieldOf } from "../events/record.ts";
import { AlarmNodes } from "./alarm_nodes.ts";
import { type AlarmState, isRetained, type Level, type Shelving } from "./state.ts";
import { FIXED_LIMITS } from "../../server/limits.ts";

/** The longest that an alarm can be shelved: a week. */
export const MAX_SHELVED_MS = 604_800_000;
/** An operator may answer any of this many events since the alarm last turned active. */
const ANSWERABLE_EVENTS = 32;

/** What a condition is, apart from its state. */
export interface ConditionSetup {
  readonly id: NodeId;
  readonly type: NodeId;
  readonly source: NodeId;
  readonly onDelayMs: number;
  /** The fields that never change, by path. */
  readonly fields: Readonly<Record<string, Variant>>;
  readonly saved: AlarmState | undefined;
  /** The message and the severity at a level. */
  describe(level: Level | undefined): Pick<AlarmState, "message" | "severity">;
  onChange?(state: AlarmState): void;
}

/** What an operator says along with an action. */
export interface Remark {
  readonly comment: string | undefined;
  readonly user: string;
}

/** Part 9's state machine for one alarm. It has no branches: only the present state is reported. */
export class Condition {
  readonly id: NodeId;
  state: AlarmState;
  /** Gives the event of the present state, for a refresh. It still does so after a later change. */
  latestEvent!: () => EventRecord;
  readonly #host: PartHost;
  readonly #hub: EventHub;
  readonly #setup: ConditionSetup;
  readonly #nodes: AlarmNodes;
  readonly #onDelay: Job;
  readonly #unshelve: Job;
  /** What the program last said, which a disabled or delayed alarm has yet to act on. */
  #input: Level | undefined;
  #quality: StatusCode = Status.Good;
  #answerable: string[];

  constructor(host: PartHost, setup: ConditionSetup) {
    const { loop, store, nodes } = host, nowMs = loop.clock.wallMs();
    this.id = setup.id;
    this.#host = host;
    this.#hub = host.use(eventHub);
    this.#setup = setup;
    this.#nodes = new AlarmNodes(store, setup.id);
    this.#onDelay = loop.job(() => this.#enter(this.#input));
    this.#unshelve = loop.job(() => this.#change(UNSHELVED));
    this.state = setup.saved ?? {
      ...setup.describe(undefined),
      isAcknowledged: true,
      isEnabled: true,
      shelving: "Unshelved",
      comment: "",
      user: "",
      sinceMs: nowMs,
      changedMs: nowMs,
      eventId: "",
    };
    this.#input = this.state.level;
    this.#answerable = this.state.eventId ? [this.state.eventId] : [];
    if (this.state.shelving !== "Unshelved") {
      this.#unshelve.start(Math.min((this.state.shelvedUntilMs ?? Infinity) - nowMs, MAX_SHELVED_MS));
    }

    this.#nodes.set([...Object.entries(setup.fields), ...this.#qualityFields()]);
    this.#show(undefined, this.state.eventId);
    this.#keepEvent();
    nodes.variable(this.#nodes.idOf("ShelvingState/UnshelveTime"), "Double").bind({
      beforeRead: () => this.#showUnshelveTime(),
    });
  }

  /** Whether its node has been deleted, as with its parent. It then reports nothing more. */
  get isGone(): boolean {
    return this.#nodes.isGone;
  }

  /** The level that the program last gave, even if the alarm has not followed yet. */
  get input(): Level | undefined {
    return this.#input;
  }

  /** Takes the level that the process is at. Turning active waits for the on-delay. */
  follow(level: Level | undefined): void {
    this.#input = level;
    if (!this.state.isEnabled) return;
    const waits = level !== undefined && this.state.level === undefined && this.#setup.onDelayMs > 0;
    if (!waits) {
      this.#onDelay.stop();
      this.#enter(level);
    } else if (!this.#onDelay.pending) {
      this.#onDelay.start(this.#setup.onDelayMs);
    }
  }

  setQuality(quality: StatusCode): void {
    if (quality === this.#quality) return;
    this.#quality = quality;
    this.#nodes.set(this.#qualityFields());
    if (isRetained(this.state)) this.#change({});
  }

  /** With no `eventId`, the present state is meant. */
  acknowledge(eventId: Uint8Array | null | undefined, remark: Remark): void {
    this.#checkAnswerable(eventId);
    if (this.state.isAcknowledged) throw new StatusError(Status.BadConditionBranchAlreadyAcked);
    // ClientUserId names who acknowledged, even when an earlier comment stands.
    this.#change({ ...noteOf(remark, this.state), user: remark.user, isAcknowledged: true });
  }

  addComment(eventId: Uint8Array | null, remark: Remark): void {
    this.#checkAnswerable(eventId);
    this.#change(noteOf(remark, this.state));
  }

  setEnabled(isEnabled: boolean): void {
    if (isEnabled === this.state.isEnabled) {
      throw new StatusError(isEnabled ? Status.BadConditionAlreadyEnabled : Status.BadConditionAlreadyDisabled);
    }
    this.#onDelay.stop();
    this.#change({ isEnabled });
    this.follow(this.#input);
  }

  shelve(shelving: Shelving, forMs: number = MAX_SHELVED_MS): void {
    this.#checkEnabled();
    if (shelving === this.state.shelving) {
      throw new StatusError(
        shelving === "Unshelved" ? Status.BadConditionNotShelved : Status.BadConditionAlreadyShelved,
      );
    }
    if (!(forMs > 0 && forMs <= MAX_SHELVED_MS)) throw new StatusError(Status.BadShelvingTimeOutOfRange);
    if (shelving === "Unshelved") return this.#change(UNSHELVED);
    this.#unshelve.start(forMs);
    this.#change({ shelving, shelvedUntilMs: Math.round(this.#host.loop.clock.wallMs() + forMs) });
  }

  stop(): void {
    this.#onDelay.stop();
    this.#unshelve.stop();
  }

  #enter(level: Level | undefined): void {
    const before = this.state;
    if (level === before.level) return;
    const described = this.#setup.describe(level);
    // Turning active, or turning worse, calls for the operator's attention anew.
    const isNews = level !== undefined &&
      (before.level === undefined || level.length > before.level.length || level[0] !== before.level[0]);
    if (isNews) this.#answerable = [];
    this.#change({
      level,
      message: described.message,
      severity: level ? described.severity : before.severity,
      isAcknowledged: before.isAcknowledged && !isNews,
      sinceMs: level && before.level ? before.sinceMs : this.#host.loop.clock.wallMs(),
      ...!level && before.shelving === "OneShotShelved" && UNSHELVED,
    });
  }

  #change(changes: Partial<AlarmState>): void {
    if (this.isGone) return this.stop();
    const before = this.state;
    this.state = { ...before, ...changes, changedMs: this.#host.loop.clock.wallMs() };
    if (this.state.shelving === "Unshelved") this.#unshelve.stop();
    // The time tells a comment that is given again from one that still stands.
    if (changes.comment) {
      this.#nodes.set([["Comment/SourceTimestamp", { type: "DateTime", value: new Date(this.state.changedMs) }]]);
    }
    const eventId = this.#show(before, "");
    this.state = { ...this.state, eventId };
    this.#answerable = [...this.#answerable.slice(1 - ANSWERABLE_EVENTS), eventId];
    const event = this.#keepEvent();
    if (this.state.isEnabled || before.isEnabled) this.#hub.report(event);
    this.#setup.onChange?.(this.state);
  }

  /** Puts the state into the nodes, under the given event id or a new one, and returns that id. */
  #show(before: AlarmState | undefined, eventId: string): string {
    const { type, source } = this.#setup, { message, severity, changedMs } = this.state;
    const base = this.#hub.create({ type, source, message, severity, time: new Date(changedMs) });
    if (eventId) base.set("EventId", { type: "ByteString", value: Uint8Array.fromHex(eventId) });
    this.#nodes.show(this.state, before);
    this.#nodes.set(base);
    this.#showUnshelveTime();
    return (fieldOf(base, "EventId").value as Uint8Array).toHex();
  }

  #keepEvent(): EventRecord {
    const event = this.#nodes.snapshot(), isShelved = this.state.shelving !== "Unshelved";
    this.latestEvent = (): EventRecord => isShelved ? new Map([...event, this.#unshelveTime()]) : event;
    return event;
  }

  #showUnshelveTime(): void {
    this.#nodes.set([this.#unshelveTime()]);
  }

  #unshelveTime(): [string, Variant] {
    const value = this.#unshelve.pending ? Math.max(0, this.#unshelve.dueMs - this.#host.loop.nowMs) : 0;
    return ["ShelvingState/UnshelveTime", { type: "Double", value }];
  }

  #qualityFields(): [string, Variant][] {
    return [
      ["Quality", { type: "StatusCode", value: this.#quality }],
      ["Quality/SourceTimestamp", { type: "DateTime", value: this.#host.store.wallTime.date }],
    ];
  }

  #checkEnabled(): void {
    if (!this.state.isEnabled) throw new StatusError(Status.BadConditionDisabled);
  }

  #checkAnswerable(eventId: Uint8Array | null | undefined): void {
    this.#checkEnabled();
    if (eventId === undefined) return;
    const shown = fieldOf(this.#nodes.snapshot(), "EventId").value as Uint8Array;
    if (![shown.toHex(), ...this.#answerable].includes(eventId?.toHex() ?? "")) {
      throw new StatusError(Status.BadEventIdUnknown);
    }
  }
}

const UNSHELVED: Partial<AlarmState> = { shelving: "Unshelved", shelvedUntilMs: undefined };

/** With no comment, the last one stands under its author's name. */
function noteOf({ comment, user }: Remark, before: AlarmState): Partial<AlarmState> {
  if ((comment?.length ?? 0) > FIXED_LIMITS.commentLength) {
    throw new StatusError(Status.BadInvalidArgument, `A comment has at most ${FIXED_LIMITS.commentLength} characters`);
  }
  return comment === undefined && before.comment !== "" ? {} : { comment: comment ?? "", user };
}
