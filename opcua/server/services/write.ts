import type { Steps } from "../../../hal/loop/work_queue.ts";
import * as builtin from "../../codec/builtin.ts";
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
import { NULL_VARIANT, type StatusCode, type Variant } from "../../types/builtin.ts";
import { Ticks } from "../../types/date_time.ts";
import * as Status from "../../types/generated/status.ts";
import { WriteRequest, WriteResponse } from "../../codec/generated/structures.ts";
import { writeRange } from "../../types/index_range.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { WriteListeners } from "../records.ts";
import { PendingOperations } from "./pending_operations.ts";
import type { Request } from "../request.ts";
import { checkCount, rawService, type Service } from "../service.ts";
import type { Session } from "../sessions/session.ts";
import { plainWriter, skipPlainWrites } from "./plain_values.ts";
import { WriteValue } from "./write_value.ts";

const VALUE: number = Attribute.Value;
/** Not a status: the result comes from a source. */
const HANDED_OVER = -1;
/** What a value is charged for being looked at, for being stored, and for being decoded or given to a source. */
const CHECK_UNITS = 0.05, STORE_UNITS = 0.1, SLOW_UNITS = 16;
const UNITS_PER_BYTE = 0.004;
/** How many plain values are handled between two looks at the budget. */
const PLAIN_RUN = 250;

/** What Write uses. */
export interface WriteContext extends Foundation {
  readonly writeListeners: WriteListeners;
}

/** The writes of one request that went to sources, with their results by index. */
class SourceWrites extends PendingOperations {
  readonly results: Map<number, StatusCode> = new Map();
}

/** Write. A stored value goes from the request's bytes into the store; a source's is answered once it has taken it. */
export function writeService(context: WriteContext): Service {
  const writers = new WeakMap<Request, ValueWriter>();
  const storePlain = plainWriter(context.store, context.check, context.writeListeners);
  return rawService([WriteRequest, WriteResponse], (request) => {
    let writer = writers.get(request);
    if (!writer) writers.set(request, writer = new ValueWriter(context, request, storePlain));
    return writer.handle();
  });
}

/** Does the Writes of one request object, one after another. */
class ValueWriter {
  readonly #context: WriteContext;
  readonly #request: Request;
  readonly #item: WriteValue;
  readonly #storePlain: ReturnType<typeof plainWriter>;
  #count: number = 0;
  #index: number = 0;
  #resultsAt: number = 0;
  #sourceWrites: SourceWrites | undefined;

  constructor(context: WriteContext, request: Request, storePlain: ReturnType<typeof plainWriter>) {
    this.#storePlain = storePlain;
    this.#context = context;
    this.#request = request;
    this.#item = new WriteValue(context.store);
  }

