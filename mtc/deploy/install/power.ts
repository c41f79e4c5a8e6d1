// How the server, which has no privilege, has the PC rebooted or powered off: it leaves a file, and a root unit acts.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Files } from "../../../hal/files/files.ts";
import { shellCommand, UNIT_HEADER } from "./unit_text.ts";

/** The variable in which the server's unit names the folder for requests. */
export const POWER_VARIABLE = "MTCUA_POWER_REQUESTS";

/** That folder, below /run, so that no request outlasts the boot. */
export const POWER_FOLDER = "/run/mtcua";

/** What can be asked of the PC. Each is the name of its file, and a verb of systemctl. */
export type PowerAction = "reboot" | "poweroff";

const ACTIONS: readonly PowerAction[] = ["poweroff", "reboot"];
const ANSWER_TIMEOUT_MS = 8000;
const POLL_MS = 50;

type Environment = (name: string) => string | undefined;

/** Whether this process runs under a unit that takes such requests. */
export function canRequestPower(env: Environment): boolean {
  return !!env(POWER_VARIABLE);
}

/**
 * Finishes when systemd has taken the request; it then stops the server as it does any service. The caller decides
 * whether the configuration allows this.
 */
export async function requestPower(
  { files, env }: { files: Files; env: Environment },
  action: PowerAction,
): Promise<void> {
  const folder = env(POWER_VARIABLE);
  if (!folder) throw new Error(`This server cannot ${action} the PC; run mtcua install --enable on the panel`);
  const path = join(folder, action);
  await (await files.create(path, 0o600)).close();
  for (let waitedMs = 0; waitedMs < ANSWER_TIMEOUT_MS; waitedMs += POLL_MS) {
    await sleep(POLL_MS);
    if (!await files.stat(path)) return;
  }
  // A request that stayed would be carried out at some later time, when nobody expects it.
  await files.remove(path);
  throw new Error(`Nothing took the request to ${action}; see systemctl status mtcua-power.path`);
}

/** The units that act on requests, by name. */
export function powerUnits(): [string, string][] {
  const script = `for action in ${ACTIONS.join(" ")}; do ` +
    `if [ -e ${POWER_FOLDER}/$action ]; then rm -rf ${POWER_FOLDER}/$action; exec systemctl $action; fi; done`;
  const path = `${UNIT_HEADER} mtcua-power.path
[Unit]
Description=mtcua's requests to reboot or power off

[Path]
${ACTIONS.map((action) => `PathExists=${POWER_FOLDER}/${action}`).join("\n")}
`;
  const service = `${UNIT_HEADER} mtcua-power
[Unit]
Description=Reboot or power off at mtcua's request

[Service]
Type=oneshot
ExecStart=${shellCommand(script)}
`;
  return [["mtcua-power.path", path], ["mtcua-power.service", service]];
}
