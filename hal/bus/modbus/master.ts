import type { SerialPort, SerialSettings } from "../../linux/serial_port.ts";
import { messageOf } from "../../loop/logger.ts";
import type { Job, Loop } from "../../loop/loop.ts";
import { BusError } from "../bus.ts";
import { encodeRequest, findReply, MAX_FRAME_BYTES, type Reply, replyBytes, type Request } from "./frame.ts";

/** A serial line that carries Modbus RTU. */
export interface RtuSettings extends SerialSettings {
  readonly device: string;
  /** How long a device may think, on top of the time that the frames take. */
  readonly timeoutMs: number;
  /** True when the adapter hears what it sends, as some on RS-485 do. */
  readonly echo: boolean;
}

interface Exchange {
  readonly request: Request;
  readonly done: (outcome: Reply | BusError) => void;
  sent: boolean;
  deadlineMs: number;
}

const POLL_MS = 1;
/** A device that takes its time is asked after less often. */
const SLOWEST_POLL_MS = 10;
/** The standard fixes the gap between frames at this for speeds above 19,200 baud. */
const SHORTEST_GAP_MS = 1.75;

/** Makes one request at a time, with the silences that the line needs around it. */
export class RtuMaster {
  readonly #loop: Loop;
  readonly #port: SerialPort;
  readonly #settings: RtuSettings;
  readonly #job: Job;
  readonly #characterMs: number;
  readonly #gapMs: number;
  readonly #received: Uint8Array<ArrayBuffer> = new Uint8Array(4 * MAX_FRAME_BYTES);
  #length: number = 0;
  #echoBytes: number = 0;
  #exchange: Exchange | undefined;
  #lastActiveMs: number;
  #clearAtMs: number = 0;

  constructor(loop: Loop, port: SerialPort, settings: RtuSettings) {
    this.#loop = loop;
    this.#port = port;
    this.#settings = settings;
    this.#job = loop.job(() => this.#step());
    this.#characterMs = 1000 * (9 + (settings.parity === "none" ? 0 : 1) + settings.stopBits) / settings.baud;
    this.#gapMs = Math.max(3.5 * this.#characterMs, SHORTEST_GAP_MS);
    this.#lastActiveMs = loop.nowMs;
  }

  /** Sends a request once. `done` is called from the loop, unless the master is closed first. */
  exchange(request: Request, done: (outcome: Reply | BusError) => void): void {
    const longestFrameMs = MAX_FRAME_BYTES * this.#characterMs;
    const deadlineMs = Math.max(this.#loop.nowMs, this.#clearAtMs) + longestFrameMs + this.#settings.timeoutMs;
    this.#exchange = { request, done, sent: false, deadlineMs };
    this.#job.start(0);
  }

  close(): void {
    this.#job.stop();
    this.#port.close();
  }

  #step(): void {
    const exchange = this.#exchange!;
    let outcome: Reply | BusError | undefined;
    try {
      outcome = exchange.sent ? this.#awaitReply(exchange) : this.#sendWhenQuiet(exchange);
    } catch (error) {
      outcome = new BusError("lost", messageOf(error));
    }
    if (outcome) exchange.done(outcome);
  }

  #sendWhenQuiet(exchange: Exchange): BusError | undefined {
    const { device, timeoutMs, echo } = this.#settings;
    const nowMs = this.#loop.nowMs;
    this.#length = 0;
    const heard = this.#receive() > 0;
    if (heard && nowMs >= exchange.deadlineMs) return new BusError("checksum", `${device}: the line is never quiet`);
    const waitMs = Math.max(this.#lastActiveMs + this.#gapMs, this.#clearAtMs) - nowMs;
    if (waitMs > 0) return void this.#job.start(waitMs);

    const frame = encodeRequest(exchange.request);
    if (this.#port.write(frame) < frame.length) return new BusError("lost", `${device} takes no more bytes`);
    const wireMs = (frame.length + replyBytes(exchange.request)) * this.#characterMs;
    this.#echoBytes = echo ? frame.length : 0;
    this.#lastActiveMs = nowMs;
    exchange.sent = true;
    exchange.deadlineMs = nowMs + wireMs + timeoutMs;
    this.#job.start(wireMs);
    return undefined;
  }

  #awaitReply({ request, deadlineMs }: Exchange): Reply | BusError | undefined {
    const { device, timeoutMs } = this.#settings;
    const nowMs = this.#loop.nowMs;
    const reply = this.#receive() > 0 && findReply(request, this.#received.subarray(this.#echoBytes, this.#length));
    if (reply) return reply;
    if (nowMs < deadlineMs && this.#length < this.#received.length) {
      return void this.#job.start(Math.min(POLL_MS + (nowMs - this.#lastActiveMs) / 8, SLOWEST_POLL_MS));
    }
    // A reply does not say which registers it holds, so a late one must have passed before the next request.
    this.#clearAtMs = Math.max(nowMs, deadlineMs) + timeoutMs;
    return this.#length > this.#echoBytes
      ? new BusError("checksum", `${device}: the reply of unit ${request.unit} is damaged`)
      : new BusError("timeout", `${device}: unit ${request.unit} did not answer within ${timeoutMs} ms`);
  }

  #receive(): number {
    const count = this.#port.read(this.#received.subarray(this.#length));
    this.#length += count;
    if (count > 0) this.#lastActiveMs = this.#loop.nowMs;
    return count;
  }
}
