// Starts the program on a simulated board, to learn what a start and a first client make it load and compile.
import { join } from "node:path";
import { nodeIdOf } from "../../mtc/config/node_ids.ts";
import { Client } from "../../opcua/client/client.ts";
import { ENGINE_FLAGS, programFile, type ProgramParts } from "./program_file.ts";

/** The pieces that a start needs, and the code cache of all that it runs. */
export async function rehearse(parts: ProgramParts): Promise<Pick<ProgramParts, "startNames" | "cache">> {
  const folder = await Deno.makeTempDir({ prefix: "mtcua-bundle-" });
  try {
    // Only the first start makes a certificate, so that code is no part of a usual start.
    await run(folder, parts, "[]", ["cert", "renew"]);
    const serve = ["serve", "--listen", "127.0.0.1:0"];
    const names = await run(folder, parts, 'new TextEncoder().encode([...loaded.keys()].join(" "))', serve);
    const startNames = new TextDecoder().decode(names).split(" ").filter((name) => parts.pieces.has(name)).sort();
    return { startNames, cache: await run(folder, { ...parts, startNames }, "startScript.createCachedData()", serve) };
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** Runs a command, a server until its first answer, and returns the bytes that `expression` gives at its exit. */
async function run(folder: string, parts: ProgramParts, expression: string, words: string[]): Promise<Uint8Array> {
  const [path, result] = [join(folder, "mtcua.js"), join(folder, "result")];
  const probe = `addEventListener("unload", () => Deno.writeFileSync(${
    JSON.stringify(result)
  }, Uint8Array.from(${expression})));`;
  await Deno.writeTextFile(path, programFile({ ...parts, probe }));
  const flags = ["-A", "--no-config", "--no-lock", "--no-code-cache", ENGINE_FLAGS];
  const args = ["run", ...flags, path, ...words, "--state", join(folder, "state")];
  const child = new Deno.Command(Deno.execPath(), { args, stdout: "piped", stderr: "piped" }).spawn();
  const errors = new Response(child.stderr).text();
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const url = /^listening on (\S+)/.exec(text)?.[1];
    if (url) await readOnce(url).finally(() => child.kill());
  }
  if (!(await child.status).success) throw new Error(`The bundle cannot ${words.join(" ")}:\n${await errors}`);
  await errors;
  return await Deno.readFile(result);
}

async function readOnce(url: string): Promise<void> {
  await using client = await Client.connect(url);
  await client.read(nodeIdOf({ name: "CpuTemperature" }));
}
