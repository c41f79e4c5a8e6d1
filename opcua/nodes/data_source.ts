// What stands behind a node: the source of a variable's value, and the body of a method.
import type { Loop } from "../../hal/loop/loop.ts";
import type { NodeId, StatusCode, Variant } from "../types/builtin.ts";
import { Ticks } from "../types/date_time.ts";
import type { IndexRange } from "../types/index_range.ts";

/** Who a session acts for. */
export interface User {
  /** Undefined for an anonymous user. */
  readonly name: string | undefined;
  readonly roles: readonly string[];
  /** The login is then answered with GoodPasswordChangeRequired (Part 18, 5.2.8). */
  readonly mustChangePassword?: boolean;
}

/** The session that a write or a call comes from. */
export interface Caller {
  readonly sessionId: NodeId;
  readonly user: User;
}

/** A client's write, which has passed the checks of access, data type, rank and dimensions. */
export interface SourceWrite {
  readonly node: number;
  /** The whole new value; with a range, the stored one with `part` written into it. */
  readonly value: Variant;
  readonly range: IndexRange | undefined;
  /** What the client sent. */
  readonly part: Variant;
  readonly caller: Caller;
}

/** How a source is asked for things. Each `done` must be called once, at once or later, from within the loop. */
export interface SourceHooks {
  /**
   * A Read found the values older than `maxAgeMs`: store newer ones, or a bad status. Once `isWanted` says no,
   * whoever asked has gone, and `done` need not be called.
   */
  refresh?(maxAgeMs: number, done: () => void, isWanted?: () => boolean): void;
  /** Takes a client's write, and stores the value if it is accepted. Without this hook the store takes it. */
  write?(write: SourceWrite, done: (status: StatusCode) => void): void;
  /** Stands in for `write` when the value is just one Boolean, float or integer of up to 32 bits. It must not throw. */
  writeScalar?(node: number, value: boolean | number, done: (status: StatusCode) => void): void;
  /** The shortest sampling interval among the monitored items has changed; Infinity when there are none. */
  watch?(intervalMs: number): void;
  /** Every change is sampled whatever an item's interval, so that no short pulse is lost. */
  readonly reportsEveryChange?: boolean;
}

/** Keeps the stored values of one or more variables up to date. Clients are always served from the store. */
export class Source {
  readonly hooks: SourceHooks;
  /** When the values were last known to be right, on the monotonic clock; Infinity if they never go stale. */
  confirmedMs: number;
  /** The same instant on the wall clock, which is their server timestamp; zero until `confirm` is called. */
  readonly confirmedAt: Ticks = new Ticks();
  /** The last request that asked for a refresh, so that one request asks once. */
  askedBy: number = 0;
  readonly #loop: Loop;
  /** How many items watch at each interval. */
  readonly #demand: Map<number, number> = new Map();
  #shortestMs: number = Infinity;

  constructor(loop: Loop, hooks: SourceHooks) {
    this.#loop = loop;
    this.hooks = hooks;
    this.confirmedMs = hooks.refresh ? -Infinity : Infinity;
  }

  /** Says that the stored values were right `ageMs` ago, so that a Read whose maxAge allows it needs no refresh. */
  confirm(ageMs: number = 0): void {
    this.confirmedMs = this.#loop.nowMs - ageMs;
    this.confirmedAt.setMs(this.#loop.clock.wallMs() - ageMs);
  }

  /** Counts an item in (`change` 1) or out (-1). */
  demand(intervalMs: number, change: 1 | -1): void {
    const count = (this.#demand.get(intervalMs) ?? 0) + change;
    if (count > 0) this.#demand.set(intervalMs, count);
    else this.#demand.delete(intervalMs);

    let shortestMs = Math.min(this.#shortestMs, intervalMs);
    if (count === 0 && intervalMs === shortestMs) {
      this.#loop.budget.total += this.#demand.size / 50;
      shortestMs = this.#demand.keys().reduce((a, b) => Math.min(a, b), Infinity);
    }
    if (shortestMs !== this.#shortestMs) this.hooks.watch?.(this.#shortestMs = shortestMs);
  }
}

/** What a method is called with, beside its arguments. */
export interface MethodCall extends Caller {
  /** The object that it is called on. */
  readonly objectId: NodeId;
}

/**
 * The body of a method. The inputs have been checked against its InputArguments. A StatusError that it throws becomes
 * the result; anything else becomes BadInternalError and a log line.
 */
export type MethodBody = (inputs: Variant[], call: MethodCall) => Variant[] | PromiseLike<Variant[]>;
