import type { Command } from "./command.ts";

/** A command that is loaded only when it is used. */
export interface CommandRow {
  /** One word, or a group and a word. */
  readonly name: string;
  readonly summary: string;
  load(): Promise<Command>;
}

function row(name: string, summary: string, load: () => Promise<Command>): CommandRow {
  return { name, summary, load };
}

/** Every command, in the order of the help. */
export const COMMANDS: readonly CommandRow[] = [
  row("serve", "Run the OPC UA server", async () => (await import("./commands/serve.ts")).command),
  row("probe", "Print a board file for this Linux machine", async () => (await import("./commands/probe.ts")).command),
  row("check", "Read every variable once, with no server", async () => (await import("./commands/check.ts")).command),
  row("status", "Show a panel at a glance", async () => (await import("./client/status.ts")).command),
  row("alarms", "List the active or unacknowledged alarms", async () => (await import("./client/alarms.ts")).command),
  row("ack", "Acknowledge alarms", async () => (await import("./client/ack.ts")).command),
  row("read", "Read values from a server", async () => (await import("./client/read.ts")).command),
  row("write", "Write a value to a server", async () => (await import("./client/write.ts")).command),
  row("watch", "Print values as they change", async () => (await import("./client/watch.ts")).command),
  row("browse", "List the nodes below a node", async () => (await import("./client/browse.ts")).command),
  row("call", "Call a method", async () => (await import("./client/call.ts")).command),
  row("history", "Print a variable's past values", async () => (await import("./client/history.ts")).command),
  row("endpoints", "List a server's endpoints", async () => (await import("./client/endpoints.ts")).command),
  row("config get", "Print a panel's configuration", async () => (await import("./admin/config.ts")).get),
  row("config set", "Replace a panel's configuration, on trial", async () => (await import("./admin/config.ts")).set),
  row("config confirm", "Keep the configuration on trial", async () => (await import("./admin/config.ts")).confirm),
  row("config check", "Check a configuration file", async () => (await import("./commands/config_check.ts")).command),
  row("logs", "Print a panel's recent log", async () => (await import("./admin/logs.ts")).command),
  row("support", "Save a report for whoever helps", async () => (await import("./admin/support.ts")).command),
  row("restart", "Restart a panel's program", async () => (await import("./admin/power.ts")).restart),
  row("reboot", "Reboot a panel's PC", async () => (await import("./admin/power.ts")).reboot),
  row("poweroff", "Power a panel's PC off", async () => (await import("./admin/power.ts")).poweroff),
  row("fleet", "Show the panels that publish to a broker", async () => (await import("./commands/fleet.ts")).command),
  row("ua2json encode", "Turn UA Binary into JSON", async () => (await import("./commands/ua2json.ts")).encode),
  row("ua2json decode", "Turn JSON into UA Binary", async () => (await import("./commands/ua2json.ts")).decode),
  row(
    "nodeset compile",
    "Turn NodeSet2 files into a TypeScript module",
    async () => (await import("./commands/nodeset.ts")).compile,
  ),
  row(
    "nodeset export",
    "Print the device's model as NodeSet2",
    async () => (await import("./commands/nodeset.ts")).exportModel,
  ),
  row("user add", "Add a user, or change one", async () => (await import("./commands/user.ts")).add),
  row("user list", "List the users", async () => (await import("./commands/user.ts")).list),
  row("user remove", "Remove a user", async () => (await import("./commands/user.ts")).remove),
  row("user password", "Change a password", async () => (await import("./commands/user.ts")).password),
  row("user disable", "Keep a user from logging in", async () => (await import("./commands/user.ts")).disable),
  row("user enable", "Let a disabled user log in again", async () => (await import("./commands/user.ts")).enable),
  row("cert show", "Show the server's certificate", async () => (await import("./security/cert_own.ts")).show),
  row(
    "cert list",
    "List trusted and rejected certificates",
    async () => (await import("./security/cert_trust.ts")).list,
  ),
  row("cert trust", "Trust a certificate", async () => (await import("./security/cert_trust.ts")).trust),
  row("cert reject", "Stop trusting a certificate", async () => (await import("./security/cert_trust.ts")).reject),
  row("cert role", "Give roles to a client's certificate", async () => (await import("./security/cert_trust.ts")).role),
  row(
    "cert renew",
    "Make a new certificate for the server",
    async () => (await import("./security/cert_own.ts")).renew,
  ),
  row(
    "cert request",
    "Print a signing request for the server's key",
    async () => (await import("./security/cert_own.ts")).request,
  ),
  row(
    "cert import",
    "Install a certificate as the server's own",
    async () => (await import("./security/cert_own.ts")).importOwn,
  ),
  row("install", "Lay out an installation", async () => (await import("./commands/install.ts")).command),
  row("boot", "Start an installation's active slot", async () => (await import("./commands/boot.ts")).command),
  row("backup", "Save configuration and state to a file", async () => (await import("./commands/backup.ts")).command),
  row(
    "restore",
    "Bring configuration and state back from a backup",
    async () => (await import("./commands/restore.ts")).command,
  ),
  row(
    "update keygen",
    "Make a key pair for signing updates",
    async () => (await import("./commands/update_build.ts")).keygen,
  ),
  row("update pack", "Make a signed update package", async () => (await import("./commands/update_build.ts")).pack),
  row(
    "update install",
    "Install a package on this panel",
    async () => (await import("./commands/update_panel.ts")).install,
  ),
  row("update status", "Show an installation's slots", async () => (await import("./commands/update_panel.ts")).status),
  row(
    "update confirm",
    "Keep the version that is on trial",
    async () => (await import("./commands/update_panel.ts")).confirm,
  ),
  row(
    "update rollback",
    "Go back to the previous version",
    async () => (await import("./commands/update_panel.ts")).rollback,
  ),
  row(
    "update push",
    "Install a package on a panel over OPC UA",
    async () => (await import("./commands/update_push.ts")).push,
  ),
  row(
    "update upload",
    "Upload a package, to activate later",
    async () => (await import("./commands/update_push.ts")).upload,
  ),
  row(
    "update activate",
    "Install the uploaded package",
    async () => (await import("./commands/update_push.ts")).activate,
  ),
];
