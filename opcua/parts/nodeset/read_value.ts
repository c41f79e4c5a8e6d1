// Values in the XML encoding of Part 6.
import { builtinNamed } from "../../codec/composites.ts";
import { pack } from "../../codec/structure.ts";
import type { ArrayType, Enumeration, MatrixType, Structure, Type } from "../../codec/type.ts";
import { checkStructure, type TypeResolver } from "../../codec/type_resolver.ts";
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
import { isGuid, NULL_NODE_ID, parseNodeId } from "../../types/node_id.ts";
import { located, LostValueError, NodeSetError, quote } from "./error.ts";
import { checkLimit } from "./limits.ts";
import {
  expected,
  parseBase64,
  parseBigInt,
  parseBoolean,
  parseDateTime,
  parseDouble,
  parseInteger,
} from "./literals.ts";
import { type ModelNode, type NodeSource, sourceOf } from "./model.ts";
import { RECORD_MEMBERS, type RecordName, xmlNameOf } from "./node_schema.ts";
import type { Scope } from "./nodeset_file.ts";
import { readEnumeration, readStructure } from "./read_structure.ts";
import { child, type Element, isNil } from "../../codec/xml.ts";

/** Reads the values of a model. Structures come out in their binary encoding. */
export class ValueReader {
  readonly #nodes: NodeSource;
  readonly #types: TypeResolver;
  readonly #warn: (message: string) => void;
  readonly #sizes: Map<Type, number> = new Map();
  #fields: number = 0;
  /** Those of the value that is being read. */
  #scope!: Scope;
  #node!: ModelNode;

  constructor(nodes: NodeSource, types: TypeResolver, warn: (message: string) => void) {
    this.#nodes = nodes;
    this.#types = types;
    this.#warn = warn;
  }

