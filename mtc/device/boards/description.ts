import type { Bus } from "../../../hal/bus/bus.ts";
import type { MtcValues, VariableName } from "../generated/variable_types.ts";

/** A table of a board file. A key such as `byte_order` may also be written `byteOrder`. */
export type BoardTable = Readonly<Record<string, unknown>>;

/** A board as an object. It has the tables of a board file, and is checked as one. */
export interface BoardDescription {
  /** For the log, and for `Line.board`. */
  readonly name: string;
  /** One line for the log. */
  readonly description?: string;
  /** A bus of your own, or the `[bus]` table for a built-in one. */
  readonly bus: Bus | BoardTable;
  /** A register whose value proves that the right device is there. */
  readonly identity?: BoardTable;
  /** Fixed values for read-only variables. */
  readonly facts?: Partial<MtcValues>;
  /** Where the MTC's variables are. */
  readonly variables?: { readonly [Name in VariableName]?: BoardTable };
  /** Your own variables. */
  readonly custom?: Readonly<Record<string, BoardTable>>;
  /** Any other table of a board file, such as `mailbox` or `sensors`. */
  readonly [table: string]: unknown;
}
