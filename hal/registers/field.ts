import type { Placement } from "./placement.ts";

/** A value in a device's registers: what it is, who may change it, and where it lives. */
export interface Field extends Placement {
  readonly type: "boolean" | "number" | "text";
  readonly access: "R" | "W" | "RW";
  /** Its writes go ahead of all other traffic. */
  readonly urgent?: boolean;
}

const TWO_TO_32 = 2 ** 32;
/** One register's bytes, least significant first. */
const scratch = new DataView(new ArrayBuffer(8));

/** How many bytes a field spans. */
export function sizeOf(placement: Placement): number {
  return placement.width * (placement.count ?? 1);
}

/** How many bits hold the value, or each element. */
export function bitCountOf(placement: Placement): number {
  return placement.bits?.count ?? placement.width * 8;
}

/** Whether the field shares its register, so that a write must keep the other bits. */
export function isPartial(placement: Placement): boolean {
  return bitCountOf(placement) < placement.width * 8;
}

/** The number in the register that starts at `bytes[at]`; NaN if that holds a code for no reading. */
export function decodeNumber(placement: Placement, bytes: Uint8Array, at: number = 0): number {
  gather(placement, bytes, at);
  const { width, float, signed, noReading } = placement;
  if (float && noReading?.includes(scratch.getUint32(0, true))) return NaN;
  if (float) return scaled(placement, width === 4 ? scratch.getFloat32(0, true) : scratch.getFloat64(0, true));
  if (width === 8) {
    const high = signed ? scratch.getInt32(4, true) : scratch.getUint32(4, true);
    return scaled(placement, high * TWO_TO_32 + scratch.getUint32(0, true));
  }
  const span = 2 ** bitCountOf(placement);
  let code = (width > 4 ? scratch.getUint32(4, true) * TWO_TO_32 : 0) + scratch.getUint32(0, true);
  if (placement.bits) code = (code >>> placement.bits.first) % span;
  if (placement.invert) code = span - 1 - code;
  return noReading?.includes(code) ? NaN : numberOfCode(placement, code);
}

/** What the bits of a whole number stand for, once they are picked out and inverted. */
export function numberOfCode(placement: Placement, code: number): number {
  const span = 2 ** bitCountOf(placement);
  return scaled(placement, placement.signed && code >= span / 2 ? code - span : code);
}

/** The nearest number to `value` that is within the range of a field of whole numbers. */
export function clampToField(placement: Placement, value: number): number {
  return scaled(placement, clampedRaw(placement, rawOf(placement, value)));
}

/** The least and the most that a field of whole numbers can give. */
export function reachOf(placement: Placement): readonly [low: number, high: number] {
  return [clampToField(placement, -Infinity), clampToField(placement, Infinity)];
}

/** Whether the field has bits enough for `value`. */
export function fits(placement: Placement, value: number): boolean {
  const raw = rawOf(placement, value);
  if (placement.float) return Number.isFinite(placement.width === 4 ? Math.fround(raw) : raw);
  return raw === clampedRaw(placement, raw);
}

/** Puts a number that fits into the register that starts at `bytes[at]`, and keeps that register's other bits. */
export function encodeNumber(placement: Placement, value: number, bytes: Uint8Array, at: number = 0): void {
  const { width, float } = placement;
  const raw = rawOf(placement, value);
  if (float && width === 4) scratch.setFloat32(0, raw, true);
  else if (float) scratch.setFloat64(0, raw, true);
  else if (width > 4) {
    scratch.setInt32(0, raw, true);
    scratch.setInt32(4, Math.floor(raw / TWO_TO_32), true);
  } else {
    gather(placement, bytes, at);
    const first = placement.bits?.first ?? 0;
    const mask = (2 ** bitCountOf(placement) - 1) << first;
    scratch.setInt32(0, scratch.getInt32(0, true) & ~mask | (placement.invert ? ~raw : raw) << first & mask, true);
  }
  for (let i = 0; i < width; i++) bytes[at + placeOf(placement, i)] = scratch.getUint8(i);
}

/** Latin-1 text, up to the first zero byte and without padding. */
export function decodeText(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return String.fromCharCode(...bytes.subarray(0, end < 0 ? bytes.length : end)).trim();
}

/** Fills `bytes` with as much of a Latin-1 text as fits, then zeros. */
export function encodeText(text: string, bytes: Uint8Array): void {
  for (let i = 0; i < bytes.length; i++) bytes[i] = i < text.length ? text.charCodeAt(i) : 0;
}

/** Where the byte of a given significance stands in the register. */
export function placeOf({ width, byteOrder, words }: Placement, significance: number): number {
  const size = words?.bytes ?? width;
  const word = Math.floor(significance / size), byte = significance % size;
  return (words?.order === "big" ? width / size - 1 - word : word) * size +
    (byteOrder === "big" ? size - 1 - byte : byte);
}

function scaled({ scale = 1, offset = 0 }: Placement, raw: number): number {
  // 3 × 0.1 is not 0.3, but 3 / 10 is.
  return (Number.isInteger(1 / scale) ? raw / (1 / scale) : raw * scale) + offset;
}

function rawOf({ scale = 1, offset = 0, float }: Placement, value: number): number {
  const raw = (value - offset) / scale;
  return float ? raw : Math.round(raw);
}

function clampedRaw(placement: Placement, raw: number): number {
  const span = 2 ** bitCountOf(placement);
  const lowest = placement.signed ? -span / 2 : 0;
  // 64 bits hold more than a number does exactly.
  const highest = Math.min(lowest + span - 1, Number.MAX_SAFE_INTEGER);
  return Math.min(Math.max(raw, lowest), highest);
}

function gather(placement: Placement, bytes: Uint8Array, at: number): void {
  for (let i = 0; i < 8; i++) scratch.setUint8(i, i < placement.width ? bytes[at + placeOf(placement, i)] : 0);
}
