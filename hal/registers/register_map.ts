import { type Bus, type BusDone, type BusError, type Transfer, transfer } from "../bus/bus.ts";
import { decodeNumber, decodeText, type Field, fits, isPartial, sizeOf } from "./field.ts";
import { type CodedField, type NewValue, numberOf, RegisterLock, WritePlan } from "./write_plan.ts";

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

const NOT_LATIN_1 = /[\u0100-\uffff]/;

/** Named, typed fields on a bus. The compiler refuses to write a read-only field, or to read a write-only one. */
export class RegisterMap<const All extends Fields> {
  readonly #bus: Bus;
  readonly #fields: Readonly<Record<string, CodedField>>;
  readonly #readers: Map<string, FieldReader> = new Map();
  /** By the first field that they write. There are as many as there are ways to write it, which are few. */
  readonly #plans: Map<string, WritePlan[]> = new Map();

  constructor(bus: Bus, fields: All) {
    this.#bus = bus;
    this.#fields = Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, coded(field)]));
    shareLocks(Object.values(this.#fields).filter(({ access }) => access !== "R"), bus.bytesPerAddress);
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
    const { name, value, index = 0 } = write as NewValue;
    const field = this.#fields[name];
    if (typeof value === "string") return value.length <= field.width && !NOT_LATIN_1.test(value);
    if (index >= (field.count ?? 1)) return false;
    if (typeof value !== "object") return fits(field, numberOf(field, value));
    for (let i = 0; i < Math.min(value.length, field.count ?? Infinity); i++) if (!fits(field, value[i])) return false;
    return true;
  }

  /** Writes fields in order, neighbours in one transfer, and stops at the first failure. They are lent until `done`. */
  write(writes: readonly FieldWrite<All>[], done: BusDone): void {
    for (let i = 0; i < writes.length; i++) {
      if (!this.accepts(writes[i])) {
        throw new RangeError(`Cannot write ${writes[i].value} to ${writes[i].name}: it does not fit`);
      }
    }
    this.#planFor(writes as readonly NewValue[]).run(writes as readonly NewValue[], done);
  }

  #planFor(values: readonly NewValue[]): WritePlan {
    let plans = this.#plans.get(values[0].name);
    if (!plans) this.#plans.set(values[0].name, plans = []);
    for (let i = 0; i < plans.length; i++) if (plans[i].canRun(values)) return plans[i];
    plans.push(new WritePlan(this.#bus, this.#fields, values));
    return plans.at(-1)!;
  }
}

function coded(field: Field): CodedField {
  const negated = field.type === "boolean" && field.invert === true;
  return { ...field, invert: field.invert && !negated, negated, lock: new RegisterLock() };
}

/** Gives fields that are written to the same address one lock, and leaves each of the others its own. */
function shareLocks(fields: readonly CodedField[], bytesPerAddress: number): void {
  const startOf = (field: Field): number => (field.space ?? 0) * 2 ** 32 + (field.writeAddress ?? field.address);
  let end = -1;
  let lock: RegisterLock | undefined;
  for (const field of fields.toSorted((a, b) => startOf(a) - startOf(b))) {
    lock = field.lock = startOf(field) < end ? lock! : field.lock;
    lock.hasUrgentField ||= field.urgent === true;
    end = Math.max(end, startOf(field) + Math.ceil(sizeOf(field) / bytesPerAddress));
  }
}

/** The buffers and the transfer that every read of one field uses. */
class FieldReader {
  readonly transfer: Transfer;
  done: (result: AnyValue | BusError) => void = (): void => {};
  readonly #field: CodedField;
  readonly #elements: Uint8Array | Float64Array | undefined;

  constructor(field: CodedField) {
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
  const { width, invert, signed, scale = 1, offset = 0, noReading } = field;
  return width === 1 && !noReading?.length && !isPartial(field) && !invert && !signed && scale === 1 && offset === 0;
}
