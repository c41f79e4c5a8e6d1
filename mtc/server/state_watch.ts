import type { FileLock } from "../../hal/files/files.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import type { Job, Loop } from "../../hal/loop/loop.ts";
import { LOCK_FILE, type StateFolder } from "../base/state_folder.ts";
import type { VariableDefinition } from "../device/definition.ts";
import type { VariableTable } from "../device/table.ts";

const CHECK_EVERY_MS = 10_000;

const READ_ONLY: VariableDefinition = {
  name: "Program.StateReadOnly",
  type: "Boolean",
  access: "R",
  group: "Program",
  label: "State folder",
  description: "True while the state folder cannot be written",
  states: ["writable", "read-only"],
  alarm: {
    when: true,
    health: "MAINTENANCE_REQUIRED",
    severity: 700,
    text: "The state folder cannot be written, so history, counters and settings are not saved",
    normalText: "The state folder can be written again",
  },
};

/** Holds the state folder's lock whenever the disk allows, and says whether the folder can be written. */
export class StateWatch {
  readonly #state: StateFolder;
  readonly #loop: Loop;
  #lock: FileLock | undefined;
  #job: Job | undefined;
  #isClosed: boolean = false;

  constructor(state: StateFolder, loop: Loop) {
    this.#state = state;
    this.#loop = loop;
  }

  /** Throws when another server has the folder, but not when the disk cannot be written. */
  async takeLock(): Promise<void> {
    this.#lock = await this.#state.lockIfWritable();
    if (!this.#lock) this.#loop.log.error(`Cannot write in ${this.#state.path}; serving without saving anything`);
  }

  /** Adds its variable to the table, and keeps that up to date. */
  showIn(table: VariableTable): void {
    const variable = table.add(READ_ONLY, !this.#lock);
    const job = this.#job = this.#loop.job(() =>
      this.#loop.settle(this.#tryLock(), () => report(false), (error) => {
        if (variable?.sample.value === false) this.#loop.log.error(messageOf(error));
        report(true);
      })
    );
    const report = (isReadOnly: boolean): void => {
      if (this.#isClosed) return;
      variable?.set(isReadOnly);
      job.start(CHECK_EVERY_MS);
    };
    job.start(CHECK_EVERY_MS);
  }

  close(): void {
    this.#isClosed = true;
    this.#job?.stop();
    this.#lock?.release();
  }

  /** Locking opens the file for writing, which tests the disk and does not wear it. It gives nothing while we hold it. */
  async #tryLock(): Promise<void> {
    await this.#state.create();
    const lock = await this.#state.files.lock(this.#state.pathOf(LOCK_FILE));
    if (!lock) return;
    this.#lock?.release();
    this.#lock = lock;
    if (this.#isClosed) lock.release();
  }
}
