// Ties TypeScript types to data types, for variables and arguments alike.
import { arrayOf } from "../codec/arrays.ts";
import { builtinNamed } from "../codec/composites.ts";
import { pack, unpack } from "../codec/structure.ts";
import type { ArrayType, Enumeration, Matrix, Structure, Type } from "../codec/type.ts";
import {
  BUILTIN_NAMES,
  type BuiltinName,
  type BuiltinValues,
  type ExtensionObject,
  type Variant,
} from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import { ANY_ARRAY, ANY_RANK, SCALAR } from "./attributes.ts";

/** A data type: a built-in one by name, such as `"Double"` or `"Double[]"`, or any by its descriptor. */
export type TypeSpec = BuiltinName | `${BuiltinName}[]` | Type;

/** The TypeScript type of a data type's values. */
export type ValueOf<Spec> = Spec extends BuiltinName ? BuiltinValues[Spec]
  : Spec extends `${infer Name extends BuiltinName}[]` ? BuiltinValues[Name][]
  : Spec extends { create(): infer T } ? T
  : never;

/** The descriptor of a data type. */
export function typeOf(spec: TypeSpec): Type {
  if (typeof spec !== "string") return spec;
  if (spec.endsWith("[]")) return arrayOf(typeOf(spec.slice(0, -2) as BuiltinName));
  if (BUILTIN_NAMES.indexOf(spec as BuiltinName) > 0) return builtinNamed(spec as BuiltinName);
  throw new StatusError(Status.BadDataTypeIdUnknown, `${spec} is not one of ${BUILTIN_NAMES.slice(1).join(", ")}`);
}

/** The ValueRank of a variable or an argument of a type. */
export function valueRankOf(type: Type): number {
  return type.kind === "array" ? 1 : type.kind === "matrix" ? ANY_ARRAY : type.name === "Variant" ? ANY_RANK : SCALAR;
}

/** A value as a Variant. */
export function toVariant(type: Type, value: unknown): Variant {
  if (type.kind === "builtin") return (type.name === "Variant" ? value : { type: type.name, value }) as Variant;
  if (type.kind === "enumeration") return { type: "Int32", value: value as number };
  if (type.kind === "structure") return { type: "ExtensionObject", value: pack(type as Structure<unknown>, value) };
  const { element } = type as ArrayType;
  const { values, dimensions } = type.kind === "matrix"
    ? value as Matrix<unknown>
    : { values: value, dimensions: undefined };
  if (!Array.isArray(values)) throw new StatusError(Status.BadTypeMismatch, `${values} is not a value of ${type.name}`);
  if (element.kind !== "structure") {
    return { type: element.kind === "builtin" ? element.name : "Int32", value: values, dimensions } as Variant;
  }
  return {
    type: "ExtensionObject",
    value: values.map((each) => pack(element as Structure<unknown>, each)),
    dimensions,
  };
}

/** The value in a Variant that is known to fit the type. A null Variant gives the type's default. */
export function fromVariant(type: Type, variant: Variant): unknown {
  if (type.kind === "builtin" && type.name === "Variant") return variant;
  if (variant.type === "Null") return type.create();
  if (type.kind !== "array" && type.kind !== "matrix") return fromElement(type, variant.value);
  const { element } = type as ArrayType;
  const elements = variant.value as unknown[];
  const values = element.name === "Variant" && variant.type !== "Variant"
    ? elements.map((value) => ({ type: variant.type, value }))
    : element.kind === "structure"
    ? elements.map((each) => fromElement(element, each))
    : elements.slice();
  return type.kind === "array" ? values : { dimensions: variant.dimensions ?? [values.length], values };
}

function fromElement(type: Type, value: unknown): unknown {
  if (type.kind !== "structure") return value;
  const unpacked = value === null ? type.create() : unpack(type as Structure, value as ExtensionObject);
  if (unpacked === undefined) throw new StatusError(Status.BadTypeMismatch, `The value is not a ${type.name}`);
  return unpacked;
}

/** A type's default, but with a member in place of 0 for each enumeration that lacks it. */
export function zeroOf(type: Type): unknown {
  if (type.kind === "enumeration") {
    const members = Object.values((type as Enumeration).members);
    return members.includes(0) ? 0 : members[0];
  }
  if (type.kind !== "structure" || (type as Structure).isUnion) return type.create();
  const mandatory = (type as Structure).fields.filter(({ optional }) => !optional);
  return Object.fromEntries(mandatory.map((field) => [field.key, zeroOf(field.type)]));
}
