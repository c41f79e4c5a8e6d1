// The library's surface for data types and their binary encoding.
/** The standard structures and enumerations, such as `standard.Range`: each is a type and its descriptor. */
export * as standard from "./generated/structures.ts";
/** The descriptors of the 25 built-in types, such as `builtin.Double`. */
export * as builtin from "./builtin.ts";
export { arrayOf, matrixOf } from "./arrays.ts";
export {
  enumerationOf,
  type Fields,
  type Flat,
  structureOf,
  type StructureValue,
  unionOf,
  type UnionValue,
} from "./custom.ts";
export type { DecodingLimits, ElementType, Reader } from "./reader.ts";
export { defineStructure, pack, type StructureDeclaration, unpack } from "./structure.ts";
export {
  type ArrayType,
  decode,
  encode,
  type Enumeration,
  type Field,
  type Init,
  type Matrix,
  type MatrixType,
  type Structure,
  type Type,
} from "./type.ts";
export type { Writer } from "./writer.ts";
export type { Ticks } from "../types/date_time.ts";
