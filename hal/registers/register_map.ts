import { type Bus, type BusDone, type BusError, type Transfer, transfer } from "../bus/bus.ts";
import { inSequence, SerialQueue, type Step } from "../loop/serial_queue.ts";
import { decodeNumber, decodeText, encodeNumber, encodeText, type Field, fits, isPartial, sizeOf } from "./field.ts";

type Fields = Readonly<Record<string, Field>>;

/** The names of the fields that do not have this access. */
type NameUnless<All extends Fields, Access> = {
  [Name in keyof All & string]: All[Name]["access"] extends Access ? never : Name;
}[keyof All & string];

type Scalar<Type> = Type extends "boolean" ? boolean : Type extends "text" ? string : number;

/** The value of a field: an array if it has a `count`. */
export type FieldValue<F extends Field> = F extends { count: number } ? ArrayLike<number>
  : "count" extends keyof F ? Scalar<F["type"]> | ArrayLike<number>
  : Scalar<F["type"]>;

/** A new value for a writable field, or for element `index` of one. */
export type FieldWrite<All extends Fields> = {
  [Name in NameUnless<All, "R">]:
    | { readonly name: Name; readonly value: FieldValue<All[Name]>; readonly index?: undefined }
    | { readonly name: Name; readonly value: number; readonly index: number };
}[NameUnless<All, "R">];

type AnyValue = FieldValue<Field>;

/** A field as it is coded. Flipping each bit of a wide Boolean would leave both of its values above 0. */
interface Coded extends Field {
  readonly negated: boolean;
}

/** Bytes on their way to the device. */
interface Patch {
  readonly space: number;
  readonly address: number;
  readonly bytes: Uint8Array;
  /** For a field that shares its register: where to read that first, and how to put the value in. */
  readonly shared?: { readonly address: number; encode(): void };
}

/** Named, typed fields on a bus. The compiler refuses to write a read-only field, or to read a write-only one. */
export class RegisterMap<const All extends Fields> {
  readonly #bus: Bus;
  readonly #fields: Readonly<Record<string, Coded>>;
  readonly #readers: Map<string, FieldReader> = new Map();
  /** Two read-modify-writes of one register must not interleave. */
  readonly #sharedWrites: SerialQueue = new SerialQueue();

  constructor(bus: Bus, fields: All) {
    this.#bus = bus;
    this.#fields = Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, coded(field)]));
  }

  /** Reads a field, and allocates nothing. An array is only lent to `done`. One read of a field at a time. */
  read<Name extends NameUnless<All, "W">>(name: Name, done: (result: FieldValue<All[Name]> | BusError) => void): void {
    let reader = this.#readers.get(name);
    if (!reader) this.#readers.set(name, reader = new FieldReader(this.#fields[name]));
    reader.done = done as FieldReader["done"];
    this.#bus.submit(reader.transfer);
  }

  /** Whether the field has room for the value. `write` throws when it has not. */
  accepts(write: FieldWrite<All>): boolean {
    const field = this.#fields[write.name];
    const value = write.value as AnyValue;
    if (typeof value === "string") return value.length <= field.width;
    return (write.index ?? 0) < (field.count ?? 1) && numbersOf(field, value).every((number) => fits(field, number));
  }

