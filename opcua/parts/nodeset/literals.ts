// The XML Schema literals of a NodeSet2 file. Each parser throws a NodeSetError that names the place.
import { dateFromTicks, EPOCH_OFFSET_MS, TICKS_PER_MS } from "../../types/date_time.ts";
import { NodeSetError, type Place, quote } from "./error.ts";

/** Wider than XML Schema: Python puts a space for the T, and others write the zone without its colon. */
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:[.,](\d+))? ?)?(?:Z|UTC|([+-]\d\d):?(\d\d)?)?$/i;
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/;

/** Throws the error for a text that is not what its place needs. */
export function expected(place: Place, what: string, text: string): never {
  throw new NodeSetError(place, `expected ${what}, but found ${quote(text)}`);
}

export function parseBoolean(place: Place, text: string): boolean {
  const word = text.trim().toLowerCase();
  return word === "true" || word === "1" ||
    (word !== "false" && word !== "0" && expected(place, "true or false", text));
}

/** An integer of the type named, such as `UInt16`. */
export function parseBigInt(place: Place, text: string, typeName: string): bigint {
  const bits = BigInt(/\d+/.exec(typeName)?.[0] ?? 8);
  const least = /^(Int|SByte)/.test(typeName) ? -(1n << bits - 1n) : 0n;
  const most = least + (1n << bits) - 1n;
  const value = /^([+-]?\d{1,40}|0x[\da-f]{1,16})$/i.test(text.trim()) ? BigInt(text) : undefined;
  if (value !== undefined && value >= least && value <= most) return value;
  return expected(place, `a whole number from ${least} to ${most}`, text);
}

export function parseInteger(place: Place, text: string, typeName: string): number {
  // Every integer type holds these, and they are most of what files have.
  return /^\d\d?$/.test(text) ? Number(text) : Number(parseBigInt(place, text, typeName));
}

export function parseDouble(place: Place, text: string): number {
  const word = text.trim().toLowerCase();
  if (/^[+-]?nan$/.test(word)) return NaN;
  if (/^[+-]?inf(inity)?$/.test(word)) return word.startsWith("-") ? -Infinity : Infinity;
  return DECIMAL.test(word) ? Number(word) : expected(place, "a number such as 1.5", text);
}

/** A time with no zone is in UTC. */
export function parseDateTime(place: Place, text: string): Date {
  const [, day, time = "00:00:00", fraction = "", hours = "+00", minutes = "00"] = DATE_TIME.exec(text.trim()) ?? [];
  const ms = Date.parse(`${day}T${time}${hours}:${minutes}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(ms) || !new Date(`${day}T00:00:00Z`).toISOString().startsWith(day)) {
    expected(place, "a time such as 2024-05-01T12:00:00Z", text);
  }
  return dateFromTicks(
    BigInt(ms + EPOCH_OFFSET_MS) * BigInt(TICKS_PER_MS) + BigInt(fraction.padEnd(7, "0").slice(0, 7)),
  );
}

export function parseBase64(place: Place, text: string): Uint8Array {
  try {
    return Uint8Array.fromBase64(text);
  } catch {
    return expected(place, "base 64", text);
  }
}

/** Array dimensions, such as `2,3`. */
export function parseDimensions(place: Place, text: string): number[] {
  return text.trim() === "" ? [] : text.split(",").map((size) => parseInteger(place, size, "UInt32"));
}
