import type { Steps } from "../../../hal/loop/work_queue.ts";
import * as builtin from "../../codec/builtin.ts";
import { Reader } from "../../codec/reader.ts";
import { Writer } from "../../codec/writer.ts";
import { MAY_MANAGE, MAY_WRITE, refusal } from "../../nodes/access.ts";
import {
  Attribute,
  ATTRIBUTE_RULES,
  STATUS_WRITABLE,
  VARIABLE,
  WHOLE_ARRAY_ONLY,
  WRITABLE,
} from "../../nodes/attributes.ts";
import { failureOf } from "../../nodes/callback.ts";
import type { SourceHooks } from "../../nodes/data_source.ts";
import { mergeEncodedRange } from "../../nodes/encoded_range.ts";
import { writeAttribute } from "../../nodes/write_attribute.ts";
import { NONE } from "../../storage/slots.ts";
import { NULL_VARIANT, type StatusCode, type Variant } from "../../types/builtin.ts";
import { Ticks } from "../../types/date_time.ts";
import * as Status from "../../types/generated/status.ts";
import type { IndexRange } from "../../types/index_range.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { WriteListeners } from "../records.ts";
import type { Request } from "../request.ts";
import { isPlainScalar, ScalarWrite, SourceWrites } from "./source_writes.ts";
import type { WriteValue } from "./write_value.ts";

const VALUE: number = Attribute.Value;
/** Stands in place of a status when a data source will give the result. */
export const HANDED_OVER = -1;
/** What a value is charged for being decoded or given to a source. It is enough to have the clock read after it. */
const SLOW_UNITS = 16;
const UNITS_PER_BYTE = 0.002;
/** A stored value before and after a range of it is written. */
const WHOLE = new Writer(), MERGED = new Writer();

/** What Write uses. */
export interface WriteContext extends Foundation {
  readonly writeListeners: WriteListeners;
}

/** Writes whatever a `WriteValue` has read last: any attribute, any value, or a part of one. */
export class WriteOperation {
  /** Defined once the present request has handed a write to a source. */
  sourceWrites: SourceWrites | undefined;
  readonly #context: WriteContext;
  readonly #request: Request;
  readonly #item: WriteValue;

  constructor(context: WriteContext, request: Request, item: WriteValue) {
    this.#context = context;
    this.#request = request;
    this.#item = item;
  }

