import { messageOf } from "../loop/logger.ts";
import type { Job, Loop } from "../loop/loop.ts";
import { OffLoopQueue } from "../loop/off_loop_queue.ts";
import { noWayOut, type OpenWatchdog, type WatchdogFacts } from "./watchdog_device.ts";

type Done = (error?: unknown) => void;

/** A kernel watchdog that is not open yet. */
export interface WatchdogSource {
  readonly device: string;
  readonly facts: WatchdogFacts;
  open(): Promise<OpenWatchdog>;
}

const ANSWER_MS = 5000;

/**
 * Gives a kernel watchdog any timeout. The driver gets the nearest one that is not shorter, and then only a feed keeps
 * it alive. Where its range ends earlier, it is also kept alive in between, for the last time one of its own timeouts
 * before the deadline. The reset is always the kernel's doing, so it comes too when this process hangs or dies.
 */
export class DeadlineWatchdog {
  readonly #loop: Loop;
  readonly #source: WatchdogSource;
  readonly #queue: OffLoopQueue;
  readonly #bridge: Job;
  #open: OpenWatchdog | undefined;
  /** 0 while disarmed. */
  #timeoutMs: number = 0;
  #driverTimeoutMs: number = 0;
  #deadlineMs: number = 0;

  constructor(loop: Loop, source: WatchdogSource) {
    this.#loop = loop;
    this.#source = source;
    this.#queue = new OffLoopQueue(loop, source.device, ANSWER_MS);
    this.#bridge = loop.job(() => this.#run(() => this.#bridgeGap(), (error) => this.#logFailure(error)));
  }

  /** Arms it, with the deadline `timeoutMs` from now; 0 disarms it. */
  setTimeout(timeoutMs: number, done: Done): void {
    this.#run(() => timeoutMs > 0 ? this.#arm(timeoutMs) : this.#disarm(), done);
  }

  /** Moves the deadline a whole timeout ahead, if it is armed. */
  feed(done: Done): void {
    this.#run(async () => void (this.#timeoutMs > 0 && await this.#arm(this.#timeoutMs)), done);
  }

  /**
   * Takes over one that a dead process left running. The kernel's count goes on untouched until the next feed. Only
   * where that count is too short for the timeout must it be bridged, and then the deadline, which died with that
   * process, is taken to be a whole timeout away.
   */
  adopt(timeoutMs: number): void {
    this.#timeoutMs = timeoutMs;
    const { runningTimeoutMs = Infinity } = this.#source.facts;
    if (runningTimeoutMs < timeoutMs) this.feed((error) => this.#logFailure(error));
  }

  /** Lets go of the device. If it is armed, it stays so. */
  close(done: () => void): void {
    this.#run(async () => {
      this.#bridge.stop();
      await this.#letGo();
    }, () => done());
  }

  #run(work: () => Promise<void>, done: Done): void {
    this.#queue.run(work, () => done(), done);
  }

  async #arm(timeoutMs: number): Promise<void> {
    await this.#keepAlive(timeoutMs);
    this.#deadlineMs = this.#loop.nowMs + timeoutMs;
    this.#planBridge();
  }

  async #bridgeGap(): Promise<void> {
    if (this.#timeoutMs === 0 || this.#loop.nowMs >= this.#deadlineMs) return;
    this.#planBridge();
    await this.#keepAlive(this.#timeoutMs);
  }

  #planBridge(): void {
    const untilLastMs = this.#deadlineMs - this.#driverTimeoutMs - this.#loop.nowMs;
    if (untilLastMs > 0) this.#bridge.start(Math.min(untilLastMs, this.#driverTimeoutMs / 2));
    else this.#bridge.stop();
  }

  async #keepAlive(timeoutMs: number): Promise<void> {
    const isSetUp = this.#open !== undefined && timeoutMs === this.#timeoutMs;
    const open = await this.#take();
    if (!isSetUp) this.#driverTimeoutMs = await open.setTimeout(timeoutMs);
    try {
      await open.keepAlive();
    } catch (error) {
      // A first arming that is refused must not leave it running.
      if (this.#timeoutMs === 0) await open.disarm().catch((): void => {});
      await this.#letGo();
      throw error;
    }
    this.#timeoutMs = timeoutMs;
  }

  async #disarm(): Promise<void> {
    if (this.#timeoutMs === 0) return;
    if (this.#source.facts.noWayOut) throw noWayOut(this.#source.device);
    await (await this.#take()).disarm();
    this.#open = undefined;
    this.#timeoutMs = 0;
    this.#bridge.stop();
  }

  async #take(): Promise<OpenWatchdog> {
    if (this.#open) return this.#open;
    const { device, facts } = this.#source;
    this.#open = await this.#source.open();
    if (this.#open.stopsOnClose && !facts.noWayOut) {
      this.#loop.log.warn(`The driver of ${device} turns it off if this program is killed; load it with nowayout=1`);
    }
    return this.#open;
  }

  async #letGo(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    await open?.abandon();
  }

  #logFailure(error: unknown): void {
    if (error) this.#loop.log.error(`Cannot keep the watchdog alive until its deadline: ${messageOf(error)}`);
  }
}
