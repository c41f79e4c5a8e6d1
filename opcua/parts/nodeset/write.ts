// Writes nodes as a NodeSet2 file.
import { type Definition, isStructureDefinition } from "../../codec/type_resolver.ts";
import { EDITIONS } from "../../nodes/packs/generated/editions.ts";
import type { LocalizedText, NodeId, QualifiedName } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { type EnumField, NodeClass, type StructureField, StructureType } from "../../codec/generated/structures.ts";
import { lineageOf, type ModelNode, type ModelReference, type NodeSource } from "./model.ts";
import { NODE_ATTRIBUTES, NODE_ELEMENTS, xmlNameOf } from "./node_schema.ts";
import { STANDARD_URI } from "./nodeset_file.ts";
import { ValueWriter } from "./write_value.ts";
import { type Attributes, escape, tag } from "./write_xml.ts";

/** What to write. */
export interface NodeSetContents {
  /** The nodes to write, and all that they refer to. */
  readonly nodes: NodeSource;
  readonly nodeIds: readonly NodeId[];
  /** The table that the ids in `nodes` index. */
  readonly namespaceUris: readonly string[];
  /** The URIs of the models that the file defines. Any other namespace that it uses is a required model. */
  readonly modelUris: readonly string[];
  readonly version?: string;
  readonly publicationDate?: Date;
}

const ELEMENT_NAMES = new Map([...NODE_ELEMENTS].map(([name, nodeClass]) => [nodeClass, name]));

/** The text of a NodeSet2 file. */
export function writeNodeSet(contents: NodeSetContents): string {
  return new NodeSetWriter(contents).write();
}

class NodeSetWriter {
  readonly #contents: NodeSetContents;
  readonly #nodes: NodeSource;
  readonly #own: ReadonlySet<NodeId>;
  readonly #fileUris: string[];
  readonly #aliases: Map<string, NodeId> = new Map();
  readonly #values: ValueWriter;

  constructor(contents: NodeSetContents) {
    this.#contents = contents;
    this.#nodes = contents.nodes;
    this.#own = new Set(contents.nodeIds);
    this.#fileUris = [...new Set([STANDARD_URI, ...contents.modelUris])];
    this.#values = new ValueWriter(contents.nodes, (namespace) => this.#indexOf(namespace));
  }

