import * as builtin from "../../../codec/builtin.ts";
import { Reader } from "../../../codec/reader.ts";
import { Writer } from "../../../codec/writer.ts";
import { type EventRecord, fieldOf } from "../../events/record.ts";
import type { Variant } from "../../../types/builtin.ts";
import { StatusError } from "../../../types/status.ts";
import { msOf } from "../sample.ts";
import type { EventEntry } from "../storage.ts";

const FORMAT_VERSION = 1;
/** Decoding this many takes the loop about a millisecond. */
export const EVENTS_AT_ONCE = 50;
/** The work of decoding one. */
export const EVENT_UNITS = 20;

/** An event as history keeps it. */
export interface StoredEvent {
  readonly fields: EventRecord;
  /** Settled when it is stored, as its type may be gone by the time that it is read. */
  readonly isAudit: boolean;
}

/** An event's entry. The body is the version, the audit flag, and each field's path and Variant, in UA Binary. */
export function entryOf({ fields, isAudit }: StoredEvent): EventEntry {
  const writer = new Writer(512);
  writer.byte(FORMAT_VERSION);
  writer.byte(Number(isAudit));
  for (const [path, value] of fields) {
    writer.string(path);
    builtin.Variant.encode(writer, value);
  }
  const eventId = fieldOf(fields, "EventId").value as Uint8Array;
  return { timeMs: msOf(fieldOf(fields, "Time").value as Date), eventId, body: writer.toBytes() };
}

/** The event in an entry's body, or undefined if that is garbled or of a newer format. */
export function eventOf(body: Uint8Array): StoredEvent | undefined {
  if (!(body instanceof Uint8Array) || body[0] !== FORMAT_VERSION) return undefined;
  const reader = new Reader(body.subarray(2));
  const fields = new Map<string, Variant>();
  try {
    while (reader.at < reader.end) fields.set(builtin.String.decode(reader) ?? "", builtin.Variant.decode(reader));
  } catch (error) {
    if (error instanceof StatusError) return undefined;
    throw error;
  }
  return { fields, isAudit: body[1] !== 0 };
}
