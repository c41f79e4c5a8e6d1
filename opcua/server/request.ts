import { TURN_UNITS, type WorkBudget } from "../../hal/loop/work_budget.ts";
import type { Steps } from "../../hal/loop/work_queue.ts";
import type { Reader } from "../codec/reader.ts";
import { decodeInSteps } from "../codec/stepwise.ts";
import type { ArrayType, Init, Structure, Type } from "../codec/type.ts";
import type { Writer } from "../codec/writer.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import { BYTES_PER_VALUE, type DecodedMemory } from "./decoded_memory.ts";
import { ReplyAddress } from "./responder.ts";
import type { Session } from "./sessions/session.ts";

/** What a service needs: no session, a token that names one, or an activated one on this channel. */
export type SessionNeed = "none" | "token" | "active";

/** What a service is, apart from what it does. */
export interface ServiceInfo {
  /** Such as `Read`. */
  readonly name: string;
  /** The number of the request's binary encoding. */
  readonly requestType: number;
  /** The number of the response's binary encoding. */
  readonly responseType: number;
  /** What the server checks before the service is called. */
  readonly needs: SessionNeed;
}

/**
 * Reads what follows the request header and writes what follows the response header, or parks the request. One that
 * may take long is a generator. A StatusError that it throws becomes a ServiceFault.
 */
export type Handler = (request: Request) => Steps | void;

/** A request that waits for a device or for off-loop work. It ends by its answer, its timeout, Cancel or its session. */
export interface Parked extends ReplyAddress {
  /** The session that asked. */
  readonly session: Session;
  /** The service that parked it. */
  readonly service: ServiceInfo;
  /** Whether anyone still waits for the answer. Work for a request that is not wanted should stop. */
  readonly isWanted: boolean;
  /** Runs `answer` as the request's handler, in its connection's turn and once the connection can take a response. */
  resume(answer: Handler): void;
  /** Answers with a ServiceFault now, unless it has been answered. */
  fail(status: StatusCode): void;
  /** Ends it with no answer. */
  release(): void;
}

/** What all requests of one server share. */
export interface RequestContext {
  readonly budget: WorkBudget;
  readonly decodedMemory: DecodedMemory;
  /** Whether a request's session has room for it among its parked requests. */
  canPark(request: Request): boolean;
  park(request: Request): Parked;
}

/** Up to this many bytes are decoded in one go. */
const SHORT_INPUT_BYTES = 1024;
const UNITS_PER_VALUE = 0.25, UNITS_PER_BYTE = 0.002;

/** The request being handled. The object serves later requests too, so a handler must not keep it past its own end. */
export class Request extends ReplyAddress {
  /** Says when a handler must pause: `if (request.budget.spend(units)) yield;`. */
  readonly budget: WorkBudget;
  /** Just past the response header. */
  readonly writer: Writer;
  /** Just past the request header. After a `resume` it is of no use. */
  reader!: Reader;
  /** The service that is asked for. */
  service!: ServiceInfo;
  /** The session that the token names, if any. */
  found: Session | undefined;
  /** 0 for none. */
  timeoutHintMs: number = 0;
  /** When the server began with it, on the monotonic clock. */
  receivedMs: number = 0;
  /** Where the request header starts in `reader`. */
  headerAt: number = 0;
  /** About the memory that was taken by decoding it in steps. */
  decodedBytes: number = 0;
  /** Set by a handler that will answer later, so that nothing is sent now. */
  isDeferred: boolean = false;
  /** Set while a parked request is resumed. */
  resumed: Parked | undefined;
  readonly #context: RequestContext;

  constructor(context: RequestContext, writer: Writer) {
    super();
    this.#context = context;
    this.budget = context.budget;
    this.writer = writer;
  }

  /** The session of a service that needs one. */
  get session(): Session {
    if (!this.found) throw new StatusError(Status.BadSessionIdInvalid);
    return this.found;
  }

  /** Decodes the whole request, header included, in one go. */
  decode<T>(type: Structure<T>): T {
    this.reader.at = this.headerAt;
    return type.decode(this.reader);
  }

  /** Like `decode`, with pauses if the request is large. */
  decodeInSteps<T>(type: Structure<T>): Steps<T> {
    this.reader.at = this.headerAt;
    return this.readInSteps(type);
  }

  /** Decodes the next value of `reader`. It pauses for other work, and while other requests hold too much memory. */
  *readInSteps<T>(type: Type<T>): Steps<T> {
    const { reader, budget } = this, { decodedMemory } = this.#context;
    if (reader.remaining <= SHORT_INPUT_BYTES) {
      budget.spend(reader.remaining * UNITS_PER_VALUE / 4);
      return type.decode(reader);
    }
    const steps = decodeInSteps(type, reader, (values, bytes) => {
      this.decodedBytes += values * BYTES_PER_VALUE + bytes;
      return budget.spend(values * UNITS_PER_VALUE + bytes * UNITS_PER_BYTE);
    });
    for (let step = steps.next();; step = steps.next()) {
      if (step.done) return step.value;
      while (!decodedMemory.hold(this, this.decodedBytes)) {
        budget.spend(TURN_UNITS);
        yield;
      }
      yield;
    }
  }

  /** Writes the fields of a response that follow its header, in one go. */
  respond<T>(type: Structure<T>, response: Init<NoInfer<T>>): void {
    for (const _pause of this.respondInSteps(type, response));
  }

  /** Like `respond`, with pauses between the elements of its arrays. */
  *respondInSteps<T>(type: Structure<T>, response: Init<NoInfer<T>>): Steps {
    const { writer, budget } = this;
    for (const { key, type: field } of type.fields.slice(1)) {
      const value = (response as Record<string, unknown>)[key] ?? field.create();
      if (field.kind !== "array" || !Array.isArray(value)) {
        field.encode(writer, value);
        continue;
      }
      writer.int32(value.length);
      for (const element of value) {
        const start = writer.at;
        (field as ArrayType).element.encode(writer, element);
        if (budget.spend(Math.min(writer.at - start, 200) * UNITS_PER_VALUE / 4)) yield;
      }
    }
  }

  /**
   * Sets the request aside, to be answered through what this returns. Throws BadServerTooBusy when its session has too
   * much parked. A resumed request may be parked again, and keeps its deadline.
   */
  park(): Parked {
    const parked = this.resumed ?? this.#context.park(this);
    this.isDeferred = true;
    return parked;
  }

  /** Whether `park` would succeed. A handler asks before it starts what cannot be undone. */
  get canPark(): boolean {
    return this.resumed !== undefined || this.#context.canPark(this);
  }
}
