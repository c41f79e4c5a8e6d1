// What the library exports of history: the part, its storage, and every type that their signatures name.
export { type History, history, type HistoryOptions } from "./history.ts";
export type { RecordOptions } from "./variables.ts";
export type { TrendPoint } from "./trend.ts";
export type { EventChoice } from "./events/event_log.ts";
export type { PastEventQuery } from "./events/past_events.ts";
export { SqliteStorage, type SqliteStorageOptions } from "./sqlite/sqlite_storage.ts";
export type {
  Change as HistoryChange,
  EventEntry as HistoryEventEntry,
  HistoryStorage,
  Key as HistoryKey,
  Modification as HistoryModification,
  Sample as HistorySample,
  Scan as HistoryScan,
  Stored as HistoryStored,
} from "./storage.ts";
