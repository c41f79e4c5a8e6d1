import type { DataValue, Variant } from "../../../types/builtin.ts";
import { isBad } from "../../../types/status.ts";

/** A field that was sent as a Variant. A Bad status then stands in place of the value, and Uncertain wraps it. */
export function fromVariantField(variant: Variant): DataValue {
  if (Array.isArray(variant.value)) return { value: variant };
  if (variant.type === "DataValue") return variant.value as DataValue;
  const isFailure = variant.type === "StatusCode" && isBad(variant.value as number);
  return isFailure ? { status: variant.value as number } : { value: variant };
}
