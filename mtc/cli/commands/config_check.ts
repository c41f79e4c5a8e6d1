import { resolve } from "node:path";
import { StateFolder } from "../../base/state_folder.ts";
import { UsageError } from "../../base/usage_error.ts";
import { loadSetup, type Setup, type SetupSource } from "../../config/load.ts";
import { loadSentSetup } from "../../config/sent_files.ts";
import { filesOf, SENT_FILE, trialFile } from "../../config/trial.ts";
import { checkSetup } from "../../server/check_setup.ts";
import { type Command, defineCommand, STATE_FLAGS } from "../command.ts";

export const command: Command = defineCommand({
  args: "FILE",
  flags: {
    state: STATE_FLAGS.state,
    sentTo: { value: "DIR", help: "For the server's own use: check what a client has sent to this state folder" },
  },
  details:
    "It checks FILE with its drop-in files and the files that it names. It opens no device, and changes nothing.",
  examples: ["config check panel-7.toml"],
  async run(host): Promise<void> {
    const { args: [path], flags: { state, sentTo } } = host;
    const setup = sentTo ? await sentSetup(host, path, sentTo) : await loadSetup(host, { config: path, state });
    for (const warning of await checkSetup(setup)) host.err.line(`Warning: ${warning}`);
    host.out.line(`${path} is in order`);
  },
});

async function sentSetup(source: SetupSource, configPath: string, statePath: string): Promise<Setup> {
  const state = new StateFolder(source.files, statePath);
  const record = await trialFile(state, SENT_FILE).load();
  if (!record) throw new UsageError(`Nothing has been sent to ${state.path}`);
  return await loadSentSetup(source, { state, configPath: resolve(configPath) }, filesOf(record));
}
