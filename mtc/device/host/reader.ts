// How the host's parts describe themselves: an area finds readers, and each reader feeds a few rows of the table.
import type { Component, VariableDefinition } from "../definition.ts";
import { MtcError } from "../errors.ts";

/** The columns of a host variable that do not follow from its place. */
export interface HostRow extends Omit<VariableDefinition, "name" | "access" | "group" | "component"> {
  /** It comes into the table with its first value, because not every PC has it. */
  readonly optional?: boolean;
}

/** A value, or why there is none. Undefined means that this part does not report it. */
export type Reading = boolean | number | string | MtcError | undefined;

/** Readings by the keys of their rows. */
export type Readings = Readonly<Record<string, Reading>>;

/** Some variables of one component. */
export interface RowSet {
  /** The path of components below `Host`, outermost first. */
  readonly component: readonly Component[];
  /** The variables, by the last part of their names. */
  readonly rows: Readonly<Record<string, HostRow>>;
}

/** Variables that are read together, and so also fail together. */
export interface Reader extends RowSet {
  /** What it waits for, if other readers wait for the same: a chip, say. When that hangs, few of them try. */
  readonly device?: string;
  /**
   * Where its part is attached, if that is meant to stay. When such a part goes, that is an alarm until it comes back or
   * another takes its place. One reader of a part gives this.
   */
  readonly fixedAt?: string;
  /** It reads one file after another, so that it never holds more than one of the runtime's threads. */
  read(): Promise<Readings>;
}

/** One kind of part, such as the file systems. Its readers take turns, and no area waits for another. */
export interface Area {
  /** Such as "file systems". */
  readonly name: string;
  readonly periodMs: number;
  /** The most parts that it shows. */
  readonly capacity: number;
  /** How many readers each part has. By default one. */
  readonly readersEach?: number;
  /** How long a fixed part may be gone before that is an alarm. By default not at all. */
  readonly missingDelayMs?: number;
  /** Finds what there is now, the most important first. */
  discover(): Promise<readonly Reader[]>;
  /** A cheap sign of what there is. While it stays the same, `discover` is called only twice a minute. */
  signature?(): Promise<string>;
  /** The readers that every PC has. Their variables are in the table before anything is read. */
  readonly fixed?: readonly Reader[];
}

/** An area whose readers never change. */
export function fixedArea(name: string, periodMs: number, readers: readonly Reader[]): Area {
  return { name, periodMs, capacity: readers.length, fixed: readers, discover: () => Promise.resolve(readers) };
}

/** Says that there is no reading, and that this is no fault. */
export function noReading(reason: string): MtcError {
  return new MtcError("unsupported", reason);
}

/** A reading, unless it is one that no working part gives. */
export function within([low, high]: readonly [number, number], value: number | undefined): Reading {
  if (value === undefined || (value >= low && value <= high)) return value;
  return new MtcError("sensorFailure", `It reports ${value}, which is not between ${low} and ${high}`);
}

/** The name of a set's first variable, which no other set has. */
export function idOf({ component, rows }: RowSet): string {
  return `${component.at(-1)!.name}.${Object.keys(rows)[0]}`;
}
