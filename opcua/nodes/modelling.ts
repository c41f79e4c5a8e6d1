import type { EUInformation } from "../codec/generated/structures.ts";
import type { Type } from "../codec/type.ts";
import type { NodeId } from "../types/builtin.ts";

/** What a variable's numbers stand for. Clients show these, and may write only what they allow. */
export interface ValueMeaning {
  /** A symbol, such as `°C`, `bar` or `rpm`. The usual ones get their UNECE code. */
  readonly unit?: string | EUInformation;
  /** The least and the most that it is in normal operation. */
  readonly range?: readonly [low: number, high: number];
  /** Names for false and true, for the numbers from 0, or by number. */
  readonly states?: readonly string[] | Readonly<Record<number, string>>;
}

/** What a variable with a unit, a range or states is made of. */
export interface DataItem {
  readonly typeDefinition: NodeId;
  /** The optional children of that type to make. */
  readonly optionals: readonly string[];
  /** The value to start with, where 0 is not one of the states. */
  readonly initial?: number | bigint;
  /** Fills in the properties of the new variable. */
  describe(id: NodeId): void;
  /** Throws BadOutOfRange for a value that a client may not write. */
  checkWrite(value: unknown): void;
}

/** Brings in the nodes that a program asks for and the core lacks. The Micro server has none, so it carries none. */
export interface Modelling {
  /** Adds those of the standard nodes that are missing, with all that they need. Other ids are passed over. */
  addStandardNodes(ids: readonly (NodeId | undefined)[]): void;
  /** Adds the nodes of a structure or an enumeration, and of the types in it. */
  addDataType(type: Type): void;
  dataItemFor(type: Type, meaning: ValueMeaning): DataItem;
}
