import type { Clock } from "./clock.ts";
import type { Logger, LogLevel } from "./logger.ts";
import { printable } from "./printable.ts";
import { formatLine, RecentLog } from "./recent_log.ts";

/** Where a `StreamLogger` writes. */
export interface LogStream {
  /** Writes some of the bytes, off the thread, and returns how many. */
  write(bytes: Uint8Array): Promise<number>;
}

/** The levels, most talkative first. */
export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const satisfies readonly LogLevel[];

const BURST_LINES = 200;
const LINES_PER_SECOND = 10;
const LONGEST_MESSAGE = 1000;
const LONGEST_BACKLOG = 65536;
const SUMMARY_DELAY_MS = 1000;

/**
 * Writes a line for each message, and never blocks. Under a flood, or with a reader that has stopped, it drops lines and
 * later says how many. Each level has its own allowance, so that a flood of warnings cannot hide an error.
 */
export class StreamLogger implements Logger {
  /** The latest lines that were written. */
  readonly recent: RecentLog = new RecentLog();
  /** Messages below this level are left out. */
  level: LogLevel;
  readonly #stream: LogStream;
  readonly #clock: Clock;
  /** For each level, the time at which its allowance is whole again. */
  readonly #restoredAtMs: number[] = LOG_LEVELS.map(() => -Infinity);
  #backlog: string = "";
  #dropped: number = 0;
  #writing: Promise<void> | undefined;

  constructor(stream: LogStream, clock: Clock, level: LogLevel = "info") {
    this.#stream = stream;
    this.#clock = clock;
    this.level = level;
  }

  readonly debug = (message: string): void => this.#log(0, message);
  readonly info = (message: string): void => this.#log(1, message);
  readonly warn = (message: string): void => this.#log(2, message);
  readonly error = (message: string): void => this.#log(3, message);

  /** Finishes once all that was logged has been written. */
  async flush(): Promise<void> {
    this.#reportDropped();
    await this.#writing;
  }

  #log(rank: number, message: string): void {
    if (rank < LOG_LEVELS.indexOf(this.level)) return;
    const nowMs = this.#clock.monotonicMs();
    const restoredAtMs = Math.max(this.#restoredAtMs[rank], nowMs) + 1000 / LINES_PER_SECOND;
    if (restoredAtMs - nowMs > 1000 * BURST_LINES / LINES_PER_SECOND || this.#backlog.length > LONGEST_BACKLOG) {
      if (this.#dropped++ === 0) Deno.unrefTimer(setTimeout(() => this.#reportDropped(), SUMMARY_DELAY_MS));
      return;
    }
    this.#restoredAtMs[rank] = restoredAtMs;
    this.#append(
      LOG_LEVELS[rank],
      message.length > LONGEST_MESSAGE ? `${message.slice(0, LONGEST_MESSAGE)}…` : message,
    );
  }

  #reportDropped(): void {
    if (this.#dropped === 0 || this.#backlog.length > LONGEST_BACKLOG) return;
    const dropped = this.#dropped;
    this.#dropped = 0;
    this.#append("warn", `${dropped} log lines were dropped`);
  }

  #append(level: LogLevel, message: string): void {
    const line = this.recent.add(this.#clock.wallMs(), level, printable(message));
    this.#backlog += `${formatLine(line)}\n`;
    this.#writing ??= this.#drain();
  }

  async #drain(): Promise<void> {
    while (this.#backlog !== "") {
      const wasFull = this.#backlog.length > LONGEST_BACKLOG;
      const bytes = new TextEncoder().encode(this.#backlog);
      this.#backlog = "";
      for (let done = 0; done < bytes.length;) {
        // With nobody to read the log, there is nobody to tell.
        done += await this.#stream.write(bytes.subarray(done)).catch((): number => bytes.length);
      }
      if (wasFull) this.#reportDropped();
    }
    this.#writing = undefined;
  }
}
