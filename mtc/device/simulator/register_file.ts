import { decodeNumber, encodeNumber, encodeText, type Field, fits, sizeOf } from "../../../hal/registers/field.ts";
import type { Change, Device, DeviceName, ReadDone } from "../device.ts";
import type { RawValue } from "../sample.ts";
import { fieldsOf, type Layout } from "../drivers/layout.ts";
import { type Done, MtcError } from "../errors.ts";
import { refusalOf } from "../line/changes.ts";
import { definitionOf } from "../variables.ts";

interface Register {
  readonly name: DeviceName;
  readonly field: Field;
  readonly end: number;
  readonly store: ReadDone;
}

/** A controller's variables as the bytes that a layout describes. The controller must answer reads at once. */
export class RegisterFile {
  readonly #controller: Device;
  readonly #registers: Register[];
  readonly #bytes: Uint8Array;

  constructor(controller: Device, layout: Layout) {
    const fields = Object.entries({ ...fieldsOf(layout, "direct"), ...fieldsOf(layout, "mailbox") });
    this.#controller = controller;
    this.#registers = fields.map(([name, field]) => ({
      name: name as DeviceName,
      field,
      end: field.address + sizeOf(field),
      store: (result: RawValue | MtcError) => result instanceof MtcError || this.#store(field, result),
    })).sort((a, b) => a.field.address - b.field.address);
    this.#bytes = new Uint8Array(this.#registers.at(-1)!.end);
    if (layout.identity) encodeNumber(layout.identity, layout.identity.expected, this.#bytes, layout.identity.address);
  }

  /** Allocates nothing for keys. What is write-only or unused reads as 0. */
  read(address: number, into: Uint8Array): void {
    const registers = this.#registers;
    for (let i = 0; i < registers.length && registers[i].field.address < address + into.length; i++) {
      const { name, field, end, store } = registers[i];
      if (end > address && field.access !== "W") this.#controller.read(name, store);
    }
    for (let i = 0; i < into.length; i++) into[i] = address + i < this.#bytes.length ? this.#bytes[address + i] : 0;
  }

  /** Refuses bytes that are not whole, legal values of writable registers. */
  write(address: number, bytes: Uint8Array, done: Done): void {
    const changes: Change[] = [];
    for (let at = 0; at < bytes.length;) {
      const register = this.#registers.find(({ field, end }) => field.address <= address + at && address + at < end);
      const found = register && changeAt(register, address + at, bytes.subarray(at));
      if (!found || found.change instanceof MtcError) {
        return done(new MtcError("refused", "The bytes are no legal value"));
      }
      changes.push(found.change);
      at += found.size;
    }
    this.#controller.write(changes, done);
  }

  #store(field: Field, value: RawValue): void {
    const { address, width } = field;
    if (typeof value === "string") return encodeText(value, this.#bytes.subarray(address, address + width));
    if (value instanceof Uint8Array && width === 1) return this.#bytes.set(value, address);
    if (typeof value !== "object") return this.#storeNumber(field, Number(value), address);
    for (let i = 0; i < value.length; i++) this.#storeNumber(field, value[i], address + i * width);
  }

  /** As real devices do, it sets every bit for a reading that the register cannot hold. */
  #storeNumber(field: Field, number: number, address: number): void {
    if (fits(field, number)) encodeNumber(field, number, this.#bytes, address);
    else this.#bytes.fill(0xff, address, address + field.width);
  }
}

/** The change that the first of some bytes stand for, and how many that takes. */
function changeAt(
  register: Register,
  address: number,
  bytes: Uint8Array,
): { change: Change | MtcError; size: number } | undefined {
  const { name, field } = register;
  const index = definitionOf(name).elementWrites === "single" ? address - field.address : undefined;
  const size = index === undefined ? sizeOf(field) : field.width;
  if (bytes.length < size || (index === undefined && address !== field.address)) return undefined;
  const number = decodeNumber(field, bytes);
  const value = size > field.width ? [...bytes.subarray(0, size)] : field.type === "boolean" ? number !== 0 : number;
  return { change: refusalOf(definitionOf(name), index, value) ?? { name, index, value }, size };
}
