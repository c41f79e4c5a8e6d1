import { type Step, together } from "../../../hal/loop/serial_queue.ts";
import type { Done, MtcError } from "../errors.ts";
import { VARIABLES } from "../variables.ts";
import type { Led } from "./peripherals.ts";

const LEVELS = 4;
const ignore = (): void => {};

/** The four sets of key LEDs, of which the real LEDs show one. */
export class LedLevels {
  readonly #leds: ReadonlyMap<number, Led>;
  readonly #sets: Uint8Array[] = Array.from({ length: LEVELS }, () => new Uint8Array(VARIABLES.MkeyLeds.length));
  #level: number = 0;

  constructor(leds: ReadonlyMap<number, Led>) {
    this.#leds = leds;
  }

  /** The set that is shown. */
  get states(): Uint8Array {
    return this.#sets[this.#level];
  }

  /** Sets the LEDs from number `first` on. If one fails, all go back. */
  set(first: number, states: readonly number[], done: Done): void {
    const set = this.states;
    const before = set.slice();
    const isAffected = (number: number): boolean => number >= first && number < first + states.length;
    set.set(states, first);
    this.#drive(isAffected, (error) => {
      if (error) {
        set.set(before);
        this.#drive(isAffected, ignore);
      }
      done(error);
    });
  }

  show(level: number): void {
    const before = this.states;
    this.#level = level;
    if (this.states !== before) this.#drive((number) => before[number] !== this.states[number], ignore);
  }

  /** Turns off every LED of every level. */
  clear(): void {
    const before = this.states.slice();
    for (const set of this.#sets) set.fill(0);
    this.#drive((number) => before[number] !== 0, ignore);
  }

  /** Fails while an LED is gone. */
  check(done: Done): void {
    together([...this.#leds.values()].flatMap((led) => led.check?.bind(led) ?? []), done);
  }

  #drive(isAffected: (number: number) => boolean, done: Done): void {
    const affected = [...this.#leds].filter(([number]) => isAffected(number));
    together(affected.map(([number, led]): Step<MtcError> => (set) => led.set(this.states[number], set)), done);
  }
}
