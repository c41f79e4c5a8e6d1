import process from "node:process";
import { overlayFiles } from "../../../hal/files/overlay_files.ts";
import { formatAddress, isLoopback, isWildcard } from "../../../hal/net/address.ts";
import { UsageError } from "../../base/usage_error.ts";
import { type Configuration, parseListen } from "../../config/configuration.ts";
import { loadSetup } from "../../config/load.ts";
import { readerPorts } from "../../config/pubsub.ts";
import { planConfiguration, PROBED_BOARD } from "../../deploy/install/configure.ts";
import { checkCanEnable, enable, enableByHand } from "../../deploy/install/enable.ts";
import { install } from "../../deploy/install/install.ts";
import { type LaidOut, UNKNOWN_VERSION } from "../../deploy/install/lay_out.ts";
import { whyOutOfReach } from "../../deploy/install/reach.ts";
import { askVersion, ownImage, pathWithDeno } from "../../deploy/install/runtime.ts";
import { hasPrivateTmp, type UnitOptions, withPorts } from "../../deploy/install/service_unit.ts";
import { activeOf } from "../../deploy/update/boot_record.ts";
import type { Layout } from "../../deploy/update/layout.ts";
import { boardNeeds } from "../../device/boards/needs.ts";
import { parseArguments } from "../arguments.ts";
import { type Command, defineCommand, type Flags, type Host, type Invocation } from "../command.ts";
import { slotsAt } from "./update_flags.ts";

const FLAGS = {
  prefix: { value: "DIR", required: true, help: "Where everything goes, such as /opt/mtcua" },
  image: { value: "FILE", help: "The bundle or the compiled program (default: the one that runs)" },
  updateKey: { value: "FILE", help: "update.pub, the key that packages must be signed with; needed the first time" },
  board: { value: "NAME|FILE", help: `The board; ${PROBED_BOARD} makes a board file for this machine (at first: sim)` },
  listen: { value: "HOST:PORT", parse: parseListen, help: "Where to listen (at first: 127.0.0.1:4840)" },
  authority: {
    value: "FILE",
    multiple: true,
    help: "Trust this authority, revocation list or client, as cert trust does",
  },
  admin: { value: "NAME", help: "Add this administrator; the password is asked for, or read from standard input" },
  enable: { help: "Copy the units to systemd, and start the server now and at every boot" },
  force: { help: "Replace a newer version that is installed" },
} as const;

type Run = Invocation<typeof FLAGS>;

export const command: Command = defineCommand({
  flags: FLAGS,
  details:
    "Run again, it repairs the installation and rewrites the units. State is kept, and so is the configuration\n" +
    "apart from --board and --listen.",
  examples: ["install --prefix /opt/mtcua --update-key update.pub --board probe --listen 0.0.0.0:4840 --enable"],
  async run(run): Promise<void> {
    const { flags, files, env } = run;
    const slots = slotsAt(run, flags.prefix);
    const { layout } = slots;
    const image = flags.image ?? ownImage();
    if (image === undefined) throw new UsageError("--image FILE is missing");
    if (flags.updateKey === undefined && !await files.stat(layout.updateKey)) {
      throw new UsageError("--update-key FILE is missing");
    }
    const userId = process.getuid?.() ?? 0;
    if (flags.enable) await checkCanEnable(files, userId);

    const configuration = await planConfiguration(files, layout, flags);
    const planned = overlayFiles(files, configuration);
    const named = [layout.config];
    const { config, dropInPaths } = await loadSetup({ files: planned, env }, { state: layout.state }, (path) => {
      named.push(path);
    });
    const access = withPorts(await boardNeeds(planned, config.board), portsOf(config));
    const needsNetwork = !isLoopback(config.listen.host) && !isWildcard(config.listen.host);
    const unit = { layout, access, searchPath: pathWithDeno(), userId, needsNetwork };
    const updateKey = flags.updateKey ?? layout.updateKey;
    const installed = await install(slots, {
      ...unit,
      image,
      updateKey,
      force: flags.force,
      askVersion,
      configuration,
    });

    report(run, layout, installed);
    for (const path of configuration.keys()) if (path.endsWith(".previous")) run.out.line(`The file before is ${path}`);
    if (flags.listen && formatAddress(flags.listen) !== formatAddress(config.listen)) warnOfDropIn(run, "listen");
    if (flags.board && config.board.includes("/") && !config.board.endsWith("/board.toml")) warnOfDropIn(run, "board");
    await warnOfReach(run, unit, [...named, ...dropInPaths]);
    await admitFirstClients(run, layout);
    if (flags.enable) await enable(files, installed.units);
    run.out.line(
      flags.enable
        ? "It runs now, and at every start of the PC"
        : "To run it now and at every start of the PC, add --enable, or as root:",
    );
    if (!flags.enable) { for (const line of enableByHand(layout.prefix)) run.out.line(`  ${line}`); }
  },
});

function portsOf(config: Configuration): (number | undefined)[] {
  return [config.listen.port, config.panel, config.metrics?.port, ...readerPorts(config.pubsub)];
}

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
}

function warnOfDropIn({ err }: Run, key: string): void {
  err.line(`Warning: --${key} has no effect, because a drop-in file of the configuration sets ${key} too`);
}

/** A command that root runs can open files that the unit cannot, so `check` passing says nothing of this. */
async function warnOfReach({ err }: Run, unit: UnitOptions, named: readonly string[]): Promise<void> {
  const { layout, userId, access } = unit;
  const user = {
    userId,
    groupIds: userId === 0 ? [0] : process.getgroups?.() ?? [],
    hasPrivateTmp: hasPrivateTmp(unit),
  };
  const read = [...named, layout.updateKey, ...Deno.build.standalone ? [] : [Deno.execPath()]];
  for (const [use, paths] of [["read", read], ["write", [layout.state, layout.slots, ...access.nodes]]] as const) {
    for (const path of new Set(paths)) {
      const reason = await whyOutOfReach(user, path, use);
      if (reason) err.line(`Warning: the service cannot ${use} ${path}: ${reason}`);
    }
  }
}

/** With these, all the rest can be done over the network. */
async function admitFirstClients(run: Run, { state }: Layout): Promise<void> {
  const { authority, admin } = run.flags;
  const runHere = async (command: Command, ...words: string[]): Promise<void> => {
    await command.run({ ...run, ...parseArguments(command, ["--state", state, ...words]) } as Invocation<Flags>);
  };
  if (authority.length > 0) await runHere((await import("../security/cert_trust.ts")).trust, "--", ...authority);
  if (admin !== undefined) await runHere((await import("./user.ts")).add, "--role", "admin", "--", admin);
}
