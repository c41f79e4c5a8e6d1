import { Fifo } from "./fifo.ts";

/** Work that calls `finished` exactly once, at once or later. */
export type Task = (finished: () => void) => void;

/** Runs tasks one at a time, in order. Tasks that finish at once do not deepen the stack. */
export class SerialQueue {
  readonly #waiting: Fifo<Task> = new Fifo();
  #busy: boolean = false;
  #draining: boolean = false;

  /** How many tasks have not finished. */
  get size(): number {
    return this.#waiting.size + (this.#busy ? 1 : 0);
  }

  add(task: Task): void {
    this.#waiting.push(task);
    this.#drain();
  }

  /** Puts a task ahead of those that wait. */
  addFirst(task: Task): void {
    this.#waiting.unshift(task);
    this.#drain();
  }

  readonly #finished = (): void => {
    this.#busy = false;
    this.#drain();
  };

  #drain(): void {
    if (this.#draining) return;
    this.#draining = true;
    try {
      while (!this.#busy && this.#waiting.size > 0) {
        this.#busy = true;
        this.#waiting.shift()!(this.#finished);
      }
    } finally {
      this.#draining = false;
    }
  }
}

/** A step that reports how it ended: with nothing when it worked. */
export type Step<Failure> = (done: (failure?: Failure) => void) => void;

/** Runs steps one after the other, and stops at the first that fails. */
export function inSequence<Failure>(steps: readonly Step<Failure>[], done: (failure?: Failure) => void): void {
  const queue = new SerialQueue();
  const from = (index: number): void =>
    queue.add((finished) => {
      if (index === steps.length) return done();
      steps[index]((failure) => {
        if (failure) return done(failure);
        from(index + 1);
        finished();
      });
    });
  from(0);
}

/** Starts all steps at once, and reports the first failure once they have all ended. */
export function together<Failure>(steps: readonly Step<Failure>[], done: (failure?: Failure) => void): void {
  let left = steps.length;
  let first: Failure | undefined;
  if (left === 0) return done();
  for (const step of steps) {
    step((failure) => {
      first ??= failure;
      if (--left === 0) done(first);
    });
  }
}
