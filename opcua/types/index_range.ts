import type { Variant } from "./builtin.ts";
import * as Status from "./generated/status.ts";
import { StatusError } from "./status.ts";

/** The first and last index, both included, for each dimension. */
export type IndexRange = readonly (readonly [first: number, last: number])[];

/** The longest text that is taken as an index range. */
export const MAX_INDEX_RANGE_LENGTH = 256;

/** Parses `3`, `2:5` or `0:1,4`. Throws BadIndexRangeInvalid. */
export function parseIndexRange(text: string): IndexRange {
  if (text.length > MAX_INDEX_RANGE_LENGTH) throw new StatusError(Status.BadIndexRangeInvalid, "The range is too long");
  return text.split(",").map((part) => {
    const [, first, last] = /^(\d+)(?::(\d+))?$/.exec(part) ?? [];
    if (!(Number(last ?? first) <= 0xffffffff) || Number(last) <= Number(first)) {
      throw new StatusError(Status.BadIndexRangeInvalid, `${JSON.stringify(text)} is not a range such as 3 or 2:5`);
    }
    return [Number(first), Number(last ?? first)];
  });
}

/** The part of a value that a range selects, cut short where the value ends. Throws BadIndexRangeNoData. */
export function readRange(variant: Variant, range: IndexRange): Variant {
  const { value, type } = variant;
  if (!Array.isArray(value)) {
    return { type, value: (range.length === 1 ? slice(variant, value, range[0]) : undefined) ?? noData() } as Variant;
  }
  const shape = variant.dimensions ?? [value.length];
  const [indices, selectedShape] = select(shape, range);
  let selected: unknown[] = indices.map((index) => value[index]);
  if (range.length > shape.length) {
    if (range.length > shape.length + 1) noData();
    selected = selected.map((element) => slice(variant, element, range[shape.length]) ?? null);
    if (selected.every((element) => element === null)) noData();
  }
  return { type, value: selected, ...(variant.dimensions && { dimensions: selectedShape }) } as Variant;
}

/** The flat indices that a range selects in an array of a shape, and the shape of the selection. */
function select(shape: readonly number[], range: IndexRange): [number[], number[]] {
  if (range.length < shape.length) noData();
  const counts = shape.map((length, axis) => Math.min(range[axis][1] + 1, length) - range[axis][0]);
  if (counts.some((count) => count <= 0)) noData();
  let indices = [0];
  shape.forEach((length, axis) => {
    indices = indices.flatMap((outer) =>
      Array.from({ length: counts[axis] }, (_, step) => outer * length + range[axis][0] + step)
    );
  });
  return [indices, counts];
}

/** A String counts as an array of characters, and a ByteString as one of bytes. */
function unitsOf(owner: Variant, value: unknown): (string | number)[] {
  if (owner.type !== "String" && owner.type !== "ByteString") noData();
  return [...(value as string | Uint8Array | null) ?? []];
}

function fromUnits(owner: Variant, units: (string | number)[]): string | Uint8Array {
  return owner.type === "String" ? units.join("") : Uint8Array.from(units as number[]);
}

function slice(owner: Variant, value: unknown, [first, last]: IndexRange[number]): string | Uint8Array | undefined {
  const units = unitsOf(owner, value);
  return first < units.length ? fromUnits(owner, units.slice(first, last + 1)) : undefined;
}

function noData(): never {
  throw new StatusError(Status.BadIndexRangeNoData);
}
