/**
 * How long to wait after so many failures in a row: twice as long each time, up to a limit. The time is spread a
 * little, so that a fleet does not call all at once.
 */
export function backOffMs(failures: number, firstMs: number = 1000, longestMs: number = 60_000): number {
  return Math.min(longestMs, firstMs * 2 ** (failures - 1)) * (1 - Math.random() / 5);
}
