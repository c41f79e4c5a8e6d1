// The order in which many panels get their turn.

/** How a panel's turn ended. `untouched` is a panel that could not be reached, or that needed no change. */
export type TurnEnd = "changed" | "untouched" | "failed";

/** How careful a roll-out is. */
export interface RollOutPlan {
  /** How many panels must take the change before the batches begin. */
  readonly canary: number;
  /** How many panels are changed at once after that. */
  readonly batch: number;
  /** No batch begins once this many panels have failed. */
  readonly maxFailures: number;
}

/** Gives each item its turn, at most `limit` at a time, and starts no more after `stop`. */
export async function forEachAtOnce<T>(
  items: readonly T[],
  limit: number,
  stop: AbortSignal,
  turn: (item: T) => Promise<unknown>,
): Promise<void> {
  const waiting = items.values();
  const work = async (): Promise<void> => {
    for (const item of waiting) if (!stop.aborted) await turn(item);
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, work));
}

/**
 * Changes the canaries, and then the rest in batches, in the order of `items`. A batch ends before the next begins.
 * An untouched panel proves nothing, so the next one takes its place. Returns false if failures stopped the run.
 */
export async function rollOut<T>(
  items: readonly T[],
  plan: RollOutPlan,
  stop: AbortSignal,
  turn: (item: T) => Promise<TurnEnd>,
): Promise<boolean> {
  let [next, changed, failed] = [0, 0, 0];
  const mayStart = (): boolean => next < items.length && failed < Math.max(1, plan.maxFailures) && !stop.aborted;
  const fillOnePlace = async (): Promise<void> => {
    while (mayStart()) {
      const end = await turn(items[next++]);
      if (end === "changed") return void changed++;
      if (end === "failed") return void failed++;
    }
  };
  while (mayStart()) {
    await Promise.all(Array.from({ length: changed < plan.canary ? plan.canary - changed : plan.batch }, fillOnePlace));
  }
  return next === items.length || stop.aborted;
}
