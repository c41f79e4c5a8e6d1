import type { LogLevel } from "../../../hal/loop/logger.ts";
import { formatLine, RECENT_LINES } from "../../../hal/loop/recent_log.ts";
import type { Client } from "../../../opcua/client/client.ts";
import { nullDate } from "../../../opcua/types/date_time.ts";
import { adminId, LOG_SEVERITIES, SERVER_LOG } from "../../server/parts/admin/ids.ts";
import type { LogRecord } from "../../server/parts/admin/log.ts";
import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { withPanelReason } from "./calls.ts";

/** A server that never stops giving pages must not hold us for ever. */
const MAX_PAGES = 1000;
const END_OF_TIME = new Date("9999-12-31T23:59:59Z");
const LEVELS = Object.keys(LOG_SEVERITIES) as LogLevel[];

export const command: Command = definePanelCommand({
  flags: { follow: { short: "f", help: "Go on printing new lines" } },
  details: `The server keeps its last ${RECENT_LINES} lines in memory.`,
  examples: ["logs --url panel-7 --user ada", "logs --follow --panels hall.txt --user ada"],
  encrypted: true,
  streams: ({ flags }) => flags.follow,
  async work({ client, print, stop }, { flags }): Promise<string[] | undefined> {
    const recent = await readLog(client);
    if (!flags.follow) return recent;
    const show = (line: string): void => print(line, recordOf(line));
    const seen = new Set(recent);
    recent.forEach(show);
    const options = { samplingMs: 0, intervalMs: 200, queueSize: RECENT_LINES, signal: stop };
    let isFirst = true;
    for await (const { value } of await client.watch<string>(adminId("LastLogLine"), options)) {
      // The first value, at the start and after a restart, may have missed lines before it.
      const lines = isFirst || !value ? await readLog(client).catch((): string[] => []) : [value];
      isFirst = !value;
      for (const line of lines.filter((line) => !seen.has(line))) show(line);
      if (lines.length > 1) seen.clear();
      if (lines.length > 1) lines.forEach((line) => seen.add(line));
    }
    return undefined;
  },
  json: (lines) => lines?.map(recordOf),
  show: (lines, out) => lines?.forEach((line) => out.line(line)),
});

/** The lines that a server has kept, oldest first. */
export async function readLog(client: Client): Promise<string[]> {
  const lines: string[] = [];
  let point: Uint8Array | null = null;
  for (let page = 0; page < MAX_PAGES; page++) {
    const inputs: unknown[] = [nullDate(), END_OF_TIME, 0, 1, 0, { type: "ByteString", value: point }];
    const [results, next] = await withPanelReason(
      client,
      () => client.call<[{ logRecordArray: LogRecord[] }, Uint8Array | null]>(SERVER_LOG, "GetRecords", inputs),
    );
    for (const { time, severity, message } of results.logRecordArray) {
      const level = LEVELS.find((level) => severity <= LOG_SEVERITIES[level]) ?? "error";
      lines.push(formatLine({ timeMs: time.getTime(), level, message: message.text ?? "" }));
    }
    if (!next?.length) break;
    point = next;
  }
  return lines;
}

function recordOf(line: string): object {
  const [, time, level, message] = /^(\S+) (\w+) +(.*)$/s.exec(line) ?? [];
  return { time, level, message };
}
