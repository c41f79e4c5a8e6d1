import type { Device, DeviceName, Link } from "../device.ts";
import type { MtcError } from "../errors.ts";
import type { Entry } from "./entry.ts";

/** The reads on one link to the device, and whether that link works. */
export class Lane {
  readonly kind: Link["kind"];
  /** The variables that are read through it. */
  readonly entries: Entry[] = [];
  /** Why it is lost, while it is. */
  error: MtcError | undefined;
  /** How many operations on it have failed for lack of contact. */
  failures: number = 0;
  /** The variable that it last read well. If that one fails too, the link is at fault and not one address. */
  lastGood: Entry | undefined;
  /** True after a failure that may mean that the device lost power. */
  doubted: boolean = false;
  readonly #device: Device;
  readonly #waiting: Entry[] = [];
  #reading: number = 0;
  #dispatching: boolean = false;

  constructor(link: Link, device: Device) {
    this.kind = link.kind;
    this.#device = device;
  }

  /** Reads a variable when its turn comes. Keys go first. */
  read(entry: Entry): void {
    if (this.kind !== "exchange") return this.#device.read(entry.name as DeviceName, entry.onResult);
    if (entry.isKey || entry === this.lastGood) this.#waiting.unshift(entry);
    else this.#waiting.push(entry);
    this.dispatch();
  }

  /** Notes that the device has answered a read. The next one waits for `dispatch`. */
  answered(): void {
    if (this.kind === "exchange") this.#reading--;
  }

  dispatch(): void {
    if (this.#dispatching) return;
    this.#dispatching = true;
    try {
      while (this.#reading === 0 && this.#waiting.length > 0) {
        const entry = this.#waiting.shift()!;
        this.#reading++;
        this.#device.read(entry.name as DeviceName, entry.onResult);
      }
    } finally {
      this.#dispatching = false;
    }
  }

  /** Gives up the reads that have not begun. */
  takeWaiting(): Entry[] {
    return this.#waiting.splice(0);
  }
}
