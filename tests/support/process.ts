import { fileURLToPath } from "node:url";
import { until } from "./wait.ts";

/** A path in the project. */
export const projectPath = (name = "") => fileURLToPath(new URL(`../../${name}`, import.meta.url));

export interface ProcessOptions {
  env?: Record<string, string>;
  cwd?: string;
  /** All of standard input. Without it, the input stays open for `send`. */
  input?: string | Uint8Array;
}

/** A child process whose output is collected. The end of an `await using` block kills it. */
export class Process {
  stdout = "";
  stderr = "";
  /** Its exit status, once all output is in; 128 plus the number of a signal that killed it. */
  readonly status: Promise<number>;
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  #ended = false;

  constructor([command, ...args]: string[], { env, cwd, input }: ProcessOptions = {}) {
    const piped = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
    this.#child = new Deno.Command(command, { args, cwd, env: { NO_COLOR: "1", ...env }, ...piped }).spawn();
    this.#input = this.#child.stdin.getWriter();
    if (input !== undefined) this.send(input).then(() => this.#input.close()).catch(() => {});
    const collect = async (name: "stdout" | "stderr") => {
      for await (const text of this.#child[name].pipeThrough(new TextDecoderStream())) this[name] += text;
    };
    this.status = Promise.all([this.#child.status, collect("stdout"), collect("stderr")]).then(async ([{ code }]) => {
      this.#ended = true;
      await this.#input.close().catch(() => {});
      return code;
    });
  }

  get pid() {
    return this.#child.pid;
  }

  get ended() {
    return this.#ended;
  }

  send(input: string | Uint8Array) {
    return this.#input.write(typeof input === "string" ? new TextEncoder().encode(input) : input);
  }

  /** Waits until the output matches; fails with all output if the process ends first. */
  waitFor(pattern: RegExp, stream: "stdout" | "stderr" = "stdout") {
    const story = () => `${pattern} on ${stream}\n--- stdout\n${this.stdout}--- stderr\n${this.stderr}`;
    return until(() => {
      const match = pattern.exec(this[stream]);
      if (!match && this.#ended) throw new Error(`The process ended without ${story()}`);
      return match;
    }, story) as Promise<RegExpExecArray>;
  }

  /** Sends a signal, and returns the exit status. */
  stop(signal: Deno.Signal = "SIGTERM") {
    try {
      this.#child.kill(signal);
    } catch { /* It has ended already. */ }
    return this.status;
  }

  /** Waits for the end. */
  async finish() {
    await until(() => this.#ended, () => `the process to end\n${this.stdout}${this.stderr}`);
    return { status: await this.status, stdout: this.stdout, stderr: this.stderr };
  }

  async [Symbol.asyncDispose]() {
    await this.stop("SIGKILL");
  }
}

/** The command line that runs a script of the project, such as one that uses node-opcua, on this Deno. */
export function denoScript(script: string | URL, ...args: string[]) {
  const path = script instanceof URL ? fileURLToPath(script) : script;
  return [
    Deno.execPath(),
    "run",
    "-A",
    "--quiet",
    "--config",
    projectPath("deno.json"),
    `--lock=${projectPath("deno.lock")}`,
    path,
    ...args,
  ];
}

/** Runs a command line to its end. */
export async function run(command: string[], options: ProcessOptions = {}) {
  await using process = new Process(command, { input: "", ...options });
  return await process.finish();
}
