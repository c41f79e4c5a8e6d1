import type { Clock } from "./clock.ts";
import { SLICE_UNITS, TURN_UNITS, type WorkBudget } from "./work_budget.ts";

/** Long work, written as a generator that yields whenever the budget says so. `T` is its result. */
export type Steps<T = void> = Generator<void, T, void>;

/** Long work in steps, or short work in one call. */
export type Task = Steps<unknown> | (() => void);

/** The tasks of one party, such as a connection or a source of events. They run in order, each to its end. */
export interface WorkQueue {
  /** Puts it ahead of the other queues for as long as it asks for less than they do. */
  isUrgent: boolean;
  /** How many tasks have not ended. */
  readonly length: number;
  /** Whether work may be done at once, with no task: nothing is ahead of it and the slice has room. */
  readonly hasTurn: boolean;
  /** Begins a task at once if the queue has the turn, and otherwise like `defer`. What it throws is logged. */
  run(task: Task): void;
  /** Runs a task when its turn comes, never within this call. */
  defer(task: Task): void;
  /** Like `run`, for code that awaits. It rejects with what the steps throw, and when they are dropped. */
  finish<T>(steps: Steps<T>): Promise<T>;
  /** Drops all tasks. The `finally` blocks of one that has begun are run. */
  clear(): void;
}

/** What every task is charged, beyond what it counts itself. */
const TASK_UNITS = 2;
/** How far ahead of the others an urgent queue starts. */
const HEAD_START_UNITS = SLICE_UNITS;

interface Party {
  readonly tasks: Task[];
  /** The work that it has had, on the scale of `Turns.#served`. The party with the least is next. */
  served: number;
  /** The task that is in the middle of a step. */
  running: Task | undefined;
}

/** What the loop is told. */
interface TurnHooks {
  onError(error: unknown): void;
  /** A queue has begun to wait for a turn. */
  onWaiting(): void;
  /** A promise has been settled, so the runtime should turn. */
  onSettled(): void;
}

/** Gives work queues their turns, by start-time fair queueing: the queue that has had the least goes first. */
export class Turns {
  readonly #budget: WorkBudget;
  readonly #clock: Clock;
  readonly #hooks: TurnHooks;
  readonly #waiting: Set<Party> = new Set();
  /** How far the busy queues have come. An idle queue saves nothing up: it starts again from here. */
  #served: number = 0;
  #isServing: boolean = false;

  constructor(budget: WorkBudget, clock: Clock, hooks: TurnHooks) {
    this.#budget = budget;
    this.#clock = clock;
    this.#hooks = hooks;
  }

  get hasWaiting(): boolean {
    return this.#waiting.size > 0;
  }

  queue(): WorkQueue {
    const party: Party = { tasks: [], served: -Infinity, running: undefined }, { tasks } = party;
    // Work that a task sets off, such as the samples of a Write, belongs to the turn of that task.
    const hasTurn = (): boolean =>
      tasks.length === 0 && (this.#isServing || this.#waiting.size === 0) && !this.#budget.spend(0);
    const wait = (): void => {
      if (tasks.length === 0 || this.#waiting.has(party)) return;
      party.served = Math.max(party.served, this.#served - (queue.isUrgent ? HEAD_START_UNITS : 0));
      this.#waiting.add(party);
      this.#hooks.onWaiting();
    };
    const queue: WorkQueue = {
      isUrgent: false,
      get length(): number {
        return tasks.length;
      },
      get hasTurn(): boolean {
        return hasTurn();
      },
      run: (task: Task): void => {
        const mayBegin = party.running === undefined && hasTurn();
        tasks.push(task);
        if (mayBegin) this.#step(party);
        wait();
      },
      defer: (task: Task): void => {
        tasks.push(task);
        wait();
      },
      finish: <T>(steps: Steps<T>): Promise<T> =>
        new Promise((resolve, reject) => {
          const task = settling(steps, resolve, reject, this.#hooks.onSettled);
          // A generator that has not begun would skip its `finally` block when it is dropped.
          task.next();
          queue.run(task);
        }),
      clear: (): void => {
        this.#waiting.delete(party);
        for (const task of tasks.splice(0)) if (task !== party.running) this.#abandon(task);
      },
    };
    return queue;
  }

  /** Gives out turns until `endsAt` units or the time `endsAtMs` are reached, and at least one. */
  serve(endsAt: number, endsAtMs: number): void {
    const budget = this.#budget;
    this.#isServing = true;
    let nowMs = this.#clock.monotonicMs();
    do {
      const party = this.#leastServed(), before = budget.total;
      this.#served = Math.max(this.#served, party.served);
      budget.allow(TURN_UNITS, nowMs);
      do this.#step(party); while (party.tasks.length > 0 && !budget.isSpent);
      // A turn that the clock ended counts in full. Time itself is not charged: a pause of the process is nobody's fault.
      party.served += Math.max(budget.total - before, party.tasks.length > 0 ? TURN_UNITS : 0);
      if (party.tasks.length === 0) this.#waiting.delete(party);
      nowMs = this.#clock.monotonicMs();
    } while (this.#waiting.size > 0 && budget.total < endsAt && nowMs < endsAtMs);
    this.#isServing = false;
  }

  #leastServed(): Party {
    let least: Party | undefined;
    for (const party of this.#waiting) if (!least || party.served < least.served) least = party;
    return least!;
  }

  #step(party: Party): void {
    const { tasks } = party, task = party.running = tasks[0];
    let isDone = true;
    this.#budget.total += TASK_UNITS;
    try {
      if (typeof task === "function") (tasks.shift(), task());
      else isDone = task.next().done === true;
    } catch (error) {
      this.#hooks.onError(error);
    }
    party.running = undefined;
    if (typeof task === "function") return;
    if (tasks[0] !== task) this.#abandon(task);
    else if (isDone) tasks.shift();
  }

  #abandon(task: Task): void {
    try {
      if (typeof task !== "function") task.return(undefined);
    } catch (error) {
      this.#hooks.onError(error);
    }
  }
}

function* settling<T>(
  steps: Steps<T>,
  resolve: (result: T) => void,
  reject: (error: unknown) => void,
  onEnd: () => void,
): Steps {
  let hasEnded = false;
  try {
    yield;
    resolve(yield* steps);
    hasEnded = true;
  } catch (error) {
    reject(error);
  } finally {
    if (!hasEnded) reject(new Error("The work was dropped"));
    onEnd();
  }
}

/** Whether a result is still to be worked out in steps. */
export function isSteps<T>(result: T | Steps<T>): result is Steps<T> {
  return (result as Steps<T> | undefined)?.[Symbol.toStringTag as never] === "Generator";
}

/** Runs steps to their end with no pause. For work that is known to be short, and for the time before the start. */
export function finishNow<T>(steps: Steps<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}
