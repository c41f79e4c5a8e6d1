import { messageOf } from "../../../hal/loop/logger.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import type { VariableDefinition } from "../definition.ts";
import { MtcError } from "../errors.ts";
import type { RawValue } from "../sample.ts";
import { type Demand, SUPPLIED_CAPACITY, type Variable, type VariableTable } from "../table.ts";
import { checkIndex, isVariableName, splitName, unknownName } from "./names.ts";
import type { ProcessImage } from "./process_image.ts";
import type { ScanSchedule } from "./scan_schedule.ts";
import { SuppliedState } from "./supplied_state.ts";
import type { VariableState } from "./variable_state.ts";

/** One who hears of variables coming and going, with what to call when each goes. */
interface Follower {
  readonly attach: (variable: VariableState) => (() => void) | void;
  readonly detachers: Map<VariableState, () => void>;
}

/** The device's variables and the supplied ones, under their names. */
export class OpenTable implements VariableTable {
  readonly #image: ProcessImage;
  readonly #schedule: ScanSchedule;
  readonly #loop: Loop;
  /** By name in lower case. */
  readonly #states: Map<string, VariableState> = new Map();
  readonly #followers: Set<Follower> = new Set();
  /** A source may try again at each scan, and must not fill the log. */
  readonly #warnings: Set<string> = new Set();

  constructor(image: ProcessImage, schedule: ScanSchedule, loop: Loop) {
    this.#image = image;
    this.#schedule = schedule;
    this.#loop = loop;
    for (const state of image.states) this.#states.set(state.name.toLowerCase(), state);
  }

  all(): Iterable<VariableState> {
    return this.#states.values();
  }

  get(name: string): VariableState | undefined {
    return this.#states.get(name.toLowerCase());
  }

  find(text: string): { readonly variable: VariableState; readonly index?: number } {
    const { name, index } = splitName(text);
    const variable = this.get(name);
    if (!variable) throw unknownName(name, Array.from(this.all(), (state) => state.name));
    if (index !== undefined) checkIndex(variable.definition, index);
    return { variable, index };
  }

  follow(attach: (variable: VariableState) => (() => void) | void): () => void {
    const follower: Follower = { attach, detachers: new Map() };
    this.#followers.add(follower);
    for (const state of [...this.all()]) {
      // Trouble with one of the board's own variables is a mistake that the user can mend, so it is thrown.
      if (state instanceof SuppliedState) this.#guard(state, () => attachTo(follower, state));
      else attachTo(follower, state);
    }
    return (): void => {
      this.#followers.delete(follower);
      for (const state of [...follower.detachers.keys()]) this.#detach(follower, state);
    };
  }

  demand(variable: Variable): Demand {
    return this.#schedule.demand(variable as VariableState);
  }

  ensure(variable: Variable, maxAgeMs: number, done: () => void): void {
    if (variable instanceof SuppliedState) done();
    else this.#image.ensure(variable as VariableState, maxAgeMs, done);
  }

  add(definition: VariableDefinition, first?: RawValue | MtcError): SuppliedState | undefined {
    const problem = this.#problemWith(definition);
    if (problem) return void this.#warnOnce(problem);
    const state: SuppliedState = new SuppliedState(definition, this.#loop.clock, () => this.#remove(state));
    if (first !== undefined) state.set(first);
    this.#states.set(state.name.toLowerCase(), state);
    for (const follower of [...this.#followers]) {
      this.#guard(state, () => state.isSupported && attachTo(follower, state));
    }
    return state;
  }

  /** Makes the supplied variables answer as the device's do once the line is closed. */
  close(): void {
    const sample = this.#image.states[0].sample;
    for (const state of this.all()) {
      if (state instanceof SuppliedState) Object.assign(state, { sample, isSupported: false });
    }
  }

  #problemWith({ name, access }: VariableDefinition): string | undefined {
    if (this.#states.size - this.#image.states.length >= SUPPLIED_CAPACITY) {
      return `The table of variables is full with ${SUPPLIED_CAPACITY} of the host's; further ones are left out`;
    }
    const reason = !isVariableName(name)
      ? "that is not a name"
      : this.get(name)
      ? "the name is taken"
      : access !== "R" && "only the device's variables can be written";
    return reason ? `Cannot add the variable ${JSON.stringify(name)}: ${reason}` : undefined;
  }

  #warnOnce(message: string, key: string = message): void {
    if (this.#warnings.has(key) || this.#warnings.size >= SUPPLIED_CAPACITY) return;
    this.#warnings.add(key);
    this.#loop.log.warn(message);
  }

  #remove(state: SuppliedState): void {
    if (!state.isSupported) return;
    // Whoever still watches it must not be left with a Good value.
    state.isSupported = false;
    state.update(new MtcError("unsupported", `${state.name} is no longer there`), this.#loop.clock);
    this.#states.delete(state.name.toLowerCase());
    for (const follower of [...this.#followers].reverse()) this.#detach(follower, state);
  }

  #detach({ detachers }: Follower, state: VariableState): void {
    const detach = detachers.get(state);
    detachers.delete(state);
    if (detach) this.#guard(state, detach);
  }

  /** One follower's failure, such as a full address space, must not stop the source or the other followers. */
  #guard({ name }: VariableState, work: () => unknown): void {
    try {
      work();
    } catch (error) {
      const reason = messageOf(error);
      this.#warnOnce(`Leaving out ${name}, and any others with the same trouble: ${reason}`, reason);
    }
  }
}

function attachTo({ attach, detachers }: Follower, state: VariableState): void {
  const detach = attach(state);
  if (typeof detach === "function") detachers.set(state, detach);
}
