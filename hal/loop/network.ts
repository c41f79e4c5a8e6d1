/** A host and a TCP port. An IPv6 host is written without brackets. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

/** What `read` and `write` return once the connection has ended, for whatever reason. */
export const CLOSED = -1;

/** The `failure` of a connection to a name that does not resolve. */
export const UNKNOWN_HOST = "unknown host";

/** One TCP connection. No call blocks or throws. */
export interface Socket {
  /** The other end. An IPv4 peer of a dual-stack listener is given in IPv4 form. */
  readonly peer: Address;
  /** Why the connection failed, such as "connection refused"; undefined while it works and after a plain close. */
  readonly failure: string | undefined;
  /** Called from `Network.poll`, at most once a poll, while something wanted is possible or the connection has ended. */
  onReady: () => void;
  /** Chooses what `onReady` waits for. A new socket wants to read. Cheap when nothing changes. */
  want(read: boolean, write: boolean): void;
  /** Fills `into` from `start` up to `end`. Returns the bytes read, 0 when none are there yet, or `CLOSED`. */
  read(into: Uint8Array, start: number, end: number): number;
  /** Sends from `start` up to `end`. Returns the bytes taken, 0 while connecting or full, or `CLOSED`. */
  write(from: Uint8Array, start: number, end: number): number;
  /** Frees the socket; bytes already taken are still sent. `onReady` is not called again. May be repeated. */
  close(): void;
}

/** A listening port. */
export interface Listener {
  /** The numeric address it is bound to, with the real port when 0 was asked for. */
  readonly address: Address;
  close(): void;
}

/** The seam to the machine's TCP stack. Readiness is level-triggered, so a handler may leave bytes for the next poll. */
export interface Network {
  /** Listens at once, or throws an error whose message is one plain line. `onAccept` is called from `poll`. */
  listen(address: Address, onAccept: (socket: Socket) => void): Listener;
  /** Starts to connect; the host may be a name. The socket turns writable when connected, or ends with a `failure`. */
  connect(address: Address): Socket;
  /**
   * Blocks until a socket is ready or `maxWaitMs` has passed, and returns how many are ready. A network that cannot
   * block (see `canBlock`) returns at once.
   */
  wait(maxWaitMs: number): number;
  /** Calls the handlers of the sockets that the last `wait` found ready. */
  poll(): void;
  /** False when sockets make progress only while the runtime's own event loop turns. */
  readonly canBlock: boolean;
  /** Like `wait`, but leaves the thread to the runtime meanwhile. With 0 it lets the runtime's event loop turn once. */
  idle(maxWaitMs: number): Promise<void>;
  /** Ends a pending `idle` early. Cheap when there is none. */
  wake(): void;
  /** Closes every socket and listener, and leaves nothing that would keep the process alive. */
  close(): void;
}
