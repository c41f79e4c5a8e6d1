// Declaring one's own data types, with TypeScript types that follow from the declaration.
import type { NodeId } from "../types/builtin.ts";
import { formatNodeId, parseNodeId } from "../types/node_id.ts";
import { defineEnumeration, defineStructure } from "./structure.ts";
import type { Enumeration, Field, Structure, Type } from "./type.ts";

/** Fields by their keys, in the order of their encoding. A key that ends in `?` is optional. */
export type Fields = Readonly<Record<string, Type>>;

/** The same members as one object type, which is how an editor then shows it. */
export type Flat<T> = { [Key in keyof T]: T[Key] };

/** The value of a structure with those fields. */
export type StructureValue<F extends Fields> = Flat<
  & { -readonly [Key in keyof F as Key extends `${string}?` ? never : Key]: ReturnType<F[Key]["create"]> }
  & { -readonly [Key in keyof F as Key extends `${infer Name}?` ? Name : never]?: ReturnType<F[Key]["create"]> }
>;

/** The value of a union with those fields: one of them, or none. */
export type UnionValue<F extends Fields> =
  | {
    [Key in keyof F]: Flat<
      Record<Key, ReturnType<F[Key]["create"]>> & { [Other in Exclude<keyof F, Key>]?: undefined }
    >;
  }[keyof F]
  | { [Key in keyof F]?: undefined };

/** A structure that may say which one it extends. */
export interface Subtype {
  readonly supertype?: Structure<unknown>;
}

const MAX_OPTIONAL_FIELDS = 32;

/**
 * Declares a structure. Clients see each key with a capital: `setPoint` is the field `SetPoint`.
 * With a `supertype`, that one's fields come first. Its id is `ns=1;s=DataTypes.NAME`.
 */
export function structureOf<const F extends Fields, Inherited = unknown>(
  name: string,
  fields: F,
  supertype?: Structure<Inherited>,
): Structure<Flat<Inherited & StructureValue<F>>>;
/** Declares a structure that has a given id. */
export function structureOf<const F extends Fields, Inherited = unknown>(
  name: string,
  dataTypeId: NodeId,
  fields: F,
  supertype?: Structure<Inherited>,
): Structure<Flat<Inherited & StructureValue<F>>>;
export function structureOf(name: string, ...rest: unknown[]): Structure<unknown> {
  const [dataTypeId, fields, supertype] = withId(name, rest) as [NodeId, Fields, Structure?];
  if (supertype?.isUnion) throw new TypeError(`${name} cannot extend ${supertype.name}, which is a union`);
  const all = checked(name, [...supertype?.fields ?? [], ...listOf(fields)]);
  const type = defineStructure({ ...idsOf(dataTypeId), name, fields: () => all });
  return Object.assign(type, { supertype });
}

/** Declares a union: a value holds one of the fields, or none. */
export function unionOf<const F extends Fields>(name: string, fields: F): Structure<UnionValue<F>>;
/** Declares a union that has a given id. */
export function unionOf<const F extends Fields>(name: string, dataTypeId: NodeId, fields: F): Structure<UnionValue<F>>;
export function unionOf(name: string, ...rest: unknown[]): Structure<unknown> {
  const [dataTypeId, fields] = withId(name, rest) as [NodeId, Fields];
  const all = checked(name, listOf(fields));
  if (all.some((field) => field.optional)) throw new TypeError(`The fields of the union ${name} cannot be optional`);
  return defineStructure({ ...idsOf(dataTypeId), name, isUnion: true, fields: () => all });
}

/** Declares an enumeration. Its members are also its properties. */
export function enumerationOf<const Members extends Record<string, number>>(
  name: string,
  members: Members,
): Enumeration & Members;
/** Declares an enumeration that has a given id. */
export function enumerationOf<const Members extends Record<string, number>>(
  name: string,
  dataTypeId: NodeId,
  members: Members,
): Enumeration & Members;
export function enumerationOf(name: string, ...rest: unknown[]): Enumeration {
  const [dataTypeId, members] = withId(name, rest) as [NodeId, Record<string, number>];
  for (const [member, value] of Object.entries(members)) {
    if ((value | 0) !== value) throw new RangeError(`${name}.${member} is ${value}, which is not an Int32`);
  }
  return defineEnumeration(name, formatNodeId(parseNodeId(dataTypeId)), members);
}

/** The id for a node that belongs to a data type, such as `ns=1;s=Recipe.DefaultBinary`. */
export function partIdOf(dataTypeId: NodeId, part: string): NodeId {
  const { namespace, kind, identifier } = parseNodeId(dataTypeId);
  return formatNodeId({ namespace, kind: "s", identifier: `${kind === "s" ? "" : `${kind}=`}${identifier}.${part}` });
}

/** The arguments after a name, with the default id in front if they have none. A variable may have the name alone. */
function withId(name: string, rest: unknown[]): unknown[] {
  return typeof rest[0] === "string" ? rest : [`ns=1;s=DataTypes.${name}`, ...rest];
}

function idsOf(dataTypeId: NodeId): { dataTypeId: NodeId; binaryEncodingId: NodeId } {
  return { dataTypeId: formatNodeId(parseNodeId(dataTypeId)), binaryEncodingId: partIdOf(dataTypeId, "DefaultBinary") };
}

function listOf(fields: Fields): Field[] {
  return Object.entries(fields).map(([label, type]) => {
    const key = label.replace(/\?$/, "");
    return { name: key.charAt(0).toUpperCase() + key.slice(1), key, type, optional: key !== label };
  });
}

function checked(name: string, fields: Field[]): Field[] {
  const names = new Set<string>();
  for (const field of fields) {
    if (names.has(field.name)) throw new TypeError(`${name} has the field ${field.name} twice`);
    // Objects put keys that are numbers first, and have some keys already.
    if (/^\d*$/.test(field.key) || field.key in Object.prototype) {
      throw new TypeError(`${name} cannot have a field with the key "${field.key}"`);
    }
    if ("element" in field.type && "element" in (field.type.element as Type)) {
      throw new TypeError(`${name}.${field.key} cannot be an array of arrays: use matrixOf`);
    }
    names.add(field.name);
  }
  if (fields.filter((field) => field.optional).length > MAX_OPTIONAL_FIELDS) {
    throw new RangeError(`${name} has more than ${MAX_OPTIONAL_FIELDS} optional fields`);
  }
  return fields;
}
