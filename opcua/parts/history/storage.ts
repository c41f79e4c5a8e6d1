import type { StatusCode, Variant } from "../../types/builtin.ts";

/** One value of a variable. Times are milliseconds since 1970, to the microsecond. */
export interface Sample {
  /** The source timestamp, by which history is ordered. */
  readonly timeMs: number;
  /** The server timestamp. */
  readonly serverTimeMs: number;
  /** The value's status. */
  readonly status: StatusCode;
  /** A Bad sample has the null Variant. */
  readonly value: Variant;
}

/** What an edit left behind: the sample that it inserted, or else the one that it replaced or deleted. */
export interface Modification extends Sample {
  /** A HistoryUpdateType. */
  readonly updateType: number;
  /** Who made the edit; null for an anonymous user. */
  readonly userName: string | null;
  /** When the edit was made. */
  readonly modifiedMs: number;
}

/** An event, opaque but for what it is found by. */
export interface EventEntry {
  /** The event's Time. */
  readonly timeMs: number;
  /** The EventId. */
  readonly eventId: Uint8Array;
  /** All of its fields, encoded. */
  readonly body: Uint8Array;
}

/**
 * A place in history. Entries are ordered by time, then by a whole number that the storage gives each. It rises with
 * each sample and event, and falls with each modification. A clock that steps back thus overwrites nothing.
 */
export interface Key {
  /** The entry's time. */
  readonly timeMs: number;
  /** Orders the entries of one time. */
  readonly serial: number;
}

/** An entry as it is read back. */
export type Stored<T> = T & Key;

/** The first `limit` entries met on the way from one key to another, neither included. Keys may hold infinities. */
export interface Scan {
  /** Where the way starts. */
  readonly from: Key;
  /** Where it ends. */
  readonly to: Key;
  /** Whether the way leads back in time. */
  readonly backwards: boolean;
  /** The most entries to give. */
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
  /** The samples of one variable. */
  readSamples(series: string, scan: Scan): Promise<Stored<Sample>[]>;
  /** The modifications of one variable. */
  readModifications(series: string, scan: Scan): Promise<Stored<Modification>[]>;
  /** The events of all sources. */
  readEvents(scan: Scan): Promise<Stored<EventEntry>[]>;
  /** The event with this EventId, if there is one. */
  findEvent(eventId: Uint8Array): Promise<Stored<EventEntry> | undefined>;
  /** Nothing is called after it. */
  close(): Promise<void>;
}
