import { resolve } from "node:path";
import { messageOf } from "../../../hal/loop/logger.ts";
import { restoreBackup } from "../../deploy/backup/restore.ts";
import { loadSetup } from "../../config/load.ts";
import { defaultStatePath, StateFolder } from "../../base/state_folder.ts";
import { readChunks, sizeOf } from "../../deploy/update/streams.ts";
import { type Command, defineCommand, type Host, STATE_FLAGS } from "../command.ts";
import { withProgress } from "../progress.ts";
import { STATE_PREFIX_FLAG, stateFlagsOf } from "./update_flags.ts";

export const command: Command = defineCommand({
  args: "FILE",
  flags: {
    prefix: STATE_PREFIX_FLAG,
    state: STATE_FLAGS.state,
    config: { value: "FILE", help: "Where the configuration goes (default: mtcua.toml in the state folder)" },
    settings: {
      help: "Only the configuration, users and trust list: this panel keeps its key, name, counters and history",
    },
  },
  details: "Stop the server first. What was there before is set aside in the state folder, not deleted.",
  examples: ["restore /media/stick/panel-7.tar --prefix /opt/mtcua", "restore template.tar --settings"],
  async run(host): Promise<void> {
    const { args: [path], files, out, err } = host;
    const flags = stateFlagsOf(host.flags);
    const state = await findState(host, flags);
    if (resolve(path).startsWith(state.pathOf("/"))) {
      throw new Error(`${path} is in the state folder; move it out first`);
    }
    const archive = withProgress(err, "Verifying", await sizeOf(files, path), readChunks(files, path));
    const { created, configPath, setAside } = await restoreBackup(
      state,
      archive,
      { configPath: flags.config && resolve(flags.config), settingsOnly: host.flags.settings },
    );
    out.line(`Restored the ${host.flags.settings ? "settings" : "state"} of ${created} to ${state.path}`);
    if (configPath) out.line(`Restored the configuration to ${configPath}`);
    if (setAside) out.line(`What was there before is in ${setAside}`);
    if (configPath) await checkConfiguration(host, configPath, state);
  },
});

/** The configuration that is about to be replaced may be absent or broken. */
function findState(host: Host, flags: { state?: string; config?: string }): Promise<StateFolder> {
  return loadSetup(host, flags).then(
    ({ state }) => state,
    () => new StateFolder(host.files, flags.state ?? defaultStatePath(host.env)),
  );
}

async function checkConfiguration(host: Host, path: string, state: StateFolder): Promise<void> {
  try {
    const named = (await loadSetup(host, { config: path })).config.state ?? state.path;
    if (named !== state.path) {
      host.err.line(`Warning: ${path} names the state folder ${named}; change it, or use --state`);
    }
  } catch (error) {
    host.err.line(`Warning: this version cannot use the configuration as it is: ${messageOf(error)}`);
  }
}
