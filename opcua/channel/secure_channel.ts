import type { Loop } from "../../hal/loop/loop.ts";
import type { Socket } from "../../hal/loop/network.ts";
import type { Reader } from "../codec/reader.ts";
import type { Init, Structure } from "../codec/type.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import { type Acknowledge, ErrorMessage } from "./handshake.ts";
import { type AsymmetricHeader, type ChannelSecurity, type ChunkProtection, NO_SECURITY } from "./protection.ts";
import { Tokens } from "./tokens.ts";
import {
  ABORT,
  CHUNK_HEADER_SIZE,
  CLO,
  ERR,
  FINAL,
  INTERMEDIATE,
  MSG,
  OPN,
  Transport,
  type TransportHandler,
  type TransportLimits,
} from "./transport.ts";

const SYMMETRIC_HEADER_SIZE = 16;
const SEQUENCE_HEADER_SIZE = 8;
/** A sequence number may wrap only above this, and only to below 1024. */
const WRAP_ABOVE = 4_294_966_271;

/**
 * UA Secure Conversation: messages to chunks and back, under tokens and sequence numbers. The server's and the
 * client's ends extend it with their halves of the handshake. Their methods may throw a StatusError to end it.
 */
export abstract class SecureChannel implements TransportHandler {
  readonly loop: Loop;
  readonly limits: TransportLimits;
  readonly transport: Transport;
  readonly tokens: Tokens;
  /** 0 until the channel is open. */
  id: number = 0;
  security: ChannelSecurity = NO_SECURITY;
  #sendSize: number = 0;
  #peerMaxMessageSize: number = 0;
  #peerMaxChunkCount: number = 0;
  #sentSequence: number = 0;
  /** -1 before the first chunk, which may carry any number. */
  #receivedSequence: number = -1;
  /** The message whose chunks are being gathered; its type is 0 between messages. */
  #partialType: number = 0;
  #partialRequestId: number = 0;
  #partialIsCut: boolean = false;

  constructor(loop: Loop, limits: TransportLimits, end: "client" | "server") {
    this.loop = loop;
    this.limits = limits;
    this.transport = new Transport(loop, limits, this);
    this.transport.pausesWhenBacklogged = end === "server";
    this.tokens = new Tokens(end === "client");
  }

  /** A HEL, ACK, ERR or RHE message has come; `body` is past the chunk header. */
  protected abstract onHandshake(type: number, body: Reader): void;
  /**
   * An OPN chunk has come: returns the security that opens it, which becomes the channel's. With undefined the chunk
   * is held, and comes again after the transport's `release`.
   */
  protected abstract securityFor(header: AsymmetricHeader): ChannelSecurity | undefined;
  /**
   * A whole OPN, MSG or CLO message has come. `body` is valid only during the call. When `isCut`, the message was
   * over `maxMessageSize` and this is only its start.
   */
  protected abstract onMessage(type: number, requestId: number, body: Reader, isCut: boolean): void;
  /** The peer gave up on a message part of the way through. */
  protected abstract onAbort(requestId: number, why: ErrorMessage): void;
  abstract onFault(error: StatusError): void;
  abstract onDrain(): void;
  abstract onClose(failure: string | undefined): void;

  /** Starts afresh on a socket. */
  attach(socket: Socket): void {
    this.id =
      this.#sendSize =
      this.#sentSequence =
      this.#partialType =
        0;
    this.#receivedSequence = -1;
    this.security = NO_SECURITY;
    this.tokens.clear();
    this.transport.attach(socket);
  }

  /** Whether the sizes have been agreed. */
  get isAcknowledged(): boolean {
    return this.#sendSize > 0;
  }

  /** The largest message that is taken at present. */
  protected get largestMessage(): number {
    return this.limits.maxMessageSize;
  }

  /** The largest chunk that is sent. */
  get sendSize(): number {
    return this.#sendSize;
  }

  /** Takes the peer's Hello or Acknowledge, and holds both directions to what both ends can do. */
  agree(peer: Acknowledge): void {
    this.#sendSize = Math.min(this.limits.maxChunkSize, peer.receiveBufferSize);
    this.transport.receiveSize = Math.min(this.limits.maxChunkSize, peer.sendBufferSize);
    this.#peerMaxMessageSize = Math.min(this.limits.maxMessageSize, peer.maxMessageSize || Infinity);
    this.#peerMaxChunkCount = peer.maxChunkCount;
  }

