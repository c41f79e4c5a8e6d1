import { packCells } from "../../../hal/registers/matrix.ts";
import type { Change } from "../device.ts";
import type { MtcDefinition } from "../mtc_definition.ts";
import { VARIABLES, type WritableName } from "../variables.ts";

/** Writes that depend on one another, in order. */
export type Run = readonly (readonly Change[])[];

const TOGGLE = 1;

/** What the device was told and loses with its power, kept in order to tell it again. The watchdog is no part of it. */
export class Commanded {
  /** Brightness and contrast, which are sent together. */
  readonly #display: Map<string, Change["value"]> = new Map();
  readonly #plain: Map<string, Change["value"]> = new Map();
  #mode: number = 0;
  #level: number = 0;
  /** For each key level, the LEDs that were written. */
  readonly #leds: Map<number, Map<number, number>> = new Map();

  note({ name, writeRule }: MtcDefinition, value: Change["value"]): void {
    if (writeRule === "levelMode") this.noteLevel(value as number, this.#level);
    else if (writeRule === "level") this.noteLevel(this.#mode, value as number);
    else (writeRule === "display" ? this.#display : this.#plain).set(name, value);
  }

  /** Level keys change the level too, so this is also called with what is read. */
  noteLevel(mode: number, level: number): void {
    this.#mode = mode;
    this.#level = mode === 0 ? 0 : level;
  }

  noteLed(level: number, index: number, state: number): void {
    if (!this.#leds.has(level)) this.#leds.set(level, new Map());
    this.#leds.get(level)!.set(index, state);
  }

  /** Notes all LEDs of a level. */
  noteLeds(level: number, states: readonly number[]): void {
    this.#leds.set(level, new Map(states.entries()));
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
    const singles = changes.filter(({ name }) => has(name as WritableName)).map((change) => [change]);
    const display = Array.from(this.#display, ([name, value]) => ({ name, value }));
    const plain = Array.from(this.#plain, ([name, value]) => [[{ name, value }]]);
    return [display.length > 0 ? [display] : [], ...plain, singles].filter((run) => run.length > 0);
  }
}
