import type { Job, Loop } from "../../hal/loop/loop.ts";
import type { Socket } from "../../hal/loop/network.ts";
import { Acknowledge, ErrorMessage, Hello, ReverseHello } from "../channel/handshake.ts";
import type { ChannelSecurity } from "../channel/protection.ts";
import { SecureChannel } from "../channel/secure_channel.ts";
import { ACK, CLO, ERR, HEL, MIN_CHUNK_SIZE, MSG, OPN, RHE } from "../channel/transport.ts";
import * as builtin from "../codec/builtin.ts";
import type { Reader } from "../codec/reader.ts";
import { decode } from "../codec/type.ts";
import { Writer } from "../codec/writer.ts";
import type { NodeId } from "../types/builtin.ts";
import { randomBytes } from "../types/bytes.ts";
import * as Status from "../types/generated/status.ts";
import { SecurityTokenRequestType } from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import type { RequestOptions, Settings } from "./options.ts";
import { asStatusError, hasStatus, Pending } from "./pending.ts";
import { decodeResponse, messagesOf, type RequestOf, type ResponseOf, type ServiceName } from "./services.ts";

/** The most requests that may await their answers at once. */
const MAX_PENDING_REQUESTS = 65_536;

const CHUNK_SIZE = 65_535;
const RENEW_AT = 0.75;
const SHORTEST_LIFETIME_MS = 100;

/** A request on its way. */
interface Exchange {
  readonly service: ServiceName;
  readonly type: number;
  readonly pending: Pending<unknown>;
  /** Runs before the next chunk is read. */
  readonly onResponse?: (response: never) => void;
}

/** How one request is sent. */
export interface SendOptions extends RequestOptions {
  /** The session's secret. */
  readonly token?: NodeId;
}

/** The client's end of a secure channel. It can be opened again after it has closed. */
export class ClientChannel extends SecureChannel {
  /** Called when an open channel ends, unless by `close`. */
  onLost: (reason: StatusError) => void = (): void => {};
  readonly #settings: Settings;
  readonly #writer: Writer;
  readonly #exchanges: Map<number, Exchange> = new Map();
  /** The bodies of requests that wait for the socket, in order, by request id. */
  readonly #unsent: Map<number, Uint8Array> = new Map();
  readonly #renewal: Job;
  #handshake: { type: number; pending: Pending<Uint8Array> } | undefined;
  #peerName: string = "";
  #mode: number = 0;
  #lastRequestId: number = 0;
  #endedBy: StatusError | undefined;

  constructor(loop: Loop, settings: Settings) {
    const size = Math.max(settings.maxMessageSize, MIN_CHUNK_SIZE);
    const limits = { maxChunkSize: CHUNK_SIZE, maxMessageSize: size, maxArrayLength: size, maxStringLength: size };
    super(loop, { ...limits, growsBuffers: true }, "client");
    this.#settings = settings;
    this.#writer = new Writer(1024, size);
    this.#renewal = loop.job(() => this.#renew());
  }

  get isOpen(): boolean {
    return this.transport.isOpen && this.id !== 0;
  }

  /** Takes a socket to the peer that messages are to call `peerName`. */
  begin(socket: Socket, peerName: string): void {
    this.close();
    this.#peerName = peerName;
    this.#endedBy = undefined;
    this.attach(socket);
  }

