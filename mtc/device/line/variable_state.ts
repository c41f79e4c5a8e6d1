import { Fifo } from "../../../hal/loop/fifo.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import type { ReadDone } from "../device.ts";
import { MtcError } from "../errors.ts";
import type { MtcDefinition } from "../mtc_definition.ts";
import type { RawValue, Sample } from "../sample.ts";
import type { Variable } from "../table.ts";
import { implausible, isPlausible, isSameValue, valueOf } from "./conversion.ts";
import type { NeedTest } from "./needs.ts";
import type { ReadQueue } from "./read_queue.ts";

/** A need of a variable, and the variable that shows whether it is met. */
export interface Precondition {
  readonly shownBy: VariableState;
  readonly test: NeedTest;
  readonly error: MtcError;
  /** The test's latest outcome. */
  isUnmet: boolean;
}

const NOT_READ: Sample = {
  value: undefined,
  error: new MtcError("waiting", "The value has not been read yet"),
  timeMs: 0,
};
const ignore = (): void => {};

/** All that the line knows of one variable: its latest sample, and how it gets the next. */
export class VariableState implements Variable {
  readonly name: string;
  readonly definition: MtcDefinition;
  /** Constant, or known from what was commanded: once it has a value, it is not read again. */
  readonly isLasting: boolean;
  sample: Sample = NOT_READ;
  isSupported: boolean = true;
  /** When the device last answered for it, or failed to, on the monotonic clock. */
  readAtMs: number = -Infinity;
  /** Its way to the device. That of a write-only variable serves writes alone. */
  queue: ReadQueue<VariableState> | undefined = undefined;
  /** The variable that this one is worked out from. */
  source: VariableState | undefined = undefined;
  readonly preconditions: Precondition[] = [];
  /** True from the request of a read to its result. */
  isReading: boolean = false;
  /** Who waits for the read under way. */
  readonly waiters: Fifo<() => void> = new Fifo();
  /** How many of those have their answer, and are about to be called. */
  answeredWaiters: number = 0;
  /** True when the read under way began too early, so that another must follow. */
  needsAnotherRead: boolean = false;
  /** Who waits for that other read. */
  readonly laterWaiters: Fifo<() => void> = new Fifo();
  /** Takes the device's answer. Made once, like the next, so that a read allocates nothing. */
  onResult: ReadDone = ignore;
  /** Ends a read of a view, once its source is fresh. */
  onSourceRead: () => void = ignore;
  /** Called before the waiters are, even if the value is as it was. The model notes the time here. */
  onConfirmed: () => void = ignore;
  readonly #changed: Signal<[Sample]> = new Signal();
  #implausible: MtcError | undefined;

  constructor(definition: MtcDefinition) {
    this.name = definition.name;
    this.definition = definition;
    this.isLasting = definition.constant === true || (definition.access === "W" && definition.length === undefined);
  }

  /** Whether the device has said what there is to say: a value, or a lasting reason for none. */
  get isKnown(): boolean {
    const { value, error } = this.sample;
    return value !== undefined || (error!.code !== "waiting" && error!.code !== "communication");
  }

  /** Whether it is read from the device. */
  get isScanned(): boolean {
    return this.queue !== undefined && this.definition.access !== "W";
  }

  /** The first variable that must be read before the needs of this one are known. */
  get unreadPrecondition(): VariableState | undefined {
    for (let i = 0; i < this.preconditions.length; i++) {
      const { shownBy, isUnmet } = this.preconditions[i];
      if (!shownBy.isKnown) return shownBy;
      if (isUnmet) break;
    }
    return undefined;
  }

  /** Why it cannot be used, if a need is not met. */
  get unmet(): MtcError | undefined {
    for (let i = 0; i < this.preconditions.length; i++) {
      if (this.preconditions[i].isUnmet) return this.preconditions[i].error;
    }
    return undefined;
  }

  onChange(listener: (sample: Sample) => void): () => void {
    return this.#changed.listen(listener);
  }

  /** Takes a result, and tells the listeners if it is news. One that is not news allocates nothing. */
  update(result: RawValue | MtcError, clock: { wallMs(): number }): void {
    const { definition, sample: { value, error } } = this;
    if (result instanceof MtcError) return this.#fail(result, clock);
    if (!isPlausible(definition, result)) {
      // The first such reading stands for those that follow, so that a broken sensor's noise is not news.
      if (!error || error !== this.#implausible) this.#fail(this.#implausible = implausible(definition, result), clock);
    } else if (error || !isSameValue(definition, value!, result)) {
      this.#changed.emit(
        this.sample = { value: valueOf(definition, result), error: undefined, timeMs: clock.wallMs() },
      );
    }
  }

  #fail(error: MtcError, clock: { wallMs(): number }): void {
    const before = this.sample;
    if (before.error?.code === error.code && before.error.message === error.message) return;
    const keepsValue = error.code === "communication" && !this.definition.momentary;
    this.#changed.emit(this.sample = { value: keepsValue ? before.value : undefined, error, timeMs: clock.wallMs() });
  }
}

/** The number that a variable holds, or 0 if it has none. */
export function numberIn(state: VariableState): number {
  return state.sample.value as number | undefined ?? 0;
}
