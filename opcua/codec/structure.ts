import type { ExtensionObject, NodeId } from "../types/builtin.ts";
import type { Reader } from "./reader.ts";
import { Int32, refuse } from "./scalars.ts";
import {
  type Builtin,
  decode,
  encode,
  type Enumeration,
  type Field,
  type Init,
  type Structure,
  type Type,
} from "./type.ts";
import type { Writer } from "./writer.ts";

/** What makes a structure. The fields come from a function, so that types can refer to each other. */
export interface StructureDeclaration {
  readonly name: string;
  readonly dataTypeId: NodeId;
  readonly binaryEncodingId: NodeId;
  readonly isUnion?: boolean;
  readonly fields: () => readonly Field[];
}

type Values = Record<string, unknown>;

class StructureType implements Structure<Values> {
  readonly kind = "structure" as const;
  readonly name: string;
  readonly dataTypeId: NodeId;
  readonly binaryEncodingId: NodeId;
  readonly isUnion: boolean;
  readonly #listFields: () => readonly Field[];
  #fields: readonly Field[] | undefined;

  constructor(declaration: StructureDeclaration) {
    this.name = declaration.name;
    this.dataTypeId = declaration.dataTypeId;
    this.binaryEncodingId = declaration.binaryEncodingId;
    this.isUnion = declaration.isUnion ?? false;
    this.#listFields = declaration.fields;
  }

  get fields(): readonly Field[] {
    return this.#fields ??= this.#listFields();
  }

  encode(writer: Writer, value: Values): void {
    if (typeof value !== "object" || value === null) refuse(this.name, value);
    if (this.isUnion) return this.#encodeUnion(writer, value);
    let mask = 0, optionals = 0;
    for (const { key, optional } of this.fields) {
      if (optional && value[key] !== undefined) mask |= 1 << optionals;
      if (optional) optionals++;
    }
    if (optionals > 0) writer.int32(mask);
    for (const { key, type, optional } of this.fields) {
      if (value[key] !== undefined) type.encode(writer, value[key]);
      else if (!optional) type.encode(writer, type.create());
    }
  }

  decode(reader: Reader): Values {
    reader.enter(this.isUnion ? 1 : this.fields.length);
    const value = this.isUnion ? this.#decodeUnion(reader) : this.#decodeFields(reader);
    reader.leave();
    return value;
  }

  create(): Values {
    const mandatory = this.isUnion ? [] : this.fields.filter((field) => !field.optional);
    return Object.fromEntries(mandatory.map(({ key, type }) => [key, type.create()]));
  }

  #decodeFields(reader: Reader): Values {
    const value: Values = {};
    let mask = this.fields.some((field) => field.optional) ? reader.uint32() : 0;
    for (const { key, type, optional } of this.fields) {
      if (!optional || mask & 1) value[key] = type.decode(reader);
      if (optional) mask >>>= 1;
    }
    if (mask !== 0) reader.fail(`the mask names a field that ${this.name} lacks`);
    return value;
  }

  #encodeUnion(writer: Writer, value: Values): void {
    const [chosen, second] = this.fields.filter((field) => value[field.key] !== undefined);
    if (second) refuse(`the union ${this.name}, which holds one field`, `${chosen.key} and ${second.key}`);
    writer.int32(this.fields.indexOf(chosen) + 1);
    chosen?.type.encode(writer, value[chosen.key]);
  }

  #decodeUnion(reader: Reader): Values {
    const choice = reader.uint32();
    if (choice === 0) return {};
    const field = this.fields[choice - 1] ?? reader.fail(`${this.name} has no field ${choice}`);
    return { [field.key]: field.type.decode(reader) };
  }
}

/** Makes the type of a structure or a union. */
export function defineStructure<T = Record<string, unknown>>(declaration: StructureDeclaration): Structure<T> {
  return new StructureType(declaration) as Structure<unknown> as Structure<T>;
}

/** The TypeScript key of a model's field: `NodesToRead` is `nodesToRead`, and `EURange` is `euRange`. */
export function keyOf(fieldName: string): string {
  return fieldName.replace(/^[A-Z]+(?=[A-Z][a-z])|^[A-Z]+/, (capitals) => capitals.toLowerCase());
}

/** A structure's fields by name, as generated code lists them. A name that ends in `?` is optional. */
export type FieldTable = Record<string, Type>;

/** The fields of a table, in its order. */
export function fieldsOf(table: FieldTable): Field[] {
  return Object.entries(table).map(([label, type]) => {
    const name = label.replace(/\?$/, "");
    return { name, key: keyOf(name), type, optional: name !== label };
  });
}

/** Makes a structure of namespace 0, from the numbers of its data type and of its binary encoding. */
export function standardStructure<T>(name: string, ids: [number, number], table: () => FieldTable): Structure<T> {
  const fields = (): Field[] => fieldsOf(table());
  return defineStructure({ name, dataTypeId: `i=${ids[0]}`, binaryEncodingId: `i=${ids[1]}`, fields });
}

/** Makes an enumeration. Its members are also its properties: `BrowseDirection.Forward`. */
export function defineEnumeration<const Members extends Record<string, number>>(
  name: string,
  dataTypeId: NodeId,
  members: Members,
): Enumeration & Members {
  return { ...members, ...Int32, kind: "enumeration", name, dataTypeId, members };
}

/** Makes an option set: an unsigned integer type whose properties are the masks of its bits. */
export function defineOptionSet<const Masks extends Record<string, number>>(
  base: Builtin<number>,
  masks: Masks,
): Builtin<number> & Masks {
  return { ...masks, ...base };
}

/** Encodes a structure for a field or a Variant that takes any structure. */
export function pack<T>(type: Structure<T>, value: NoInfer<T | Init<T>>): ExtensionObject {
  return { typeId: type.binaryEncodingId, body: encode(type, value) };
}

/** Decodes a packed structure, or returns undefined if it is of another type. Bad bytes throw a StatusError. */
export function unpack<T>(type: Structure<T>, packed: ExtensionObject | null | undefined): T | undefined {
  if (packed?.typeId !== type.binaryEncodingId || typeof packed.body === "string") return undefined;
  return decode(type, packed.body ?? new Uint8Array(0));
}
