import type { Logger } from "../../../hal/loop/logger.ts";
import type { PersistentState } from "../device.ts";
import { type Done, MtcError } from "../errors.ts";
import type { NameWhere } from "../variables.ts";

/** The counters of hours and power-ons. */
export type CounterName = NameWhere<{ group: "Statistics" }>;

/** What the controller keeps over power-off. */
export type RecordName = CounterName | "FpdDefaultBrightness" | "FpdDefaultContrast";

const HOUR_MS = 3_600_000;
const LARGEST_COUNT = 0xffff;

/** The counters and defaults. They are saved when one changes, so about once an hour. */
export class Records {
  readonly #persistentState: PersistentState;
  readonly #log: Logger;
  readonly #contents: Record<string, unknown>;
  /** The parts of an hour that are lost at power-off. */
  readonly #startedHoursMs: Map<CounterName, number> = new Map();
  #failsToSave: boolean = false;

  constructor(persistentState: PersistentState, log: Logger) {
    this.#persistentState = persistentState;
    this.#log = log;
    this.#contents = { ...persistentState.saved };
  }

  get(name: RecordName): number | undefined {
    const value = this.#contents[name];
    return typeof value === "number" ? value : undefined;
  }

  /** A counter's value. One whose past cannot be read must not start again from 0. */
  count(name: CounterName): number | MtcError {
    const { failure } = this.#persistentState;
    return failure ? new MtcError("refused", failure.message) : this.get(name) ?? 0;
  }

  /** Changes a default. If that cannot be saved, the old one stays. */
  set(name: RecordName, value: number, done: Done): void {
    const before = this.#contents[name];
    this.#contents[name] = value;
    this.#persistentState.save({ ...this.#contents }, (error) => {
      if (error) this.#contents[name] = before;
      done(error && new MtcError("refused", `Cannot keep ${name}: ${error.message}`));
    });
  }

  /** Counts a power-on, unless the PC has run since the last one. */
  countPowerOn(counters: readonly CounterName[], bootId: string | undefined): void {
    this.#startedHoursMs.clear();
    if (bootId !== undefined && bootId === this.#contents.bootId) return;
    this.#contents.bootId = bootId;
    counters.forEach((name) => this.#raise(name, 1));
    this.save();
  }

  /** Adds time to some hour counters. */
  countTime(counters: readonly CounterName[], elapsedMs: number): void {
    let changed = false;
    for (const name of counters) {
      const totalMs = (this.#startedHoursMs.get(name) ?? 0) + elapsedMs;
      this.#startedHoursMs.set(name, totalMs % HOUR_MS);
      if (totalMs >= HOUR_MS) changed = this.#raise(name, Math.floor(totalMs / HOUR_MS)) || changed;
    }
    if (changed) this.save();
  }

  save(done?: () => void): void {
    this.#persistentState.save({ ...this.#contents }, (error) => {
      if (error && !this.#failsToSave) this.#log.error(`Cannot save the counters: ${error.message}`);
      this.#failsToSave = error !== undefined;
      done?.();
    });
  }

  #raise(name: CounterName, by: number): boolean {
    const before = this.get(name) ?? 0;
    this.#contents[name] = Math.min(before + by, LARGEST_COUNT);
    return this.#contents[name] !== before;
  }
}
