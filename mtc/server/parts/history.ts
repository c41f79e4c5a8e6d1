import type { Logger } from "../../../hal/loop/logger.ts";
import type { EventRecord } from "../../../opcua/parts/events/record.ts";
import type { PastEventQuery } from "../../../opcua/parts/history/events/past_events.ts";
import { events } from "../../../opcua/parts/events/events.ts";
import { type History, history } from "../../../opcua/parts/history/history.ts";
import { SqliteStorage } from "../../../opcua/parts/history/sqlite/sqlite_storage.ts";
import type { TrendPoint } from "../../../opcua/parts/history/trend.ts";
import type { RecordOptions } from "../../../opcua/parts/history/variables.ts";
import type { Server } from "../../../opcua/server/server.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { KEY_EVENT_TYPE } from "../../config/node_ids.ts";
import type { Part, PartContext, Product } from "../part.ts";
import type { EventKind } from "../../config/history.ts";

const FILE_NAME = "history.sqlite";
const MB = 1024 * 1024, DAY_MS = 86_400_000;
const TROUBLE_SEVERITY = 700;

/** The product's history. */
export interface HistoryPart extends Part {
  /** A variable in equal slices of time, or none if it is not recorded. */
  trend(id: NodeId, startMs: number, endMs: number, points: number): Promise<TrendPoint[]>;
  /** Records a variable, and returns what ends that. */
  record(id: NodeId, options: RecordOptions): () => void;
  /** Whether a node is being recorded. */
  records(id: NodeId): boolean;
  /** Recorded events, newest first. */
  pastEvents(query: PastEventQuery): Promise<EventRecord[]>;
}

/** Keeps the history in the state folder, and records the events that `[history]` names. */
export function createPart({ config, state, loop, log: plainLog, migrations }: PartContext): HistoryPart {
  const settings = config.history;
  const recorded = new Set<NodeId>();
  let past: History | undefined;
  return {
    start({ server, board }: Product): void {
      const log = config.events ? alsoAsEvents(plainLog, server) : plainLog;
      const storage = new SqliteStorage({
        path: state.pathOf(FILE_NAME),
        maxBytes: settings.maxSizeMb * MB,
        maxAgeMs: settings.maxAgeDays * DAY_MS,
        clock: loop.clock,
        simulated: board.simulated,
        whenConfirmed: (allow) => migrations.whenConfirmed(allow),
        log,
      });
      past = server.use(history({ storage, batchMs: settings.batchS * 1000, log, openLate: true }));
      if (config.events && settings.events.length > 0) {
        past.recordEvents((isOfType) => settings.events.includes(kindOf(isOfType)));
      }
    },
    stop: () => past?.close(),
    record(id: NodeId, options: RecordOptions): () => void {
      past!.record(id, options);
      recorded.add(id);
      return () => void (recorded.delete(id) && past!.stopRecording(id));
    },
    records: (id) => recorded.has(id),
    pastEvents: (query) => past?.pastEvents(query) ?? Promise.resolve([]),
    trend: (id, ...slices) => past && recorded.has(id) ? past.trend(id, ...slices) : Promise.resolve([]),
  };
}

function kindOf(isOfType: (type: NodeId) => boolean): EventKind {
  if (isOfType(Id.AuditEventType)) return "audit";
  if (isOfType(Id.ConditionType)) return "alarms";
  return isOfType(KEY_EVENT_TYPE) ? "keys" : "other";
}

/** Nobody reads the log of a panel on the shop floor, so an error is also told to the clients. */
function alsoAsEvents(log: Logger, server: Server): Logger {
  const hub = server.use(events());
  return {
    debug: (message) => log.debug(message),
    info: (message) => log.info(message),
    warn: (message) => log.warn(message),
    error(message: string): void {
      log.error(message);
      server.after(
        0,
        () => hub.raise({ type: Id.SystemEventType, sourceName: "History", message, severity: TROUBLE_SEVERITY }),
      );
    },
  };
}
