import type { Loop } from "../../../hal/loop/loop.ts";
import { packCells, unpackCells } from "../../../hal/registers/matrix.ts";
import { inSequence, type Step } from "../../../hal/loop/serial_queue.ts";
import type { Device, DeviceName, Link } from "../device.ts";
import { type Done, MtcError } from "../errors.ts";
import { VARIABLE_NAMES, type VariableName, VARIABLES } from "../variables.ts";
import type { RawValue, Value } from "../sample.ts";
import { COMMIT_DATE, VERSION } from "../../base/version.ts";
import { Contact } from "./contact.ts";
import { Entry } from "./entry.ts";
import { Lane } from "./read_queue.ts";
import { NEED_TESTS, unmetNeed } from "./needs.ts";

/** A variable that is worked out from another. One that is commanded follows its source only until it has a value. */
interface View {
  readonly source: VariableName;
  derive(value: Value): RawValue;
}

const VIEWS: Partial<Record<VariableName, View>> = {
  Mkeys: { source: "MkeyMatrix", derive: (matrix: Value): RawValue => unpackCells(matrix as number[], 1) },
  MkeyLedMatrix: { source: "MkeyLeds", derive: (leds: Value): RawValue => packCells(leds as number[], 2) },
  FpdBrightness: { source: "FpdDefaultBrightness", derive: asPercent },
  FpdContrast: { source: "FpdDefaultContrast", derive: asPercent },
};

/** What a variable starts as when it has neither a register to read nor a source. */
const START_VALUES: Partial<Record<VariableName, RawValue>> = {
  DriverVersion: `mtcua ${VERSION} ${COMMIT_DATE}`.trim(),
  FpdBrightness: 100,
  FpdContrast: 50,
};

const DEPEND_ON_LEVEL = ["ScanCodesStateRom", "ScanCodesStateRam", "MkeyMatrix", "MkeyLeds"] as const;

/** The latest sample of every variable, and the reads that refresh them. Concurrent reads of one variable are shared. */
export class ProcessImage {
  readonly entries: Readonly<Record<VariableName, Entry>>;
  readonly contact: Contact;
  readonly #loop: Loop;
  readonly #lanes: Map<Link, Lane> = new Map();
  #closed: MtcError | undefined;

  constructor(device: Device, loop: Loop) {
    const waiting = new MtcError("waiting", "The value has not been read yet");
    const all = VARIABLE_NAMES.map((name) => new Entry(name, waiting));
    this.#loop = loop;
    this.entries = Object.fromEntries(all.map((entry) => [entry.name, entry])) as Record<VariableName, Entry>;
    for (const entry of all) this.#connect(entry, device);
    for (const entry of all) if (entry.isSupported) this.#link(entry);
    this.contact = new Contact([...this.#lanes.values()], loop, {
      request: (entry) => this.request(entry),
      fail: (entry, error, dropped) => dropped ? this.#finish(entry, error) : this.set(entry, error),
    });
    let level: Value | undefined;
    this.entries.MkeyLevel.onChange(({ value }) => {
      const before = level;
      level = value ?? level;
      if (before !== undefined && before !== level) {
        for (const name of DEPEND_ON_LEVEL) this.expire(this.entries[name]);
      }
    });
  }

