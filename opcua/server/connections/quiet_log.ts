import type { LogLevel } from "../../../hal/loop/logger.ts";
import type { Loop } from "../../../hal/loop/loop.ts";

const PERIOD_MS = 60_000;
const MOST_TOPICS = 200;

/** Logs each topic once a minute, so that a client in a retry loop, or a flood, does not bury all else. */
export class QuietLog {
  readonly #loop: Loop;
  readonly #topics: Set<string> = new Set();
  #sinceMs: number = -Infinity;

  constructor(loop: Loop) {
    this.#loop = loop;
  }

  /** A repeat goes to the debug level. Returns whether this was the first. */
  write(level: LogLevel, topic: string, message: string): boolean {
    if (this.#loop.nowMs - this.#sinceMs >= PERIOD_MS) {
      this.#topics.clear();
      this.#sinceMs = this.#loop.nowMs;
    }
    const isNew = this.#topics.size < MOST_TOPICS && !this.#topics.has(topic);
    this.#loop.log[isNew ? level : "debug"](message);
    if (isNew && this.#topics.add(topic).size === MOST_TOPICS) {
      this.#loop.log.warn("More like this is left out for now");
    }
    return isNew;
  }
}
