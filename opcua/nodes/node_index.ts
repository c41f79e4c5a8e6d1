import {
  failOnForm,
  FOUR_BYTE,
  GUID,
  NUMERIC,
  OPAQUE,
  plainNumberOf,
  TWO_BYTE,
  writeNodeId,
  writeNumericId,
} from "../codec/node_id.ts";
import { Reader } from "../codec/reader.ts";
import * as scalar from "../codec/scalars.ts";
import { Writer } from "../codec/writer.ts";
import type { Blobs } from "../storage/blobs.ts";
import { NONE } from "../storage/slots.ts";
import type { NodeId } from "../types/builtin.ts";
import { randomId } from "../types/bytes.ts";

/** The longest string or opaque identifier that Part 3 allows, and its size with the rest of its NodeId. */
export const MAX_IDENTIFIER_BYTES = 4096;
const MAX_ID_SIZE = MAX_IDENTIFIER_BYTES + 7;
const MIX = 0x9e3779b1 | 0;

/** A hash table from NodeIds to nodes that looks an id up straight from its encoded bytes. */
export class NodeIndex {
  readonly #blobs: Blobs;
  readonly #namespace: Uint16Array;
  /** A numeric id's number, or the hash of any other. */
  readonly #number: Int32Array;
  /** Any other id, encoded. Those forms have one encoding each, so their bytes can be compared. */
  readonly #encoded: Int32Array;
  readonly #buckets: Int32Array;
  readonly #nextInBucket: Int32Array;
  readonly #shift: number;
  /** Keeps a client from choosing ids whose hashes collide. */
  readonly #seed: number = randomId(0x7fffffff);
  readonly #scratch: Writer = new Writer(MAX_ID_SIZE, MAX_ID_SIZE);
  readonly #scratchReader: Reader = new Reader(this.#scratch.bytes);

  /** The node of a well-formed NodeId that lies from `start` to `end`, or `NONE`. */
  readonly findAt: (view: DataView, start: number, end: number) => number;

  constructor(rows: number, blobs: Blobs) {
    this.#blobs = blobs;
    this.#namespace = new Uint16Array(rows);
    this.#number = new Int32Array(rows);
    this.#encoded = new Int32Array(rows);
    this.#nextInBucket = new Int32Array(rows);
    this.#shift = Math.clz32(rows);
    this.#buckets = new Int32Array(2 ** (32 - this.#shift));
    this.findAt = this.#bindFindAt();
  }