  /** The largest MSG body that the peer takes. */
  get maxBodySize(): number {
    if (this.#peerMaxChunkCount === 0) return this.#peerMaxMessageSize;
    const { protection } = this.tokens.forSending(this.loop.nowMs);
    const perChunk = protection.capacity(this.#sendSize - SYMMETRIC_HEADER_SIZE) - SEQUENCE_HEADER_SIZE;
    return Math.min(this.#peerMaxMessageSize, perChunk * this.#peerMaxChunkCount);
  }

  /** Sends a HEL, ACK, ERR or RHE message. */
  sendHandshake<T>(type: number, structure: Structure<T>, value: Init<T>): void {
    const { output } = this.transport;
    const start = output.reserve(CHUNK_HEADER_SIZE);
    structure.encode(output, value);
    output.patchInt32(start, type | FINAL << 24);
    output.patchInt32(start + 4, output.at - start);
    this.transport.flush();
  }

  /**
   * Sends the first `length` bytes of `body` as an OPN, MSG or CLO message. The token and the sequence numbers are
   * chosen now. Returns false, having sent nothing, when it does not fit behind the output that is waiting.
   */
  send(type: number, requestId: number, body: Uint8Array, length: number): boolean {
    const { output } = this.transport;
    const outputBefore = output.at, sequenceBefore = this.#sentSequence;
    try {
      let sent = 0;
      do sent = this.#writeChunk(type, requestId, body, sent, length); while (sent < length);
    } catch (error) {
      output.at = outputBefore;
      this.#sentSequence = sequenceBefore;
      if (error instanceof StatusError && error.status === Status.BadEncodingLimitsExceeded) return false;
      throw error;
    }
    this.transport.flush();
    return true;
  }

  /** Tells the peer why the connection ends, if it is still reading, and ends it. */
  closeWithError(error: StatusCode, reason: string | null): void {
    if (this.transport.isOpen && !this.transport.isBacklogged) this.sendHandshake(ERR, ErrorMessage, { error, reason });
    this.transport.close();
  }

  onChunk(start: number, end: number): void {
    const reader = this.transport.input.reset(start + CHUNK_HEADER_SIZE, end);
    const word = reader.view.getInt32(start, true);
    const type = word & 0xffffff;
    if (type !== MSG && type !== OPN && type !== CLO) return this.onHandshake(type, reader);
    if (!this.isAcknowledged) throw new StatusError(Status.BadTcpMessageTypeInvalid, "The handshake must come first");

    const protection = this.#readSecurityHeader(type, reader);
    if (!protection) return this.transport.hold(start);
    reader.end = protection.open(reader.bytes, start, reader.at, end);
    this.#checkSequence(reader.uint32());
    const requestId = reader.uint32();
    if (word >>> 24 === FINAL && this.#partialType === 0) this.onMessage(type, requestId, reader, false);
    else this.#gather(word, requestId, reader);
  }

  #readSecurityHeader(type: number, reader: Reader): ChunkProtection | undefined {
    const channelId = reader.uint32();
    if (this.id === 0 ? type !== OPN : channelId !== this.id) {
      throw new StatusError(Status.BadTcpSecureChannelUnknown, `Channel ${channelId} is not open on this connection`);
    }
    if (type !== OPN) return this.tokens.forReceiving(reader.uint32(), this.loop.nowMs).protection;
    const security = this.securityFor({
      policyUri: reader.string(),
      senderCertificate: reader.byteString(),
      receiverThumbprint: reader.byteString(),
    });
    this.security = security ?? this.security;
    return security?.asymmetric;
  }

  #checkSequence(sequence: number): void {
    const last = this.#receivedSequence;
    if (sequence !== last + 1 && last !== -1 && !(last > WRAP_ABOVE && sequence < 1024)) {
      throw new StatusError(Status.BadSecurityChecksFailed, `Sequence number ${sequence} follows ${last}`);
    }
    this.#receivedSequence = sequence;
  }

  #gather(word: number, requestId: number, reader: Reader): void {
    const { transport } = this;
    const type = word & 0xffffff, flag = word >>> 24;
    if (this.#partialType === 0) {
      this.#partialType = type;
      this.#partialRequestId = requestId;
      this.#partialIsCut = false;
    } else if (type !== this.#partialType || requestId !== this.#partialRequestId) {
      throw new StatusError(Status.BadTcpMessageTypeInvalid, "A message began before the last one had ended");
    }
    this.#partialIsCut ||= transport.kept + reader.remaining > this.largestMessage;
    if (flag !== ABORT && !this.#partialIsCut) transport.keep(reader.at, reader.end);
    if (flag === INTERMEDIATE) return;

    const length = transport.kept;
    transport.dropKept();
    this.#partialType = 0;
    if (flag === ABORT) this.onAbort(requestId, ErrorMessage.decode(reader));
    else this.onMessage(type, requestId, reader.reset(0, length), this.#partialIsCut);
  }

  /** Writes the chunk that carries `body` from `sent` on, and returns how much has then been sent. */
  #writeChunk(type: number, requestId: number, body: Uint8Array, sent: number, length: number): number {
    const { output } = this.transport;
    const start = output.reserve(CHUNK_HEADER_SIZE);
    const protection = this.#writeSecurityHeader(type);
    const payload = output.at;
    const capacity = protection.capacity(this.#sendSize - (payload - start)) - SEQUENCE_HEADER_SIZE;
    if (capacity <= 0) throw new StatusError(Status.BadTcpMessageTooLarge, "The certificate does not fit in a chunk");
    const until = Math.min(length, sent + capacity);
    this.#sentSequence = this.#sentSequence > WRAP_ABOVE ? 1 : this.#sentSequence + 1;
    output.int32(this.#sentSequence);
    output.int32(requestId);
    output.raw(body, sent, until);

    const end = output.at;
    output.reserve(payload + protection.sealedSize(end - payload) - end);
    output.patchInt32(start, type | (until === length ? FINAL : INTERMEDIATE) << 24);
    output.patchInt32(start + 4, output.at - start);
    protection.seal(output.bytes, start, payload, end);
    return until;
  }

  #writeSecurityHeader(type: number): ChunkProtection {
    const { output } = this.transport;
    output.int32(this.id);
    if (type === OPN) {
      const { header, asymmetric } = this.security;
      output.string(header.policyUri);
      output.byteString(header.senderCertificate);
      output.byteString(header.receiverThumbprint);
      return asymmetric;
    }
    const token = this.tokens.forSending(this.loop.nowMs);
    output.int32(token.id);
    return token.protection;
  }
}
