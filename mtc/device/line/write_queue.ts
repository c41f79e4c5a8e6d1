import { Fifo } from "../../../hal/loop/fifo.ts";
import type { Logger } from "../../../hal/loop/logger.ts";
import type { Change, Device } from "../device.ts";
import { type Done, MtcError } from "../errors.ts";
import type { ProcessImage } from "./process_image.ts";
import type { VariableState } from "./variable_state.ts";

/** How many writes of each priority may wait. */
export const WRITE_CAPACITY = 1024;

/** The write whose turn it is. */
export interface Write extends Change {
  readonly state: VariableState;
  /** What goes to the device: this change alone, unless its rule puts others here. */
  changes: readonly Change[];
  /** Answers the writer, and lets the next write begin. */
  readonly end: Done;
  /** Lets the next write begin, and returns what answers the writer. */
  release(): Done;
}

/** What ties a write to other variables. Each variable has one rule, made once. */
export interface WriteRule {
  /** The variables that must be younger than `maxAgeMs` first. The write fails if one of them is out of contact. */
  reliesOn?(write: Write): readonly VariableState[];
  readonly maxAgeMs?: number;
  /** Just before it is sent: may refuse it, or set its `changes`. */
  prepare?(write: Write): MtcError | undefined;
  /** The device has taken it: note that, then end or release it. */
  taken(write: Write): void;
  /** The device has not taken it, or has not said so. */
  failed?(write: Write, error: MtcError): void;
}

/** Work of the line's own that must not run between the steps of a write. It calls `finished` once. */
export type Chore = (finished: () => void) => void;

/** A write or a chore that waits. The records are used again, so that a write allocates nothing. */
class Waiting {
  state: VariableState | undefined = undefined;
  rule: WriteRule | undefined = undefined;
  value: Change["value"] = 0;
  index: number | undefined = undefined;
  done: Done | undefined = undefined;
  failuresBefore: number = 0;
  chore: Chore | undefined = undefined;
}

const NOTHING: readonly VariableState[] = [];

/**
 * The one queue of writes to the device. Writes of one priority run one at a time, in order. An urgent write never
 * waits for an ordinary one, not even for one that has begun.
 */
export class WriteQueue {
  readonly #urgent: Priority;
  readonly #ordinary: Priority;

  constructor(device: Device, image: ProcessImage, log: Logger) {
    this.#urgent = new Priority(device, image, log);
    this.#ordinary = new Priority(device, image, log);
  }

  /** Queues a value that has been checked. `done` is called once the device has taken it, or it has failed. */
  add(state: VariableState, rule: WriteRule, value: Change["value"], index: number | undefined, done: Done): void {
    (state.definition.urgent ? this.#urgent : this.#ordinary).add(state, rule, value, index, done);
  }

  /** Runs a chore after the urgent writes that wait. */
  afterUrgent(chore: Chore): void {
    this.#urgent.addChore(chore, "last");
  }

  /** Runs a chore before the ordinary writes that wait. */
  beforeOrdinary(chore: Chore): void {
    this.#ordinary.addChore(chore, "first");
  }
}

/** The writes of one priority. It is itself the `Write` whose turn it is, and takes that through its steps. */
class Priority implements Write {
  name: string = "";
  value: Change["value"] = 0;
  index: number | undefined = undefined;
  state!: VariableState;
  changes: readonly Change[];
  readonly #alone: readonly Change[] = [this];
  readonly #device: Device;
  readonly #image: ProcessImage;
  readonly #log: Logger;
  /** The variables whose latest write the device refused. A client that tries again must not fill the log. */
  readonly #refused: Set<VariableState> = new Set();
  readonly #waiting: Fifo<Waiting> = new Fifo();
  readonly #spare: Fifo<Waiting> = new Fifo();
  #rule!: WriteRule;
  #done!: Done;
  #lostMeanwhile: MtcError | undefined;
  #reliedOn: readonly VariableState[] = NOTHING;
  #refreshed: number = 0;
  #busy: boolean = false;
  #draining: boolean = false;

