import type { Loop } from "../../../hal/loop/loop.ts";
import { OverdueError } from "../../../hal/loop/off_loop_queue.ts";

/** How long a read may take before it counts as hung. */
export const READ_TIMEOUT_MS = 3000;
/** That time is counted in steps, so that a pause of this process, as during its start, counts as only one. */
const TIMEOUT_STEPS = 12;

/**
 * A read that hangs cannot be ended, and keeps one of the runtime's 32 threads, which the board and the state folder
 * need too. So no more are started where this many hang: in one reader, on one device, in one area, and in all.
 */
const MOST_HUNG = [1, 2, 6, 12] as const;

/** What a read belongs to, narrowest first. Each is compared by identity. */
export type ReadScope = readonly [reader: unknown, device: unknown, area: unknown];

/** Runs the host's reads off the loop, gives each a deadline, and bounds the threads that hung ones can keep. */
export class BlockingReads {
  readonly #loop: Loop;
  readonly #hung: Set<ReadScope> = new Set();

  constructor(loop: Loop) {
    this.#loop = loop;
  }

  /** Calls one of the two, once. An `OverdueError` may come before this returns. */
  run<T>(
    scope: ReadScope,
    work: () => Promise<T>,
    onDone: (result: T) => void,
    onError: (error: unknown) => void,
  ): void {
    const full = this.#fullLevel(scope);
    if (full === 0) return onError(overdue());
    if (full > 0) return onError(new OverdueError("it is not tried while other reads hang"));
    let stepsLeft = TIMEOUT_STEPS;
    const deadline = this.#loop.every(READ_TIMEOUT_MS / TIMEOUT_STEPS, () => {
      if (--stepsLeft > 0) return;
      deadline.stop();
      this.#hung.add(scope);
      onError(overdue());
    });
    const finish = <Outcome>(report: (outcome: Outcome) => void) => (outcome: Outcome): void => {
      if (this.#hung.delete(scope)) return;
      deadline.stop();
      report(outcome);
    };
    this.#loop.settle(Promise.try(work), finish(onDone), finish(onError));
  }

  #fullLevel(scope: ReadScope): number {
    if (this.#hung.size === 0) return -1;
    const hung = [...this.#hung];
    // The last level is past the end of every scope, so all hung reads count in it.
    return MOST_HUNG.findIndex((most, level) => hung.filter((each) => each[level] === scope[level]).length >= most);
  }
}

function overdue(): OverdueError {
  return new OverdueError(`no answer within ${READ_TIMEOUT_MS / 1000} s`);
}
