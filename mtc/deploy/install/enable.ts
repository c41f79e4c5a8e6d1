// Hands an installation's units to systemd.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Files } from "../../../hal/files/files.ts";
import { writeAtomically } from "../../../hal/files/whole_file.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import { UsageError } from "../../base/usage_error.ts";
import { shellWord } from "./templates.ts";

/** Units are copied here. systemd reads them before it mounts anything, so a link to another partition leads nowhere. */
const UNIT_FOLDER = "/etc/systemd/system";
/** The mark of a machine that systemd has booted; see sd_booted(3). */
const SYSTEMD_MARK = "/run/systemd/system";

/** `reenable` also replaces the link that `systemctl enable PREFIX/mtcua.service` has left. */
const STEPS: readonly (readonly string[])[] = [["daemon-reload"], ["reenable", "mtcua"], ["restart", "mtcua"]];

/** Throws unless this process can enable units. */
export async function checkCanEnable(files: Files, userId: number): Promise<void> {
  if (userId !== 0) throw new UsageError("--enable needs root");
  if (!await files.stat(SYSTEMD_MARK)) throw new UsageError("--enable needs a machine that runs systemd");
}

/** Copies the units, enables the server and starts it. Finishes when it serves. */
export async function enable(files: Files, units: ReadonlyMap<string, string>): Promise<void> {
  for (const [name, text] of units) await writeAtomically(files, join(UNIT_FOLDER, name), text, 0o644);
  for (const words of STEPS) {
    await promisify(execFile)("systemctl", words).catch((error: unknown) => {
      const reason = (error as { stderr?: string }).stderr?.split("\n")[0] || messageOf(error);
      throw new Error(`systemctl ${words.join(" ")} failed: ${reason} The server's words are in journalctl -u mtcua`);
    });
  }
}

/** The command lines that do what `enable` does. */
export function enableByHand(prefix: string): string[] {
  return [
    `(cd ${shellWord(prefix)} && install -m 644 *.service *.path *.timer ${UNIT_FOLDER}/)`,
    STEPS.map((words) => `systemctl ${words.join(" ")}`).join(" && "),
  ];
}
