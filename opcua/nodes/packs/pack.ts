// Node packs: parts of namespace 0 and of DI, in a form that is small and quick to load.
import type { NodeId } from "../../types/builtin.ts";
import type { NodeDefinition } from "../store_types.ts";

/** The namespace of OPC UA for Devices. */
export const DI_URI = "http://opcfoundation.org/UA/DI/";

/** Starts the ids of the objects under Server/Namespaces that the server makes for models that have none. */
export const GENERATED_METADATA_PREFIX = "ns=1;s=Server.Namespaces.";

/** Standard nodes that belong together. */
export interface NodePack {
  /** The packs that hold the nodes which this one refers to. */
  readonly requires: readonly NodePack[];
  readonly hasDi: boolean;
  /** The JSON of a `Row[]`, parsed only when the pack is loaded. */
  readonly rows: string;
}

/** UA Binary in base 64, with a comma for each byte that is the index of DI's namespace. */
export type Encoded = string;

/** A node. Ids are numbers, negative in DI. References are pairs of a type and the other end. */
export type Row = [
  id: number,
  nodeClass: number,
  name: string | [inDi: string],
  inverse: number[],
  forward: number[],
  dataType?: number,
  attributes?: object,
  value?: Encoded,
];

/** The id that a number in a row stands for. */
export function idOf(id: number, di: number): NodeId {
  return id < 0 ? `ns=${di};i=${-id}` : `i=${id}`;
}

/** A row's node, without its value. */
export function nodeOf(row: Row, di: number): NodeDefinition {
  const name = row[2], dataType = row[5];
  return {
    nodeId: idOf(row[0], di),
    nodeClass: row[1],
    browseName: typeof name === "string" ? { namespace: 0, name } : { namespace: di, name: name[0] },
    dataType: dataType ? idOf(dataType, di) : undefined,
    ...row[6],
  };
}

/** A row's Variant: the value of a variable, or the definition of a data type. */
export function bytesOf(encoded: Encoded, di: number): Uint8Array {
  if (!encoded.includes(",")) return Uint8Array.fromBase64(encoded);
  if (di > 0xff) throw new RangeError(`DI's namespace needs an index below 256, and has ${di}`);
  return Uint8Array.from(encoded.split(",").flatMap((piece) => [di, ...Uint8Array.fromBase64(piece)]).slice(1));
}

/** Calls `visit` for each of a row's references. */
export function forEachLink(row: Row, visit: (source: number, type: number, target: number) => void): void {
  const id = row[0], inverse = row[3], forward = row[4];
  for (let at = 0; at < inverse.length; at += 2) visit(inverse[at + 1], inverse[at], id);
  for (let at = 0; at < forward.length; at += 2) visit(id, forward[at], forward[at + 1]);
}
