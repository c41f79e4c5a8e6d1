// A NodeSet2 file's header, and the meaning of the ids and names that are written in it.
import type { ExpandedNodeId, NodeId, QualifiedName } from "../../types/builtin.ts";
import { formatNodeId, type NodeIdParts, parseExpandedNodeId } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import { NodeSetError, type Place, quote } from "./error.ts";
import { checkLimit } from "./limits.ts";
import { child, children, type Element, parseXml, XmlError } from "../../codec/xml.ts";

/** The URI of namespace 0. */
export const STANDARD_URI = "http://opcfoundation.org/UA/";

/** A model that a file defines or requires. */
export interface ModelEntry {
  readonly uri: string;
  readonly version?: string;
  readonly publicationDate?: string;
  readonly place: Element;
}

/** A parsed file whose nodes are not read yet. */
export interface NodeSetFile {
  readonly root: Element;
  /** By the file's own indexes, so the first is the standard one. */
  readonly namespaceUris: readonly string[];
  readonly models: readonly ModelEntry[];
  readonly requiredModels: readonly ModelEntry[];
}

/** Parses a file's text. `name` is what errors call it. */
export function parseNodeSet(text: string, name: string): NodeSetFile {
  const root = rootOf(text, name);
  if (root.name !== "UANodeSet") {
    throw new NodeSetError(root, `this is not a NodeSet2 file: its root is ${quote(root.name)}, not "UANodeSet"`);
  }
  const models = children(child(root, "Models"), "Model");
  const uris = children(child(root, "NamespaceUris"), "Uri").map(uriOf);
  checkLimit(root, Math.max(uris.length, models.length), "namespaces");
  return {
    root,
    namespaceUris: [STANDARD_URI, ...uris],
    models: models.map(entryOf),
    requiredModels: models.flatMap((model) => children(model, "RequiredModel")).map(entryOf),
  };
}

/** An attribute that the schema demands. */
export function required(element: Element, name: string): string {
  const value = element.attributes[name];
  if (value === undefined) throw new NodeSetError(element, `<${element.name}> needs the attribute ${name}`);
  return value;
}

function rootOf(text: string, name: string): Element {
  try {
    return parseXml(text, name);
  } catch (error) {
    throw error instanceof XmlError ? new NodeSetError(error.place, error.message) : error;
  }
}

function uriOf(element: Element): string {
  if (element.text.trim() === "") throw new NodeSetError(element, "a namespace URI is empty");
  return element.text.trim();
}

function entryOf(place: Element): ModelEntry {
  const { Version: version, PublicationDate: publicationDate } = place.attributes;
  return { uri: required(place, "ModelUri").trim(), version, publicationDate, place };
}

/** What the ids and names in a file are read against. */
export interface ScopeContext {
  /** The index of a namespace at the destination. */
  indexOf(uri: string, place: Place): number;
  /** The standard data type or reference type of a name. Many files use those without listing them as aliases. */
  standardType(name: string): NodeId | undefined;
}

/** Turns a file's aliases and namespace indexes into those of its destination. */
export class Scope {
  readonly #file: NodeSetFile;
  readonly #context: ScopeContext;
  readonly #aliases: Map<string, string>;

  constructor(file: NodeSetFile, context: ScopeContext) {
    this.#file = file;
    this.#context = context;
    const aliases = children(child(file.root, "Aliases"), "Alias");
    this.#aliases = new Map(aliases.map((alias) => [required(alias, "Alias"), alias.text.trim()]));
  }

  hasNamespace(index: number): boolean {
    return index < this.#file.namespaceUris.length;
  }

  isOnOtherServer(place: Place, text: string): boolean {
    const { serverIndex, serverUri } = text.includes("sv") ? this.#parse(place, text) : {};
    return Boolean(serverIndex ?? serverUri);
  }

  namespace(place: Place, index: number): number {
    const uris = this.#file.namespaceUris;
    if (index < uris.length) return this.#context.indexOf(uris[index], place);
    throw new NodeSetError(
      place,
      `the namespace index ${index} is not in <NamespaceUris>, which has ${uris.length - 1}`,
    );
  }

  nodeId(place: Place, text: string): NodeId {
    const { namespace, namespaceUri, kind, identifier, serverIndex, serverUri } = this.#parse(place, text);
    if (serverIndex ?? serverUri) {
      throw new NodeSetError(place, `${quote(text)} is on another server, which is not supported here`);
    }
    const index = namespaceUri ? this.#context.indexOf(namespaceUri, place) : this.namespace(place, namespace);
    return formatNodeId({ namespace: index, kind, identifier });
  }

  expandedNodeId(place: Place, text: string): ExpandedNodeId {
    const parts = this.#parse(place, text);
    return formatNodeId({ ...parts, namespace: this.namespace(place, parts.namespace) });
  }

  /** A browse name, such as `1:Pump`. */
  qualifiedName(place: Place, text: string): QualifiedName {
    const [, index = "0", name] = /^(?:(\d+):)?(.*)$/s.exec(text)!;
    return { namespace: this.namespace(place, Number(index)), name };
  }

  #parse(place: Place, text: string): NodeIdParts {
    const id = text.trim();
    try {
      return parseExpandedNodeId(
        this.#aliases.get(id) ?? (id.includes("=") ? id : this.#context.standardType(id) ?? id),
      );
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      const cause = id.includes("=") || this.#aliases.has(id)
        ? `${quote(id)} is not a NodeId: ${error.reason?.split(" is not a NodeId: ").pop()}`
        : `${quote(id)} is neither a NodeId, nor in <Aliases>, nor a standard type`;
      throw new NodeSetError(place, cause);
    }
  }
}