  *handle(): Steps {
    const request = this.#request, { reader, writer } = request;
    const count = this.#count = checkCount(Math.max(0, reader.int32()), this.#context.limits.maxNodesPerRequest);
    const start = reader.at;
    try {
      // A request that is malformed, or whose answer would not fit, must be refused before anything is written.
      for (this.#index = 0; this.#index < count;) {
        const stop = this.#checkSome();
        if (stop === "slice") yield;
        else if (stop === "long value") yield* this.#readLongValue();
      }
      reader.at = start;
      writer.int32(count);
      this.#resultsAt = writer.reserve(4 * count);
      writer.int32(0);
      for (this.#index = 0; this.#index < count;) {
        const stop = this.#writeSome();
        if (stop === "slice") yield;
        else if (stop !== "end") yield* this.#writeLongValue(stop === "long value");
      }
      if (this.#sourceWrites) answerWhenTaken(request, this.#sourceWrites, this.#resultsAt);
    } finally {
      this.#sourceWrites = this.#item.decoded = undefined;
    }
  }

  #checkSome(): "end" | "slice" | "long value" {
    const item = this.#item, { reader, budget } = this.#request;
    while (this.#index < this.#count) {
      const skipped = skipPlainWrites(reader, this.#count - this.#index), start = reader.at;
      budget.total += skipped * CHECK_UNITS / 4;
      if ((this.#index += skipped) === this.#count) break;
      this.#index++;
      if (!item.readIfShort(reader)) return "long value";
      if (budget.spend(CHECK_UNITS + (reader.at - start) * UNITS_PER_BYTE)) return "slice";
    }
    return "end";
  }

  #writeSome(): "end" | "slice" | "long value" | "long array" {
    const item = this.#item, { reader, writer, session, budget } = this.#request;
    while (this.#index < this.#count) {
      const stored = this.#storePlain(reader, session, Math.min(this.#count - this.#index, PLAIN_RUN));
      for (let left = stored; left > 0; left--) writer.patchInt32(this.#resultsAt + 4 * this.#index++, Status.Good);
      if (stored > 0) {
        if (this.#index < this.#count && budget.spend(stored * STORE_UNITS)) return "slice";
        continue;
      }
      const start = reader.at;
      if (!item.readIfShort(reader)) return "long value";
      if (item.isLongToDecode && this.#needsDecoding()) return "long array";
      this.#writeItem();
      if (budget.spend(STORE_UNITS + (reader.at - start) * UNITS_PER_BYTE)) return "slice";
    }
    return "end";
  }

  *#readLongValue(): Steps {
    const request = this.#request, start = request.reader.at;
    this.#item.readRest(request.reader, start, yield* request.readInSteps(builtin.Variant));
  }

  /** Decodes the present item's value in steps, and then writes it. */
  *#writeLongValue(isUnread: boolean): Steps {
    const request = this.#request, { reader } = request, item = this.#item, { generation } = this.#context.store.slots;
    const before = generation[item.node];
    if (isUnread) {
      yield* this.#readLongValue();
    } else {
      const end = reader.at;
      reader.at = item.span.start;
      item.decoded = yield* request.readInSteps(builtin.Variant);
      reader.at = end;
    }
    if (request.budget.isSpent) yield;
    if (generation[item.node] !== before) item.node = NONE;
    this.#writeItem();
    request.budget.total += SLOW_UNITS + (item.span.end - item.span.start) * UNITS_PER_BYTE;
  }

  /** Whether the present item's value may be needed as objects. Otherwise its bytes go to the store as they are. */
  #needsDecoding(): boolean {
    const { store, writeListeners } = this.#context, { node, attribute, range } = this.#item;
    return attribute !== VALUE || range !== undefined || store.sources[node] !== undefined || writeListeners.hasAny;
  }

  #writeItem(): void {
    const { session, writer } = this.#request, item = this.#item, index = this.#index++;
    const status = this.#attempt(index);
    if (status === HANDED_OVER) return;
    writer.patchInt32(this.#resultsAt + 4 * index, status);
    if (this.#context.writeListeners.anyWants(session, item.node, item.attribute, status)) this.#reporter()(status);
  }

  #attempt(index: number): StatusCode {
    try {
      return this.#refusal(this.#request.session) || this.#write(index);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      this.#request.budget.total += SLOW_UNITS;
      return error.status;
    }
  }

  /** Why this session may not write the present item, or Good. */
  #refusal(session: Session): StatusCode {
    const { store, attributes } = this.#context;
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

  #write(index: number): StatusCode {
    const { store, check } = this.#context, { reader, budget } = this.#request;
    const item = this.#item, { node, span } = item;
    if (item.attribute !== VALUE) {
      budget.total += SLOW_UNITS;
      writeAttribute(store, node, item.attribute, item.variant(reader));
      return Status.Good;
    }
    const time = item.hasSourceTime ? item.sourceTime : store.wallTime.ticks;
    const hooks = store.sources[node]?.hooks;
    if (!item.hasValue && item.valueStatus !== 0) {
      // A source takes values. It has no way to take a status alone.
      if (hooks?.write || item.range) return Status.BadWriteNotSupported;
      store.setStatus(node, item.valueStatus, time);
      return Status.Good;
    }
    if (item.range) {
      budget.total += SLOW_UNITS + store.blobs.length[store.value[node]] * UNITS_PER_BYTE;
      // A part needs a whole to go into. If the source has never given one, its status says why.
      if (store.status[node] < 0 && store.storedValue(node).type === "Null") return store.status[node] >>> 0;
      const whole = check.conform(
        check.demandOf(node),
        writeRange(store.storedValue(node), item.range, item.variant(reader)),
      );
      if (hooks?.write) return this.#handOver(index, hooks, whole);
      store.setValue(node, whole, item.valueStatus, time);
      return Status.Good;
    }
    // A DataValue with no value is how some stacks send a null one.
    if (!item.hasValue) return this.#writeNull(index, hooks, time);
    const status = check.checkSpan(node, span, reader);
    if (status !== 0) return status;
    if (hooks?.write) return this.#handOver(index, hooks, item.variant(reader));
    return store.setEncoded(node, reader.view, span.start, span.end, item.valueStatus, time)
      ? 0
      : Status.BadOutOfMemory;
  }

  #writeNull(index: number, hooks: SourceHooks | undefined, time: Ticks): StatusCode {
    const { store, check } = this.#context, { node } = this.#item;
    const value = check.conform(check.demandOf(node), NULL_VARIANT);
    if (hooks?.write) return this.#handOver(index, hooks, value);
    store.setValue(node, value, Status.Good, time);
    return Status.Good;
  }

  #handOver(index: number, hooks: SourceHooks, value: Variant): StatusCode {
    const request = this.#request;
    if (!request.canPark) return Status.BadServerTooBusy;
    const { store } = this.#context, { session, reader } = request;
    const item = this.#item, { node, range, valueStatus } = item;
    const time = item.hasSourceTime ? Object.assign(new Ticks(), item.sourceTime) : undefined;
    const generation = store.slots.generation[node];
    const report = this.#reporter();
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
  #reporter(): (status: StatusCode) => void {
    const { session, reader, budget } = this.#request, { writeListeners } = this.#context;
    const { node, attribute, rangeText: indexRange } = this.#item;
    const value = this.#item.variant(reader);
    budget.total += SLOW_UNITS;
    return (status) => writeListeners.tell({ session, node, attribute, indexRange, value, status });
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
