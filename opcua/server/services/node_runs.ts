import type { Reader } from "../../codec/reader.ts";
import { Attribute } from "../../nodes/attributes.ts";
import { endOfNodeId } from "../../nodes/node_index.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";

/** The most nodes in a run. */
export const LONGEST_RUN = 1000;
const VALUE: number = Attribute.Value;
/** A ReadValueId after its NodeId: the attribute, no range and no encoding. */
const TAIL_SIZE = 14;
/** How many runs are remembered, and how many bytes one may have. Fewer nodes than the least are as quickly looked up. */
const REMEMBERED_RUNS = 13, MOST_BYTES = 48 * 1024, LEAST_NODES = 8;

/** ReadValueIds in a row that each ask for the whole Value of a node that exists. */
export class NodeRun {
  count: number = 0;
  readonly nodes: Int32Array = new Int32Array(LONGEST_RUN);
  /** Where each starts, counted from the first, and then where the last ends. */
  readonly offsets: Int32Array = new Int32Array(LONGEST_RUN + 1);
  /** For a run that is remembered: its bytes, and the store's `typesVersion`, which rises when a node is removed. */
  bytes: DataView | undefined;
  version: number = -1;
}

/**
 * Makes the function that finds the nodes of up to `most` ReadValueIds, without moving the reader. Its result is valid
 * until its next call. Clients that poll send the same request again and again, so the first run of one is remembered.
 */
export function runFinder(store: NodeStore): (reader: Reader, most: number, isFirst: boolean) => NodeRun {
  const { findAt } = store.index, passing = new NodeRun(), remembered: NodeRun[] = [];

  function lookUp(run: NodeRun, { view, at: start, end }: Reader, most: number): NodeRun {
    const { nodes, offsets } = run;
    let count = 0;
    for (let at = start; count < most; offsets[++count] = at - start) {
      const tail = endOfNodeId(view, at, end - TAIL_SIZE);
      if (tail < 0 || view.getInt32(tail, true) !== VALUE) break;
      if (view.getInt32(tail + 4, true) > 0 || view.getInt32(tail + 10, true) > 0) break;
      if ((nodes[count] = findAt(view, at, tail)) === NONE) break;
      at = tail + TAIL_SIZE;
    }
    run.count = count;
    return run;
  }

  return (reader, most, isFirst) => {
    if (!isFirst || most < LEAST_NODES) return lookUp(passing, reader, most);
    const run = remembered[reader.remaining % REMEMBERED_RUNS] ??= new NodeRun();
    const isCurrent = run.version === store.typesVersion && run.count <= most;
    if (isCurrent && startsWith(reader, run.bytes!, run.offsets[run.count])) return run;
    const size = lookUp(run, reader, most).offsets[run.count];
    run.version = run.count >= LEAST_NODES && size <= MOST_BYTES ? store.typesVersion : -1;
    if (run.version >= 0) {
      run.bytes ??= new DataView(new ArrayBuffer(MOST_BYTES));
      new Uint8Array(run.bytes.buffer).set(reader.bytes.subarray(reader.at, reader.at + size));
    }
    return run;
  };
}

/** Compares eight bytes at a time, of which the last may overlap the ones before. */
function startsWith({ view, at, end }: Reader, bytes: DataView, size: number): boolean {
  if (size > end - at) return false;
  for (let offset = 0; offset < size - 8; offset += 8) {
    if (view.getBigInt64(at + offset, true) !== bytes.getBigInt64(offset, true)) return false;
  }
  return view.getBigInt64(at + size - 8, true) === bytes.getBigInt64(size - 8, true);
}
