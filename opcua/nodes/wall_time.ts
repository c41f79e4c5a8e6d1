import type { Loop } from "../../hal/loop/loop.ts";
import { Ticks } from "../types/date_time.ts";

/** The wall clock as an encoded DateTime, read at most once an iteration. */
export class WallTime {
  readonly #loop: Loop;
  readonly #ticks: Ticks = new Ticks();
  #readAtMs: number = -1;

  constructor(loop: Loop) {
    this.#loop = loop;
  }

  /** The same object every time: copy it to keep it. */
  get ticks(): Ticks {
    const nowMs = this.#loop.nowMs;
    if (nowMs === this.#readAtMs) return this.#ticks;
    this.#readAtMs = nowMs;
    return this.#ticks.setMs(this.#loop.clock.wallMs());
  }

  get date(): Date {
    return new Date(this.#loop.clock.wallMs());
  }
}
