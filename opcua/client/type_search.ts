// The longer ways to a structure's fields, for servers that lack encoding nodes or definitions.
import { messageOf } from "../../hal/loop/logger.ts";
import { unpack } from "../codec/structure.ts";
import { StructureDefinition } from "../codec/generated/structures.ts";
import type { Structure } from "../codec/type.ts";
import type { ExtensionObject, NodeId } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import type { Connection } from "./connection.ts";
import { browseAll, type BrowseOptions, readAll } from "./operations.ts";
import type { RequestOptions } from "./options.ts";
import type { StructureIds, TypeDictionaries } from "./type_dictionary.ts";

/** The most data types that are learned from one server. */
export const MAX_DATA_TYPES = 10_000;
const MAX_SUBTYPE_DEPTH = 64;
const MAX_DICTIONARIES = 100;
const STANDARD_DICTIONARY = "i=7617";

/** Searches one run of a server. Each search of the whole server is made once. */
export class TypeSearch {
  readonly #connection: Connection;
  #byEncoding: Map<NodeId, NodeId> | undefined;
  #dictionaries: TypeDictionaries | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** The data type whose definition names an encoding. */
  async dataTypeOf(encodingId: NodeId, options?: RequestOptions): Promise<NodeId | undefined> {
    return (this.#byEncoding ??= await this.#readEncodings(options)).get(encodingId);
  }

  /** A structure as the server's type dictionaries have it. */
  async inDictionary(ids: StructureIds, options?: RequestOptions): Promise<Structure | undefined> {
    const [description] = await this.#targets([ids.binaryEncodingId], { ...options, referenceType: Id.HasDescription });
    if (description === undefined) return undefined;
    const [{ value: name }] = await readAll(this.#connection, [description], options);
    const [owner] = await this.#targets([description], { ...options, direction: "inverse" });
    const text = name?.value instanceof Uint8Array ? new TextDecoder().decode(name.value) : String(name?.value);
    return (this.#dictionaries ??= await this.#readDictionaries(options)).structure(owner, text, ids);
  }

  async #readEncodings(options?: RequestOptions): Promise<Map<NodeId, NodeId>> {
    const found = new Set<NodeId>();
    let level: NodeId[] = [Id.Structure];
    for (let depth = 0; depth < MAX_SUBTYPE_DEPTH && level.length > 0; depth++) {
      const subtypes = new Set(await this.#targets(level, { ...options, referenceType: Id.HasSubtype }));
      level = [...subtypes.difference(found)].slice(0, MAX_DATA_TYPES - found.size);
      for (const id of level) found.add(id);
    }
    const own = [...found].filter((id) => !id.startsWith("i="));
    const targets = own.map((nodeId) => ({ nodeId, attribute: "DataTypeDefinition" as const }));
    return new Map(
      (await readAll(this.#connection, targets, options)).flatMap(({ value }, index): [NodeId, NodeId][] => {
        const definition = unpack(StructureDefinition, value?.value as ExtensionObject);
        return definition ? [[definition.defaultEncodingId, own[index]]] : [];
      }),
    );
  }

  async #readDictionaries(options?: RequestOptions): Promise<TypeDictionaries> {
    const dictionaries = new (await import("./type_dictionary.ts")).TypeDictionaries();
    const all = await this.#targets([Id.OPCBinarySchema_TypeSystem], { ...options, nodeClasses: ["Variable"] });
    for (const nodeId of all.filter((id) => id !== STANDARD_DICTIONARY).slice(0, MAX_DICTIONARIES)) {
      const [{ value }] = await readAll(this.#connection, [nodeId], options);
      try {
        if (value?.value instanceof Uint8Array) dictionaries.add(nodeId, value.value);
      } catch (error) {
        this.#connection.settings.log.warn(`The server's type dictionary cannot be read: ${messageOf(error)}`);
      }
    }
    return dictionaries;
  }

  async #targets(ids: readonly NodeId[], options: BrowseOptions): Promise<NodeId[]> {
    const browsed = await browseAll(this.#connection, ids, options);
    return browsed.flatMap(({ references }) => references.map(({ nodeId }) => nodeId)).filter((id) =>
      !id.startsWith("sv")
    );
  }
}
