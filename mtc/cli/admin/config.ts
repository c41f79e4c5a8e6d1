import { basename, dirname, join } from "node:path";
import type { Files } from "../../../hal/files/files.ts";
import { readFile } from "../../../hal/files/whole_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import { printable } from "../../../hal/loop/printable.ts";
import type { Client } from "../../../opcua/client/client.ts";
import { fold, isTable } from "../../base/toml/schema.ts";
import { documentOf, readSource } from "../../base/toml/toml.ts";
import { UsageError } from "../../base/usage_error.ts";
import { CONFIGURATION_FILE, dropInFolderOf } from "../../config/load.ts";
import type { RemotePanel } from "../../fleet/remote_panel.ts";
import { adminId, ON_TRIAL } from "../../server/parts/admin/ids.ts";
import { parseWait } from "../client/time.ts";
import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { callAdmin } from "./calls.ts";

const MAX_FILE_BYTES = 256 * 1024;
/** What a restart may take beyond the trial itself: two shutdowns and two starts. */
const RESTARTS_MS = 60_000;
/** The keys whose values name a file. */
const FILE_KEY = /^(board|nodeset|certificate|privatekey|.*file)$/;

const DROP_IN_FLAG = {
  value: "NAME",
  help: "The drop-in file of this name, in place of the configuration file",
  parse(text: string): string {
    if (!/^\w[\w.-]{0,58}$/.test(text)) throw new Error("must be letters, digits, dots and dashes, such as 10-plant");
    return `${dropInFolderOf(CONFIGURATION_FILE)}/${text.replace(/\.toml$/i, "")}.toml`;
  },
} as const;

/** A file of a panel's configuration. */
export interface ConfigurationFile {
  readonly name: string;
  readonly text: string;
}

/** The configuration file, then the drop-in files, then the board file if there is one. */
export async function readConfiguration(client: Client): Promise<ConfigurationFile[]> {
  const [names, texts] = await callAdmin<[string[], (string | null)[]]>(client, "GetConfiguration");
  return names.map((name, index) => ({ name, text: texts[index] ?? "" }));
}

export const get: Command = definePanelCommand({
  flags: { dropIn: DROP_IN_FLAG, board: { help: "The board file, in place of the configuration file" } },
  examples: ["config get --url panel-7 --user ada > panel-7.toml"],
  encrypted: true,
  async work({ client, say }, { flags }): Promise<ConfigurationFile> {
    const [main, ...others] = await readConfiguration(client);
    const dropIns = others.filter(({ name }) => dirname(name) === dropInFolderOf(CONFIGURATION_FILE));
    const status = await client.readValue<string>(adminId("ConfigurationStatus"));
    if (status) say(status === ON_TRIAL ? "This configuration is on trial" : `The last one that was sent: ${status}`);
    if (flags.board) return others.find((file) => !dropIns.includes(file)) ?? lacks("board file");
    if (flags.dropIn) return dropIns.find(({ name }) => name === flags.dropIn) ?? lacks(flags.dropIn);
    if (dropIns.length > 0) {
      say(`These drop-in files are laid over it: ${dropIns.map(({ name }) => basename(name)).join(", ")}`);
    }
    return main;
  },
  show({ text }, out): void {
    // A tab is harmless, and must stay one for the output to be the file.
    for (const line of text.split(/(?<=\n)/).filter(Boolean)) {
      out.raw(`${line.replace(/\n$/, "").split("\t").map(printable).join("\t")}\n`);
    }
  },
});

