import { Errno, errno, errnoText } from "../linux/libc.ts";
import { addressOf } from "../linux/memory_address.ts";
import { type Epoll, READABLE, type Watcher, WRITABLE } from "./epoll.ts";
import { openSocket, type RawAddress, type SocketCalls, socketCalls, takeSocketError } from "./linux_sockets.ts";
import { type Address, CLOSED, type Socket, UNKNOWN_HOST } from "../loop/network.ts";

const [MSG_TRUNC, MSG_NOSIGNAL] = [0x20, 0x4000];
const ALL_BYTES = 2 ** 30;

/** A non-blocking TCP socket of the kernel. */
export class EpollSocket implements Socket, Watcher {
  readonly peer: Address;
  failure: string | undefined;
  onReady: () => void = (): void => {};
  readonly #c: SocketCalls = socketCalls();
  readonly #epoll: Epoll;
  readonly #open: Set<{ close(): void }>;
  #fd: number = -1;
  #wanted: number = READABLE;
  /** While connecting, the addresses that are yet to be tried. */
  #untried: RawAddress[] | undefined = [];
  #closed: boolean = false;

  /** The socket stays in `open` until it is closed. */
  constructor(epoll: Epoll, open: Set<{ close(): void }>, peer: Address) {
    this.#epoll = epoll;
    this.#open = open.add(this);
    this.peer = peer;
  }

  /** Takes over a connected descriptor. */
  adopt(fd: number): void {
    this.#untried = undefined;
    this.#fd = fd;
    if (!this.#epoll.add(fd, this.#wanted, this)) this.#fail(errnoText());
  }

  /** Connects to the first of `candidates` that answers. */
  connect(candidates: RawAddress[], lastFailure: string = UNKNOWN_HOST): void {
    if (this.#closed) return;
    this.#release();
    const [address, ...untried] = candidates;
    if (!address) return this.#fail(lastFailure);
    this.#untried = untried;
    const fd = this.#fd = openSocket(address);
    const begun = fd >= 0 && (this.#c.connect(fd, address, address.length) === 0 || errno() === Errno.EINPROGRESS);
    if (!begun || !this.#epoll.add(fd, WRITABLE, this)) this.connect(untried, errnoText());
  }

  notify(): void {
    if (this.#untried === undefined || this.#finishConnecting(this.#untried)) this.onReady();
  }

  want(read: boolean, write: boolean): void {
    const wanted = (read ? READABLE : 0) | (write ? WRITABLE : 0);
    if (wanted === this.#wanted) return;
    this.#wanted = wanted;
    if (this.#fd >= 0 && this.#untried === undefined) this.#epoll.modify(this.#fd, wanted);
  }

  read(into: Uint8Array, start: number, end: number): number {
    if (!this.#canMove(into, start, end)) return this.#idleResult();
    const count = this.#c.recv(this.#fd, addressOf(into, start), end - start, 0);
    return count > 0 ? count : count === 0 ? CLOSED : this.#errorResult();
  }

  write(from: Uint8Array, start: number, end: number): number {
    if (!this.#canMove(from, start, end)) return this.#idleResult();
    const count = this.#c.send(this.#fd, addressOf(from, start), end - start, MSG_NOSIGNAL);
    return count >= 0 ? count : this.#errorResult();
  }

  close(): void {
    // Closing with unread bytes would reset the connection, and lose what we sent last.
    if (this.#fd >= 0) this.#c.recv(this.#fd, 0n, ALL_BYTES, MSG_TRUNC);
    this.#closed = true;
    this.#untried = undefined;
    this.#release();
    this.#epoll.alwaysReady.delete(this);
    this.#open.delete(this);
  }

  /** The kernel is handed a bare address, so a range must never reach past its buffer. */
  #canMove(bytes: Uint8Array, start: number, end: number): boolean {
    if (this.#fd < 0 || this.#untried !== undefined) return false;
    if (start >= 0 && start <= end && end <= bytes.length) return start < end;
    this.#fail(`the range ${start} to ${end} lies outside a buffer of ${bytes.length} bytes`);
    return false;
  }

  #idleResult(): number {
    return this.#closed || this.failure !== undefined ? CLOSED : 0;
  }

  #errorResult(): number {
    const code = errno();
    if (code === Errno.EAGAIN || code === Errno.EINTR) return 0;
    // After a failed write, what the peer sent last can still be read.
    this.failure ??= errnoText(code);
    return CLOSED;
  }

  #finishConnecting(untried: RawAddress[]): boolean {
    const error = takeSocketError(this.#fd);
    if (error !== 0) {
      this.connect(untried, errnoText(error));
      return false;
    }
    this.#untried = undefined;
    this.#epoll.modify(this.#fd, this.#wanted);
    return (this.#wanted & WRITABLE) !== 0;
  }

  #fail(reason: string): void {
    this.failure = reason;
    this.#untried = undefined;
    this.#release();
    this.#epoll.alwaysReady.add(this);
    this.#epoll.wake();
  }

  #release(): void {
    if (this.#fd >= 0) this.#epoll.discard(this.#fd);
    this.#fd = -1;
  }
}
