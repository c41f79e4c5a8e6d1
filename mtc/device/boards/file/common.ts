import * as s from "../../../base/toml/schema.ts";

/** An address, a request number or a code. */
export const UINT32: s.Schema<number> = s.integer(0, 0xffff_ffff);

/** The name of a board or a device. */
export const NAME: s.Schema<string> = s.convert(s.text(), (name) => {
  if (name.trim() === "") throw new Error("is empty");
  return name;
});

/** A table with only the keys that were given. */
export function withoutAbsent<Table extends object>(table: Table): Table {
  return Object.fromEntries(Object.entries(table).filter(([, value]) => value !== undefined)) as Table;
}
