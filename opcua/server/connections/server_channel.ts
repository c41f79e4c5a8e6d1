import type { Job } from "../../../hal/loop/loop.ts";
import type { Address, Socket } from "../../../hal/loop/network.ts";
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
import type { Core } from "../core.ts";
import type { Session } from "../sessions/session.ts";

const SHORTEST_TOKEN_LIFETIME_MS = 1000;
/** Before it has logged in, a client has nothing larger to send than two chains of certificates. */
const LARGEST_MESSAGE_BEFORE_LOGIN = 80 * 1024;
/** A client that we have dialled may keep the connection in reserve. */
const REVERSE_WAIT_MS = 120_000;
const NO_NONCE = new Uint8Array(0);

/** The server's end of a connection. It is made once, and serves one connection after another. */
export class ServerChannel extends SecureChannel {
  /** Counts the connections that it has served. */
  connection: number = 0;
  peer: Address = { host: "", port: 0 };
  /** A MessageSecurityMode. */
  mode: number = MessageSecurityMode.Invalid;
  /** The URL in the client's Hello. */
  endpointUrl: string | null = null;
  readonly sessions: Set<Session> = new Set();
  /** Whether an activated session uses it. Until then its time is rationed, and it may have to make way. */
  isEstablished: boolean = false;
  readonly #core: Core;
  readonly #deadline: Job;
  readonly #stallCheck: Job;
  #waitingForDrain: (() => void)[] = [];
  #clientNonce: Uint8Array = NO_NONCE;
  #hasTurn: boolean = false;
  #isDialled: boolean = false;