  /** Waits for a server that has called to say who it is. */
  async reverseHello(): Promise<ReverseHello> {
    return decode<ReverseHello>(ReverseHello, await this.#expect(RHE));
  }

  /** Shakes hands and gets the first token. `mode` is a MessageSecurityMode. */
  async open(endpointUrl: string, security: ChannelSecurity, mode: number): Promise<void> {
    const acknowledged = this.#expect(ACK);
    const sizes = { receiveBufferSize: CHUNK_SIZE, sendBufferSize: CHUNK_SIZE };
    this.sendHandshake(HEL, Hello, { ...sizes, maxMessageSize: this.limits.maxMessageSize, endpointUrl });
    const peer = decode<Acknowledge>(Acknowledge, await acknowledged);
    if (Math.min(peer.receiveBufferSize, peer.sendBufferSize) < MIN_CHUNK_SIZE) {
      throw new StatusError(
        Status.BadTcpInternalError,
        `${this.#peerName} offers chunks under ${MIN_CHUNK_SIZE} bytes`,
      );
    }
    this.agree(peer);
    this.security = security;
    this.#mode = mode;
    await this.#requestToken(SecurityTokenRequestType.Issue);
  }

  /** Sends a request. A bad service result rejects with a StatusError. */
  async request<Name extends ServiceName>(
    service: Name,
    body: RequestOf<Name>,
    options: SendOptions = {},
  ): Promise<ResponseOf<Name>> {
    if (!this.isOpen) throw this.#endedBy ?? new StatusError(Status.BadNotConnected, "The client is not connected");
    return await this.#exchange({ service, type: MSG }, body, options) as ResponseOf<Name>;
  }

  /** Ends the channel politely. Requests that are under way fail. */
  close(): void {
    const wasOpen = this.isOpen;
    if (wasOpen && !this.transport.isBacklogged) {
      this.#encode("CloseSecureChannel", {}, {});
      this.send(CLO, this.#lastRequestId, this.#writer.bytes, this.#writer.at);
    }
    this.id = 0;
    this.onFault(new StatusError(Status.BadConnectionClosed, "The connection was closed"));
  }

  override onFault(reason: StatusError): void {
    this.#endedBy ??= reason;
    this.transport.close();
  }

  override onDrain(): void {
    for (const [requestId, body] of this.#unsent) {
      if (this.transport.isBacklogged) return;
      this.#unsent.delete(requestId);
      this.#transmit(requestId, body, body.length);
    }
  }

  override onClose(failure: string | undefined): void {
    const reason = this.#endedBy ??= failure && !this.isAcknowledged
      ? new StatusError(Status.BadConnectionRejected, `Cannot connect to ${this.#peerName}: ${failure}`)
      : new StatusError(
        Status.BadConnectionClosed,
        `${this.#peerName} closed the connection${failure ? `: ${failure}` : ""}`,
      );
    this.#renewal.stop();
    this.tokens.clear();
    this.#handshake?.pending.reject(reason);
    this.#handshake = undefined;
    for (const { pending } of this.#exchanges.values()) pending.reject(reason);
    this.#exchanges.clear();
    this.#unsent.clear();
    if (this.id !== 0) this.onLost(reason);
  }

  protected override onHandshake(type: number, body: Reader): void {
    if (type === ERR) throw this.#refusal(ErrorMessage.decode(body));
    if (type !== this.#handshake?.type) throw this.#outOfTurn();
    this.#handshake.pending.resolve(body.take(body.remaining));
    this.#handshake = undefined;
  }

  /** Whatever the header claims, the chunk opens only with the key of the server that was dialled. */
  protected override securityFor(): ChannelSecurity {
    return this.security;
  }

  protected override onMessage(type: number, requestId: number, body: Reader, isCut: boolean): void {
    // An answer that comes after its deadline is dropped.
    const exchange = this.#take(requestId);
    if (!exchange) return;
    try {
      if (type !== exchange.type) throw this.#outOfTurn();
      if (isCut) throw new StatusError(Status.BadResponseTooLarge, "The response is larger than maxMessageSize");
      const response = decodeResponse(exchange.service, body);
      exchange.onResponse?.(response as never);
      exchange.pending.resolve(response);
    } catch (error) {
      exchange.pending.reject(error);
    }
  }

  protected override onAbort(requestId: number, why: ErrorMessage): void {
    this.#take(requestId)?.pending.reject(this.#refusal(why));
  }

  #refusal({ error, reason }: ErrorMessage): StatusError {
    return new StatusError(error, `${this.#peerName} refused${reason ? `: ${reason}` : ""}`);
  }

  #outOfTurn(): StatusError {
    return new StatusError(Status.BadTcpMessageTypeInvalid, `${this.#peerName} sent a message out of turn`);
  }

  #expect(type: number): Promise<Uint8Array> {
    if (!this.transport.isOpen) return Promise.reject(this.#endedBy);
    const { timeoutMs } = this.#settings;
    this.#handshake = { type, pending: new Pending(this.loop, `${this.#peerName} to answer`, { timeoutMs }) };
    return this.#handshake.pending.promise;
  }

  async #requestToken(requestType: number): Promise<void> {
    if (!this.transport.isOpen) throw this.#endedBy;
    const { nonceLength } = this.security;
    const clientNonce = randomBytes(nonceLength);
    const issuedMs = this.loop.nowMs;
    const onResponse = ({ securityToken, serverNonce }: ResponseOf<"OpenSecureChannel">): void => {
      if ((serverNonce?.length ?? 0) < nonceLength) throw new StatusError(Status.BadNonceInvalid, "The nonce is short");
      const protection = this.security.symmetric(this.#mode, clientNonce, serverNonce ?? new Uint8Array(0));
      const lifetimeMs = Math.max(securityToken.revisedLifetime, SHORTEST_LIFETIME_MS);
      this.id = securityToken.channelId;
      this.tokens.add({ id: securityToken.tokenId, protection, issuedMs, lifetimeMs });
      this.#renewal.start(lifetimeMs * RENEW_AT);
    };
    const requestedLifetime = Math.min(Math.ceil(this.#settings.channelLifetimeMs), 0xffffffff);
    const body = { requestType, securityMode: this.#mode, clientNonce, requestedLifetime };
    await this.#exchange({ service: "OpenSecureChannel", type: OPN, onResponse }, body, {});
  }

  #renew(): void {
    const token = this.tokens.newest;
    this.#requestToken(SecurityTokenRequestType.Renew).catch((error) => {
      if (this.tokens.newest === token) this.onFault(asStatusError(error));
    });
  }

  #exchange(kind: Omit<Exchange, "pending">, body: object, options: SendOptions): Promise<unknown> {
    if (this.#exchanges.size >= MAX_PENDING_REQUESTS) {
      throw new StatusError(Status.BadResourceUnavailable, `${MAX_PENDING_REQUESTS} requests are under way already`);
    }
    const { signal, token, timeoutMs = this.#settings.timeoutMs } = options;
    this.#encode(kind.service, body, { token, timeoutMs });
    const requestId = this.#lastRequestId;
    const pending = new Pending(this.loop, `an answer to ${kind.service}`, { timeoutMs, signal });
    this.#exchanges.set(requestId, { ...kind, pending });
    pending.onGiveUp = (): void => {
      this.#exchanges.delete(requestId);
      if (this.#unsent.delete(requestId) || !signal?.aborted || !token) return;
      this.request("Cancel", { requestHandle: requestId }, { token }).catch((): void => {});
    };
    if (this.transport.isBacklogged || this.#unsent.size > 0) this.#unsent.set(requestId, this.#writer.toBytes());
    else this.#transmit(requestId, this.#writer.bytes, this.#writer.at);
    return pending.promise;
  }

  #encode(service: ServiceName, body: object, { token, timeoutMs = 0 }: SendOptions): void {
    const { request } = messagesOf(service);
    const requestHeader = {
      authenticationToken: token,
      timestamp: new Date(this.loop.clock.wallMs()),
      requestHandle: this.#lastRequestId = this.#lastRequestId % 0xffffffff + 1,
      timeoutHint: timeoutMs > 0xffffffff ? 0 : Math.ceil(timeoutMs),
    };
    try {
      builtin.NodeId.encode(this.#writer.reset(0, this.id ? this.maxBodySize : undefined), request.binaryEncodingId);
      request.encode(this.#writer, { ...body, requestHeader });
    } catch (error) {
      throw hasStatus(error, Status.BadEncodingLimitsExceeded) ? tooLarge(service) : error;
    }
  }

  #transmit(requestId: number, body: Uint8Array, length: number): void {
    const { type, service } = this.#exchanges.get(requestId)!;
    try {
      if (!this.send(type, requestId, body, length)) throw tooLarge(service);
    } catch (error) {
      this.#take(requestId)?.pending.reject(error);
    }
  }

  #take(requestId: number): Exchange | undefined {
    const exchange = this.#exchanges.get(requestId);
    this.#exchanges.delete(requestId);
    this.#unsent.delete(requestId);
    return exchange;
  }
}

function tooLarge(service: ServiceName): StatusError {
  return new StatusError(Status.BadRequestTooLarge, `The ${service} request is larger than a message may be`);
}
