import { MemoryFiles } from "../../hal/files/memory_files.ts";
import type { Files } from "../../hal/files/files.ts";
import { runCli } from "../../mtc/cli/cli.ts";
import type { Host } from "../../mtc/cli/command.ts";
import { type CommandRow, COMMANDS } from "../../mtc/cli/commands.ts";
import { Output } from "../../mtc/base/terminal.ts";

export interface HostOptions {
  /** By default an empty `MemoryFiles`. */
  files?: Files;
  env?: Record<string, string>;
  input?: string | Uint8Array;
  /** Answers to `askSecret`. With these, standard input counts as a terminal. */
  secrets?: string[];
  /** Makes standard output a terminal of this width. */
  columns?: number;
  commands?: readonly CommandRow[];
}

/** Starts a command line in this process. `stop` is Ctrl-C; the outputs can be read while it runs. */
export function startCommand(words: string[], options: HostOptions = {}) {
  const [out, err]: Uint8Array[][] = [[], []];
  const joined = (chunks: Uint8Array[]) => Uint8Array.from(chunks.flatMap((chunk) => [...chunk]));
  const output = (chunks: Uint8Array[], columns?: number) =>
    new Output({ isTerminal: !!columns, columns: () => columns ?? 0, write: (b) => chunks.push(b.slice()) > 0 });
  const stop = new AbortController();
  const { input = "", secrets } = options;
  const host: Host = {
    out: output(out, options.columns),
    err: output(err),
    files: options.files ?? new MemoryFiles(),
    env: (name) => options.env?.[name],
    inputIsTerminal: secrets !== undefined,
    readInput: () => Promise.resolve(typeof input === "string" ? new TextEncoder().encode(input) : input),
    askSecret: () => Promise.resolve(secrets!.shift()!),
    runSelf: (words): Promise<string | undefined> =>
      runCommand(words, { ...options, files: host.files }).then(failureOf),
    stopSignal: () => stop.signal,
  };
  return {
    status: runCli(options.commands ?? COMMANDS, words, host),
    stop: () => stop.abort(),
    bytes: () => joined(out),
    stdout: () => new TextDecoder().decode(joined(out)),
    stderr: () => new TextDecoder().decode(joined(err)),
  };
}

const failureOf = ({ status, stderr }: { status: number; stderr: string }) =>
  status === 0 ? undefined : /^mtcua: (.*)$/m.exec(stderr)![1];

/** Runs a command line in this process, which is much quicker than starting the program. */
export async function runCommand(words: string[], options: HostOptions = {}) {
  const run = startCommand(words, options);
  return { status: await run.status, stdout: run.stdout(), stderr: run.stderr(), bytes: run.bytes() };
}
