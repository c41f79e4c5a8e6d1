// The commands that look after the versions which a panel has.
import { describeRollback } from "../../deploy/update/boot_record.ts";
import { compareVersions } from "../../deploy/update/version.ts";
import { confirmTrial, requireUpdateState } from "../../fleet/software_update.ts";
import { describeUpdate, summarizeUpdate, type UpdateState } from "../../fleet/update_state.ts";
import { resumeTrial, switchVersion } from "../../fleet/version_switch.ts";
import { parseWait } from "../client/time.ts";
import { type Command, defineCommand } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { FORCE_FLAG, PREFIX_FLAG, reachWithinMs } from "./update_flags.ts";
import { confirmHere, installHere, rollBackHere, statusHere, statusRows } from "./update_local.ts";

export const install: Command = defineCommand({
  args: "FILE",
  flags: {
    prefix: PREFIX_FLAG,
    confirmTimeout: {
      value: "DURATION",
      parse: parseWait,
      help: "Roll back unless confirmed this soon after the start (default: it confirms itself)",
    },
    force: FORCE_FLAG,
  },
  details: "A confirmed version keeps serving. The new version starts, on trial, at the next restart.",
  examples: ["update install mtcua-1.4.0.tar --prefix /opt/mtcua"],
  run: installHere,
});

export const status: Command = definePanelCommand({
  flags: { prefix: PREFIX_FLAG },
  examples: ["update status --panels hall-1.txt"],
  local: statusHere,
  localFlags: ["prefix"],
  work: ({ client }) => requireUpdateState(client),
  show(state, out): void {
    const standing = state.state === "error"
      ? state.message
      : summarizeUpdate({ ...state, pending: null, rollback: null });
    out.table(statusRows(`${state.version}, ${standing}`, state));
  },
  table: {
    columns: ["VERSION", "FALLBACK", "UPDATE"],
    row: (state) => [state.version, state.fallback?.version ?? "-", describeUpdate(state)],
  },
});

export const confirm: Command = definePanelCommand({
  flags: { prefix: PREFIX_FLAG },
  changes: { minor: true },
  encrypted: true,
  local: confirmHere,
  localFlags: ["prefix"],
  async work(panel) {
    const { version, state, rollback } = await requireUpdateState(panel.client);
    const changed = state === "trial";
    if (!changed && rollback) throw new Error(`Nothing is on trial: ${describeRollback(rollback)}`);
    panel.isUnchanged = !changed;
    await panel.soak();
    if (changed) await confirmTrial(panel.client);
    return { version, changed, message: `Version ${version} is confirmed${changed ? "" : " already"}` };
  },
  show: ({ message }, out) => out.line(message),
});

export const rollback: Command = definePanelCommand({
  flags: { prefix: PREFIX_FLAG, force: { help: "Accept an armed watchdog that cannot be disarmed" } },
  details:
    "A version on trial is dropped, and stops. A confirmed one becomes the fallback, and runs until the restart.\n" +
    "From afar, the panel restarts at once, and one that has been rolled back already is left as it is.",
  changes: { restarts: true },
  encrypted: true,
  local: rollBackHere,
  localFlags: ["prefix"],
  async work(panel, { flags }) {
    const state = await requireUpdateState(panel.client);
    const isBack = isRolledBack(state);
    if (!isBack && !state.fallback) throw new Error("There is no other version to go back to");
    if (!isBack) await switchVersion(panel, state.fallback!, { force: flags.force, reachWithinMs: reachWithinMs({}) });
    else if (state.state === "trial") await resumeTrial(panel, state);
    else panel.isUnchanged = true;
    const { version } = isBack ? state : state.fallback!;
    const changed = !panel.isUnchanged;
    return { version, changed, message: `Rolled back to version ${version}${changed ? "" : " already"}` };
  },
  show: ({ message }, out) => out.line(message),
});

/**
 * A second rollback would go forward again, which a rerun on many panels must not do. A return from an older version is
 * a rollback that has failed.
 */
function isRolledBack({ version, rollback }: UpdateState): boolean {
  return rollback?.to === version && compareVersions(rollback.from, version) >= 0;
}