  /** Whether the sample is younger than `maxAgeMs`, or cannot change. */
  isFresh(entry: Entry, maxAgeMs: number): boolean {
    if (!entry.isSupported || this.#closed || (entry.isLasting && entry.isKnown)) return true;
    if (entry.source && entry.unmet) return entry.isKnown;
    if (entry.source) return entry.unknownGate === undefined && this.isFresh(entry.source, maxAgeMs);
    return this.#loop.nowMs - entry.readAtMs < maxAgeMs;
  }

  /** Calls `done` once the sample is younger than `maxAgeMs`: at once, or after a read. */
  ensure(entry: Entry, maxAgeMs: number, done: () => void): void {
    if (this.isFresh(entry, maxAgeMs)) return done();
    (entry.laterWaiters ?? entry.waiters).push(done);
    this.request(entry);
  }

  /** How long ago the device last answered for a variable, or for its source. */
  ageMs(entry: Entry): number {
    return this.#loop.nowMs - Math.max(entry.readAtMs, entry.source?.readAtMs ?? -Infinity);
  }

  /** Calls `done` once the key level, and what depends on it, have been read since it last changed. */
  whenLevelIsShown(done: () => void): void {
    const names = ["MkeyLevel", ...DEPEND_ON_LEVEL] as const;
    inSequence(names.map((name): Step<never> => (next) => this.ensure(this.entries[name], Infinity, next)), done);
  }

  /** Reads a variable, unless that is under way. */
  request(entry: Entry): void {
    if (entry.busy || !entry.isSupported || this.#closed) return;
    entry.busy = true;
    if (entry.unknownGate) this.#readGatesFirst(entry);
    else this.#fetch(entry);
  }

  /** Declares the sample out of date, and calls `done` after a read that begins from now on. */
  expire(entry: Entry, done?: () => void): void {
    if (!entry.isSupported || this.#closed) return done?.();
    entry.readAtMs = -Infinity;
    const waiters = entry.busy ? entry.laterWaiters ??= [] : entry.waiters;
    if (done) waiters.push(done);
    this.request(entry);
  }

  /** Reports why a variable cannot be used on this device, if it cannot. */
  check(entry: Entry, done: Done): void {
    if (!entry.isSupported || this.#closed) return done(this.#closed ?? entry.sample.error);
    const gate = entry.unknownGate;
    if (!gate) return done(entry.unmet);
    this.ensure(gate, 0, () => gate.isKnown ? this.check(entry, done) : done(gate.sample.error));
  }

  /** Puts in a value that the device has given or taken, or the reason for none. */
  set(entry: Entry, result: RawValue | MtcError): void {
    if (!entry.laterWaiters) entry.readAtMs = this.#loop.nowMs;
    if (!entry.holds(result)) entry.change(result, this.#loop.clock.wallMs());
  }

  /** Forgets what was commanded, as after a power-on, and reads everything that can change. */
  restart(): void {
    for (const entry of Object.values(this.entries)) {
      const isCommanded = entry.isLasting && entry.definition.access === "W";
      if (isCommanded && entry.isSupported && entry.isKnown) this.#resetCommanded(entry);
      else if (entry.isScanned && !entry.isLasting) this.expire(entry);
    }
  }

  /** Stops reading, and answers all who wait. */
  close(): void {
    const closed = this.#closed = new MtcError("closed", "The line is closed");
    this.contact.close();
    for (const lane of this.#lanes.values()) lane.takeWaiting();
    for (const entry of Object.values(this.entries)) {
      entry.sample = { value: undefined, error: closed, timeMs: this.#loop.clock.wallMs() };
    }
    for (const entry of Object.values(this.entries)) {
      for (const waiter of [...entry.waiters.splice(0), ...entry.laterWaiters?.splice(0) ?? []]) waiter();
    }
  }

  #connect(entry: Entry, device: Device): void {
    if (entry.name === "DriverVersion") return;
    const link = device.linkOf(entry.name === "Mkeys" ? "MkeyMatrix" : entry.name as DeviceName);
    if (!link) {
      entry.isSupported = false;
      return entry.change(new MtcError("unsupported", `This board has no ${entry.name}`), this.#loop.clock.wallMs());
    }
    if (entry.name === "Mkeys") return;
    if (!this.#lanes.has(link)) this.#lanes.set(link, new Lane(link, device));
    entry.lane = this.#lanes.get(link)!;
    entry.onResult = (result) => this.#take(entry, result);
    if (entry.isScanned) entry.lane.entries.push(entry);
  }

  /** Makes an entry follow its source, and the variables that show its needs. */
  #link(entry: Entry): void {
    const source = this.entries[VIEWS[entry.name]?.source!];
    if (source?.isSupported) {
      entry.source = source;
      source.onChange(() => entry.unknownGate || (entry.isLasting && entry.isKnown) || this.set(entry, derived(entry)));
    }
    for (const need of entry.definition.needs ?? []) {
      const test = NEED_TESTS[need];
      const shown = test && this.entries[test.shownBy];
      if (!shown?.isSupported || shown === entry) continue;
      const gate = { entry: shown, test: test!, error: unmetNeed(entry.name, test!), closed: false };
      entry.gates.push(gate);
      shown.onChange((sample) => {
        const wasClosed = gate.closed;
        gate.closed = gate.test.isUnmet(sample);
        if (shown.isKnown && (gate.closed !== wasClosed || !entry.isKnown)) this.request(entry);
      });
    }
  }

  #readGatesFirst(entry: Entry): void {
    this.check(entry, (error) => error ? this.#finish(entry, error) : this.#fetch(entry));
  }

  #fetch(entry: Entry): void {
    const { unmet } = entry;
    if (unmet) this.#finish(entry, unmet);
    else if (entry.isScanned) entry.lane!.read(entry);
    else this.#workOut(entry);
  }

  #workOut(entry: Entry): void {
    const { source, isLasting } = entry;
    const result = (): RawValue | MtcError =>
      isLasting && entry.sample.value !== undefined ? entry.sample.value as RawValue : derived(entry);
    if (source) {
      this.ensure(source, isLasting && !source.sample.error ? Infinity : 0, () => this.#finish(entry, result()));
    } else this.#finish(entry, result());
  }

  #resetCommanded(entry: Entry): void {
    const reset = (): void => this.set(entry, entry.unmet ?? derived(entry));
    if (entry.source) this.expire(entry.source, reset);
    else reset();
  }

  #take(entry: Entry, result: RawValue | MtcError): void {
    const lane = entry.lane!;
    lane.answered();
    if (this.#closed) return;
    const hadNoContact = entry.sample.error?.code === "communication";
    const failed = result instanceof MtcError && result.code === "communication";
    if (failed) this.contact.noteFailure(lane, result, entry);
    else this.contact.noteAnswer(lane, entry, hadNoContact);
    const noSwitch = entry.name === "KeySwitchesOffset" && typeof result === "number" &&
      result >= VARIABLES.Mkeys.length;
    this.#finish(entry, noSwitch ? unmetNeed(entry.name, NEED_TESTS.keySwitch!) : result);
    lane.dispatch();
  }

  #finish(entry: Entry, result: RawValue | MtcError): void {
    if (this.#closed) return;
    const waiters = entry.waiters.length > 0 ? entry.waiters.splice(0) : undefined;
    this.set(entry, result);
    // Those who asked while the listeners ran have what they asked for.
    const late = entry.waiters.length > 0 ? entry.waiters.splice(0) : undefined;
    const later = entry.laterWaiters;
    entry.busy = false;
    entry.laterWaiters = undefined;
    if (later) {
      entry.readAtMs = -Infinity;
      entry.waiters.push(...later);
    }
    if (waiters) { for (const waiter of waiters) waiter(); }
    if (late) { for (const waiter of late) waiter(); }
    if (later && (entry.readAtMs === -Infinity || entry.waiters.length > 0)) this.request(entry);
  }
}

/** An erased default reads as 255, which must not be sent to the display. */
function asPercent(value: Value): RawValue {
  return Math.min(Number(value), 100);
}

/** The value of an entry that is not read from the device. */
function derived(entry: Entry): RawValue | MtcError {
  const { source, name, unmet } = entry;
  if (unmet || !source) return unmet ?? START_VALUES[name] ?? 0;
  const { value, error } = source.sample;
  // A default that the device will not give must not keep the display from being set.
  if (entry.isLasting && source.isKnown) return value === undefined ? START_VALUES[name]! : VIEWS[name]!.derive(value);
  return error ?? VIEWS[name]!.derive(value!);
}