  write(): string {
    // The nodes come first, because they decide which namespaces and aliases the header lists.
    const nodes = this.#contents.nodeIds.map((id) => this.#node(this.#nodes.node(id)!));
    const { modelUris, version, publicationDate } = this.#contents;
    const required = this.#fileUris.filter((uri) => !modelUris.includes(uri)).map((uri) => {
      const edition = Object.hasOwn(EDITIONS, uri) ? EDITIONS[uri] : undefined;
      return tag("RequiredModel", {
        ModelUri: uri,
        Version: edition?.version,
        PublicationDate: edition?.publicationDate,
      });
    });
    const edition = { Version: version, PublicationDate: publicationDate?.toISOString() };
    const root = tag("UANodeSet", {
      xmlns: "http://opcfoundation.org/UA/2011/03/UANodeSet.xsd",
      "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    }, [
      tag("NamespaceUris", {}, this.#fileUris.slice(1).map((uri) => tag("Uri", {}, escape(uri)))),
      tag("Models", {}, modelUris.map((uri) => tag("Model", { ModelUri: uri, ...edition }, required))),
      tag("Aliases", {}, [...this.#aliases].map(([name, id]) => tag("Alias", { Alias: name }, id))),
      ...nodes,
    ]);
    return `<?xml version="1.0" encoding="utf-8"?>\n${root}\n`;
  }

  #indexOf(namespace: number): number {
    const uri = this.#contents.namespaceUris[namespace] ?? `urn:unknown-namespace:${namespace}`;
    return this.#fileUris.includes(uri) ? this.#fileUris.indexOf(uri) : this.#fileUris.push(uri) - 1;
  }

  #name({ namespace, name }: QualifiedName): string {
    return namespace === 0 && !/^\d+:/.test(name ?? "") ? name ?? "" : `${this.#indexOf(namespace)}:${name ?? ""}`;
  }

  /** A standard reference type or data type goes by its name. */
  #type(typeId: NodeId): string {
    const name = /^i=\d+$/.test(typeId) ? this.#nodes.node(typeId)?.browseName.name : undefined;
    if (!name || !/^\w+$/.test(name)) return this.#values.nodeId(typeId);
    this.#aliases.set(name, typeId);
    return name;
  }

  #node(node: ModelNode): string {
    const { nodeId, nodeClass, browseName, value, definition, rolePermissions } = node;
    const attributes: Attributes = { NodeId: this.#values.nodeId(nodeId), BrowseName: this.#name(browseName) };
    const parent = this.#nodes.linksOf(nodeId).find((link) => link.target === nodeId && this.#is(link, Id.Aggregates));
    if (parent && nodeClass <= NodeClass.Method) attributes.ParentNodeId = this.#values.nodeId(parent.source);
    for (const [key, type, classes, absent] of NODE_ATTRIBUTES) {
      const text = String(node[key] ?? absent);
      if (!(classes & nodeClass) || text === String(absent)) continue;
      attributes[xmlNameOf(key)] = type === "NodeId" ? this.#type(text) : text;
    }
    // Importers that honour UserAccessLevel would take its default, which is read only.
    attributes.UserAccessLevel = attributes.AccessLevel;
    if (rolePermissions?.length === 0) attributes.HasNoPermissions = true;
    const permissions = rolePermissions?.map(({ roleId, permissions }) =>
      tag("RolePermission", { Permissions: permissions }, escape(this.#values.nodeId(roleId)))
    );
    return tag(ELEMENT_NAMES.get(nodeClass)!, attributes, [
      ...texts("DisplayName", node.displayName ?? [{ text: browseName.name ?? "" }]),
      ...texts("Description", node.description),
      tag("References", {}, this.#references(nodeId)),
      ...permissions?.length ? [tag("RolePermissions", {}, permissions)] : [],
      ...value && value.type !== "Null" ? [tag("Value", {}, [this.#values.variant(value)])] : [],
      ...definition ? [this.#definition(node, definition)] : [],
      ...texts("InverseName", node.inverseName),
    ]);
  }

  #is(link: ModelReference, referenceType: NodeId): boolean {
    return lineageOf(this.#nodes, link.type).includes(referenceType);
  }

  /** A child or an instance in another model is that model's to list. */
  #references(nodeId: NodeId): string[] {
    const references = this.#nodes.linksOf(nodeId).flatMap((link) => {
      const isForward = link.source === nodeId;
      const other = isForward ? link.target : link.source;
      const isListed = isForward
        ? this.#own.has(other) || !this.#is(link, Id.HasChild)
        : link.type === Id.HasEncoding || this.#is(link, Id.HierarchicalReferences) || other.startsWith("i=");
      if (!isListed) return [];
      const attributes = { ReferenceType: this.#type(link.type), IsForward: isForward ? undefined : false };
      return [tag("Reference", attributes, escape(this.#values.nodeId(other)))];
    });
    return [...new Set(references)];
  }

  #definition({ nodeId, browseName }: ModelNode, definition: Definition): string {
    const Name = this.#name(browseName);
    if (!isStructureDefinition(definition)) {
      const IsOptionSet = !lineageOf(this.#nodes, nodeId).includes(Id.Enumeration) || undefined;
      return tag("Definition", { Name, IsOptionSet }, definition.fields.map(enumField));
    }
    const { structureType, baseDataType, fields } = definition;
    const IsUnion = [StructureType.Union, StructureType.UnionWithSubtypedValues].includes(structureType) || undefined;
    const flag = structureType >= StructureType.StructureWithSubtypedValues ? "AllowSubTypes" : "IsOptional";
    const own = fields.slice(this.#nodes.node(baseDataType)?.definition?.fields.length ?? 0);
    return tag("Definition", { Name, IsUnion }, own.map((field) => this.#structureField(field, flag)));
  }

  #structureField(field: StructureField, flag: string): string {
    return tag("Field", {
      Name: field.name ?? "",
      DataType: this.#type(field.dataType),
      ValueRank: field.valueRank === -1 ? undefined : field.valueRank,
      ArrayDimensions: field.arrayDimensions.join() || undefined,
      MaxStringLength: field.maxStringLength || undefined,
      [flag]: field.isOptional || undefined,
    }, texts("Description", [field.description]));
  }
}

function enumField({ name, value, displayName, description }: EnumField): string {
  const repeatsName = displayName.text === name && !displayName.locale;
  const children = [...texts("DisplayName", repeatsName ? [] : [displayName]), ...texts("Description", [description])];
  return tag("Field", { Name: name ?? "", Value: String(value) }, children);
}

function texts(name: string, values: readonly LocalizedText[] = []): string[] {
  return values.filter(({ text }) => text).map(({ locale, text }) =>
    tag(name, { Locale: locale || undefined }, escape(text!))
  );
}
