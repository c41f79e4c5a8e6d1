import type { StatusCode, Variant } from "../../types/builtin.ts";

/** One value of a variable. Times are milliseconds since 1970, to the microsecond. */
export interface Sample {
  /** The source timestamp, by which history is ordered. */
  readonly timeMs: number;
  readonly serverTimeMs: number;
  readonly status: StatusCode;
  readonly value: Variant;
}

/** What an edit left behind: the sample that it inserted, or else the one that it replaced or deleted. */
export interface Modification extends Sample {
  /** A HistoryUpdateType. */
  readonly updateType: number;
  readonly userName: string | null;
  readonly modifiedMs: number;
}

/** An event, opaque but for what it is found by. */
export interface EventEntry {
  readonly timeMs: number;
  readonly eventId: Uint8Array;
  readonly body: Uint8Array;
}

/**
 * A place in history. Entries are ordered by time, then by a whole number that the storage gives each. It rises with
 * each sample and event, and falls with each modification. A clock that steps back thus overwrites nothing.
 */
export interface Key {
  readonly timeMs: number;
  readonly serial: number;
}

/** An entry as it is read back. */
export type Stored<T> = T & Key;

/** The first `limit` entries met on the way from one key to another, neither included. Keys may hold infinities. */
export interface Scan {
  readonly from: Key;
  readonly to: Key;
  /** Whether the way leads back in time. */
  readonly backwards: boolean;
  readonly limit: number;
}

/** One change to what is stored. `series` names a variable. */
export type Change =
  | { readonly kind: "addSample"; readonly series: string; readonly entry: Sample }
  | { readonly kind: "addModification"; readonly series: string; readonly entry: Modification }
  | { readonly kind: "addEvent"; readonly entry: EventEntry }
  | { readonly kind: "removeSample" | "removeModification"; readonly series: string; readonly key: Key }
  | { readonly kind: "removeEvent"; readonly key: Key };

/**
 * Where history is kept; `SqliteStorage` is the default. No method may block. The server does the batching, paging,
 * bounds, aggregates and access checks, asks for about a thousand entries at most, and has one `write` under way at a
 * time. A rejection is logged, and a batch that was rejected is offered again.
 */
export interface HistoryStorage {
  /** Makes all of the changes durable, or none. It is called every batch period, even with none: prune here. */
  write(changes: readonly Change[]): Promise<void>;
  readSamples(series: string, scan: Scan): Promise<Stored<Sample>[]>;
  readModifications(series: string, scan: Scan): Promise<Stored<Modification>[]>;
  readEvents(scan: Scan): Promise<Stored<EventEntry>[]>;
  findEvent(eventId: Uint8Array): Promise<Stored<EventEntry> | undefined>;
  /** Nothing is called after it. */
  close(): Promise<void>;
}
