// The OPC Binary type dictionaries of Part 5, Annex E, which are all that a server before 1.04 says of its structures.
import { arrayOf } from "../codec/arrays.ts";
import * as builtin from "../codec/builtin.ts";
import { standardTypes } from "../codec/standard.ts";
import { defineEnumeration, defineStructure } from "../codec/structure.ts";
import type { Field, Structure, Type } from "../codec/type.ts";
import { uniqueKeys } from "../codec/type_resolver.ts";
import { children, type Element, parseXml } from "../codec/xml.ts";
import type { NodeId } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { NULL_NODE_ID } from "../types/node_id.ts";
import { StatusError } from "../types/status.ts";

/** The ids of a structure, which its dictionary does not give. */
export interface StructureIds {
  readonly dataTypeId: NodeId;
  readonly binaryEncodingId: NodeId;
}

interface Dictionary {
  readonly root: Element;
  readonly entries: ReadonlyMap<string | undefined, Element>;
}

const STANDARD_URIS = ["http://opcfoundation.org/BinarySchema/", "http://opcfoundation.org/UA/"];
const PRIMITIVES: ReadonlyMap<string, Type> = new Map<string, Type>([
  ["CharArray", builtin.String],
  ["Char", builtin.Byte],
]);
const UNSIGNED: Record<string, Type | undefined> = { 8: builtin.Byte, 16: builtin.UInt16, 64: builtin.UInt64 };
const NO_IDS: StructureIds = { dataTypeId: NULL_NODE_ID, binaryEncodingId: NULL_NODE_ID };
const MASK_BITS = 32;

/** The dictionaries of one server. A type in one may have fields of the types in another. */
export class TypeDictionaries {
  readonly #byNode: Map<NodeId, Dictionary> = new Map();
  readonly #byUri: Map<string | undefined, Dictionary> = new Map();
  readonly #types: Map<Element, Type> = new Map();

  /** Adds the dictionary that a variable holds. Throws an XmlError. */
  add(nodeId: NodeId, bytes: Uint8Array): void {
    // Servers written in C may count the zero that ends the text.
    const root = parseXml(new TextDecoder().decode(bytes).replace(/\0$/, ""), nodeId);
    const dictionary = { root, entries: new Map(root.children.map((entry) => [entry.attributes.Name, entry])) };
    this.#byNode.set(nodeId, dictionary);
    this.#byUri.set(root.attributes.TargetNamespace, dictionary);
  }

  /** The structure of a name in a dictionary. Using its fields throws BadDataTypeIdUnknown if they make no sense. */
  structure(nodeId: NodeId, name: string, ids: StructureIds): Structure | undefined {
    const dictionary = this.#byNode.get(nodeId), entry = dictionary?.entries.get(name);
    return entry?.name === "StructuredType" ? this.#structure(dictionary!, entry, ids) : undefined;
  }

  #structure(dictionary: Dictionary, entry: Element, ids: StructureIds): Structure {
    const isUnion = children(entry, "Field").some(({ attributes }) => attributes.SwitchValue !== undefined) &&
      !children(entry, "Field").some(isBit);
    const fields = (): Field[] => this.#fieldsOf(dictionary, entry, isUnion);
    return defineStructure({ ...ids, name: entry.attributes.Name ?? "", isUnion, fields });
  }

  /** A dictionary lists an array's length, the bits of a mask and a union's switch as fields. A definition does not. */
  #fieldsOf(dictionary: Dictionary, entry: Element, isUnion: boolean): Field[] {
    const all = children(entry, "Field"), bits = all.filter(isBit);
    const helpers = new Set(all.flatMap(({ attributes }) => [attributes.LengthField, attributes.SwitchField]));
    const data = all.filter((field) => !isBit(field) && !helpers.has(field.attributes.Name ?? ""));
    const switched = data.filter(({ attributes }) => attributes.SwitchField !== undefined);
    const maskSize = bits.reduce((sum, { attributes }) => sum + Number(attributes.Length ?? 1), 0);
    const hasUsualSwitches = isUnion
      ? data.every(({ attributes }, index) => Number(attributes.SwitchValue) === index + 1)
      : maskSize === (switched.length > 0 ? MASK_BITS : 0) && bits.every((bit, index) => bit === all[index]) &&
        switched.every(({ attributes }, index) => attributes.SwitchField === bits[index]?.attributes.Name);
    const hasUsualLengths = all.every(({ attributes: { LengthField: length } }, index) =>
      length === undefined || length === all[index - 1]?.attributes.Name
    );
    if (!hasUsualSwitches || !hasUsualLengths) unusable(`${entry.attributes.Name} has a layout of its own`);
    const keys = uniqueKeys(data.map(({ attributes }) => attributes.Name ?? ""));
    return data.map(({ attributes: { Name = "", TypeName = "", LengthField, SwitchField } }, index) => {
      const type = this.#typeNamed(dictionary, TypeName);
      const optional = !isUnion && SwitchField !== undefined;
      return { name: Name, key: keys[index], type: LengthField === undefined ? type : arrayOf(type), optional };
    });
  }

  #typeNamed(from: Dictionary, qualified: string): Type {
    const colon = qualified.indexOf(":"), name = qualified.slice(colon + 1);
    const uri = from.root.attributes[colon < 0 ? "xmlns" : `xmlns:${qualified.slice(0, colon)}`];
    const standard = PRIMITIVES.get(name) ?? standardTypes().get(name);
    if (standard && STANDARD_URIS.includes(uri ?? "")) return standard;
    const dictionary = this.#byUri.get(uri) ?? from, entry = dictionary.entries.get(name);
    if (!entry) return standard ?? unusable(`the type ${qualified} is in no dictionary`);
    return this.#types.getOrInsertComputed(entry, () => {
      if (entry.name === "StructuredType") return this.#structure(dictionary, entry, NO_IDS);
      const unsigned = UNSIGNED[entry.attributes.LengthInBits ?? ""];
      if (entry.name !== "EnumeratedType" || unsigned) return unsigned ?? builtin.ByteString;
      if (entry.attributes.IsOptionSet === "true") return builtin.UInt32;
      const members = children(entry, "EnumeratedValue").map((
        { attributes },
      ) => [attributes.Name, Number(attributes.Value)]);
      return defineEnumeration(name, Id.Enumeration, Object.fromEntries(members));
    });
  }
}

function isBit({ attributes }: Element): boolean {
  return /(^|:)Bit$/.test(attributes.TypeName ?? "");
}

function unusable(reason: string): never {
  throw new StatusError(Status.BadDataTypeIdUnknown, `The server's type dictionary cannot be used: ${reason}`);
}
