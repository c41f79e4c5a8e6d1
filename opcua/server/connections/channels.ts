import { formatAddress } from "../../../hal/net/address.ts";
import type { Listener, Socket } from "../../../hal/loop/network.ts";
import { ErrorMessage } from "../../channel/handshake.ts";
import { ERR, FINAL } from "../../channel/transport.ts";
import { Writer } from "../../codec/writer.ts";
import type { PoolUsage } from "../../storage/slots.ts";
import { randomId } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import type { OpenSecureChannelRequest } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Core } from "../core.ts";
import { QuietLog } from "./quiet_log.ts";
import { mostExpendable, Ration } from "./pre_login_budget.ts";
import { causeOf } from "../security.ts";
import { ServerChannel } from "./server_channel.ts";
import { Signal } from "../signal.ts";

/** The listening port and the pool of connections. */
export class Channels implements PoolUsage {
  readonly capacity: number;
  readonly ration: Ration;
  /** For what peers bring about before they have logged in. */
  readonly log: QuietLog;
  /** A channel has been opened or renewed. */
  readonly opened: Signal<[ServerChannel, OpenSecureChannelRequest]> = new Signal();
  /** A connection is about to be closed for a fault. The repeats that the log leaves out are left out here too. */
  readonly faulted: Signal<[ServerChannel, StatusError]> = new Signal();
  readonly closed: Signal<[channel: ServerChannel, failure: string | undefined]> = new Signal();
  readonly #core: Core;
  /** Each is made on first use. The one freed last is used first, so that few buffers are ever touched. */
  readonly #free: ServerChannel[] = [];
  /** Oldest first. */
  readonly #open: Set<ServerChannel> = new Set();
  #listener: Listener | undefined;
  #lastId: number = randomId(0x3fffffff);

  constructor(core: Core) {
    this.#core = core;
    this.capacity = core.limits.maxConnections;
    this.ration = new Ration(core.loop);
    this.log = new QuietLog(core.loop);
  }

  get used(): number {
    return this.#open.size;
  }

  /** Oldest first. */
  get all(): ServerChannel[] {
    return [...this.#open];
  }

  listen(): void {
    this.#listener = this.#core.loop.network.listen(this.#core.address, (socket) => this.accept(socket));
    this.#core.address = this.#listener.address;
  }

  /** Serves a connection. When the pool is full, one with no activated session makes way. */
  accept(socket: Socket): ServerChannel | undefined {
    if (this.used === this.capacity) {
      const idle = mostExpendable(this.all.filter((channel) => !channel.isEstablished));
      idle?.onFault(new StatusError(Status.BadTcpServerTooBusy, "It made way for a newer connection"));
    }
    if (this.used === this.capacity) return void this.#turnAway(socket);
    const channel = this.#free.pop() ?? new ServerChannel(this.#core);
    this.#open.add(channel);
    channel.attach(socket);
    return channel;
  }

  /** Logs why a connection is closed. */
  report(channel: ServerChannel, error: StatusError): void {
    const { message } = causeOf(error);
    const line = `Closed the connection from ${formatAddress(channel.peer)}: ${message}`;
    if (this.log.write("warn", `${channel.peer.host} ${message}`, line)) this.faulted.emit(channel, error);
  }

  release(channel: ServerChannel, failure: string | undefined): void {
    this.#open.delete(channel);
    this.#free.push(channel);
    this.closed.emit(channel, failure);
  }

  nextId(): number {
    return this.#lastId = this.#lastId % 0x7fffffff + 1;
  }

  closeAll(): void {
    this.#listener?.close();
    for (const channel of this.#open) channel.transport.close();
  }

  #turnAway(socket: Socket): void {
    const line = `Turned away ${socket.peer.host}: all ${this.capacity} connections are in use`;
    this.log.write("warn", line, line);
    const writer = new Writer();
    writer.int32(ERR | FINAL << 24);
    writer.int32(0);
    ErrorMessage.encode(writer, { error: Status.BadTcpServerTooBusy, reason: "All connections are in use" });
    writer.patchInt32(4, writer.at);
    socket.write(writer.bytes, 0, writer.at);
    socket.close();
  }
}
