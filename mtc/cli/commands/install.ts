import { join } from "node:path";
import process from "node:process";
import { readFile } from "../../../hal/files/whole_file.ts";
import { formatAddress } from "../../../hal/net/address.ts";
import { isBuiltInBoard } from "../../device/boards/load.ts";
import { boardNeeds } from "../../device/boards/needs.ts";
import { parseListen } from "../../config/configuration.ts";
import { loadSetup } from "../../config/load.ts";
import { install } from "../../deploy/install/install.ts";
import { type LaidOut, UNKNOWN_VERSION } from "../../deploy/install/lay_out.ts";
import { askVersion, pathWithDeno } from "../../deploy/install/runtime.ts";
import { formatConfiguration, shellWord } from "../../deploy/install/templates.ts";
import { withPorts } from "../../deploy/install/unit.ts";
import { readerPorts } from "../../config/pubsub.ts";
import { activeOf } from "../../deploy/update/boot_record.ts";
import type { Layout } from "../../deploy/update/layout.ts";
import { type Command, defineCommand, type Host } from "../command.ts";
import { slotsAt } from "./update_flags.ts";

const MAX_BOARD_FILE_BYTES = 1024 * 1024;

export const command: Command = defineCommand({
  flags: {
    prefix: { value: "DIR", required: true, help: "Where everything goes, such as /opt/mtcua" },
    image: { value: "FILE", required: true, help: "The bundle or the compiled program" },
    updateKey: { value: "FILE", required: true, help: "update.pub, the key that packages must be signed with" },
    board: { value: "NAME|FILE", help: "The board for a new configuration (default: sim)" },
    listen: { value: "HOST:PORT", parse: parseListen, help: "The address for a new configuration" },
    force: { help: "Replace a newer version that is installed" },
  },
  details: "Run again, it repairs the installation and rewrites the unit. Configuration and state are kept.",
  examples: ["install --prefix /opt/mtcua --image mtcua --update-key update.pub --board linux --listen 0.0.0.0:4840"],
  async run(host): Promise<void> {
    const { flags, files } = host;
    const slots = slotsAt(host, flags.prefix);
    const { layout } = slots;
    const { config, configPath } = await loadSetup(host, { state: layout.state });
    if (configPath && (flags.board || flags.listen)) {
      host.err.line(`Warning: --board and --listen are ignored, because ${configPath} is kept; edit it instead`);
    }
    const board = configPath ? config.board : flags.board ?? config.board;
    const listen = configPath ? config.listen : flags.listen ?? config.listen;
    const access = withPorts(await boardNeeds(files, board), [
      listen.port,
      config.panel,
      ...readerPorts(config.pubsub),
    ]);
    const configuration = new Map<string, string | Uint8Array>();
    const isFile = !isBuiltInBoard(board);
    if (isFile) configuration.set(join(layout.state, "board.toml"), await readFile(files, board, MAX_BOARD_FILE_BYTES));
    configuration.set(layout.config, formatConfiguration(isFile ? "board.toml" : board, formatAddress(listen)));
    const machine = { searchPath: pathWithDeno(), userId: process.getuid?.() ?? 0, askVersion };
    const laidOut = await install(slots, { ...flags, ...machine, access, configuration });
    report(host, layout, laidOut);
  },
});

function report({ out, err }: Host, layout: Layout, { offered, record }: LaidOut): void {
  const { version, sha256 } = activeOf(record);
  if (offered.version === UNKNOWN_VERSION) {
    err.line(`Warning: the image did not answer --version as mtcua does, so it counts as ${UNKNOWN_VERSION}`);
  }
  if (sha256 !== offered.sha256) {
    out.line(`The image, ${offered.version}, is older than the installed one; see --force`);
  }
  out.line(`Version ${version} is installed in ${layout.prefix}${record.trial ? ", on trial" : ""}`);
  const runtime = Deno.build.standalone ? [] : [["  Needs:", Deno.execPath()]];
  out.table([["  Configuration:", layout.config], ["  Command line:", layout.command], ...runtime]);
  out.line("To run it now and at every start of the PC, as root:");
  out.line(`  systemctl enable ${shellWord(layout.unit)}`);
  out.line("  systemctl restart mtcua");
}
