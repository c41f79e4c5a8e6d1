import { flagName } from "./arguments.ts";
import type { Command, Flag } from "./command.ts";
import type { CommandRow } from "./commands.ts";
import { formatTable } from "../base/terminal.ts";

/** The help that lists commands: all, or those of one group such as `user`. */
export function listHelp(rows: readonly CommandRow[], group: string = ""): string {
  return paragraphs([
    group ? [] : ["mtcua serves a panel PC's Maintenance Controller over OPC UA."],
    [`Usage: mtcua ${group && `${group} `}COMMAND [FLAGS]`],
    section("Commands", formatTable(rows.map(({ name, summary }) => [name, summary]))),
    ["Each command has --help. Exit status: 0 done, 1 failed, 2 wrong usage or configuration."],
  ]);
}

/** The help of one command. */
export function commandHelp(row: CommandRow, command: Command): string {
  const flags = Object.entries(command.flags).map(([field, flag]) => [spell(field, flag), describe(flag)]);
  return paragraphs([
    [`${row.summary}.`],
    [`Usage: ${usage(row, command)}`],
    command.details ? [command.details] : [],
    section("Flags", formatTable([...flags, ["-h, --help", "Print this help"]])),
    section("Examples", (command.examples ?? []).map((example) => `mtcua ${example}`)),
  ]);
}

/** A command's shape in one line. */
export function usage(row: CommandRow, command: Command): string {
  const flags = Object.entries(command.flags);
  const required = flags.filter(([, flag]) => flag.required).map(([field, flag]) => `${flagName(field)} ${flag.value}`);
  const optional = flags.length > required.length ? "[FLAGS]" : "";
  return ["mtcua", row.name, ...required, optional, command.args].filter(Boolean).join(" ");
}

function spell(field: string, { short, value, multiple }: Flag): string {
  return `${short ? `-${short}, ` : ""}${flagName(field)}${value ? ` ${value}` : ""}${multiple ? "..." : ""}`;
}

function describe(flag: Flag): string {
  return flag.default === undefined ? flag.help : `${flag.help} (default: ${flag.default})`;
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : [`${title}:`, ...lines.map((line) => `  ${line}`)];
}

function paragraphs(all: readonly string[][]): string {
  return `${all.filter((lines) => lines.length > 0).map((lines) => lines.join("\n")).join("\n\n")}\n`;
}
