import { isRelease, type Release } from "./image.ts";
import type { SlotName } from "./layout.ts";
import { Refusal } from "./refusal.ts";

/**
 * The boot stage is never updated, so every later version must go on writing this format. It may add fields: each
 * change below keeps those that it does not know.
 */
const FORMAT = 1;

/** How often a version on trial is started before the old one runs again. */
export const MAX_TRIAL_STARTS = 3;

/** The time between a version's installation and its confirmation. */
export interface Trial {
  readonly starts: number;
  /** How long after each start a client's confirmation may take; 0 when the version confirms itself. */
  readonly confirmWithinMs: number;
}

/** Why a version was given up. */
export interface Rollback {
  readonly from: string;
  readonly to: string;
  readonly reason: string;
  /** Somebody has acknowledged its alarm. */
  readonly acknowledged?: boolean;
}

/** What the slots hold and which of them starts. Replacing this one file is the atomic switch. */
export interface BootRecord {
  readonly format: typeof FORMAT;
  /** Rises with each switch, so that a running server can tell whether the record still speaks of it. */
  readonly generation: number;
  readonly active: SlotName;
  readonly slots: { readonly a?: Release; readonly b?: Release };
  /** A verified upload that is not installed yet. */
  readonly pending?: Release;
  /** Present until the active slot is confirmed. */
  readonly trial?: Trial;
  /** The last switch, if it was one back. */
  readonly rollback?: Rollback;
}

/** The slot that is not `slot`. */
export function otherSlot(slot: SlotName): SlotName {
  return slot === "a" ? "b" : "a";
}

/** The version that starts next. */
export function activeOf(record: BootRecord): Release {
  return record.slots[record.active]!;
}

/** The version that a rollback would return to. */
export function fallbackOf(record: BootRecord): Release | undefined {
  return record.slots[otherSlot(record.active)];
}

/** The slot of the version that is known to work. Nothing is ever written to it. */
export function confirmedSlot(record: BootRecord): SlotName {
  return record.trial && fallbackOf(record) ? otherSlot(record.active) : record.active;
}

/** The record of a new installation. */
export function firstRecord(release: Release): BootRecord {
  return { format: FORMAT, generation: 1, active: "a", slots: { a: release } };
}

/** `record` with the other slot active. */
export function switched(record: BootRecord, trial?: Trial): BootRecord {
  const active = otherSlot(record.active);
  return { ...record, generation: record.generation + 1, active, trial, rollback: undefined };
}

/** `record` with `release` in the idle slot, or with nothing there. */
export function withFallback(record: BootRecord, release: Release | undefined): BootRecord {
  return { ...record, slots: { ...record.slots, [otherSlot(record.active)]: release } };
}

/** `record` back at its fallback. A version that failed is forgotten, so that nothing can fall back on it. */
export function rolledBack(record: BootRecord, reason: string, failed: boolean): BootRecord {
  const rollback = { from: activeOf(record).version, to: fallbackOf(record)!.version, reason };
  const back = { ...switched(record), rollback };
  return failed ? withFallback(back, undefined) : back;
}

/** The active version and how it stands, such as "1.4.0 in slot b, confirmed". */
export function describeRecord(record: BootRecord): string {
  const where = `${activeOf(record).version} in slot ${record.active}`;
  if (!record.trial) return `${where}, confirmed`;
  const { starts, confirmWithinMs } = record.trial;
  const started = starts === 0 ? "not started yet" : `start ${starts} of ${MAX_TRIAL_STARTS}`;
  const limit = confirmWithinMs > 0 ? `, to be confirmed within ${confirmWithinMs / 1000} s` : "";
  return `${where}, on trial, ${started}${limit}`;
}

/** A rollback in words. */
export function describeRollback({ from, to, reason }: Rollback): string {
  return `${from} was rolled back to ${to}, because ${reason}`;
}

/** The rollback that a text describes in the words of `describeRollback`. */
export function findRollback(text: string): Rollback | undefined {
  const [, from, to, reason] = /(\S+) was rolled back to (\S+), because (.*)$/s.exec(text) ?? [];
  return reason === undefined ? undefined : { from, to, reason };
}

/** The text of a record's file. */
export function formatRecord(record: BootRecord): string {
  return JSON.stringify(record, null, 2) + "\n";
}

/** The record in `text`, or undefined if it is damaged. Throws a `Refusal` for a newer format. */
export function parseRecord(text: string, path: string): BootRecord | undefined {
  let record: BootRecord | null;
  try {
    record = JSON.parse(text);
  } catch {
    return undefined;
  }
  if (typeof record?.format === "number" && record.format > FORMAT) {
    throw new Refusal(
      `${path} has format ${record.format}, and this version reads format ${FORMAT}; use the mtcua that installed it`,
    );
  }
  return record?.format === FORMAT && isSound(record) ? record : undefined;
}

function isSound({ generation, active, slots, pending, trial, rollback }: BootRecord): boolean {
  const isCount = (value: number): boolean => Number.isSafeInteger(value) && value >= 0;
  return isCount(generation) && (active === "a" || active === "b") && isRelease(slots?.[active]) &&
    [slots.a, slots.b, pending].every((release) => release === undefined || isRelease(release)) &&
    (trial === undefined || (isCount(trial?.starts) && isCount(trial.confirmWithinMs))) &&
    (rollback === undefined || [rollback?.from, rollback?.to, rollback?.reason].every((it) => typeof it === "string"));
}