  /** Writes fields in order, neighbours in one transfer, and stops at the first failure. */
  write(writes: readonly FieldWrite<All>[], done: BusDone, urgent: boolean = false): void {
    const patches: Patch[] = [];
    for (const write of writes) {
      if (!this.accepts(write)) throw new RangeError(`Cannot write ${write.value} to ${write.name}: it does not fit`);
      const patch = this.#patchFor(this.#fields[write.name], write.value as AnyValue, write.index ?? 0);
      const joined = patches.length > 0 ? this.#join(patches.at(-1)!, patch) : undefined;
      if (joined) patches[patches.length - 1] = joined;
      else patches.push(patch);
    }
    inSequence(patches.map((patch): Step<BusError> => (sent) => this.#send(patch, urgent, sent)), done);
  }

  #patchFor(field: Coded, value: AnyValue, index: number): Patch {
    const numbers = typeof value === "string" ? [0] : numbersOf(field, value);
    const bytes = new Uint8Array(numbers.length * field.width);
    const encode = (): void => {
      if (typeof value === "string") encodeText(value, bytes);
      else numbers.forEach((number, i) => encodeNumber(field, number, bytes, i * field.width));
    };
    encode();
    const skipped = index * field.width / this.#bus.bytesPerAddress;
    const space = field.space ?? 0;
    if (!Number.isInteger(skipped) || bytes.length % this.#bus.bytesPerAddress !== 0) {
      return this.#widened(field, bytes, index * field.width);
    }
    const address = (field.writeAddress ?? field.address) + skipped;
    return {
      space,
      address,
      bytes,
      shared: isPartial(field) ? { address: field.address + skipped, encode } : undefined,
    };
  }

  /** For bytes that are only part of what one address holds. */
  #widened(field: Field, part: Uint8Array, startByte: number): Patch {
    const unit = this.#bus.bytesPerAddress;
    const skipped = Math.floor(startByte / unit);
    const lead = startByte % unit;
    const bytes = new Uint8Array(Math.ceil((lead + part.length) / unit) * unit);
    const encode = (): void => {
      if (field.type === "text") return bytes.set(part, lead);
      for (let at = 0; at < part.length; at += field.width) {
        encodeNumber(field, decodeNumber(field, part, at), bytes, lead + at);
      }
    };
    const address = (field.writeAddress ?? field.address) + skipped;
    return { space: field.space ?? 0, address, bytes, shared: { address: field.address + skipped, encode } };
  }

  #join(first: Patch, second: Patch): Patch | undefined {
    const follows = second.address === first.address + first.bytes.length / this.#bus.bytesPerAddress;
    if (first.shared || second.shared || first.space !== second.space || !follows) return undefined;
    return { ...first, bytes: Uint8Array.of(...first.bytes, ...second.bytes) };
  }

  #send({ space, address, bytes, shared }: Patch, urgent: boolean, done: BusDone): void {
    const move = (direction: Transfer["direction"], address: number, done: BusDone): void =>
      this.#bus.submit(transfer({ direction, space, address, bytes, urgent, done }));
    if (!shared) return move("write", address, done);
    this.#sharedWrites.add((finished) => {
      const end: BusDone = (error) => {
        finished();
        done(error);
      };
      move("read", shared.address, (error) => {
        if (error) return end(error);
        shared.encode();
        move("write", address, end);
      });
    });
  }
}

function coded(field: Field): Coded {
  const negated = field.type === "boolean" && field.invert === true;
  return { ...field, invert: field.invert && !negated, negated };
}

function numbersOf(field: Coded, value: Exclude<AnyValue, string>): number[] {
  if (typeof value === "object") return Array.from(value).slice(0, field.count);
  return [typeof value === "boolean" ? Number(value !== field.negated) : value];
}

/** The buffers and the transfer that every read of one field uses. */
class FieldReader {
  readonly transfer: Transfer;
  done: (result: AnyValue | BusError) => void = (): void => {};
  readonly #field: Coded;
  readonly #elements: Uint8Array | Float64Array | undefined;

  constructor(field: Coded) {
    const bytes = new Uint8Array(sizeOf(field));
    const done: BusDone = (error) => this.done(error ?? this.#decode());
    this.#field = field;
    this.transfer = transfer({ direction: "read", space: field.space, address: field.address, bytes, done });
    if (field.count !== undefined) this.#elements = holdsPlainBytes(field) ? bytes : new Float64Array(field.count);
  }

  #decode(): AnyValue {
    const field = this.#field;
    const { bytes } = this.transfer;
    const elements = this.#elements;
    if (field.type === "text") return decodeText(bytes);
    if (field.type === "boolean") return (decodeNumber(field, bytes) !== 0) !== field.negated;
    if (!elements) return decodeNumber(field, bytes);
    if (elements === bytes) return elements;
    for (let i = 0; i < elements.length; i++) elements[i] = decodeNumber(field, bytes, i * field.width);
    return elements;
  }
}

function holdsPlainBytes(field: Field): boolean {
  const { width, invert, signed, scale = 1, offset = 0 } = field;
  return width === 1 && !isPartial(field) && !invert && !signed && scale === 1 && offset === 0;
}
