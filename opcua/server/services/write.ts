import type { Reader } from "../../codec/reader.ts";
import { MAY_MANAGE, MAY_WRITE, refusal } from "../../nodes/access.ts";
import {
  Attribute,
  ATTRIBUTE_RULES,
  STATUS_WRITABLE,
  VARIABLE,
  WHOLE_ARRAY_ONLY,
  WRITABLE,
} from "../../nodes/attributes.ts";
import type { SourceHooks } from "../../nodes/data_source.ts";
import { failureOf } from "../../nodes/callback.ts";
import { writeAttribute } from "../../nodes/write_attribute.ts";
import { NONE } from "../../storage/slots.ts";
import type { StatusCode, Variant } from "../../types/builtin.ts";
import { Ticks } from "../../types/date_time.ts";
import * as Status from "../../types/generated/status.ts";
import { WriteRequest, WriteResponse } from "../../codec/generated/structures.ts";
import { writeRange } from "../../types/index_range.ts";
import { StatusError } from "../../types/status.ts";
import type { Core } from "../core.ts";
import { Gathering } from "./pending_operations.ts";
import type { Request } from "../request.ts";
import { checkCount, rawService, type Service } from "../service.ts";
import type { Session } from "../sessions/session.ts";
import { WriteValue } from "./write_value.ts";

const VALUE: number = Attribute.Value;
/** Not a status: the result comes from a source. */
const HANDED_OVER = -1;

/** The writes of one request that went to sources, with their results by index. */
class SourceWrites extends Gathering {
  readonly results: Map<number, StatusCode> = new Map();
}

/** Write. A stored value goes from the request's bytes into the store; a source's is answered once it has taken it. */
export function writeService(core: Core): Service {
  const writer = new ValueWriter(core);
  return rawService([WriteRequest, WriteResponse], (request) => writer.handle(request));
}

class ValueWriter {
  readonly #core: Core;
  readonly #item: WriteValue;
  #sourceWrites: SourceWrites | undefined;

  constructor(core: Core) {
    this.#core = core;
    this.#item = new WriteValue(core.store);
  }

  handle(request: Request): void {
    const { reader, writer, session } = request;
    const count = checkCount(Math.max(0, reader.int32()), this.#core.limits.maxNodesPerRequest);
    // A request that is malformed, or whose answer would not fit, must be refused before anything is written.
    const start = reader.at;
    for (let index = 0; index < count; index++) this.#item.read(reader);
    reader.at = start;
    writer.int32(count);
    const resultsAt = writer.reserve(4 * count);
    writer.int32(0);

    this.#sourceWrites = undefined;
    for (let index = 0; index < count; index++) {
      this.#item.read(reader);
      const status = this.#attempt(request, index);
      if (status === HANDED_OVER) continue;
      writer.patchInt32(resultsAt + 4 * index, status);
      if (this.#core.reportsWrite(session, this.#item.node, this.#item.attribute, status)) {
        this.#reporter(session, reader)(status);
      }
    }
    if (this.#sourceWrites) answerWhenTaken(request, this.#sourceWrites, resultsAt);
  }

  #attempt(request: Request, index: number): StatusCode {
    try {
      return this.#refusal(request.session) || this.#write(request, index);
    } catch (error) {
      if (error instanceof StatusError) return error.status;
      throw error;
    }
  }

  /** Why this session may not write the present item, or Good. */
  #refusal(session: Session): StatusCode {
    const { store, attributes } = this.#core;
    const item = this.#item, { node, attribute } = item;
    if (node === NONE) return Status.BadNodeIdUnknown;
    if (!attributes.has(node, attribute)) return Status.BadAttributeIdInvalid;
    const permissions = session.permissions(store.accessRule[node]);
    if (attribute === VALUE && store.nodeClass[node] === VARIABLE) {
      const level = store.accessLevel[node];
      if (!(level & WRITABLE)) return Status.BadNotWritable;
      if (!(permissions & MAY_WRITE)) return refusal(permissions);
      if (item.range && level & WHOLE_ARRAY_ONLY) return Status.BadWriteNotSupported;
      if (item.valueStatus !== 0 && !(level & STATUS_WRITABLE)) return Status.BadWriteNotSupported;
    } else {
      const bit = ATTRIBUTE_RULES[attribute]!.writeBit;
      if (bit === undefined || !(store.columns[Attribute.WriteMask][node] & 1 << bit)) return Status.BadNotWritable;
      if (!(permissions & MAY_MANAGE)) return refusal(permissions);
      if (item.valueStatus !== 0 || (attribute !== VALUE && (item.range || item.hasSourceTime))) {
        return Status.BadWriteNotSupported;
      }
    }
    return item.hasServerTime ? Status.BadWriteNotSupported : item.status;
  }

