// The texts of times and numbers, which all four forms share.
import { dateFromTicks, isNullDate, PreciseDate, ticksFromDate } from "../../types/date_time.ts";

const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)?(Z|[+-]\d\d(?::?\d\d)?)$/i;

/** In UTC, with no more than milliseconds: nearly every time that is sent. */
const USUAL_TIME =
  /^2\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,3})?Z$/;

/** A time in ISO 8601, with as many of its seven decimals as are not zero. */
export function formatDateTime(date: Date): string {
  if (isNullDate(date)) return "0001-01-01T00:00:00Z";
  const held = dateFromTicks(ticksFromDate(date));
  const ticks = `${held instanceof PreciseDate ? held.extraTicks : 0}`.padStart(4, "0");
  return `${`${held.toISOString().slice(0, -1)}${ticks}`.replace(/\.?0*$/, "")}Z`;
}

/** The time of an ISO 8601 text that has a zone, or undefined. Times before 1601 become the null time. */
export function parseDateTime(text: string): Date | undefined {
  const usual = USUAL_TIME.test(text) ? usualTime(text) : undefined;
  if (usual) return usual;
  const [, day, minute, second = "00", fraction = "", zone] = ISO_TIME.exec(text) ?? [];
  if (!day) return undefined;
  const digits = fraction.padEnd(7, "0");
  const offset = /^z$/i.test(zone) ? "Z" : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`;
  const ms = Date.parse(`${day}T${minute}:${second}.${digits.slice(0, 3)}${offset}`);
  // The runtime would take 30 February for a day in March.
  if (Number.isNaN(ms) || !new Date(day).toISOString().startsWith(day)) return undefined;
  return dateFromTicks(ticksFromDate(new PreciseDate(ms, Number(digits.slice(3, 7)))));
}

/** Undefined for a day that its month lacks. */
function usualTime(text: string): Date | undefined {
  const digits = (start: number, end: number): number => {
    let number = 0;
    for (let at = start; at < end; at++) number = 10 * number + (at < text.length - 1 ? text.charCodeAt(at) - 0x30 : 0);
    return number;
  };
  const day = digits(8, 10);
  const date = new Date(
    Date.UTC(digits(0, 4), digits(5, 7) - 1, day, digits(11, 13), digits(14, 16), digits(17, 19), digits(20, 23)),
  );
  return day <= 28 || date.getUTCDate() === day ? date : undefined;
}

/** The number with the fewest digits that is the same Float: 0.1 for 0.10000000149. */
export function shortestFloat(value: number): number {
  const float = Math.fround(value);
  if (Number.isInteger(float) && Math.abs(float) < 2 ** 24) return float;
  // Any normal Float that has a form of under six digits gives that form, padded with zeros, at six.
  for (let digits = Math.abs(float) < 2 ** -126 ? 1 : 6; digits < 9; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return Number(float.toPrecision(9));
}
