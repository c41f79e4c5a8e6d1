import * as builtin from "../../../codec/builtin.ts";
import { encode } from "../../../codec/type.ts";
import type { Variant } from "../../../types/builtin.ts";

const NESTED: readonly string[] = ["DataValue", "Variant", "DiagnosticInfo", "ExtensionObject"];
/** A longer literal is slow to encode again, and is compared as the client encoded it. */
const LONGEST_REENCODED = 4096;
const encodings = new WeakMap<Variant, Uint8Array>();

/** Whether a value may be made of many others, so that it is slow to encode and large when decoded. */
export function isComposite({ type, value }: Variant): boolean {
  return Array.isArray(value) || (value !== null && NESTED.includes(type));
}

/** A value in UA Binary. A composite one is encoded only once, however many filters look at it. */
export function encodingOf(variant: Variant): Uint8Array {
  const encoding = encodings.get(variant) ?? encode(builtin.Variant, variant);
  if (isComposite(variant)) encodings.set(variant, encoding);
  return encoding;
}

/** A literal that takes no more memory than it did in the request. A composite one can only be compared for equality. */
export function compact(literal: Variant, sent: Uint8Array): Variant {
  if (!isComposite(literal)) return literal;
  const standIn = { type: literal.type, value: [] } as Variant;
  encodings.set(standIn, sent.length > LONGEST_REENCODED ? sent : encode(builtin.Variant, literal));
  return standIn;
}

/** About how many bytes a value has, or at least as many as it has elements. */
export function sizeOf(variant: Variant): number {
  const { value } = variant;
  if (typeof value === "string" || value instanceof Uint8Array) return value.length;
  if (typeof value !== "object" || value === null) return 8;
  if (isComposite(variant)) return encodingOf(variant).length;
  const { text, name, locale } = value as { text?: string; name?: string; locale?: string };
  return 8 + (text ?? name ?? "").length + (locale?.length ?? 0);
}
