import { messageOf } from "../../hal/loop/logger.ts";
import { Signal } from "../../hal/loop/signal.ts";
import { isSteps, type Steps } from "../../hal/loop/work_queue.ts";
import { readStandardId } from "../codec/node_id.ts";
import type { Reader } from "../codec/reader.ts";
import { DEFAULT_RULE, MAY_READ } from "../nodes/access.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { ServerChannel } from "./connections/server_channel.ts";
import { DecodedMemory } from "./decoded_memory.ts";
import type { Foundation } from "./foundation.ts";
import { canPark, ParkedRequest } from "./parked.ts";
import { type Handler, type Parked, Request, type RequestContext, type ServiceInfo } from "./request.ts";
import type { Responder } from "./responder.ts";
import type { Service } from "./service.ts";
import type { Sessions } from "./sessions/sessions.ts";

/** What every request is charged for its header, its answer and the system calls around them. */
const REQUEST_UNITS = 5;
/** What a refusal is charged, for the error that it throws. */
const FAULT_UNITS = 20;
/** How many request objects are kept for use again. Each has a buffer for the largest response. */
const MOST_SPARE_REQUESTS = 2;

/** What a dispatcher uses. */
export interface DispatcherContext extends Pick<Foundation, "loop" | "log" | "limits"> {
  readonly responder: Responder;
  readonly sessions: Sessions;
}

/**
 * Takes each request to its service, once its header and its session have been checked. A request that needs more than
 * the present slice goes on in its connection's turns. That connection's later requests wait, which keeps their order.
 */
export class Dispatcher {
  /** A request has been answered, parked or refused; `service` is undefined when it named none. */
  readonly handled: Signal<[request: Request, service: ServiceInfo | undefined, status: StatusCode]> = new Signal();
  readonly decodedMemory: DecodedMemory;
  readonly #context: DispatcherContext;
  readonly #requestContext: RequestContext;
  readonly #services: Map<number, Service> = new Map();
  readonly #spare: Request[] = [];
  #shown: object = {};

