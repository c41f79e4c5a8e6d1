import type { LineCore } from "../../../device/line/line_core.ts";
import type { Sample } from "../../../device/sample.ts";
import { Alarm, type Health, type Reading } from "./alarm.ts";
import { alarmDefinitions } from "./rules.ts";
import type { AlarmSettings } from "../../../config/alarms.ts";

const SCAN_MS = 1000;
const WORST_FIRST: readonly Health[] = ["FAILURE", "CHECK_FUNCTION", "OFF_SPEC", "MAINTENANCE_REQUIRED"];

/** The device's alarms, fed from the line, and the health that follows from them. */
export class AlarmSet {
  /** Those whose variable this board has. */
  readonly all: Alarm[] = [];
  readonly #listeners: (() => void)[] = [];

  constructor(line: LineCore, settings: AlarmSettings) {
    const { image, loop } = line;
    const announce = (): void => this.#listeners.forEach((listener) => listener());
    for (const definition of alarmDefinitions(settings)) {
      if (!definition.input || image.entries[definition.input.name].isSupported) {
        this.all.push(new Alarm(definition, loop.clock, announce));
      } else if (definition.limits) {
        loop.log.warn(`The limits for ${definition.name} do nothing: this board does not have it`);
      }
    }
    for (const alarm of this.all) feed(alarm, line);
  }

  /** The worst of the active alarms. */
  get health(): Health {
    return WORST_FIRST.find((health) => this.all.some(({ trouble }) => trouble?.health === health)) ?? "NORMAL";
  }

  /** Calls `listener` when an alarm turns active or inactive, or its bearing on the health changes. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }
}

function feed(alarm: Alarm, line: LineCore): void {
  const { image, schedule } = line;
  const { input } = alarm.definition;
  if (!input) {
    const observe = (): void => alarm.observe(image.contact.error ?? false);
    line.onEvent(observe);
    return observe();
  }
  const entry = image.entries[input.name];
  const observe = ({ value, error }: Sample): void => {
    if (error) alarm.observe(undefined, error);
    else alarm.observe((input.index === undefined ? value : (value as readonly number[])[input.index]) as Reading);
  };
  entry.onChange(observe);
  observe(entry.sample);
  schedule.demand(entry).set(SCAN_MS);
}
