import { MSG } from "../channel/transport.ts";
import { numberOf, writeNumericId } from "../codec/node_id.ts";
import { Writer } from "../codec/writer.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { ServiceFault } from "../codec/generated/structures.ts";
import type { Foundation } from "./foundation.ts";
import type { ServerChannel } from "./connections/server_channel.ts";
import type { Session } from "./sessions/session.ts";

const SERVICE_FAULT = numberOf(ServiceFault.binaryEncodingId);
/** The status, and the two words of zeros after it. */
const SERVICE_RESULT_FROM_END = 12;

/** Where the answer to a request goes. It holds ids alone: keys and sequence numbers are chosen on sending. */
export class ReplyAddress {
  channel!: ServerChannel;
  /** Which of the connections that the channel's slot has served. */
  connection: number = 0;
  requestId: number = 0;
  requestHandle: number = 0;

  /** Whether the connection that asked is still there. */
  get isReachable(): boolean {
    return this.channel.connection === this.connection && this.channel.transport.isOpen;
  }

  copyFrom(other: ReplyAddress): this {
    this.channel = other.channel;
    this.connection = other.connection;
    this.requestId = other.requestId;
    this.requestHandle = other.requestHandle;
    return this;
  }
}

/** Writes and sends responses. */
export class Responder {
  /** For a response that is begun and sent with no other in between. A request has a writer of its own. */
  readonly writer: Writer;
  /** Faults have their own, as they may be sent in the middle of another response. */
  readonly #faultWriter: Writer = new Writer(64);
  readonly #foundation: Foundation;

  constructor(foundation: Foundation) {
    this.#foundation = foundation;
    this.writer = this.newWriter();
  }

  /** A writer for the largest response. Its memory is only resident once it has been used. */
  newWriter(): Writer {
    const { maxMessageSize } = this.#foundation.limits, writer = new Writer(maxMessageSize, maxMessageSize);
    writer.fullStatus = Status.BadResponseTooLarge;
    return writer;
  }

  /** Writes a Good response header, and limits the writer to what the client takes. */
  begin(to: ReplyAddress, responseType: number, session: Session | undefined, writer: Writer = this.writer): Writer {
    const limit = Math.min(to.channel.maxBodySize, session?.maxResponseSize || 0x7fffffff);
    this.#writeHeader(writer.reset(0, limit), to, responseType, Status.Good);
    return writer;
  }

  /** Sends what has been written since `begin`. The connection must not be backlogged. */
  send(to: ReplyAddress, writer: Writer = this.writer): void {
    if (to.isReachable && !to.channel.send(MSG, to.requestId, writer.bytes, writer.at)) to.channel.closeAsStalled();
  }

  /** Sends a ServiceFault, if there is still someone to hear it. When the output is full, it follows later. */
  fault(to: ReplyAddress, status: StatusCode): void {
    if (!to.isReachable) return;
    const writer = this.#faultWriter.reset();
    this.#writeHeader(writer, to, SERVICE_FAULT, status);
    if (to.channel.send(MSG, to.requestId, writer.bytes, writer.at)) return;
    const kept = new ReplyAddress().copyFrom(to);
    to.channel.whenDrained(() => this.fault(kept, status));
  }

  #writeHeader(writer: Writer, to: ReplyAddress, responseType: number, status: StatusCode): void {
    writeNumericId(writer, 0, responseType);
    writer.ticks(this.#foundation.store.wallTime.ticks);
    writer.int32(to.requestHandle);
    writer.int32(status);
    // No diagnostics, an empty string table and a null additional header are all zeros.
    writer.int32(0);
    writer.int32(0);
  }
}

/** Replaces the Good of a response header that has just been written, such as by GoodPasswordChangeRequired. */
export function setServiceResult(writer: Writer, status: StatusCode): void {
  writer.view.setUint32(writer.at - SERVICE_RESULT_FROM_END, status, true);
}
