import { reasonOf } from "../loop/os_error.ts";
import { listenError } from "./address.ts";
import { BufferedNetwork, type Pollable } from "./buffered_network.ts";
import { ByteQueue } from "./byte_queue.ts";
import { type Address, CLOSED, type Listener, type Socket, UNKNOWN_HOST } from "../loop/network.ts";
import { ACCEPT_PAUSE_MS } from "./waiting.ts";

const BUFFER_BYTES = 65536;
/** How long a closed socket may take to send its last bytes. */
const LINGER_MS = 10_000;

const explain = (error: unknown): string =>
  /lookup address|no such host/i.test(`${error}`) ? UNKNOWN_HOST : reasonOf(error);
const addressOf = ({ hostname, port }: Deno.NetAddr): Address => ({
  host: hostname.replace(/^::ffff:(?=\d+\.)/, ""),
  port,
});

/** The runtime's own sockets. They work everywhere, at a higher cost for each message than epoll. */
export class DenoNetwork extends BufferedNetwork {
  override listen(address: Address, onAccept: (socket: Socket) => void): Listener {
    try {
      const hostname = address.host === "localhost" ? "127.0.0.1" : address.host;
      return new DenoListener(this, Deno.listen({ hostname, port: address.port }), onAccept);
    } catch (error) {
      throw listenError(address, explain(error));
    }
  }

  override connect(address: Address): Socket {
    return new DenoSocket(
      this,
      address,
      (signal) => Deno.connect({ hostname: address.host, port: address.port, signal }),
    );
  }
}

class DenoListener implements Listener, Pollable {
  readonly address: Address;
  readonly #network: DenoNetwork;
  readonly #listener: Deno.TcpListener;
  readonly #onAccept: (socket: Socket) => void;
  #accepted: Deno.TcpConn | undefined;
  #pause: ReturnType<typeof setTimeout> | undefined;

  constructor(network: DenoNetwork, listener: Deno.TcpListener, onAccept: (socket: Socket) => void) {
    this.address = addressOf(listener.addr);
    this.#network = network;
    this.#listener = listener;
    this.#onAccept = onAccept;
    network.members.add(this);
    this.#accept();
  }

  get isReady(): boolean {
    return this.#accepted !== undefined;
  }

  onReady(): void {
    const connection = this.#accepted!;
    this.#accepted = undefined;
    this.#accept();
    this.#onAccept(new DenoSocket(this.#network, addressOf(connection.remoteAddr), () => Promise.resolve(connection)));
  }

  close(): void {
    if (!this.#network.members.delete(this)) return;
    clearTimeout(this.#pause);
    this.#accepted?.close();
    this.#listener.close();
  }

  async #accept(): Promise<void> {
    const connection = await this.#listener.accept().catch((): undefined => undefined);
    if (!this.#network.members.has(this)) return connection?.close();
    if (!connection) this.#pause = setTimeout(() => this.#accept(), ACCEPT_PAUSE_MS);
    this.#accepted = connection;
    this.#network.wake();
  }
}

class DenoSocket implements Socket, Pollable {
  readonly peer: Address;
  failure: string | undefined;
  onReady: () => void = (): void => {};
  readonly #network: DenoNetwork;
  readonly #connecting: AbortController = new AbortController();
  readonly #received: Uint8Array = new Uint8Array(BUFFER_BYTES);
  readonly #outgoing: ByteQueue = new ByteQueue(BUFFER_BYTES);
  #connection: Deno.TcpConn | undefined;
  #unread: Uint8Array = new Uint8Array();
  #sending: boolean = false;
  #sent: Promise<void> = Promise.resolve();
  #wantsRead: boolean = true;
  #wantsWrite: boolean = false;
  #ended: boolean = false;
  #closed: boolean = false;

  constructor(network: DenoNetwork, peer: Address, connect: (signal: AbortSignal) => Promise<Deno.TcpConn>) {
    this.peer = peer;
    this.#network = network;
    network.members.add(this);
    this.#attempt(async () => {
      const connection = this.#connection = await connect(this.#connecting.signal);
      if (this.#closed) return connection.close();
      connection.setNoDelay(true);
      connection.setKeepAlive(true);
      this.#receive();
    });
  }

  get isReady(): boolean {
    if (this.failure !== undefined) return true;
    const canWrite = this.#connection !== undefined && this.#outgoing.room > 0;
    return (this.#wantsRead && (this.#unread.length > 0 || this.#ended)) || (this.#wantsWrite && canWrite);
  }

  want(read: boolean, write: boolean): void {
    [this.#wantsRead, this.#wantsWrite] = [read, write];
    if (this.isReady) this.#network.wake();
  }

  read(into: Uint8Array, start: number, end: number): number {
    if (this.#closed) return CLOSED;
    if (this.#unread.length === 0) return this.#ended || this.failure !== undefined ? CLOSED : 0;
    const count = Math.min(end - start, this.#unread.length);
    into.set(this.#unread.subarray(0, count), start);
    this.#unread = this.#unread.subarray(count);
    if (this.#unread.length === 0) this.#receive();
    return count;
  }

  write(from: Uint8Array, start: number, end: number): number {
    if (this.#closed || this.failure !== undefined) return CLOSED;
    if (!this.#connection) return 0;
    const count = this.#outgoing.put(from, start, end);
    if (!this.#sending) this.#sent = this.#attempt(() => this.#send());
    return count;
  }

  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#network.members.delete(this);
    const connection = this.#connection;
    if (!connection) return this.#connecting.abort();
    if (!this.#sending) return connection.close();
    connection.unref();
    const timer = setTimeout(() => connection[Symbol.dispose](), LINGER_MS);
    Deno.unrefTimer(timer);
    this.#sent.then(() => {
      clearTimeout(timer);
      connection[Symbol.dispose]();
    });
  }

  #receive(): void {
    this.#attempt(async () => {
      const count = await this.#connection!.read(this.#received);
      this.#unread = this.#received.subarray(0, count ?? 0);
      this.#ended = count === null;
    });
  }

  async #send(): Promise<void> {
    this.#sending = true;
    while (this.#outgoing.length > 0) {
      const bytes = new Uint8Array(this.#outgoing.length);
      this.#outgoing.take(bytes, 0, bytes.length);
      this.#network.wake();
      for (let done = 0; done < bytes.length;) done += await this.#connection!.write(bytes.subarray(done));
    }
    this.#sending = false;
  }

  async #attempt(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!this.#closed) this.failure ??= explain(error);
    }
    if (this.isReady) this.#network.wake();
  }
}
