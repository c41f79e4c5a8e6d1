import { Buffer } from "node:buffer";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";

/** A read this large has left more behind it. */
const LARGE_READ_BYTES = 32 * 1024;
/** Room for the retained messages of 10,000 panels. */
const MAX_INCOMING_BYTES = 64 * 1024 * 1024;
/** The share of the broker's window that a batch should fill. */
const WINDOW_SHARE = 0.75;
/** Now and then a batch aims above the window, to find out whether that is larger. */
const PROBE_SHARE = 1.5, PROBE_EVERY = 10;
/** The socket has always read one piece ahead, so it takes a second read to get what has gathered behind that. */
const READS_PER_BATCH = 2;

/**
 * A broker's socket, read in batches. Waking for a message and acknowledging it cost more than decoding it, so this lets
 * messages gather in the kernel, and sends their acknowledgements in one write. The socket needs a `highWaterMark` of 1,
 * or it reads on by itself.
 *
 * A broker stops sending when too many messages are unacknowledged, and does not say how many that is. So the wait is
 * kept so short that a batch stays below the most that the broker has been seen to send at once.
 *
 * mosquitto drops what a client does not take as fast as it is sent, so a burst is read into memory before it is parsed.
 */
export class BatchingStream extends Duplex {
  readonly #socket: Socket;
  readonly #maxWaitMs: number;
  readonly #incoming: Uint8Array[] = [];
  #incomingBytes: number = 0;
  #expectsMore: boolean = false;
  #handOver: ReturnType<typeof setImmediate> | undefined;
  #outgoing: Uint8Array[] = [];
  #waitMs: number = 1;
  #pause: ReturnType<typeof setTimeout> | undefined;
  #isWanted: boolean = false;
  #reads: number = 0;
  /** Messages in this batch, since the last write, and the most that ever came between two writes. */
  #inBatch: number = 0;
  #unacknowledged: number = 0;
  #window: number = 0;
  #batchesSinceGrowth: number = 0;

  constructor(socket: Socket, maxWaitMs: number) {
    super({ allowHalfOpen: false });
    this.#socket = socket;
    this.#maxWaitMs = maxWaitMs;
    socket.on("data", (bytes: Uint8Array) => this.#onData(bytes));
    socket.on("close", () => this.#update());
  }

  /** To be called for each message that is parsed from the stream. */
  countMessage(): void {
    this.#inBatch++;
    if (++this.#unacknowledged <= this.#window) return;
    this.#window = this.#unacknowledged;
    this.#batchesSinceGrowth = 0;
  }

  override _read(): void {
    this.#isWanted = true;
    this.#update();
  }

  override _writev(pieces: { chunk: Uint8Array }[], done: () => void): void {
    if (this.#outgoing.length === 0) setImmediate(() => this.#flush());
    for (const { chunk } of pieces) this.#outgoing.push(chunk);
    done();
  }

  override _final(done: () => void): void {
    this.#flush();
    this.#socket.end(done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.#pause);
    clearImmediate(this.#handOver);
    this.#socket.destroy();
    done(error);
  }

  #onData(bytes: Uint8Array): void {
    this.#incoming.push(bytes);
    this.#incomingBytes += bytes.length;
    this.#expectsMore = ++this.#reads < READS_PER_BATCH || bytes.length >= LARGE_READ_BYTES;
    if (!this.#expectsMore) this.#pause ??= setTimeout(() => this.#beginBatch(), this.#waitMs);
    this.#update();
  }

  #beginBatch(): void {
    const share = this.#batchesSinceGrowth++ % PROBE_EVERY === 0 ? PROBE_SHARE : WINDOW_SHARE;
    const factor = Math.min(2, share * this.#window / Math.max(1, this.#inBatch));
    this.#waitMs = Math.min(this.#maxWaitMs, Math.max(1, this.#waitMs * factor));
    this.#pause = undefined;
    this.#reads = this.#inBatch = 0;
    this.#update();
  }

  #update(): void {
    if (this.destroyed) return;
    if (this.#pause !== undefined || this.#incomingBytes >= MAX_INCOMING_BYTES) this.#socket.pause();
    else this.#socket.resume();
    if (this.#incoming.length === 0 && this.#socket.destroyed) return void this.destroy();
    if (this.#isWanted && this.#incoming.length > 0) this.#handOver ??= setImmediate(() => this.#handOverOne());
  }

  /** A little in each turn of the event loop, and nothing while more is expected, so that reading always comes first. */
  #handOverOne(): void {
    this.#handOver = undefined;
    if (!this.#expectsMore) {
      const bytes = Buffer.concat(this.#incoming.splice(0, READS_PER_BATCH));
      this.#incomingBytes -= bytes.length;
      this.#isWanted = false;
      this.push(bytes);
    }
    this.#expectsMore = false;
    this.#update();
  }

  #flush(): void {
    if (this.#outgoing.length === 0 || this.destroyed) return;
    this.#socket.write(Buffer.concat(this.#outgoing));
    this.#outgoing = [];
    this.#unacknowledged = 0;
  }
}
