import type { Job } from "../../hal/loop/loop.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { Core } from "./core.ts";
import type { Request } from "./request.ts";
import { ReplyAddress } from "./responder.ts";
import type { Service } from "./service.ts";
import type { Session } from "./sessions/session.ts";

/** What a parked request is taken to cost beyond its own bytes. */
const OVERHEAD_BYTES = 512;
/** The deadline of a request that gives no timeout hint, or a longer one. */
const LONGEST_WAIT_MS = 600_000;

/** A request that waits for a device or for off-loop work. It ends by its answer, its timeout, Cancel or its session. */
export class Parked extends ReplyAddress {
  readonly session: Session;
  readonly service: Service;
  readonly #core: Core;
  readonly #bytes: number;
  readonly #timeout: Job;

  static fits(request: Request): boolean {
    const { parkedBytes } = request.session;
    return parkedBytes === 0 || parkedBytes + sizeOf(request) <= request.core.limits.maxParkedBytes;
  }

  constructor(request: Request) {
    super();
    if (!Parked.fits(request)) throw new StatusError(Status.BadServerTooBusy);
    this.copyFrom(request);
    this.session = request.session;
    this.service = request.service;
    this.#core = request.core;
    this.#bytes = sizeOf(request);
    const timeoutMs = Math.min(request.timeoutHintMs || Infinity, LONGEST_WAIT_MS);
    this.#timeout = request.core.loop.after(timeoutMs, () => this.fail(Status.BadTimeout));
    this.session.parked.add(this);
    this.session.parkedBytes += this.#bytes;
  }

  /** Whether anyone still waits for the answer. */
  get isWanted(): boolean {
    return this.session.parked.has(this) && this.isReachable;
  }

  /** Runs `answer` as the request's handler, in a later iteration and once the connection can take a response. */
  resume(answer: (request: Request) => void): void {
    const attempt = (): void => {
      if (!this.isWanted) return this.release();
      if (this.channel.transport.isBacklogged) return this.channel.whenDrained(attempt);
      this.#core.dispatcher.resume(this, answer);
    };
    this.#core.loop.post(attempt);
  }

  /** Answers with a ServiceFault now, unless it has been answered. */
  fail(status: StatusCode): void {
    if (this.isWanted) this.#core.responder.fault(this, status);
    this.release();
  }

  release(): void {
    if (!this.session.parked.delete(this)) return;
    this.session.parkedBytes -= this.#bytes;
    this.#timeout.stop();
  }
}

function sizeOf(request: Request): number {
  return OVERHEAD_BYTES + request.reader.end - request.headerAt;
}
