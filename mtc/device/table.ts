// The open table of variables, as its readers and its sources see it. Every call is made from the loop.
import type { VariableDefinition } from "./definition.ts";
import type { MtcError } from "./errors.ts";
import type { RawValue, Sample } from "./sample.ts";

/** One variable in the table. */
export interface Variable {
  readonly name: string;
  readonly definition: VariableDefinition;
  /** The latest sample. It is replaced, never changed. */
  readonly sample: Sample;
  /** False for one of the MTC's variables that this board lacks altogether. */
  readonly isSupported: boolean;
  /** Calls `listener` after each change, and causes no scan. Returns a function that ends this. */
  onChange(listener: (sample: Sample) => void): () => void;
}

/** A variable, or one element of an array. */
export interface VariableElement {
  readonly variable: Variable;
  readonly index?: number;
}

/** One watcher's wish for scans of a variable. */
export interface Demand {
  /** Asks for a scan every `periodMs`, or for none with Infinity. */
  set(periodMs: number): void;
}

/** A read-only variable that does not come from the bus. The code that added it sets its value. */
export interface SuppliedVariable extends Variable {
  /**
   * Gives the latest value, or the reason for none: an `MtcError` with the code `sensorFailure` if it has failed, or
   * `unsupported` if it is not fitted. Repeating a value costs nothing. A number that the type cannot hold is a failure.
   * While the simulator holds the variable, the held value shows instead.
   */
  set(result: RawValue | MtcError): void;
  /** Takes it out of the table. May be repeated. */
  remove(): void;
}

/** How many variables can be added beside the MTC's and the board file's. */
export const SUPPLIED_CAPACITY = 2048;

/** The MTC's variables, the board file's own, and those that sources add and remove while the program runs. */
export interface VariableTable {
  /** The variables that there are now, in the order in which they came. */
  all(): Iterable<Variable>;
  /** The variable of this name, in any letter case. */
  get(name: string): Variable | undefined;
  /** Looks up any spelling that PVI takes, such as `mkeyleds[12]`. Throws `malformedName` or `unknownName`. */
  find(text: string): VariableElement;
  /**
   * Calls `attach` for each variable that there is, and for each that is added later. The function that it returns, if
   * any, is called when that variable is removed or the following ends. Followers hear of a new variable in the order
   * in which they began, and of a removal in reverse. So the model has a variable's nodes whenever a part hears of it.
   */
  follow(attach: (variable: Variable) => (() => void) | void): () => void;
  /** Makes a demand for scans that asks for nothing yet. A supplied variable needs none, and ignores it. */
  demand(variable: Variable): Demand;
  /** Calls `done` once the sample is younger than `maxAgeMs`: at once, or after a read. */
  ensure(variable: Variable, maxAgeMs: number, done: () => void): void;
  /**
   * Adds a variable, with its first value if that is known. When the table is full, or the name is malformed or taken,
   * this logs a warning and returns undefined.
   */
  add(definition: VariableDefinition, first?: RawValue | MtcError): SuppliedVariable | undefined;
}

/** Supplies variables for as long as a line is open. The host is one. */
export interface VariableSource {
  /** Adds what there is, and calls `done`. A line may open only then, so this must not wait for anything that hangs. */
  open(table: VariableTable, done: () => void): void;
  /** Stops its jobs, and calls `done`. Its variables need not be removed. */
  close(done: () => void): void;
}
