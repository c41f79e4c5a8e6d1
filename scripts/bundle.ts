// Builds the program as one executable file: deno task bundle [--out FILE] [--version V]
//
// A plain bundle is parsed whole at every start, and Deno's analysis of it stays resident. So the program is split at its
// dynamic imports, and each piece is unpacked when it is first needed.
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { VERSION } from "../mtc/base/version.ts";
import { compilePieces } from "./bundle/pieces.ts";
import { programFile, type ProgramParts } from "./bundle/program_file.ts";
import { rehearse } from "./bundle/rehearse.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** One process may build several versions, which differ only in their first lines. */
let compiled: Promise<Omit<ProgramParts, "build">> | undefined;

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
  const commit = await askGit("describe", "--always", "--dirty", "--exclude=*");
  const date = await askGit("log", "-1", "--format=%cs");
  const build = { version, commit, date };
  compiled ??= compilePieces(ROOT).then(async (pieces) => ({ pieces, startNames: await rehearse({ build, pieces }) }));
  const text = programFile({ ...await compiled, build });
  await Deno.mkdir(dirname(out), { recursive: true });
  await Deno.writeTextFile(`${out}.${Deno.pid}.tmp`, text, { mode: 0o755 });
  await Deno.rename(`${out}.${Deno.pid}.tmp`, out);
  return out;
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
