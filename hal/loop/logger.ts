/** How much a log line matters, least first. */
export type LogLevel = "debug" | "info" | "warn" | "error";

/**
 * Where log lines go. `console` is one. A message may hold a peer's text, so a logger that writes lines must escape
 * control characters. It must not block or throw.
 */
export type Logger = Record<LogLevel, (message: string) => void>;

const ignore = (): void => {};

/** A logger that drops everything. */
export const silentLogger: Logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };

/** The text of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
