import type { BuiltinName, ExtensionObject, NodeId, QualifiedName, Variant } from "../types/builtin.ts";
import { Reader } from "./reader.ts";
import { Writer } from "./writer.ts";

/** A data type: how values of it go to and from UA Binary. `kind` tells which of the interfaces below it also is. */
export interface Type<T = unknown> {
  readonly kind: "builtin" | "enumeration" | "structure" | "array" | "matrix";
  readonly name: string;
  /** For an array or a matrix, that of its elements. */
  readonly dataTypeId: NodeId;
  /** Throws a StatusError when the value is not of this type. */
  encode(writer: Writer, value: NoInfer<T>): void;
  decode(reader: Reader): T;
  /** The value of a field that was left out. */
  create(): T;
}

/** One of the 25 built-in types. */
export interface Builtin<T = unknown> extends Type<T> {
  readonly kind: "builtin";
  readonly name: BuiltinName;
}

/** An Int32 with names for its values. */
export interface Enumeration extends Type<number> {
  readonly kind: "enumeration";
  readonly members: Readonly<Record<string, number>>;
}

/** A field of a structure. */
export interface Field {
  /** As in the model, and in JSON and XML. */
  readonly name: string;
  /** The property that holds it in TypeScript. */
  readonly key: string;
  readonly type: Type;
  readonly optional?: boolean;
}

/** A structure or a union. A union's value has at most one of the keys. */
export interface Structure<T = Record<string, unknown>> extends Type<T> {
  readonly kind: "structure";
  readonly binaryEncodingId: NodeId;
  readonly isUnion: boolean;
  /** With inherited fields first. */
  readonly fields: readonly Field[];
  encode(writer: Writer, value: T | Init<T>): void;
}

/** An array field. */
export interface ArrayType<T = unknown> extends Type<T[]> {
  readonly kind: "array";
  readonly element: Type<T>;
}

/** The value of a field with two or more dimensions: a flat array, last index fastest. */
export interface Matrix<T> {
  dimensions: number[];
  values: T[];
}

/** A field with two or more dimensions. */
export interface MatrixType<T = unknown> extends Type<Matrix<T>> {
  readonly kind: "matrix";
  readonly element: Type<T>;
}

/** A structure as one writes it: any field, at any depth, may be left out to take its default. */
export type Init<T> = T extends Variant | Date | Uint8Array | ExtensionObject | QualifiedName ? T
  : T extends readonly (infer Element)[] ? readonly Init<Element>[]
  : T extends object ? { [Key in keyof T]?: Init<T[Key]> }
  : T;

/** Making a buffer costs more than encoding a usual value, so `encode` keeps one that has not grown. */
let spareWriter: Writer | undefined;
const SPARE_WRITER_SIZE = 4096;

/** The UA Binary bytes of a value. */
export function encode<T>(type: Type<T>, value: NoInfer<T | Init<T>>): Uint8Array {
  const writer = spareWriter?.reset() ?? new Writer(SPARE_WRITER_SIZE);
  // An encoder may call this function too.
  spareWriter = undefined;
  type.encode(writer, value as T);
  if (writer.bytes.length === SPARE_WRITER_SIZE) spareWriter = writer;
  return writer.toBytes();
}

/** Making a reader costs more than decoding a small structure, so `decode` copies few bytes into one that it keeps. */
let spareReader: Reader | undefined;
const SPARE_READER_SIZE = 256;

/** The value at the start of some UA Binary bytes. */
export function decode<T>(type: Type<T>, bytes: Uint8Array): T {
  if (bytes.length > SPARE_READER_SIZE) return type.decode(new Reader(bytes));
  const reader = spareReader ?? new Reader(new Uint8Array(SPARE_READER_SIZE));
  // A decoder may call this function too.
  spareReader = undefined;
  reader.bytes.set(bytes);
  const value = type.decode(reader.reset(0, bytes.length));
  spareReader = reader;
  return value;
}
