import type { FileLock, FileWriter } from "../../../hal/files/files.ts";
import { activeOf } from "./boot_record.ts";
import { Fingerprinter, type Release, runsOn, THIS_TARGET } from "./image.ts";
import { readUpdateKeys } from "./keys.ts";
import { PackageReader } from "./package.ts";
import { explainRefusal, Refusal } from "./refusal.ts";
import type { Slots } from "./slots.ts";
import { checkNotOlder } from "./steps.ts";

/**
 * A package on its way in. Its image goes to a file of its own, so a package that turns out bad has touched no slot.
 * Calls must not overlap. After any failure it has discarded itself.
 */
export class Upload {
  readonly #slots: Slots;
  readonly #reader: PackageReader;
  readonly #lock: FileLock;
  readonly #package: Fingerprinter = new Fingerprinter();
  #writer: FileWriter | undefined;
  #release: Release | undefined;
  #ended: boolean = false;

  private constructor(slots: Slots, reader: PackageReader, lock: FileLock) {
    this.#slots = slots;
    this.#reader = reader;
    this.#lock = lock;
  }

  /** Only one upload runs at a time. With `force`, an older version is accepted. */
  static async start(slots: Slots, force: boolean): Promise<Upload> {
    const active = activeOf(await slots.read());
    const reader = new PackageReader(await readUpdateKeys(slots.files, slots.layout.updateKey), (release) => {
      if (!runsOn(release.target, THIS_TARGET)) {
        throw new Refusal(`it is for ${release.target}, and this machine is ${THIS_TARGET}`);
      }
      if (!force) checkNotOlder(release, active);
    });
    const lock = await slots.files.lock(slots.layout.uploadLock);
    if (!lock) throw new Refusal("Another package is being received; try again when it is done");
    return new Upload(slots, reader, lock);
  }

  /** Takes the next bytes of the package. */
  write(chunk: Uint8Array): Promise<void> {
    return this.#attempt(async () => {
      this.#package.add(chunk);
      for (const bytes of explainRefusal(() => this.#reader.push(chunk))) {
        this.#writer ??= await this.#slots.files.create(this.#slots.layout.upload, 0o755);
        await this.#writer.write(bytes);
      }
    });
  }

  /** What the package holds, if it is whole and genuine. Nothing may be written after this. */
  verify(): Promise<Release> {
    return this.#attempt(() => Promise.resolve(this.#finish()));
  }

  /** Makes the package the pending version, if it is whole and genuine. */
  commit(): Promise<Release> {
    return this.#attempt(async () => {
      const slots = this.#slots;
      const pending = this.#finish();
      await this.#writer!.sync();
      await this.#writer!.close();
      this.#writer = undefined;
      await slots.locked(async (record) => {
        await slots.moveInto("pending", slots.layout.upload);
        await slots.write({ ...record, pending });
      });
      await this.discard();
      return pending;
    });
  }

  /** Drops what was received. Never fails, and may be repeated. */
  async discard(): Promise<void> {
    if (this.#ended) return;
    this.#ended = true;
    await this.#writer?.close().catch((): void => {});
    await this.#slots.files.remove(this.#slots.layout.upload).catch((): void => {});
    this.#lock.release();
  }

  #finish(): Release {
    return this.#release ??= {
      ...explainRefusal(() => this.#reader.finish()),
      packageSha256: this.#package.finish().sha256,
    };
  }

  async #attempt<T>(work: () => Promise<T>): Promise<T> {
    if (this.#ended) throw new Refusal("The upload has ended");
    try {
      return await work();
    } catch (error) {
      await this.discard();
      throw error;
    }
  }
}
