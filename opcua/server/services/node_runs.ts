import type { Reader } from "../../codec/reader.ts";
import { SIZES } from "../../codec/variant_span.ts";
import { Attribute } from "../../nodes/attributes.ts";
import { endOfNodeId } from "../../nodes/node_index.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { HAS_SOURCE_TIME, HAS_STATUS, HAS_VALUE } from "../../nodes/value_reader.ts";
import { NONE } from "../../storage/slots.ts";

/** The most nodes in a run. */
export const LONGEST_RUN = 1000;
/** A WriteValue from its NodeId to its scalar: the attribute, no range, the DataValue's mask and the Variant's type. */
export const WRITE_MIDDLE_SIZE = 10;
/** A ReadValueId after its NodeId: the attribute, no range and no encoding. */
const READ_TAIL_SIZE = 14;
const VALUE: number = Attribute.Value;
/** How many runs are remembered, and how many bytes one may have. Fewer nodes than the least are as quickly looked up. */
const REMEMBERED_RUNS = 13, MOST_BYTES = 48 * 1024, LEAST_NODES = 8;

/**
 * Well-formed operations in a row, each on the whole Value of a node that exists. In a Write, each has a scalar of a fixed
 * size, and perhaps a status and a source time.
 */
export class NodeRun {
  count: number = 0;
  readonly nodes: Int32Array = new Int32Array(LONGEST_RUN);
  /** Where each starts, counted from the first, and then where the last ends. */
  readonly offsets: Int32Array = new Int32Array(LONGEST_RUN + 1);
  /** Where each one's NodeId ends, counted in the same way. */
  readonly idEnds: Int32Array = new Int32Array(LONGEST_RUN);
  /** For a run that is remembered: its bytes, and the store's `typesVersion`, which rises when a node is removed. */
  bytes: DataView | undefined;
  version: number = -1;
  /** For a Write that is remembered: all bits are set, except where its values are. */
  mask: DataView | undefined;
}

/**
 * Makes the function that finds the nodes of up to `most` operations, without moving the reader. Its result is valid
 * until its next call. Clients name the same nodes again and again, so the first run of a request is remembered.
 */
export function runFinder(
  store: NodeStore,
  service: "Read" | "Write",
): (reader: Reader, most: number, isFirst: boolean) => NodeRun {
  const { findAt } = store.index, passing = new NodeRun(), remembered: NodeRun[] = [], isWrite = service === "Write";

  function lookUp(run: NodeRun, { view, at: start, end }: Reader, most: number): NodeRun {
    const { nodes, offsets, idEnds } = run;
    let count = 0;
    for (let at = start; count < most; offsets[++count] = at - start) {
      const idEnd = endOfNodeId(view, at, end - (isWrite ? WRITE_MIDDLE_SIZE : READ_TAIL_SIZE));
      if (idEnd < 0 || view.getInt32(idEnd, true) !== VALUE || view.getInt32(idEnd + 4, true) > 0) break;
      const next = isWrite
        ? endOfScalar(view, idEnd)
        : view.getInt32(idEnd + 10, true) > 0
        ? -1
        : idEnd + READ_TAIL_SIZE;
      if (next < 0 || next > end || (nodes[count] = findAt(view, at, idEnd)) === NONE) break;
      idEnds[count] = idEnd - start;
      at = next;
    }
    run.count = count;
    return run;
  }

  return (reader, most, isFirst) => {
    if (!isFirst || most < LEAST_NODES) return lookUp(passing, reader, most);
    const run = remembered[reader.remaining % REMEMBERED_RUNS] ??= new NodeRun();
    if (run.version === store.typesVersion && run.count <= most && startsWith(reader, run)) return run;
    const size = lookUp(run, reader, most).offsets[run.count];
    run.version = run.count >= LEAST_NODES && size <= MOST_BYTES ? store.typesVersion : -1;
    if (run.version >= 0) remember(run, reader.bytes.subarray(reader.at, reader.at + size), isWrite);
    return run;
  };
}

/** Where a WriteValue ends, or -1 if it is not one for a run. */
function endOfScalar(view: DataView, idEnd: number): number {
  const mask = view.getUint8(idEnd + 8), type = view.getUint8(idEnd + 9), size = type < SIZES.length ? SIZES[type] : 0;
  if ((mask & ~(HAS_STATUS | HAS_SOURCE_TIME)) !== HAS_VALUE || size === 0) return -1;
  return idEnd + WRITE_MIDDLE_SIZE + size + (mask & HAS_STATUS ? 4 : 0) + (mask & HAS_SOURCE_TIME ? 8 : 0);
}

function remember(run: NodeRun, bytes: Uint8Array, hasValues: boolean): void {
  run.bytes ??= new DataView(new ArrayBuffer(MOST_BYTES));
  new Uint8Array(run.bytes.buffer).set(bytes);
  if (!hasValues) return;
  run.mask ??= new DataView(new ArrayBuffer(MOST_BYTES));
  const mask = new Uint8Array(run.mask.buffer).fill(0xff, 0, bytes.length);
  for (let index = 0; index < run.count; index++) {
    for (let at = run.idEnds[index] + WRITE_MIDDLE_SIZE; at < run.offsets[index + 1]; at++) mask[at] = 0;
  }
}

/** Compares eight bytes at a time, of which the last may overlap the ones before. */
function startsWith({ view, at, end }: Reader, { bytes, mask, offsets, count }: NodeRun): boolean {
  const last = offsets[count] - 8;
  if (last + 8 > end - at) return false;
  for (let offset = 0;; offset = Math.min(offset + 8, last)) {
    const difference = view.getBigInt64(at + offset, true) ^ bytes!.getBigInt64(offset, true);
    if (difference !== 0n && (!mask || (difference & mask.getBigInt64(offset, true)) !== 0n)) return false;
    if (offset === last) return true;
  }
}
