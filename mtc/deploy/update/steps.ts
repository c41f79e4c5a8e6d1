/** The steps of an update. Each leaves a whole version to boot, wherever the power fails or the disk fills. */
import {
  activeOf,
  type BootRecord,
  confirmedSlot,
  fallbackOf,
  otherSlot,
  rolledBack,
  switched,
  withFallback,
} from "./boot_record.ts";
import type { Release } from "./image.ts";
import { Refusal } from "./refusal.ts";
import type { Slots } from "./slots.ts";
import { compareVersions } from "./version.ts";

/** How a version is installed. */
export interface InstallOptions {
  /** How long a client has to confirm it; 0 lets it confirm itself. */
  readonly confirmWithinMs: number;
  /** Accepts an older version. */
  readonly force: boolean;
}

/** The longest that a client may ask a version to wait for its confirmation. */
export const MAX_CONFIRM_WITHIN_MS = 30 * 86_400_000;

/** Why an update is refused while the watchdog cannot be stopped. */
export const WATCHDOG_IN_THE_WAY =
  "The watchdog is armed and cannot be disarmed, so the restart could reset the PC; it has to be forced";

/** Refuses a step back in version. */
export function checkNotOlder(release: Release, active: Release): void {
  if (compareVersions(release.version, active.version) >= 0) return;
  throw new Refusal(`version ${release.version} is older than the installed ${active.version}; it has to be forced`);
}

/** Whether `release` is the active version, and whole. */
export async function isInstalled(slots: Slots, record: BootRecord, release: Release): Promise<boolean> {
  return isSame(activeOf(record), release) && await slots.holds(record.active, release);
}

/**
 * Puts the pending version, which must be `release`, on trial from the next start. If that version is installed already,
 * nothing is switched, so that it never takes the place of its own fallback.
 */
export function installPending(slots: Slots, release: Release, options: InstallOptions): Promise<BootRecord> {
  return slots.locked(async (record) => {
    if (!isSame(record.pending, release) || !await slots.holds("pending", release)) {
      throw new Refusal(`The upload of version ${release.version} has been replaced or damaged; send it again`);
    }
    if (await isInstalled(slots, record, release)) return await dropPending(slots, record, release);
    if (!options.force) checkNotOlder(release, activeOf(record));
    if (record.trial && isSame(fallbackOf(record), release) && await slots.holds(confirmedSlot(record), release)) {
      return await dropPending(slots, rolledBack(record, "the confirmed version was installed again", true), release);
    }
    const filled = await fillIdleSlot(slots, record, release);
    return await slots.write(switched(filled, { starts: 0, confirmWithinMs: options.confirmWithinMs }));
  });
}

/**
 * Moves the pending image into the slot that is not confirmed, and returns the record that says so, unwritten. A version
 * on trial gives way. Call it under the lock.
 */
export async function fillIdleSlot(slots: Slots, record: BootRecord, release: Release): Promise<BootRecord> {
  const safe = confirmedSlot(record) === record.active ? record : switched(record);
  // The record lets go of the slot before its file changes.
  const emptied = await slots.write({ ...withFallback(safe, undefined), pending: undefined });
  await slots.moveInto(otherSlot(emptied.active), slots.layout.image("pending"));
  return withFallback(emptied, release);
}

/** Goes back to the fallback version, which must be `release`, at a client's request. */
export function installFallback(slots: Slots, release: Release, confirmWithinMs: number): Promise<BootRecord> {
  return slots.locked(async (record) => {
    if (!isSame(fallbackOf(record), release)) throw new Refusal(`Version ${release.version} is no longer the fallback`);
    const hasCrashed = (record.trial?.starts ?? 0) > 1;
    const reason = `${hasCrashed ? "it crashed or was stopped during its trial, and " : ""}a client asked for it`;
    const back = await goBack(slots, record, reason);
    // Stored data may have been migrated since it last ran, and nobody is at the panel: it must prove itself again.
    return await slots.write(record.trial ? back : { ...back, trial: { starts: 0, confirmWithinMs } });
  });
}

/** Makes the fallback version the active one. With `generation`, only if no switch has come since. */
export function rollBack(slots: Slots, reason: string, generation?: number): Promise<BootRecord> {
  return slots.locked(async (record) => {
    const isOvertaken = generation !== undefined && (record.generation !== generation || !record.trial);
    return isOvertaken ? record : await slots.write(await goBack(slots, record, reason));
  });
}

/**
 * Gives up a confirmed version that keeps crashing, and returns whether it could. The fallback goes on trial, because it
 * may be unable to read what has been stored since it last ran; the boot stage then returns to this version.
 */
export function fallBackAfterCrashes(
  slots: Slots,
  generation: number,
  reason: string,
  confirmWithinMs: number,
): Promise<boolean> {
  return slots.locked(async (record) => {
    // After a rollback, the fallback is the version that was given up.
    if (record.generation !== generation || record.trial || record.rollback) return false;
    if (!await slots.holds(otherSlot(record.active), fallbackOf(record))) return false;
    await slots.write({ ...rolledBack(record, reason, false), trial: { starts: 0, confirmWithinMs } });
    return true;
  });
}

/** Takes back the count of this start, if it was one of a trial that is still going on. */
export function returnTrialStart(slots: Slots, generation: number): Promise<BootRecord> {
  return slots.locked(async (record) => {
    const { trial } = record;
    if (!trial || trial.starts === 0 || record.generation !== generation) return record;
    return await slots.write({ ...record, trial: { ...trial, starts: trial.starts - 1 } });
  });
}

/** Notes that somebody knows of the last rollback, which ends its alarm. */
export function acknowledgeRollback(slots: Slots): Promise<BootRecord> {
  return slots.locked((record) =>
    record.rollback ? slots.write({ ...record, rollback: { ...record.rollback, acknowledged: true } }) : record
  );
}

/** Ends the trial of the active version, if it is on one. With `generation`, only if no switch has come since. */
export function confirm(slots: Slots, generation?: number): Promise<BootRecord> {
  return slots.locked(async (record) => {
    if (!record.trial || (generation ?? record.generation) !== record.generation) return record;
    if (record.trial.starts === 0) {
      throw new Refusal(`Version ${activeOf(record).version} has not run yet; restart the service, then confirm it`);
    }
    return await slots.write({ ...record, trial: undefined });
  });
}

async function goBack(slots: Slots, record: BootRecord, reason: string): Promise<BootRecord> {
  const fallback = fallbackOf(record);
  if (!fallback) throw new Refusal("There is no other version to go back to");
  if (!await slots.holds(otherSlot(record.active), fallback)) {
    throw new Refusal(`The image of version ${fallback.version} is damaged; install its package again, forced`);
  }
  return rolledBack(record, reason, record.trial !== undefined);
}

/** The pending image is the active one. Its package's hash is kept, by which clients know that it is installed. */
async function dropPending(slots: Slots, record: BootRecord, release: Release): Promise<BootRecord> {
  const written = await slots.write({
    ...record,
    slots: { ...record.slots, [record.active]: release },
    pending: undefined,
  });
  await slots.files.remove(slots.layout.image("pending"));
  return written;
}

/** Whether two releases are one image under one version. */
export function isSame(a: Release | undefined, b: Pick<Release, "version" | "sha256">): boolean {
  return a?.sha256 === b.sha256 && a.version === b.version;
}