  /** What the <Value> of a node holds. Throws a NodeSetError, which may be a LostValueError. */
  read(holder: Element, node: ModelNode, scope: Scope): Variant {
    [this.#node, this.#scope] = [node, scope];
    const variant = this.#variant(holder), { dataType = Id.BaseDataType, valueRank = -1, arrayDimensions = [] } = node;
    if (!Array.isArray(variant.value) || variant.dimensions) return variant;
    // asyncua calls a list of any derived type ListOfExtensionObject, so an empty one has to take its variable's type.
    if (variant.value.length === 0 && variant.type === "ExtensionObject") {
      const { kind, name } = this.#types.typeOf(dataType);
      return kind === "structure" ? variant : { type: kind === "builtin" ? name : "Int32", value: [] } as Variant;
    }
    // node-opcua writes a matrix as a flat list.
    const isMatrix = valueRank > 1 && arrayDimensions.length === valueRank &&
      arrayDimensions.reduce((count, size) => count * size) === variant.value.length;
    return isMatrix ? { ...variant, dimensions: arrayDimensions } as Variant : variant;
  }

  #variant(holder: Element | undefined): Variant {
    const element = holder?.children[0];
    if (holder && !element && holder.text.trim() !== "") {
      if (holder.name === "Variant") return this.#untyped(holder);
      expected(holder, "an element that names the type, such as <Double>", holder.text.trim());
    }
    if (!element || element.name === "Null") return NULL_VARIANT;
    if (element.name === "Variant") return this.#variant(child(element, "Value") ?? element);
    const isMatrix = element.name === "Matrix";
    if (!isMatrix && !isList(element)) {
      const item = unwrapped(element), type = builtinNameOf(item);
      return { type, value: this.#read(builtinNamed(type), item) } as Variant;
    }
    const { values: wrapped, dimensions } = isMatrix ? matrixItems(element) : listItems(element);
    const items = wrapped.map(unwrapped);
    const isNamedByItems = isMatrix || (element.name === "ListOfExtensionObject" && items.length > 0);
    const type = builtinNameOf(
      isNamedByItems
        ? items[0] ?? { ...element, name: "Variant" }
        : { ...element, name: element.name.slice("ListOf".length) },
    );
    const value = items.map((item) => this.#read(builtinNamed(type), item));
    return { type, value, ...(isMatrix || dimensions.length > 1) && { dimensions } } as Variant;
  }

  /** node-opcua writes the elements of an array of Variants without their types. */
  #untyped(element: Element): Variant {
    const text = element.text.trim();
    const type = /^(true|false)$/.test(text)
      ? "Boolean"
      : /^-?\d{1,9}$/.test(text)
      ? "Int32"
      : Number.isFinite(Number(text))
      ? "Double"
      : "String";
    this.#warn(located(element, `${quote(text)} does not say its type, and is taken as ${type}`));
    return { type, value: type === "Double" ? Number(text) : this.#builtin(type, element) } as Variant;
  }

  #read(type: Type, element: Element): unknown {
    if (type.kind === "structure") {
      this.#fields += checkStructure(type, [], this.#sizes) + (type as Structure).fields.length;
      checkLimit(element, this.#fields, "fields in all values, omitted ones included");
    }
    if (isNil(element)) return type.create();
    switch (type.kind) {
      case "builtin":
        return this.#builtin(type.name as BuiltinName, element);
      case "enumeration":
        return readEnumeration(type as Enumeration, element);
      case "structure":
        // asyncua wraps each structure in an array field.
        return this.#structure(
          type as Structure,
          element.name === "ExtensionObject" && child(element, "Body")?.children[0] || element,
        );
      case "array":
        return element.children.map((item) => this.#read((type as ArrayType).element, item));
      case "matrix": {
        const matrix = child(element, "Matrix") ?? element;
        const { values, dimensions } = matrix.children.some(isList) ? listItems(matrix) : matrixItems(matrix);
        return { dimensions, values: values.map((item) => this.#read((type as MatrixType).element, item)) };
      }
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
        return { namespace: this.#namespaceOfName(element, index), name: child(element, "Name")?.text ?? null };
      }
      case "ExtensionObject":
        return this.#extensionObject(element);
      case "Variant":
        return this.#variant(child(element, "Value") ?? element);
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
      if (!member || isNil(member) || ((key === "locale" || type === "Int32") && member.text.trim() === "")) continue;
      record[key === "statusCode" ? "status" : key] = this.#builtin(type, member);
    }
    return record;
  }

  #structure(type: Structure, element: Element): Record<string, unknown> {
    return readStructure(type, element, (field, member) => this.#read(field, member));
  }

  /** asyncua leaves the index of its own server in a name, where the file's own is due. */
  #namespaceOfName(element: Element, index: number): number {
    if (this.#scope.hasNamespace(index)) return this.#scope.namespace(element, index);
    this.#warn(located(element, `the namespace index ${index} is not in <NamespaceUris>; the variable's own is taken`));
    return parseNodeId(this.#node.nodeId).namespace;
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
    if (dataTypeId === Id.BaseDataType) throw new LostValueError(element, "it does not say its type");
    const type = this.#types.typeOf(dataTypeId) as Structure;
    // With no definition the fields are unknown, so clients get the XML as it is.
    return type.kind === "structure"
      ? pack(type, this.#read(type, body) as Record<string, unknown>)
      : { typeId, body: holder!.source.trim() };
  }
}

function builtinNameOf(element: Element): BuiltinName {
  const name = element.name as Variant["type"];
  return name !== "Null" && BUILTIN_NAMES.includes(name) ? name : expected(element, "a built-in type", name);
}

function isList({ name }: Element): boolean {
  return name.startsWith("ListOf");
}

/** The items of a <Matrix>. */
function matrixItems(matrix: Element): { values: readonly Element[]; dimensions: number[] } {
  const dimensions = child(matrix, "Dimensions")?.children.map((size) => parseInteger(size, size.text, "UInt32")) ?? [];
  const values = (child(matrix, "Elements") ?? child(matrix, "Value"))?.children ?? [];
  if (values.length === (dimensions.length > 0 ? dimensions.reduce((count, size) => count * size) : 0)) {
    return { dimensions, values };
  }
  throw new NodeSetError(matrix, `a matrix of ${values.length} values cannot have the dimensions [${dimensions}]`);
}

/** The items of a list. asyncua writes a matrix as lists within a list. */
function listItems(list: Element): { values: readonly Element[]; dimensions: number[] } {
  const dimensions = [list.children.length];
  let values = list.children;
  for (; values.length > 0 && values.every(isList); values = values.flatMap((row) => row.children)) {
    const size = values[0].children.length, uneven = values.find((row) => row.children.length !== size);
    if (uneven) throw new LostValueError(uneven, "the rows of its matrix differ in length");
    dimensions.push(size);
  }
  return { values, dimensions };
}

/** asyncua wraps a DataValue or a DiagnosticInfo as if it were a structure. */
function unwrapped(element: Element): Element {
  const body = element.name === "ExtensionObject" ? child(element, "Body")?.children[0] : undefined;
  const typeId = body && child(child(element, "TypeId"), "Identifier")?.text.trim();
  return typeId === Id.DataValue || typeId === Id.DiagnosticInfo ? body! : element;
}
