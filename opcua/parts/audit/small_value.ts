import * as builtin from "../../codec/builtin.ts";
import { pack } from "../../codec/structure.ts";
import { encode, type Init, type Structure } from "../../codec/type.ts";
import { NULL_VARIANT, type Variant } from "../../types/builtin.ts";

const LARGEST_VALUE_BYTES = 4096;
/** A longer list of structures would not fit, and is not worth encoding to find that out. */
const MOST_STRUCTURES = 200;

/** A value for a field of an audit event. A large one, such as a block of an update, is left out. */
export function small(value: Variant): Variant {
  if (Array.isArray(value.value) && value.value.length > LARGEST_VALUE_BYTES) return NULL_VARIANT;
  return encode(builtin.Variant, value).length <= LARGEST_VALUE_BYTES ? value : NULL_VARIANT;
}

/** The same for a list of structures. */
export function smallList<T>(type: Structure<T>, items: readonly Init<NoInfer<T>>[]): Variant {
  if (items.length > MOST_STRUCTURES) return NULL_VARIANT;
  return small({ type: "ExtensionObject", value: items.map((item) => pack(type, item)) });
}
