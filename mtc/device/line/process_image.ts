import type { Loop } from "../../../hal/loop/loop.ts";
import { inSequence, type Step } from "../../../hal/loop/serial_queue.ts";
import type { AccessPath, Device } from "../device.ts";
import { type Done, MtcError } from "../errors.ts";
import type { MtcDefinition } from "../mtc_definition.ts";
import type { RawValue, Value } from "../sample.ts";
import type { VariableName } from "../variables.ts";
import { Contact } from "./contact.ts";
import { NEED_TESTS, unmetNeed } from "./needs.ts";
import { ReadQueue } from "./read_queue.ts";
import { VariableState } from "./variable_state.ts";
import { derivedValue } from "./views.ts";

/** The latest sample of each of the device's variables, and the reads that refresh them. Concurrent reads are shared. */
export class ProcessImage {
  /** The MTC's variables, then the board's own. */
  readonly states: readonly VariableState[];
  /** The MTC's variables by name. */
  readonly byName: Readonly<Record<VariableName, VariableState>>;
  /** What is read only to learn whether a path works. */
  readonly presenceChecks: readonly VariableState[];
  readonly contact: Contact;
  readonly #loop: Loop;
  readonly #queues: Map<AccessPath, ReadQueue<VariableState>> = new Map();
  readonly #perLevel: readonly VariableState[];
  #closed: MtcError | undefined;

