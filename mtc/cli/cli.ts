import { messageOf } from "../../hal/loop/logger.ts";
import { closest, suggestion } from "../base/suggest.ts";
import { UsageError } from "../base/usage_error.ts";
import { FULL_VERSION } from "../base/version.ts";
import { parseArguments } from "./arguments.ts";
import type { Flags, Host, Invocation } from "./command.ts";
import type { CommandRow } from "./commands.ts";
import { commandHelp, listHelp, usage } from "./help.ts";

const isHelp = (word: string): boolean => word === "--help" || word === "-h";

/** Runs a command line and returns the exit status: 0 done, 1 failed, 2 wrong usage or configuration. */
export async function runCli(rows: readonly CommandRow[], words: readonly string[], host: Host): Promise<number> {
  try {
    return await dispatch(rows, words[0] === "help" ? [...words.slice(1), "--help"] : words, host) ?? 0;
  } catch (error) {
    host.err.line(`mtcua: ${messageOf(error)}`);
    if (host.env("MTCUA_TRACE") && error instanceof Error) host.err.raw(`${error.stack}\n`);
    return error instanceof UsageError ? 2 : 1;
  }
}

function dispatch(
  rows: readonly CommandRow[],
  words: readonly string[],
  host: Host,
): Promise<number | void> | number | void {
  const [first, second] = words.map((word) => word.toLowerCase());
  if (first === "--version" || first === "-v") return host.out.line(`mtcua ${FULL_VERSION}`);
  if (first === undefined || isHelp(first)) return showList(listHelp(rows), first !== undefined, host);
  const row = rows.find(({ name }) => name === first || name === `${first} ${second}`);
  if (row) return runCommand(row, words.slice(row.name.split(" ").length), host);

  const group = rows.filter(({ name }) => name.startsWith(`${first} `));
  if (group.length === 0) {
    const likely = closest(first, rows.map(({ name }) => name.split(" ")[0]));
    throw new UsageError(`unknown command ${words[0]}; ${likely ? `did you mean ${likely}?` : "see mtcua --help"}`);
  }
  if (second === undefined || isHelp(second)) return showList(listHelp(group, first), second !== undefined, host);
  const known = group.map(({ name }) => name.split(" ")[1]);
  throw new UsageError(`unknown command ${first} ${words[1]}; ${suggestion(second, known)}`);
}

function showList(help: string, wasAskedFor: boolean, host: Host): number {
  (wasAskedFor ? host.out : host.err).raw(help);
  return wasAskedFor ? 0 : 2;
}

async function runCommand(row: CommandRow, words: readonly string[], host: Host): Promise<number | void> {
  const command = await row.load();
  const own = words.includes("--") ? words.slice(0, words.indexOf("--")) : words;
  if (own.some(isHelp)) return host.out.raw(commandHelp(row, command));
  let parsed: ReturnType<typeof parseArguments>;
  try {
    parsed = parseArguments(command, words);
  } catch (error) {
    host.err.line(`mtcua: ${messageOf(error)}`);
    host.err.line(`Usage: ${usage(row, command)}`);
    return 2;
  }
  return await command.run({ ...host, ...parsed } as Invocation<Flags>);
}
