import type { SqlValue } from "../../../../hal/sqlite/protocol.ts";
import type { Rows } from "../../../../hal/sqlite/sqlite_thread.ts";
import { Variant as VariantType } from "../../../codec/builtin.ts";
import { decode, encode } from "../../../codec/type.ts";
import { BUILTIN_NAMES, NULL_VARIANT, type Variant } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import type { Change, EventEntry, Modification, Sample, Stored } from "../storage.ts";

/** The parameters of a change's statement. An added entry takes `serial`. */
export function parametersOf(change: Change, serial: number): SqlValue[] {
  switch (change.kind) {
    case "addSample":
      return [change.series, change.entry.timeMs, serial, ...cellsOf(change.entry)];
    case "addModification": {
      const { timeMs, updateType, userName, modifiedMs } = change.entry;
      return [change.series, timeMs, -serial, ...cellsOf(change.entry), updateType, userName, modifiedMs];
    }
    case "addEvent":
      return [change.entry.timeMs, serial, change.entry.eventId, change.entry.body];
    case "removeEvent":
      return [change.key.timeMs, change.key.serial];
    default:
      return [change.series, change.key.timeMs, change.key.serial];
  }
}

function cellsOf({ timeMs, serverTimeMs, status, value }: Sample): SqlValue[] {
  return [status, BUILTIN_NAMES.indexOf(value.type), cellOf(value), serverTimeMs - timeMs];
}

/** A plain number stays one, so that the file can be queried by hand. Any other value is kept as UA Binary. */
function cellOf(variant: Variant): SqlValue {
  const { value } = variant;
  if (variant.type === "Null") return null;
  if (typeof value === "boolean") return Number(value);
  // SQLite has no NaN or -0, and would turn a huge whole number into an integer that it then refuses to hand back.
  const plain = typeof value === "number" && Math.abs(value) <= Number.MAX_SAFE_INTEGER && !Object.is(value, -0);
  return plain ? value : encode(VariantType, variant);
}

function variantOf(typeNumber: number, cell: SqlValue): Variant | undefined {
  const type = BUILTIN_NAMES[typeNumber];
  if (typeof cell === "number") {
    if (type === "Boolean") return { type, value: cell !== 0 };
    return isNumberType(type) ? { type, value: cell } as Variant : undefined;
  }
  try {
    return cell === null ? NULL_VARIANT : decode(VariantType, cell as Uint8Array);
  } catch {
    return undefined;
  }
}

function isNumberType(type: Variant["type"] | undefined): boolean {
  return type === "Byte" || type === "Float" || type === "Double" || type === "UInt16" || type === "Int16" ||
    type === "UInt32" || type === "Int32" || type === "SByte" || type === "StatusCode";
}

/** A row of `samples`. A value that the disk has garbled becomes a Bad sample. */
export function sampleAt(rows: Rows, row: number): Stored<Sample> {
  const timeMs = rows.number(row, 0);
  const value = variantOf(rows.number(row, 3), rows.value(row, 4));
  return {
    timeMs,
    serial: rows.number(row, 1),
    serverTimeMs: timeMs + rows.number(row, 5),
    status: value ? rows.number(row, 2) : Status.BadDecodingError,
    value: value ?? NULL_VARIANT,
  };
}

/** A row of `modifications`. */
export function modificationAt(rows: Rows, row: number): Stored<Modification> {
  const userName = rows.value(row, 7) as string | null;
  return { ...sampleAt(rows, row), updateType: rows.number(row, 6), userName, modifiedMs: rows.number(row, 8) };
}

/** A row of `events`. */
export function eventAt(rows: Rows, row: number): Stored<EventEntry> {
  const eventId = rows.value(row, 2) as Uint8Array, body = rows.value(row, 3) as Uint8Array;
  return { timeMs: rows.number(row, 0), serial: rows.number(row, 1), eventId, body };
}
