import { type Bus, type BusDone, type Transfer, transfer } from "../bus/bus.ts";
import { SerialQueue, type Task } from "../loop/serial_queue.ts";
import { encodeNumber, encodeText, type Field, isPartial } from "./field.ts";

/** A new value for a field, or for its element `index`. */
export interface NewValue {
  readonly name: string;
  readonly value: boolean | number | string | ArrayLike<number>;
  readonly index?: number;
}

/** Keeps two read-modify-writes of the same registers from interleaving. */
export class RegisterLock extends SerialQueue {
  /** True when an urgent field is among those that share it. */
  hasUrgentField: boolean = false;
}

/** A field as it is written. Flipping each bit of a wide Boolean would leave both of its values above 0. */
export interface CodedField extends Field {
  readonly negated: boolean;
  lock: RegisterLock;
}

/** Where one of the new values goes in a transfer's bytes. */
interface Part {
  readonly field: CodedField;
  readonly valueIndex: number;
  readonly at: number;
}

/** The bytes of one write on the bus. */
interface Span {
  readonly address: number;
  size: number;
  readonly parts: Part[];
  /** Where to read first, if the field shares its registers. */
  readonly readAddress: number | undefined;
}

/** A span with its transfers. The last two are for a field that shares its registers. */
interface Step {
  readonly parts: readonly Part[];
  readonly write: Transfer;
  readonly unlockedRead?: Transfer;
  readonly lockedRead?: Transfer;
}

/** The transfers that write certain fields, neighbours in one. A plan is used again, so a write allocates nothing. */
export class WritePlan {
  readonly #bus: Bus;
  readonly #shape: readonly { readonly name: string; readonly index?: number; readonly count: number }[];
  readonly #steps: readonly Step[];
  #values: readonly NewValue[] = [];
  #done: BusDone | undefined;
  #stepIndex: number = 0;
  #unlock: (() => void) | undefined;

  constructor(bus: Bus, fields: Readonly<Record<string, CodedField>>, values: readonly NewValue[]) {
    this.#bus = bus;
    this.#shape = values.map(({ name, index, value }) => ({ name, index, count: countOf(value) }));
    this.#steps = spansOf(fields, values, bus.bytesPerAddress).map((span) => this.#stepOf(span));
  }

  /** Whether it is idle, and writes just these fields and elements. */
  canRun(values: readonly NewValue[]): boolean {
    if (this.#done || values.length !== this.#shape.length) return false;
    for (let i = 0; i < values.length; i++) {
      const { name, index, count } = this.#shape[i];
      if (values[i].name !== name || values[i].index !== index || countOf(values[i].value) !== count) return false;
    }
    return true;
  }

  /** Writes the values in order, and stops at the first failure. They are lent until `done`. */
  run(values: readonly NewValue[], done: BusDone): void {
    this.#values = values;
    this.#done = done;
    this.#stepIndex = 0;
    this.#begin();
  }

  #stepOf({ address, size, parts, readAddress }: Span): Step {
    const { space, urgent = false, lock } = parts[0].field;
    const common = { space, bytes: new Uint8Array(size) };
    if (readAddress === undefined) {
      return { parts, write: transfer({ ...common, direction: "write", address, urgent, done: this.#onStepEnd }) };
    }
    // Whoever holds the lock may keep an urgent write waiting, and so must hurry too.
    const locked = { ...common, urgent: lock.hasUrgentField };
    const read = { direction: "read", address: readAddress } as const;
    return {
      parts,
      write: transfer({ ...locked, direction: "write", address, done: this.#onStepEnd }),
      lockedRead: transfer({ ...locked, ...read, done: this.#onLockedRead }),
      unlockedRead: urgent ? undefined : transfer({ ...common, ...read, done: this.#onUnlockedRead }),
    };
  }

  get #step(): Step {
    return this.#steps[this.#stepIndex];
  }

  #begin(): void {
    const { lockedRead, unlockedRead, parts } = this.#step;
    // An ordinary read may wait long for its turn on the bus, so it takes the lock only afterwards.
    if (unlockedRead) this.#bus.submit(unlockedRead);
    else if (lockedRead) parts[0].field.lock.add(this.#readUnderLock);
    else this.#write();
  }

  /** Transfers take effect in order, so what was read is current unless another write is under way now. */
  readonly #onUnlockedRead: BusDone = (error) => {
    const { lock } = this.#step.parts[0].field;
    if (error) this.#onStepEnd(error);
    else lock.add(lock.size === 0 ? this.#writeUnderLock : this.#readUnderLock);
  };

  readonly #readUnderLock: Task = (unlock) => {
    this.#unlock = unlock;
    this.#bus.submit(this.#step.lockedRead!);
  };

  readonly #writeUnderLock: Task = (unlock) => {
    this.#unlock = unlock;
    this.#write();
  };

  readonly #onLockedRead: BusDone = (error) => error ? this.#onStepEnd(error) : this.#write();

  #write(): void {
    const { parts, write } = this.#step;
    for (let i = 0; i < parts.length; i++) encode(parts[i], this.#values[parts[i].valueIndex].value, write.bytes);
    this.#bus.submit(write);
  }

  readonly #onStepEnd: BusDone = (error) => {
    const unlock = this.#unlock;
    this.#unlock = undefined;
    unlock?.();
    if (!error && ++this.#stepIndex < this.#steps.length) return this.#begin();
    const done = this.#done!;
    this.#done = undefined;
    done(error);
  };
}

/** The number that stands for a value in its field. */
export function numberOf(field: CodedField, value: boolean | number): number {
  return typeof value === "boolean" ? Number(value !== field.negated) : value;
}

function countOf(value: NewValue["value"]): number {
  return typeof value === "object" ? value.length : 1;
}

function spansOf(fields: Readonly<Record<string, CodedField>>, values: readonly NewValue[], unit: number): Span[] {
  const spans: Span[] = [];
  values.forEach(({ name, value, index = 0 }, valueIndex) => {
    const field = fields[name];
    const used = Math.min(countOf(value), field.count ?? Infinity) * field.width;
    const skipped = Math.floor(index * field.width / unit), lead = index * field.width % unit;
    const size = Math.ceil((lead + used) / unit) * unit;
    const address = (field.writeAddress ?? field.address) + skipped;
    const isShared = isPartial(field) || size !== used;
    const last = spans.at(-1);
    const joins = last && !isShared && last.readAddress === undefined &&
      (last.parts[0].field.space ?? 0) === (field.space ?? 0) && address === last.address + last.size / unit;
    if (joins) {
      last.parts.push({ field, valueIndex, at: last.size });
      last.size += size;
    } else {
      const readAddress = isShared ? field.address + skipped : undefined;
      spans.push({ address, size, parts: [{ field, valueIndex, at: lead }], readAddress });
    }
  });
  return spans;
}

function encode({ field, at }: Part, value: NewValue["value"], bytes: Uint8Array): void {
  if (typeof value === "string") return encodeText(value, bytes.subarray(at, at + field.width));
  if (typeof value !== "object") return encodeNumber(field, numberOf(field, value), bytes, at);
  const count = Math.min(value.length, field.count ?? Infinity);
  for (let i = 0; i < count; i++) encodeNumber(field, value[i], bytes, at + i * field.width);
}
