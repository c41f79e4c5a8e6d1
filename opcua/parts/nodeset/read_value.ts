// Values in the XML encoding of Part 6.
import { builtinNamed } from "../../codec/composites.ts";
import { pack } from "../../codec/structure.ts";
import type { ArrayType, Enumeration, Matrix, MatrixType, Structure, Type } from "../../codec/type.ts";
import type { TypeResolver } from "../../codec/type_resolver.ts";
import {
  BUILTIN_NAMES,
  type BuiltinName,
  type ExtensionObject,
  type NodeId,
  NULL_VARIANT,
  type Variant,
} from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { NodeClass } from "../../codec/generated/structures.ts";
import { isGuid, NULL_NODE_ID } from "../../types/node_id.ts";
import { NodeSetError, quote } from "./error.ts";
import {
  expected,
  parseBase64,
  parseBigInt,
  parseBoolean,
  parseDateTime,
  parseDouble,
  parseInteger,
} from "./literals.ts";
import { type NodeSource, sourceOf } from "./model.ts";
import { elementNameOf, RECORD_MEMBERS, type RecordName, xmlNameOf } from "./node_schema.ts";
import type { Scope } from "./nodeset_file.ts";
import { child, type Element, isNil } from "./xml.ts";

/** Reads the values of one file. Structures come out in their binary encoding. */
export class ValueReader {
  readonly #scope: Scope;
  readonly #nodes: NodeSource;
  readonly #types: TypeResolver;

  constructor(scope: Scope, nodes: NodeSource, types: TypeResolver) {
    this.#scope = scope;
    this.#nodes = nodes;
    this.#types = types;
  }

  /** What a <Value> holds. */
  variant(holder: Element | undefined): Variant {
    const element = holder?.children[0];
    if (holder && !element && holder.text.trim() !== "") {
      expected(holder, "an element that names the type, such as <Double>", holder.text.trim());
    }
    if (!element || element.name === "Null") return NULL_VARIANT;
    if (element.name === "Variant") return this.variant(child(element, "Value"));
    if (element.name === "Matrix") {
      const type = builtinNameOf(elementsOf(element)[0] ?? { ...element, name: "Variant" });
      const { values, dimensions } = this.#matrix(builtinNamed(type), element);
      return { type, value: values, dimensions } as Variant;
    }
    const isList = element.name.startsWith("ListOf");
    const type = builtinNameOf(isList ? { ...element, name: element.name.slice("ListOf".length) } : element);
    const read = (item: Element): unknown => this.#read(builtinNamed(type), item);
    return { type, value: isList ? element.children.map(read) : read(element) } as Variant;
  }

  #read(type: Type, element: Element): unknown {
    if (isNil(element)) return type.create();
    switch (type.kind) {
      case "builtin":
        return this.#builtin(type.name as BuiltinName, element);
      case "enumeration":
        return readEnumeration(type as Enumeration, element);
      case "structure":
        return this.#structure(type as Structure, element);
      case "array":
        return element.children.map((item) => this.#read((type as ArrayType).element, item));
      case "matrix":
        return this.#matrix((type as MatrixType).element, child(element, "Matrix") ?? element);
    }
  }

  #builtin(name: BuiltinName, element: Element): unknown {
    const { text } = element;
    // Pretty-printers put a line break into an empty element.
    if (name === "String") return /^[\r\n]\s*$/.test(element.source) ? "" : text;
    if (name === "ByteString") return parseBase64(element, text);
    // Modelling tools write an empty element for a default value.
    if (element.children.length === 0 && text.trim() === "") return builtinNamed(name).create();
    const inner = (childName: string): string => (child(element, childName) ?? element).text.trim();
    switch (name) {
      case "Boolean":
        return parseBoolean(element, text);
      case "Int64":
      case "UInt64":
        return parseBigInt(element, text, name);
      case "Float":
      case "Double":
        return parseDouble(element, text);
      case "DateTime":
        return parseDateTime(element, text);
      case "Guid":
        return isGuid(inner("String")) ? inner("String").toLowerCase() : expected(element, "a Guid", inner("String"));
      case "XmlElement":
        return element.children.length > 0 ? element.source.trim() : text;
      case "NodeId":
        return this.#scope.nodeId(element, inner("Identifier") || NULL_NODE_ID);
      case "ExpandedNodeId":
        return this.#scope.expandedNodeId(element, inner("Identifier") || NULL_NODE_ID);
      case "StatusCode":
        return parseInteger(element, inner("Code") || "0", "UInt32");
      case "QualifiedName": {
        if (element.children.length === 0) return this.#scope.qualifiedName(element, text);
        const index = parseInteger(element, child(element, "NamespaceIndex")?.text.trim() || "0", "UInt16");
        return { namespace: this.#scope.namespace(element, index), name: child(element, "Name")?.text ?? null };
      }
      case "ExtensionObject":
        return this.#extensionObject(element);
      case "Variant":
        return this.variant(child(element, "Value") ?? element);
      case "LocalizedText":
        return element.children.length === 0 ? { text } : this.#record(name, element);
      case "DataValue":
      case "DiagnosticInfo":
        return this.#record(name, element);
      default:
        // An enumeration's value may stand as `Name_3` in an Int32.
        return parseInteger(element, name === "Int32" ? text.replace(/^\s*\p{L}.*_/u, "") : text, name);
    }
  }

