import { writeBackup } from "../../deploy/backup/backup.ts";
import { loadSetup } from "../../config/load.ts";
import { type Command, defineCommand, STATE_FLAGS } from "../command.ts";
import { STATE_PREFIX_FLAG, stateFlagsOf } from "./update_flags.ts";

export const command: Command = defineCommand({
  args: "FILE",
  flags: { prefix: STATE_PREFIX_FLAG, ...STATE_FLAGS },
  details: "The server may keep running. The file holds private keys and password hashes: keep it safe.",
  examples: ["backup /media/stick/panel-7.tar --prefix /opt/mtcua"],
  async run(host): Promise<void> {
    const setup = await loadSetup(host, stateFlagsOf(host.flags));
    const count = await writeBackup(setup, host.args[0], (message) => host.err.line(`Warning: ${message}`));
    host.out.line(`Saved ${count} ${count === 1 ? "file" : "files"} from ${setup.state.path} to ${host.args[0]}`);
  },
});
