import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import { Signal } from "../../../../hal/loop/signal.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import { MAX_ALARMED_ELEMENTS } from "../../../config/alarm_checks.ts";
import { ALARM_HEALTHS, type AlarmSettings, FAILED, isAbout, settingOf } from "../../../config/alarms.ts";
import type { VariableDefinition } from "../../../device/definition.ts";
import { Alarm, type AlarmDefinition, type Health } from "./alarm.ts";
import { FAILURE_DELAY_MS, failureAlarm, valueAlarm } from "./rules.ts";
import { listStanding, type StandingAlarm } from "./standing.ts";
import { type ValueAlarm, VariableWatch } from "./variable_watch.ts";

/** How many alarms whose variable has gone may wait to be acknowledged. Beyond that, the oldest is dropped. */
const MAX_RETIRED = 64;

/** The device's alarms, which come and go with their variables, and the health that follows from them. */
export class AlarmSet {
  /** An alarm has changed, or has come or gone; or the health has become known. */
  readonly changed: Signal;
  readonly added: Signal<[Alarm]> = new Signal();
  /** `isReplaced` says that another alarm of its name follows at once. */
  readonly removed: Signal<[alarm: Alarm, isReplaced: boolean]> = new Signal();
  readonly #loop: Loop;
  readonly #alarms: Map<string, Alarm> = new Map();
  readonly #watches: Set<VariableWatch> = new Set();
  /** Those whose variable has gone, the oldest first. */
  readonly #retired: Set<Alarm> = new Set();
  /** The watches of variables that the configuration gives an alarm by name. They must not go unnoticed. */
  readonly #required: WeakSet<VariableWatch> = new WeakSet();
  /** The failure alarms of those that have gone. Each stays active until its variable is back. */
  readonly #awaited: Set<Alarm> = new Set();
  readonly #sweep: Job;
  #hasBeenKnown: boolean = false;
  #isIncomplete: boolean = false;

  constructor(loop: Loop) {
    this.#loop = loop;
    this.changed = new Signal((error) => loop.log.error(`A listener to the alarms failed: ${messageOf(error)}`));
    this.#sweep = loop.job(() => this.#dropRetired());
  }

