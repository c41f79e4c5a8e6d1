import { messageOf } from "../../hal/loop/logger.ts";
import { readStandardId } from "../codec/node_id.ts";
import type { Reader } from "../codec/reader.ts";
import { DEFAULT_RULE, MAY_READ } from "../nodes/access.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { Core } from "./core.ts";
import type { Parked } from "./parked.ts";
import { Request } from "./request.ts";
import type { ServerChannel } from "./connections/server_channel.ts";
import type { Service } from "./service.ts";
import { Signal } from "./signal.ts";

/** Takes each request to its service, once its header and its session have been checked. */
export class Dispatcher {
  /** A request has been answered, parked or refused; `service` is undefined when it named none. For diagnostics. */
  readonly handled: Signal<[request: Request, service: Service | undefined, status: StatusCode]> = new Signal();
  readonly #core: Core;
  readonly #services: Map<number, Service> = new Map();
  readonly #request: Request;

  constructor(core: Core) {
    this.#core = core;
    this.#request = new Request(core);
  }

  /** Adds services. One for the same request replaces the earlier. */
  add(...services: Service[]): void {
    for (const service of services) this.#services.set(service.requestType, service);
  }

  /** Handles a message. When `isCut`, it was too large and only its start is here. */
  dispatch(channel: ServerChannel, requestId: number, reader: Reader, isCut: boolean): void {
    const request = this.#request;
    request.channel = channel;
    request.connection = channel.connection;
    request.requestId = requestId;
    request.requestHandle = 0;
    request.reader = reader;
    request.found = request.resumed = undefined;
    let service: Service | undefined, status = Status.Good;
    try {
      service = this.#services.get(readStandardId(reader));
      this.#readHeader(request, reader);
      if (isCut) throw new StatusError(Status.BadRequestTooLarge);
      if (!service) throw new StatusError(Status.BadServiceUnsupported);
      if (service.needs !== "none") this.#checkSession(request, service);
      this.#run(request, service, service.handle);
    } catch (error) {
      status = this.#fail(request, service, isCut ? new StatusError(Status.BadRequestTooLarge) : error);
    }
    if (this.handled.hasListeners) this.handled.emit(request, service, status);
  }

  /** Continues a parked request with `answer` as its handler. */
  resume(parked: Parked, answer: (request: Request) => void): void {
    const request = this.#request.copyFrom(parked);
    request.found = parked.session;
    request.resumed = parked;
    try {
      this.#run(request, parked.service, answer);
      if (!request.isDeferred) parked.release();
    } catch (error) {
      this.#fail(request, parked.service, error);
      parked.release();
    }
  }

  #readHeader(request: Request, reader: Reader): void {
    request.headerAt = reader.at;
    request.found = this.#core.sessions.readToken(reader);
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
      this.#core.sessions.close(session, "misused", true);
      throw new StatusError(Status.BadSessionNotActivated);
    }
    session.lastHeardMs = this.#core.loop.nowMs;
    if (!(session.permissions(DEFAULT_RULE) & MAY_READ)) throw new StatusError(Status.BadUserAccessDenied);
  }

  #run(request: Request, service: Service, handle: (request: Request) => void): void {
    const { responder } = this.#core;
    request.service = service;
    request.isDeferred = false;
    responder.begin(request, service.responseType, request.found);
    handle(request);
    if (!request.isDeferred) responder.send(request);
  }

  #fail(request: Request, service: Service | undefined, error: unknown): StatusCode {
    const { log, responder } = this.#core;
    const status = error instanceof StatusError ? error.status : Status.BadInternalError;
    log[error instanceof StatusError ? "debug" : "error"](
      `${service?.name ?? "A request"} failed: ${messageOf(error)}`,
    );
    responder.fault(request, status);
    return status;
  }
}
