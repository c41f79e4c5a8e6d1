import { type Alarm as Condition, type AlarmOptions, alarms } from "../../../../opcua/parts/alarms/alarms.ts";
import type { AlarmState, Level, Limit } from "../../../../opcua/parts/alarms/state.ts";
import { diAlarmsPack } from "../../../../opcua/nodes/packs/generated/di_alarms.ts";
import { loadPack } from "../../../../opcua/nodes/packs/load.ts";
import type { Server } from "../../../../opcua/server/server.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { DEVICE_ID, DI_NAMESPACE, diId, mtcId, nodeIdOf } from "../../../config/node_ids.ts";
import { statusOfOutcome } from "../../model/status.ts";
import type { Alarm, Health } from "./alarm.ts";
import type { SavedAlarms } from "./saved_alarms.ts";

/** DI's alarm type for each state of health. */
const DI_ALARM_TYPES: Partial<Record<Health, number>> = {
  FAILURE: 15292,
  OFF_SPEC: 15590,
  MAINTENANCE_REQUIRED: 15739,
};

/** What a condition for the reset says. */
export const RESET_TEXT = "The watchdog has reset the PC";

/** The device's alarms as Part 9 conditions, in its DeviceHealthAlarms folder. */
export class DeviceConditions {
  readonly #server: Server;
  readonly #saved: SavedAlarms;
  readonly #folder: NodeId;

  constructor(server: Server, saved: SavedAlarms) {
    this.#server = server;
    this.#saved = saved;
    server.use(alarms());
    loadPack(server.use((core) => core.store), diAlarmsPack);
    this.#folder = server.nodes.addFolder({
      name: { namespace: DI_NAMESPACE, name: "DeviceHealthAlarms" },
      parent: DEVICE_ID,
    });
  }

  /** Makes a condition, which from now on decides when the alarm is active. */
  add(alarm: Alarm): void {
    const { name, input, description, normalText, onDelayMs, limits, hysteresis, troubleAt } = alarm.definition;
    const { log } = this.#server.loop;
    const follow = ({ level, isEnabled, isAcknowledged, sinceMs }: AlarmState): void => {
      alarm.show(isEnabled ? level : undefined);
      alarm.acknowledged = isAcknowledged;
      alarm.sinceMs = sinceMs;
    };
    const onChange = (state: AlarmState): void => {
      // The line itself logs the loss of contact.
      if (input && state.isEnabled && state.level && !alarm.trouble) log.warn(`Alarm: ${state.message}`);
      this.#saved.set(name, state);
      follow(state);
    };
    const options: AlarmOptions = {
      ...this.#common(name, description, (level) => limits ? limits[level as Limit] !== undefined : level === "Active"),
      input: input && nodeIdOf(input),
      onDelayMs,
      severity: (level) => troubleAt(level, alarm.reading).severity,
      message: (level) => level ? troubleAt(level, alarm.reading).text : normalText,
      onChange,
    };
    const part = this.#server.use(alarms());
    const condition: Condition<number> | Condition<boolean> = limits
      ? part.addLimit({ ...options, limits, hysteresis })
      : part.add({ ...options, ...diKind(troubleAt("Active", undefined).health) });
    follow(condition.state);
    alarm.handOver((reading, error) => {
      condition.setQuality(statusOfOutcome(error));
      if (reading !== undefined) condition.set((limits ? reading : Boolean(reading)) as never);
    });
  }

  /**
   * Makes the condition for a reset by the watchdog, and returns what reports one. No client is connected when a PC
   * starts, so an event alone would reach nobody: this stays unacknowledged until someone has seen it.
   */
  addReset(): () => void {
    const name = "WatchdogReset";
    const condition = this.#server.use(alarms()).add({
      ...this.#common(name, RESET_TEXT, (level) => level === "Active"),
      severity: 800,
      message: () => RESET_TEXT,
      onChange: (state) => this.#saved.set(name, state),
    });
    return (): void => {
      condition.set(true);
      condition.set(false);
    };
  }

  #common(
    name: string,
    description: string,
    has: (level: Level) => boolean,
  ): Omit<AlarmOptions, "severity" | "message"> {
    const saved = this.#saved.get(name);
    return {
      id: mtcId(`Alarms.${name}`),
      name,
      description,
      parent: this.#folder,
      source: DEVICE_ID,
      conditionClass: Id.SystemConditionClassType,
      // The limit that it had passed may have been taken out of the configuration since.
      saved: saved?.level && !has(saved.level) ? { ...saved, level: undefined } : saved,
    };
  }
}

function diKind(health: Health): Partial<AlarmOptions> {
  const typeDefinition = diId(DI_ALARM_TYPES[health]!);
  return health === "MAINTENANCE_REQUIRED"
    ? { typeDefinition, conditionClass: Id.MaintenanceConditionClassType }
    : { typeDefinition };
}
