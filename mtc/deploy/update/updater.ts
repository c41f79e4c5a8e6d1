import type { FileLock } from "../../../hal/files/files.ts";
import { messageOf } from "../../../hal/loop/logger.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { BootRecord } from "./boot_record.ts";
import type { Handover } from "./handover.ts";
import { Refusal } from "./refusal.ts";
import type { UpdateSettings } from "../../config/update.ts";
import type { Slots } from "./slots.ts";
import { forgetStarts } from "./start_guard.ts";
import { confirm, rollBack } from "./steps.ts";

const TICK_MS = 1000;

/** What an `Updater` needs of the server that it runs in. */
export interface UpdatedServer {
  /** Whether the server is doing its job just now. */
  isHealthy(): boolean;
  /** False while the watchdog is armed and cannot be disarmed. */
  canRestart(): boolean;
  /** Shuts down in order, for the boot stage to run next. */
  restart(reason: string): void;
  /** Has the process killed in `seconds` unless this is called again; 0 for never. */
  setAlarm(seconds: number): void;
  /** The trial has ended, and cannot begin again. */
  confirmed(): void;
}

/** What an `Updater` is made from. */
export interface UpdaterOptions {
  readonly loop: Loop;
  readonly slots: Slots;
  readonly running: Handover;
  readonly settings: UpdateSettings;
  readonly record: BootRecord;
  readonly server: UpdatedServer;
}

/** The running server's side of an update: it follows the boot record, and judges its own trial. */
export class Updater {
  readonly slots: Slots;
  readonly running: Handover;
  readonly #changed: Signal = new Signal();
  readonly #loop: Loop;
  readonly #settings: UpdateSettings;
  readonly #server: UpdatedServer;
  readonly #tick: Job;
  #record: BootRecord;
  #isOnTrial: boolean;
  #startedMs: number = 0;
  #healthySinceMs: number = 0;
  #restartReason: string | undefined;
  #isStopping: boolean = false;
  #hasNoWayBack: boolean = false;
  #watchdogLock: FileLock | undefined;
  #lastWarning: string = "";
  #queue: Promise<unknown> = Promise.resolve();
  #isTicking: boolean = false;
  #isSettled: boolean = false;

  constructor({ loop, slots, running, settings, record, server }: UpdaterOptions) {
    this.slots = slots;
    this.running = running;
    this.#loop = loop;
    this.#settings = settings;
    this.#server = server;
    this.#record = record;
    this.#isOnTrial = running.hangTimeoutS > 0;
    this.#tick = loop.job(() => this.#onTick());
  }

  /** The boot record, at most a second old. */
  get record(): BootRecord {
    return this.#record;
  }

  /** Whether the version that runs here is still unconfirmed. */
  get isOnTrial(): boolean {
    return this.#isOnTrial;
  }

  /** False while a restart could let the watchdog reset the PC. */
  get canRestart(): boolean {
    return this.#server.canRestart();
  }

  /** Calls `listener` from the loop each time that `record` has been read, which is about once a second. */
  onChange(listener: () => void): void {
    this.#changed.listen(listener);
  }

  /** The server accepts clients. The times of a trial count from here. */
  start(): void {
    this.#startedMs = this.#healthySinceMs = this.#loop.nowMs;
    this.#tick.start(0, TICK_MS);
  }

  /** A shutdown has begun, so there are no more verdicts. */
  stopping(): void {
    this.#isStopping = true;
  }

  /** Finishes once nothing is being written. */
  async stop(): Promise<void> {
    this.#tick.stop();
    await this.#queue;
    this.#watchdogLock?.release();
  }

