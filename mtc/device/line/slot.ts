import type { Sample } from "../sample.ts";
import { MtcError } from "../errors.ts";
import { definitionOf, type MtcDefinition, type VariableName } from "../variables.ts";
import type { RawValue, Value } from "../sample.ts";
import { boundsOf } from "../definition.ts";

/** One variable's place in the process image. */
export class Slot {
  readonly name: VariableName;
  readonly definition: MtcDefinition;
  /** Keys and key switches, which must never show a stale value. */
  readonly isKey: boolean;
  /** Constant, or known from what was commanded: once it has a value, it is not read again. */
  readonly isLasting: boolean;
  sample: Sample;
  /** When the device last answered for it, or failed to, on the monotonic clock. */
  readAtMs: number = -Infinity;
  /** Replaced and never changed, so that a listener may add or remove one. */
  #listeners: readonly ((sample: Sample) => void)[] = [];

  constructor(name: VariableName, waiting: MtcError) {
    const definition = this.definition = definitionOf(name);
    this.name = name;
    this.isKey = name === "Mkeys" || name === "MkeyMatrix" || name === "KeySwitches";
    this.isLasting = definition.constant === true || (definition.access === "W" && definition.length === undefined);
    this.sample = { value: undefined, error: waiting, timeMs: 0 };
  }

  /** Whether the device has said what there is to say: a value, or a lasting reason for none. */
  get isKnown(): boolean {
    const { value, error } = this.sample;
    return value !== undefined || (error!.code !== "waiting" && error!.code !== "communication");
  }

  /** Calls `listener` after each change, and causes no scan. Returns a function that ends this. */
  onChange(listener: (sample: Sample) => void): () => void {
    const own = (sample: Sample): void => listener(sample);
    this.#listeners = [...this.#listeners, own];
    return (): void => void (this.#listeners = this.#listeners.filter((other) => other !== own));
  }

  /** Whether a result would leave the sample as it is. Allocates nothing. */
  holds(result: RawValue | MtcError): boolean {
    const { value, error } = this.sample;
    if (result instanceof MtcError) return error?.code === result.code && error.message === result.message;
    if (error) return false;
    if (typeof result !== "object") return value === this.#scalar(result);
    const elements = value as readonly (number | boolean)[];
    for (let i = 0; i < elements.length; i++) if (elements[i] !== this.#element(result, i)) return false;
    return true;
  }

  /** Takes a result and tells the listeners. */
  change(result: RawValue | MtcError, timeMs: number): void {
    if (result instanceof MtcError) {
      const keepsValue = result.code === "communication" && !this.isKey;
      this.sample = { value: keepsValue ? this.sample.value : undefined, error: result, timeMs };
    } else {
      this.sample = { value: this.#valueOf(result), error: undefined, timeMs };
    }
    for (const listener of this.#listeners) listener(this.sample);
  }

  #valueOf(raw: RawValue): Value {
    if (typeof raw !== "object") return this.#scalar(raw);
    return Object.freeze(Array.from({ length: this.definition.length! }, (_, i) => this.#element(raw, i))) as Value;
  }

  /** What is not fitted reads as idle: keys released, all else 0. */
  #element(raw: ArrayLike<number>, index: number): boolean | number | string {
    return this.#scalar(index < raw.length ? raw[index] : this.isKey ? 0xff : 0);
  }

  #scalar(raw: boolean | number | string): boolean | number | string {
    const { definition } = this;
    if (definition.type === "Boolean") return Boolean(raw);
    if (definition.type === "String") return String(raw).slice(0, definition.size);
    const number = Number(raw) || 0;
    if (definition.type === "Float") return Math.round(number * 1e6) / 1e6;
    return Math.max(0, Math.min(Math.round(number), boundsOf(definition.type)[1]));
  }
}
