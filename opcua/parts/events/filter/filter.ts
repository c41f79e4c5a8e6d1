import { pack } from "../../../codec/structure.ts";
import { encode } from "../../../codec/type.ts";
import type { NodeStore } from "../../../nodes/store.ts";
import { FilterError } from "../../../server/services/monitored_item.ts";
import { type ExtensionObject, NULL_VARIANT, type Variant } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import { EventFilter, EventFilterResult } from "../../../codec/generated/structures.ts";
import { StatusError } from "../../../types/status.ts";
import type { EventRecord } from "../record.ts";
import { compileField, type FieldReader } from "./field.ts";
import { compileWhere } from "./where.ts";

/** The most select clauses, the most operands in a where clause, and the most bytes, in one filter. */
export const MAX_SELECT_CLAUSES = 512, MAX_WHERE_OPERANDS = 256, MAX_FILTER_BYTES = 65_536;

/** An EventFilter, checked and ready to apply. */
export interface Filter {
  /** An EventFilterResult if some select clauses are wrong, which then select null. Otherwise null. */
  readonly result: ExtensionObject | null;
  matches(event: EventRecord): boolean;
  select(event: EventRecord): Variant[];
}

/** Compiles a client's filter. Throws a FilterError, with a result for each clause, when it cannot be used. */
export function compileFilter(store: NodeStore, filter: EventFilter): Filter {
  const { selectClauses, whereClause: { elements } } = filter;
  const operands = elements.reduce((sum, element) => sum + Math.max(1, element.filterOperands.length), 0);
  if (
    selectClauses.length > MAX_SELECT_CLAUSES || operands > MAX_WHERE_OPERANDS ||
    encode(EventFilter, filter).length > MAX_FILTER_BYTES
  ) {
    throw new FilterError(Status.BadEventFilterInvalid, null);
  }
  const selectClauseResults = selectClauses.map(() => Status.Good);
  const fields = selectClauses.map((clause, index): FieldReader => {
    try {
      return compileField(store, clause);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      selectClauseResults[index] = error.status;
      return () => NULL_VARIANT;
    }
  });
  const where = compileWhere(store, elements);
  const isFlawless = where.isValid && selectClauseResults.every((status) => status === Status.Good);
  const whereClauseResult = { elementResults: where.isValid ? [] : where.results };
  const result = isFlawless ? null : pack(EventFilterResult, { selectClauseResults, whereClauseResult });
  if (!where.isValid || !selectClauseResults.includes(Status.Good)) {
    throw new FilterError(Status.BadEventFilterInvalid, result);
  }
  return { result, matches: where.matches, select: (event) => fields.map((field) => field(event)) };
}
