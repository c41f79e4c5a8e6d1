import * as s from "../../../base/toml/schema.ts";

/** An address, a request number or a code. */
export const UINT32: s.Schema<number> = s.integer(0, 0xffff_ffff);

/** Which end of a number comes first. */
export const ORDER: s.Schema<"little" | "big" | undefined> = s.optional(s.choice(["little", "big"]));

/** The name of a board or a device. */
export const NAME: s.Schema<string> = s.convert(s.text(), (name) => {
  if (name.trim() === "") throw new Error("is empty");
  return name;
});

/** Such a name, where it may be left out. */
export const OPTIONAL_NAME: s.Schema<string | undefined> = s.optional(NAME);

/** Throws `problem` for the first of these keys that was given. */
export function refuseGiven(keys: Record<string, unknown>, problem: string): void {
  for (const [key, value] of Object.entries(keys)) if (value !== undefined) throw new s.SchemaError(problem, [key]);
}

/** Optional keys that are unknown where they make no sense. */
export function only<Shape>(applies: boolean, shape: Shape): NoInfer<Shape> {
  return applies ? shape : {} as Shape;
}

/** A table with only the keys that were given. */
export function withoutAbsent<Table extends object>(table: Table): Table {
  return Object.fromEntries(Object.entries(table).filter(([, value]) => value !== undefined)) as Table;
}
