import type { Steps } from "../../../hal/loop/work_queue.ts";
import type { EventFilter } from "../../codec/generated/structures.ts";
import type { Writer } from "../../codec/writer.ts";
import type { PoolUsage } from "../../storage/slots.ts";
import type { ExtensionObject } from "../../types/builtin.ts";
import { SMALL_FILTER_BYTES } from "../limits.ts";

/** An event item's filter, as the events part has compiled it. */
export interface CompiledEventFilter {
  /** For the client: what was wrong with single clauses. */
  readonly result: ExtensionObject | null;
  /** The encoded select clauses. */
  readonly selection: Uint8Array;
  /** About the memory that it takes. */
  readonly bytes?: number;
  /** Filters with the same key are the same, and only one of them is kept. */
  readonly key?: string;
  /** Writes the fields of the event that tells of lost events. */
  writeOverflow(writer: Writer): void;
}

/** Compiles the filter of an event item, perhaps in steps. It throws a `FilterError` for a filter that cannot be used. */
export type EventFilterCompiler = (filter: EventFilter) => CompiledEventFilter | Steps<CompiledEventFilter>;

/** The memory of large event filters. A small one never counts, so nobody can keep others from making one. */
export class FilterMemory implements PoolUsage {
  readonly capacity: number;
  used: number = 0;
  readonly #kept: Map<unknown, { readonly filter: CompiledEventFilter; users: number }> = new Map();

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  /** Whether there is room for a filter, in place of the one that an item has. */
  fits(filter: CompiledEventFilter, replaced?: CompiledEventFilter): boolean {
    const freed = replaced && this.#kept.get(keyOf(replaced))?.users === 1 ? excessOf(replaced) : 0;
    return this.#kept.has(keyOf(filter)) || this.used - freed + excessOf(filter) <= this.capacity;
  }

  /** Returns the filter to use, which is an equal one if that is kept already. */
  hold(filter: CompiledEventFilter): CompiledEventFilter {
    const kept = this.#kept.get(keyOf(filter)) ?? { filter, users: 0 };
    this.#kept.set(keyOf(filter), kept);
    if (kept.users++ === 0) this.used += excessOf(filter);
    return kept.filter;
  }

  release(filter: CompiledEventFilter): void {
    if (--this.#kept.get(keyOf(filter))!.users > 0) return;
    this.#kept.delete(keyOf(filter));
    this.used -= excessOf(filter);
  }
}

/** The bytes of a filter that count against the capacity. */
export function excessOf({ bytes = 0 }: CompiledEventFilter): number {
  return Math.max(0, bytes - SMALL_FILTER_BYTES);
}

function keyOf(filter: CompiledEventFilter): unknown {
  return filter.key ?? filter;
}
