/** How the waits between attempts grow. */
export interface BackOff {
  readonly firstMs: number;
  readonly longestMs: number;
  /** Each wait is shorter by a random share up to this, so that a fleet does not call all at once. */
  readonly spread: number;
}

const USUAL: BackOff = { firstMs: 1000, longestMs: 60_000, spread: 0.2 };

/** How long to wait after so many failures in a row: twice as long each time, up to a limit. */
export function backOffMs(failures: number, { firstMs, longestMs, spread }: BackOff = USUAL): number {
  return Math.min(longestMs, firstMs * 2 ** (failures - 1)) * (1 - Math.random() * spread);
}
