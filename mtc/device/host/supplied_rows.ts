import { MtcError } from "../errors.ts";
import type { SuppliedVariable, VariableTable } from "../table.ts";
import { noReading, type Readings, type RowSet } from "./reader.ts";

const NOT_REPORTED = noReading("This part of the PC does not report it");

/** The variables of one row set, in the table. */
export class SuppliedRows {
  readonly #table: VariableTable;
  readonly #set: RowSet;
  /** Undefined for a row that the table had no room for. */
  readonly #variables: Map<string, SuppliedVariable | undefined> = new Map();

  constructor(table: VariableTable, set: RowSet) {
    this.#table = table;
    this.#set = set;
  }

  /** Shows new readings, or one reason why none of the rows has any. Without either, the rows wait for their first. */
  show(readings?: Readings | MtcError): void {
    const { component, rows } = this.#set;
    for (const key in rows) {
      const reading = readings instanceof MtcError ? readings : readings && (readings[key] ?? NOT_REPORTED);
      if (this.#variables.has(key)) {
        if (reading !== undefined) this.#variables.get(key)?.set(reading);
      } else if (!rows[key].optional || (reading !== undefined && !(reading instanceof MtcError))) {
        const { optional: _, ...columns } = rows[key];
        const name = `${component.at(-1)!.name}.${key}`;
        this.#variables.set(key, this.#table.add({ ...columns, name, access: "R", group: "Host", component }, reading));
      }
    }
  }

  /** Takes them all out of the table. */
  remove(): void {
    for (const variable of this.#variables.values()) variable?.remove();
    this.#variables.clear();
  }
}
