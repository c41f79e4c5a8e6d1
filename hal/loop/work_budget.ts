import type { Clock } from "./clock.ts";

/** The work of one slice. A unit is about a microsecond of a desktop processor. */
export const SLICE_UNITS = 2000;
/** What one queue may do before the next gets a turn. */
export const TURN_UNITS = 200;
const UNITS_PER_MS = 1000;
export const SLICE_MS: number = SLICE_UNITS / UNITS_PER_MS;
/** The clock is read once in this many units, so that a small request never reads it. */
const UNITS_PER_CLOCK_READ = 16;

/**
 * Counts work, and says when it is time to pause. Work is counted in units so that tests and simulations repeat
 * exactly. The clock ends a slice too, for a slow processor and for work that costs more than it was charged.
 */
export class WorkBudget {
  /** All units that were ever spent. */
  total: number = 0;
  readonly #clock: Clock;
  #endsAt: number = SLICE_UNITS;
  #endsAtMs: number = Infinity;
  #checkAt: number = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Counts work that has been done, and returns whether to pause: `if (budget.spend(5)) yield;`. */
  spend(units: number): boolean {
    return (this.total += units) >= this.#checkAt && this.isSpent;
  }

  /** Whether to pause. It reads the clock, so ask it after work of unknown cost, such as a program's callback. */
  get isSpent(): boolean {
    const isSpent = this.total >= this.#endsAt || this.#clock.monotonicMs() >= this.#endsAtMs;
    this.#checkAt = isSpent ? 0 : Math.min(this.#endsAt, this.total + UNITS_PER_CLOCK_READ);
    return isSpent;
  }

  /** For the loop: allows `units` of work from `nowMs` on. With Infinity the clock does not end them. */
  allow(units: number, nowMs: number): void {
    this.#endsAt = this.total + units;
    this.#endsAtMs = nowMs + units / UNITS_PER_MS;
    this.#checkAt = this.total + UNITS_PER_CLOCK_READ;
  }
}
