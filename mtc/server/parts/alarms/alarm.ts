import type { Clock } from "../../../../hal/loop/clock.ts";
import { type Level, levelOf, type Limit } from "../../../../opcua/parts/alarms/state.ts";
import type { MtcError } from "../../../device/errors.ts";
import type { Target } from "../../../device/line/names.ts";

/** The states of NAMUR NE 107, by their numbers in DI's DeviceHealth. */
export const HEALTH_STATES = ["NORMAL", "FAILURE", "CHECK_FUNCTION", "OFF_SPEC", "MAINTENANCE_REQUIRED"] as const;

/** How the device is doing. */
export type Health = typeof HEALTH_STATES[number];

/** A bit or a measurement; of lost contact, the error, or false. */
export type Reading = boolean | number | MtcError;

/** What is wrong. */
export interface Trouble {
  readonly text: string;
  readonly health: Health;
  readonly severity: number;
}

/** What an alarm watches, and what it then says. */
export interface AlarmDefinition {
  readonly name: string;
  /** Its variable. The alarm for lost contact has none. */
  readonly input?: Target;
  readonly description: string;
  /** What it says once all is well again. */
  readonly normalText: string;
  readonly onDelayMs: number;
  /** Present for a limit alarm. */
  readonly limits?: Partial<Record<Limit, number>>;
  readonly hysteresis?: number;
  troubleAt(level: Level, reading: Reading | undefined): Trouble;
}

/** Decides from the readings when an alarm is active, and calls its `show`. `error` is why there is no new reading. */
export type Judge = (reading: Reading | undefined, error: MtcError | undefined) => void;

/** Something that can be wrong with the device. */
export class Alarm {
  readonly definition: AlarmDefinition;
  /** The latest that there was. */
  reading: Reading | undefined;
  /** What is wrong, while it is active. */
  trouble: Trouble | undefined;
  /** When it last turned active or inactive, in milliseconds since 1970. */
  sinceMs: number;
  acknowledged: boolean = true;
  readonly #clock: Clock;
  readonly #onChange: () => void;
  #level: Level | undefined;
  #error: MtcError | undefined;
  #judge: Judge = (reading) => this.#judgeAtOnce(reading);

  constructor(definition: AlarmDefinition, clock: Clock, onChange: () => void) {
    this.definition = definition;
    this.sinceMs = clock.wallMs();
    this.#clock = clock;
    this.#onChange = onChange;
  }

  /** Takes a new reading, or the reason for none, in which case the alarm stays as it is. */
  observe(reading: Reading | undefined, error?: MtcError): void {
    this.reading = reading ?? this.reading;
    this.#error = error;
    this.#judge(reading, error);
    this.show(this.#level);
  }

  /** Leaves the decisions to a condition, which knows on-delays and operators. Until then it follows each reading. */
  handOver(judge: Judge): void {
    this.#judge = judge;
    judge(this.#error ? undefined : this.reading, this.#error);
  }

  show(level: Level | undefined): void {
    const before = this.trouble;
    if (!level !== !before) this.sinceMs = this.#clock.wallMs();
    this.#level = level;
    this.trouble = level && this.definition.troubleAt(level, this.reading);
    if (this.trouble?.health !== before?.health) this.#onChange();
  }

  #judgeAtOnce(reading: Reading | undefined): void {
    const { limits, hysteresis = 0 } = this.definition;
    if (reading === undefined) return;
    this.#level = limits ? levelOf(reading as number, limits, hysteresis, this.#level) : reading ? "Active" : undefined;
  }
}
