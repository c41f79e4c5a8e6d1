import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type FileLock, type Files, isMissing } from "../../../hal/files/files.ts";
import { readFile, writeAtomically } from "../../../hal/files/whole_file.ts";
import { type BootRecord, confirmedSlot, formatRecord, parseRecord } from "./boot_record.ts";
import { fingerprintOf, type Release } from "./image.ts";
import type { Layout, SlotName } from "./layout.ts";
import { Refusal } from "./refusal.ts";
import { readChunks } from "./streams.ts";

const MAX_RECORD_BYTES = 64 * 1024;
const LOCK_RETRY_MS = 20;
/** Whoever holds the lock may be hashing an image on a slow card. */
const LOCK_TRIES = 60_000 / LOCK_RETRY_MS;

const ignore = (): void => {};

/** The slots of an installation and their boot record, on disk. */
export class Slots {
  readonly files: Files;
  readonly layout: Layout;

  constructor(files: Files, layout: Layout) {
    this.files = files;
    this.layout = layout;
  }

  /** The record, or undefined when there is none that can be read. */
  async find(): Promise<BootRecord | undefined> {
    let failure: unknown;
    for (const path of [this.layout.record, this.layout.spareRecord]) {
      const bytes = await readFile(this.files, path, MAX_RECORD_BYTES).catch((error: unknown): undefined => {
        if (!isMissing(error)) failure ??= error;
      });
      const record = bytes && parseRecord(new TextDecoder().decode(bytes), path);
      if (record) return record;
    }
    if (failure) throw failure;
    return undefined;
  }

  /** The record, which must be there. */
  async read(): Promise<BootRecord> {
    const record = await this.find();
    if (record) return record;
    const { prefix, record: path } = this.layout;
    if (await this.files.stat(path)) {
      throw new Refusal(`${path} is damaged; mtcua install repairs it, and keeps configuration and state`);
    }
    throw new Refusal(`There is no installation in ${prefix}; check --prefix, or run mtcua install`);
  }

  /** Waits until no other process is changing the slots. */
  async lock(): Promise<FileLock> {
    for (let tries = 0; tries < LOCK_TRIES; tries++) {
      const lock = await this.files.lock(this.layout.recordLock).catch(async (error: unknown) => {
        await this.read();
        throw error;
      });
      if (lock) return lock;
      await sleep(LOCK_RETRY_MS);
    }
    throw new Refusal(`Another process has been changing ${this.layout.slots} for a minute`);
  }

  /** Runs `work` on the present record, under the lock. */
  async locked<T>(work: (record: BootRecord) => T | Promise<T>): Promise<T> {
    const lock = await this.lock();
    try {
      return await work(await this.read());
    } finally {
      lock.release();
    }
  }

  /** Replaces the record in one step. Call it under the lock. */
  async write(record: BootRecord): Promise<BootRecord> {
    const text = formatRecord(record);
    await writeAtomically(this.files, this.layout.record, text);
    // The change has been made, so what merely mirrors it must not report it as failed.
    await writeAtomically(this.files, this.layout.spareRecord, text).catch(ignore);
    await this.linkConfirmed(record);
    return record;
  }

  /** Points the command line at the confirmed version, if the disk allows. Booting does not depend on this link. */
  async linkConfirmed(record: BootRecord): Promise<void> {
    const link = this.layout.confirmedLink;
    const relink = async (): Promise<void> => {
      await this.files.remove(`${link}.tmp`);
      await this.files.symlink(`${confirmedSlot(record)}/mtcua`, `${link}.tmp`);
      await this.files.rename(`${link}.tmp`, link);
    };
    await relink().catch(ignore);
  }

  /** Whether the file in a place is the whole of `release`. */
  async holds(place: SlotName | "pending", release: Release | undefined): Promise<boolean> {
    if (!release) return false;
    const found = await fingerprintOf(readChunks(this.files, this.layout.image(place))).catch(ignore);
    return found?.sha256 === release.sha256;
  }

  /** Moves a synced file into place, so that the move survives a power cut. */
  async moveInto(place: SlotName | "pending", path: string): Promise<void> {
    await this.files.rename(path, this.layout.image(place));
    await this.files.syncFolder(dirname(this.layout.image(place)));
    await this.files.syncFolder(dirname(path));
  }
}
