import * as builtin from "../../codec/builtin.ts";
import { pack } from "../../codec/structure.ts";
import type { Init, Structure } from "../../codec/type.ts";
import { Writer } from "../../codec/writer.ts";
import { NULL_VARIANT, type Variant } from "../../types/builtin.ts";
import { StatusError } from "../../types/status.ts";

const LARGEST_VALUE_BYTES = 4096;
/** A longer list of structures would not fit, and is not worth encoding to find that out. */
const MOST_STRUCTURES = 200;

/** A value for a field of an audit event. A large one, such as a block of an update, is left out. */
export function small(value: Variant): Variant {
  try {
    // The writer ends the work as soon as it is full.
    builtin.Variant.encode(new Writer(256, LARGEST_VALUE_BYTES), value);
    return value;
  } catch (error) {
    if (error instanceof StatusError) return NULL_VARIANT;
    throw error;
  }
}

/** The same for a list of structures. */
export function smallList<T>(type: Structure<T>, items: readonly Init<NoInfer<T>>[]): Variant {
  if (items.length > MOST_STRUCTURES) return NULL_VARIANT;
  return small({ type: "ExtensionObject", value: items.map((item) => pack(type, item)) });
}
