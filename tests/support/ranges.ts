import { Variant } from "../../opcua/codec/builtin.ts";
import { Reader } from "../../opcua/codec/reader.ts";
import { decode, encode } from "../../opcua/codec/type.ts";
import { VariantSpan } from "../../opcua/codec/variant_span.ts";
import { Writer } from "../../opcua/codec/writer.ts";
import { mergeEncodedRange } from "../../opcua/nodes/encoded_range.ts";
import type { Variant as Value } from "../../opcua/types/builtin.ts";
import type { IndexRange } from "../../opcua/types/index_range.ts";

/** `mergeEncodedRange`, for values that are not encoded. */
export function writeRange(whole: Value, range: IndexRange, part: Value): Value {
  const from = new Reader(encode(Variant, part)), writer = new Writer();
  mergeEncodedRange(new Reader(encode(Variant, whole)), range, { part: new VariantSpan().read(from), from }, writer);
  return decode(Variant, writer.toBytes());
}
