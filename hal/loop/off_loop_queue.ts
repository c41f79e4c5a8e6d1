import type { Loop } from "./loop.ts";

/** Work that did not end in time. */
export class OverdueError extends Error {
  override readonly name: string = "OverdueError";
}

/**
 * Runs work that may block, such as reading a kernel file, off the loop and one piece after another. Work that hangs
 * so holds one of the runtime's threads and no more, and whoever waits for it still gets an answer.
 */
export class OffLoopQueue {
  readonly #loop: Loop;
  readonly #name: string;
  readonly #timeoutMs: number;
  /** Each starts one piece of work. */
  readonly #waiting: Set<() => void> = new Set();
  #busy: boolean = false;

  /** `name` is what the work waits for, as a message would call it. */
  constructor(loop: Loop, name: string, timeoutMs: number) {
    this.#loop = loop;
    this.#name = name;
    this.#timeoutMs = timeoutMs;
  }

  /** Calls one of the two from the loop, at the latest with an `OverdueError`. Work that is overdue never starts. */
  run<T>(work: () => Promise<T>, onDone: (result: T) => void, onError: (error: unknown) => void): void {
    const deadline = this.#loop.after(this.#timeoutMs, () => {
      this.#waiting.delete(start);
      onError(new OverdueError(`${this.#name} did not answer within ${this.#timeoutMs} ms`));
    });
    const finish = <Outcome>(report: (outcome: Outcome) => void) => (outcome: Outcome): void => {
      const inTime = deadline.pending;
      deadline.stop();
      this.#busy = false;
      this.#startNext();
      if (inTime) report(outcome);
    };
    const start = (): void => this.#loop.settle(Promise.try(work), finish(onDone), finish(onError));
    this.#waiting.add(start);
    this.#startNext();
  }

  #startNext(): void {
    const [start] = this.#waiting;
    if (this.#busy || !start) return;
    this.#waiting.delete(start);
    this.#busy = true;
    start();
  }
}
