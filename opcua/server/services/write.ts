import type { Steps } from "../../../hal/loop/work_queue.ts";
import * as builtin from "../../codec/builtin.ts";
import { WriteRequest, WriteResponse } from "../../codec/generated/structures.ts";
import { NONE } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import type { Request } from "../request.ts";
import { checkCount, rawService, type Service } from "../service.ts";
import { LONGEST_RUN, type NodeRun, runFinder } from "./node_runs.ts";
import { plainWriter } from "./plain_values.ts";
import type { SourceWrites } from "./source_writes.ts";
import { HANDED_OVER, type WriteContext, WriteOperation } from "./write_operation.ts";
import { WriteValue } from "./write_value.ts";

export type { WriteContext };

/** What a value is charged for being looked at, and for being stored. */
const CHECK_UNITS = 0.04, STORE_UNITS = 0.1, UNITS_PER_BYTE = 0.002;

/** Why a run over a request's values has stopped. */
type Stop = "end" | "slice" | "unread value" | "long array";

interface InnerLoops {
  readonly findRun: ReturnType<typeof runFinder>;
  readonly storeRun: ReturnType<typeof plainWriter>;
}

/** Write. A stored value goes from the request's bytes into the store; a source's is answered once it has taken it. */
export function writeService(context: WriteContext): Service {
  const handlers = new WeakMap<Request, WriteHandler>();
  const loops = {
    findRun: runFinder(context.store, "Write"),
    storeRun: plainWriter(context.store, context.check, context.writeListeners),
  };
  return rawService([WriteRequest, WriteResponse], (request) => {
    let handler = handlers.get(request);
    if (!handler) handlers.set(request, handler = new WriteHandler(context, request, loops));
    return handler.handle();
  });
}

/** Does the Writes of one request object, one after another. */
class WriteHandler {
  readonly #context: WriteContext;
  readonly #request: Request;
  readonly #item: WriteValue;
  readonly #operation: WriteOperation;
  readonly #loops: InnerLoops;
  #count: number = 0;
  #index: number = 0;
  #resultsAt: number = 0;

  constructor(context: WriteContext, request: Request, loops: InnerLoops) {
    this.#context = context;
    this.#request = request;
    this.#item = new WriteValue(context.store);
    this.#operation = new WriteOperation(context, request, this.#item);
    this.#loops = loops;
  }

  *handle(): Steps {
    const request = this.#request, { reader, writer } = request, operation = this.#operation;
    const count = this.#count = checkCount(Math.max(0, reader.int32()), this.#context.limits.maxNodesPerRequest);
    const start = reader.at;
    try {
      // A request that is malformed, or whose answer would not fit, must be refused before anything is written.
      for (this.#index = 0; this.#index < count;) {
        const stop = this.#checkSome();
        if (stop === "slice") yield;
        else if (stop !== "end") yield* this.#readLongValue();
      }
      reader.at = start;
      writer.int32(count);
      this.#resultsAt = writer.reserve(4 * count);
      writer.int32(0);
      for (this.#index = 0; this.#index < count;) {
        const stop = this.#writeSome();
        if (stop === "slice") yield;
        else if (stop !== "end") yield* this.#writeLongValue(stop);
      }
      if (operation.sourceWrites) answerWhenTaken(request, operation.sourceWrites, this.#resultsAt);
    } finally {
      operation.sourceWrites = this.#item.decoded = undefined;
    }
  }

  #nextRun(): NodeRun {
    const { reader, budget } = this.#request;
    const run = this.#loops.findRun(reader, Math.min(this.#count - this.#index, LONGEST_RUN), this.#index === 0);
    budget.total += run.count * CHECK_UNITS;
    return run;
  }

  #checkSome(): Stop {
    const item = this.#item, { reader, budget } = this.#request;
    while (this.#index < this.#count) {
      const { count, offsets } = this.#nextRun(), start = reader.at += offsets[count];
      if ((this.#index += count) === this.#count) break;
      this.#index++;
      if (!item.readIfShort(reader)) return "unread value";
      if (budget.spend(STORE_UNITS + (reader.at - start) * UNITS_PER_BYTE)) return "slice";
    }
    return "end";
  }

  #writeSome(): Stop {
    const { store } = this.#context, { reader, writer, session, budget } = this.#request;
    while (this.#index < this.#count) {
      const run = this.#nextRun(), start = reader.at, { typesVersion } = store;
      // A source's callback may remove nodes, and then the rest of the run must be found again.
      for (let next = 0; next <= run.count && store.typesVersion === typesVersion; next++) {
        reader.at = start;
        const stop = this.#loops.storeRun(reader, session, run, next);
        budget.total += (stop - next) * STORE_UNITS;
        for (; next < stop; next++) writer.patchInt32(this.#resultsAt + 4 * this.#index++, Status.Good);
        reader.at = start + run.offsets[stop];
        if (this.#index === this.#count) return "end";
        const pause = this.#writeOther() ?? (this.#index < this.#count && budget.spend(0) ? "slice" : undefined);
        if (pause || this.#index === this.#count) return pause ?? "end";
      }
    }
    return "end";
  }

  /** Writes the next value, whatever it is, unless it needs steps. */
  #writeOther(): Stop | undefined {
    const item = this.#item, { reader, budget } = this.#request, start = reader.at;
    if (!item.readIfShort(reader)) return "unread value";
    if (item.isLongToDecode && this.#operation.needsDecoding) return "long array";
    this.#record(this.#operation.run(this.#index));
    budget.total += STORE_UNITS + (reader.at - start) * UNITS_PER_BYTE;
    return undefined;
  }

  *#readLongValue(): Steps {
    const request = this.#request, start = request.reader.at;
    this.#item.readRest(request.reader, start, yield* request.readInSteps(builtin.Variant));
  }

  /** Decodes and checks the present item's value in steps, and then writes it. */
  *#writeLongValue(stop: Stop): Steps {
    const request = this.#request, { reader, budget } = request, item = this.#item;
    const { generation } = this.#context.store.slots, before = generation[item.node];
    if (stop === "unread value") {
      yield* this.#readLongValue();
    } else {
      const end = reader.at;
      reader.at = item.span.start;
      item.decoded = yield* request.readInSteps(builtin.Variant);
      reader.at = end;
    }
    yield* this.#operation.checkElements();
    if (budget.isSpent) yield;
    if (generation[item.node] !== before) item.node = NONE;
    this.#record(this.#operation.run(this.#index));
    if (budget.spend((item.span.end - item.span.start) * UNITS_PER_BYTE)) yield;
  }

  #record(status: number): void {
    // One that went to a source stands as Good here. The answer waits for it, and is corrected if it fails.
    this.#request.writer.patchInt32(this.#resultsAt + 4 * this.#index, status === HANDED_OVER ? Status.Good : status);
    this.#index++;
  }
}

function answerWhenTaken(request: Request, writes: SourceWrites, resultsAt: number): void {
  const patch = ({ writer }: Request): void => {
    for (const [index, status] of writes.failures) writer.patchInt32(resultsAt + 4 * index, status);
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
