import { decodeText } from "../../hal/files/text.ts";
import type { Host } from "./command.ts";

const MAX_INPUT_BYTES = 1024 * 1024;

/** The lines of standard input that no secret has been taken from yet. */
const unreadLines = new WeakMap<Host["err"], string[]>();

/** A password from a prompt, or the next line of standard input when that is no terminal. Past its end, it is empty. */
export async function readSecret(host: Host, prompt: string): Promise<string> {
  return await findSecret(host, prompt) ?? "";
}

/** Like `readSecret`, but undefined when standard input has no more lines. */
export async function findSecret(host: Host, prompt: string): Promise<string | undefined> {
  if (host.inputIsTerminal) return await host.askSecret(prompt);
  if (!unreadLines.has(host.err)) {
    const text = decodeText(await host.readInput(MAX_INPUT_BYTES), "standard input");
    unreadLines.set(host.err, text === "" ? [] : text.replace(/\n$/, "").split("\n"));
  }
  return unreadLines.get(host.err)!.shift();
}