  constructor(core: Core) {
    super(core.loop, core.limits, "server");
    this.#core = core;
    this.#deadline = core.loop.job(() => {
      if (this.#isDialled && !this.isAcknowledged) return this.transport.close();
      const status = this.id === 0 ? Status.BadTimeout : Status.BadSecureChannelTokenUnknown;
      this.onFault(
        new StatusError(status, this.id === 0 ? "No channel was opened in time" : "The token was not renewed"),
      );
    });
    this.#stallCheck = core.loop.job(() => this.#checkStall());
  }

  /** A session has come, gone or been activated. */
  sessionsChanged(): void {
    this.isEstablished = this.sessions.values().some((session) => session.isActivated);
  }

  override attach(socket: Socket): void {
    super.attach(socket);
    this.connection++;
    this.peer = socket.peer;
    this.mode = MessageSecurityMode.Invalid;
    this.#clientNonce = NO_NONCE;
    this.#hasTurn = this.#isDialled = false;
    this.#deadline.start(this.#core.limits.handshakeTimeoutMs);
  }

  /** Begins a connection that the server has dialled. */
  greet(hello: ReverseHello): void {
    this.#isDialled = true;
    this.#deadline.start(REVERSE_WAIT_MS);
    this.sendHandshake(RHE, ReverseHello, hello);
  }

  override onChunk(start: number, end: number): void {
    // A renewal is RSA work, so it is rationed too, but ahead of all newcomers.
    const isRationed = !this.isEstablished || (this.transport.input.view.getInt32(start, true) & 0xffffff) === OPN;
    if (isRationed) this.#onRationedChunk(start, end);
    else super.onChunk(start, end);
  }

  override send(type: number, requestId: number, body: Uint8Array, length: number): boolean {
    const isSent = super.send(type, requestId, body, length);
    if (this.transport.isBacklogged && !this.#stallCheck.pending) {
      this.#stallCheck.start(this.#core.limits.stallTimeoutMs);
    }
    return isSent;
  }

  /** Calls `work` once when the waiting output has gone, or the connection has. */
  whenDrained(work: () => void): void {
    if (!this.#waitingForDrain.includes(work)) this.#waitingForDrain.push(work);
  }

  closeAsStalled(): void {
    this.onFault(new StatusError(Status.BadTcpNotEnoughResources, "The client does not read its answers"));
  }

  onFault(error: StatusError): void {
    this.#core.channels.report(this, error);
    this.closeWithError(error.status, error.reason?.slice(0, 200) ?? null);
  }

  onDrain(): void {
    for (const work of this.#waitingForDrain) this.loop.post(work);
    this.#waitingForDrain = [];
  }

  onClose(failure: string | undefined): void {
    this.#core.channels.ration.cancel(this.#takeTurn);
    this.#deadline.stop();
    this.#stallCheck.stop();
    this.tokens.clear();
    this.onDrain();
    for (const session of this.sessions) this.#core.sessions.loseChannel(session);
    this.#core.channels.release(this, failure);
  }

  protected override get largestMessage(): number {
    return Math.min(this.limits.maxMessageSize, this.isEstablished ? Infinity : LARGEST_MESSAGE_BEFORE_LOGIN);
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
    if (this.id === 0) return this.#core.security.securityFor(this, header);
    if (header.policyUri !== this.security.header.policyUri) throw new StatusError(Status.BadSecurityPolicyRejected);
    return this.security;
  }

  protected onMessage(type: number, requestId: number, body: Reader, isCut: boolean): void {
    if (type === MSG) this.#core.dispatcher.dispatch(this, requestId, body, isCut);
    else if (type === CLO) this.transport.close();
    else if (isCut) throw new StatusError(Status.BadTcpMessageTooLarge);
    else this.#open(requestId, body);
  }

  /** A request that was given up gets no answer. */
  protected onAbort(): void {}

  #onRationedChunk(start: number, end: number): void {
    const { ration } = this.#core.channels;
    if (this.#hasTurn || ration.hasTime(this.isEstablished)) {
      this.#hasTurn = false;
      return ration.spend(() => super.onChunk(start, end));
    }
    this.transport.hold(start);
    ration.enqueue(this.#takeTurn, this.isEstablished);
  }

  readonly #takeTurn = (): void => {
    this.#hasTurn = true;
    this.transport.release();
  };

  #open(requestId: number, body: Reader): void {
    if (readNodeId(body) !== OpenSecureChannelRequest.binaryEncodingId) {
      throw new StatusError(Status.BadTcpMessageTypeInvalid);
    }
    const request = OpenSecureChannelRequest.decode(body);
    const { Issue, Renew } = SecurityTokenRequestType;
    if (request.requestType !== (this.id === 0 ? Issue : Renew)) throw new StatusError(Status.BadRequestTypeInvalid);
    if (this.id === 0) this.#core.security.checkMode(this, request.securityMode);
    else if (request.securityMode !== this.mode) throw new StatusError(Status.BadSecurityModeRejected);
    const { nonceLength } = this.security;
    const clientNonce = request.clientNonce ?? NO_NONCE;
    if (nonceLength > 0 && (clientNonce.length < nonceLength || equalBytes(clientNonce, this.#clientNonce))) {
      throw new StatusError(Status.BadNonceInvalid);
    }

    this.id ||= this.#core.channels.nextId();
    this.mode = request.securityMode;
    this.#clientNonce = clientNonce;
    const longestMs = this.#core.limits.maxTokenLifetimeMs;
    const lifetimeMs = Math.min(
      longestMs,
      Math.max(request.requestedLifetime || longestMs, SHORTEST_TOKEN_LIFETIME_MS),
    );
    const serverNonce = randomBytes(nonceLength);
    const tokenId = (this.tokens.newest?.id ?? 0) % 0x7fffffff + 1;
    const protection = this.security.symmetric(this.mode, serverNonce, clientNonce);
    this.tokens.add({ id: tokenId, protection, issuedMs: this.loop.nowMs, lifetimeMs });
    this.#deadline.start(lifetimeMs * TOKEN_GRACE);

    const now = this.#core.store.wallTime.date;
    const writer = new Writer();
    writeNodeId(writer, OpenSecureChannelResponse.binaryEncodingId);
    OpenSecureChannelResponse.encode(writer, {
      responseHeader: { timestamp: now, requestHandle: request.requestHeader.requestHandle },
      securityToken: { channelId: this.id, tokenId, createdAt: now, revisedLifetime: lifetimeMs },
      serverNonce: nonceLength > 0 ? serverNonce : null,
    });
    this.#core.channels.opened.emit(this, request);
    if (!this.send(OPN, requestId, writer.bytes, writer.at)) this.closeAsStalled();
  }

  #checkStall(): void {
    if (!this.transport.isBacklogged) return;
    const leftMs = this.transport.lastProgressMs + this.#core.limits.stallTimeoutMs - this.loop.nowMs;
    if (leftMs > 0) this.#stallCheck.start(leftMs);
    else this.closeAsStalled();
  }
}
