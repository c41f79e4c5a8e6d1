// Turns data type definitions into TypeScript: for namespace 0 and for `mtcua nodeset compile` alike.
import { keyOf } from "../../codec/structure.ts";
import type { BuiltinName, NodeId } from "../../types/builtin.ts";

/** How generated code refers to a type. */
export interface TypeReference {
  /** The expression for its descriptor. */
  readonly descriptor: string;
  /** The TypeScript type of its values. */
  readonly value: string;
}

/** A field of a structure to emit. */
export interface FieldSource {
  readonly name: string;
  /** By default made from the name. */
  readonly key?: string;
  readonly type: TypeReference;
  /** 0 for a scalar. */
  readonly dimensions: number;
  readonly optional?: boolean;
}

/** A structure to emit. */
export interface StructureSource {
  readonly name: string;
  readonly dataTypeId: NodeId;
  readonly binaryEncodingId: NodeId;
  readonly fields: readonly FieldSource[];
}

const PLAIN_VALUES: Partial<Record<BuiltinName, string>> = {
  Boolean: "boolean",
  Int64: "bigint",
  UInt64: "bigint",
  String: "string | null",
  XmlElement: "string | null",
  DateTime: "Date",
  Guid: "string",
  ByteString: "Uint8Array | null",
  ExtensionObject: "ua.ExtensionObject | null",
};

/** A built-in type, in a module that has the descriptors in `descriptors` and imports the value types as `ua`. */
export function builtinReference(name: BuiltinName, descriptors: string = "builtin"): TypeReference {
  const isNumber = /^(S?Byte|U?Int(16|32)|Float|Double)$/.test(name);
  return { descriptor: `${descriptors}.${name}`, value: isNumber ? "number" : PLAIN_VALUES[name] ?? `ua.${name}` };
}

/** An enumeration, or an option set if it has a `base`. */
export function emitEnumeration(
  name: string,
  members: Record<string, number>,
  origin: { dataTypeId: NodeId } | { base: BuiltinName },
): string {
  const table = emitMembers(members);
  const make = "base" in origin
    ? `defineOptionSet(builtin.${origin.base}, ${table})`
    : `defineEnumeration(${JSON.stringify(name)}, ${JSON.stringify(origin.dataTypeId)}, ${table})`;
  const type = `${"base" in origin ? "Builtin<number>" : "Enumeration"} & ${emitMembersType(members)}`;
  return `export const ${name}: ${type} = /* @__PURE__ */ ${make};`;
}

/** An enumeration's members, as an object. */
export function emitMembers(members: Readonly<Record<string, number>>): string {
  return `{ ${Object.entries(members).map(([member, value]) => `${property(member)}: ${value}`).join(", ")} }`;
}

/** The TypeScript type of that object. */
export function emitMembersType(members: Readonly<Record<string, number>>): string {
  return `Readonly<Record<${
    Object.keys(members).map((member) => JSON.stringify(member)).join(" | ") || "never"
  }, number>>`;
}

/** The interface and the descriptor of a structure of namespace 0. */
export function emitStandardStructure({ name, dataTypeId, binaryEncodingId, fields }: StructureSource): string {
  const ids = `[${dataTypeId.slice(2)}, ${binaryEncodingId.slice(2)}]`;
  const make = `standardStructure("${name}", ${ids}, () => (${emitFieldTable(fields)}))`;
  return `${emitInterface(name, fields)}\nexport const ${name}: Structure<${name}> = /* @__PURE__ */ ${make};`;
}

/** The TypeScript type of a structure's values. */
export function emitInterface(name: string, fields: readonly FieldSource[]): string {
  if (fields.length === 0) return `export type ${name} = Record<string, never>;`;
  const members = fields.map(({ name, key = keyOf(name), type, dimensions, optional }) => {
    const element = type.value.includes("|") ? `(${type.value})` : type.value;
    const value = dimensions === 0 ? type.value : dimensions === 1 ? `${element}[]` : `ua.Matrix<${type.value}>`;
    return `${property(key)}${optional ? "?" : ""}: ${value}`;
  });
  return `export interface ${name} { ${members.join("; ")} }`;
}

/** The table that `fieldsOf` takes. */
function emitFieldTable(fields: readonly FieldSource[]): string {
  const entries = fields.map(({ name, type: { descriptor }, dimensions, optional }) => {
    const type = dimensions === 0 ? descriptor : `${dimensions === 1 ? "arrayOf" : "matrixOf"}(${descriptor})`;
    return `${property(optional ? `${name}?` : name)}: ${type}`;
  });
  return `{ ${entries.join(", ")} }`;
}

function property(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : JSON.stringify(name);
}
