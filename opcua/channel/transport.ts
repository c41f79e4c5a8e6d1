import type { Loop } from "../../hal/loop/loop.ts";
import { CLOSED, type Socket } from "../../hal/loop/network.ts";
import { type DecodingLimits, Reader } from "../codec/reader.ts";
import { Writer } from "../codec/writer.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";

/** The type, the final flag and the size that start every chunk. */
export const CHUNK_HEADER_SIZE = 8;
/** The smallest chunk that a peer may ask for. */
export const MIN_CHUNK_SIZE = 8192;
/** One connection's share of an iteration. */
const CHUNKS_PER_TURN = 16;
/** Room behind a full message for the short answers that cannot wait, such as faults. */
const SPARE_OUTPUT = 16_384;

/** The sizes that one end of a connection is built for. */
export interface TransportLimits extends DecodingLimits {
  readonly maxChunkSize: number;
  /** The largest message body, in either direction. */
  readonly maxMessageSize: number;
  /** With true, the buffers start small and grow with the messages. By default they have their full size at once. */
  readonly growsBuffers?: boolean;
}

/** What a transport reports to. A StatusError thrown by `onChunk` goes to `onFault`. */
export interface TransportHandler {
  /** A whole chunk lies in `input` from `start` to `end`. */
  onChunk(start: number, end: number): void;
  /** The peer broke the protocol. The handler must close the transport. */
  onFault(error: StatusError): void;
  /** The socket has taken all that was waiting for it. */
  onDrain(): void;
  /** The connection has ended, from either side. Called once for each `attach`. */
  onClose(failure: string | undefined): void;
}

/** How many bytes of buffers one transport holds. */
export function transportBytes(limits: TransportLimits): number {
  return inputSize(limits) + outputSize(limits);
}

function inputSize(limits: TransportLimits): number {
  return limits.maxMessageSize + limits.maxChunkSize;
}

function outputSize(limits: TransportLimits): number {
  // Headers, padding and a signature add under a sixty-fourth to the smallest chunk.
  return limits.maxMessageSize + Math.ceil(limits.maxMessageSize / 64) + SPARE_OUTPUT;
}

/** Cuts a socket's bytes into chunks and holds what it has not yet taken, in fixed buffers that outlive the socket. */
export class Transport {
  /** First the bytes that were kept, then those not yet handled. */
  input: Reader;
  /** Chunks are written here, and `flush` sends them. */
  readonly output: Writer;
  /** The largest chunk to accept. */
  receiveSize: number = 0;
  /** A server takes no more requests from a peer that does not read its answers. A client must always read. */
  pausesWhenBacklogged: boolean = false;
  /** When the socket last took bytes, or began to refuse them. */
  lastProgressMs: number = 0;
  readonly #loop: Loop;
  readonly #handler: TransportHandler;
  readonly #maxChunkSize: number;
  readonly #maxInputSize: number;
  #socket: Socket | undefined;
  #kept: number = 0;
  #start: number = 0;
  #end: number = 0;
  #sent: number = 0;
  #backlogged: boolean = false;
  #resuming: boolean = false;
  #held: boolean = false;

