import { setCell } from "../../../hal/registers/matrix.ts";
import { VARIABLES } from "../variables.ts";
import type { Keypad } from "./peripherals.ts";

const WHILE_HELD = 0;
const ONE_SHOT = 2;
const RELEASED = -1;
/** Level keys and key switches show at every level. */
const EVERY_LEVEL = 4;

/** Which keys are down, the level that each went down at, and the level in force. */
export class KeyLevels {
  /** The keys of the level in force, 0 when pressed. */
  readonly matrix: Uint8Array = new Uint8Array(VARIABLES.MkeyMatrix.length).fill(0xff);
  readonly #keypad: Pick<Keypad, "levelKeys" | "switches">;
  readonly #downAt: Int8Array = new Int8Array(VARIABLES.Mkeys.length).fill(RELEASED);
  #level: number = 0;
  #mode: number = WHILE_HELD;

  constructor(keypad: Pick<Keypad, "levelKeys" | "switches">) {
    this.#keypad = keypad;
  }

  get level(): number {
    return this.#level;
  }

  get mode(): number {
    return this.#mode;
  }

  /** A bit for each key-switch contact, 0 when closed. */
  get switches(): number {
    const { offset = 0, count = 0 } = this.#keypad.switches ?? {};
    let bits = 0xff;
    for (let bit = 0; bit < count; bit++) if (this.#downAt[offset + bit] !== RELEASED) bits &= ~(1 << bit);
    return bits;
  }

  /** Returns false, and changes nothing, when the mode does not allow it. */
  setLevel(level: number): boolean {
    if (this.#mode === WHILE_HELD && level !== 0) return false;
    this.#show(level);
    return true;
  }

  setMode(mode: number): void {
    this.#mode = mode;
    if (mode === WHILE_HELD) this.#show(this.#heldLevel());
  }

  setKey(key: number, down: boolean): void {
    const wasAt = this.#downAt[key];
    if (wasAt === undefined || down === (wasAt !== RELEASED)) return;
    const chosen = this.#keypad.levelKeys.get(key);
    this.#downAt[key] = !down ? RELEASED : chosen !== undefined || this.#isSwitch(key) ? EVERY_LEVEL : this.#level;
    if (chosen === undefined) this.#show(this.#mode === ONE_SHOT && wasAt === this.#level ? 0 : this.#level);
    else if (this.#mode === WHILE_HELD) this.#show(down ? chosen : this.#heldLevel());
    else this.#show(!down ? this.#level : this.#level === chosen ? 0 : chosen);
  }

  releaseAll(): void {
    this.#downAt.fill(RELEASED);
    this.#show(this.#mode === WHILE_HELD ? 0 : this.#level);
  }

  #isSwitch(key: number): boolean {
    const { offset = 0, count = 0 } = this.#keypad.switches ?? {};
    return key >= offset && key < offset + count;
  }

  #heldLevel(): number {
    return [...this.#keypad.levelKeys].find(([key]) => this.#downAt[key] !== RELEASED)?.[1] ?? 0;
  }

  #show(level: number): void {
    this.#level = level;
    this.#downAt.forEach((at, key) => setCell(this.matrix, 1, key, at === level || at === EVERY_LEVEL ? 0 : 1));
  }
}
