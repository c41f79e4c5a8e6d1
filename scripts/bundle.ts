// Builds the program as one executable file: deno task bundle [--out FILE] [--version V]
//
// A plain bundle is parsed whole at every start, and Deno's analysis of it stays resident. So the program is split at its
// dynamic imports, each piece is stored compressed, and a module hook unpacks a piece when it is first imported.
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { deflateRawSync } from "node:zlib";
import { VERSION } from "../mtc/base/version.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
/** The engine keeps its heap small, where it would else trade tens of megabytes for fewer collections. */
export const ENGINE_FLAGS = "--v8-flags=--optimize-for-size";
const SHEBANG = `#!/usr/bin/env -S DENO_NO_UPDATE_CHECK=1 deno run -A --no-config --no-lock --ext=js ${ENGINE_FLAGS}`;

const LOADER = `
import { Buffer } from "node:buffer";
import { registerHooks } from "node:module";
import { inflateRawSync } from "node:zlib";

const root = import.meta.url + "/";
registerHooks({
  resolve(specifier, context, next) {
    const url = context.parentURL?.startsWith(root) ? specifier.replace(/^\\.\\//, root) : specifier;
    return url.startsWith(root) ? { url, shortCircuit: true } : next(specifier, context);
  },
  load(url, context, next) {
    if (!url.startsWith(root)) return next(url, context);
    const source = inflateRawSync(Buffer.from(piece(url.slice(root.length)), "base64")).toString();
    return { source, format: "module", shortCircuit: true };
  },
});
await import(root + "main.js");
`;

/** What to build. */
export interface BundleOptions {
  /** By default dist/mtcua.js. */
  readonly out?: string;
  /** The version that the program reports, by default that of the source. */
  readonly version?: string;
}

/** Builds the bundle and returns its path. */
export async function bundle(options: BundleOptions = {}): Promise<string> {
  const { out = join(ROOT, "dist", "mtcua.js"), version = VERSION } = options;
  const cases = [...await compilePieces()].map(([name, code]) =>
    `    case ${JSON.stringify(name)}: return "${deflateRawSync(code, { level: 9 }).toString("base64")}";`
  );
  const commit = await askGit("describe", "--always", "--dirty", "--exclude=*");
  const date = await askGit("log", "-1", "--format=%cs");
  const text = [
    SHEBANG,
    `globalThis.mtcuaBuild = ${JSON.stringify({ version, commit, date })};`,
    LOADER,
    ...["function piece(name) {", "  switch (name) {", ...cases, "  }", "}", ""],
  ].join("\n");
  await Deno.mkdir(dirname(out), { recursive: true });
  await Deno.writeTextFile(`${out}.${Deno.pid}.tmp`, text, { mode: 0o755 });
  await Deno.rename(`${out}.${Deno.pid}.tmp`, out);
  return out;
}

async function compilePieces(): Promise<Map<string, Uint8Array>> {
  const folder = await Deno.makeTempDir({ prefix: "mtcua-bundle-" });
  try {
    const args = ["bundle", "--minify", "--code-splitting", "--outdir", folder, "main.ts"];
    const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT }).output();
    if (!success) throw new Error(`deno bundle failed:\n${new TextDecoder().decode(stderr)}`);
    const names = (await Array.fromAsync(Deno.readDir(folder), ({ name }) => name)).sort();
    return new Map(names.map((name) => [name, Deno.readFileSync(join(folder, name))]));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

/** What git says of the work tree, or nothing outside a repository. */
async function askGit(...args: string[]): Promise<string> {
  try {
    return new TextDecoder().decode((await new Deno.Command("git", { args, cwd: ROOT }).output()).stdout).trim();
  } catch {
    return "";
  }
}

if (import.meta.main) {
  const { values } = parseArgs({ options: { out: { type: "string" }, version: { type: "string" } } });
  const path = await bundle(values);
  console.log(`${path}: ${Math.round((await Deno.stat(path)).size / 1024)} KiB`);
}
