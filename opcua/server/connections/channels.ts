import { formatAddress } from "../../../hal/net/address.ts";
import type { Listener, Socket } from "../../../hal/loop/network.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import { ErrorMessage } from "../../channel/handshake.ts";
import { ERR, FINAL } from "../../channel/transport.ts";
import { Writer } from "../../codec/writer.ts";
import type { PoolUsage } from "../../storage/slots.ts";
import { randomId } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import type { OpenSecureChannelRequest } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import { FIXED_LIMITS } from "../limits.ts";
import type { Dispatcher } from "../dispatcher.ts";
import type { Endpoints } from "../endpoints.ts";
import type { Foundation } from "../foundation.ts";
import { holdingMost } from "../making_way.ts";
import type { Sessions } from "../sessions/sessions.ts";
import { QuietLog } from "./quiet_log.ts";
import { PreLoginBudget } from "./pre_login_budget.ts";
import { causeOf } from "../security.ts";
import { type ChannelOwner, ServerChannel } from "./server_channel.ts";

/** A newcomer that has not logged in after this long is the first to make way. */
const LOGIN_GRACE_MS = 3000;

/** What the pool of connections uses. */
export interface ChannelsContext extends Foundation {
  readonly endpoints: Endpoints;
  readonly dispatcher: Dispatcher;
  readonly sessions: Sessions;
  /** Whether a newcomer on a channel could turn out to be a user with priority. */
  mayLogInWithPriority(channel: ServerChannel): boolean;
}

/** The listening port and the pool of connections. */
export class Channels implements PoolUsage {
  readonly capacity: number;
  /** The share of time for all who have not logged in. */
  readonly preLoginBudget: PreLoginBudget;
  /** The log for what peers cause before they have logged in. */
  readonly log: QuietLog;
  /** A channel has been opened or renewed. */
  readonly opened: Signal<[ServerChannel, OpenSecureChannelRequest]> = new Signal();
  /** A connection is about to be closed for a fault. The repeats that the log leaves out are left out here too. */
  readonly faulted: Signal<[ServerChannel, StatusError]> = new Signal();
  readonly closed: Signal<[channel: ServerChannel, failure: string | undefined]> = new Signal();
  readonly #context: ChannelsContext;
  readonly #asOwner: ChannelOwner;
  /** Each is made on first use. The one freed last is used first, so that few buffers are ever touched. */
  readonly #free: ServerChannel[] = [];
  /** Oldest first. */
  readonly #open: Set<ServerChannel> = new Set();
  #listener: Listener | undefined;
  #lastId: number = randomId(0x3fffffff);

  constructor(context: ChannelsContext) {
    const { loop, limits, store, endpoints, dispatcher } = context;
    this.#context = context;
    this.capacity = limits.maxConnections;
    this.preLoginBudget = new PreLoginBudget(loop);
    this.log = new QuietLog(loop);
    this.#asOwner = {
      loop,
      limits,
      store,
      preLoginBudget: this.preLoginBudget,
      security: () => endpoints.security,
      nextId: () => this.nextId(),
      onRequest: (channel, requestId, body, isCut) => dispatcher.dispatch(channel, requestId, body, isCut),
      onOpen: (channel, request) => this.opened.emit(channel, request),
      onFault: (channel, error) => this.report(channel, error),
      onClose: (channel, failure) => this.release(channel, failure),
    };
  }

  /** @deprecated Use `preLoginBudget`. */
  get ration(): PreLoginBudget {
    return this.preLoginBudget;
  }

  get used(): number {
    return this.#open.size;
  }

  /** Oldest first. */
  get all(): ServerChannel[] {
    return [...this.#open];
  }

  listen(): void {
    const { loop, endpoints } = this.#context;
    this.#listener = loop.network.listen(endpoints.address, (socket) => this.accept(socket));
    endpoints.address = this.#listener.address;
  }

  /**
   * Serves a connection. When the pool is full, one with no activated session makes way, from the address that has most.
   * Nobody knows who a newcomer is before it has logged in, so a few are let in beyond the capacity if one of them could
   * be a user with priority.
   */
  accept(socket: Socket): ServerChannel | undefined {
    if (this.used >= this.capacity) {
      const newcomers = holdingMost(this.all.filter((channel) => !channel.isEstablished), ({ peer }) => peer.host);
      const loser = this.#dawdlerAmong(newcomers) ?? (this.#hasReserve ? null : leastPromising(newcomers));
      if (loser === undefined) return void this.#turnAway(socket);
      loser?.onFault(new StatusError(Status.BadTcpServerTooBusy, "It made way for a newer connection"));
    }
    const channel = this.#free.pop() ?? new ServerChannel(this.#asOwner);
    this.#open.add(channel);
    channel.attach(socket);
    return channel;
  }

  /** Before a login on a channel: makes room for it among those in use, or throws BadTcpServerTooBusy. */
  makeRoomFor(channel: ServerChannel, hasPriority: boolean): void {
    channel.hasLoggedIn = true;
    const established = this.all.filter((other) => other.isEstablished);
    if (channel.isEstablished || established.length < this.capacity) return;
    const ordinary = hasPriority ? established.filter((other) => !other.hasPriority) : [];
    const loser = holdingMost(ordinary, ({ peer }) => peer.host).at(-1);
    if (!loser) throw new StatusError(Status.BadTcpServerTooBusy, `All ${this.capacity} connections are in use`);
    loser.onFault(new StatusError(Status.BadTcpServerTooBusy, "It made way for a user with priority"));
  }

  /** Logs why a connection is closed. */
  report(channel: ServerChannel, error: StatusError): void {
    const { message } = causeOf(error);
    const line = `Closed the connection from ${formatAddress(channel.peer)}: ${message}`;
    if (this.log.write("warn", `${channel.peer.host} ${message}`, line)) this.faulted.emit(channel, error);
  }

  release(channel: ServerChannel, failure: string | undefined): void {
    this.#context.sessions.loseChannel(channel);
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

  get #hasReserve(): boolean {
    const ordinary = this.all.find((channel) => !channel.hasPriority);
    return this.used < this.capacity + FIXED_LIMITS.reserveConnections && ordinary !== undefined &&
      this.#context.mayLogInWithPriority(ordinary);
  }

  /** A newcomer that has had its time, or its chance to log in. */
  #dawdlerAmong(newcomers: ServerChannel[]): ServerChannel | undefined {
    const { nowMs } = this.#context.loop;
    return newcomers.find((each) =>
      !isLoggingIn(each) && (each.hasLoggedIn || nowMs - each.connectedMs > LOGIN_GRACE_MS)
    );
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

function isLoggingIn({ sessions }: ServerChannel): boolean {
  return sessions.values().some((session) => session.isLoggingIn);
}

/** The oldest newcomer at the stage of logging in that most are at, so that a flood pushes out its own kind. */
function leastPromising(newcomers: ServerChannel[]): ServerChannel | undefined {
  const stageOf = ({ sessions, id }: ServerChannel): string => sessions.size > 0 ? "session" : id ? "channel" : "new";
  return holdingMost(newcomers.filter((channel) => !isLoggingIn(channel)), stageOf)[0] ?? newcomers[0];
}
