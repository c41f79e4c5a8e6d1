import { decodeText } from "../../hal/files/text.ts";
import type { Host } from "./command.ts";

const MAX_INPUT_BYTES = 4096;

/** A password from a prompt, or the first line of standard input when that is no terminal. */
export async function readSecret(host: Host, prompt: string): Promise<string> {
  if (host.inputIsTerminal) return await host.askSecret(prompt);
  return decodeText(await host.readInput(MAX_INPUT_BYTES), "standard input").split("\n")[0];
}