  constructor(device: Device, loop: Loop, definitions: readonly MtcDefinition[]) {
    const states = this.states = definitions.map((definition) => new VariableState(definition));
    this.#loop = loop;
    this.byName = Object.fromEntries(states.map((state) => [state.name, state])) as typeof this.byName;
    this.#perLevel = states.filter(({ definition }) => definition.perLevel);
    for (const state of states) this.#connect(state, device);
    for (const state of states) if (state.isSupported) this.#follow(state);
    this.presenceChecks = (device.presenceChecks ?? []).map((name) => this.#presenceCheck(name, device));
    this.contact = new Contact([...this.#queues.values()], loop, {
      request: (state) => this.request(state),
      refresh: (state, done) => this.ensure(state, 0, done),
      fail: (state, error, dropped) => dropped ? this.#finish(state, error) : this.set(state, error),
    });
    let level: Value | undefined;
    this.byName.MkeyLevel.onChange(({ value }) => {
      const before = level;
      level = value ?? level;
      if (before !== undefined && before !== level) { for (const state of this.#perLevel) this.expire(state); }
    });
  }

  /** Whether the sample is younger than `maxAgeMs`, or cannot change. */
  isFresh(state: VariableState, maxAgeMs: number): boolean {
    if (!state.isSupported || this.#closed || (state.isLasting && state.isKnown)) return true;
    if (state.source && state.unmet) return state.isKnown;
    if (state.source) return state.unreadPrecondition === undefined && this.isFresh(state.source, maxAgeMs);
    return this.#loop.nowMs - state.readAtMs < maxAgeMs;
  }

  /** Calls `done` once the sample is younger than `maxAgeMs`: at once, or after a read. */
  ensure(state: VariableState, maxAgeMs: number, done: () => void): void {
    if (this.isFresh(state, maxAgeMs)) {
      state.onConfirmed();
      return done();
    }
    (state.needsAnotherRead ? state.laterWaiters : state.waiters).push(done);
    this.request(state);
  }

  /** How long ago the device last answered for a variable, or for its source. */
  ageMs(state: VariableState): number {
    return this.#loop.nowMs - Math.max(state.readAtMs, state.source?.readAtMs ?? -Infinity);
  }

  /** Calls `done` once the key level, and what depends on it, have been read since it last changed. */
  whenLevelIsShown(done: () => void): void {
    const states = [this.byName.MkeyLevel, ...this.#perLevel];
    inSequence(states.map((state): Step<never> => (next) => this.ensure(state, Infinity, next)), done);
  }

  /** Reads a variable, unless that is under way. */
  request(state: VariableState): void {
    if (state.isReading || !state.isSupported || this.#closed) return;
    state.isReading = true;
    if (state.unreadPrecondition) this.#readPreconditionsFirst(state);
    else this.#fetch(state);
  }

  /** Declares the sample out of date, and calls `done` after a read that begins from now on. */
  expire(state: VariableState, done?: () => void): void {
    if (!state.isSupported || this.#closed) return done?.();
    state.readAtMs = -Infinity;
    state.needsAnotherRead ||= state.isReading;
    if (done) (state.isReading ? state.laterWaiters : state.waiters).push(done);
    this.request(state);
  }

  /** Reports why a variable cannot be used on this device, if it cannot. */
  check(state: VariableState, done: Done): void {
    if (!state.isSupported || this.#closed) return done(this.#closed ?? state.sample.error);
    if (state.unreadPrecondition) this.#checkAfterReading(state.unreadPrecondition, state, done);
    else done(state.unmet);
  }

  /** Puts in a value that the device has given or taken, or the reason for none. */
  set(state: VariableState, result: RawValue | MtcError): void {
    if (!state.needsAnotherRead) state.readAtMs = this.#loop.nowMs;
    state.update(result, this.#loop.clock);
  }

  /** Forgets what was commanded, as after a power-on, and reads everything that can change. */
  restart(): void {
    for (const state of this.states) {
      const isCommanded = state.isLasting && state.definition.access === "W";
      if (isCommanded && state.isSupported && state.isKnown) this.#resetCommanded(state);
      else if (state.isScanned && !state.isLasting) this.expire(state);
    }
  }

  /** Stops reading, and answers all who wait. */
  close(): void {
    const closed = this.#closed = new MtcError("closed", "The line is closed");
    this.contact.close();
    for (const queue of this.#queues.values()) queue.takeWaiting();
    for (const state of this.states) {
      state.sample = { value: undefined, error: closed, timeMs: this.#loop.clock.wallMs() };
    }
    for (const state of this.states) {
      state.answeredWaiters = 0;
      for (const waiter of [...state.waiters.drain(), ...state.laterWaiters.drain()]) waiter();
    }
  }

  #connect(state: VariableState, device: Device): void {
    const { computed, view } = state.definition;
    if (computed && !view) return;
    const path = device.pathOf(computed ? view!.of : state.name);
    if (!path) {
      state.isSupported = false;
      return state.update(new MtcError("unsupported", `This board has no ${state.name}`), this.#loop.clock);
    }
    if (computed) return;
    if (!this.#queues.has(path)) this.#queues.set(path, new ReadQueue(path, device));
    state.queue = this.#queues.get(path)!;
    state.onResult = (result) => this.#take(state, result);
    if (state.isScanned) state.queue.states.push(state);
  }

  /** While it fails, the write-only variables on its path are out of contact too. */
  #presenceCheck(name: string, device: Device): VariableState {
    const check = new VariableState({
      name,
      type: "Boolean",
      access: "R",
      label: name,
      description: name,
      group: "Program",
    });
    this.#connect(check, device);
    const written = this.states.filter((state) => state.queue === check.queue && state.isLasting);
    check.onChange(({ error }) => {
      for (const state of written) this.set(state, error ?? state.sample.value as RawValue ?? derivedValue(state));
    });
    return check;
  }

  /** Makes a variable follow its source, and the variables that show its needs. */
  #follow(state: VariableState): void {
    const { view, needs = [] } = state.definition;
    const source = view && this.byName[view.of as VariableName];
    state.onSourceRead = (): void => {
      const commanded = state.isLasting ? state.sample.value as RawValue | undefined : undefined;
      this.#finish(state, commanded ?? derivedValue(state));
    };
    if (source?.isSupported) {
      state.source = source;
      source.onChange(() => {
        if (!state.unreadPrecondition && !(state.isLasting && state.isKnown)) this.set(state, derivedValue(state));
      });
    }
    for (const need of needs) {
      const test = NEED_TESTS[need];
      const shownBy = test && this.byName[test.shownBy];
      if (!test || !shownBy?.isSupported || shownBy === state) continue;
      const precondition = { shownBy, test, error: unmetNeed(state.name, test), isUnmet: false };
      state.preconditions.push(precondition);
      shownBy.onChange((sample) => {
        const wasUnmet = precondition.isUnmet;
        precondition.isUnmet = test.isUnmet(sample);
        if (shownBy.isKnown && (precondition.isUnmet !== wasUnmet || !state.isKnown)) this.request(state);
      });
    }
  }

  // The next two stand apart from their callers, which would otherwise allocate for these closures on every call.
  #readPreconditionsFirst(state: VariableState): void {
    this.check(state, (error) => error ? this.#finish(state, error) : this.#fetch(state));
  }

  #checkAfterReading(shownBy: VariableState, state: VariableState, done: Done): void {
    this.ensure(shownBy, 0, () => shownBy.isKnown ? this.check(state, done) : done(shownBy.sample.error));
  }

  #fetch(state: VariableState): void {
    const { unmet, source } = state;
    if (unmet) this.#finish(state, unmet);
    else if (state.isScanned) state.queue!.read(state);
    else if (source) this.ensure(source, state.isLasting && !source.sample.error ? Infinity : 0, state.onSourceRead);
    else state.onSourceRead();
  }

  #resetCommanded(state: VariableState): void {
    const reset = (): void => this.set(state, derivedValue(state));
    if (state.source) this.expire(state.source, reset);
    else reset();
  }

  #take(state: VariableState, result: RawValue | MtcError): void {
    const queue = state.queue!;
    queue.answered();
    if (this.#closed) return;
    const hadNoContact = state.sample.error?.code === "communication";
    const failed = result instanceof MtcError && result.code === "communication";
    if (failed) this.contact.noteFailure(queue, result, state);
    else this.contact.noteAnswer(queue, state, hadNoContact);
    const { absentFrom, needs } = state.definition;
    const isAbsent = absentFrom !== undefined && typeof result === "number" && result >= absentFrom;
    this.#finish(state, isAbsent ? unmetNeed(state.name, NEED_TESTS[needs!.at(-1)!]!) : result);
    queue.dispatch();
  }

  #finish(state: VariableState, result: RawValue | MtcError): void {
    if (this.#closed) return;
    const { waiters, laterWaiters } = state;
    this.set(state, result);
    // Those who asked while the listeners ran have what they asked for too.
    state.answeredWaiters = waiters.size;
    if (waiters.size > 0) state.onConfirmed();
    const readsAgain = state.needsAnotherRead;
    state.isReading = state.needsAnotherRead = false;
    if (readsAgain) state.readAtMs = -Infinity;
    while (laterWaiters.size > 0) waiters.push(laterWaiters.shift()!);
    // A waiter may ask again and be answered at once, which then serves the rest of these as well.
    while (state.answeredWaiters > 0) {
      state.answeredWaiters--;
      waiters.shift()!();
    }
    if (readsAgain && (state.readAtMs === -Infinity || waiters.size > 0)) this.request(state);
  }
}
