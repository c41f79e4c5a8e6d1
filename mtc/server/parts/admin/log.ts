import { formatLine, type LogLine, RECENT_LINES, type RecentLog } from "../../../../hal/loop/recent_log.ts";
import { arrayOf } from "../../../../opcua/codec/arrays.ts";
import * as builtin from "../../../../opcua/codec/builtin.ts";
import { defineStructure } from "../../../../opcua/codec/structure.ts";
import { ArgumentError } from "../../../../opcua/nodes/method.ts";
import { serverLogPack } from "../../../../opcua/nodes/packs/generated/server_log.ts";
import { loadPack } from "../../../../opcua/nodes/packs/load.ts";
import type { LocalizedText } from "../../../../opcua/types/builtin.ts";
import { isNullDate } from "../../../../opcua/types/date_time.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";
import type { Administration } from "./administration.ts";
import { LOG_SEVERITIES, SERVER_LOG } from "./ids.ts";

/** The mandatory fields of a LogRecord (Part 26, 5.4). */
export interface LogRecord {
  readonly time: Date;
  readonly severity: number;
  readonly message: LocalizedText;
}

interface Query {
  readonly startTime: Date;
  readonly endTime: Date;
  readonly maxReturnRecords: number;
  readonly minimumSeverity: number;
  readonly continuationPointIn: Uint8Array | null;
}

/** About this many characters of messages go into one answer. */
const PAGE_CHARACTERS = 16_000;

// We send no optional field. One is declared, so that the encoding has its mask, which is then 0.
const LOG_RECORD = defineStructure<LogRecord>({
  name: "LogRecord",
  dataTypeId: Id.LogRecord,
  binaryEncodingId: "i=19379",
  fields: () => [
    { name: "Time", key: "time", type: builtin.DateTime },
    { name: "Severity", key: "severity", type: builtin.UInt16 },
    { name: "EventType", key: "eventType", type: builtin.NodeId, optional: true },
    { name: "Message", key: "message", type: builtin.LocalizedText },
  ],
});

const LOG_RECORDS = defineStructure<{ logRecordArray: LogRecord[] }>({
  name: "LogRecordsDataType",
  dataTypeId: Id.LogRecordsDataType,
  binaryEncodingId: "i=19753",
  fields: () => [{ name: "LogRecordArray", key: "logRecordArray", type: arrayOf(LOG_RECORD) }],
});

/** Serves the recent log as the standard's ServerLog, and each new line in a variable. Returns what ends that. */
export function addLog(admin: Administration): () => void {
  const { context: { recentLog, loop }, product: { server }, guard } = admin;
  loadPack(server.use((host) => host.store), serverLogPack);
  server.nodes.variable(server.nodes.child(SERVER_LOG, "MaxRecords"), "UInt32").set(RECENT_LINES);
  guard.bindMethod(SERVER_LOG, "GetRecords", {
    inputs: {
      startTime: "DateTime",
      endTime: "DateTime",
      maxReturnRecords: "UInt32",
      minimumSeverity: "UInt16",
      requestMask: "UInt32",
      continuationPointIn: "ByteString",
    },
    outputs: { results: LOG_RECORDS, continuationPointOut: "ByteString" },
    call(query) {
      const { lines, next } = pageOf(recentLog, query);
      return { results: { logRecordArray: lines.map(recordOf) }, continuationPointOut: next };
    },
  }, { isRoutine: true });

  const last = admin.addText("LastLogLine", "The latest line of the log. Monitor it with a queue to follow the log");
  // A line can be logged in the middle of any work on the nodes.
  recentLog.onLine = (line: LogLine): void => loop.post(() => last.set(formatLine(line)));
  return (): void => void (recentLog.onLine = (): void => {});
}

/** The continuation point is the number of the last line that was given, so the server keeps nothing for it. */
function pageOf(log: RecentLog, query: Query): { lines: LogLine[]; next: Uint8Array | null } {
  const { maxReturnRecords, minimumSeverity, continuationPointIn: point } = query;
  const [startMs, endMs] = [query.startTime.getTime(), isNullDate(query.endTime) ? Infinity : query.endTime.getTime()];
  if (endMs < startMs) throw new ArgumentError("endTime");
  if (minimumSeverity < 1 || minimumSeverity > 1000) throw new ArgumentError("minimumSeverity");
  const after = point?.length ? new TextDecoder().decode(point) : "0";
  if (!/^\d{1,15}$/.test(after)) throw new StatusError(Status.BadContinuationPointInvalid);

  const lines: LogLine[] = [];
  let characters = 0;
  for (const line of log.after(Number(after))) {
    if (line.timeMs < startMs || line.timeMs > endMs || LOG_SEVERITIES[line.level] < minimumSeverity) continue;
    if (characters > PAGE_CHARACTERS || lines.length === (maxReturnRecords || Infinity)) {
      return { lines, next: new TextEncoder().encode(`${lines.at(-1)!.serial}`) };
    }
    characters += line.message.length;
    lines.push(line);
  }
  return { lines, next: null };
}

function recordOf({ timeMs, level, message }: LogLine): LogRecord {
  return { time: new Date(timeMs), severity: LOG_SEVERITIES[level], message: { text: message } };
}
