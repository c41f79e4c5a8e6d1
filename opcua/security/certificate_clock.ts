import type { Clock } from "../../hal/loop/clock.ts";
import type { Files } from "../../hal/files/files.ts";
import { JsonFile, StoredFileError } from "../../hal/files/json_file.ts";
import type { Logger } from "../../hal/loop/logger.ts";

/** This program did not exist before, so an earlier clock is wrong even on a first start. */
const EARLIEST_MS = Date.UTC(2026, 0, 1);
/** Corrections smaller than this are not worth a warning. */
const TOLERANCE_MS = 3_600_000;

/**
 * The time by which certificates are judged: the wall clock, but never before the latest time that was stored. A flat
 * battery then neither locks out every client nor revives an expired certificate.
 */
export class CertificateClock {
  readonly #clock: Clock;
  readonly #log: Logger;
  readonly #file: JsonFile<{ latest: string }>;
  #latestMs: number = EARLIEST_MS;
  #latestAtMs: number;
  #isBehind: boolean = false;

  constructor(context: { readonly clock: Clock; readonly files: Files; readonly log: Logger }, path: string) {
    this.#clock = context.clock;
    this.#log = context.log;
    this.#latestAtMs = context.clock.monotonicMs();
    this.#file = new JsonFile(context.files, path, { version: 1, read: readTime });
  }

  /** Milliseconds since 1970. */
  get nowMs(): number {
    const wallMs = this.#clock.wallMs();
    const leastMs = this.#latestMs + this.#clock.monotonicMs() - this.#latestAtMs;
    const isBehind = wallMs < leastMs - TOLERANCE_MS;
    if (isBehind && !this.#isBehind) {
      const [wall, least] = [wallMs, leastMs].map((ms) => new Date(ms).toISOString());
      const fix = `Set the clock; or if it is right, stop the server and delete ${this.#file.path}`;
      this.#log.warn(`The clock says ${wall}, but ${least} has passed, so certificates are judged by that. ${fix}`);
    }
    this.#isBehind = isBehind;
    return Math.max(wallMs, leastMs);
  }

  /** Reads the stored time, and returns whether there is one. A damaged file counts as none. */
  async load(): Promise<boolean> {
    try {
      const stored = await this.#file.load();
      if (stored) this.#advanceTo(Math.max(EARLIEST_MS, Date.parse(stored.latest)));
      return stored !== undefined;
    } catch (error) {
      if (!(error instanceof StoredFileError) || error.isNewer) throw error;
      this.#log.warn(error.message);
      return false;
    }
  }

  /** Stores the present time. */
  async save(): Promise<void> {
    this.#advanceTo(this.nowMs);
    await this.#file.save({ latest: new Date(this.#latestMs).toISOString() });
  }

  #advanceTo(latestMs: number): void {
    this.#latestMs = latestMs;
    this.#latestAtMs = this.#clock.monotonicMs();
  }
}

function readTime({ latest }: Record<string, unknown>): { latest: string } {
  if (typeof latest !== "string" || Number.isNaN(Date.parse(latest))) throw new Error("it holds no time");
  return { latest };
}
