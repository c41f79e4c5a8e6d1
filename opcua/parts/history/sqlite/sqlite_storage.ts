import { type Clock, systemClock } from "../../../../hal/loop/clock.ts";
import { type Logger, messageOf } from "../../../../hal/loop/logger.ts";
import type { SqlValue, Statement } from "../../../../hal/sqlite/protocol.ts";
import { type Rows, SqliteError, SqliteThread } from "../../../../hal/sqlite/sqlite_thread.ts";
import type { Change, EventEntry, HistoryStorage, Modification, Sample, Scan, Stored } from "../storage.ts";
import { type SummaryStore, summaryStores } from "../summaries/store.ts";
import { eventAt, modificationAt, parametersOf, sampleAt } from "./rows.ts";
import * as sql from "./schema.ts";
import { type Retention, Segments } from "./segments.ts";
import { SummaryTable } from "./summary_table.ts";

const MB = 1024 * 1024;
/** The part of the size limit that is left to SQLite's write-ahead log. */
const LOG_BYTES = 2 * MB;
const ROW_BYTES = 32;
/** Summaries take about a tenth of the room of their samples. */
const SUMMARY_BYTES_PER_CHANGE = ROW_BYTES / 2;
/** A file with less room than this counts as full. */
const FULL_BYTES = 256 * 1024;

/** Where and how much `SqliteStorage` stores. */
export interface SqliteStorageOptions {
  /** The file, in a folder that exists. It is made if it is not there. */
  readonly path: string;
  /** The most that the file and its log take together: 256 MB unless given, and at least 4. */
  readonly maxBytes?: number;
  /** How long an entry is kept after it was stored: 366 days unless given. */
  readonly maxAgeMs?: number;
  /** Hears of a damaged file. `console` unless given. */
  readonly log?: Logger;
  /** Tells the age of entries. The system's unless given. */
  readonly clock?: Clock;
  /** Marks all that it stores as simulated. A storage without this option does not read such entries. */
  readonly simulated?: boolean;
  /** Is given a function to call once the tables for summaries may be added to the file. By default they may at once. */
  readonly whenConfirmed?: (allow: () => void) => void;
}

/** What keeps track of the file while it is open. */
interface OpenFile {
  readonly segments: Segments;
  readonly summaries: SummaryTable;
  /** Why it could be opened only for reading, if so. */
  readonly writeError?: unknown;
}

type EntryAt<T> = (rows: Rows, row: number) => T;

/** A file that SQLite can read, but that is not ours. */
class ForeignFile extends Error {}

/**
 * History in one SQLite file, worked on by a thread of its own. The file is opened when first needed, and again after
 * any failure to open it. A damaged one is renamed, and a new one begun.
 */
export class SqliteStorage implements HistoryStorage {
  readonly #path: string;
  readonly #retention: Retention;
  readonly #log: Logger;
  readonly #clock: Clock;
  readonly #thread: SqliteThread = new SqliteThread();
  readonly #simulated: boolean;
  #opening: Promise<OpenFile> | undefined;
  #isReadOnly: boolean = false;
  #mayAddTables: boolean = false;
  /** How many more bytes of summaries may be added. */
  #summaryBytes: number = 0;
  #closed: boolean = false;