  constructor(device: Device, image: ProcessImage, log: Logger) {
    this.#device = device;
    this.#image = image;
    this.#log = log;
    this.changes = this.#alone;
  }

  add(state: VariableState, rule: WriteRule, value: Change["value"], index: number | undefined, done: Done): void {
    if (this.#waiting.size + Number(this.#busy) >= WRITE_CAPACITY) {
      return done(new MtcError("busy", `${WRITE_CAPACITY} writes are waiting`));
    }
    const waiting = this.#spare.shift() ?? new Waiting();
    waiting.state = state;
    waiting.rule = rule;
    waiting.value = value;
    waiting.index = index;
    waiting.done = done;
    waiting.failuresBefore = state.queue!.failures;
    this.#waiting.push(waiting);
    this.#drain();
  }

  addChore(chore: Chore, place: "first" | "last"): void {
    this.#waiting[place === "first" ? "unshift" : "push"](Object.assign(new Waiting(), { chore }));
    this.#drain();
  }

  readonly end: Done = (error) => {
    try {
      this.#done(error);
    } finally {
      this.#next();
    }
  };

  release(): Done {
    const done = this.#done;
    this.#next();
    return done;
  }

  readonly #next = (): void => {
    this.#busy = false;
    this.#drain();
  };

  /** A loop and not a chain of calls, as a device may answer at once. */
  #drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    try {
      while (!this.#busy && this.#waiting.size > 0) {
        const waiting = this.#waiting.shift()!;
        this.#busy = true;
        if (waiting.chore) waiting.chore(this.#next);
        else this.#begin(waiting);
      }
    } finally {
      this.#draining = false;
    }
  }

  #begin(waiting: Waiting): void {
    const state = this.state = waiting.state!;
    this.name = state.name;
    this.value = waiting.value;
    this.index = waiting.index;
    this.changes = this.#alone;
    this.#rule = waiting.rule!;
    this.#done = waiting.done!;
    // Writes that queued up behind a silent device would take minutes to time out one by one. And a feed of the
    // watchdog must not arrive late, when its client may be dead.
    this.#lostMeanwhile = state.queue!.failures === waiting.failuresBefore ? undefined : state.queue!.error;
    waiting.done = undefined;
    this.#spare.push(waiting);
    this.#image.check(state, this.#checked);
  }

  readonly #checked: Done = (error = this.#lostMeanwhile) => {
    if (error) return this.end(error);
    this.#reliedOn = this.#rule.reliesOn?.(this) ?? NOTHING;
    this.#refreshed = 0;
    this.#refreshNext();
  };

  #refreshNext(): void {
    if (this.#refreshed === this.#reliedOn.length) return this.#send();
    const state = this.#reliedOn[this.#refreshed];
    this.#image.ensure(state, isOutOfContact(state) ? 0 : this.#rule.maxAgeMs ?? Infinity, this.#onRefreshed);
  }

  readonly #onRefreshed = (): void => {
    const state = this.#reliedOn[this.#refreshed++];
    if (isOutOfContact(state)) this.end(state.sample.error);
    else this.#refreshNext();
  };

  #send(): void {
    const refusal = this.#rule.prepare?.(this);
    if (refusal) this.end(refusal);
    else this.#device.write(this.changes, this.#sent);
  }

  readonly #sent: Done = (error) => {
    const { contact } = this.#image;
    if (!error) {
      this.#refused.delete(this.state);
      contact.noteAnswer(this.state.queue!);
      return this.#rule.taken(this);
    }
    if (error.code === "communication") contact.noteFailure(this.state.queue!, error);
    if (error.code === "refused" && !this.#refused.has(this.state)) {
      this.#refused.add(this.state);
      this.#log.warn(`Cannot write ${this.name}: ${error.message}`);
    }
    this.#rule.failed?.(this, error);
    this.end(error);
  };
}

function isOutOfContact({ sample: { error } }: VariableState): boolean {
  return error?.code === "communication" || error?.code === "closed";
}
