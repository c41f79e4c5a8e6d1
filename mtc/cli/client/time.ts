// Times and durations as a technician types and reads them: in the local zone, unless one is given.
import { parseDateTime } from "../../../opcua/codec/json/scalars.ts";

const LONGEST_WAIT_MS = 30 * 86_400_000;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 36e5, d: 864e5, w: 6048e5 };
const DURATION = /^(\d+(?:\.\d+)?) *(ms|s|m|min|h|d|w)$/;
const LOCAL_TIME = /^(\d{4}-\d\d-\d\d)?(?:^|[T ]|$)(?:(\d\d?):(\d\d(?::\d\d(?:\.\d+)?)?))?$/i;

/** Reads `250ms`, `10s`, `5m`, `2h`, `7d` or `1w`, and returns milliseconds. */
export function parseDuration(text: string): number {
  const [, count, unit] = DURATION.exec(text.trim().toLowerCase()) ?? [];
  if (Number(count) > 0) return Number(count) * UNIT_MS[unit];
  throw new Error(`${JSON.stringify(text)} is not a duration such as 250ms, 10s, 5m, 2h or 7d`);
}

/** Reads a duration of up to 30 days as whole milliseconds. A bare number is seconds. */
export function parseWait(text: string): number {
  const ms = Math.ceil(parseDuration(/^[\d.]+$/.test(text) ? `${text}s` : text));
  if (ms > LONGEST_WAIT_MS) throw new Error(`${text} is more than 30 days`);
  return ms;
}

/** Reads `now`, a duration before now such as `2h`, a time of today, a date, or both with or without a zone. */
export function parseTime(text: string, now: Date = new Date()): Date {
  const typed = text.trim();
  const ago = typed.toLowerCase().replace(/^-| ago$/g, "");
  if (ago === "now") return now;
  const time = DURATION.test(ago)
    ? new Date(now.getTime() - parseDuration(ago))
    : parseDateTime(typed) ?? local(typed, now);
  if (time && !Number.isNaN(time.getTime())) return time;
  throw new Error(`${JSON.stringify(text)} is not a time such as 2026-01-31 08:30, 2026-01-31T08:30Z, 08:30 or 2h`);
}

/** Such as `2026-01-31 08:30:00.000`, in the local zone. */
export function formatLocalTime(time: Date): string {
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return shifted.toISOString().replace("T", " ").slice(0, -1);
}

function local(text: string, now: Date): Date | undefined {
  const match = text === "" ? null : LOCAL_TIME.exec(text);
  if (!match) return undefined;
  const [, day = formatLocalTime(now).slice(0, 10), hour = "0", rest = "00"] = match;
  const unzoned = `${day}T${hour.padStart(2, "0")}:${rest}`;
  return parseDateTime(`${unzoned}Z`) && new Date(unzoned);
}
