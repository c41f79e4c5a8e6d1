// Starts the program on a simulated board, to learn what a start and a first client make it load.
import { join } from "node:path";
import { nodeIdOf } from "../../mtc/config/node_ids.ts";
import { Client } from "../../opcua/client/client.ts";
import { programFile, type ProgramParts } from "./program_file.ts";

/** The names of the pieces that a start needs. */
export async function rehearse(parts: ProgramParts): Promise<string[]> {
  const folder = await Deno.makeTempDir({ prefix: "mtcua-bundle-" });
  try {
    // Only the first start makes a certificate, so that code is no part of a usual start.
    await run(folder, parts, ["cert", "renew"]);
    return (await run(folder, parts, ["serve", "--listen", "127.0.0.1:0"])).filter((name) => parts.pieces.has(name))
      .sort();
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** Runs a command, a server until its first answer, and returns the names of all that it has loaded. */
async function run(folder: string, parts: ProgramParts, words: string[]): Promise<string[]> {
  const [path, result] = [join(folder, "mtcua.js"), join(folder, "result")];
  const save = `Deno.writeTextFileSync(${JSON.stringify(result)}, [...loaded.keys()].join(" "))`;
  const probe = `addEventListener("unload", () => ${save});`;
  await Deno.writeTextFile(path, programFile({ ...parts, probe }));
  const flags = ["-A", "--no-config", "--no-lock", "--no-code-cache"];
  const args = ["run", ...flags, path, ...words, "--state", join(folder, "state")];
  const child = new Deno.Command(Deno.execPath(), { args, stdout: "piped", stderr: "piped" }).spawn();
  const errors = new Response(child.stderr).text();
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const url = /^listening on (\S+)/.exec(text)?.[1];
    if (url) await readOnce(url).finally(() => child.kill());
  }
  if (!(await child.status).success) throw new Error(`The bundle cannot ${words.join(" ")}:\n${await errors}`);
  await errors;
  return (await Deno.readTextFile(result)).split(" ");
}

async function readOnce(url: string): Promise<void> {
  await using client = await Client.connect(url);
  await client.read(nodeIdOf({ name: "CpuTemperature" }));
}
