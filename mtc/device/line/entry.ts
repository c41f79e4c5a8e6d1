import type { ReadDone } from "../device.ts";
import type { MtcError } from "../errors.ts";
import type { Lane } from "./read_queue.ts";
import type { NeedTest } from "./needs.ts";
import { Slot } from "./slot.ts";

/** A need of a variable, and the variable that shows whether it is met. */
export interface Gate {
  readonly entry: Entry;
  readonly test: NeedTest;
  readonly error: MtcError;
  /** The test's latest outcome. */
  closed: boolean;
}

/** A slot, with what the process image needs to fill it. */
export class Entry extends Slot {
  isSupported: boolean = true;
  /** Its way to the device. That of a write-only variable serves writes alone. */
  lane: Lane | undefined;
  /** The variable that this one is worked out from. */
  source: Entry | undefined;
  readonly gates: Gate[] = [];
  /** True from the request of a read to its result. */
  busy: boolean = false;
  /** Who waits for the read under way. */
  readonly waiters: (() => void)[] = [];
  /** Who waits for a further read, as the one under way began too early. Undefined when none is needed. */
  laterWaiters: (() => void)[] | undefined = undefined;
  /** Takes the device's answer. Made once, so that a scan allocates nothing. */
  onResult: ReadDone = (): void => {};

  /** Whether it is read from the device. */
  get isScanned(): boolean {
    return this.lane !== undefined && this.definition.access !== "W";
  }

  /** The first variable that must be read before the needs of this one are known. */
  get unknownGate(): Entry | undefined {
    for (let i = 0; i < this.gates.length; i++) {
      if (!this.gates[i].entry.isKnown) return this.gates[i].entry;
      if (this.gates[i].closed) break;
    }
    return undefined;
  }

  /** Why it cannot be used, if a need is not met. */
  get unmet(): MtcError | undefined {
    for (let i = 0; i < this.gates.length; i++) if (this.gates[i].closed) return this.gates[i].error;
    return undefined;
  }
}
