import type { Job, Loop } from "../loop/loop.ts";
import { DeviceError } from "./device_error.ts";
import type { DeviceFile } from "./device_file.ts";
import { type InputCode, SWITCH, SWITCH_CODES } from "./input_codes.ts";
import { Errno } from "./libc.ts";

/** An open event node. */
export type EventFile = Pick<DeviceFile, "read" | "readable" | "control" | "close">;

/** What an `InputReader` reads, and whom it tells. The two reports come from the loop. */
export interface InputReaderOptions {
  /** The keys and switches to report. Nothing is kept of any other. */
  readonly codes: readonly InputCode[];
  /** Finds and opens the device. */
  open(): Promise<EventFile>;
  /** May repeat what is already so. */
  onInput(code: InputCode, down: boolean): void;
  /** The device has gone; or, with no error, it is there and the state of each code has been reported. */
  onContact(error?: unknown): void;
}

// struct input_event on a 64-bit kernel.
const [EVENT_BYTES, TYPE_AT, CODE_AT, VALUE_AT] = [24, 16, 18, 20];
const [EV_SYN, EV_KEY, EV_SW] = [0, 1, 5];
const [SYN_REPORT, SYN_DROPPED] = [0, 3];
const AUTO_REPEAT = 2;
const EVIOCGKEY_96 = 0x80604518;
const EVIOCGSW_8 = 0x8008451b;
const EVENTS_PER_READ = 64;
/** One wait for events, and so the longest that closing takes. */
const WAIT_MS = 250;
const REOPEN_MS = 500;

/** Follows some keys and switches of an input device, across its going and coming back. */
export class InputReader {
  readonly #loop: Loop;
  readonly #options: InputReaderOptions;
  readonly #reopen: Job;
  readonly #events: Uint8Array<ArrayBuffer> = new Uint8Array(EVENTS_PER_READ * EVENT_BYTES);
  #file: EventFile | undefined;
  #closed: boolean = false;
  /** True from the kernel's note that it dropped events until the end of that report. */
  #skipping: boolean = false;

  constructor(loop: Loop, options: InputReaderOptions) {
    this.#loop = loop;
    this.#options = options;
    this.#reopen = loop.job(() => this.open((): void => {}));
  }

  /** `done` follows the first attempt. Whatever came of that, the reader keeps trying until it is closed. */
  open(done: (error?: unknown) => void): void {
    this.#loop.settle(this.#options.open(), (file) => {
      this.#file = file;
      if (this.#closed) return void this.close().then(() => this.#loop.post(done));
      done(this.#attempt(() => {
        this.#reportState(file);
        this.#options.onContact();
        this.#awaitEvents(file);
      }));
    }, (error) => {
      this.#lose(error);
      done(error);
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#reopen.stop();
    await this.#letGo();
  }

  #awaitEvents(file: EventFile): void {
    this.#loop.settle(file.readable(WAIT_MS), (isReady) => {
      if (file !== this.#file) return;
      this.#attempt(() => {
        if (isReady) this.#readEvents(file);
        this.#awaitEvents(file);
      });
    }, (error) => this.#lose(error));
  }

  #readEvents(file: EventFile): void {
    const length = file.read(this.#events);
    const view = new DataView(this.#events.buffer);
    let mustAsk = false;
    for (let at = 0; at + EVENT_BYTES <= length; at += EVENT_BYTES) {
      const [type, code] = [view.getUint16(at + TYPE_AT, true), view.getUint16(at + CODE_AT, true)];
      const value = view.getInt32(at + VALUE_AT, true);
      if (type === EV_SYN && code === SYN_DROPPED) this.#skipping = true;
      else if (this.#skipping && type === EV_SYN && code === SYN_REPORT) [this.#skipping, mustAsk] = [false, true];
      else if (this.#skipping) continue;
      else if (type === EV_KEY && value !== AUTO_REPEAT) this.#report(code, value !== 0);
      else if (type === EV_SW) this.#report(SWITCH + code, value !== 0);
    }
    this.#events.fill(0, 0, length);
    // Asked last, because the state is newer than every event that was read with the note.
    if (mustAsk) this.#reportState(file);
  }

  #report(code: InputCode, down: boolean): void {
    if (this.#options.codes.includes(code)) this.#options.onInput(code, down);
  }

  #reportState(file: EventFile): void {
    const bits = new Uint8Array((SWITCH + SWITCH_CODES) / 8);
    try {
      file.control(EVIOCGKEY_96, bits, "read the keys of");
      file.control(EVIOCGSW_8, bits.subarray(SWITCH / 8), "read the switches of");
    } catch (error) {
      // A pipe that stands in for the device has events, and no state.
      if (!(error instanceof DeviceError && error.errno === Errno.ENOTTY)) throw error;
    }
    for (const code of this.#options.codes) this.#options.onInput(code, (bits[code >> 3] >> (code & 7) & 1) === 1);
  }

  #attempt(work: () => void): unknown {
    try {
      return work();
    } catch (error) {
      this.#lose(error);
      return error;
    }
  }

  #lose(error: unknown): void {
    this.#letGo();
    if (this.#closed) return;
    this.#reopen.start(REOPEN_MS);
    this.#options.onContact(error);
  }

  #letGo(): Promise<void> | undefined {
    const file = this.#file;
    this.#file = undefined;
    this.#skipping = false;
    return file?.close();
  }
}