  /** Runs a step after those before it, and reports from the loop: its failure, or undefined. */
  run(step: () => Promise<BootRecord>, done: (failure: unknown) => void): void {
    const result = this.#queue.then(step);
    this.#queue = result.catch((): void => {});
    this.#loop.settle(result, (record) => {
      this.#observe(record);
      done(undefined);
    }, done);
  }

  /** Restarts as soon as the watchdog allows, or at once if forced. */
  restart(reason: string, force: boolean = false): void {
    if (this.#isStopping) return;
    this.#restartReason = reason;
    if (!force && !this.canRestart) return this.#warn(`The restart waits until the watchdog is disarmed: ${reason}`);
    this.#isStopping = true;
    this.#server.restart(reason);
  }

  #onTick(): void {
    if (this.#isOnTrial) this.#server.setAlarm(this.running.hangTimeoutS);
    if (!this.#server.isHealthy()) this.#healthySinceMs = this.#loop.nowMs;
    if (this.#restartReason) this.restart(this.#restartReason);
    if (this.#isTicking || this.#isStopping) return;
    this.#isTicking = true;
    const overdue = this.#overdueReason();
    this.run(() => this.#judgeTrial(overdue), (failure) => {
      this.#isTicking = false;
      if (failure === undefined) return;
      this.#warn(`Update: ${messageOf(failure)}`);
      if (!overdue) return;
      this.#hasNoWayBack = failure instanceof Refusal;
      // The boot stage rolls back even on a full disk.
      if (!this.#hasNoWayBack) this.restart(overdue);
    });
  }

  /** Why the trial has failed, if it has. */
  #overdueReason(): string | undefined {
    if (!this.#isOnTrial || this.#hasNoWayBack) return undefined;
    const { selfConfirmS, trialLimitS } = this.#settings;
    const askedMs = this.#record.trial?.confirmWithinMs;
    if (this.#loop.nowMs - this.#startedMs < (askedMs || trialLimitS * 1000)) return undefined;
    const late = `it was not confirmed within ${askedMs ? askedMs / 1000 : trialLimitS} s`;
    return askedMs || selfConfirmS === 0 ? late : `${late}, and never served healthily for ${selfConfirmS} s`;
  }

  #hasProvenItself(): boolean {
    const neededMs = this.#settings.selfConfirmS * 1000;
    return neededMs > 0 && !this.#record.trial?.confirmWithinMs && this.#loop.nowMs - this.#healthySinceMs >= neededMs;
  }

  async #judgeTrial(overdue: string | undefined): Promise<BootRecord> {
    const { slots, running: { generation } } = this;
    await this.#flagWatchdog();
    await this.#noteSettled();
    if (!this.#isOnTrial) return await slots.read();
    if (overdue) await rollBack(slots, overdue, generation);
    else if (this.#hasProvenItself()) await confirm(slots, generation);
    return await slots.locked(async (record) => {
      // Whoever confirmed may have died before its sync, and data must not be migrated on the strength of that.
      if (!record.trial) await slots.files.syncFolder(slots.layout.slots);
      return record;
    });
  }

  /** Records that the version has run long enough. A later crash does not count as an early one. */
  async #noteSettled(): Promise<void> {
    if (this.#isSettled || this.#loop.nowMs - this.#startedMs < this.#settings.earlyCrashS * 1000) return;
    this.#isSettled = true;
    await forgetStarts(this.slots);
  }

  /** Lets the command line see whether a restart is safe. A lock says so, because it cannot outlive this process. */
  async #flagWatchdog(): Promise<void> {
    if (this.canRestart) this.#watchdogLock = void this.#watchdogLock?.release();
    else this.#watchdogLock ??= await this.slots.files.lock(this.slots.layout.watchdogLock);
  }

  #observe(record: BootRecord): void {
    this.#record = record;
    if (this.#isOnTrial && record.generation !== this.running.generation) {
      this.restart(
        `version ${this.running.version} gives way, because ${record.rollback?.reason ?? "another is installed"}`,
      );
    } else if (this.#isOnTrial && !record.trial) {
      this.#isOnTrial = false;
      this.#server.setAlarm(0);
      this.#loop.log.info(`Version ${this.running.version} is confirmed`);
      this.#server.confirmed();
    }
    this.#changed.emit();
  }

  #warn(message: string): void {
    if (message !== this.#lastWarning) this.#loop.log.warn(message);
    this.#lastWarning = message;
  }
}