  /** Every alarm, whether it stands or not. */
  get all(): Alarm[] {
    return [...this.#alarms.values()];
  }

  /** The worst of the active alarms. With none, it is undefined until each watched variable has been read once. */
  get health(): Health | undefined {
    const healths = this.all.map(({ trouble, definition }) => definition.isMomentary ? undefined : trouble?.health);
    const worst = ALARM_HEALTHS.find((health) => healths.includes(health));
    if (this.#isIncomplete) return worst;
    // A part that is plugged in later takes nothing from what is known; if it gives no value, that is an alarm.
    this.#hasBeenKnown ||= this.#watches.size > 0 && this.#watches.values().every(({ isKnown }) => isKnown);
    return worst ?? (this.#hasBeenKnown || this.#watches.size === 0 ? "NORMAL" : undefined);
  }

  /** More variables are still being found. Until `search` has ended, the health cannot be NORMAL. */
  expectMore(search: Promise<void>): void {
    this.#isIncomplete = true;
    const end = (): void => {
      this.#isIncomplete = false;
      this.#announce();
    };
    this.#loop.settle(search, end, end);
  }

  /** The alarms that are active or unacknowledged. The one that decides the health is first. */
  standing(): StandingAlarm[] {
    return listStanding(this.#alarms.values());
  }

  get(name: string): Alarm | undefined {
    return this.#alarms.get(name);
  }

  /** Adds an alarm. One of that name whose variable had gone goes on, if it is of the same kind. */
  add(definition: AlarmDefinition): Alarm {
    const before = this.#alarms.get(definition.name);
    if (before && this.#awaited.delete(before)) this.#retired.add(before);
    if (before && !this.#retired.has(before)) throw new Error(`There are two alarms called ${definition.name}`);
    if (before && kindOf(before.definition) === kindOf(definition)) {
      this.#retired.delete(before);
      before.definition = definition;
      return before;
    }
    if (before) this.#drop(before, true);
    const alarm = new Alarm(definition, this.#loop, () => this.#announce());
    this.#alarms.set(definition.name, alarm);
    this.added.emit(alarm);
    return alarm;
  }

  /** Ends an alarm, and removes it once it has been acknowledged. */
  retire(alarm: Alarm): void {
    this.#retired.add(alarm);
    alarm.end();
    this.#sweep.start(0);
  }

  /** Makes the alarms that a variable has by its row and the configuration. Returns what feeds them, if there are any. */
  watch(row: VariableDefinition, idOf: (name: string) => NodeId, settings: AlarmSettings): VariableWatch | undefined {
    const inputOf = (name: string): { name: string; id: NodeId } => ({ name, id: idOf(name) });
    const alarms: ValueAlarm[] = [];
    let isWanted = row.watched === true && !row.derived, isRequired = false;
    for (const { name, index } of elementsOf(row, settings)) {
      const isNamed = settings.some((table) => table.kind !== "pattern" && isAbout(table, name));
      const given = settingOf(settings, name);
      const when = row.type === "Boolean" ? given.when ?? row.alarm?.when ?? (isNamed || undefined) : undefined;
      const definition = given.enabled === false ? undefined : valueAlarm(inputOf(name), row, { ...given, when });
      // A PC can have hundreds of these, and a condition takes some fifty nodes.
      const isLazy = row.group === "Host" && !isNamed;
      if (definition) alarms.push({ alarm: this.add({ ...definition, isLazy }), index, when });
      isWanted ||= definition !== undefined && (isNamed || !row.alarm);
      isRequired ||= definition !== undefined && isNamed && !row.alarm;
    }
    const setting = settingOf(settings, row.name + FAILED);
    const isOn = setting.enabled ?? settingOf(settings, row.name).enabled ?? true;
    isWanted ||= settings.some((table) => table.kind === "name" && isAbout(table, row.name + FAILED));
    const failure = isWanted && isOn ? this.add(failureAlarm(inputOf(row.name), setting)) : undefined;
    if (!failure && alarms.length === 0) return undefined;
    const failureDelayMs = setting.onDelayMs ?? FAILURE_DELAY_MS;
    const watch = new VariableWatch({
      loop: this.#loop,
      alarms,
      failure,
      failureDelayMs,
      onKnown: () => this.#announce(),
    });
    this.#watches.add(watch);
    if (isRequired) this.#required.add(watch);
    return watch;
  }

  /** Ends the alarms of a variable that has gone. */
  unwatch(watch: VariableWatch): void {
    watch.stop();
    this.#watches.delete(watch);
    const awaited = this.#required.has(watch) ? watch.failure : undefined;
    if (awaited) this.#awaited.add(awaited);
    awaited?.observe("it is no longer there");
    for (const alarm of watch.alarms) if (alarm !== awaited) this.retire(alarm);
    this.#announce();
  }

  #announce(): void {
    if (this.#retired.size > 0) this.#sweep.start(0);
    this.changed.emit();
  }

  #dropRetired(): void {
    for (const alarm of this.#retired) if (!alarm.isStanding) this.#drop(alarm, false);
    for (const alarm of this.#retired) if (this.#retired.size > MAX_RETIRED) this.#drop(alarm, false);
  }

  #drop(alarm: Alarm, isReplaced: boolean): void {
    alarm.stop();
    this.#retired.delete(alarm);
    this.#alarms.delete(alarm.definition.name);
    this.removed.emit(alarm, isReplaced);
    if (alarm.isStanding) this.changed.emit();
  }
}

/** What cannot change about a condition once its nodes are made. */
function kindOf({ limits, hysteresis, onDelayMs, input, troubleAt }: AlarmDefinition): string {
  return JSON.stringify([limits ?? troubleAt("Active", undefined).health, hysteresis, onDelayMs, input?.id]);
}

/** The variable itself, or those of its elements that may have an alarm. */
function elementsOf(row: VariableDefinition, settings: AlarmSettings): { name: string; index?: number }[] {
  const { name, length, fittedLength = length } = row;
  if (length === undefined) return [{ name }];
  const named = new Set(settings.map((table) => table.name.toLowerCase()));
  return Array.from({ length: fittedLength! }, (_, index) => ({ name: `${name}[${index}]`, index }))
    .filter((element) => length <= MAX_ALARMED_ELEMENTS || named.has(element.name.toLowerCase()));
}
