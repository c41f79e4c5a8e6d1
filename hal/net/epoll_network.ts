import { Errno, errno, errnoText } from "../linux/libc.ts";
import { listenError } from "./address.ts";
import { Epoll, READABLE, type Watcher } from "./epoll.ts";
import { EpollSocket } from "./epoll_socket.ts";
import {
  addressRoom,
  CLOSE_ON_EXEC,
  decodeAddress,
  NON_BLOCKING,
  openSocket,
  resolve,
  resolveNow,
  socketCalls,
} from "./linux_sockets.ts";
import { type Address, type Listener, type Network, type Socket, UNKNOWN_HOST } from "../loop/network.ts";
import { ACCEPT_PAUSE_MS } from "./waiting.ts";

const BACKLOG = 512;
const ACCEPTS_PER_POLL = 16;
const OUT_OF_RESOURCES: readonly number[] = [Errno.EMFILE, Errno.ENFILE, Errno.ENOBUFS, Errno.ENOMEM];

/** Linux sockets and epoll, called directly. Reading, writing and waiting allocate nothing. */
export class EpollNetwork implements Network {
  readonly canBlock: boolean = true;
  readonly #epoll: Epoll = new Epoll();
  readonly #open: Set<{ close(): void }> = new Set();

  listen(address: Address, onAccept: (socket: Socket) => void): Listener {
    const [raw] = resolveNow(address.host === "localhost" ? { ...address, host: "127.0.0.1" } : address);
    if (!raw) throw listenError(address, UNKNOWN_HOST);
    const c = socketCalls();
    const fd = openSocket(raw);
    let pause: ReturnType<typeof setTimeout> | undefined;
    const watcher: Watcher = {
      notify: (): void => {
        for (let count = 0; count < ACCEPTS_PER_POLL && this.#open.has(listener); count++) {
          const socket = this.#accept(fd);
          if (socket) onAccept(socket);
          else return OUT_OF_RESOURCES.includes(errno()) ? rest() : undefined;
        }
      },
    };
    // The listener would stay ready, and the loop spin, until a descriptor came free.
    const rest = (): void => {
      this.#epoll.modify(fd, 0);
      pause = setTimeout(() => this.#epoll.modify(fd, READABLE), ACCEPT_PAUSE_MS);
    };
    if (
      fd < 0 || c.bind(fd, raw, raw.length) < 0 || c.listen(fd, BACKLOG) < 0 || !this.#epoll.add(fd, READABLE, watcher)
    ) {
      const reason = errnoText();
      c.close(fd);
      throw listenError(address, reason);
    }
    const bound = addressRoom();
    c.getsockname(fd, ...bound);
    const listener: Listener = {
      address: decodeAddress(bound[0]),
      close: (): void => {
        clearTimeout(pause);
        if (this.#open.delete(listener)) this.#epoll.discard(fd);
      },
    };
    this.#open.add(listener);
    return listener;
  }

  connect(address: Address): Socket {
    const socket = new EpollSocket(this.#epoll, this.#open, address);
    const found = resolve(address, () => this.#open.has(socket));
    if (found instanceof Promise) found.then((candidates) => socket.connect(candidates));
    else socket.connect(found);
    return socket;
  }

  wait(maxWaitMs: number): number {
    return this.#epoll.wait(maxWaitMs);
  }

  poll(): void {
    this.#epoll.poll();
  }

  idle(maxWaitMs: number): Promise<void> {
    return this.#epoll.idle(maxWaitMs);
  }

  wake(): void {
    this.#epoll.wake();
  }

  close(): void {
    for (const member of this.#open) member.close();
    this.#epoll.close();
  }

  #accept(listenerFd: number): Socket | undefined {
    const peer = addressRoom();
    const fd = socketCalls().accept4(listenerFd, ...peer, NON_BLOCKING | CLOSE_ON_EXEC);
    if (fd < 0) return undefined;
    const socket = new EpollSocket(this.#epoll, this.#open, decodeAddress(peer[0]));
    socket.adopt(fd);
    return socket;
  }
}
