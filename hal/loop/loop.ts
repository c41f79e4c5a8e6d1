import type { Clock } from "./clock.ts";
import { JobQueue, type Queued } from "./job_queue.ts";
import { type Logger, messageOf } from "./logger.ts";
import type { Network } from "./network.ts";
import { SLICE_MS, SLICE_UNITS, WorkBudget } from "./work_budget.ts";
import { Turns, type WorkQueue } from "./work_queue.ts";

/** Work that the loop runs when it is due. One job can be started any number of times. */
export interface Job {
  /** Whether it is waiting to run. */
  readonly pending: boolean;
  /** When it runs next on the monotonic clock; meaningful while `pending`. */
  readonly dueMs: number;
  /** Runs it after `delayMs`, and then every `periodMs` if that is above 0. Replaces any earlier start. */
  start(delayMs: number, periodMs?: number): void;
  stop(): void;
}

interface LoopJob extends Job, Queued {
  dueMs: number;
  periodMs: number;
  readonly work: () => void;
}

/** What a loop runs on. */
export interface LoopOptions {
  readonly clock: Clock;
  readonly network: Network;
  readonly log: Logger;
}

/** The longest that `run` keeps the thread from the runtime's own event loop. */
const TURN_MS = 10;
/** Off-loop work is often a chain of file operations, each of which needs a turn. So for a while turns come sooner. */
const HURRY_MS = 50, HURRIED_TURN_MS = 1;
/** A wait up to this long blocks the thread, which costs much less than handing it to the runtime. */
const SHORT_WAIT_MS = 5;
/** After traffic more is likely, so the loop blocks this long for it before it goes idle. */
const LINGER_MS = 1;
const LONGEST_IDLE_MS = 60_000;
/** What every job and completion is charged, beyond what it counts itself. */
const JOB_UNITS = 1;

/**
 * The one owner of time. An iteration is synchronous and has two slices of work: one for finished off-loop work and
 * due jobs, and one for ready sockets and the work queues. What does not fit is left for the next iteration.
 */
export class Loop {
  readonly clock: Clock;
  readonly network: Network;
  readonly log: Logger;
  /** The work that the present slice still allows. */
  readonly budget: WorkBudget;
  readonly #turns: Turns;
  readonly #jobs: JobQueue<LoopJob> = new JobQueue();
  #completions: (() => void)[] = [];
  /** It has no initial value here, so that the engine keeps it boxed and does not allocate for each reader. */
  #nowMs: number;
  #iterating: boolean = false;
  #hadTraffic: boolean = false;
  #turnWanted: boolean = false;
  #hurriedUntilMs: number = -Infinity;
  #longestIterationMs: number = 0;

