import { OBJECT, VARIABLE } from "../../nodes/attributes.ts";
import { getChild, targetsOf } from "../../nodes/navigate.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { type NodeId, NULL_VARIANT, type Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { NULL_NODE_ID } from "../../types/node_id.ts";
import { CONDITION_ID, type EventRecord } from "../events/record.ts";
import { type AlarmState, isRetained } from "./state.ts";

/** The fields that Part 9 keeps readable while a condition is disabled. */
const ALWAYS_VALID =
  /^(EventId|EventType|SourceNode|SourceName|Time|ReceiveTime|EnabledState|ConditionName|BranchId|Retain)/;

const text = (text: string): Variant => ({ type: "LocalizedText", value: { locale: "en", text } });
const flag = (value: boolean): Variant => ({ type: "Boolean", value });

/** The variables below an alarm's node. They are its event's fields too, so the two cannot disagree. */
export class AlarmNodes {
  readonly #store: NodeStore;
  readonly #id: NodeId;
  readonly #node: number;
  readonly #variables: Map<string, number> = new Map();
  /** Of each row: the program may delete the nodes, and their rows then serve others. */
  readonly #generations: Map<number, number> = new Map();
  /** The value of each, by path. */
  readonly #values: Map<string, Variant> = new Map();
  #isEnabled: boolean = true;

  constructor(store: NodeStore, id: NodeId) {
    this.#store = store;
    this.#id = id;
    this.#node = store.get(id);
    this.#collect(this.#node, "");
  }

  /** Whether the alarm's node has been deleted. */
  get isGone(): boolean {
    return !this.#isOwn(this.#node);
  }

  /** The id of the variable at a path. */
  idOf(path: string): NodeId {
    return this.#store.idOf(this.#variables.get(path)!);
  }

  /** Sets fields by path. Those that the alarm has no variable for still go into its events. */
  set(fields: Iterable<[string, Variant]>): void {
    for (const [path, value] of fields) {
      const node = this.#variables.get(path);
      this.#values.set(path, value);
      if (node !== undefined && this.#isOwn(node)) {
        this.#store.setValue(node, value, this.#isValid(path) ? Status.Good : Status.BadConditionDisabled);
      }
    }
  }

  /** Shows a state, given the one before. */
  show(state: AlarmState, before: AlarmState | undefined): void {
    const { level, isEnabled, isAcknowledged, shelving } = state;
    const time: Variant = { type: "DateTime", value: new Date(state.changedMs) };
    const fields: Record<string, Variant> = {
      "EnabledState": text(isEnabled ? "Enabled" : "Disabled"),
      "EnabledState/Id": flag(isEnabled),
      "AckedState": text(isAcknowledged ? "Acknowledged" : "Unacknowledged"),
      "AckedState/Id": flag(isAcknowledged),
      "ActiveState": text(level ? "Active" : "Inactive"),
      "ActiveState/Id": flag(level !== undefined),
      "ActiveState/TransitionTime": { type: "DateTime", value: new Date(state.sinceMs) },
      "Retain": flag(isRetained(state)),
      "SuppressedOrShelved": flag(shelving !== "Unshelved"),
      ...this.#stateOf("ShelvingState", Id.ShelvedStateMachineType, shelving),
      ...this.#variables.has("LimitState/CurrentState") &&
        this.#stateOf("LimitState", Id.ExclusiveLimitStateMachineType, level),
      "Comment": { type: "LocalizedText", value: { text: state.comment } },
      "ClientUserId": { type: "String", value: state.user },
    };
    if (state.comment !== before?.comment) fields["Comment/SourceTimestamp"] = time;
    if (state.severity !== before?.severity) {
      fields["LastSeverity"] = { type: "UInt16", value: before?.severity ?? 0 };
      fields["LastSeverity/SourceTimestamp"] = time;
    }
    const mustRestate = isEnabled !== this.#isEnabled;
    this.#isEnabled = isEnabled;
    this.set(mustRestate ? new Map([...this.#values, ...Object.entries(fields)]) : Object.entries(fields));
  }

  /** The alarm as an event. */
  snapshot(): EventRecord {
    const valid = this.#values.entries().filter(([path]) => this.#isValid(path));
    return new Map([...valid, [CONDITION_ID, { type: "NodeId", value: this.#id }]]);
  }

  #isOwn(node: number): boolean {
    return this.#store.slots.generation[node] === this.#generations.get(node);
  }

  #isValid(path: string): boolean {
    return this.#isEnabled || ALWAYS_VALID.test(path);
  }

  #stateOf(machine: string, type: NodeId, state: string | undefined): Record<string, Variant> {
    const store = this.#store;
    const id = state ? store.idOf(getChild(store, store.get(type), state)) : NULL_NODE_ID;
    return {
      [`${machine}/CurrentState`]: state ? text(state) : NULL_VARIANT,
      [`${machine}/CurrentState/Id`]: state ? { type: "NodeId", value: id } : NULL_VARIANT,
    };
  }

  #collect(parent: number, prefix: string): void {
    const store = this.#store;
    this.#generations.set(parent, store.slots.generation[parent]);
    for (const child of targetsOf(store, parent, Id.Aggregates)) {
      if (!(store.nodeClass[child] & (OBJECT | VARIABLE))) continue;
      const path = prefix + store.browseNameOf(child).name;
      if (store.nodeClass[child] === VARIABLE) this.#variables.set(path, child);
      this.#collect(child, `${path}/`);
    }
  }
}
