import { unpack } from "../../../codec/structure.ts";
import type { Init } from "../../../codec/type.ts";
import type { NodeStore } from "../../../nodes/store.ts";
import {
  BUILTIN_NAMES,
  type BuiltinName,
  type ExtensionObject,
  NULL_VARIANT,
  type Variant,
} from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import {
  type ContentFilterElement,
  type ContentFilterElementResult,
  ElementOperand,
  FilterOperator,
  LiteralOperand,
  SimpleAttributeOperand,
} from "../../../codec/generated/structures.ts";
import { StatusError } from "../../../types/status.ts";
import type { EventRecord } from "../record.ts";
import { cast, combineBits, compare, isNull, textOf, toScalar } from "./convert.ts";
import { checkEventType, compileField, isOfType } from "./field.ts";
import { isLike } from "./like.ts";

/** Gets an operand's value from an event and from the results of the later elements. */
type Operand = (event: EventRecord, results: Variant[]) => Variant;

interface Operator {
  /** How many operands it takes; InList takes this many or more. */
  readonly operands: number;
  apply(values: Variant[], event: EventRecord, store: NodeStore): Variant;
}

/** A compiled where clause. */
export interface WhereClause {
  /** One for each element. */
  readonly results: Init<ContentFilterElementResult>[];
  readonly isValid: boolean;
  matches(event: EventRecord): boolean;
}

const TRUE: Variant = { type: "Boolean", value: true }, FALSE: Variant = { type: "Boolean", value: false };

/** Logic has three values: what is not a Boolean is null. */
const truth = (value: boolean | undefined): Variant => value === undefined ? NULL_VARIANT : value ? TRUE : FALSE;
const booleanOf = (value: Variant): boolean | undefined =>
  value.type === "Boolean" || value.type === "String"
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

const OPERATORS: Readonly<Record<number, Operator>> = {
  [FilterOperator.Equals]: strict(2, (a, b) => compare(a, b) === 0),
  [FilterOperator.IsNull]: { operands: 1, apply: ([a]) => truth(isNull(a)) },
  [FilterOperator.GreaterThan]: strict(2, (a, b) => compare(a, b) > 0),
  [FilterOperator.LessThan]: strict(2, (a, b) => compare(a, b) < 0),
  [FilterOperator.GreaterThanOrEqual]: strict(2, (a, b) => compare(a, b) >= 0),
  [FilterOperator.LessThanOrEqual]: strict(2, (a, b) => compare(a, b) <= 0),
  [FilterOperator.Like]: strict(
    2,
    (a, b) => textOf(a) !== undefined && textOf(b) !== undefined && isLike(textOf(a)!, textOf(b)!),
  ),
  [FilterOperator.Not]: {
    operands: 1,
    apply: ([a]) => booleanOf(a) === undefined ? NULL_VARIANT : truth(!booleanOf(a)),
  },
  [FilterOperator.Between]: strict(3, (a, low, high) => compare(a, low) >= 0 && compare(a, high) <= 0),
  [FilterOperator.InList]: {
    operands: 2,
    apply: ([a, ...list]) => isNull(a) ? NULL_VARIANT : truth(list.some((b) => compare(a, b) === 0)),
  },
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
  return name ? cast(value, name as BuiltinName) : NULL_VARIANT;
}

/** Compiles a where clause. With no elements it matches every event. */
export function compileWhere(store: NodeStore, elements: readonly ContentFilterElement[]): WhereClause {
  const compiled = elements.map((element, index) => compileElement(store, element, [index + 1, elements.length]));
  return {
    results: compiled.map(({ result }) => result),
    isValid: compiled.every(({ result }) => result.statusCode === Status.Good),
    matches(event: EventRecord): boolean {
      // An element refers only to later ones, so one pass from the end needs no recursion.
      const results: Variant[] = [];
      for (let index = compiled.length - 1; index >= 0; index--) {
        const values = compiled[index].operands.map((operand) => toScalar(operand(event, results)));
        results[index] = OPERATORS[elements[index].filterOperator].apply(values, event, store);
      }
      return compiled.length === 0 || booleanOf(results[0]) === true;
    },
  };
}

function compileElement(
  store: NodeStore,
  { filterOperator, filterOperands }: ContentFilterElement,
  later: [from: number, to: number],
): { result: Init<ContentFilterElementResult>; operands: Operand[] } {
  const operator = OPERATORS[filterOperator], operands: Operand[] = [];
  if (!operator) {
    const isKnown = Object.values(FilterOperator.members).includes(filterOperator);
    return {
      result: { statusCode: isKnown ? Status.BadFilterOperatorUnsupported : Status.BadFilterOperatorInvalid },
      operands,
    };
  }
  const extra = filterOperands.length - operator.operands;
  if (extra < 0 || (extra > 0 && filterOperator !== FilterOperator.InList)) {
    return { result: { statusCode: Status.BadFilterOperandCountMismatch }, operands };
  }
  const operandStatusCodes = filterOperands.map((packed) => {
    try {
      if (filterOperator === FilterOperator.OfType) checkTypeOperand(store, packed);
      operands.push(compileOperand(store, packed, later));
      return Status.Good;
    } catch (error) {
      if (error instanceof StatusError) return error.status;
      throw error;
    }
  });
  const isValid = operands.length === filterOperands.length;
  return {
    result: isValid ? { statusCode: Status.Good } : { statusCode: Status.BadFilterOperandInvalid, operandStatusCodes },
    operands,
  };
}

function checkTypeOperand(store: NodeStore, packed: ExtensionObject | null): void {
  const literal = unpack(LiteralOperand, packed)?.value;
  if (!literal) return;
  if (literal.type !== "NodeId" || typeof literal.value !== "string") {
    throw new StatusError(Status.BadFilterLiteralInvalid);
  }
  checkEventType(store, literal.value);
}

function compileOperand(store: NodeStore, packed: ExtensionObject | null, [from, to]: [number, number]): Operand {
  const literal = unpack(LiteralOperand, packed)?.value;
  if (literal) return () => literal;
  const field = unpack(SimpleAttributeOperand, packed);
  if (field) return compileField(store, field);
  const index = unpack(ElementOperand, packed)?.index;
  if (index === undefined) throw new StatusError(Status.BadFilterOperandInvalid);
  if (index < from || index >= to) throw new StatusError(Status.BadFilterElementInvalid);
  return (_event, results) => results[index];
}
