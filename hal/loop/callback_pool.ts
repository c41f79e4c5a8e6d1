import { Fifo } from "./fifo.ts";

interface Bound<First, Second, Result> {
  first: First | undefined;
  second: Second | undefined;
  readonly callback: (result?: Result) => void;
}

/** Gives callbacks that remember two values, as closures would, but are used again. Each must be called just once. */
export class CallbackPool<First, Second, Result> {
  readonly #handle: (first: First, second: Second, result: Result | undefined) => void;
  readonly #spare: Fifo<Bound<First, Second, Result>> = new Fifo();

  constructor(handle: (first: First, second: Second, result: Result | undefined) => void) {
    this.#handle = handle;
  }

  /** A callback that passes these two values, and then its own argument, to the pool's handler. */
  bind(first: First, second: Second): (result?: Result) => void {
    const bound = this.#spare.shift() ?? this.#make();
    bound.first = first;
    bound.second = second;
    return bound.callback;
  }

  #make(): Bound<First, Second, Result> {
    const bound: Bound<First, Second, Result> = {
      first: undefined,
      second: undefined,
      callback: (result) => {
        const { first, second } = bound;
        bound.first = bound.second = undefined;
        this.#spare.push(bound);
        this.#handle(first as First, second as Second, result);
      },
    };
    return bound;
  }
}
