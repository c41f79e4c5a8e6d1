import type * as ua from "../../types/builtin.ts";
import { BUILTIN_NAMES, NULL_VARIANT } from "../../types/builtin.ts";
import { DATA_TYPES_BY_JSON_ENCODING } from "../../types/generated/json_encodings.ts";
import { NULL_NODE_ID } from "../../types/node_id.ts";
import * as builtin from "../builtin.ts";
import { builtinNamed } from "../composites.ts";
import { MAX_DEPTH } from "../reader.ts";
import { standardStructureOf } from "../standard.ts";
import { fieldsOf, pack } from "../structure.ts";
import type { ArrayType, Enumeration, Field, Matrix, MatrixType, Structure, Type } from "../type.ts";
import { checkStructure } from "../type_resolver.ts";
import type { BudgetedOptions } from "./budget.ts";
import { SCALAR_READERS } from "./decode_scalars.ts";
import type { Input, Members } from "./input.ts";
import { isJsonObject, type Json } from "./text.ts";

type Values = Record<string, unknown>;

const { DateTime, DiagnosticInfo, Int32, StatusCode, UInt16 } = builtin;
/** A DiagnosticInfo's index that points at no string. */
const NO_INDEX = -1;
const DATA_VALUE_FIELDS: readonly Field[] = fieldsOf({
  Status: StatusCode,
  SourceTimestamp: DateTime,
  SourcePicoseconds: UInt16,
  ServerTimestamp: DateTime,
  ServerPicoseconds: UInt16,
});
const DIAGNOSTIC_FIELDS: readonly Field[] = fieldsOf({
  SymbolicId: Int32,
  NamespaceUri: Int32,
  Locale: Int32,
  LocalizedText: Int32,
  AdditionalInfo: builtin.String,
  InnerStatusCode: StatusCode,
  InnerDiagnosticInfo: DiagnosticInfo,
});

/** Turns JSON of any form into values. */
export class JsonDecoder {
  readonly #options: BudgetedOptions;
  #defaultSizes: Map<Type, number> | undefined;
  #depth: number = 0;

  constructor(options: BudgetedOptions) {
    this.#options = options;
  }

  value<T>(type: Type<T>, input: Input): T {
    if (!input.isNull) return this.#present(type, input) as T;
    if (type.kind === "structure") {
      this.#options.budget?.spend(checkStructure(type, [], this.#defaultSizes ??= new Map()));
    }
    return type.create();
  }

