import { isWildcard, listenError } from "./address.ts";
import { BufferedNetwork, type Pollable } from "./buffered_network.ts";
import { ByteQueue } from "./byte_queue.ts";
import { type Address, CLOSED, type Listener, type Network, type Socket } from "../loop/network.ts";

/** How a `MemoryNetwork` carries bytes. */
export interface MemoryNetworkOptions {
  /** How many unread bytes one direction of a connection holds. By default 64 KiB. */
  readonly bufferBytes?: number;
  /** Splits streams: given how many bytes a read or write could move, says how many it does move, at least 1. */
  readonly split?: (possible: number) => number;
}

interface MemoryListener extends Listener, Pollable {
  readonly backlog: MemorySocket[];
}

const FIRST_FREE_PORT = 49152;
const numeric = (host: string): string => host === "localhost" ? "127.0.0.1" : host;

/** A network within the process, for tests: nothing that is sent on it reaches the machine. */
export function memoryNetwork(): Network {
  return new MemoryNetwork();
}

/** A network within the process, for tests and simulations. It is deterministic, and its streams can be made to fail. */
export class MemoryNetwork extends BufferedNetwork {
  readonly bufferBytes: number;
  /** See `MemoryNetworkOptions`. It may be changed at any time. */
  split: (possible: number) => number;
  readonly #listeners: Set<MemoryListener> = new Set();
  #nextPort: number = 0;

  constructor(options: MemoryNetworkOptions = {}) {
    super();
    this.bufferBytes = options.bufferBytes ?? 65536;
    this.split = options.split ?? ((possible: number): number => possible);
  }

  /** Both ends of every open connection, oldest first. */
  get sockets(): MemorySocket[] {
    return [...this.members].filter((member) => member instanceof MemorySocket);
  }

  override listen(wanted: Address, onAccept: (socket: MemorySocket) => void): Listener {
    const address = { host: numeric(wanted.host), port: wanted.port || this.#freePort() };
    if (this.#listenerAt(address)) throw listenError(wanted, "address already in use");
    const backlog: MemorySocket[] = [];
    const listener: MemoryListener = {
      address,
      backlog,
      get isReady(): boolean {
        return backlog.length > 0;
      },
      onReady: (): void => {
        for (let socket = backlog.shift(); socket; socket = backlog.shift()) {
          this.members.add(socket);
          onAccept(socket);
        }
      },
      close: (): void => {
        for (const socket of backlog.splice(0)) socket.cut();
        this.#listeners.delete(listener);
        this.members.delete(listener);
      },
    };
    this.#listeners.add(listener);
    this.members.add(listener);
    return listener;
  }

  /** `fromHost` is what the listener sees as its peer; by default the host that was called. */
  override connect({ host, port }: Address, fromHost: string = numeric(host)): MemorySocket {
    const address = { host: numeric(host), port };
    const near = new MemorySocket(this, address);
    const far = new MemorySocket(this, { host: fromHost, port: this.#freePort() }, near);
    const listener = this.#listenerAt(address);
    if (listener) listener.backlog.push(far);
    else near.cut("connection refused");
    this.members.add(near);
    this.wake();
    return near;
  }

  #listenerAt({ host, port }: Address): MemoryListener | undefined {
    return this.#listeners.values().find(({ address }) =>
      address.port === port && (address.host === host || isWildcard(address.host) || isWildcard(host))
    );
  }

  #freePort(): number {
    return FIRST_FREE_PORT + this.#nextPort++ % (65536 - FIRST_FREE_PORT);
  }
}

/** One end of a connection in a `MemoryNetwork`. */
export class MemorySocket implements Socket, Pollable {
  readonly peer: Address;
  failure: string | undefined;
  onReady: () => void = (): void => {};
  readonly #network: MemoryNetwork;
  readonly #incoming: ByteQueue;
  #other: MemorySocket = this;
  #wantsRead: boolean = true;
  #wantsWrite: boolean = false;
  #stalled: boolean = false;
  #closed: boolean = false;

  constructor(network: MemoryNetwork, peer: Address, other?: MemorySocket) {
    this.#network = network;
    this.peer = peer;
    this.#incoming = new ByteQueue(network.bufferBytes);
    if (other) [this.#other, other.#other] = [other, this];
  }

  get isReady(): boolean {
    if (this.failure !== undefined) return true;
    const canRead = !this.#stalled && (this.#incoming.length > 0 || this.#other.#closed);
    const canWrite = this.#other.#incoming.room > 0 || this.#seesOtherClosed;
    return (this.#wantsRead && canRead) || (this.#wantsWrite && canWrite);
  }

  want(read: boolean, write: boolean): void {
    [this.#wantsRead, this.#wantsWrite] = [read, write];
    if (this.isReady) this.#network.wake();
  }

  read(into: Uint8Array, start: number, end: number): number {
    if (this.#closed || this.failure !== undefined) return CLOSED;
    if (this.#stalled) return 0;
    if (this.#incoming.length === 0) return this.#other.#closed ? CLOSED : 0;
    this.#network.wake();
    return this.#incoming.take(into, start, start + this.#share(Math.min(end - start, this.#incoming.length)));
  }

  write(from: Uint8Array, start: number, end: number): number {
    if (this.#closed || this.failure !== undefined || this.#seesOtherClosed) return CLOSED;
    const outgoing = this.#other.#incoming;
    this.#network.wake();
    return outgoing.put(from, start, start + this.#share(Math.min(end - start, outgoing.room)));
  }

  close(): void {
    this.#closed = true;
    this.#network.members.delete(this);
    this.#network.wake();
  }

  /** Holds back all that travels in either direction, a close too, as a pulled cable does. `false` lets it flow again. */
  stall(stalled: boolean = true): void {
    this.#stalled = this.#other.#stalled = stalled;
    this.#network.wake();
  }

  /** Breaks the connection at both ends. Bytes on their way are lost. */
  cut(reason: string = "connection reset by peer"): void {
    this.failure = this.#other.failure = reason;
    this.#network.wake();
  }

  get #seesOtherClosed(): boolean {
    return this.#other.#closed && !this.#stalled;
  }

  #share(possible: number): number {
    return Math.min(possible, Math.max(1, Math.floor(this.#network.split(possible))));
  }
}
