import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import { hasStatus } from "./pending.ts";

/** How to cut a list of operations into requests. */
export interface Batching {
  /** The most that the server says it takes. */
  readonly limit: number;
  /** True when the server may have acted although its answer was too large, so that asking again would act twice. */
  readonly hasEffects?: boolean;
}

const REFUSED_UNSEEN = [Status.BadTooManyOperations, Status.BadRequestTooLarge];
const ANSWER_TOO_LARGE = [Status.BadResponseTooLarge, Status.BadEncodingLimitsExceeded];

/** Sends operations in as many requests as it takes, halving the size when the server has a limit it did not state. */
export async function inBatches<Item, Result>(
  items: readonly Item[],
  { limit, hasEffects }: Batching,
  send: (batch: readonly Item[]) => Promise<readonly Result[]>,
): Promise<Result[]> {
  const results: Result[] = [];
  while (results.length < items.length) {
    const batch = items.slice(results.length, results.length + limit);
    try {
      for (const result of oneEach(batch, await send(batch))) results.push(result);
    } catch (error) {
      if (batch.length === 1 || !hasStatus(error, ...REFUSED_UNSEEN, ...hasEffects ? [] : ANSWER_TOO_LARGE)) {
        throw error;
      }
      limit = Math.ceil(batch.length / 2);
    }
  }
  return results;
}

/** The results, if there is one for each operation. */
export function oneEach<Result>(operations: readonly unknown[], results: readonly Result[]): readonly Result[] {
  if (results.length === operations.length) return results;
  const reason = `The server gave ${results.length} results for ${operations.length} operations`;
  throw new StatusError(Status.BadUnknownResponse, reason);
}
