import type { Steps } from "../../../hal/loop/work_queue.ts";
import { ReadRequest, ReadResponse } from "../../codec/generated/structures.ts";
import { Reader } from "../../codec/reader.ts";
import { TIMESTAMP_BITS } from "../../nodes/attribute_reader.ts";
import { Attribute } from "../../nodes/attributes.ts";
import type { Source } from "../../nodes/data_source.ts";
import { HAS_STATUS } from "../../nodes/value_reader.ts";
import { NONE } from "../../storage/slots.ts";
import type { StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { Parked, Request } from "../request.ts";
import { checkCount, rawService, type Service } from "../service.ts";
import { AttributeAddress } from "./attribute_address.ts";
import { LONGEST_RUN, runFinder } from "./node_runs.ts";
import { PendingOperations } from "./pending_operations.ts";
import { plainReader, type ReadTerms } from "./plain_values.ts";

const VALUE: number = Attribute.Value;
/** What a node is charged: for a plain value, for anything else, and for a call of its source. */
const PLAIN_UNITS = 0.05, OTHER_UNITS = 0.5, REFRESH_UNITS = 16;

/** The bits of the timestamps that a TimestampsToReturn asks for. */
export function timestampBits(timestampsToReturn: number): number {
  if (timestampsToReturn >>> 0 > 3) throw new StatusError(Status.BadTimestampsToReturnInvalid);
  return TIMESTAMP_BITS[timestampsToReturn];
}

/** The sources that one Read has asked for newer values. */
class Refreshes extends PendingOperations {
  /** Whether any has answered later than its call, so that the values must be read again. */
  isLate: boolean = false;
  parked: Parked | undefined;
  isAbandoned: boolean = false;
  readonly isWanted = (): boolean => this.parked?.isWanted ?? !this.isAbandoned;
}

/** One pass over the nodes of a Read. */
interface Pass extends ReadTerms {
  readonly reader: Reader;
  readonly maxAgeMs: number;
  readonly count: number;
  left: number;
  refreshes: Refreshes | undefined;
}

/**
 * Read, from the request's bytes to the response's. A value older than maxAge is asked of its source. If that takes
 * time, the request is parked and then answered afresh from the store.
 */
export function readService({ store, attributes, limits, loop }: Foundation): Service {
  const { sources } = store, { values } = attributes, { budget } = loop;
  const address = new AttributeAddress(store);
  const answerPlain = plainReader(store), findRun = runFinder(store, "Read");
  let passes = 0;

  function begin(request: Request, reader: Reader, mayRefresh: boolean): Pass {
    const maxAgeMs = reader.double();
    if (!(maxAgeMs >= 0)) throw new StatusError(Status.BadMaxAgeInvalid);
    const timestamps = timestampBits(reader.int32());
    const left = checkCount(Math.max(0, reader.int32()), limits.maxNodesPerRequest);
    // A source that was never confirmed is stale under any maxAge.
    const staleUpToMs = mayRefresh ? loop.nowMs - Math.min(maxAgeMs, Number.MAX_SAFE_INTEGER) : NaN;
    const { session, writer } = request;
    writer.int32(left);
    return {
      reader,
      writer,
      session,
      number: ++passes,
      maxAgeMs,
      staleUpToMs,
      timestamps,
      count: left,
      left,
      refreshes: undefined,
    };
  }

  /** Answers from the store until the slice ends, and returns whether all is answered. */
  function answerSome(pass: Pass): boolean {
    do answerRun(pass); while (pass.left > 0 && !budget.spend(0));
    if (pass.left === 0) pass.writer.int32(0);
    return pass.left === 0;
  }

  /** Answers a run of whole Values, and one node that is anything else if that is what ends the run. */
  function answerRun(pass: Pass): void {
    const { reader } = pass, start = reader.at, most = Math.min(pass.left, LONGEST_RUN), { typesVersion } = store;
    const run = findRun(reader, most, pass.left === pass.count);
    budget.total += run.count * PLAIN_UNITS;
    for (let index = 0;; index++) {
      const stop = answerPlain(pass, run, index);
      pass.left -= stop - index;
      reader.at = start + run.offsets[index = stop];
      if (index === most) return;
      answerOther(pass);
      // A source's callback may have removed nodes.
      if (index === run.count || store.typesVersion !== typesVersion || budget.spend(0)) return;
    }
  }

  /** Answers one node that `answerPlain` has left. A stale value is asked of its source first. */
  function answerOther(pass: Pass): void {
    const { reader, session, writer } = pass;
    budget.total += OTHER_UNITS;
    address.read(reader);
    const { node, attribute, range } = address, encodingAt = reader.skip(6);
    const refused = reader.view.getInt32(encodingAt + 2, true) > 0 ? checkEncoding(reader, encodingAt) : address.status;
    if (refused !== 0) {
      writer.byte(HAS_STATUS);
      writer.int32(refused);
      budget.total += 4;
      pass.left--;
      return;
    }
    const source = sources[node];
    if (source !== undefined && source.confirmedMs <= pass.staleUpToMs && attribute === VALUE) {
      if (source.askedBy !== pass.number && values.access(node, session) === 0) {
        refresh(source, pass);
      }
    }
    pass.left--;
    attributes.writeDataValue(node, attribute, range, session, pass.timestamps, writer);
  }

  function checkEncoding(reader: Reader, at: number): StatusCode {
    const { node, attribute, status } = address;
    reader.at = at;
    const namespace = reader.uint16(), name = reader.string();
    budget.total += 2;
    return status !== 0 || node === NONE ? status : attributes.checkEncoding(node, attribute, namespace, name);
  }

  function refresh(source: Source, pass: Pass): void {
    source.askedBy = pass.number;
    if (!source.hooks.refresh) return;
    const refreshes = pass.refreshes ??= new Refreshes();
    source.hooks.refresh(pass.maxAgeMs, refreshes.expect(), refreshes.isWanted);
    refreshes.isLate ||= refreshes.isWaiting;
    budget.total += REFRESH_UNITS;
  }

  function* answerAfresh(request: Request, body: Reader): Steps {
    for (const pass = begin(request, body, false); !answerSome(pass);) yield;
  }

  return rawService([ReadRequest, ReadResponse], function* (request: Request): Steps {
    const { reader } = request, start = reader.at;
    const pass = begin(request, reader, true);
    try {
      while (!answerSome(pass)) yield;
      if (!pass.refreshes?.isLate) return;
      const parked = pass.refreshes.parked = request.park();
      const body = new Reader(reader.bytes.slice(start, reader.at), limits);
      pass.refreshes.whenDone(() => parked.resume((request) => answerAfresh(request, body)));
    } finally {
      if (pass.refreshes) pass.refreshes.isAbandoned = true;
    }
  });
}
