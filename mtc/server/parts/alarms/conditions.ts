import { messageOf } from "../../../../hal/loop/logger.ts";
import { type Alarm as Condition, type AlarmOptions, alarms } from "../../../../opcua/parts/alarms/alarms.ts";
import { isRetained, type Level, type Limit } from "../../../../opcua/parts/alarms/state.ts";
import { diAlarmsPack } from "../../../../opcua/nodes/packs/generated/di_alarms.ts";
import { loadPack } from "../../../../opcua/nodes/packs/load.ts";
import type { Server } from "../../../../opcua/server/server.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { DEVICE_ID, DI_NAMESPACE, diId, mtcId } from "../../../config/node_ids.ts";
import type { AlarmHealth } from "../../../device/definition.ts";
import type { Alarm, AlarmCondition, AlarmDefinition } from "./alarm.ts";
import type { AlarmSet } from "./alarm_set.ts";
import { leftoverAlarm } from "./rules.ts";
import type { SavedAlarms } from "./saved_alarms.ts";

/** DI's alarm type for each state of health. */
const DI_ALARM_TYPES: Readonly<Record<AlarmHealth, number>> = {
  FAILURE: 15292,
  CHECK_FUNCTION: 15441,
  OFF_SPEC: 15590,
  MAINTENANCE_REQUIRED: 15739,
};

/** The id of an alarm's condition. */
export function conditionIdOf(name: string): NodeId {
  return mtcId(`Alarms.${name}`);
}

/** Keeps a Part 9 condition for each of the device's alarms, in its DeviceHealthAlarms folder. */
export class DeviceConditions {
  readonly #server: Server;
  readonly #set: AlarmSet;
  readonly #saved: SavedAlarms;
  readonly #folder: NodeId;
  /** An alarm that did not fit into the address space is here with no condition. */
  readonly #conditions: Map<Alarm, Condition<never> | undefined> = new Map();
  /** The alarms that get their condition when they are first raised. */
  readonly #waiting: Set<Alarm> = new Set();

  constructor(server: Server, set: AlarmSet, saved: SavedAlarms) {
    this.#server = server;
    this.#set = set;
    this.#saved = saved;
    server.use(alarms());
    loadPack(server.use((host) => host.store), diAlarmsPack);
    this.#folder = server.nodes.addFolder({
      name: { namespace: DI_NAMESPACE, name: "DeviceHealthAlarms" },
      parent: DEVICE_ID,
    });
    for (const alarm of set.all) this.#take(alarm);
    set.added.listen((alarm) => this.#take(alarm));
    set.removed.listen((alarm, isReplaced) => this.#remove(alarm, isReplaced));
    set.changed.listen(() => {
      for (const alarm of this.#waiting) if (alarm.hasCause) this.#take(alarm);
    });
  }

  /** Brings back the unacknowledged alarms of parts that the PC no longer has, such as a drive that died. */
  restoreLeftovers(): void {
    for (const [name, { state, occurrence }] of this.#saved.entries()) {
      if (this.#set.get(name) || !isRetained({ ...state, level: undefined })) continue;
      this.#set.retire(this.#set.add(leftoverAlarm(name, occurrence?.text ?? state.message, state.severity)));
    }
  }

  #take(alarm: Alarm): void {
    const { name, isLazy } = alarm.definition, saved = this.#saved.get(name);
    if (isLazy && !alarm.hasCause && !saved) return void this.#waiting.add(alarm);
    this.#waiting.delete(alarm);
    this.#conditions.set(alarm, undefined);
    let condition: Condition<never>;
    try {
      condition = this.#make(alarm);
    } catch (error) {
      return this.#server.loop.log.error(
        `The alarm ${name} counts for the health, but sends no events: ${messageOf(error)}`,
      );
    }
    this.#conditions.set(alarm, condition);
    alarm.handOver(condition as AlarmCondition, condition.state, saved?.occurrence);
  }

  #make(alarm: Alarm): Condition<never> {
    const { name, input, description, onDelayMs, limits, hysteresis, isMomentary } = alarm.definition;
    const saved = this.#saved.get(name)?.state;
    const has = (level: Level): boolean => limits ? limits[level as Limit] !== undefined : level === "Active";
    const options: AlarmOptions = {
      id: conditionIdOf(name),
      name,
      description,
      parent: this.#folder,
      source: DEVICE_ID,
      conditionClass: Id.SystemConditionClassType,
      // The limit that it had passed may have been taken out of the configuration since.
      saved: saved?.level && !has(saved.level) ? { ...saved, level: undefined } : saved,
      input: input?.id,
      followsInput: false,
      onDelayMs,
      severity: (level) => alarm.definition.troubleAt(level, alarm.reading).severity,
      message: (level) =>
        level
          ? alarm.definition.troubleAt(level, alarm.reading).text
          : isMomentary && alarm.occurrence?.text || alarm.endText,
      onChange: (state): void => {
        if (!this.#conditions.get(alarm)) return;
        alarm.follow(state);
        this.#saved.set(name, { state, occurrence: alarm.occurrence });
      },
    };
    const part = this.#server.use(alarms());
    return limits
      ? part.addLimit({ ...options, limits, hysteresis })
      : part.add({ ...options, ...diKind(alarm.definition) });
  }

  #remove(alarm: Alarm, isReplaced: boolean): void {
    const condition = this.#conditions.get(alarm);
    this.#waiting.delete(alarm);
    this.#conditions.delete(alarm);
    condition?.delete();
    if (!isReplaced) this.#saved.forget(alarm.definition.name);
  }
}

function diKind({ troubleAt, isMomentary }: AlarmDefinition): Partial<AlarmOptions> {
  if (isMomentary) return {};
  const { health } = troubleAt("Active", undefined), typeDefinition = diId(DI_ALARM_TYPES[health]);
  return health === "MAINTENANCE_REQUIRED"
    ? { typeDefinition, conditionClass: Id.MaintenanceConditionClassType }
    : { typeDefinition };
}
