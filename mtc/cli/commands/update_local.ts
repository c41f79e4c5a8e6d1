// What the update commands do to an installation on this machine.
import {
  activeOf,
  type BootRecord,
  describeRecord,
  describeRollback,
  fallbackOf,
} from "../../deploy/update/boot_record.ts";
import type { Release } from "../../deploy/update/image.ts";
import { Refusal } from "../../deploy/update/refusal.ts";
import type { Slots } from "../../deploy/update/slots.ts";
import * as steps from "../../deploy/update/steps.ts";
import { readChunks, sizeOf } from "../../deploy/update/streams.ts";
import { Upload } from "../../deploy/update/upload.ts";
import type { Host } from "../command.ts";
import { withProgress } from "../progress.ts";
import { slotsAt } from "./update_flags.ts";

const RESTART = "systemctl restart mtcua";

interface LocalRun extends Host {
  readonly args: readonly string[];
  readonly flags: {
    readonly prefix?: string;
    readonly force?: boolean;
    readonly confirmTimeout?: number;
    readonly json?: boolean;
  };
}

/** `update install`. */
export async function installHere(run: LocalRun): Promise<void> {
  const slots = slotsAt(run, run.flags.prefix);
  const release = await receive(run, slots, () => checkWatchdog(run, slots));
  if (release) await putOnTrial(run, slots, release);
}

/** `update upload`. */
export async function uploadHere(run: LocalRun): Promise<void> {
  const release = await receive(run, slotsAt(run, run.flags.prefix), () => Promise.resolve());
  if (release) report(run, release, true, "is uploaded; mtcua update activate installs it");
}

/** `update activate`. */
export async function activateHere(run: LocalRun, version: string): Promise<void> {
  const slots = slotsAt(run, run.flags.prefix);
  const record = await slots.read();
  if (record.pending?.version === version) {
    await checkWatchdog(run, slots);
    return await putOnTrial(run, slots, record.pending);
  }
  if (activeOf(record).version === version) return reportInstalled(run, record);
  throw new Refusal(`Version ${version} is not uploaded; run mtcua update upload`);
}

/** `update status`. */
export async function statusHere(run: LocalRun): Promise<void> {
  const record = await slotsAt(run, run.flags.prefix).read();
  const { trial = null, pending = null, rollback = null } = record;
  const fallback = fallbackOf(record) ?? null;
  if (!run.flags.json) return run.out.table(statusRows(describeRecord(record), { fallback, pending, rollback }));
  const state = trial ? "trial" : "confirmed";
  run.out.json({ ...activeOf(record), slot: record.active, state, trial, fallback, pending, rollback });
}

/** The text of `update status`. */
export function statusRows(
  active: string,
  { fallback, pending, rollback }: {
    readonly fallback: { readonly version: string } | null;
    readonly pending: { readonly version: string } | null;
    readonly rollback: BootRecord["rollback"] | null;
  },
): string[][] {
  const rows = [["Active:", active], ["Fallback:", fallback?.version ?? "none"]];
  if (pending) rows.push(["Pending:", `${pending.version}, uploaded but not installed`]);
  if (rollback) rows.push(["Rollback:", describeRollback(rollback)]);
  return rows;
}

/** `update confirm`. */
export async function confirmHere(run: LocalRun): Promise<void> {
  const slots = slotsAt(run, run.flags.prefix);
  const before = await slots.read();
  const record = await steps.confirm(slots);
  if (before.trial) return report(run, activeOf(record), true, "is confirmed");
  if (record.rollback) throw new Refusal(`Nothing is on trial: ${describeRollback(record.rollback)}`);
  report(run, activeOf(record), false, "is confirmed already");
}

/** `update rollback`. */
export async function rollBackHere(run: LocalRun): Promise<void> {
  const slots = slotsAt(run, run.flags.prefix);
  await checkWatchdog(run, slots);
  const { version } = activeOf(await steps.rollBack(slots, "mtcua update rollback was run"));
  const message = `Rolled back to version ${version}, from the next start: ${RESTART}`;
  if (run.flags.json) run.out.json({ version, changed: true, message });
  else run.out.line(message);
}

/** Makes a package the pending version, once `check` has passed. Undefined if it is installed already. */
async function receive(run: LocalRun, slots: Slots, check: () => Promise<void>): Promise<Release | undefined> {
  const { args: [path], files, err } = run;
  const upload = await Upload.start(slots, run.flags.force ?? false);
  try {
    for await (const chunk of withProgress(err, "Verifying", await sizeOf(files, path), readChunks(files, path))) {
      await upload.write(chunk);
    }
    const [release, record] = [await upload.verify(), await slots.read()];
    if (await steps.isInstalled(slots, record, release)) return void reportInstalled(run, record);
    await check();
    return await upload.commit();
  } finally {
    await upload.discard();
  }
}

async function putOnTrial(run: LocalRun, slots: Slots, release: Release): Promise<void> {
  const { confirmTimeout = 0, force = false } = run.flags;
  const { active, trial } = await steps.installPending(slots, release, { confirmWithinMs: confirmTimeout, force });
  report(
    run,
    release,
    true,
    `is in slot ${active}, and ${trial ? "goes on trial" : "runs"} at the next start: ${RESTART}`,
  );
}

async function checkWatchdog({ flags }: LocalRun, slots: Slots): Promise<void> {
  if (flags.force) return;
  await slots.read();
  const lock = await slots.files.lock(slots.layout.watchdogLock);
  if (!lock) throw new Refusal(steps.WATCHDOG_IN_THE_WAY);
  lock.release();
}

function reportInstalled(run: LocalRun, record: BootRecord): void {
  report(run, activeOf(record), false, `is installed already${record.trial ? ", on trial" : ""}`);
}

function report({ flags, out }: LocalRun, { version }: Release, changed: boolean, words: string): void {
  const message = `Version ${version} ${words}`;
  if (flags.json) out.json({ version, changed, message });
  else out.line(message);
}
