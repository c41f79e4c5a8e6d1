// Values in the XML encoding of Part 6.
import { builtinNamed } from "../../codec/composites.ts";
import { unpack } from "../../codec/structure.ts";
import type { ArrayType, Enumeration, Matrix, MatrixType, Structure, Type } from "../../codec/type.ts";
import { TypeResolver } from "../../codec/type_resolver.ts";
import type { BuiltinName, ExtensionObject, NodeId, QualifiedName, Variant } from "../../types/builtin.ts";
import { PreciseDate } from "../../types/date_time.ts";
import * as Id from "../../types/generated/ids.ts";
import { formatNodeId, parseExpandedNodeId } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import { describeDataType, encodingOf, type NodeSource, sourceOf } from "./model.ts";
import { elementNameOf, RECORD_MEMBERS, xmlNameOf } from "./node_schema.ts";
import { escape, isFragment, tag } from "./write_xml.ts";

/** The XML namespace of the built-in types. */
const TYPES_XMLNS = "http://opcfoundation.org/UA/2008/02/Types.xsd";

/** Writes values with the namespace indexes of a file. */
export class ValueWriter {
  readonly #nodes: NodeSource;
  readonly #types: TypeResolver;
  readonly #indexOf: (namespace: number) => number;

  constructor(nodes: NodeSource, indexOf: (namespace: number) => number) {
    this.#nodes = nodes;
    this.#types = new TypeResolver((id) => describeDataType(nodes, id));
    this.#indexOf = indexOf;
  }

  /** An id as the file has it. One on another server keeps its index. */
  nodeId(id: NodeId): string {
    const parts = parseExpandedNodeId(id);
    return parts.serverIndex ? id : formatNodeId({ ...parts, namespace: this.#indexOf(parts.namespace) });
  }

  /** What goes into a <Value>. */
  variant({ type, value, dimensions }: Variant): string {
    if (type === "Null") return "";
    const attributes = { xmlns: TYPES_XMLNS };
    if (!Array.isArray(value)) return tag(type, attributes, this.#builtin(type, value));
    if (!dimensions) return tag(`ListOf${type}`, attributes, this.#items(builtinNamed(type), value));
    return tag("Matrix", attributes, this.#matrix(builtinNamed(type), { dimensions: [...dimensions], values: value }));
  }

  #element(name: string, type: Type, value: unknown): string {
    return value === null ? tag(name, { "xsi:nil": true }) : tag(name, {}, this.#content(type, value));
  }

  #content(type: Type, value: unknown): string {
    switch (type.kind) {
      case "builtin":
        return this.#builtin(type.name as BuiltinName, value);
      case "enumeration": {
        const member = Object.entries((type as Enumeration).members).find(([, number]) => number === value);
        return escape(member ? `${member[0]}_${value}` : String(value));
      }
      case "structure":
        return this.#structure(type as Structure, value as Record<string, unknown>);
      case "array":
        return this.#items((type as ArrayType).element, value as unknown[]);
      case "matrix":
        return this.#matrix((type as MatrixType).element, value as Matrix<unknown>);
    }
  }

  #items(type: Type, values: readonly unknown[]): string {
    return values.map((value) => this.#element(elementNameOf(type.name), type, value)).join("");
  }

  #matrix(type: Type, { dimensions, values }: Matrix<unknown>): string {
    return tag("Dimensions", {}, this.#items(builtinNamed("Int32"), dimensions)) +
      tag("Elements", {}, this.#items(type, values));
  }

  #builtin(name: BuiltinName, value: unknown): string {
    if (value === null) return "";
    switch (name) {
      case "Float":
      case "Double":
        return Object.is(value, -0) ? "-0" : String(value).replace("Infinity", "INF");
      case "DateTime": {
        const ticks = value instanceof PreciseDate ? String(value.extraTicks).padStart(4, "0") : "";
        return (value as Date).toISOString().replace("Z", `${ticks}Z`);
      }
      case "Guid":
        return tag("String", {}, value as string);
      case "ByteString":
        return (value as Uint8Array).toBase64();
      case "XmlElement":
        return isFragment(value as string) ? value as string : escape(value as string);
      case "NodeId":
      case "ExpandedNodeId":
        return tag("Identifier", {}, escape(this.nodeId(value as NodeId)));
      case "StatusCode":
        return tag("Code", {}, String(value));
      case "QualifiedName": {
        const { namespace, name } = value as QualifiedName;
        const index = tag("NamespaceIndex", {}, String(this.#indexOf(namespace)));
        return name === null ? index : index + tag("Name", {}, escape(name));
      }
      case "ExtensionObject":
        return this.#extensionObject(value as ExtensionObject);
      case "Variant":
        return tag("Value", {}, this.variant(value as Variant));
      case "LocalizedText":
      case "DataValue":
      case "DiagnosticInfo":
        return Object.entries(RECORD_MEMBERS[name]).map(([key, type]) => {
          const member = (value as Record<string, unknown>)[key === "statusCode" ? "status" : key];
          return member === undefined ? "" : this.#element(xmlNameOf(key), builtinNamed(type), member);
        }).join("");
      default:
        return escape(String(value));
    }
  }

  #structure({ fields, isUnion }: Structure, value: Record<string, unknown>): string {
    const present = fields.filter(({ key }) => value[key] !== undefined);
    const optional = fields.filter((field) => field.optional);
    const mask = optional.reduce((bits, field, bit) => bits + (present.includes(field) ? 2 ** bit : 0), 0);
    const head = isUnion
      ? tag("SwitchField", {}, String(fields.indexOf(present[0]) + 1))
      : optional.length > 0
      ? tag("EncodingMask", {}, String(mask))
      : "";
    // A null field is left out, as the schema allows.
    const written = present.filter(({ key }) => value[key] !== null);
    return head + written.map(({ name, key, type }) => this.#element(elementNameOf(name), type, value[key])).join("");
  }

  #extensionObject(packed: ExtensionObject): string {
    const { typeId, body } = this.#inXml(packed) ?? packed;
    const id = tag("TypeId", {}, this.#builtin("NodeId", typeId));
    if (body === null) return id;
    const content = typeof body === "string"
      ? this.#builtin("XmlElement", body)
      : tag("ByteString", {}, body.toBase64());
    return id + tag("Body", {}, content);
  }

  /** A structure of an unknown type, or whose bytes do not fit its type, stays in binary. */
  #inXml(packed: ExtensionObject): ExtensionObject | undefined {
    const dataTypeId = sourceOf(this.#nodes, packed.typeId, Id.HasEncoding);
    try {
      const type = dataTypeId && this.#types.typeOf(dataTypeId) as Structure;
      const value = type && type.kind === "structure" && unpack(type, packed);
      if (!value) return undefined;
      const typeId = encodingOf(this.#nodes, dataTypeId, "Default XML") ?? packed.typeId;
      return { typeId, body: this.#element(elementNameOf(type.name), type, value) };
    } catch (error) {
      if (error instanceof StatusError) return undefined;
      throw error;
    }
  }
}
