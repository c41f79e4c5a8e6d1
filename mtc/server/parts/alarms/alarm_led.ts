import type { Job } from "../../../../hal/loop/loop.ts";
import { findLed } from "../../../config/alarm_leds.ts";
import { type AlarmSettings, isAbout } from "../../../config/alarms.ts";
import type { LineCore } from "../../../device/line/line_core.ts";
import { formatName } from "../../../device/line/names.ts";
import { qualityOf } from "../../../device/sample.ts";
import type { VariableElement } from "../../../device/table.ts";
import type { AlarmSet } from "./alarm_set.ts";

/** Half the period of a blink. An LED that something else has changed is put right as often. */
const TICK_MS = 500;
const SCAN_MS = 2000;
const RETRY_MS = 10_000;

type Light = "off" | "blinking" | "on";

/**
 * Makes each LED that `[alarms]` names follow its alarms: blinking while one is unacknowledged, lit while one is active.
 * Throws a `SchemaError` for a name that is no LED. Returns a function that ends this.
 */
export function followWithLeds(line: LineCore, alarms: AlarmSet, settings: AlarmSettings): () => void {
  const rows = Array.from(line.variables.all(), ({ definition }) => definition);
  const named = settings.filter(({ led }) => led !== undefined)
    .map((table) => ({ table, led: formatName(findLed(rows, table)) }));
  const byLed = Map.groupBy(named, ({ led }) => led);
  const leds = [...byLed].map(([name, all]) => {
    const isOwn = (alarm: string): boolean => all.some(({ table }) => isAbout(table, alarm));
    return new AlarmLed(line, name, line.variables.find(name), () => lightFor(alarms, isOwn));
  });
  const stopListening = alarms.changed.listen(() => leds.forEach((led) => led.reconsider()));
  return (): void => {
    stopListening();
    for (const led of leds) led.stop();
  };
}

/** A shelved alarm is one that the operator has asked not to be shown. */
function lightFor(alarms: AlarmSet, isOwn: (alarm: string) => boolean): Light {
  const own = alarms.standing().filter(({ name, shelved }) => !shelved && isOwn(name));
  return own.some(({ acknowledged }) => !acknowledged) ? "blinking" : own.length > 0 ? "on" : "off";
}

/** Keeps one LED as it should be, also after a reset of the device or a change of the key level. */
class AlarmLed {
  readonly #line: LineCore;
  readonly #name: string;
  readonly #led: VariableElement;
  readonly #wanted: () => Light;
  readonly #job: Job;
  #light: Light;
  #isBlinkLit: boolean = false;
  #isWriting: boolean = false;
  #retryAtMs: number = -Infinity;
  #problem: string | undefined;

  constructor(line: LineCore, name: string, led: VariableElement, wanted: () => Light) {
    this.#line = line;
    this.#name = name;
    this.#led = led;
    this.#wanted = wanted;
    this.#light = wanted();
    line.variables.demand(led.variable).set(SCAN_MS);
    this.#job = line.loop.job(() => this.#tick());
    this.#job.start(0, TICK_MS);
  }

  reconsider(): void {
    const before = this.#light;
    this.#light = this.#wanted();
    if (this.#light !== before) this.#job.start(0, TICK_MS);
  }

  stop(): void {
    this.#job.stop();
  }

  #tick(): void {
    const { variable, index } = this.#led, { sample, definition } = variable, { loop } = this.#line;
    this.#isBlinkLit = !this.#isBlinkLit;
    // A key's LED blinks by itself. A Boolean has to be switched on and off.
    const value = definition.type === "Boolean"
      ? this.#light === "on" || (this.#light === "blinking" && this.#isBlinkLit)
      : definition.states!.indexOf(this.#light);
    const shown = index === undefined ? sample.value : (sample.value as ArrayLike<unknown> | undefined)?.[index];
    if (this.#isWriting || loop.nowMs < this.#retryAtMs || (shown === value && qualityOf(sample) === "good")) return;
    this.#isWriting = true;
    this.#line.write(variable, index, value, (error) => {
      this.#isWriting = false;
      if (error) this.#retryAtMs = loop.nowMs + RETRY_MS;
      if (error && error.message !== this.#problem) {
        loop.log.warn(`${this.#name} cannot show its alarms: ${error.message}`);
      }
      this.#problem = error?.message;
    });
  }
}
