import { isSteps, type Steps } from "../../../../hal/loop/work_queue.ts";
import { unpackInSteps } from "../../../codec/stepwise.ts";
import { unpack } from "../../../codec/structure.ts";
import type { Init } from "../../../codec/type.ts";
import type { NodeStore } from "../../../nodes/store.ts";
import type { ExtensionObject, StatusCode, Variant } from "../../../types/builtin.ts";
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
import { toScalar } from "./convert.ts";
import { compact, sizeOf } from "./encoding.ts";
import { bytesOfField, checkEventType, type Field, type FieldCompiler, readField, unitsOfField } from "./field.ts";
import { booleanOf, OPERAND_UNITS, OPERATORS, unitsOfValue } from "./operators.ts";

/** About the memory of an operand or an element, beside its text. */
const OPERAND_BYTES = 300;

/** A literal, a field of the event, or the index of a later element. */
type Operand = Variant | Field | number;

interface Element {
  readonly operator: number;
  readonly operands: readonly Operand[];
  /** Its result, once that is known to be the same for all events. */
  constant?: Variant;
}

/** A compiled where clause. */
export interface WhereClause {
  readonly bytes: number;
  /** About the work for one small event. */
  readonly units: number;
  matches(event: EventRecord): Steps<boolean>;
}

/** Compiles a where clause, unless one of the elements' results is Bad. With no elements it matches every event. */
export function* compileWhere(
  store: NodeStore,
  compiler: FieldCompiler,
  given: readonly ContentFilterElement[],
): Steps<{ where?: WhereClause; results: Init<ContentFilterElementResult>[] }> {
  const elements: Element[] = [], results: Init<ContentFilterElementResult>[] = [];
  for (const { filterOperator: operator, filterOperands } of given) {
    const statusCode = checkOperator(operator, filterOperands.length);
    const operands: Operand[] = [], operandStatusCodes: StatusCode[] = [];
    for (const packed of statusCode === Status.Good ? filterOperands : []) {
      try {
        const operand = yield* compileOperand(store, compiler, packed, [elements.length + 1, given.length]);
        operands.push(checkOperand(store, operator, operand, packed?.body as Uint8Array));
        operandStatusCodes.push(Status.Good);
      } catch (error) {
        if (!(error instanceof StatusError)) throw error;
        operandStatusCodes.push(error.status);
      }
      if (store.loop.budget.spend(8 * OPERAND_UNITS + (packed?.body?.length ?? 0) / 32)) yield;
    }
    const isValid = operands.length === operandStatusCodes.length;
    results.push(isValid ? { statusCode } : { statusCode: Status.BadFilterOperandInvalid, operandStatusCodes });
    elements.push({ operator, operands });
  }
  const isValid = results.every(({ statusCode }) => statusCode === Status.Good);
  return { where: isValid ? whereOf(store, elements) : undefined, results };
}

function whereOf(store: NodeStore, elements: readonly Element[]): WhereClause {
  const { budget } = store.loop, all = elements.flatMap(({ operands }) => operands);
  const sum = (ofLiteral: (literal: Variant) => number, ofField: (field: Field) => number): number =>
    all.reduce((sum: number, it) => sum + (typeof it === "number" ? 0 : "path" in it ? ofField(it) : ofLiteral(it)), 0);
  // A Like may cost any amount, and must never count as cheap.
  const likes = elements.filter(({ operator }) => operator === FilterOperator.Like).length;
  return {
    bytes: OPERAND_BYTES * (elements.length + all.length) + sum((literal) => 2 * sizeOf(literal), bytesOfField),
    units: OPERAND_UNITS * all.length + 1000 * likes + sum(unitsOfValue, unitsOfField),
    *matches(event: EventRecord): Steps<boolean> {
      // An element refers only to later ones, so one pass from the end needs no recursion.
      const results: Variant[] = [];
      for (let index = elements.length - 1; index >= 0; index--) {
        const element = elements[index], { operator, operands, constant } = element, values: Variant[] = [];
        for (const it of constant ? [] : operands) {
          const isField = typeof it !== "number" && "path" in it;
          const value = toScalar(typeof it === "number" ? results[it] : isField ? readField(store, it, event) : it);
          values.push(value);
          if (budget.spend(unitsOfValue(value) + (isField ? unitsOfField(it) : 0))) yield;
        }
        const applied = constant ?? OPERATORS[operator].apply(values, event, store);
        const result = results[index] = isSteps(applied) ? yield* applied : applied;
        const isOfLiterals = operands.every((it) => typeof it !== "number" && !("path" in it));
        if (isOfLiterals && operator !== FilterOperator.OfType && result.type === "Boolean") element.constant = result;
      }
      return elements.length === 0 || booleanOf(results[0]) === true;
    },
  };
}

function checkOperator(number: number, operands: number): StatusCode {
  const operator = OPERATORS[number];
  if (!operator) {
    const isKnown = Object.values(FilterOperator.members).includes(number);
    return isKnown ? Status.BadFilterOperatorUnsupported : Status.BadFilterOperatorInvalid;
  }
  const extra = operands - operator.operands;
  return extra < 0 || (extra > 0 && number !== FilterOperator.InList)
    ? Status.BadFilterOperandCountMismatch
    : Status.Good;
}

/** Returns the operand as it is kept. */
function checkOperand(store: NodeStore, operator: number, operand: Operand, sent: Uint8Array): Operand {
  if (typeof operand === "number" || "path" in operand) return operand;
  if (operator !== FilterOperator.OfType) return compact(toScalar(operand), sent);
  if (operand.type !== "NodeId" || typeof operand.value !== "string") {
    throw new StatusError(Status.BadFilterLiteralInvalid);
  }
  checkEventType(store, operand.value);
  return operand;
}

function* compileOperand(
  { loop: { budget } }: NodeStore,
  compiler: FieldCompiler,
  packed: ExtensionObject | null,
  [from, to]: [number, number],
): Steps<Operand> {
  const literal = yield* unpackInSteps(LiteralOperand, packed, budget);
  if (literal) return literal.value;
  const field = yield* unpackInSteps(SimpleAttributeOperand, packed, budget);
  if (field) return compiler.compile(field);
  const index = unpack(ElementOperand, packed)?.index;
  if (index === undefined) throw new StatusError(Status.BadFilterOperandInvalid);
  if (index < from || index >= to) throw new StatusError(Status.BadFilterElementInvalid);
  return index;
}
