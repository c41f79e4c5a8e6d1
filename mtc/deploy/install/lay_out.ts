import { dirname } from "node:path";
import { makeDurableFolder, writeAtomically } from "../../../hal/files/whole_file.ts";
import { activeOf, type BootRecord, firstRecord, otherSlot, switched } from "../update/boot_record.ts";
import { fingerprintOf, type Release, runsOn, targetOf, THIS_TARGET } from "../update/image.ts";
import { Refusal } from "../update/refusal.ts";
import type { Slots } from "../update/slots.ts";
import { fillIdleSlot } from "../update/steps.ts";
import { readChunks, readHead } from "../update/streams.ts";
import { compareVersions } from "../update/version.ts";

/** What an image counts as when it does not say its version. */
export const UNKNOWN_VERSION = "0.0.0";

/** How an image is put into an installation. */
export interface LayOutOptions {
  readonly image: string;
  /** Runs an image and returns the version that it gives, if it is mtcua. */
  askVersion(path: string): Promise<string | undefined>;
  /** Replaces a newer version. */
  readonly force: boolean;
}

/** The image that was offered, and what starts next. They differ when a newer version was kept. */
export interface LaidOut {
  readonly offered: Release;
  readonly record: BootRecord;
}

/** Makes or repairs the folders, the boot stage and the slots. */
export async function layOutSlots(slots: Slots, options: LayOutOptions): Promise<LaidOut> {
  const { files, layout } = slots;
  const target = targetOf(await readHead(files, options.image));
  if (!target) throw new Refusal(`${options.image} is not an image: give the bundle or the compiled program`);
  if (!runsOn(target, THIS_TARGET)) {
    throw new Refusal(`${options.image} is for ${target}, and this machine is ${THIS_TARGET}`);
  }
  for (
    const path of [layout.bootStage, layout.command, layout.image("a"), layout.image("b"), layout.image("pending")]
  ) {
    await makeDurableFolder(files, dirname(path));
  }
  const lock = await slots.lock();
  try {
    const found = await slots.find();
    // The original may lie on a stick, where nothing can be executed.
    const copy = layout.image("pending");
    await writeAtomically(files, copy, readChunks(files, options.image), 0o755);
    const version = await options.askVersion(copy);
    const offered = { version: version ?? UNKNOWN_VERSION, target, ...await fingerprintOf(readChunks(files, copy)) };
    if (version || !await files.stat(layout.bootStage)) {
      await writeAtomically(files, layout.bootStage, readChunks(files, copy), 0o755);
    }
    const record = await slots.write(await place(slots, found, offered, options.force));
    await files.remove(copy);
    return { offered, record };
  } finally {
    lock.release();
  }
}

async function place(
  slots: Slots,
  found: BootRecord | undefined,
  offered: Release,
  force: boolean,
): Promise<BootRecord> {
  const working = found && await withWholeSlotActive(slots, found);
  if (!working) {
    await slots.moveInto("a", slots.layout.image("pending"));
    return { ...firstRecord(offered), generation: (found?.generation ?? 0) + 1 };
  }
  const active = activeOf(working);
  const isOlder = offered.version !== UNKNOWN_VERSION && compareVersions(offered.version, active.version) < 0;
  if (active.sha256 === offered.sha256 || (isOlder && !force)) return { ...working, pending: undefined };
  return switched(await fillIdleSlot(slots, working, offered), { starts: 0, confirmWithinMs: 0 });
}

/** `record` without its damaged slots, or undefined if both are. */
async function withWholeSlotActive(slots: Slots, record: BootRecord): Promise<BootRecord | undefined> {
  const whole = { ...record.slots };
  for (const slot of ["a", "b"] as const) if (!await slots.holds(slot, whole[slot])) whole[slot] = undefined;
  if (whole[record.active]) return { ...record, slots: whole };
  return whole[otherSlot(record.active)] && switched({ ...record, slots: whole });
}
