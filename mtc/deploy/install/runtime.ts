import { execFile } from "node:child_process";
import { dirname } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { mainScript } from "../../base/version.ts";
import { isVersion } from "../update/version.ts";

const ANSWER_TIMEOUT_MS = 30_000;

/**
 * `path` as a value for PATH in which a bundle finds Deno itself. The `deno` that npm installs is a launcher, whose
 * child would not be the process that systemd watches.
 */
export function pathWithDeno(path: string = "/usr/local/bin:/usr/bin:/bin"): string {
  if (Deno.build.standalone) return path;
  const folder = dirname(Deno.execPath());
  return [folder, ...path.split(":").filter((each) => each !== folder)].join(":");
}

/** The file of the bundle or executable that is running. Undefined when the program runs from source. */
export function ownImage(): string | undefined {
  if (Deno.build.standalone) return Deno.execPath();
  if (!("mtcuaBuild" in globalThis)) return undefined;
  return mainScript().startsWith("file:") ? fileURLToPath(mainScript()) : mainScript();
}

/** Runs an image with `--version`, and returns the version that it gives if it is mtcua. */
export async function askVersion(image: string): Promise<string | undefined> {
  const env = { ...process.env, PATH: pathWithDeno(process.env.PATH) };
  const options = { env, timeout: ANSWER_TIMEOUT_MS, killSignal: "SIGKILL" } as const;
  const answer = await promisify(execFile)(image, ["--version"], options).catch((): undefined => undefined);
  const version = /^mtcua (\S+)/.exec(answer?.stdout ?? "")?.[1];
  return isVersion(version) ? version : undefined;
}