  constructor(context: DispatcherContext) {
    const { loop, limits, responder } = context;
    const parking = { loop, limits, responder, resume: this.resume.bind(this) };
    this.#context = context;
    this.decodedMemory = new DecodedMemory(limits.maxDecodedBytes);
    this.#requestContext = {
      budget: loop.budget,
      decodedMemory: this.decodedMemory,
      canPark: (request) => canPark(request, limits),
      park: (request) => new ParkedRequest(parking, request),
    };
  }

  /** The services in the table. */
  get services(): ServiceInfo[] {
    return [...this.#services.values()];
  }

  /** Adds services. One for the same request replaces the earlier. */
  add(...services: Service[]): void {
    for (const service of services) this.#services.set(service.requestType, service);
  }

  /** Gives every request these members too. The handlers of older programs read `request.core`. */
  showToHandlers(members: object): void {
    this.#shown = members;
  }

  /** Handles a message. When `isCut`, it was too large and only its start is here. */
  dispatch(channel: ServerChannel, requestId: number, reader: Reader, isCut: boolean): void {
    const request = this.#takeRequest();
    request.channel = channel;
    request.connection = channel.connection;
    request.requestId = requestId;
    request.requestHandle = 0;
    request.reader = reader;
    request.found = request.resumed = undefined;
    let service: Service | undefined;
    try {
      service = this.#services.get(readStandardId(reader));
      this.#readHeader(request, reader);
      if (isCut) throw new StatusError(Status.BadRequestTooLarge);
      if (!service) throw new StatusError(Status.BadServiceUnsupported);
      if (service.needs !== "none") this.#checkSession(request, service);
      if (!this.#begin(request, service, service.handle)) return;
    } catch (error) {
      return this.#fail(request, service, isCut ? new StatusError(Status.BadRequestTooLarge) : error);
    }
    this.#end(request, service, Status.Good);
  }

  /** Continues a parked request with `answer` as its handler. */
  resume(parked: Parked, answer: Handler): void {
    const request = this.#takeRequest().copyFrom(parked);
    request.found = parked.session;
    request.resumed = parked;
    try {
      if (!this.#begin(request, parked.service, answer)) return;
    } catch (error) {
      return this.#fail(request, parked.service, error);
    }
    this.#end(request, parked.service, Status.Good);
  }

  #takeRequest(): Request {
    const { loop, responder } = this.#context;
    const request = this.#spare.pop() ??
      Object.assign(new Request(this.#requestContext, responder.newWriter()), this.#shown);
    request.receivedMs = loop.nowMs;
    request.isDeferred = false;
    loop.budget.total += REQUEST_UNITS;
    return request;
  }

  #readHeader(request: Request, reader: Reader): void {
    request.headerAt = reader.at;
    request.found = this.#context.sessions.readToken(reader);
    reader.skip(8); // timestamp
    request.requestHandle = reader.int32();
    reader.skip(4); // returnDiagnostics
    reader.skipString(); // auditEntryId
    request.timeoutHintMs = reader.uint32();
    readStandardId(reader); // additionalHeader
    if (reader.byte() !== 0) reader.skipString();
  }

  #checkSession(request: Request, service: Service): void {
    const { session } = request;
    if (service.needs === "token") return;
    if (session.channel !== request.channel) throw new StatusError(Status.BadSecureChannelIdInvalid);
    if (!session.isActivated) {
      // Part 4, 5.7.2: a session that is used before it is activated is closed.
      this.#context.sessions.close(session, "misused", true);
      throw new StatusError(Status.BadSessionNotActivated);
    }
    session.lastHeardMs = request.receivedMs;
    if (session.permissions(DEFAULT_RULE) & MAY_READ) return;
    // Call itself refuses such a user every method but those that need no role.
    if (service.name !== "Call" || session.user.name === undefined) throw new StatusError(Status.BadUserAccessDenied);
  }

  /** Runs a handler as far as the slice allows, and returns whether it has ended. */
  #begin(request: Request, service: ServiceInfo, handle: Handler): boolean {
    const { responder } = this.#context;
    request.service = service;
    responder.begin(request, service.responseType, request.found, request.writer);
    const steps = handle(request);
    if (steps !== undefined && isSteps(steps) && !steps.next().done) {
      request.channel.beginLongRequest(this.#goOn(request, steps));
      return false;
    }
    if (!request.isDeferred) responder.send(request, request.writer);
    return true;
  }

  /** The rest of a long request, as a task of its connection. The connection's end drops it. */
  #goOn(request: Request, steps: Steps): Steps {
    const task = this.#takeSteps(request, steps);
    // A generator that has not begun would skip its `finally` block when it is dropped.
    task.next();
    return task;
  }

  *#takeSteps(request: Request, steps: Steps): Steps {
    let failure: unknown = CONNECTION_ENDED;
    try {
      do {
        yield;
        this.#checkStillWanted(request);
      } while (!steps.next().done);
      failure = undefined;
    } catch (error) {
      failure = error;
    } finally {
      steps.return();
      this.#endLongRequest(request, failure);
    }
  }

  #checkStillWanted({ resumed, found, service, channel, receivedMs, timeoutHintMs }: Request): void {
    const { nowMs } = this.#context.loop;
    if (resumed && !resumed.isWanted) throw new StatusError(Status.BadRequestInterrupted);
    if (!resumed && timeoutHintMs > 0 && nowMs - receivedMs >= timeoutHintMs) throw new StatusError(Status.BadTimeout);
    if (service.needs !== "none" && found!.closeReason) throw new StatusError(Status.BadSessionClosed);
    if (service.needs !== "active") return;
    if (!resumed && found!.channel !== channel) throw new StatusError(Status.BadSecureChannelIdInvalid);
    found!.lastHeardMs = nowMs;
  }

  #endLongRequest(request: Request, failure: unknown): void {
    const { channel, service, isReachable } = request, hasAnswer = failure === undefined && !request.isDeferred;
    this.decodedMemory.release(request);
    if (hasAnswer && isReachable && channel.transport.isBacklogged) {
      return channel.whenDrained(() => this.#endLongRequest(request, undefined));
    }
    if (isReachable) channel.endLongRequest();
    if (failure !== undefined) return this.#fail(request, service, failure);
    if (hasAnswer && request.resumed?.isWanted !== false) this.#context.responder.send(request, request.writer);
    this.#end(request, service, Status.Good);
  }

  #fail(request: Request, service: ServiceInfo | undefined, error: unknown): void {
    const { log, responder } = this.#context;
    const status = error instanceof StatusError ? error.status : Status.BadInternalError;
    log[error instanceof StatusError ? "debug" : "error"](
      `${service?.name ?? "A request"} failed: ${messageOf(error)}`,
    );
    request.budget.total += FAULT_UNITS;
    if (request.resumed) request.resumed.fail(status);
    else responder.fault(request, status);
    this.#end(request, service, status);
  }

  #end(request: Request, service: ServiceInfo | undefined, status: StatusCode): void {
    if (!request.resumed && this.handled.hasListeners) this.handled.emit(request, service, status);
    if (!request.isDeferred) request.resumed?.release();
    if (request.decodedBytes > 0) this.decodedMemory.release(request);
    request.decodedBytes = 0;
    if (this.#spare.length < MOST_SPARE_REQUESTS) this.#spare.push(request);
  }
}

const CONNECTION_ENDED = /* @__PURE__ */ new StatusError(Status.BadSecureChannelClosed);