  /** A closure, so that the engine compiles the tables to their addresses. */
  #bindFindAt(): (view: DataView, start: number, end: number) => number {
    const buckets = this.#buckets, next = this.#nextInBucket, numbers = this.#number, encoded = this.#encoded;
    const seed = this.#seed | 0, shift = this.#shift, { equals } = this.#blobs;
    return (view, start, end) => {
      if (view.getUint8(start) <= NUMERIC) return this.#findNumericAt(view, start);
      const hash = hashOf(seed, view, start, end);
      let node = buckets[bucketOf(0, hash, shift)];
      while (node !== NONE && !(numbers[node] === hash && equals(encoded[node], view, start, end, 0))) {
        node = next[node];
      }
      return node;
    };
  }

  #findNumericAt(view: DataView, at: number): number {
    const form = view.getUint8(at);
    if (form === TWO_BYTE) return this.findNumeric(0, view.getUint8(at + 1));
    if (form === FOUR_BYTE) return this.findNumeric(view.getUint8(at + 1), view.getUint16(at + 2, true));
    return this.findNumeric(view.getUint16(at + 1, true), view.getInt32(at + 3, true));
  }

  /** Reads a NodeId and returns its node, or `NONE`. */
  readonly read: (reader: Reader) => number = (reader: Reader): number => {
    const start = reader.at, form = reader.byte();
    if (form > OPAQUE) failOnForm(reader, form);
    reader.skip(form === TWO_BYTE ? 1 : form === FOUR_BYTE ? 3 : form === NUMERIC ? 6 : form === GUID ? 18 : 2);
    if (form > NUMERIC && form !== GUID) reader.skipString();
    return this.findAt(reader.view, start, reader.at);
  };

  findNumeric(namespace: number, number: number): number {
    let node = this.#buckets[bucketOf(namespace, number, this.#shift)];
    while (node !== NONE) {
      if (this.#number[node] === (number | 0) && this.#namespace[node] === namespace && !this.#encoded[node]) break;
      node = this.#nextInBucket[node];
    }
    return node;
  }

  /** The node of an id, or `NONE`. A text that is no NodeId throws. */
  find(id: NodeId): number {
    const number = plainNumberOf(id);
    if (number >= 0) return this.findNumeric(0, number);
    return id.length > 2 * MAX_ID_SIZE || !this.#encode(id) ? NONE : this.read(this.#scratchReader);
  }

  /** Gives a node its id. Returns false when the id is too long or there is no room for it. */
  add(node: number, id: NodeId): boolean {
    if (!this.#encode(id)) return false;
    const reader = this.#scratchReader;
    const form = reader.byte();
    const namespace = form === TWO_BYTE ? 0 : form === FOUR_BYTE ? reader.byte() : reader.uint16();
    this.#encoded[node] = form > NUMERIC ? this.#blobs.put(NONE, reader.view, 0, reader.end) : NONE;
    if (form > NUMERIC && this.#encoded[node] === NONE) return false;
    this.#namespace[node] = namespace;
    if (form > NUMERIC) this.#number[node] = hashOf(this.#seed, reader.view, 0, reader.end);
    else this.#number[node] = form === TWO_BYTE ? reader.byte() : form === FOUR_BYTE ? reader.uint16() : reader.int32();

    const bucket = this.#bucketOfNode(node);
    this.#nextInBucket[node] = this.#buckets[bucket];
    this.#buckets[bucket] = node;
    return true;
  }

  remove(node: number): void {
    let links = this.#buckets, at = this.#bucketOfNode(node);
    while (links[at] !== node) [links, at] = [this.#nextInBucket, links[at]];
    links[at] = this.#nextInBucket[node];
    this.#blobs.free(this.#encoded[node]);
    this.#encoded[node] = NONE;
  }

  /** Writes a node's id; for `NONE`, the null id. */
  write(node: number, writer: Writer): void {
    if (this.#encoded[node] !== NONE) this.#blobs.write(this.#encoded[node], writer);
    else writeNumericId(writer, this.#namespace[node], this.#number[node] >>> 0);
  }

  idOf(node: number): NodeId {
    if (this.#encoded[node] !== NONE) return this.#blobs.decode(this.#encoded[node], scalar.NodeId);
    return `${this.#namespace[node] ? `ns=${this.#namespace[node]};` : ""}i=${this.#number[node] >>> 0}`;
  }

  namespaceOf(node: number): number {
    return this.#namespace[node];
  }

  /** A node's number if its id is numeric and in namespace 0, and -1 otherwise. */
  standardNumberOf(node: number): number {
    return this.#namespace[node] === 0 && this.#encoded[node] === NONE ? this.#number[node] : -1;
  }

  #encode(id: NodeId): boolean {
    const writer = id.length * 3 < MAX_ID_SIZE ? this.#scratch.reset() : new Writer();
    writeNodeId(writer, id);
    if (writer.at > MAX_ID_SIZE) return false;
    if (writer !== this.#scratch) this.#scratch.reset().raw(writer.bytes, 0, writer.at);
    this.#scratchReader.reset(0, writer.at);
    return true;
  }

  /** A hash already covers the namespace. */
  #bucketOfNode(node: number): number {
    return bucketOf(this.#encoded[node] === NONE ? this.#namespace[node] : 0, this.#number[node], this.#shift);
  }
}

/** Where the NodeId at `start` ends; -1 if it is malformed, too long for a node, or runs past `limit`. */
export function endOfNodeId(view: DataView, start: number, limit: number): number {
  if (start + 2 > limit) return -1;
  const form = view.getUint8(start);
  let end = start + (form === TWO_BYTE ? 2 : form === FOUR_BYTE ? 4 : form === GUID ? 19 : 7);
  if (end > limit || form > OPAQUE) return -1;
  if (form <= NUMERIC || form === GUID) return end;
  const length = view.getInt32(start + 3, true);
  if (length < 0 || length > MAX_ID_SIZE) return -1;
  end += length;
  return end > limit ? -1 : end;
}

function bucketOf(namespace: number, number: number, shift: number): number {
  return Math.imul(number ^ (namespace << 20), MIX) >>> shift;
}

/** An id of these forms is at least 7 bytes, so its last word can overlap the one before. */
function hashOf(seed: number, view: DataView, start: number, end: number): number {
  let hash = seed;
  for (let at = start; at < end - 4; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), MIX);
    hash ^= hash >>> 15;
  }
  return hash ^ view.getInt32(end - 4, true);
}
