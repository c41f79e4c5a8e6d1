// The innermost loops of Read and Write, for the whole Value of a variable. They keep their place in local variables,
// and close over the store's tables, which the engine then compiles to fixed addresses. Each stops at the first
// operation that is anything else, such as a range or a refusal, and leaves that one to its service.
import type { Reader } from "../../codec/reader.ts";
import { BOOLEAN, SIZES } from "../../codec/variant_span.ts";
import type { Writer } from "../../codec/writer.ts";
import { MAY_READ, MAY_WRITE } from "../../nodes/access.ts";
import { Attribute, READABLE, VARIABLE, WRITABLE } from "../../nodes/attributes.ts";
import type { NodeStore } from "../../nodes/store.ts";
import type { ValueCheck } from "../../nodes/value_check.ts";
import { HAS_SERVER_TIME, HAS_SOURCE_TIME, HAS_STATUS, HAS_VALUE } from "../../nodes/value_reader.ts";
import { BLOCK_SIZE } from "../../storage/blobs.ts";
import { NONE } from "../../storage/slots.ts";
import { Ticks } from "../../types/date_time.ts";
import type { WriteListeners } from "../records.ts";
import type { Session } from "../sessions/session.ts";
import { type NodeRun, WRITE_MIDDLE_SIZE } from "./node_runs.ts";

const VALUE: number = Attribute.Value;
/** A DataValue without its Variant: the mask, a status and two timestamps. */
const DATA_VALUE_OVERHEAD = 21;
/** Any number fits in this many bytes. */
const SHORT_VALUE = 16;

/** What a Read asks of all its nodes. */
export interface ReadTerms {
  readonly writer: Writer;
  readonly session: Session;
  /** Tells this pass over a request from all others, so that it asks each source once. */
  readonly number: number;
  /** A source that was last confirmed at or before this must be asked again. NaN when none must. */
  readonly staleUpToMs: number;
  readonly timestamps: number;
}

/** Makes the loop that answers the nodes of a run from the store, beginning at `first`. It returns where it has stopped. */
export function plainReader(store: NodeStore): (terms: ReadTerms, run: NodeRun, first: number) => number {
  const { nodeClass, accessLevel, accessRule, value, status: statusOf, sourceTimeLow, sourceTimeHigh, sources } = store;
  const { length, copyTo, view: stored } = store.blobs, { wallTime } = store;

  return ({ writer, session, number, staleUpToMs, timestamps }, { nodes, count }, first) => {
    const to = writer.view, now = wallTime.ticks;
    const full = Math.min(writer.at + writer.room, to.byteLength) - DATA_VALUE_OVERHEAD - SHORT_VALUE;
    let out = writer.at, allowedRule = -1, index = first;
    for (; index < count; index++) {
      const node = nodes[index];
      if (nodeClass[node] !== VARIABLE || !(accessLevel[node] & READABLE)) break;
      if (accessRule[node] !== allowedRule) {
        if (!(session.permissions(accessRule[node]) & MAY_READ)) break;
        allowedRule = accessRule[node];
      }
      let serverTime = now;
      const source = sources[node];
      if (source !== undefined) {
        if (source.confirmedMs <= staleUpToMs && source.askedBy !== number) break;
        if (source.confirmedAt.high !== 0) serverTime = source.confirmedAt;
      }
      const status = statusOf[node], blob = status < 0 ? NONE : value[node], size = blob === NONE ? 0 : length[blob];
      if (out + size > full) break;

      const maskAt = out++;
      let mask = timestamps & HAS_SERVER_TIME;
      if (size > 0) {
        mask |= HAS_VALUE;
        // A short value is copied in whole words. What follows it in the response overwrites the excess.
        if (size > SHORT_VALUE) copyTo(blob, 0, to, out);
        else {for (let at = 0; at < size; at += 8) {
            to.setBigInt64(out + at, stored.getBigInt64(blob * BLOCK_SIZE + at, true), true);
          }}
        out += size;
      }
      if (status !== 0) {
        mask |= HAS_STATUS;
        to.setInt32(out, status, true);
        out += 4;
      }
      if (timestamps & HAS_SOURCE_TIME && sourceTimeHigh[node] !== 0) {
        mask |= HAS_SOURCE_TIME;
        to.setInt32(out, sourceTimeLow[node], true);
        to.setInt32(out + 4, sourceTimeHigh[node], true);
        out += 8;
      }
      if (timestamps & HAS_SERVER_TIME) {
        to.setInt32(out, serverTime.low, true);
        to.setInt32(out + 4, serverTime.high, true);
        out += 8;
      }
      to.setUint8(maskAt, mask);
    }
    writer.at = out;
    return index;
  };
}

/**
 * Makes the loop that stores the values of a run, which starts where the reader is, beginning at `first`. It returns where
 * it has stopped. The results up to there are Good.
 */
export function plainWriter(
  store: NodeStore,
  check: ValueCheck,
  listeners: WriteListeners,
): (reader: Reader, session: Session, run: NodeRun, first: number) => number {
  const { nodeClass, accessLevel, accessRule, sources, wallTime, loop: { budget } } = store;
  const takesEveryScalar = check.scalarCheck(), given = new Ticks();

  return ({ view: from, at }, session, { nodes, idEnds, offsets, count }, first) => {
    const now = wallTime.ticks, { hasAny } = listeners, before = budget.total;
    let allowedRule = -1, index = first;
    for (; index < count; index++) {
      // A value that monitored items watch has been charged for them.
      if (budget.total !== before && budget.spend(0)) break;
      const node = nodes[index];
      if (nodeClass[node] !== VARIABLE || !(accessLevel[node] & WRITABLE) || sources[node]?.hooks.write) break;
      if (accessRule[node] !== allowedRule) {
        if (!(session.permissions(accessRule[node]) & MAY_WRITE)) break;
        allowedRule = accessRule[node];
      }
      const start = at + idEnds[index] + WRITE_MIDDLE_SIZE - 1, mask = from.getUint8(start - 1);
      const type = from.getUint8(start), valueEnd = start + 1 + SIZES[type], next = at + offsets[index + 1];
      if (!takesEveryScalar(node, type) || (mask & HAS_STATUS && from.getInt32(valueEnd, true) !== 0)) break;
      if (type === BOOLEAN && from.getUint8(start + 1) > 1) break;
      if (hasAny && listeners.anyWants(session, node, VALUE, 0)) break;
      given.high = mask & HAS_SOURCE_TIME ? from.getInt32(next - 4, true) : 0;
      if (given.high > 0) given.low = from.getInt32(next - 8, true);
      if (!store.setEncoded(node, from, start, valueEnd, 0, given.high > 0 ? given : now)) break;
    }
    return index;
  };
}