  #array(element: Type, input: Input): unknown[] {
    this.#options.budget?.spend(input.length, element);
    return input.map((each) => this.value(element, each));
  }

  #present(type: Type, input: Input): unknown {
    switch (type.kind) {
      case "builtin":
        return this.#builtin(type.name as ua.BuiltinName, input);
      case "enumeration":
        return enumeration(type as Enumeration, input);
      case "structure":
        return this.#object(input, type.name, (members) => this.#structure(type as Structure, members));
      case "array":
        return this.#array((type as ArrayType).element, input);
      case "matrix":
        return this.#matrix((type as MatrixType).element, input);
    }
  }

  #builtin(name: ua.BuiltinName, input: Input): unknown {
    switch (name) {
      case "ExtensionObject":
        return input.object("an ExtensionObject", (members) => this.#extensionObject(members));
      case "Variant":
        return this.#object(input, "a Variant", (members) => this.#variant(members));
      case "DataValue":
        return this.#object(input, "a DataValue", (members) => this.#dataValue(members));
      case "DiagnosticInfo":
        return this.#object(input, "a DiagnosticInfo", (members) => this.#sparse(DIAGNOSTIC_FIELDS, members));
      default:
        return SCALAR_READERS[name](input, this.#options);
    }
  }

  #object<T>(input: Input, what: string, read: (members: Members) => T): T {
    if (++this.#depth > MAX_DEPTH) input.fail(`nesting more than ${MAX_DEPTH} deep is over the limit`);
    const value = input.object(what, read);
    this.#depth--;
    return value;
  }

  #structure(type: Structure, members: Members): Values {
    if (type.isUnion) return this.#union(type, members);
    this.#options.budget?.spend(type.fields.length);
    const optionals = type.fields.filter((field) => field.optional);
    const hasMask = optionals.length > 0 && members.has("EncodingMask");
    const mask = hasMask ? members.take("EncodingMask").integer(0, 2 ** optionals.length - 1) : 0;
    const values: Values = {};
    for (const field of type.fields) {
      const isThere = !field.optional || members.has(field.name) || (mask >>> optionals.indexOf(field) & 1) === 1;
      const input = members.take(field.name);
      if (isThere) values[field.key] = this.value(field.type, input);
    }
    return values;
  }

  #union(type: Structure, members: Members): Values {
    const selector = members.take("SwitchField");
    const field = selector.isNull
      ? type.fields.find(({ name }) => members.has(name))
      : type.fields[selector.integer(0, type.fields.length) - 1];
    return field ? { [field.key]: this.value(field.type, members.take(field.name, "Value")) } : {};
  }

  #matrix(element: Type, input: Input): Matrix<unknown> {
    if (Array.isArray(input.json)) return this.#flatten(element, input);
    return input.object("a matrix", (members) => {
      const values = this.#array(element, members.take("Array"));
      return { dimensions: dimensionsOf(members.take("Dimensions"), values.length), values };
    });
  }

  /** Reads arrays of arrays, to any depth. */
  #flatten(element: Type, input: Input): Matrix<unknown> {
    const dimensions: number[] = [];
    let rows = [input];
    for (;; rows = rows.flatMap((row) => row.elements())) {
      const first = rows[0].json as Json[], size = first.length;
      dimensions.push(size);
      for (const row of rows) if (row.length !== size) row.fail(`expected ${size} elements, as in the first row`);
      if (!Array.isArray(first[0])) break;
    }
    if (rows.length === 1) return { dimensions, values: this.#array(element, rows[0]) };
    return { dimensions, values: rows.flatMap((row) => this.#array(element, row)) };
  }

  #variant(members: Members): ua.Variant {
    const number = members.take("Type", "UaType"), body = members.take("Body", "Value");
    const shape = members.take("Dimensions", "Dimension");
    const type = BUILTIN_NAMES[number.isNull ? 0 : number.integer(0, BUILTIN_NAMES.length - 1)];
    if (type === "Null") return body.isNull ? NULL_VARIANT : number.expected("the number of the value's type");
    const element: Type = builtinNamed(type);
    if (!Array.isArray(body.json)) {
      if (type === "Variant" || shape.length > 0) body.expected("an array");
      return { type, value: this.value(element, body) } as ua.Variant;
    }
    const { values, dimensions: nesting } = this.#flatten(element, body);
    const dimensions = shape.isNull && nesting.length > 1 ? nesting : dimensionsOf(shape, values.length);
    return { type, value: values, ...(dimensions.length > 0 && { dimensions }) } as ua.Variant;
  }

  #dataValue(members: Members): ua.DataValue {
    const value = members.has("UaType") ? this.#variant(members) : this.value(builtin.Variant, members.take("Value"));
    return this.#sparse(DATA_VALUE_FIELDS, members, value.type === "Null" ? {} : { value });
  }

  #sparse(fields: readonly Field[], members: Members, values: Values = {}): Values {
    for (const { name, key, type } of fields) {
      if (members.isEmpty) break;
      const input = members.take(name);
      if (input.isNull) continue;
      const value = this.value(type, input);
      if (!((type === Int32 && value === NO_INDEX) || (type === StatusCode && value === 0))) values[key] = value;
    }
    return values;
  }

  #extensionObject(members: Members): ua.ExtensionObject | null {
    const isOld = !members.has("UaTypeId");
    const take = (name: string): Input => members.take(isOld ? name : `Ua${name}`);
    const [id, encodingInput, body] = [take("TypeId"), take("Encoding"), take("Body")];
    const typeId = withoutJsonEncoding(this.value(builtin.NodeId, id));
    const type = standardStructureOf(typeId) ?? this.#options.findStructure?.(typeId);
    const encoding = encodingInput.isNull ? 0 : encodingInput.integer(0, 2);
    if (encoding === 1) return { typeId: type?.binaryEncodingId ?? typeId, body: this.value(builtin.ByteString, body) };
    if (encoding === 2) return { typeId, body: isOld ? this.value(builtin.XmlElement, body) : xmlOf(body) };
    if (body.isNull && (isOld || members.isEmpty) && typeId !== type?.dataTypeId) {
      return typeId === NULL_NODE_ID ? null : { typeId, body: null };
    }
    if (!type) return id.fail(`${typeId} is not a known structure, so its fields cannot be encoded`);
    const value = isOld || isJsonObject(body.json) ? this.value(type, body) : this.#inline(type, members);
    return members.owner.locate(() => pack(type, value));
  }

  #inline(type: Structure, members: Members): Values {
    if (++this.#depth > MAX_DEPTH) members.owner.fail(`nesting more than ${MAX_DEPTH} deep is over the limit`);
    const value = this.#structure(type, members);
    members.refuseTheRest(type.name);
    this.#depth--;
    return value;
  }
}

/** Version 1.04 names a structure by its JSON encoding, though many writers give the data type, as 1.05 does. */
function withoutJsonEncoding(typeId: ua.NodeId): ua.NodeId {
  const dataType = typeId.startsWith("i=") ? DATA_TYPES_BY_JSON_ENCODING[Number(typeId.slice(2))] : undefined;
  return dataType === undefined ? typeId : `i=${dataType}`;
}

/** Takes the number, `Name_3`, `3` or the name alone. */
function enumeration(type: Enumeration, input: Input): number {
  if (typeof input.json !== "string") return SCALAR_READERS.Int32(input, {});
  const text = input.json.toLowerCase();
  const named = Object.entries(type.members).find(([name]) => name.toLowerCase() === text);
  const value = named?.[1] ?? Number(/(?:^|_)(-?\d+)$/.exec(text)?.[1]);
  return value === (value | 0) ? value + 0 : input.expected(`one of ${Object.keys(type.members).join(", ")}`);
}

function dimensionsOf(input: Input, count: number): number[] {
  const dimensions = input.map((size) => size.integer(0, 2 ** 31 - 1));
  const product = dimensions.reduce((product, size) => product * size, 1);
  if (dimensions.length > 0 && product !== count) input.fail(`these make ${product} elements, but there are ${count}`);
  return dimensions;
}

function xmlOf(input: Input): string | null {
  return input.isNull
    ? null
    : new TextDecoder("utf-8", { ignoreBOM: true }).decode(SCALAR_READERS.ByteString(input, {})!);
}