  /** Throws for a limit that cannot be kept. It does not touch the file yet. */
  constructor(options: SqliteStorageOptions) {
    const { path, maxBytes = 256 * MB, maxAgeMs = 366 * 86_400_000, log, clock, whenConfirmed } = options;
    if (!(maxBytes >= 2 * LOG_BYTES)) throw new RangeError(`Cannot keep history in ${maxBytes} bytes: it needs 4 MB`);
    if (!(maxAgeMs > 0)) throw new RangeError(`Cannot keep history for ${maxAgeMs} ms: the age must be above 0`);
    this.#path = path;
    this.#retention = { maxBytes: maxBytes - LOG_BYTES, maxAgeMs };
    this.#log = log ?? console;
    this.#clock = clock ?? systemClock;
    this.#simulated = options.simulated ?? false;
    if (whenConfirmed) whenConfirmed(() => this.#mayAddTables = true);
    else this.#mayAddTables = true;
    // A subclass that changes what is stored or read would not agree with summaries of the rows.
    const { write, readSamples } = SqliteStorage.prototype;
    if (this.write === write && this.readSamples === readSamples) summaryStores.set(this, this.#summaryStore());
  }

  /** Stores changes in one transaction, and drops what is too old or too much. */
  async write(changes: readonly Change[]): Promise<void> {
    // The disk may have been put right.
    if (this.#isReadOnly) [this.#opening, this.#isReadOnly] = [undefined, false];
    await this.#use(async ({ segments, writeError }) => {
      if (writeError) throw writeError;
      // Pruning comes first: were it to fail after the changes, they would be offered and stored a second time.
      await segments.prune();
      if (changes.length > 0) await this.#thread.transaction(...statementsOf(changes, segments));
      // In a full file, summaries push out old samples. So they are added no faster than new samples are.
      const earned = this.#summaryBytes + SUMMARY_BYTES_PER_CHANGE * changes.length;
      this.#summaryBytes = segments.freeBytes > FULL_BYTES
        ? segments.freeBytes - FULL_BYTES
        : Math.min(earned, FULL_BYTES);
    });
  }

  /** The samples of one variable. */
  readSamples(series: string, scan: Scan): Promise<Stored<Sample>[]> {
    return this.#scan("samples", series, scan, sampleAt);
  }

  /** The modifications of one variable. */
  readModifications(series: string, scan: Scan): Promise<Stored<Modification>[]> {
    return this.#scan("modifications", series, scan, modificationAt);
  }

  /** The events of all sources. */
  readEvents(scan: Scan): Promise<Stored<EventEntry>[]> {
    return this.#scan("events", null, scan, eventAt);
  }

  /** The event with this EventId, if there is one. */
  async findEvent(eventId: Uint8Array): Promise<Stored<EventEntry> | undefined> {
    return (await this.#query(sql.findEvent, [eventId], eventAt))[0];
  }

  /** Closes the file and ends the thread. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#opening?.catch(() => {});
    await this.#thread.close();
  }

  #summaryStore(): SummaryStore {
    return {
      hasRoom: () => this.#mayAddTables && this.#summaryBytes > 0,
      read: (series, level, scan) => this.#use(({ summaries }) => summaries.read(series, level, scan)),
      add: async (series, added) => {
        // They must not go into a new file that replaces a damaged one.
        const bytes = await this.#use(({ summaries }) => summaries.add(series, added), false);
        this.#summaryBytes -= bytes;
      },
    };
  }

  #scan<T>(table: sql.EntryTable, series: string | null, scan: Scan, entryAt: EntryAt<T>): Promise<T[]> {
    return this.#query((isShown) => sql.scanOf(table, scan.backwards, isShown), scanParameters(series, scan), entryAt);
  }

  #query<T>(textFor: (isShown: string) => string, parameters: SqlValue[], entryAt: EntryAt<T>): Promise<T[]> {
    return this.#use(async ({ segments }) => {
      const [rows] = await this.#thread.transaction([textFor(segments.isShown), parameters]);
      return rows.map((row) => entryAt(rows, row));
    });
  }

  /** Does work on the open file. If that proves damaged, the work is done on a new one. */
  async #use<T>(work: (file: OpenFile) => Promise<T>, mayRetry: boolean = true): Promise<T> {
    if (this.#closed) throw new Error(`${this.#path} is closed`);
    const opening = this.#opening ??= this.#open();
    let opened = false;
    try {
      const file = await opening;
      opened = true;
      if (file.writeError && opening !== this.#opening) return this.#use(work, mayRetry);
      return await work(file);
    } catch (error) {
      const damaged = error instanceof ForeignFile || (error instanceof SqliteError && error.isDamage);
      const retry = damaged && mayRetry && !this.#closed && !this.#isReadOnly;
      if (this.#opening === opening) {
        if (retry) this.#opening = this.#replace(messageOf(error));
        else if (!opened || !this.#thread.running) this.#opening = undefined;
      }
      if (retry) return this.#use(work, false);
      throw new Error(`${this.#path}: ${messageOf(error)}`, { cause: error });
    }
  }

  async #replace(reason: string): Promise<OpenFile> {
    const stamp = new Date(this.#clock.wallMs()).toISOString().replace(/[-:]|\..*/g, "");
    // A panel with a flat battery starts at the same time every day.
    const aside = `${this.#path}.damaged-${stamp}-${crypto.randomUUID().slice(0, 4)}`;
    await this.#thread.setAside(aside);
    this.#log.error(`The history file is damaged (${reason}). It is kept as ${aside}, and a new one is begun`);
    return this.#open();
  }

  /** A disk that cannot be written still has the history up to its fault, which is when that is needed most. */
  async #open(): Promise<OpenFile> {
    try {
      await this.#openForWriting();
      return await this.#resume();
    } catch (writeError) {
      if (!(writeError instanceof SqliteError && writeError.isDiskFault)) throw writeError;
      try {
        await this.#thread.openForReading(this.#path);
        await this.#checkFormat();
        const file = await this.#resume();
        this.#isReadOnly = true;
        return { ...file, writeError };
      } catch {
        throw writeError;
      }
    }
  }

  async #openForWriting(): Promise<void> {
    await this.#thread.open(this.#path);
    await this.#thread.script("PRAGMA busy_timeout = 2000; PRAGMA cache_size = -512");
    const isNew = await this.#checkFormat();
    await this.#thread.script(`
      ${isNew ? "PRAGMA auto_vacuum = INCREMENTAL;" : ""}
      PRAGMA journal_mode = WAL;
      PRAGMA synchronous = FULL;
      PRAGMA wal_autocheckpoint = ${LOG_BYTES / 2 / 4096};
      PRAGMA journal_size_limit = ${LOG_BYTES * 0.75};
      ${isNew ? sql.CREATE_TABLES : ""}`);
  }

  async #resume(): Promise<OpenFile> {
    const segments = new Segments(this.#thread, this.#clock, this.#retention, this.#simulated);
    const summaries = new SummaryTable(this.#thread, this.#simulated);
    await Promise.all([segments.resume(), summaries.resume()]);
    this.#mayAddTables ||= summaries.exists;
    return { segments, summaries };
  }

  /** Returns whether the file is empty. */
  async #checkFormat(): Promise<boolean> {
    const [found] = await this.#thread.transaction([sql.IDENTIFY, []]);
    const [applicationId, version, objects, ownTables] = [0, 1, 2, 3].map((column) => found.number(0, column));
    if (objects === 0) return true;
    if (applicationId !== sql.APPLICATION_ID) throw new ForeignFile("it is some other database");
    if (version > sql.FORMAT_VERSION) {
      throw new Error(`it has format ${version}, from a newer program; this one reads format ${sql.FORMAT_VERSION}`);
    }
    if (ownTables < sql.TABLES.length) throw new ForeignFile("a table is missing");
    return false;
  }
}

function scanParameters(series: string | null, { from, to, backwards, limit }: Scan): SqlValue[] {
  const [lower, upper] = backwards ? [to, from] : [from, to];
  return [series, lower.timeMs, lower.serial, upper.timeMs, upper.serial, limit];
}

function statementsOf(changes: readonly Change[], segments: Segments): Statement[] {
  const names = new Set<string>();
  const addedTimesMs: number[] = [];
  const rows = new Map<Change["kind"], SqlValue[][]>();
  let bytes = 0;
  for (const change of changes) {
    const parameters = parametersOf(change, "entry" in change ? segments.nextSerial() : 0);
    if (!rows.has(change.kind)) rows.set(change.kind, []);
    rows.get(change.kind)!.push(parameters);
    if (!("entry" in change)) continue;
    if ("series" in change) names.add(change.series);
    addedTimesMs.push(change.entry.timeMs);
    bytes += parameters.reduce((sum: number, cell) => sum + (cell instanceof Uint8Array ? cell.length : 0), ROW_BYTES);
  }
  return [
    ...(addedTimesMs.length > 0 ? segments.add(addedTimesMs, bytes) : []),
    [sql.ADD_SERIES, ...[...names].map((name) => [name])],
    [sql.REMOVE_RECENT, ...rows.get("removeSample") ?? []],
    ...[...rows].map(([kind, parameterRows]): Statement => [sql.CHANGE[kind], ...parameterRows]),
  ];
}
