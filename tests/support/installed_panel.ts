import assert from "node:assert/strict";
import { dirname } from "node:path";
import { Process, run } from "./process.ts";
import { tempFolder } from "./temp.ts";
import { until } from "./wait.ts";

/** Where an installed bundle finds this Deno. */
export const PANEL_ENV = { PATH: `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}` };

/**
 * Installs an image under a temporary prefix, with its own commands. `start` boots it, and boots it again whenever it
 * ends, as systemd would. Use it with `await using`.
 */
export async function installPanel(image: string, config = "", updateKey?: string) {
  const folder = tempFolder();
  const prefix = folder.pathOf("my panel");
  const succeed = async (command: string[], input = "") => {
    const { status, stdout, stderr } = await run(command, { env: PANEL_ENV, cwd: folder.path, input });
    assert.equal(status, 0, stderr);
    return stdout;
  };
  if (!updateKey) await succeed([image, "update", "keygen", "--out", "keys"]);
  await succeed([
    image,
    "install",
    "--prefix",
    prefix,
    "--image",
    image,
    "--update-key",
    updateKey ?? "keys/update.pub",
  ]);
  Deno.writeTextFileSync(`${prefix}/state/mtcua.toml`, config);

  const runs: Process[] = [];
  let supervising: Promise<void> | undefined;
  let isWanted = false;
  let port = "0";
  const supervise = async (flags: string[], env: Record<string, string>) => {
    while (isWanted) {
      const boot = [
        `${prefix}/boot/mtcua`,
        "boot",
        "--prefix",
        prefix,
        ...flags,
        "--",
        "--listen",
        `127.0.0.1:${port}`,
      ];
      runs.push(new Process(boot, { env: { ...PANEL_ENV, ...env } }));
      await runs.at(-1)!.status;
    }
  };
  const log = () => runs.map(({ stdout, stderr }) => stderr + stdout).join("--- restart\n");
  const stop = async (signal: Deno.Signal = "SIGTERM") => {
    isWanted = false;
    await runs.at(-1)?.stop(signal);
    await supervising;
  };

  const panel = {
    folder,
    prefix,
    runs,
    log,
    stop,
    get url() {
      return `opc.tcp://127.0.0.1:${port}`;
    },
    /** Runs the installation's own command line, which must succeed. */
    command: (words: string[], input?: string) => succeed([`${prefix}/bin/mtcua`, ...words], input),
    status: async () => JSON.parse(await panel.command(["update", "status", "--json"])),
    /** Signs an image with this panel's key, and returns the package's path. */
    async pack(image: string, version: string) {
      const out = folder.pathOf(`${version}.tar`);
      await panel.command(["update", "pack", image, "--version", version, "--key", "keys/update.key", "--out", out]);
      return out;
    },
    async start(bootFlags: string[] = [], env: Record<string, string> = {}) {
      isWanted = true;
      supervising = supervise(bootFlags, env);
      await panel.serving();
    },
    /** Waits until the latest start listens, and is of `version` if that is given. */
    async serving(version = "") {
      const listening = () => {
        const { ended, stdout, stderr } = runs.at(-1)!;
        return !ended && stderr.includes(`Starting version ${version}`) && /^listening on \S+:(\d+)\n/m.exec(stdout);
      };
      port = (await until(listening, log) as RegExpExecArray)[1];
    },
    async [Symbol.asyncDispose]() {
      await stop("SIGKILL");
      folder[Symbol.dispose]();
    },
  };
  return panel;
}
