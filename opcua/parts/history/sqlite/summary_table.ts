import type { Statement } from "../../../../hal/sqlite/protocol.ts";
import type { SqliteThread } from "../../../../hal/sqlite/sqlite_thread.ts";
import type { Scan } from "../storage.ts";
import { decodeSummary, encodeSummary, type Summary, SUMMARY_SIZES } from "../summaries/summary.ts";
import { SERIES } from "./schema.ts";

/** Summaries of another format are dropped and made again. */
const SUMMARY_FORMAT = 1;
const LEVELS = SUMMARY_SIZES.map((_, index) => index + 1);

const ADD = `INSERT OR REPLACE INTO summaries VALUES (${SERIES}, ?2, ?3, ?4, ?5, ?6)`;
const SCAN = `SELECT body FROM summaries WHERE series = ${SERIES} AND level = ?2
  AND (last_time, last_serial) > (?3, ?4) AND (last_time, last_serial) < (?5, ?6)
  ORDER BY last_time, last_serial LIMIT ?7`;

/**
 * A trigger that drops the summaries around a sample that comes or goes. Triggers live in the file, so a version that
 * knows nothing of summaries keeps them right too. A row that is in `other` as well is only being moved.
 */
function trigger(table: string, action: "INSERT" | "DELETE", other: string): string {
  const row = action === "INSERT" ? "NEW" : "OLD";
  const drops = LEVELS.map((level) => {
    const ofLevel = `series = ${row}.series AND level = ${level}`;
    const nextEnd = `(SELECT min(last_time) FROM summaries WHERE ${ofLevel} AND last_time > ${row}.time)`;
    return `DELETE FROM summaries WHERE ${ofLevel} AND from_time <= ${row}.time
      AND last_time BETWEEN ${row}.time AND coalesce(${nextEnd}, ${row}.time);`;
  });
  return `CREATE TRIGGER IF NOT EXISTS ${table}_${action.toLowerCase()} AFTER ${action} ON ${table} WHEN NOT EXISTS
    (SELECT 1 FROM ${other} WHERE series = ${row}.series AND time = ${row}.time AND serial = ${row}.serial)
    BEGIN ${drops.join(" ")} END`;
}

const CREATE: readonly string[] = [
  "DROP TABLE IF EXISTS summaries",
  "DROP TABLE IF EXISTS summary_format",
  `CREATE TABLE summaries (
    series INTEGER, level INTEGER, last_time INTEGER, last_serial INTEGER, from_time INTEGER, body BLOB,
    PRIMARY KEY (series, level, last_time, last_serial)
  ) WITHOUT ROWID`,
  "CREATE TABLE summary_format (version INTEGER, simulated INTEGER)",
  trigger("samples", "INSERT", "recent"),
  trigger("samples", "DELETE", "recent"),
  trigger("recent", "INSERT", "samples"),
  trigger("recent", "DELETE", "samples"),
];

/** The summaries in an open file. Their tables are added with the first one, and leave the file's format as it is. */
export class SummaryTable {
  readonly #thread: SqliteThread;
  /** Summaries that include simulated samples are of no use to a real board, and the other way round. */
  readonly #simulated: number;
  /** Whether the file has the tables. */
  exists: boolean = false;
  #isUsable: boolean = false;

  constructor(thread: SqliteThread, simulated: boolean) {
    this.#thread = thread;
    this.#simulated = Number(simulated);
  }

  /** Finds out what the file has. */
  async resume(): Promise<void> {
    const [tables] = await this.#thread.transaction([
      "SELECT 1 FROM sqlite_schema WHERE name IN ('summaries', 'summary_format')",
      [],
    ]);
    this.exists = tables.length === 2;
    if (!this.exists) return;
    const [format] = await this.#thread.transaction(["SELECT * FROM summary_format", []]);
    this.#isUsable = format.number(0, 0) === SUMMARY_FORMAT && format.number(0, 1) === this.#simulated;
  }

  async read(series: string, level: number, { from, to, limit }: Scan): Promise<Summary[]> {
    if (!this.#isUsable) return [];
    const parameters = [series, level, from.timeMs, from.serial, to.timeMs, to.serial, limit];
    const [rows] = await this.#thread.transaction([SCAN, parameters]);
    const found = rows.map((row) => rows.value(row, 0)).map((body) =>
      body instanceof Uint8Array && decodeSummary(body)
    );
    if (found.every(Boolean)) return found as Summary[];
    // One is garbled, so all are made again.
    this.#isUsable = false;
    return [];
  }

  /** Returns about how many bytes they take. */
  async add(series: string, summaries: readonly Summary[]): Promise<number> {
    const bodies = summaries.map(encodeSummary);
    const rows = summaries.map(({ level, last, after }, index) => [
      ...[series, level, last.timeMs, last.serial],
      ...[after.timeMs, bodies[index]],
    ]);
    const create: Statement[] = this.#isUsable ? [] : [
      ...CREATE.map((sql): Statement => [sql, []]),
      ["INSERT INTO summary_format VALUES (?, ?)", [SUMMARY_FORMAT, this.#simulated]],
    ];
    await this.#thread.transaction(...create, [ADD, ...rows]);
    this.exists = this.#isUsable = true;
    return bodies.reduce((sum, body) => sum + body.length, 0);
  }
}