  #write(request: Request, index: number): StatusCode {
    const { store, check } = this.#core, { reader } = request;
    const item = this.#item, { node, span } = item;
    if (item.attribute !== VALUE) {
      writeAttribute(store, node, item.attribute, item.variant(reader));
      return Status.Good;
    }
    const time = item.hasSourceTime ? item.sourceTime : store.wallTime.ticks;
    const hooks = store.sources[node]?.hooks;
    if (!item.hasValue) {
      if (item.valueStatus === 0 || hooks?.write) return Status.BadTypeMismatch;
      store.setStatus(node, item.valueStatus, time);
      return Status.Good;
    }
    if (item.range) {
      const whole = check.conform(
        check.demandOf(node),
        writeRange(store.storedValue(node), item.range, item.variant(reader)),
      );
      if (hooks?.write) return this.#handOver(request, index, hooks, whole);
      store.setValue(node, whole, item.valueStatus, time);
      return Status.Good;
    }
    const status = check.checkSpan(node, span, reader);
    if (status !== 0) return status;
    if (hooks?.write) return this.#handOver(request, index, hooks, item.variant(reader));
    return store.setEncoded(node, reader.view, span.start, span.end, item.valueStatus, time)
      ? 0
      : Status.BadOutOfMemory;
  }

  #handOver(request: Request, index: number, hooks: SourceHooks, value: Variant): StatusCode {
    if (!request.canPark) return Status.BadServerTooBusy;
    const { store } = this.#core, { session, reader } = request;
    const item = this.#item, { node, range, valueStatus } = item;
    const time = item.hasSourceTime ? Object.assign(new Ticks(), item.sourceTime) : undefined;
    const generation = store.slots.generation[node];
    const report = this.#reporter(session, reader);
    const writes = this.#sourceWrites ??= new SourceWrites();
    const finished = writes.expect();
    const done = (status: StatusCode): void => {
      const keepsQuality = status === Status.Good && (time || valueStatus !== 0) &&
        store.slots.generation[node] === generation;
      if (keepsQuality) store.setStatus(node, valueStatus || store.status[node], time);
      writes.results.set(index, status);
      report(status);
      finished();
    };
    try {
      hooks.write!({ node, value, range, part: range ? item.variant(reader) : value, caller: session }, done);
    } catch (error) {
      done(failureOf(store.loop, () => `Writing ${store.idOf(node)}`, error).status);
    }
    return HANDED_OVER;
  }

  /** What tells the listeners of the present item, once its status is known. */
  #reporter(session: Session, reader: Reader): (status: StatusCode) => void {
    const { node, attribute, rangeText: indexRange } = this.#item;
    const value = this.#item.variant(reader);
    return (status) => {
      const core = this.#core;
      if (core.reportsWrite(session, node, attribute, status)) {
        core.written.emit({ session, node, attribute, indexRange, value, status });
      }
    };
  }
}

function answerWhenTaken(request: Request, writes: SourceWrites, resultsAt: number): void {
  const patch = ({ writer }: Request): void => {
    for (const [index, status] of writes.results) writer.patchInt32(resultsAt + 4 * index, status);
  };
  if (!writes.isWaiting) return patch(request);
  const body = request.writer.toBytes(resultsAt - 4);
  const parked = request.park();
  writes.whenDone(() =>
    parked.resume((request) => {
      request.writer.raw(body);
      patch(request);
    })
  );
}
