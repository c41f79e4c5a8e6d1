// A bound on the work of one conversion. A byte or two can stand for a whole structure, so the input's size is none.
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { type ElementType, Reader } from "../reader.ts";
import type { JsonOptions } from "./options.ts";

/** The most numbers in one conversion. It is also the longest array that the binary decoder takes. */
export const MAX_NUMBERS = 1 << 24;
/** Any other value needs memory of its own, and counts as this many numbers. */
const NUMBERS_PER_VALUE = 8;

const NUMBER_TYPE = /^(Boolean|S?Byte|U?Int(16|32)|Float|Double)$/;

/** Options whose conversions together stay within a budget. */
export interface BudgetedOptions extends JsonOptions {
  readonly budget?: ValueBudget;
}

/** Counts values, and throws BadEncodingLimitsExceeded when there are too many. */
export class ValueBudget {
  #left: number = MAX_NUMBERS + 1000 * NUMBERS_PER_VALUE;

  /** Counts `count` values; numbers if `type` says so. */
  spend(count: number, type?: ElementType): void {
    const isNumber = type?.kind === "builtin" && NUMBER_TYPE.test(type.name);
    this.spendNumbers(isNumber ? count : count * NUMBERS_PER_VALUE);
  }

  spendNumbers(count: number): void {
    if ((this.#left -= count) >= 0) return;
    const [numbers, others] = [MAX_NUMBERS, MAX_NUMBERS / NUMBERS_PER_VALUE].map((most) => most.toLocaleString("en"));
    throw new StatusError(
      Status.BadEncodingLimitsExceeded,
      `It is over the limit of ${numbers} numbers, or ${others} other values`,
    );
  }
}

/** A reader that counts what it decodes. Its byte strings are views of the input, so that nesting copies nothing. */
export class BudgetedReader extends Reader {
  readonly #budget: ValueBudget | undefined;

  constructor(bytes: Uint8Array, budget: ValueBudget | undefined) {
    super(bytes);
    this.#budget = budget;
  }

  override take(count: number): Uint8Array {
    return this.bytes.subarray(this.skip(count), this.at);
  }

  override checkCount(count: number, element?: ElementType): number {
    super.checkCount(count);
    this.#budget?.spend(count, element);
    return count;
  }

  override enter(fields: number = 0): void {
    this.#budget?.spend(fields);
    super.enter();
  }
}
