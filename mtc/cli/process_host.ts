import { systemFiles } from "../../hal/files/system_files.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import type { Host } from "./command.ts";
import { Output, type OutputStream } from "../base/terminal.ts";
import { mainScript } from "../base/version.ts";

const [INTERRUPT, END_OF_INPUT, BACKSPACE, ERASE_LINE, DELETE] = ["\x03", "\x04", "\b", "\x15", "\x7f"];
const FULL_PIPE_PAUSE_MS = 5;

/** The real process. */
export function processHost(): Host {
  const err = new Output(outputStream(Deno.stderr));
  let stop: AbortSignal | undefined;
  return {
    out: new Output(outputStream(Deno.stdout)),
    err,
    files: systemFiles,
    env: (name: string): string | undefined => Deno.env.get(name),
    inputIsTerminal: Deno.stdin.isTerminal(),
    readInput,
    askSecret: (prompt: string): Promise<string> => askSecret(prompt, err),
    runSelf,
    stopSignal: (): AbortSignal => stop ??= catchStopSignals(),
  };
}

function outputStream(stream: typeof Deno.stdout): OutputStream {
  const write = (bytes: Uint8Array): boolean => {
    for (let done = 0; done < bytes.length;) {
      try {
        done += stream.writeSync(bytes.subarray(done));
      } catch (error) {
        if (error instanceof Deno.errors.BrokenPipe || error instanceof Deno.errors.ConnectionReset) return false;
        if (!(error instanceof Deno.errors.WouldBlock)) throw error;
        // The parent left the pipe non-blocking, and its reader is behind.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, FULL_PIPE_PAUSE_MS);
      }
    }
    return true;
  };
  const isTerminal = stream.isTerminal();
  if (!isTerminal) return { isTerminal, write };
  return { isTerminal, write, columns: () => Deno.consoleSize().columns, rows: () => Deno.consoleSize().rows };
}

async function readInput(maxBytes: number): Promise<Uint8Array> {
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let length = 0;
  for await (const chunk of Deno.stdin.readable) {
    length += chunk.length;
    if (length > maxBytes) throw new Error(`Standard input is larger than the limit of ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  return await new Blob(chunks).bytes();
}

async function askSecret(prompt: string, err: Output): Promise<string> {
  Deno.stdin.setRaw(true);
  try {
    err.raw(prompt);
    const decoder = new TextDecoder();
    const byte = new Uint8Array(1);
    const typed: string[] = [];
    for (;;) {
      const key = await Deno.stdin.read(byte) === null ? END_OF_INPUT : decoder.decode(byte, { stream: true });
      if (key === "\r" || key === "\n") return typed.join("");
      if (key === INTERRUPT || key === END_OF_INPUT) throw new Error("Cancelled");
      if (key === BACKSPACE || key === DELETE) typed.pop();
      else if (key === ERASE_LINE) typed.length = 0;
      else if (key !== "") typed.push(key);
    }
  } finally {
    Deno.stdin.setRaw(false);
    err.line();
  }
}

/** A child that hangs, as on a failing disk, must not keep the server from taking other changes for ever. */
const LONGEST_CHILD_MS = 540_000;

async function runSelf(words: string[]): Promise<string | undefined> {
  const ext = mainScript().endsWith(".ts") ? "ts" : "js";
  const script = Deno.build.standalone ? [] : ["run", "-Aq", "--no-config", `--ext=${ext}`, mainScript()];
  const signal = AbortSignal.timeout(LONGEST_CHILD_MS);
  const options: Deno.CommandOptions = { args: [...script, ...words], stdout: "null", stderr: "piped", signal };
  try {
    const { success, code, stderr } = await new Deno.Command(Deno.execPath(), options).output();
    if (success) return undefined;
    if (signal.aborted) return `${words[0]} did not end within ${LONGEST_CHILD_MS / 1000} s`;
    return /^mtcua: (.*)$/m.exec(new TextDecoder().decode(stderr))?.[1] ?? `${words[0]} ended with status ${code}`;
  } catch (error) {
    return messageOf(error);
  }
}

function catchStopSignals(): AbortSignal {
  const stop = new AbortController();
  const signals: Deno.Signal[] = Deno.build.os === "windows" ? ["SIGINT", "SIGBREAK"] : ["SIGINT", "SIGTERM"];
  for (const signal of signals) Deno.addSignalListener(signal, () => stop.abort(signal));
  return stop.signal;
}
