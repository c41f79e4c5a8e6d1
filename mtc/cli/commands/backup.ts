import { writeAtomically } from "../../../hal/files/whole_file.ts";
import { downloadFile } from "../../../opcua/client/files.ts";
import { loadSetup } from "../../config/load.ts";
import { writeBackup } from "../../deploy/backup/backup.ts";
import { adminId } from "../../server/parts/admin/ids.ts";
import { SLOW_CALL, withPanelReason } from "../admin/calls.ts";
import { outputPath } from "../admin/output_path.ts";
import { type Command, STATE_FLAGS } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { STATE_PREFIX_FLAG, stateFlagsOf } from "./update_flags.ts";

export const command: Command = definePanelCommand({
  args: "FILE",
  flags: { prefix: STATE_PREFIX_FLAG, ...STATE_FLAGS },
  localFlags: ["prefix", "config"],
  details: "The server may keep running. The file holds private keys and password hashes: keep it safe.\n" +
    "With --panels, each panel's host and port are added to the name.",
  examples: ["backup /media/stick/panel-7.tar --prefix /opt/mtcua", "backup panel-7.tar --url panel-7 --user ada"],
  encrypted: true,
  async local(run): Promise<void> {
    const { args: [file], flags, out, err } = run;
    const setup = await loadSetup(run, stateFlagsOf(flags));
    const count = await writeBackup(setup, file, (message) => err.line(`Warning: ${message}`));
    if (flags.json) out.json({ file });
    else out.line(`Saved ${count} ${count === 1 ? "file" : "files"} from ${setup.state.path} to ${file}`);
  },
  async work({ client, url }, { args: [file], flags, files }): Promise<{ file: string }> {
    const path = outputPath(file, url, flags);
    const blocks = downloadFile(client, adminId("Backup"), SLOW_CALL);
    await withPanelReason(client, () => writeAtomically(files, path, blocks, 0o600));
    return { file: path };
  },
  show: ({ file }, out) => out.line(`Saved the backup to ${file}`),
});
