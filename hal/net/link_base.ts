import { messageOf } from "../loop/logger.ts";
import type { Link, LinkOptions, Packet } from "./link.ts";
import { UNKNOWN_HOST } from "../loop/network.ts";

const INBOX_MESSAGES = 1024;
const INBOX_BYTES = 1024 * 1024;
const PLAIN_REASONS: Readonly<Record<string, string>> = {
  EACCES: "permission denied",
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this machine has no such address",
  EAI_AGAIN: UNKNOWN_HOST,
  ECONNREFUSED: "connection refused",
  ECONNRESET: "connection reset",
  EHOSTUNREACH: "no route to the host",
  EMSGSIZE: "it is too large for a datagram",
  ENETUNREACH: "no route to the network",
  ENOTFOUND: UNKNOWN_HOST,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: "its certificate has expired, or is not signed by a trusted authority",
};

/** What the links on the runtime's sockets share: the state, and a bounded inbox between the runtime and the loop. */
export abstract class LinkBase {
  state: Link["state"] = "opening";
  failure: string | undefined;
  protected readonly options: LinkOptions;
  readonly #inbox: Packet[] = [];
  #inboxBytes: number = 0;

  constructor(options: LinkOptions) {
    this.options = options;
  }

  receive(): Packet | undefined {
    const packet = this.#inbox.shift();
    this.#inboxBytes -= packet?.payload.length ?? 0;
    return packet;
  }

  protected get isOver(): boolean {
    return this.state === "failed" || this.state === "closed";
  }

  protected get isInboxFull(): boolean {
    return this.#inbox.length >= INBOX_MESSAGES || this.#inboxBytes >= INBOX_BYTES;
  }

  protected deliver(packet: Packet): void {
    this.#inbox.push(packet);
    this.#inboxBytes += packet.payload.length;
    this.options.wake();
  }

  protected opened(): void {
    if (this.state !== "opening") return;
    this.state = "open";
    this.options.wake();
  }

  protected fail(error: unknown): void {
    if (this.isOver) return;
    this.state = "failed";
    this.failure = reasonOf(error);
    this.options.wake();
  }
}

/** A socket's error in plain words. */
export function reasonOf(error: unknown): string {
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  return PLAIN_REASONS[(cause as { code?: string } | undefined)?.code ?? ""] ?? messageOf(cause);
}