  /** Whether the value may be needed as objects. Otherwise its bytes go to the store as they are. */
  get needsDecoding(): boolean {
    const { store, check, writeListeners } = this.#context, { node, attribute, range } = this.#item;
    return attribute !== VALUE || range !== undefined || store.sources[node] !== undefined ||
      check.isEnumeration(node) ||
      writeListeners.anyWants(this.#request.session, node, attribute, this.#refusal());
  }

  /** Checks the members or structures in a long array that has been decoded, so that `run` need not. */
  *checkElements(): Steps {
    const item = this.#item, value = item.decoded!, { check } = this.#context;
    if (item.attribute !== VALUE || !Array.isArray(value.value) || this.#refusal() !== Status.Good) return;
    item.elementsStatus = yield* check.checkAhead(check.demandOf(item.node), value);
  }

  /** Writes the value, which is the request's at `index`. Returns its status, or `HANDED_OVER`. */
  run(index: number): StatusCode {
    const { node, attribute } = this.#item;
    let status: StatusCode;
    try {
      status = this.#refusal() || this.#write(index);
    } catch (error) {
      status = this.#statusOfError(error);
    }
    if (
      status !== HANDED_OVER && this.#context.writeListeners.anyWants(this.#request.session, node, attribute, status)
    ) {
      this.#reporter()(status);
    }
    return status;
  }

  #statusOfError(error: unknown): StatusCode {
    if (!(error instanceof StatusError)) throw error;
    this.#request.budget.total += SLOW_UNITS;
    return error.status;
  }

  /** Why the session may not write this, or Good. The causes that no other value or user would cure come first. */
  #refusal(): StatusCode {
    const { store, attributes } = this.#context;
    const item = this.#item, { node, attribute } = item;
    if (node === NONE) return Status.BadNodeIdUnknown;
    if (!attributes.has(node, attribute)) return Status.BadAttributeIdInvalid;
    const permissions = this.#request.session.permissions(store.accessRule[node]);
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
    // Part 4, 5.11.4.2: a timestamp that is given must be used or refused, and the server's own is never stored.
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
    const hooks = store.sources[node]?.hooks;
    if (!item.hasValue && item.valueStatus !== 0) {
      // A source takes values. It has no way to take a status alone.
      if (hooks?.write || item.range) return Status.BadWriteNotSupported;
      store.setStatus(node, item.valueStatus, this.#time);
      return Status.Good;
    }
    if (item.range) return this.#writeRange(index, item.range);
    // A DataValue with no value is how some stacks send a null one.
    if (!item.hasValue) return this.#writeDecoded(index, NULL_VARIANT);
    const status = check.checkSpan(node, span, reader, item.elementsStatus);
    if (status !== Status.Good) return status;
    if (hooks?.writeScalar && !item.hasSourceTime && item.valueStatus === 0 && isPlainScalar(reader.view, span.start)) {
      return this.#handOverScalar(index, hooks);
    }
    if (hooks?.write) return this.#handOver(index, hooks, item.variant(reader));
    return this.#store(reader.view, span.start, span.end);
  }

  /** The whole keeps its type and shape, so only the new elements need a check. */
  #writeRange(index: number, range: IndexRange): StatusCode {
    const { store, check } = this.#context, { reader, budget } = this.#request, item = this.#item;
    const { node, span } = item, blob = store.value[node], size = blob === NONE ? 0 : store.blobs.length[blob];
    budget.total += SLOW_UNITS + size * UNITS_PER_BYTE;
    // A part needs a whole to go into. If there has never been one, the variable's status says why.
    if (size <= 1) return store.status[node] < 0 ? store.status[node] >>> 0 : Status.BadIndexRangeNoData;
    if (!item.hasValue) return Status.BadTypeMismatch;
    store.blobs.write(blob, WHOLE.reset());
    const given = { part: span, from: new Reader(reader.bytes) };
    mergeEncodedRange(new Reader(WHOLE.bytes).reset(0, size), range, given, MERGED.reset());
    const status = item.elementsStatus ?? check.checkPart(node, span, reader);
    if (status !== Status.Good) return status;
    const hooks = store.sources[node]?.hooks;
    if (!hooks?.write) return this.#store(MERGED.view, 0, MERGED.at);
    return this.#handOver(index, hooks, builtin.Variant.decode(new Reader(MERGED.bytes)));
  }

  #writeDecoded(index: number, given: Variant): StatusCode {
    const { store, check } = this.#context, { node, valueStatus } = this.#item, hooks = store.sources[node]?.hooks;
    const value = check.conform(check.demandOf(node), given);
    if (hooks?.write) return this.#handOver(index, hooks, value);
    store.setValue(node, value, valueStatus, this.#time);
    return Status.Good;
  }

  #store(from: DataView, start: number, end: number): StatusCode {
    const { node, valueStatus } = this.#item;
    const isStored = this.#context.store.setEncoded(node, from, start, end, valueStatus, this.#time);
    return isStored ? Status.Good : Status.BadOutOfMemory;
  }

  get #time(): Ticks {
    return this.#item.hasSourceTime ? this.#item.sourceTime : this.#context.store.wallTime.ticks;
  }

  #handOver(index: number, hooks: SourceHooks, value: Variant): StatusCode {
    const request = this.#request;
    if (!request.canPark) return Status.BadServerTooBusy;
    const { store } = this.#context, { session, reader } = request;
    const item = this.#item, { node, range, valueStatus } = item;
    const time = item.hasSourceTime ? Object.assign(new Ticks(), item.sourceTime) : undefined;
    const generation = store.slots.generation[node];
    const report = this.#reporter();
    const writes = this.sourceWrites ??= new SourceWrites();
    const finished = writes.expect();
    const done = (status: StatusCode): void => {
      const keepsQuality = status === Status.Good && (time || valueStatus !== 0) &&
        store.slots.generation[node] === generation;
      if (keepsQuality) store.setStatus(node, valueStatus || store.status[node], time);
      writes.note(index, status);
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

  #handOverScalar(index: number, hooks: SourceHooks): StatusCode {
    const request = this.#request, { node, span } = this.#item;
    if (!request.canPark) return Status.BadServerTooBusy;
    const write = ScalarWrite.of(request.reader.view, span.start);
    write.begin(this.sourceWrites ??= new SourceWrites(), index, node, request.session, this.#context.writeListeners);
    request.budget.total += SLOW_UNITS;
    hooks.writeScalar!(node, write.value, write.done);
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
