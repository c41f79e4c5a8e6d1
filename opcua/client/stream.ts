/** Values as they come, for `for await`. Leaving the loop, or the end of an `await using` block, stops them. */
export interface Stream<T> extends AsyncIterableIterator<T>, AsyncDisposable {
  /** How many values were dropped, oldest first, because the reader was too far behind. */
  readonly dropped: number;
}

/** A stream's feeding end. */
export class StreamBuffer<T> implements Stream<T> {
  dropped: number = 0;
  /** Stops the source. */
  onStop: () => Promise<void> = (): Promise<void> => Promise.resolve();
  readonly #capacity: number;
  readonly #readers: (() => void)[] = [];
  /** A queue whose front is at `#first`. */
  readonly #values: Map<number, T> = new Map();
  #first: number = 0;
  #end: { error: unknown } | undefined;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  readonly push = (value: T): void => {
    if (this.#end) return;
    this.#values.set(this.#first + this.#values.size, value);
    if (this.#values.size > this.#capacity) {
      this.#values.delete(this.#first++);
      this.dropped++;
    }
    this.#readers.shift()?.();
  };

  /** Ends the stream after the values that are waiting; with an error, the reader then gets that. */
  end(error?: unknown): void {
    this.#end ??= { error };
    for (const wake of this.#readers.splice(0)) wake();
  }

  async next(): Promise<IteratorResult<T, undefined>> {
    while (this.#values.size === 0 && !this.#end) await new Promise<void>((wake) => this.#readers.push(wake));
    if (this.#values.size > 0) {
      const value = this.#values.get(this.#first)!;
      this.#values.delete(this.#first++);
      return { done: false, value };
    }
    const { error } = this.#end!;
    this.#end = { error: undefined };
    if (error !== undefined) throw error;
    return { done: true, value: undefined };
  }

  async return(): Promise<IteratorResult<T, undefined>> {
    this.#values.clear();
    this.end();
    await this.onStop();
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.return();
  }
}