  constructor(options: LoopOptions) {
    this.#nowMs = 0;
    this.clock = options.clock;
    this.network = options.network;
    this.log = options.log;
    this.budget = new WorkBudget(options.clock);
    this.#turns = new Turns(this.budget, options.clock, {
      onError: (error) => this.log.error(`A task failed: ${messageOf(error)}`),
      onWaiting: () => this.#iterating || this.network.wake(),
      onSettled: () => this.wantTurn(),
    });
  }

  /** The monotonic time. It stands still within an iteration, so asking is free. */
  get nowMs(): number {
    return this.#iterating ? this.#nowMs : this.clock.monotonicMs();
  }

  /** How many jobs are waiting to run. */
  get pendingJobs(): number {
    return this.#jobs.size;
  }

  /** The longest time that one iteration has worked since this was last called. */
  takeLongestIterationMs(): number {
    const longest = this.#longestIterationMs;
    this.#longestIterationMs = 0;
    return longest;
  }

  /** Makes a job without starting it. What `work` throws is logged. */
  job(work: () => void): Job {
    const job: LoopJob = {
      work,
      dueMs: Infinity,
      periodMs: 0,
      order: 0,
      place: -1,
      get pending(): boolean {
        return job.place >= 0;
      },
      start: (delayMs: number, periodMs: number = 0): void => {
        this.#jobs.remove(job);
        job.dueMs = this.nowMs + (delayMs > 0 ? delayMs : 0);
        job.periodMs = periodMs;
        this.#jobs.add(job);
        if (!this.#iterating && job.place === 0) this.network.wake();
      },
      stop: (): void => this.#jobs.remove(job),
    };
    return job;
  }

  /** Runs `work` once, after `delayMs`. */
  after(delayMs: number, work: () => void): Job {
    const job = this.job(work);
    job.start(delayMs);
    return job;
  }

  /** Runs `work` every `periodMs`, without drift. Periods that were missed are skipped. */
  every(periodMs: number, work: () => void): Job {
    if (!(periodMs > 0)) throw new RangeError(`Cannot repeat a job every ${periodMs} ms: the period must be above 0`);
    const job = this.job(work);
    job.start(periodMs, periodMs);
    return job;
  }

  /** Makes a queue for work that may be too long for one iteration. All queues take turns. */
  workQueue(): WorkQueue {
    return this.#turns.queue();
  }

  /** The completion queue: runs `work` in the next iteration. Off-loop work reports back through it. */
  post(work: () => void): void {
    this.#completions.push(work);
    if (!this.#iterating) this.network.wake();
  }

  /** Reports the outcome of off-loop work in the iteration after it ends. */
  settle<T>(work: PromiseLike<T>, onDone: (result: T) => void, onError: (error: unknown) => void): void {
    this.wantTurn();
    this.#hurriedUntilMs = this.nowMs + HURRY_MS;
    work.then((result) => this.post(() => onDone(result)), (error) => this.post(() => onError(error)));
  }

  /** Asks `run` to let the runtime turn after this iteration, for instance because a promise was resolved in it. */
  wantTurn(): void {
    this.#turnWanted = true;
  }

  /** Waits at most `maxWaitMs` for work, does what is due, and returns the time until the next deadline. */
  iterate(maxWaitMs: number = 0): number {
    const waitMs = maxWaitMs > 0 ? Math.min(maxWaitMs, this.#delayAt(this.clock.monotonicMs())) : 0;
    this.#hadTraffic = this.network.wait(waitMs) > 0;
    const startMs = this.#nowMs = this.clock.monotonicMs();
    this.#iterating = true;
    try {
      const { budget } = this, before = budget.total;
      budget.allow(SLICE_UNITS, startMs);
      if (this.#completions.length > 0) this.#runCompletions();
      this.#runDueJobs();
      const secondMs = budget.total === before ? startMs : this.clock.monotonicMs();
      const endsAt = budget.total + SLICE_UNITS;
      budget.allow(SLICE_UNITS, secondMs);
      if (this.#hadTraffic) this.network.poll();
      if (this.#turns.hasWaiting) this.#turns.serve(endsAt, secondMs + SLICE_MS);
    } finally {
      this.budget.allow(SLICE_UNITS, Infinity);
      this.#iterating = false;
    }
    this.#nowMs = this.clock.monotonicMs();
    this.#longestIterationMs = Math.max(this.#longestIterationMs, this.#nowMs - startMs);
    return this.#delayAt(this.#nowMs);
  }

  /** Iterates until `signal` aborts, letting the runtime's own event loop turn every few milliseconds. */
  async run(signal: AbortSignal): Promise<void> {
    let stopped = signal.aborted;
    const stop = (): void => {
      stopped = true;
      this.network.wake();
    };
    signal.addEventListener("abort", stop, { once: true });
    while (!stopped) {
      const turnAtMs = this.clock.monotonicMs() + (this.#isHurried ? HURRIED_TURN_MS : TURN_MS);
      let delayMs = this.iterate(0);
      while (!stopped && !this.#turnWanted && this.#nowMs < turnAtMs && this.#isWorthBlocking(delayMs)) {
        delayMs = this.iterate(delayMs <= SHORT_WAIT_MS ? delayMs : LINGER_MS);
      }
      const busy = !this.#turnWanted && this.#isWorthBlocking(delayMs);
      this.#turnWanted = false;
      if (!stopped) await this.network.idle(busy ? 0 : Math.min(delayMs, LONGEST_IDLE_MS));
    }
  }

  get #isHurried(): boolean {
    return this.#nowMs < this.#hurriedUntilMs;
  }

  #isWorthBlocking(delayMs: number): boolean {
    return this.network.canBlock && (this.#hadTraffic || (delayMs <= SHORT_WAIT_MS && !this.#isHurried));
  }

  #delayAt(nowMs: number): number {
    if (this.#completions.length > 0 || this.#turns.hasWaiting) return 0;
    return Math.max(0, (this.#jobs.first?.dueMs ?? Infinity) - nowMs);
  }

  #runCompletions(): void {
    const completions = this.#completions;
    this.#completions = [];
    let done = 0;
    do this.#attempt(completions[done++]); while (done < completions.length && !this.budget.isSpent);
    if (done < completions.length) this.#completions = completions.slice(done).concat(this.#completions);
  }

  #runDueJobs(): void {
    // A job started during this pass waits for the next, which keeps an iteration bounded.
    const startedBefore = this.#jobs.started;
    for (let job = this.#jobs.first; job && job.dueMs <= this.#nowMs; job = this.#jobs.first) {
      if (job.order >= startedBefore) break;
      this.#jobs.remove(job);
      if (job.periodMs > 0) {
        job.dueMs += job.periodMs * (1 + Math.floor((this.#nowMs - job.dueMs) / job.periodMs));
        this.#jobs.add(job);
      }
      this.#attempt(job.work);
      if (this.budget.isSpent) break;
    }
  }

  #attempt(work: () => void): void {
    this.budget.total += JOB_UNITS;
    try {
      work();
    } catch (error) {
      this.log.error(`A job failed: ${messageOf(error)}`);
    }
  }
}