  #record(name: RecordName, element: Element): Record<string, unknown> {
    const record: Record<string, unknown> = {};
    for (const [key, type] of Object.entries(RECORD_MEMBERS[name])) {
      const member = child(element, xmlNameOf(key));
      if (!member || isNil(member) || (key === "locale" && member.text.trim() === "")) continue;
      record[key === "statusCode" ? "status" : key] = this.#builtin(type, member);
    }
    return record;
  }

  #structure(type: Structure, element: Element): Record<string, unknown> {
    const value: Record<string, unknown> = {};
    const switchField = type.isUnion ? child(element, "SwitchField") : undefined;
    const choice = switchField && parseInteger(switchField, switchField.text, "UInt32");
    if (choice && choice > type.fields.length) expected(element, `a field of ${quote(type.name)}`, String(choice));
    if (choice) value[type.fields[choice - 1].key] = type.fields[choice - 1].type.create();
    for (const member of element.children) {
      const field = type.fields.find(({ name }) => name === member.name) ??
        type.fields.find(({ name }) => comparable(name) === comparable(member.name));
      if (!field && member !== switchField && member.name !== "EncodingMask") {
        throw new NodeSetError(member, `the structure ${quote(type.name)} has no field ${quote(member.name)}`);
      }
      if (!field || (choice !== undefined && field !== type.fields[choice - 1])) continue;
      if (!(field.optional && isNil(member))) value[field.key] = this.#read(field.type, member);
    }
    return value;
  }

  #matrix(type: Type, element: Element): Matrix<unknown> {
    const dimensions = child(element, "Dimensions")?.children.map((size) => parseInteger(size, size.text, "UInt32"));
    const values = elementsOf(element).map((item) => this.#read(type, item));
    if (values.length !== (dimensions?.length ? dimensions.reduce((count, size) => count * size) : 0)) {
      throw new NodeSetError(
        element,
        `a matrix of ${values.length} values cannot have the dimensions [${dimensions ?? ""}]`,
      );
    }
    return { dimensions: dimensions ?? [], values };
  }

  #extensionObject(element: Element): ExtensionObject | null {
    const idElement = child(element, "TypeId");
    const holder = child(element, "Body");
    if (!idElement && !holder) expected(element, "<TypeId> and <Body>", element.source.trim());
    const typeId = idElement ? this.#builtin("NodeId", idElement) as NodeId : NULL_NODE_ID;
    const body = holder?.children[0];
    if (!body) return typeId === NULL_NODE_ID ? null : { typeId, body: null };
    if (body.name === "ByteString") return { typeId, body: parseBase64(body, body.text) };

    const isDataType = this.#nodes.node(typeId)?.nodeClass === NodeClass.DataType;
    const dataTypeId = isDataType ? typeId : sourceOf(this.#nodes, typeId, Id.HasEncoding);
    if (!dataTypeId) {
      throw new NodeSetError(
        element,
        `the <TypeId> of ${quote(body.name)} is neither a data type nor an encoding of one`,
      );
    }
    const type = this.#types.typeOf(dataTypeId) as Structure;
    // With no definition the fields are unknown, so clients get the XML as it is.
    return type.kind === "structure"
      ? pack(type, this.#structure(type, body))
      : { typeId, body: holder!.source.trim() };
  }
}

function builtinNameOf(element: Element): BuiltinName {
  const name = element.name as Variant["type"];
  return name !== "Null" && BUILTIN_NAMES.includes(name) ? name : expected(element, "a built-in type", name);
}

function elementsOf(matrix: Element): Element[] {
  return (child(matrix, "Elements") ?? child(matrix, "Value"))?.children ?? [];
}

/** Tools differ in how they fit a field's name into an element's. */
function comparable(name: string): string {
  return elementNameOf(name).replace(/[_.-]/g, "").toLowerCase();
}

/** The standard form is `Name_3`; a number or a name alone is taken too. */
function readEnumeration({ members, name }: Enumeration, element: Element): number {
  const text = element.text.trim();
  if (Object.hasOwn(members, text)) return members[text];
  const number = /(?:^|_)(-?\d+)$/.exec(text || "0")?.[1] ?? expected(element, `a value of ${quote(name)}`, text);
  return parseInteger(element, number, "Int32");
}
