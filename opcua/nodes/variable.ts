import * as builtin from "../codec/builtin.ts";
import type { Type } from "../codec/type.ts";
import { Writer } from "../codec/writer.ts";
import { BUILTIN_NAMES, type BuiltinName, type NodeId, type StatusCode } from "../types/builtin.ts";
import { Ticks } from "../types/date_time.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import { type Caller, Source, type SourceWrite } from "./data_source.ts";
import { andThen, type Eventually, runCallback, statusOf } from "./callback.ts";
import { Refresher } from "./refresher.ts";
import type { NodeStore } from "./store.ts";
import { fromVariant, toVariant } from "./typed.ts";
import type { ValueCheck } from "./value_check.ts";

/** However often clients ask, a callback is polled no faster than this. */
const FASTEST_POLL_MS = 10;

/** What stands behind a variable, beyond its stored value. What a callback throws becomes the client's status. */
export interface VariableCallbacks<T> {
  /**
   * Supplies the value when a client reads, and at the sampling interval while one subscribes. It may answer later.
   * If it has not answered after 5 s, or all who waited have gone, the next Read calls it again.
   */
  read?(): Eventually<T>;
  /** Takes a client's value before it is stored. It may answer later, or throw to refuse. */
  write?(value: T, caller: Caller): Eventually<void>;
  /** Called when `read` would be; it may `set` the value, with a status and a time. */
  beforeRead?(variable: Variable<T>): Eventually<void>;
  /** Called once a client's value has been stored. */
  afterWrite?(value: T, caller: Caller): void;
}

/** The quality of a value. */
export interface ValueOptions {
  /** By default Good. */
  readonly status?: StatusCode;
  /** When it was measured; by default now. */
  readonly sourceTime?: Date;
}

/** A variable, with values of type `T`. */
export interface Variable<T> {
  readonly id: NodeId;
  /** The stored value. Assigning it is `set` with no options. */
  value: T;
  readonly status: StatusCode;
  /** Stores a value and tells whoever watches. Throws if it is not of the variable's type. */
  set(value: T, options?: ValueOptions): void;
  /** Changes the status alone. Clients get no value while it is Bad. */
  setStatus(status: StatusCode): void;
  /** Puts callbacks behind the variable. Do so before clients watch it. */
  bind(callbacks: VariableCallbacks<T>): this;
}

const LAST_NUMBER_TYPE = 11;
let numberWriter: Writer | undefined;

export class StoredVariable<T> implements Variable<T> {
  readonly id: NodeId;
  readonly #store: NodeStore;
  readonly #check: ValueCheck;
  readonly #type: Type;
  readonly #row: number;
  readonly #generation: number;
  /** The encoder alone proves that a scalar of a built-in type fits. */
  readonly #needsCheck: boolean;
  /** The number of its built-in type, if that is a number or a Boolean. Otherwise 0. */
  readonly #numberType: number;
  readonly #checkWrite: ((value: T) => void) | undefined;

  /** `checkWrite` throws for a client's value that is to be refused, whichever callbacks are bound. */
  constructor(store: NodeStore, check: ValueCheck, node: number, type: Type, checkWrite?: (value: T) => void) {
    this.#checkWrite = checkWrite;
    this.id = store.idOf(node);
    this.#store = store;
    this.#check = check;
    this.#type = type;
    this.#row = node;
    this.#generation = store.slots.generation[node];
    const number = type.kind === "builtin" ? BUILTIN_NAMES.indexOf(type.name as BuiltinName) : 0;
    this.#numberType = number <= LAST_NUMBER_TYPE ? Math.max(0, number) : 0;
    this.#needsCheck = type.kind !== "builtin" || type === builtin.Variant || type === builtin.ExtensionObject;
  }

  get value(): T {
    return fromVariant(this.#type, this.#store.storedValue(this.#node)) as T;
  }

  set value(value: T) {
    this.set(value);
  }

  get status(): StatusCode {
    return this.#store.status[this.#node] >>> 0;
  }

  set(value: T, options?: ValueOptions): void {
    const node = this.#node;
    if (options === undefined && this.#setNumber(node, value)) return;
    let variant = toVariant(this.#type, value);
    if (this.#needsCheck || Array.isArray(value)) variant = this.#check.conform(this.#check.demandOf(node), variant);
    this.#store.setValue(
      node,
      variant,
      options?.status,
      options?.sourceTime && new Ticks().setDate(options.sourceTime),
    );
  }

  setStatus(status: StatusCode): void {
    this.#store.setStatus(this.#node, status);
  }

  bind(callbacks: VariableCallbacks<T>): this {
    const { loop } = this.#store;
    const refresher = callbacks.read || callbacks.beforeRead
      ? this.#refresher(callbacks, () => source.confirm())
      : undefined;
    const poll = loop.job(() => refresher?.refresh());
    const source: Source = new Source(loop, {
      refresh: refresher && ((_maxAgeMs, done, isWanted) => refresher.refresh(done, isWanted)),
      write: callbacks.write || callbacks.afterWrite || this.#checkWrite
        ? (write, done) => this.#write(callbacks, write, done)
        : undefined,
      watch: (intervalMs) =>
        refresher && intervalMs < Infinity ? poll.start(0, Math.max(intervalMs, FASTEST_POLL_MS)) : poll.stop(),
    });
    this.#store.sources[this.#node] = source;
    return this;
  }

  /** Stores a plain number or Boolean with no Variant on the way. Returns false if it has not. */
  #setNumber(node: number, value: T): boolean {
    if (this.#numberType === 0 || typeof value === "object") return false;
    const writer = (numberWriter ??= new Writer(16)).reset(), store = this.#store;
    writer.byte(this.#numberType);
    this.#type.encode(writer, value);
    return store.setEncoded(node, writer.view, 0, writer.at, Status.Good, store.wallTime.ticks);
  }

  get #exists(): boolean {
    return this.#store.slots.generation[this.#row] === this.#generation;
  }

  get #node(): number {
    if (!this.#exists) throw new StatusError(Status.BadNodeIdUnknown, `${this.id} has been deleted`);
    return this.#row;
  }

  #refresher(callbacks: VariableCallbacks<T>, confirm: () => void): Refresher {
    const { loop } = this.#store;
    let failed = false;
    return new Refresher(loop, (isOvertaken, done) => {
      const fetch = (): Eventually<void> => {
        if (callbacks.read) return andThen(callbacks.read(), (value) => void (isOvertaken() || this.set(value)));
        if (failed) this.setStatus(Status.Good);
        return callbacks.beforeRead!(this);
      };
      runCallback(loop, () => `Reading ${this.id}`, fetch, (outcome) => {
        if (!isOvertaken()) {
          failed = "error" in outcome;
          if (failed && this.#exists) this.setStatus(statusOf(outcome));
          if (!failed) confirm();
        }
        done();
      });
    });
  }

  #write(
    callbacks: VariableCallbacks<T>,
    { value: variant, caller }: SourceWrite,
    done: (status: StatusCode) => void,
  ): void {
    const take = (): Eventually<void> => {
      const value = fromVariant(this.#type, variant) as T;
      this.#checkWrite?.(value);
      return andThen(callbacks.write?.(value, caller), () => {
        this.#store.setValue(this.#node, variant);
        // The value stands by now, so a failure here is logged and the write is still Good.
        runCallback(
          this.#store.loop,
          () => `After writing ${this.id}`,
          () => callbacks.afterWrite?.(value, caller),
          () => {},
        );
      });
    };
    runCallback(this.#store.loop, () => `Writing ${this.id}`, take, (outcome) => done(statusOf(outcome)));
  }
}
