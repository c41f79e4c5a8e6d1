import type { Steps } from "../../../../hal/loop/work_queue.ts";
import * as builtin from "../../../codec/builtin.ts";
import { pack } from "../../../codec/structure.ts";
import { encode } from "../../../codec/type.ts";
import type { Writer } from "../../../codec/writer.ts";
import type { NodeStore } from "../../../nodes/store.ts";
import { FilterError, MAX_FILTER_BYTES } from "../../../server/services/monitored_item.ts";
import type { ExtensionObject, StatusCode, Variant } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import { ContentFilter, EventFilter, EventFilterResult } from "../../../codec/generated/structures.ts";
import { StatusError } from "../../../types/status.ts";
import type { EventRecord } from "../record.ts";
import { encodingOf, isComposite, sizeOf } from "./encoding.ts";
import { bytesOfField, type Field, FieldCompiler, NULL_FIELD, readField, unitsOfField } from "./field.ts";
import { compileWhere, type WhereClause } from "./where.ts";
import { FIXED_LIMITS } from "../../../server/limits.ts";

/** The most select clauses, and the most operands in a where clause, in one filter. */
export const MAX_SELECT_CLAUSES: number = FIXED_LIMITS.selectClauses,
  MAX_WHERE_OPERANDS: number = FIXED_LIMITS.whereOperands;
/** The work of compiling a clause, of refusing one, and of encoding one byte. */
const CLAUSE_UNITS = 2, REFUSAL_UNITS = 8, UNITS_PER_BYTE = 1 / 256;

/** An EventFilter, checked and ready to apply. Its steps pause when the loop's slice is spent. */
export interface Filter {
  /** An EventFilterResult if some select clauses are wrong, which then select null. Otherwise null. */
  readonly result: ExtensionObject | null;
  /** The encoded select clauses. */
  readonly selection: Uint8Array;
  /** Is the same for two filters that do the same. */
  readonly key: string;
  /** About the memory that it takes. */
  readonly bytes: number;
  /** About the work for one small event. */
  readonly units: number;
  matches(event: EventRecord): Steps<boolean>;
  /** The selected fields; undefined if they have more than `maxBytes`. */
  select(event: EventRecord, maxBytes: number): Steps<Variant[] | undefined>;
}

/** Compiles a client's filter. Throws a FilterError, with a result for each clause, when it cannot be used. */
export function* compileFilter(store: NodeStore, filter: EventFilter): Steps<Filter> {
  const { selectClauses, whereClause } = filter, { budget } = store.loop;
  const operands = whereClause.elements.reduce((sum, element) => sum + Math.max(1, element.filterOperands.length), 0);
  const encoded = selectClauses.length <= MAX_SELECT_CLAUSES && operands <= MAX_WHERE_OPERANDS &&
    encode(EventFilter, filter);
  if (!encoded || encoded.length > MAX_FILTER_BYTES) throw new FilterError(Status.BadEventFilterInvalid, null);
  if (budget.spend(encoded.length / 64)) yield;
  const compiler = new FieldCompiler(store), fields: Field[] = [], selectClauseResults: StatusCode[] = [];
  for (const clause of selectClauses) {
    try {
      fields.push(compiler.compile(clause));
      selectClauseResults.push(Status.Good);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      budget.total += REFUSAL_UNITS;
      fields.push(NULL_FIELD);
      selectClauseResults.push(error.status);
    }
    if (budget.spend(CLAUSE_UNITS + clause.browsePath.length / 16)) yield;
  }
  const { where, results } = yield* compileWhere(store, compiler, whereClause.elements);
  const isFlawless = where && selectClauseResults.every((status) => status === Status.Good);
  const whereClauseResult = { elementResults: where ? [] : results };
  const result = isFlawless ? null : pack(EventFilterResult, { selectClauseResults, whereClauseResult });
  if (!where || !selectClauseResults.includes(Status.Good)) throw new FilterError(Status.BadEventFilterInvalid, result);
  const selection = encoded.slice(0, encoded.length - encode(ContentFilter, whereClause).length);
  const key = [encoded, result?.body as Uint8Array | undefined].map((bytes) => bytes?.toBase64()).join();
  return filterOf(store, fields, where, { result, selection, key });
}

/** It stands apart from the compiling, so that the filter does not keep the client's request in memory. */
function filterOf(
  store: NodeStore,
  fields: readonly Field[],
  where: WhereClause,
  facts: Pick<Filter, "result" | "selection" | "key">,
): Filter {
  const { budget } = store.loop;
  return {
    ...facts,
    bytes: fields.reduce((sum, field) => sum + bytesOfField(field), 1000 + where.bytes) + facts.selection.length +
      facts.key.length,
    units: fields.reduce((sum, field) => sum + unitsOfField(field), where.units),
    matches: where.matches,
    *select(event: EventRecord, maxBytes: number): Steps<Variant[] | undefined> {
      const values: Variant[] = [];
      for (const field of fields) {
        const value = readField(store, field, event), size = sizeOf(value);
        values.push(value);
        if ((maxBytes -= size) < 0) return undefined;
        if (budget.spend(unitsOfField(field) + size * (field.range ? 8 : 1) * UNITS_PER_BYTE)) yield;
      }
      return values;
    },
  };
}

/** Writes what a filter has selected, as an array of Variants. */
export function writeFields(writer: Writer, values: readonly Variant[]): void {
  writer.int32(values.length);
  for (const value of values) {
    if (isComposite(value)) writer.raw(encodingOf(value));
    else builtin.Variant.encode(writer, value);
  }
}