  constructor(loop: Loop, limits: TransportLimits, handler: TransportHandler) {
    this.#loop = loop;
    this.#handler = handler;
    this.#maxChunkSize = limits.maxChunkSize;
    this.#maxInputSize = inputSize(limits);
    this.input = new Reader(new Uint8Array(limits.growsBuffers ? limits.maxChunkSize : this.#maxInputSize), limits);
    this.output = new Writer(limits.growsBuffers ? MIN_CHUNK_SIZE : outputSize(limits), outputSize(limits));
  }

  get isOpen(): boolean {
    return this.#socket !== undefined;
  }

  /** Whether output is waiting for the socket. Nothing large should be sent until `onDrain`. */
  get isBacklogged(): boolean {
    return this.#backlogged;
  }

  /** How many bytes `keep` has gathered at the start of `input`. */
  get kept(): number {
    return this.#kept;
  }

  attach(socket: Socket): void {
    this.#socket = socket;
    this.#kept =
      this.#start =
      this.#end =
      this.#sent =
        0;
    this.#backlogged = this.#held = false;
    this.receiveSize = this.#maxChunkSize;
    this.output.reset();
    socket.onReady = this.#onReady;
  }

  /** Appends part of the present chunk to the kept bytes. This is how a message is assembled in place. */
  keep(start: number, end: number): void {
    this.input.bytes.copyWithin(this.#kept, start, end);
    this.#kept += end - start;
  }

  dropKept(): void {
    this.#kept = 0;
  }

  /**
   * Handles no more chunks until `release`, and leaves the bytes in `input` where they are. With `start`, which is for
   * `onChunk` before it has touched that chunk, the present chunk comes again.
   */
  hold(start: number = this.#start): void {
    this.#start = start;
    this.#held = true;
  }

  release(): void {
    this.#held = false;
    this.#handleChunks();
  }

  /** Offers the socket what is in `output`. */
  flush(): void {
    const socket = this.#socket;
    if (!socket) return void this.output.reset();
    const taken = socket.write(this.output.bytes, this.#sent, this.output.at);
    // The close is left to the next iteration, so that a sender's own state does not change under it.
    if (taken === CLOSED) this.#loop.post(() => this.#socket === socket && this.close());
    this.#sent = taken === CLOSED ? this.output.at : this.#sent + taken;
    if (this.#sent === this.output.at) {
      this.#sent = this.output.at = 0;
    } else if (taken > 0 || !this.#backlogged) {
      this.lastProgressMs = this.#loop.nowMs;
      this.#backlogged = true;
      this.#updateInterest();
    }
  }

  close(): void {
    const socket = this.#socket;
    if (!socket) return;
    this.#socket = undefined;
    socket.close();
    this.#handler.onClose(socket.failure);
  }

  get #isPaused(): boolean {
    return this.#backlogged && this.pausesWhenBacklogged;
  }

  /** How far `input` is filled: one chunk beyond what has been handled. */
  get #fullAt(): number {
    return Math.min(this.#maxInputSize, (this.#held ? this.#start : this.#kept) + this.receiveSize);
  }

  readonly #onReady = (): void => {
    if (this.#backlogged) this.#drain();
    if (!this.#socket || this.#isPaused || this.#resuming) return;
    const full = this.#fullAt;
    if (full > this.input.bytes.length) this.#growInput(full);
    const count = this.#end < full ? this.#socket.read(this.input.bytes, this.#end, full) : 0;
    if (count === CLOSED) return this.close();
    this.#end += count;
    this.#handleChunks();
  };

  #growInput(size: number): void {
    const bytes = new Uint8Array(Math.min(2 * size, this.#maxInputSize));
    bytes.set(this.input.bytes);
    this.input = new Reader(bytes, this.input.limits);
  }

  #drain(): void {
    if (this.output.at > 0) this.flush();
    if (this.output.at > 0) return;
    this.#backlogged = false;
    this.#handler.onDrain();
    this.#handleChunks();
  }

  #handleChunks(): void {
    const socket = this.#socket;
    try {
      for (let turn = 0; this.#socket === socket && !this.#isPaused && !this.#held && this.#hasChunk(); turn++) {
        if (turn === CHUNKS_PER_TURN) return this.#resumeLater();
        const start = this.#start;
        this.#start += this.input.view.getUint32(start + 4, true);
        this.#handler.onChunk(start, this.#start);
      }
    } catch (error) {
      const fault = error instanceof StatusError ? error : new StatusError(Status.BadTcpInternalError, String(error));
      return this.#handler.onFault(fault);
    }
    if (this.#socket !== socket) return;
    if (this.#held) return this.#updateInterest();
    if (this.#start < this.#end) this.input.bytes.copyWithin(this.#kept, this.#start, this.#end);
    this.#end += this.#kept - this.#start;
    this.#start = this.#kept;
    this.#updateInterest();
  }

  #hasChunk(): boolean {
    const available = this.#end - this.#start;
    if (available < CHUNK_HEADER_SIZE || !this.#socket) return false;
    const size = this.input.view.getUint32(this.#start + 4, true);
    if (!isChunkType(this.input.view.getInt32(this.#start, true)) || size < CHUNK_HEADER_SIZE) {
      throw new StatusError(Status.BadTcpMessageTypeInvalid, "This is not OPC UA over TCP");
    }
    if (size > this.receiveSize) {
      throw new StatusError(Status.BadTcpMessageTooLarge, `A chunk of ${size} bytes is over ${this.receiveSize}`);
    }
    return available >= size;
  }

  #resumeLater(): void {
    if (this.#resuming) return;
    this.#resuming = true;
    this.#loop.post(() => {
      this.#resuming = false;
      this.#handleChunks();
    });
  }

  #updateInterest(): void {
    // While held it reads on as far as it can, to notice a peer that has gone.
    const isFull = this.#held && this.#end >= this.#fullAt;
    this.#socket?.want(!this.#isPaused && !isFull, this.#backlogged);
  }
}

/** The first three bytes of a chunk, as a little-endian number. */
export const HEL = 0x4c4548, ACK = 0x4b4341, ERR = 0x525245, RHE = 0x454852;
export const OPN = 0x4e504f, MSG = 0x47534d, CLO = 0x4f4c43;
/** The fourth byte. */
export const FINAL = 0x46, INTERMEDIATE = 0x43, ABORT = 0x41;

function isChunkType(word: number): boolean {
  const type = word & 0xffffff, flag = word >>> 24;
  if (type === MSG || type === OPN) return flag === FINAL || flag === INTERMEDIATE || flag === ABORT;
  return flag === FINAL && (type === CLO || type === HEL || type === ACK || type === ERR || type === RHE);
}
