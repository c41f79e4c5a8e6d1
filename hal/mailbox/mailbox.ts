import { type Bus, type BusDone, BusError, enqueue, type Transfer, transfer } from "../bus/bus.ts";
import { CallbackPool } from "../loop/callback_pool.ts";
import type { Job, Loop } from "../loop/loop.ts";
import { type Exchange, type ExchangeStep, fifoExchange, registerExchange } from "./exchanges.ts";
import { holds, type MailboxShape } from "./shape.ts";

/** An attempt that is under way. */
interface Attempt {
  readonly transfer: Transfer;
  readonly exchange: Exchange;
  step?: ExchangeStep;
  deadlineMs: number;
}

/** The registers behind a command exchange, as a bus of their own. It looks at flags from the loop and never waits. */
export class Mailbox implements Bus {
  readonly name: string;
  readonly bytesPerAddress: number = 1;
  readonly #bus: Bus;
  readonly #shape: MailboxShape;
  readonly #loop: Loop;
  readonly #poll: Job;
  readonly #waiting: Transfer[] = [];
  readonly #failures: Map<Transfer, number> = new Map();
  readonly #status: Uint8Array = new Uint8Array(1);
  readonly #onMoved: CallbackPool<Attempt, ExchangeStep, BusError> = new CallbackPool((attempt, step, error) =>
    this.#moved(attempt, step, error)
  );
  #attempt: Attempt | undefined;
  /** True while the bus or the poll job has the next move. */
  #paused: boolean = false;
  #running: boolean = false;
  /** How many more exchanges may find a stale reply. A retry that works may have taken the late one, and left its own. */
  #doubts: number = 0;

  constructor(bus: Bus, shape: MailboxShape, loop: Loop) {
    this.name = `the mailbox on ${bus.name}`;
    this.#bus = bus;
    this.#shape = shape;
    this.#loop = loop;
    this.#poll = loop.job(() => this.#resume());
  }

  open(done: BusDone): void {
    this.#bus.open(done);
  }

  submit(added: Transfer): void {
    enqueue(this.#waiting, added);
    this.#run();
  }

  close(): void {
    const dropped = [...(this.#attempt ? [this.#attempt.transfer] : []), ...this.#waiting.splice(0)];
    this.#attempt = undefined;
    this.#paused = false;
    this.#poll.stop();
    this.#failures.clear();
    this.#bus.close();
    for (const { done } of dropped) done(new BusError("lost", `${this.name} is closed`));
  }

  #resume(): void {
    this.#paused = false;
    this.#run();
  }

  /** A loop and not a chain of calls, as a bus may answer at once. */
  #run(): void {
    if (this.#running) return;
    this.#running = true;
    try {
      while (!this.#paused && (this.#attempt || this.#waiting.length > 0)) {
        this.#advance(this.#attempt ??= this.#begin());
      }
    } finally {
      this.#running = false;
    }
  }

  #begin(): Attempt {
    const shape = this.#shape;
    const next = this.#waiting.shift()!;
    const exchange = shape.kind === "fifo"
      ? fifoExchange(shape, next, this.#doubts > 0)
      : registerExchange(shape, next);
    return { transfer: next, exchange, deadlineMs: 0 };
  }

  #advance(attempt: Attempt): void {
    if (!attempt.step) {
      const { done, value } = attempt.exchange.next();
      if (done) return this.#end(attempt, value && new BusError(value.fault, `${this.name}: ${value.message}`));
      attempt.step = value;
      attempt.deadlineMs = this.#loop.nowMs + this.#shape.timeoutMs;
    }
    const { step } = attempt;
    const move = "flag" in step
      ? { direction: "read", address: step.flag.address, bytes: this.#status } as const
      : step;
    this.#paused = true;
    // While a mailbox exchange is under way, an urgent one can only wait for it: so hurry it.
    const urgent = attempt.transfer.urgent || this.#waiting[0]?.urgent === true;
    this.#bus.submit(transfer({ ...move, urgent, done: this.#onMoved.bind(attempt, step) }));
  }

  #moved(attempt: Attempt, step: ExchangeStep, error: BusError | undefined): void {
    if (attempt !== this.#attempt) return;
    const { timeoutMs, pollMs } = this.#shape;
    if (error) {
      this.#end(attempt, error);
    } else if (!("flag" in step) || holds(step.flag, this.#status[0]) === step.holds) {
      attempt.step = undefined;
    } else if (this.#loop.nowMs >= attempt.deadlineMs) {
      this.#end(attempt, new BusError("timeout", `${this.name}: no answer within ${timeoutMs} ms`));
    } else {
      return this.#poll.start(pollMs);
    }
    this.#resume();
  }

  #end({ transfer: ended }: Attempt, error: BusError | undefined): void {
    this.#attempt = undefined;
    this.#doubts = error && error.fault !== "refused" ? 2 : Math.max(0, this.#doubts - 1);
    const failures = this.#failures.get(ended) ?? 0;
    if ((error?.fault === "timeout" || error?.fault === "checksum") && failures < this.#shape.retries) {
      this.#failures.set(ended, failures + 1);
      const urgentOnes = ended.urgent ? 0 : this.#waiting.filter((other) => other.urgent).length;
      this.#waiting.splice(urgentOnes, 0, ended);
    } else {
      this.#failures.delete(ended);
      ended.done(error);
    }
  }
}
