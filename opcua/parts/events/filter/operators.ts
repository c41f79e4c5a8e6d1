// The operators of a where clause: Part 4, 7.7.3.
import type { Steps } from "../../../../hal/loop/work_queue.ts";
import type { NodeStore } from "../../../nodes/store.ts";
import { BUILTIN_NAMES, type BuiltinName, NULL_VARIANT, type Variant } from "../../../types/builtin.ts";
import { FilterOperator } from "../../../codec/generated/structures.ts";
import type { EventRecord } from "../record.ts";
import { cast, combineBits, compare, isNull, textOf } from "./convert.ts";
import { sizeOf } from "./encoding.ts";
import { isOfType } from "./field.ts";
import { isLike } from "./like.ts";

/** The work of using a small operand. */
export const OPERAND_UNITS = 1;
/** The work of a cast, which may throw on the way. */
const CAST_UNITS = 16;

interface Operator {
  /** How many operands it takes; InList takes this many or more. */
  readonly operands: number;
  apply(values: Variant[], event: EventRecord, store: NodeStore): Variant | Steps<Variant>;
}

/** The work of comparing or converting a value. */
export function unitsOfValue(value: Variant): number {
  return OPERAND_UNITS + sizeOf(value) / 256;
}

const TRUE: Variant = { type: "Boolean", value: true }, FALSE: Variant = { type: "Boolean", value: false };

/** Logic has three values: what is not a Boolean is null. */
const truth = (value: boolean | undefined): Variant => value === undefined ? NULL_VARIANT : value ? TRUE : FALSE;
export const booleanOf = (value: Variant): boolean | undefined =>
  (value.type === "Boolean" || value.type === "String") && !Array.isArray(value.value)
    ? cast(value, "Boolean").value as boolean | null ?? undefined
    : undefined;

/** An operator whose result is null when any operand is. */
function strict(operands: number, test: (...values: Variant[]) => boolean): Operator {
  return { operands, apply: (values) => values.some(isNull) ? NULL_VARIANT : truth(test(...values)) };
}

/** And, or Or: one operand that is `decisive` settles it. */
function logical(decisive: boolean): Operator {
  return {
    operands: 2,
    apply(values: Variant[]): Variant {
      const booleans = values.map(booleanOf);
      return truth(booleans.includes(decisive) ? decisive : booleans.includes(undefined) ? undefined : !decisive);
    },
  };
}

export const OPERATORS: Readonly<Record<number, Operator>> = {
  [FilterOperator.Equals]: strict(2, (a, b) => compare(a, b) === 0),
  [FilterOperator.IsNull]: { operands: 1, apply: ([a]) => truth(isNull(a)) },
  [FilterOperator.GreaterThan]: strict(2, (a, b) => compare(a, b) > 0),
  [FilterOperator.LessThan]: strict(2, (a, b) => compare(a, b) < 0),
  [FilterOperator.GreaterThanOrEqual]: strict(2, (a, b) => compare(a, b) >= 0),
  [FilterOperator.LessThanOrEqual]: strict(2, (a, b) => compare(a, b) <= 0),
  [FilterOperator.Like]: { operands: 2, apply: like },
  [FilterOperator.Not]: {
    operands: 1,
    apply: ([a]) => booleanOf(a) === undefined ? NULL_VARIANT : truth(!booleanOf(a)),
  },
  [FilterOperator.Between]: strict(3, (a, low, high) => compare(a, low) >= 0 && compare(a, high) <= 0),
  [FilterOperator.InList]: { operands: 2, apply: inList },
  [FilterOperator.And]: logical(false),
  [FilterOperator.Or]: logical(true),
  [FilterOperator.Cast]: { operands: 2, apply: ([a, type], _event, store) => castTo(store, a, type) },
  [FilterOperator.OfType]: {
    operands: 1,
    apply: ([type], event, store) =>
      truth(type.type === "NodeId" && !Array.isArray(type.value) && isOfType(store, event, type.value as string)),
  },
  [FilterOperator.BitwiseAnd]: { operands: 2, apply: ([a, b]) => combineBits(a, b, (x, y) => x & y) },
  [FilterOperator.BitwiseOr]: { operands: 2, apply: ([a, b]) => combineBits(a, b, (x, y) => x | y) },
};

function castTo(store: NodeStore, value: Variant, dataType: Variant): Variant {
  if (dataType.type !== "NodeId" || typeof dataType.value !== "string") return NULL_VARIANT;
  const names = store.references.lineage(store.find(dataType.value)).map((type) =>
    BUILTIN_NAMES[store.index.standardNumberOf(type)]
  );
  const name = names.find(Boolean);
  store.loop.budget.total += CAST_UNITS;
  return name ? cast(value, name as BuiltinName) : NULL_VARIANT;
}

function* like([a, b]: Variant[], _event: EventRecord, { loop }: NodeStore): Steps<Variant> {
  if (isNull(a) || isNull(b)) return NULL_VARIANT;
  const text = textOf(a), pattern = textOf(b);
  return truth(text !== undefined && pattern !== undefined && (yield* isLike(text, pattern, loop.budget)));
}

function* inList([a, ...list]: Variant[], _event: EventRecord, { loop }: NodeStore): Steps<Variant> {
  if (isNull(a)) return NULL_VARIANT;
  for (const b of list) {
    if (compare(a, b) === 0) return TRUE;
    if (loop.budget.spend(unitsOfValue(a))) yield;
  }
  return FALSE;
}
