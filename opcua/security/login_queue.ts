import type { Job, Loop } from "../../hal/loop/loop.ts";

/** One try at a password. */
export interface Attempt {
  /** The address that it comes from. */
  readonly host: string;
  /** The thumbprint of the application's trusted certificate, which tells apart the clients at one address. */
  readonly client?: string;
  readonly name: string;
  /** Whether the name is that of an administrator or of a controller, whom others must not keep out. */
  readonly isPrivileged?: boolean;
  /** False once nobody waits for the answer. */
  isWanted(): boolean;
  /** Checks the password, and reports on the loop whether it was right. */
  run(done: (succeeded: boolean) => void): void;
  /** Called in place of `run` when the attempt is not wanted, or has to make room. */
  drop(): void;
}

interface Failures {
  count: number;
  lastMs: number;
}

/** The most attempts that wait. */
export const MAX_WAITING_LOGINS = 32;
/** The longest pause between two tries at one name from one address. */
export const MAX_LOGIN_DELAY_MS = 2000;

/** Typing mistakes cost nothing. */
const FREE_FAILURES = 3;
const FIRST_DELAY_MS = 250;
/** An address that tries many names is slowed too, but gently: honest clients may share it. */
const FREE_FAILURES_OF_HOST = 20;
const HOST_DELAY_MS = 250;
const FORGET_AFTER_MS = 15 * 60_000;
const MAX_REMEMBERED = 1024;
/** Anyone can give a privileged name, so only this many of one client's tries at it go ahead of the others. */
const PRIVILEGED_PLACES = 4;

/**
 * Runs password checks one at a time: privileged names first, then whoever has the fewest waiting and the fewest recent
 * failures. The delay comes before the check, so a guesser gains nothing by hanging up; and it is bound to the guesser's
 * address and certificate, so no account is ever locked.
 */
export class LoginQueue {
  readonly #loop: Loop;
  readonly #job: Job;
  /** Failed logins, oldest first. They are counted for each address, and for each address, client and name. */
  readonly #failures: Map<string, Failures> = new Map();
  #waiting: Attempt[] = [];
  #isRunning: boolean = false;

  constructor(loop: Loop) {
    this.#loop = loop;
    this.#job = loop.job(() => this.#next());
  }

  add(attempt: Attempt): void {
    this.#waiting.push(attempt);
    this.#tidy();
    if (this.#waiting.length > MAX_WAITING_LOGINS) this.#waiting.pop()!.drop();
    this.#next();
  }

  /** Drops all that wait. */
  clear(): void {
    this.#job.stop();
    for (const attempt of this.#waiting.splice(0)) attempt.drop();
  }

  #next(): void {
    if (this.#isRunning) return;
    this.#tidy();
    const delays = this.#waiting.map((attempt) => this.#delayOf(attempt));
    const due = delays.findIndex((delayMs) => delayMs <= 0);
    if (due < 0) return delays.length > 0 ? this.#job.start(Math.min(...delays)) : this.#job.stop();
    const [attempt] = this.#waiting.splice(due, 1);
    this.#isRunning = true;
    attempt.run((succeeded) => {
      this.#isRunning = false;
      if (succeeded) this.#failures.delete(keyOf(attempt));
      else for (const key of [attempt.host, keyOf(attempt)]) this.#countFailure(key);
      this.#next();
    });
  }

  /** Drops what is not wanted, and puts the rest in the order of their claims. */
  #tidy(): void {
    const unwanted = this.#waiting.filter((attempt) => !attempt.isWanted());
    this.#waiting = this.#waiting.filter((attempt) => !unwanted.includes(attempt));
    const queued = new Map<string, number>();
    const suspicion = new Map<Attempt, number>(), privileged = new Set<Attempt>();
    for (const attempt of this.#waiting) {
      const keys = [attempt.host, `${attempt.host} ${attempt.client}`, keyOf(attempt)];
      for (const key of keys) queued.set(key, (queued.get(key) ?? 0) + 1);
      suspicion.set(attempt, keys.reduce((sum, key) => sum + queued.get(key)! + this.#failuresOf(key).count, 0));
      if (attempt.isPrivileged && queued.get(keyOf(attempt))! <= PRIVILEGED_PLACES) privileged.add(attempt);
    }
    this.#waiting.sort((a, b) =>
      Number(privileged.has(b)) - Number(privileged.has(a)) || suspicion.get(a)! - suspicion.get(b)!
    );
    for (const attempt of unwanted) attempt.drop();
  }

  #delayOf(attempt: Attempt): number {
    const ofName = this.#failuresOf(keyOf(attempt)), ofHost = this.#failuresOf(attempt.host);
    const nameDelayMs = Math.min(MAX_LOGIN_DELAY_MS, FIRST_DELAY_MS * 2 ** (ofName.count - FREE_FAILURES));
    return Math.max(
      ofName.count < FREE_FAILURES ? 0 : ofName.lastMs + nameDelayMs - this.#loop.nowMs,
      ofHost.count < FREE_FAILURES_OF_HOST ? 0 : ofHost.lastMs + HOST_DELAY_MS - this.#loop.nowMs,
    );
  }

  #failuresOf(key: string): Failures {
    const failures = this.#failures.get(key);
    return failures && this.#loop.nowMs - failures.lastMs < FORGET_AFTER_MS ? failures : { count: 0, lastMs: 0 };
  }

  #countFailure(key: string): void {
    const count = this.#failuresOf(key).count + 1;
    this.#failures.delete(key);
    this.#failures.set(key, { count, lastMs: this.#loop.nowMs });
    if (this.#failures.size > MAX_REMEMBERED) this.#failures.delete(this.#failures.keys().next().value!);
  }
}

function keyOf({ host, client = "", name }: Attempt): string {
  return `${host} ${client} ${name}`;
}
