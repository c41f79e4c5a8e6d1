import type { Loop } from "../../../hal/loop/loop.ts";
import type { Device, PersistentState } from "../device.ts";
import type { ProcessImage } from "./process_image.ts";
import type { Write, WriteQueue, WriteRule } from "./write_queue.ts";

/** The watchdog, as far as this program knows it. */
export interface WatchdogState {
  /** Whether it will reset the PC unless it is fed. */
  readonly armed: boolean;
  /** WatchdogTime: 0 when it is off. */
  readonly timeoutMs: number;
  /** The time to the deadline; 0 when it is off. After a take-over, at most this until it is next fed. */
  readonly remainingMs: number;
  /** False when, once armed, it cannot be turned off. */
  readonly canDisarm: boolean;
  /** Whether the PC's last start followed a reset by it, where the board can tell. */
  readonly causedLastStart: boolean;
}

/** What the watchdog's keeper works with. */
export interface WatchdogParts {
  readonly device: Device;
  readonly image: ProcessImage;
  readonly queue: WriteQueue;
  readonly loop: Loop;
  readonly persistentState: PersistentState;
  readonly bootId: string | undefined;
  /** Called when a client has armed it, changed its time or disarmed it. */
  onChange(timeoutMs: number): void;
}

const DISK_PATIENCE_MS = 2000;

/** Passes clients' writes to the watchdog, ahead of all others. It never arms or feeds it of its own accord. */
export class WatchdogKeeper {
  /** The PC last stopped with it armed, on a board that cannot tell a reset from a power cut. */
  mayHaveCausedLastStart: boolean = false;
  /** The rules for writing Watchdog and WatchdogTime. */
  readonly rules: Readonly<Record<"feed" | "timeout", WriteRule>> = {
    feed: { taken: (write) => this.#takeFeed(write) },
    timeout: {
      taken: (write) => this.#takeTimeout(write),
      failed: ({ value }, { code }) => this.#mayBeArmed ||= value !== 0 && code === "communication",
    },
  };
  readonly #parts: WatchdogParts;
  #timeoutMs: number = 0;
  #deadlineMs: number = 0;
  /** Also true after an attempt to arm it whose answer was lost. */
  #mayBeArmed: boolean = false;
  #causedLastStart: boolean = false;

  constructor(parts: WatchdogParts) {
    this.#parts = parts;
  }

  get state(): WatchdogState {
    const { loop, device } = this.#parts;
    const armed = this.#timeoutMs > 0;
    return {
      armed,
      timeoutMs: this.#timeoutMs,
      remainingMs: armed ? Math.max(0, this.#deadlineMs - loop.nowMs) : 0,
      canDisarm: device.canDisarmWatchdog ?? true,
      causedLastStart: this.#causedLastStart,
    };
  }

  /** Takes over a watchdog that an earlier process left armed since the PC last started. */
  takeOver(): void {
    const { persistentState, bootId, device, image, loop } = this.#parts;
    const { timeoutMs, bootId: armedInBoot } = persistentState.saved ?? {};
    if (typeof timeoutMs !== "number" || timeoutMs <= 0 || this.#causedLastStart) return;
    this.mayHaveCausedLastStart = !!armedInBoot && !!bootId && armedInBoot !== bootId && !device.reportsWatchdogReset;
    if (armedInBoot !== bootId || !image.byName.WatchdogTime.isSupported) return this.#remember(0);
    loop.log.warn(`The watchdog was left armed with ${timeoutMs} ms; it still resets the PC unless a client feeds it`);
    device.adoptWatchdog?.(timeoutMs);
    this.#note(timeoutMs);
  }

  /** Notes that it has reset the PC, and so is off. */
  noteReset(): void {
    this.#causedLastStart = true;
    this.#timeoutMs = 0;
    this.#mayBeArmed = false;
    this.#remember(0);
  }

  /** Turns it off if it may be on, after the writes that wait. */
  disarm(done: () => void): void {
    const { device, queue, loop } = this.#parts;
    queue.afterUrgent((finished) => {
      finished();
      if (!this.#mayBeArmed) return done();
      device.write([{ name: "WatchdogTime", value: 0 }], (error) => {
        if (error) {
          loop.log.error(`Cannot disarm the watchdog, so it will reset the PC: ${error.message}`);
          return done();
        }
        loop.log.info("The watchdog is disarmed");
        this.#timeoutMs = 0;
        this.#mayBeArmed = false;
        this.#remember(0, done);
      });
    });
  }

  #takeFeed({ state, value, end }: Write): void {
    const { image, loop } = this.#parts;
    this.#deadlineMs = loop.nowMs + this.#timeoutMs;
    image.set(state, value);
    end();
  }

  /** The answer waits for the disk, so that a crash after it is survived. Later feeds do not. */
  #takeTimeout(write: Write): void {
    const timeoutMs = write.value as number;
    const changed = timeoutMs !== this.#timeoutMs;
    this.#note(timeoutMs);
    if (changed) this.#parts.onChange(timeoutMs);
    let done: (() => void) | undefined;
    let isSaved = false;
    // The save starts before the next write can, so that the saves are in the order of the writes.
    this.#remember(timeoutMs, () => done ? done() : isSaved = true);
    if (isSaved) write.end();
    else done = write.release();
  }

  #note(timeoutMs: number): void {
    const { image, loop } = this.#parts;
    this.#timeoutMs = timeoutMs;
    this.#mayBeArmed = timeoutMs > 0;
    this.#deadlineMs = loop.nowMs + timeoutMs;
    image.set(image.byName.WatchdogTime, timeoutMs);
  }

  #remember(timeoutMs: number, done?: () => void): void {
    const { persistentState, bootId, loop } = this.#parts;
    // A client that waits for its answer does not feed, so a disk that hangs must not use up its time.
    const patience = done && loop.after(Math.min(DISK_PATIENCE_MS, timeoutMs / 2 || Infinity), done);
    persistentState.save(timeoutMs > 0 ? { timeoutMs, bootId } : { timeoutMs }, (error) => {
      if (error) loop.log.error(`Cannot note the watchdog's state for the next start: ${error.message}`);
      if (!patience?.pending) return;
      patience.stop();
      done!();
    });
  }
}