export const set: Command = definePanelCommand({
  args: "FILE",
  flags: {
    dropIn: DROP_IN_FLAG,
    confirmTimeout: {
      value: "DURATION",
      default: "30s",
      parse: parseWait,
      help: "The panel goes back to the old configuration unless it is confirmed this long after its start",
    },
    noConfirm: { help: "Leave it on trial, for mtcua config confirm at the panel's new address" },
    force: { help: "Restart even if the watchdog cannot be disarmed" },
  },
  details: "Files that FILE names, and that lie beside it, are sent with it. An empty FILE removes a drop-in file.",
  examples: [
    "config set panel-7.toml --url panel-7 --user ada",
    "config set plant.toml --drop-in plant --panels hall.txt --user ada",
  ],
  encrypted: true,
  changes: { restarts: true },
  prepare: ({ files, args: [path], flags }) => filesToSend(files, path, flags.dropIn ?? CONFIGURATION_FILE),
  async work(panel, { flags }, sent): Promise<Outcome> {
    const trialMs = Math.ceil(flags.confirmTimeout + panel.soakMs);
    const inputs = [[...sent.keys()], [...sent.values()], trialMs, flags.force];
    const [restarts] = await callAdmin<[boolean]>(panel.client, "SetConfiguration", inputs);
    // A run that was interrupted may have left these same files on trial.
    if (!restarts && await panel.client.readValue(adminId("ConfigurationStatus")) !== ON_TRIAL) {
      panel.isUnchanged = true;
      return "unchanged";
    }
    if (flags.noConfirm) {
      // There is nothing to watch, as it may come back at another address.
      panel.isUnchanged = true;
      return "on trial";
    }
    if (restarts) await followRestart(panel, trialMs);
    await panel.soak();
    await callAdmin(panel.client, "ConfirmConfiguration");
    return "confirmed";
  },
  json: (outcome) => ({ configuration: outcome }),
  show: (outcome, out) => out.line(OUTCOMES[outcome]),
});

export const confirm: Command = definePanelCommand({
  flags: {},
  examples: ["config confirm --url panel-7:4841 --user ada"],
  encrypted: true,
  changes: { minor: true },
  work: async ({ client }): Promise<void> => void await callAdmin(client, "ConfirmConfiguration"),
  json: () => ({ configuration: "confirmed" }),
  show: (_, out) => out.line(OUTCOMES.confirmed),
});

const OUTCOMES = {
  "unchanged": "The panel has this configuration already",
  "on trial": "The panel restarts with the configuration on trial; keep it with mtcua config confirm",
  "confirmed": "The panel runs the new configuration, and keeps it",
} as const;

type Outcome = keyof typeof OUTCOMES;

function lacks(what: string): never {
  throw new Error(`The panel has no ${what}`);
}

/** Logs in again. If the new configuration locks us out, that succeeds only once the panel has gone back. */
async function followRestart(panel: RemotePanel, trialMs: number): Promise<void> {
  panel.say(`The panel restarts. It goes back by itself unless we can log in again within ${trialMs / 1000} s`);
  await panel.reconnect({ afterRestart: true, waitMs: trialMs + RESTARTS_MS });
  const status = await panel.client.readValue<string>(adminId("ConfigurationStatus"));
  if (status !== ON_TRIAL) throw new Error(`The panel runs its old configuration. ${status || "Its log says why"}`);
}

/** The file under the name that it gets on the panel, and then the files beside it that it names. */
async function filesToSend(files: Files, path: string, name: string): Promise<Map<string, Uint8Array>> {
  const source = await readSource(files, path);
  const sent = new Map([[name, new TextEncoder().encode(source.text)]]);
  for (const named of namedFiles(documentOf(source), "")) {
    const beside = join(dirname(path), named);
    if (basename(named) !== named || (await files.stat(beside))?.isFolder !== false) continue;
    sent.set(
      named,
      await readFile(files, beside, MAX_FILE_BYTES).catch((error: unknown) => {
        throw new UsageError(messageOf(error));
      }),
    );
  }
  return sent;
}

/** It does not use the schema, because the panel may be of a later version that has more keys. */
function namedFiles(value: unknown, key: string): string[] {
  if (typeof value === "string") {
    return FILE_KEY.test(fold(key)) && value.includes(".") ? [value.replace(/^\.\//, "")] : [];
  }
  if (Array.isArray(value)) return value.flatMap((each) => namedFiles(each, key));
  return isTable(value) ? Object.entries(value).flatMap(([inner, each]) => namedFiles(each, inner)) : [];
}
