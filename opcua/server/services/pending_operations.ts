/** Waits for several operations of one request, each of which may finish at once or later. */
export class PendingOperations {
  #open: number = 0;
  #onDone: (() => void) | undefined;

  get isWaiting(): boolean {
    return this.#open > 0;
  }

  /** Counts in one more operation, and returns what it calls when it has finished. */
  expect(): () => void {
    this.#open++;
    return this.#finishOne;
  }

  /** Calls `onDone` when the last has finished, which may be now. For use once all are counted in. */
  whenDone(onDone: () => void): void {
    if (this.isWaiting) this.#onDone = onDone;
    else onDone();
  }

  readonly #finishOne = (): void => {
    if (--this.#open === 0) this.#onDone?.();
  };
}
