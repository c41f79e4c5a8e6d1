import { VARIABLE } from "../../nodes/attributes.ts";
import { getChild } from "../../nodes/navigate.ts";
import type { NodeOptions } from "../../nodes/node_options.ts";
import { conditionsPack } from "../../nodes/packs/generated/conditions.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import type { Monitor } from "../../server/subscriptions/local_monitors.ts";
import type { NodeId, StatusCode, Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { NULL_NODE_ID } from "../../types/node_id.ts";
import { isBad, StatusError } from "../../types/status.ts";
import { eventHub } from "../events/event_hub.ts";
import { Condition, type ConditionSetup, MAX_SHELVED_MS } from "./condition.ts";
import { bindConditionMethods } from "./methods.ts";
import { bindRefreshMethods, demandRefreshAfterLoss } from "./refresh.ts";
import { type AlarmState, type Level, levelOf, type Limit, LIMITS } from "./state.ts";

/** What every alarm is told. Its `parent` is by default its source. */
export interface AlarmOptions extends NodeOptions {
  /** The node that it is about. */
  readonly source: NodeId;
  /** The variable that it watches. The alarm follows its value and status, until the program calls `set`. */
  readonly input?: NodeId;
  /** With false, `input` is only shown to clients, and the program feeds the alarm from the start. */
  readonly followsInput?: boolean;
  /** A subtype of AlarmConditionType in place of the usual one. */
  readonly typeDefinition?: NodeId;
  /** A subtype of BaseConditionClassType. By default the process class. */
  readonly conditionClass?: NodeId;
  /** From 1 to 1000, the most urgent; or one for each level. */
  readonly severity: number | ((level: Level) => number);
  /** What it says while active; or what it says at each level, and with none once it is back to normal. */
  readonly message: string | ((level: Level | undefined) => string);
  /** How long the cause must last before it turns active. By default 0. */
  readonly onDelayMs?: number;
  /** Its state as it was stored before a restart. */
  readonly saved?: AlarmState;
  /** Called after every change of its state. */
  onChange?(state: AlarmState): void;
}

/** An alarm on a measured value. */
export interface LimitAlarmOptions extends AlarmOptions {
  /** At least one, in falling order. */
  readonly limits: Partial<Record<Limit, number>>;
  /** How far the value must come back inside a limit to clear it. By default 0. */
  readonly hysteresis?: number;
}

/** An alarm, which follows its input or is fed with values of type `T`. */
export interface Alarm<T> {
  /** The alarm's node, which is its ConditionId. */
  readonly id: NodeId;
  /** Its present state. */
  readonly state: AlarmState;
  /** Tells it how things stand: whether the cause is there, or the measured value. */
  set(input: T): void;
  /** Tells it how good its input is. It keeps its state meanwhile. */
  setQuality(quality: StatusCode): void;
  /** Acknowledges it as an operator would. */
  acknowledge(user?: string, comment?: string): void;
  /** Withdraws it from the clients and removes its nodes. Deleting a node above it tells them nothing. */
  delete(): void;
}

type Kind = Pick<ConditionSetup, "type" | "fields">;

/** A server's alarms, as Part 9 conditions. */
export interface Alarms {
  /** Adds an alarm that is either active or not, by default an OffNormalAlarmType. */
  add(options: AlarmOptions): Alarm<boolean>;
  /** Adds an alarm on a measured value, by default an ExclusiveLevelAlarmType. */
  addLimit(options: LimitAlarmOptions): Alarm<number>;
}

class ServerAlarms implements Alarms {
  readonly #host: PartHost;
  readonly #conditions: Map<NodeId, Condition> = new Map();

  constructor(host: PartHost) {
    this.#host = host;
    host.use(eventHub);
    loadPack(host.store, conditionsPack);
    bindConditionMethods(host, this.#conditions);
    bindRefreshMethods(
      host,
      () => this.#conditions.entries().filter(([id, each]) => id === each.id && !each.isGone).map(([, each]) => each),
    );
    demandRefreshAfterLoss(host);
    host.stopped.listen(() => this.#conditions.forEach((condition) => condition.stop()));
  }

  add(options: AlarmOptions): Alarm<boolean> {
    const fields: Kind["fields"] = { NormalState: { type: "NodeId", value: NULL_NODE_ID } };
    return this.#add(
      options,
      { type: Id.OffNormalAlarmType, fields },
      [],
      (isActive) => isActive ? "Active" : undefined,
      Boolean,
    );
  }

  addLimit(options: LimitAlarmOptions): Alarm<number> {
    const { limits, hysteresis = 0 } = options;
    const used = LIMITS.filter((limit) => limits[limit] !== undefined);
    const isFalling = used.every((limit, index) => index === 0 || limits[limit]! < limits[used[index - 1]]!);
    if (used.length === 0 || !isFalling || !(hysteresis >= 0)) {
      throw new StatusError(
        Status.BadOutOfRange,
        `An alarm needs limits that fall in the order ${LIMITS.join(", ")}, and no negative hysteresis`,
      );
    }
    const fields = Object.fromEntries(used.flatMap((limit): [string, Variant][] => [
      [`${limit}Limit`, { type: "Double", value: limits[limit]! }],
      [`${limit}Deadband`, { type: "Double", value: hysteresis }],
    ]));
    const kind = { type: Id.ExclusiveLevelAlarmType, fields };
    return this.#add(
      options,
      kind,
      Object.keys(fields),
      (value: number, before) => Number.isNaN(value) ? before : levelOf(value, limits, hysteresis, before),
      Number,
    );
  }

  #add<T>(
    options: AlarmOptions,
    kind: Kind,
    optionals: string[],
    toLevel: (input: T, before?: Level) => Level | undefined,
    fromNumber: (number: number) => T,
  ): Alarm<T> {
    const { nodes, store } = this.#host;
    const { source, parent = source, typeDefinition: type = kind.type, onDelayMs = 0, saved, onChange } = options;
    const id = nodes.addObject({
      ...options,
      parent,
      typeDefinition: type,
      optionals: [...optionals, "ShelvingState", "MaxTimeShelved", "OnDelay", "ActiveState/TransitionTime"],
    });
    const node = store.get(id), shelvingState = getChild(store, node, "ShelvingState");
    let condition: Condition;
    try {
      nodes.addReference(source, Id.HasCondition, id);
      const fields = { ...kind.fields, ...this.#constantFields(options, node) };
      condition = new Condition(this.#host, {
        id,
        type,
        source,
        onDelayMs,
        fields,
        saved,
        onChange,
        describe: describer(options),
      });
    } catch (error) {
      nodes.delete(id);
      throw error;
    }
    const ids = [id, store.idOf(shelvingState)];
    for (const each of ids) this.#conditions.set(each, condition);
    store.callDelegates.set(node, shelvingState);
    const follow = (input: T): void => condition.follow(toLevel(input, condition.state.level ?? condition.input));
    const monitor = this.#watchInput(options, condition, (number) => follow(fromNumber(number)));
    return {
      id,
      get state(): AlarmState {
        return condition.state;
      },
      set: (input) => (monitor?.stop(), follow(input)),
      setQuality: (quality) => condition.setQuality(quality),
      acknowledge: (user = "", comment) => condition.acknowledge(undefined, { user, comment }),
      delete: (): void => {
        monitor?.stop();
        if (condition.state.isEnabled) condition.setEnabled(false);
        condition.stop();
        if (!condition.isGone) nodes.delete(id);
        for (const each of ids) if (this.#conditions.get(each) === condition) this.#conditions.delete(each);
      },
    };
  }

  /** A value that is Bad, or no single number or Boolean, leaves the alarm as it is. */
  #watchInput(
    { input, followsInput = true }: AlarmOptions,
    condition: Condition,
    follow: (number: number) => void,
  ): Monitor | undefined {
    const { store, monitors } = this.#host;
    if (input === undefined || !followsInput || store.nodeClass[store.find(input)] !== VARIABLE) return undefined;
    const monitor: Monitor = monitors.add(input, ({ value: variant, status = Status.Good }) => {
      if (condition.isGone) return monitor.stop();
      condition.setQuality(status);
      const value = variant?.value, isNumber = ["boolean", "number", "bigint"].includes(typeof value);
      if (!isBad(status) && isNumber && !Number.isNaN(value)) follow(Number(value));
    });
    return monitor;
  }

  #constantFields(options: AlarmOptions, node: number): Record<string, Variant> {
    const { store } = this.#host;
    const { conditionClass = Id.ProcessConditionClassType, input = NULL_NODE_ID, onDelayMs = 0 } = options;
    return {
      ConditionName: { type: "String", value: store.browseNameOf(node).name },
      ConditionClassId: { type: "NodeId", value: conditionClass },
      ConditionClassName: {
        type: "LocalizedText",
        value: { text: store.browseNameOf(store.get(conditionClass)).name! },
      },
      BranchId: { type: "NodeId", value: NULL_NODE_ID },
      InputNode: { type: "NodeId", value: input },
      OnDelay: { type: "Double", value: onDelayMs },
      MaxTimeShelved: { type: "Double", value: MAX_SHELVED_MS },
    };
  }
}

function describer({ message, severity }: AlarmOptions): ConditionSetup["describe"] {
  return (level) => ({
    message: typeof message === "function" ? message(level) : level ? message : `Back to normal: ${message}`,
    severity: typeof severity === "number" ? severity : level ? severity(level) : 1,
  });
}

/**
 * The part that gives a server alarms.
 *
 * ```ts
 * import { alarms, Server } from "../../../mod.ts";
 *
 * const server = new Server({ port: 0 });
 * const source = server.nodes.addObject({ name: "Oven" });
 * const heat = server.nodes.addVariable({ name: "Heat", parent: source, type: "Double", value: 20 });
 * server.use(alarms())
 *   .addLimit({ name: "TooHot", source, input: heat.id, limits: { High: 250 }, severity: 700, message: "Too hot" });
 * heat.value = 260;
 * server.runShutdown();
 * ```
 */
export function alarms(): ServerPart<Alarms> {
  return definePart("alarms", (host) => new ServerAlarms(host));
}
