import { type DataValue, NULL_VARIANT, type StatusCode, type Variant } from "../../types/builtin.ts";
import { PreciseDate } from "../../types/date_time.ts";
import type { Key, Sample } from "./storage.ts";

/** The historian's bits of a status, each with the info type that makes it valid. */
export const CALCULATED = 0x401, INTERPOLATED = 0x402, PARTIAL = 0x404, EXTRA_DATA = 0x408, MULTIPLE_VALUES = 0x410;

/** The key before all that is stored at a time. */
export function justBefore(timeMs: number): Key {
  return { timeMs, serial: -Infinity };
}

/** The key after all that is stored at a time. */
export function justAfter(timeMs: number): Key {
  return { timeMs, serial: Infinity };
}

/** Whether one key comes before another. */
export function isBefore(a: Key, b: Key): boolean {
  return a.timeMs < b.timeMs || (a.timeMs === b.timeMs && a.serial < b.serial);
}

/** A sample that the server worked out, rather than recorded. */
export function derived(timeMs: number, status: StatusCode, value: Variant = NULL_VARIANT): Sample {
  return { timeMs, serverTimeMs: timeMs, status: status >>> 0, value };
}

/** A time as history keeps it. A double has room for microseconds, but not for the 100 ns of a DateTime. */
export function msOf(date: Date): number {
  return date.getTime() + (date instanceof PreciseDate ? Math.floor(date.extraTicks / 10) / 1000 : 0);
}

/** The reverse of `msOf`. */
export function dateOf(timeMs: number): Date {
  const whole = Math.floor(timeMs);
  return whole === timeMs
    ? new Date(whole)
    : new PreciseDate(whole, Math.min(999, Math.round((timeMs - whole) * 1000)) * 10);
}

/** A DataValue as a sample. A time that it lacks is `nowMs`. */
export function sampleOf(value: DataValue, nowMs: number): Sample {
  const serverTimeMs = value.serverTimestamp ? msOf(value.serverTimestamp) : nowMs;
  const timeMs = value.sourceTimestamp ? msOf(value.sourceTimestamp) : serverTimeMs;
  return { timeMs, serverTimeMs, status: value.status ?? 0, value: value.value ?? NULL_VARIANT };
}

/** A scalar number or Boolean as a number, and anything else as NaN. */
export function numberOf({ type, value }: Variant): number {
  if (typeof value === "number") return type === "StatusCode" ? NaN : value;
  return typeof value === "boolean" || typeof value === "bigint" ? Number(value) : NaN;
}

const INTEGER_BITS: Partial<Record<Variant["type"], number>> = {
  SByte: 8,
  Byte: 8,
  Int16: 16,
  UInt16: 16,
  Int32: 32,
  UInt32: 32,
  Int64: 64,
  UInt64: 64,
};

/** A number in the type of `model`, rounded if need be; or as a Double if that type cannot hold it. */
export function numberLike(model: Variant, number: number): Variant {
  const { type } = model;
  if (type === "Float") return { type, value: Math.fround(number) };
  const bits = INTEGER_BITS[type] ?? 0;
  const least = type === "Byte" || type.startsWith("U") ? 0 : -(2 ** (bits - 1));
  const whole = Math.round(number) + 0;
  if (bits === 0 || !(whole >= least && whole < least + 2 ** bits)) return { type: "Double", value: number };
  return { type, value: bits === 64 ? BigInt(whole) : whole } as Variant;
}
