import type { Job, Loop } from "../../hal/loop/loop.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import { FIXED_LIMITS, type Limits } from "./limits.ts";
import type { Handler, Parked, Request, ServiceInfo } from "./request.ts";
import { ReplyAddress, type Responder } from "./responder.ts";
import type { Session } from "./sessions/session.ts";

/** What a parked request is taken to cost beyond its own bytes. */
const OVERHEAD_BYTES = 512;
/** The deadline of a request that gives no timeout hint, or a longer one. */
const LONGEST_WAIT_MS: number = FIXED_LIMITS.parkedMs;

/** What parked requests use. */
export interface ParkingContext {
  readonly loop: Loop;
  readonly limits: Limits;
  readonly responder: Responder;
  /** Runs a handler for a parked request, now. */
  resume(parked: Parked, answer: Handler): void;
}

/** Whether a request's session has room to park it. There is always room for one. */
export function canPark(request: Request, { maxParkedBytes }: Limits): boolean {
  const { parkedBytes } = request.session;
  return parkedBytes === 0 || parkedBytes + sizeOf(request) <= maxParkedBytes;
}

export class ParkedRequest extends ReplyAddress implements Parked {
  readonly session: Session;
  readonly service: ServiceInfo;
  readonly #context: ParkingContext;
  readonly #bytes: number;
  readonly #timeout: Job;

  constructor(context: ParkingContext, request: Request) {
    super();
    if (!canPark(request, context.limits)) throw new StatusError(Status.BadServerTooBusy);
    const { loop } = context;
    this.copyFrom(request);
    this.session = request.session;
    this.service = request.service;
    this.#context = context;
    this.#bytes = sizeOf(request);
    const deadlineMs = request.receivedMs + Math.min(request.timeoutHintMs || Infinity, LONGEST_WAIT_MS);
    this.#timeout = loop.after(deadlineMs - loop.nowMs, () => this.fail(Status.BadTimeout));
    this.session.parked.add(this);
    this.session.parkedBytes += this.#bytes;
  }

  get isWanted(): boolean {
    return this.session.parked.has(this) && this.isReachable;
  }

  resume(answer: Handler): void {
    const { channel } = this;
    const enqueue = (): void => this.isWanted ? channel.work.defer(attempt) : this.release();
    const attempt = (): void => {
      if (!this.isWanted) this.release();
      else if (channel.transport.isBacklogged) channel.whenDrained(enqueue);
      else if (channel.isInLongRequest) channel.afterLongRequest(enqueue);
      else this.#context.resume(this, answer);
    };
    enqueue();
  }

  fail(status: StatusCode): void {
    if (this.isWanted) this.#context.responder.fault(this, status);
    this.release();
  }

  release(): void {
    if (!this.session.parked.delete(this)) return;
    this.session.parkedBytes -= this.#bytes;
    this.#timeout.stop();
  }
}

function sizeOf({ reader, headerAt, decodedBytes }: Request): number {
  return OVERHEAD_BYTES + Math.max(reader.end - headerAt, decodedBytes);
}
