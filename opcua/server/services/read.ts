import { Reader } from "../../codec/reader.ts";
import { TIMESTAMP_BITS } from "../../nodes/attribute_reader.ts";
import { Attribute } from "../../nodes/attributes.ts";
import type { Source } from "../../nodes/data_source.ts";
import { HAS_STATUS } from "../../nodes/value_reader.ts";
import { NONE } from "../../storage/slots.ts";
import type { StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { ReadRequest, ReadResponse } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Core } from "../core.ts";
import { Gathering } from "./pending_operations.ts";
import type { Request } from "../request.ts";
import { checkCount, rawService, type Service } from "../service.ts";
import { Target } from "./target.ts";

const VALUE: number = Attribute.Value;

/** The bits of the timestamps that a TimestampsToReturn asks for. */
export function timestampBits(timestampsToReturn: number): number {
  if (timestampsToReturn >>> 0 > 3) throw new StatusError(Status.BadTimestampsToReturnInvalid);
  return TIMESTAMP_BITS[timestampsToReturn];
}

/**
 * Read, from the request's bytes to the response's. A value older than maxAge is asked of its source; if that takes
 * time, the request is parked and then answered afresh from the store.
 */
export function readService(core: Core): Service {
  const { store, attributes, limits, loop } = core, { sources } = store, { values } = attributes;
  const target = new Target(store);
  let requests = 0;

  /** Answers from the store. With `mayRefresh`, returns the refreshes that have not finished yet, if any. */
  function answer(request: Request, reader: Reader, mayRefresh: boolean): Gathering | undefined {
    const { session, writer } = request;
    const maxAgeMs = reader.double();
    if (!(maxAgeMs >= 0)) throw new StatusError(Status.BadMaxAgeInvalid);
    const timestamps = timestampBits(reader.int32());
    const count = checkCount(Math.max(0, reader.int32()), limits.maxNodesPerRequest);
    // A source that was never confirmed is stale under any maxAge.
    const staleUpToMs = mayRefresh ? loop.nowMs - Math.min(maxAgeMs, Number.MAX_SAFE_INTEGER) : NaN;
    let refreshes: Gathering | undefined;
    requests++;

    writer.int32(count);
    for (let left = count; left > 0; left--) {
      target.read(reader);
      const { node, attribute } = target, encodingAt = reader.skip(6);
      const refused = reader.view.getInt32(encodingAt + 2, true) > 0
        ? checkEncoding(reader, encodingAt)
        : target.status;
      if (refused !== 0) {
        writer.byte(HAS_STATUS);
        writer.int32(refused);
        continue;
      }
      const source = sources[node];
      if (source !== undefined && source.confirmedMs <= staleUpToMs && attribute === VALUE) {
        if (values.access(node, session) === 0) refresh(source, maxAgeMs, refreshes ??= new Gathering());
      }
      attributes.writeDataValue(node, attribute, target.range, session, timestamps, writer);
    }
    writer.int32(0);
    return refreshes?.isWaiting ? refreshes : undefined;
  }

  function checkEncoding(reader: Reader, at: number): StatusCode {
    const { node, attribute, status } = target;
    reader.at = at;
    const namespace = reader.uint16(), name = reader.string();
    return status !== 0 || node === NONE ? status : attributes.checkEncoding(node, attribute, namespace, name);
  }

  function refresh(source: Source, maxAgeMs: number, refreshes: Gathering): void {
    if (source.askedBy === requests || !source.hooks.refresh) return;
    source.askedBy = requests;
    source.hooks.refresh(maxAgeMs, refreshes.expect());
  }

  return rawService([ReadRequest, ReadResponse], (request) => {
    const { reader } = request;
    const start = reader.at;
    const refreshes = answer(request, reader, true);
    if (!refreshes) return;
    const parked = request.park();
    const body = new Reader(reader.bytes.slice(start, reader.at), limits);
    refreshes.whenDone(() => parked.resume((request) => answer(request, body, false)));
  });
}
