import { type Logger, messageOf } from "../../../hal/loop/logger.ts";
import { activeOf, type BootRecord, fallbackOf, MAX_TRIAL_STARTS, otherSlot, rolledBack } from "./boot_record.ts";
import { Refusal } from "./refusal.ts";
import type { Slots } from "./slots.ts";

/**
 * Decides what starts, and counts the start of a version on trial. The active slot of the record returned is whole and
 * verified. A disk that is full or read-only does not stop it. `failure` says why the last choice could not be run.
 */
export async function chooseSlot(slots: Slots, log: Logger, failure?: string): Promise<BootRecord> {
  const lock = await slots.lock().catch((): undefined => undefined);
  try {
    const record = await slots.read();
    const isWhole = await slots.holds(record.active, activeOf(record));
    const fault = failure ?? (isWhole ? undefined : "its image is damaged");
    if (fault) return await fallBack(slots, log, record, fault) ?? nothingRuns(record, fault);
    if (!record.trial) {
      await slots.linkConfirmed(record);
      return record;
    }
    // A version that is whole but unproven is still better than none.
    const counted = await countStart(slots, record);
    return typeof counted === "string" ? await fallBack(slots, log, record, counted) ?? record : counted;
  } finally {
    lock?.release();
  }
}

/** The record with one more start, or why there must not be one. */
async function countStart(slots: Slots, record: BootRecord): Promise<BootRecord | string> {
  const trial = record.trial!;
  if (trial.starts >= MAX_TRIAL_STARTS) {
    return `it crashed, hung or was stopped ${trial.starts} times before it was confirmed`;
  }
  try {
    return await slots.write({ ...record, trial: { ...trial, starts: trial.starts + 1 } });
  } catch (error) {
    return `its start could not be counted: ${messageOf(error)}`;
  }
}

async function fallBack(
  slots: Slots,
  log: Logger,
  record: BootRecord,
  reason: string,
): Promise<BootRecord | undefined> {
  if (!await slots.holds(otherSlot(record.active), fallbackOf(record))) return undefined;
  const back = rolledBack(record, reason, true);
  log.warn(`Rolling back from version ${activeOf(record).version} to ${activeOf(back).version}: ${reason}`);
  await slots.write(back).catch((error: unknown) => log.warn(`The rollback is not recorded: ${messageOf(error)}`));
  return back;
}

function nothingRuns(record: BootRecord, fault: string): never {
  throw new Refusal(
    `Version ${activeOf(record).version} cannot start (${fault}), and there is no other; ` +
      "mtcua install repairs this, and keeps configuration and state",
  );
}
