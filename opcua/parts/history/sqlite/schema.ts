/** Marks the file as ours: "UAHS". */
export const APPLICATION_ID = 0x55414853;
export const FORMAT_VERSION = 1;

const SAMPLE_COLUMNS = "status INTEGER, type INTEGER, value NUMERIC, server_lag INTEGER";

/**
 * `samples` is ordered for reading, so a batch would touch a page of it for each variable. To spare flash, new samples
 * go to the end of `recent`, and move over when their segment is complete.
 *
 * A segment is what was added in one stretch of time: the serials up to `last_serial`, with times from `first_time` to
 * `last_time`. Pruning drops the segment that was added first, so a wrong clock cannot make new data look old.
 */
export const CREATE_TABLES = `
  BEGIN;
  CREATE TABLE series (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
  CREATE TABLE samples (
    series INTEGER, time INTEGER, serial INTEGER, ${SAMPLE_COLUMNS}, PRIMARY KEY (series, time, serial)
  ) WITHOUT ROWID;
  CREATE TABLE recent (series INTEGER, time INTEGER, serial INTEGER PRIMARY KEY, ${SAMPLE_COLUMNS});
  CREATE TABLE modifications (
    series INTEGER, time INTEGER, serial INTEGER, ${SAMPLE_COLUMNS},
    update_type INTEGER, user_name TEXT, modified INTEGER, PRIMARY KEY (series, time, serial)
  ) WITHOUT ROWID;
  CREATE TABLE events (time INTEGER, serial INTEGER PRIMARY KEY, id BLOB, body BLOB);
  CREATE INDEX events_by_time ON events (time);
  CREATE INDEX events_by_id ON events (id);
  CREATE TABLE segments (
    id INTEGER PRIMARY KEY, last_serial INTEGER, first_time INTEGER, last_time INTEGER, lifetime INTEGER, wall INTEGER
  );
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${FORMAT_VERSION};
  COMMIT;`;

export const TABLES: readonly string[] = ["series", "samples", "recent", "modifications", "events", "segments"];

/** The application id, the format, how many tables and indexes there are, and how many of our tables. */
export const IDENTIFY = `SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema),
  (SELECT count(*) FROM sqlite_schema WHERE name IN ('${TABLES.join("', '")}'))
  FROM pragma_application_id, pragma_user_version`;

export const SERIES = "(SELECT id FROM series WHERE name = ?1)";

/** The statement for each kind of change. */
export const CHANGE = {
  addSample: `INSERT INTO recent VALUES (${SERIES}, ?2, ?3, ?4, ?5, ?6, ?7)`,
  addModification: `INSERT INTO modifications VALUES (${SERIES}, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)`,
  addEvent: "INSERT INTO events VALUES (?, ?, ?, ?)",
  removeSample: `DELETE FROM samples WHERE series = ${SERIES} AND time = ?2 AND serial = ?3`,
  removeModification: `DELETE FROM modifications WHERE series = ${SERIES} AND time = ?2 AND serial = ?3`,
  removeEvent: "DELETE FROM events WHERE time = ? AND serial = ?",
} as const;

export const ADD_SERIES = "INSERT OR IGNORE INTO series (name) VALUES (?)";
export const REMOVE_RECENT = CHANGE.removeSample.replace("samples", "recent");

/** A table that can be scanned by time. */
export type EntryTable = "samples" | "modifications" | "events";

/** Takes an EventId. `isShown` is a condition on the serial. */
export function findEvent(isShown: string): string {
  return `SELECT time, serial, id, body FROM events WHERE id = ? AND ${isShown} LIMIT 1`;
}

/** Takes the series' name (unused for events), the time and serial of the lower key and of the upper, and the limit. */
export function scanOf(table: EntryTable, backwards: boolean, isShown: string): string {
  const between = `(time, serial) > (?2, ?3) AND (time, serial) < (?4, ?5) AND ${isShown}`;
  const order = backwards ? "ORDER BY time DESC, serial DESC LIMIT ?6" : "ORDER BY time, serial LIMIT ?6";
  if (table === "events") return `SELECT time, serial, id, body FROM events WHERE ?1 IS NULL AND ${between} ${order}`;
  const columns = "time, serial, status, type, value, server_lag";
  const where = `WHERE series = ${SERIES} AND ${between}`;
  if (table === "modifications") {
    return `SELECT ${columns}, update_type, user_name, modified FROM modifications ${where} ${order}`;
  }
  return `SELECT ${columns} FROM samples ${where} UNION ALL SELECT ${columns} FROM recent ${where} ${order}`;
}
