/** Waits for several operations of one request, each of which may finish at once or later. */
export class Gathering {
  #open: number = 0;
  #onDone: (() => void) | undefined;

  get isWaiting(): boolean {
    return this.#open > 0;
  }

  /** Counts in one more operation, and returns what it calls when it has finished. */
  expect(): () => void {
    this.#open++;
    return (): void => {
      if (--this.#open === 0) this.#onDone?.();
    };
  }

  /** Calls `onDone` when the last has finished. For use once all are counted in, and only while `isWaiting`. */
  whenDone(onDone: () => void): void {
    this.#onDone = onDone;
  }
}
