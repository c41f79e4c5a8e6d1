import type { Clock } from "../../../hal/loop/clock.ts";
import type { VariableDefinition } from "../definition.ts";
import type { MtcError } from "../errors.ts";
import type { RawValue } from "../sample.ts";
import type { SuppliedVariable } from "../table.ts";
import { VariableState } from "./variable_state.ts";

/** A variable whose samples a source pushes in. */
export class SuppliedState extends VariableState implements SuppliedVariable {
  readonly remove: () => void;
  readonly #clock: Clock;
  /** What the source last gave. */
  #given: RawValue | MtcError;
  #held: number | undefined;

  constructor(definition: VariableDefinition, clock: Clock, remove: () => void) {
    super(definition);
    this.remove = remove;
    this.#clock = clock;
    this.#given = this.sample.error!;
  }

  /** The value at which the simulator holds it, if it does. */
  get held(): number | undefined {
    return this.#held;
  }

  set(result: RawValue | MtcError): void {
    this.#given = result;
    if (this.isSupported) this.update(this.#held ?? result, this.#clock);
  }

  /** Shows this value in place of the source's. NaN lets it go. */
  hold(value: number): void {
    this.#held = Number.isNaN(value) ? undefined : value;
    this.set(this.#given);
  }
}
