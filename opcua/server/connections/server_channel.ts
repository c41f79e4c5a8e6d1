import type { Job } from "../../../hal/loop/loop.ts";
import type { Address, Socket } from "../../../hal/loop/network.ts";
import type { Steps, WorkQueue } from "../../../hal/loop/work_queue.ts";
import { Acknowledge, ErrorMessage, Hello, MAX_HANDSHAKE_TEXT, ReverseHello } from "../../channel/handshake.ts";
import type { AsymmetricHeader, ChannelSecurity } from "../../channel/protection.ts";
import { SecureChannel } from "../../channel/secure_channel.ts";
import { TOKEN_GRACE } from "../../channel/tokens.ts";
import { ACK, CLO, ERR, HEL, MIN_CHUNK_SIZE, MSG, OPN, RHE } from "../../channel/transport.ts";
import { readNodeId, writeNodeId } from "../../codec/node_id.ts";
import type { Reader } from "../../codec/reader.ts";
import { Writer } from "../../codec/writer.ts";
import { equalBytes, randomBytes } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import {
  MessageSecurityMode,
  OpenSecureChannelRequest,
  OpenSecureChannelResponse,
  SecurityTokenRequestType,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { PreLoginBudget } from "./pre_login_budget.ts";
import { FIXED_LIMITS } from "../limits.ts";

const SHORTEST_TOKEN_LIFETIME_MS = 1000;
/** A client that we have dialled may keep the connection in reserve. */
const REVERSE_WAIT_MS = 120_000;
const NO_NONCE = new Uint8Array(0);

/** A renewal goes ahead of newcomers only if tokens last this long, or a client could renew all the time. */
const URGENT_RENEWAL_AGE_MS = 5000;
/** What a byte of a chunk is charged, for its copies and its cipher. */
const UNITS_PER_BYTE = 0.002;
/** What a chunk before login is charged. It is enough to have the clock read after it. */
const HANDSHAKE_UNITS = 20;

/** What a channel knows of a session that uses it. */
export interface ChannelSession {
  readonly isActivated: boolean;
  readonly isLoggingIn: boolean;
  readonly hasPriority: boolean;
}

/** What a channel asks of the pool that it belongs to. */
export interface ChannelOwner extends Pick<Foundation, "loop" | "limits" | "store"> {
  readonly preLoginBudget: PreLoginBudget;
  /** The checks of the server's present security. */
  security(): {
    securityFor(channel: ServerChannel, header: AsymmetricHeader): ChannelSecurity | undefined;
    checkMode(channel: ServerChannel, mode: number): void;
  };
  nextId(): number;
  onRequest(channel: ServerChannel, requestId: number, body: Reader, isCut: boolean): void;
  onOpen(channel: ServerChannel, request: OpenSecureChannelRequest): void;
  onFault(channel: ServerChannel, error: StatusError): void;
  onClose(channel: ServerChannel, failure: string | undefined): void;
}

/** The server's end of a connection. It is made once, and serves one connection after another. */
export class ServerChannel extends SecureChannel {
  /** Counts the connections that it has served. */
  connection: number = 0;
  peer: Address = { host: "", port: 0 };
  /** A MessageSecurityMode. */
  mode: number = MessageSecurityMode.Invalid;
  /** The URL in the client's Hello. */
  endpointUrl: string | null = null;
  readonly sessions: Set<ChannelSession> = new Set();
  /** Whether an activated session uses it. Until then it has the budget before login, and it may have to make way. */
  isEstablished: boolean = false;
  /** Whether a login on it has been checked, so that its user is known, whether or not there was room. */
  hasLoggedIn: boolean = false;
  /** When it was connected, on the monotonic clock. */
  connectedMs: number = 0;
  /** All that is done for this connection takes its turns here. It is urgent while a user with priority is on it. */
  readonly work: WorkQueue;
  readonly #owner: ChannelOwner;
  readonly #deadline: Job;
  readonly #stallCheck: Job;
  readonly #waitingForDrain: Set<() => void> = new Set();
  /** Defined during a long request. */
  #waitingForRequest: (() => void)[] | undefined;
  #clientNonce: Uint8Array = NO_NONCE;
  /** The next chunk has waited for the connection's turn, or for the budget before login. */
  #hasTurn: boolean = false;
  #hasPreLoginTime: boolean = false;
  #isDialled: boolean = false;

  constructor(owner: ChannelOwner) {
    super(owner.loop, owner.limits, "server");
    this.#owner = owner;
    this.work = owner.loop.workQueue();
    this.#deadline = owner.loop.job(() => {
      if (this.#isDialled && !this.isAcknowledged) return this.transport.close();
      const status = this.id === 0 ? Status.BadTimeout : Status.BadSecureChannelTokenUnknown;
      this.onFault(
        new StatusError(status, this.id === 0 ? "No channel was opened in time" : "The token was not renewed"),
      );
    });
    this.#stallCheck = owner.loop.job(() => this.#checkStall());
  }

  /** A session has come, gone or been activated. */
  sessionsChanged(): void {
    this.isEstablished = this.sessions.values().some((session) => session.isActivated);
    this.work.isUrgent = this.sessions.values().some((session) => session.hasPriority);
  }

  /** Whether a user with priority is logged in on it. */
  get hasPriority(): boolean {
    return this.work.isUrgent;
  }

  /** Whether a request is being worked on in steps. There is one at a time, as each holds a response's worth of memory. */
  get isInLongRequest(): boolean {
    return this.#waitingForRequest !== undefined;
  }

  /** Goes on with a request in this connection's turns, and takes no other until `endLongRequest`. */
  beginLongRequest(steps: Steps): void {
    if (!this.transport.isOpen) return void steps.return();
    this.#waitingForRequest = [];
    this.transport.hold();
    this.work.defer(steps);
  }

  endLongRequest(): void {
    const waiting = this.#waitingForRequest ?? [];
    this.#waitingForRequest = undefined;
    for (const work of waiting) work();
    this.work.defer(this.#takeTurn);
  }

  /** Calls `work` once the present long request has ended, unless the connection ends first. */
  afterLongRequest(work: () => void): void {
    this.#waitingForRequest!.push(work);
  }

  override attach(socket: Socket): void {
    super.attach(socket);
    this.connection++;
    this.peer = socket.peer;
    this.mode = MessageSecurityMode.Invalid;
    this.#clientNonce = NO_NONCE;
    this.connectedMs = this.loop.nowMs;
    this.hasLoggedIn =
      this.#hasTurn =
      this.#hasPreLoginTime =
      this.#isDialled =
        false;
    this.#deadline.start(this.#owner.limits.handshakeTimeoutMs);
  }

  /** Begins a connection that the server has dialled. */
  greet(hello: ReverseHello): void {
    this.#isDialled = true;
    this.#deadline.start(REVERSE_WAIT_MS);
    this.sendHandshake(RHE, ReverseHello, hello);
  }

  override onChunk(start: number, end: number): void {
    if (!this.#hasTurn && !this.work.hasTurn) {
      this.transport.hold(start);
      return this.work.defer(this.#takeTurn);
    }
    this.#hasTurn = false;
    this.loop.budget.total += 1 + (end - start) * UNITS_PER_BYTE;
    // A renewal is RSA work, so it has the same budget as a newcomer.
    const isOpening = (this.transport.input.view.getInt32(start, true) & 0xffffff) === OPN;
    if (isOpening || !this.isEstablished) this.#onChunkBeforeLogin(start, end);
    else super.onChunk(start, end);
  }

  override send(type: number, requestId: number, body: Uint8Array, length: number): boolean {
    const isSent = super.send(type, requestId, body, length);
    this.loop.budget.total += length * UNITS_PER_BYTE;
    if (this.transport.isBacklogged && !this.#stallCheck.pending) {
      this.#stallCheck.start(this.#owner.limits.stallTimeoutMs);
    }
    return isSent;
  }

  /** Calls `work` once when the waiting output has gone, or the connection has. */
  whenDrained(work: () => void): void {
    this.#waitingForDrain.add(work);
  }

  closeAsStalled(): void {
    this.onFault(new StatusError(Status.BadTcpNotEnoughResources, "The client does not read its answers"));
  }

  onFault(error: StatusError): void {
    this.#owner.onFault(this, error);
    this.closeWithError(error.status, error.reason?.slice(0, 200) ?? null);
  }

  onDrain(): void {
    for (const work of this.#waitingForDrain) this.loop.post(work);
    this.#waitingForDrain.clear();
  }

  onClose(failure: string | undefined): void {
    this.#owner.preLoginBudget.cancel(this.#takePreLoginTime);
    this.#waitingForRequest = undefined;
    this.work.clear();
    this.#deadline.stop();
    this.#stallCheck.stop();
    this.tokens.clear();
    this.onDrain();
    this.#owner.onClose(this, failure);
  }

  protected override get largestMessage(): number {
    return Math.min(this.limits.maxMessageSize, this.isEstablished ? Infinity : FIXED_LIMITS.messageBytesBeforeLogin);
  }

  protected onHandshake(type: number, body: Reader): void {
    if (type === ERR && this.#isDialled) throw new StatusError(ErrorMessage.decode(body).error, "The client declined");
    if (type !== HEL || this.isAcknowledged) {
      throw new StatusError(Status.BadTcpMessageTypeInvalid, "This message is out of turn");
    }
    // The URL follows five numbers. Its length is judged before it is read.
    if (body.remaining > 24 + MAX_HANDSHAKE_TEXT) {
      throw new StatusError(Status.BadTcpEndpointUrlInvalid, "The URL is too long");
    }
    const hello = Hello.decode(body);
    if (Math.min(hello.receiveBufferSize, hello.sendBufferSize) < MIN_CHUNK_SIZE) {
      throw new StatusError(Status.BadTcpNotEnoughResources, `Buffers must hold at least ${MIN_CHUNK_SIZE} bytes`);
    }
    this.endpointUrl = hello.endpointUrl;
    this.agree(hello);
    this.sendHandshake(ACK, Acknowledge, {
      receiveBufferSize: this.transport.receiveSize,
      sendBufferSize: this.sendSize,
      maxMessageSize: this.limits.maxMessageSize,
    });
  }

  protected securityFor(header: AsymmetricHeader): ChannelSecurity | undefined {
    if (this.id === 0) return this.#owner.security().securityFor(this, header);
    if (header.policyUri !== this.security.header.policyUri) throw new StatusError(Status.BadSecurityPolicyRejected);
    return this.security;
  }

  protected onMessage(type: number, requestId: number, body: Reader, isCut: boolean): void {
    if (type === MSG) this.#owner.onRequest(this, requestId, body, isCut);
    else if (type === CLO) this.transport.close();
    else if (isCut) throw new StatusError(Status.BadTcpMessageTooLarge);
    else this.#open(requestId, body);
  }

  /** A request that was given up gets no answer. */
  protected onAbort(): void {}

  #onChunkBeforeLogin(start: number, end: number): void {
    const { preLoginBudget } = this.#owner;
    const isDue = this.loop.nowMs - (this.tokens.newest?.issuedMs ?? Infinity) >= URGENT_RENEWAL_AGE_MS;
    const isUrgent = this.isEstablished && (isDue || this.hasPriority);
    if (this.#hasPreLoginTime || preLoginBudget.hasTime(isUrgent)) {
      this.#hasPreLoginTime = false;
      this.loop.budget.total += HANDSHAKE_UNITS;
      return preLoginBudget.spend(() => super.onChunk(start, end));
    }
    this.transport.hold(start);
    preLoginBudget.enqueue(this.#takePreLoginTime, isUrgent);
  }

  readonly #takeTurn = (): void => {
    if (this.isInLongRequest) return;
    this.#hasTurn = true;
    this.transport.release();
    this.#hasTurn = false;
  };

  readonly #takePreLoginTime = (): void => {
    this.#hasPreLoginTime = true;
    this.#takeTurn();
  };

  #open(requestId: number, body: Reader): void {
    if (readNodeId(body) !== OpenSecureChannelRequest.binaryEncodingId) {
      throw new StatusError(Status.BadTcpMessageTypeInvalid);
    }
    const request = OpenSecureChannelRequest.decode(body);
    const { Issue, Renew } = SecurityTokenRequestType;
    if (request.requestType !== (this.id === 0 ? Issue : Renew)) throw new StatusError(Status.BadRequestTypeInvalid);
    if (this.id === 0) this.#owner.security().checkMode(this, request.securityMode);
    else if (request.securityMode !== this.mode) throw new StatusError(Status.BadSecurityModeRejected);
    const { nonceLength } = this.security;
    const clientNonce = request.clientNonce ?? NO_NONCE;
    if (nonceLength > 0 && (clientNonce.length < nonceLength || equalBytes(clientNonce, this.#clientNonce))) {
      throw new StatusError(Status.BadNonceInvalid);
    }

    this.id ||= this.#owner.nextId();
    this.mode = request.securityMode;
    this.#clientNonce = clientNonce;
    const longestMs = this.#owner.limits.maxTokenLifetimeMs;
    const lifetimeMs = Math.min(
      longestMs,
      Math.max(request.requestedLifetime || longestMs, SHORTEST_TOKEN_LIFETIME_MS),
    );
    const serverNonce = randomBytes(nonceLength);
    const tokenId = (this.tokens.newest?.id ?? 0) % 0x7fffffff + 1;
    const protection = this.security.symmetric(this.mode, serverNonce, clientNonce);
    this.tokens.add({ id: tokenId, protection, issuedMs: this.loop.nowMs, lifetimeMs });
    this.#deadline.start(lifetimeMs * TOKEN_GRACE);

    const now = this.#owner.store.wallTime.date;
    const writer = new Writer();
    writeNodeId(writer, OpenSecureChannelResponse.binaryEncodingId);
    OpenSecureChannelResponse.encode(writer, {
      responseHeader: { timestamp: now, requestHandle: request.requestHeader.requestHandle },
      securityToken: { channelId: this.id, tokenId, createdAt: now, revisedLifetime: lifetimeMs },
      serverNonce: nonceLength > 0 ? serverNonce : null,
    });
    this.#owner.onOpen(this, request);
    if (!this.send(OPN, requestId, writer.bytes, writer.at)) this.closeAsStalled();
  }

  #checkStall(): void {
    if (!this.transport.isBacklogged) return;
    const leftMs = this.transport.lastProgressMs + this.#owner.limits.stallTimeoutMs - this.loop.nowMs;
    if (leftMs > 0) this.#stallCheck.start(leftMs);
    else this.closeAsStalled();
  }
}
