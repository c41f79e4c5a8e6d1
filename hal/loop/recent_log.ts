import type { LogLevel } from "./logger.ts";

/** One line of the log. */
export interface LogLine {
  /** Counts from 1. */
  readonly serial: number;
  readonly timeMs: number;
  readonly level: LogLevel;
  readonly message: string;
}

/** How many lines are kept. */
export const RECENT_LINES = 1000;

/** The latest lines of a log, in memory. */
export class RecentLog {
  /** Hears of each line as it is added. */
  onLine: (line: LogLine) => void = (): void => {};
  readonly #ring: LogLine[] = [];
  #lastSerial: number = 0;

  add(timeMs: number, level: LogLevel, message: string): LogLine {
    const line: LogLine = { serial: ++this.#lastSerial, timeMs, level, message };
    this.#ring[line.serial % RECENT_LINES] = line;
    this.onLine(line);
    return line;
  }

  /** The lines that are still kept and came after the one numbered `serial`, oldest first. */
  *after(serial: number): Generator<LogLine> {
    for (let next = Math.max(serial, this.#lastSerial - RECENT_LINES) + 1; next <= this.#lastSerial; next++) {
      yield this.#ring[next % RECENT_LINES];
    }
  }
}

/** A line as the log prints it. */
export function formatLine({ timeMs, level, message }: Omit<LogLine, "serial">): string {
  return `${new Date(timeMs).toISOString()} ${level.padEnd(5)} ${message}`;
}
