import type { Clock } from "../../../../hal/loop/clock.ts";
import type { Statement } from "../../../../hal/sqlite/protocol.ts";
import type { SqliteThread } from "../../../../hal/sqlite/sqlite_thread.ts";

/** How much history is kept. */
export interface Retention {
  readonly maxBytes: number;
  readonly maxAgeMs: number;
}

const HOUR_MS = 3_600_000;
/** The most that one stop adds to the age of what is stored. A clock that is years ahead must not erase it all. */
const LONGEST_STOP_MS = 7 * 24 * HOUR_MS;
/** About 2,000 samples. */
const SEGMENT_BYTES = 64 * 1024;
/** Keeps one round of pruning short, so that queries and batches get their turn. */
const SEGMENTS_PRUNED_AT_ONCE = 32;

/**
 * Added to the whole milliseconds of a segment's lifetime when its entries are simulated. A mark on the entries, or a new
 * column, would keep the first release from reading the file after a rollback.
 */
const SIMULATED_MARK = 0.5;

const NEWEST = "SELECT id, last_serial, lifetime, wall FROM segments ORDER BY id DESC LIMIT 1";
const OLDEST = "SELECT id, last_serial, first_time, last_time, lifetime FROM segments ORDER BY id LIMIT 1";
/** Where the entries change between real and simulated: the last serial before each change. */
const CHANGES_OF_KIND = `SELECT serial_before FROM (
    SELECT lag(last_serial, 1, 0) OVER (ORDER BY id) AS serial_before,
      lifetime - round(lifetime) != 0 AS is_simulated, lag(lifetime - round(lifetime) != 0, 1, 0) OVER (ORDER BY id) AS was
    FROM segments
  ) WHERE is_simulated != was ORDER BY serial_before`;
const SIZE = `SELECT page_count * page_size, (page_count - freelist_count) * page_size
  FROM pragma_page_count, pragma_page_size, pragma_freelist_count`;
const EXTEND = `INSERT INTO segments VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (id) DO UPDATE SET
  last_serial = ?2, first_time = min(first_time, ?3), last_time = max(last_time, ?4), lifetime = ?5, wall = ?6`;
const IN_SEGMENT = "series IN (SELECT id FROM series) AND time BETWEEN ?2 AND ?3 AND abs(serial) <= ?1";

/** Numbers what is added to an open file, groups it into segments, and drops the oldest of them. */
export class Segments {
  /** How much the file could still grow when it was last pruned. */
  freeBytes: number = 0;
  /** An SQL condition on `serial`. It leaves out simulated entries, unless these segments are simulated too. */
  isShown: string = "true";
  readonly #thread: SqliteThread;
  readonly #clock: Clock;
  readonly #retention: Retention;
  readonly #simulated: boolean;
  #id: number = 0;
  #lastSerial: number = 0;
  #bytes: number = Infinity;
  #startedMs: number = 0;
  #lifetimeOffsetMs: number;

  constructor(thread: SqliteThread, clock: Clock, retention: Retention, simulated: boolean) {
    this.#thread = thread;
    this.#clock = clock;
    this.#retention = retention;
    this.#simulated = simulated;
    this.#lifetimeOffsetMs = -clock.monotonicMs();
  }

  /** How long the file has existed, on a clock that never steps. */
  get #lifetimeMs(): number {
    return Math.round(this.#clock.monotonicMs() + this.#lifetimeOffsetMs);
  }

  /** Carries on from the file's last write. */
  async resume(): Promise<void> {
    const [newest] = await this.#thread.transaction([NEWEST, []]);
    if (newest.length === 0) return;
    this.#id = newest.number(0, 0);
    this.#lastSerial = newest.number(0, 1);
    const stoppedMs = Math.min(Math.max(this.#clock.wallMs() - newest.number(0, 3), 0), LONGEST_STOP_MS);
    this.#lifetimeOffsetMs = newest.number(0, 2) + stoppedMs - this.#clock.monotonicMs();
    if (!this.#simulated) this.isShown = await this.#conditionForReal();
  }

  nextSerial(): number {
    return ++this.#lastSerial;
  }

  /** The statements that must run ahead of those that add entries with these times, once these have their serials. */
  add(timesMs: readonly number[], bytes: number): Statement[] {
    const statements: Statement[] = [];
    const longestMs = Math.min(HOUR_MS, this.#retention.maxAgeMs / 20);
    if (this.#bytes >= SEGMENT_BYTES || this.#lifetimeMs - this.#startedMs >= longestMs) {
      statements.push(["INSERT INTO samples SELECT * FROM recent", []], ["DELETE FROM recent", []]);
      [this.#id, this.#bytes, this.#startedMs] = [this.#id + 1, 0, this.#lifetimeMs];
    }
    this.#bytes += bytes;
    const firstMs = timesMs.reduce((a, b) => Math.min(a, b)), lastMs = timesMs.reduce((a, b) => Math.max(a, b));
    return [...statements, [EXTEND, [
      this.#id,
      this.#lastSerial,
      firstMs,
      lastMs,
      this.#lifetimeMs + (this.#simulated ? SIMULATED_MARK : 0),
      this.#clock.wallMs(),
    ]]];
  }

  /** Drops some of what is too old, or too much. */
  async prune(): Promise<void> {
    const { maxBytes, maxAgeMs } = this.#retention;
    for (let round = 0; round <= SEGMENTS_PRUNED_AT_ONCE; round++) {
      const [oldest, size] = await this.#thread.transaction([OLDEST, []], [SIZE, []]);
      const due = size.number(0, 1) > maxBytes || this.#lifetimeMs - oldest.number(0, 4) > maxAgeMs;
      if (due && oldest.length > 0 && round < SEGMENTS_PRUNED_AT_ONCE) {
        await this.#drop(oldest.number(0, 0), [oldest.number(0, 1), oldest.number(0, 2), oldest.number(0, 3)]);
        continue;
      }
      this.freeBytes = maxBytes - size.number(0, 1);
      // Freed pages are used again, so the file has to shrink only after its limit was lowered.
      if (size.number(0, 0) > maxBytes + 4 * SEGMENT_BYTES) await this.#thread.script("PRAGMA incremental_vacuum(512)");
      return;
    }
  }

  async #conditionForReal(): Promise<string> {
    const [changes] = await this.#thread.transaction([CHANGES_OF_KIND, []]);
    const bounds = [...changes.map((row) => changes.number(row, 0)), this.#lastSerial];
    const inSimulatedRuns: string[] = [];
    for (let start = 0; start < changes.length; start += 2) {
      inSimulatedRuns.push(`abs(serial) BETWEEN ${bounds[start] + 1} AND ${bounds[start + 1]}`);
    }
    return `true NOT IN (${inSimulatedRuns})`;
  }

  async #drop(id: number, extent: [lastSerial: number, firstMs: number, lastMs: number]): Promise<void> {
    await this.#thread.transaction(
      [`DELETE FROM samples WHERE ${IN_SEGMENT}`, extent],
      [`DELETE FROM modifications WHERE ${IN_SEGMENT}`, extent],
      ["DELETE FROM recent WHERE serial <= ?", [extent[0]]],
      ["DELETE FROM events WHERE serial <= ?", [extent[0]]],
      ["DELETE FROM segments WHERE id = ?", [id]],
    );
  }
}
