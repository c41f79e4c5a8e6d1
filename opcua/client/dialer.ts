import type { Logger } from "../../hal/loop/logger.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import { formatAddress } from "../../hal/net/address.ts";
import type { Listener, Socket } from "../../hal/loop/network.ts";
import { formatEndpointUrl, parseEndpointUrl } from "../channel/url.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { ClientChannel } from "./channel.ts";
import { Pending } from "./pending.ts";

/** Where connections to a server come from. */
export interface Dialer {
  /** What is called, or listened at. */
  readonly url: string;
  /** Puts a new connection under a channel, ready for Hello, and returns the server's URL. */
  dial(channel: ClientChannel, signal: AbortSignal): Promise<string>;
  close(): void;
}

/** Calls a URL. The addresses in a server's own endpoints are never used: behind NAT they lead nowhere. */
export function urlDialer(loop: Loop, text: string): Dialer {
  const address = parseEndpointUrl(text);
  const url = formatEndpointUrl(address);
  return {
    url,
    dial(channel: ClientChannel): Promise<string> {
      channel.begin(loop.network.connect(address), url);
      return Promise.resolve(url);
    },
    close: (): void => {},
  };
}

/** Calls that wait their turn; a further one pushes out the oldest. */
const MAX_WAITING_CALLS = 8;

/** Waits for a server to call. After the first, it takes that server's calls alone. */
export class ReverseDialer implements Dialer {
  readonly #loop: Loop;
  readonly #log: Logger;
  readonly #listener: Listener;
  readonly #waiting: Set<Socket> = new Set();
  #serverUri: string | undefined;
  #wanted: Pending<void> | undefined;

  constructor(loop: Loop, log: Logger, listenUrl: string, serverUri: string | undefined) {
    this.#loop = loop;
    this.#log = log;
    this.#serverUri = serverUri;
    this.#listener = loop.network.listen(parseEndpointUrl(listenUrl), (socket) => this.#park(socket));
  }

  get url(): string {
    return formatEndpointUrl(this.#listener.address);
  }

  async dial(channel: ClientChannel, signal: AbortSignal): Promise<string> {
    for (;;) {
      const socket = await this.#nextCall(signal);
      const caller = formatAddress(socket.peer);
      socket.want(true, false);
      channel.begin(socket, caller);
      try {
        const { serverUri, endpointUrl } = await channel.reverseHello();
        parseEndpointUrl(endpointUrl ?? "");
        if (serverUri === (this.#serverUri ??= serverUri ?? undefined)) return endpointUrl!;
        throw new StatusError(Status.BadServerUriInvalid, `${serverUri} is not the server that this client waits for`);
      } catch (error) {
        if (!(error instanceof StatusError) || signal.aborted) throw error;
        this.#log.warn(`Refused a call from ${caller}: ${error.message}`);
        channel.closeWithError(Status.BadTcpEndpointUrlInvalid, null);
      }
    }
  }

  close(): void {
    this.#listener.close();
    for (const socket of this.#waiting) this.#drop(socket);
  }

  async #nextCall(signal: AbortSignal): Promise<Socket> {
    while (this.#waiting.size === 0) {
      this.#wanted = new Pending(this.#loop, "a call", { signal });
      await this.#wanted.promise;
    }
    const [socket] = this.#waiting;
    this.#waiting.delete(socket);
    return socket;
  }

  #park(socket: Socket): void {
    if (this.#waiting.size === MAX_WAITING_CALLS) this.#drop(this.#waiting.values().next().value!);
    this.#waiting.add(socket);
    // Wanting nothing, it is ready only once it has ended.
    socket.want(false, false);
    socket.onReady = (): void => this.#drop(socket);
    this.#wanted?.resolve();
  }

  #drop(socket: Socket): void {
    this.#waiting.delete(socket);
    socket.close();
  }
}
