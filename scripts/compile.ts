// Builds the stand-alone executable: deno task compile [--target x86_64|aarch64] [--out FILE] [--version V]
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { systemFiles } from "../hal/files/system_files.ts";
import { messageOf } from "../hal/loop/logger.ts";
import { askVersion } from "../mtc/deploy/install/runtime.ts";
import { targetOf } from "../mtc/deploy/update/image.ts";
import { readHead } from "../mtc/deploy/update/streams.ts";
import { bundle } from "./bundle.ts";
import { ENGINE_FLAGS } from "./bundle/program_file.ts";

const TARGETS: Record<string, string> = {
  x86_64: "x86_64-unknown-linux-gnu",
  aarch64: "aarch64-unknown-linux-gnu",
  arm64: "aarch64-unknown-linux-gnu",
};

/**
 * Deno opens /sys, /proc and /dev only for a program that has every permission, and the boards need them. What confines
 * the server is its systemd unit.
 */
const PERMISSIONS = ["--allow-all"];

/** What to build. */
export interface CompileOptions {
  /** By default dist/mtcua. The bundle that goes into it is left beside it. */
  readonly out?: string;
  /** A Linux processor type; by default this machine's system and processor. */
  readonly target?: string;
  /** The version that the program reports, by default that of the source. */
  readonly version?: string;
}

/** Builds the executable. `starts` is undefined when it is for another kind of machine. */
export async function compile(options: CompileOptions = {}): Promise<{ path: string; starts: boolean | undefined }> {
  const { out: path = fileURLToPath(new URL("../dist/mtcua", import.meta.url)), version } = options;
  const target = options.target === undefined ? Deno.build.target : TARGETS[options.target.split("-")[0]];
  if (!target) throw new Error(`--target must be x86_64 or aarch64, not ${options.target}`);
  await checkRuntime(Deno.env.get("DENORT_BIN"), target);
  const entry = await bundle({ out: join(dirname(path), "mtcua.js"), version });
  // The code cache would be read from a fixed name in the temporary folder, whoever put it there.
  const flags = ["--no-config", "--no-lock", "--no-code-cache", "--target", target, ENGINE_FLAGS, ...PERMISSIONS];
  const args = ["compile", "--quiet", ...flags, "--output", path, entry];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), { args }).output();
  if (!success) {
    const advice = "It downloads a runtime; without a network, set DENORT_BIN to the denort of this Deno's release.";
    throw new Error(`deno compile failed. ${advice}\n${new TextDecoder().decode(stderr)}`);
  }
  return {
    path,
    starts: target === Deno.build.target ? await askVersion(await Deno.realPath(path)) !== undefined : undefined,
  };
}

/** Deno takes the runtime that DENORT_BIN names as it is, whatever the target. */
async function checkRuntime(path: string | undefined, target: string): Promise<void> {
  if (!path || !target.includes("linux")) return;
  const [found, wanted] = [targetOf(await readHead(systemFiles, path)), `${target.split("-")[0]}-linux`];
  if (found !== wanted) {
    throw new Error(`DENORT_BIN is for ${found ?? "no Linux machine"}, and the target is ${wanted}`);
  }
}

if (import.meta.main) {
  try {
    const text = { type: "string" } as const;
    const { path, starts } = await compile(parseArgs({ options: { out: text, target: text, version: text } }).values);
    console.log(`${path}: ${Math.round((await Deno.stat(path)).size / 2 ** 20)} MiB`);
    if (starts === false && !Deno.env.get("DENORT_BIN")) throw new Error(`${path} does not start`);
    if (starts === false) {
      console.error(`Warning: ${path} does not start, because DENORT_BIN is no denort. Do not ship it.`);
    }
  } catch (error) {
    console.error(messageOf(error));
    Deno.exit(1);
  }
}
