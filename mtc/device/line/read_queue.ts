import { Fifo } from "../../../hal/loop/fifo.ts";
import type { AccessPath, Device, ReadDone } from "../device.ts";
import type { MtcError } from "../errors.ts";
import type { MtcDefinition } from "../mtc_definition.ts";

/** What a read queue needs of a variable. */
interface Readable {
  readonly definition: MtcDefinition;
  readonly onResult: ReadDone;
}

/** The reads on one path to the device, and whether that path works. */
export class ReadQueue<State extends Readable> {
  readonly kind: AccessPath["kind"];
  readonly isSeparate: boolean;
  /** The variables that are read through it. */
  readonly states: State[] = [];
  /** Why it is lost, while it is. */
  error: MtcError | undefined;
  /** How many operations on it have failed for lack of contact. */
  failures: number = 0;
  /** The variable that it last read well. If that one fails too, the path is at fault and not one address. */
  lastGood: State | undefined;
  /** True after a failure that may mean that the device lost power. */
  doubted: boolean = false;
  readonly #device: Device;
  readonly #waiting: Fifo<State> = new Fifo();
  #reading: number = 0;
  #dispatching: boolean = false;

  constructor(path: AccessPath, device: Device) {
    this.kind = path.kind;
    this.isSeparate = path.isSeparate ?? false;
    this.#device = device;
  }

  /** Reads a variable when its turn comes. Keys go first. */
  read(state: State): void {
    if (this.kind !== "exchange") return this.#device.read(state.definition.name, state.onResult);
    if (state.definition.momentary || state === this.lastGood) this.#waiting.unshift(state);
    else this.#waiting.push(state);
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
      while (this.#reading === 0 && this.#waiting.size > 0) {
        const state = this.#waiting.shift()!;
        this.#reading++;
        this.#device.read(state.definition.name, state.onResult);
      }
    } finally {
      this.#dispatching = false;
    }
  }

  /** Gives up the reads that have not begun. */
  takeWaiting(): State[] {
    return this.#waiting.drain();
  }
}
