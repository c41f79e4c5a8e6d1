import { packCells } from "../../../hal/registers/matrix.ts";
import type { Change } from "../device.ts";
import { VARIABLES, type WritableName } from "../variables.ts";

/** Writes that depend on one another, in order. */
export type Run = readonly (readonly Change[])[];

const TOGGLE = 1;

/** What the device was told and loses with its power, kept in order to tell it again. The watchdog is no part of it. */
export class Commanded {
  #display: readonly Change[] | undefined;
  #userLed: readonly Change[] | undefined;
  #mode: number = 0;
  #level: number = 0;
  /** For each key level, the LEDs that were written. */
  readonly #leds: Map<number, Map<number, number>> = new Map();

  note(changes: readonly Change[]): void {
    const [{ name, value }] = changes;
    if (name === "FpdBrightness" || name === "FpdContrast") this.#display = changes;
    else if (name === "UserLed") this.#userLed = changes;
    else if (name === "MkeyLevelMode") this.noteLevel(value as number, this.#level);
    else if (name === "MkeyLevel") this.noteLevel(this.#mode, value as number);
  }

  /** Level keys change the level too, so this is also called with what is read. */
  noteLevel(mode: number, level: number): void {
    this.#mode = mode;
    this.#level = mode === 0 ? 0 : level;
  }

  noteLeds(level: number, first: number, states: readonly number[]): void {
    const leds = this.#leds.get(level) ?? new Map();
    states.forEach((state, i) => leds.set(first + i, state));
    this.#leds.set(level, leds);
  }

  /** The writes that bring a device back to this state. */
  replay(has: (name: WritableName) => boolean): Run[] {
    const usesLevels = this.#mode !== 0 || [...this.#leds.keys()].some((level) => level !== 0);
    const changes: Change[] = usesLevels ? [{ name: "MkeyLevelMode", value: TOGGLE }] : [];
    for (const [level, leds] of this.#leds) {
      if (usesLevels) changes.push({ name: "MkeyLevel", value: level });
      if (leds.size === VARIABLES.MkeyLeds.length && has("MkeyLedMatrix")) {
        changes.push({ name: "MkeyLedMatrix", value: packCells(Array.from(leds, (_, index) => leds.get(index)!), 2) });
      } else {
        for (const [index, value] of leds) changes.push({ name: "MkeyLeds", index, value });
      }
    }
    if (usesLevels) {
      changes.push({ name: "MkeyLevel", value: this.#level }, { name: "MkeyLevelMode", value: this.#mode });
    }
    const singles = changes.filter(({ name }) => has(name)).map((change) => [change]);
    return [this.#display ? [this.#display] : [], this.#userLed ? [this.#userLed] : [], singles].filter((run) =>
      run.length > 0
    );
  }
}
