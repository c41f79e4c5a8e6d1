import { writeAtomically } from "../../../hal/files/whole_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import type { Client } from "../../../opcua/client/client.ts";
import { downloadFile } from "../../../opcua/client/files.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { FULL_VERSION } from "../../base/version.ts";
import { type TarFile, writeTar } from "../../deploy/update/tar.ts";
import { adminId } from "../../server/parts/admin/ids.ts";
import { readStatus } from "../client/panel_status.ts";
import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { SLOW_CALL, withPanelReason } from "./calls.ts";
import { type ConfigurationFile, readConfiguration } from "./config.ts";
import { readLog } from "./logs.ts";
import { outputPath } from "./output_path.ts";
import { textWithoutSecrets, tomlWithoutSecrets } from "./secrets.ts";

const MAX_REPORT_BYTES = 16 * 1024 * 1024;
const ALARM_DAYS = 30;
const MAX_PAST_ALARMS = 1000;

export const command: Command = definePanelCommand({
  args: "FILE",
  flags: {},
  details: "It holds versions, status, configuration, board, values, log and alarms, and no key, hash or password.\n" +
    "With --panels, each panel's host and port are added to the name.",
  examples: ["support panel-7.tar --url panel-7 --user ada"],
  encrypted: true,
  async work({ client, url }, { args: [file], flags, files }): Promise<{ file: string }> {
    const configuration = await readConfiguration(client);
    const [versions, ...findings] = (await readReport(client)).split("\n");
    const { alarms, ...status } = await readStatus(client, flags.timeout);
    const texts: [name: string, text: string][] = [
      ["versions.json", jsonOf({ ...JSON.parse(versions), client: FULL_VERSION })],
      ["status.json", jsonOf(status)],
      ["alarms.json", jsonOf(alarms)],
      ["past-alarms.json", jsonOf(await pastAlarms(client))],
      ["check.jsonl", findings.join("\n")],
      ["log.txt", (await readLog(client)).map((line) => `${line}\n`).join("")],
      ...configuration.map((each, index): [string, string] => [nameOf(each, index), tomlWithoutSecrets(each.text)]),
    ];
    const path = outputPath(file, url, flags);
    await writeAtomically(files, path, writeTar(texts.map(([name, text]) => entryOf(name, textWithoutSecrets(text)))));
    return { file: path };
  },
  show: ({ file }, out) => out.line(`Wrote ${file}`),
});

async function readReport(client: Client): Promise<string> {
  const blocks: Uint8Array[] = [];
  let size = 0;
  await withPanelReason(client, async () => {
    for await (const block of downloadFile(client, adminId("Report"), SLOW_CALL)) {
      if ((size += block.length) > MAX_REPORT_BYTES) {
        throw new Error(`The report is larger than ${MAX_REPORT_BYTES} bytes`);
      }
      blocks.push(block);
    }
  });
  return await new Blob(blocks as BlobPart[]).text();
}

/** The newest first. A panel may keep no history, and that is then what the file says. */
async function pastAlarms(client: Client): Promise<unknown> {
  const select = ["Time", "ConditionName", "Severity", "Message", "ActiveState/Id", "AckedState/Id"];
  const period = { start: new Date(), end: new Date(Date.now() - ALARM_DAYS * 86_400_000) };
  const events: unknown[] = [];
  try {
    for await (const event of client.eventHistory(Id.Server, { ...period, select, ofType: Id.ConditionType })) {
      if (events.push(event) === MAX_PAST_ALARMS) break;
    }
    return events;
  } catch (error) {
    return { error: messageOf(error) };
  }
}

/** The panel chooses the names, and they must not lead out of the folder that the archive is unpacked in. */
function nameOf({ name }: ConfigurationFile, index: number): string {
  const plain = name.split("/").at(-1)!.replace(/[^\w.-]|^\./g, "_");
  return index === 0 || name.startsWith("mtcua.toml.d/")
    ? `configuration/${index === 0 ? "" : "mtcua.toml.d/"}${plain}`
    : `board/${plain}`;
}

function jsonOf(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

function entryOf(name: string, text: string): TarFile {
  const bytes = new TextEncoder().encode(text);
  return { name, mode: 0o644, size: bytes.length, content: [bytes] };
}
