import type { Job, Loop } from "../../../hal/loop/loop.ts";
import { type Link, type LinkOptions, MAX_MESSAGE_BYTES, type Packet } from "../../../hal/net/link.ts";
import { withoutLogin } from "../../../hal/net/link_url.ts";
import { backOffMs } from "../../../hal/loop/back_off.ts";
import { QuietLog } from "../../server/connections/quiet_log.ts";
import { Outbox } from "./outbox.ts";
import type { PubSubTransport } from "./transport.ts";

/** How a connection or a reader is doing, by the names of Part 14. */
export type PubSubState = "PreOperational" | "Operational" | "Error" | "Disabled";

/** What has become of a connection's messages. */
export interface ConnectionCounters {
  /** Handed to the network; at QoS 1 and 2, acknowledged by the broker. */
  sent: number;
  /** Never sent: the queue was full, or the message was refused or too large. */
  dropped: number;
  /** Came, and were taken. */
  received: number;
  /** Came, and were thrown away: malformed, unsupported, too large or too many. */
  rejected: number;
}

/** What a sender is made with. */
export interface ConnectionSenderOptions {
  readonly transport: PubSubTransport;
  readonly link: Omit<LinkOptions, "wake" | "discarded">;
  readonly queueSize: number;
  /** A link has opened. Returns what is to be sent before all that waits. */
  onOpen(): Packet[];
  onPacket(packet: Packet): void;
}

/** How many messages are under way at a time. */
const WINDOW = 10;
const RECEIVED_PER_TURN = 100;
/** A link that dies sooner does not end the back-off, or two publishers of one name would oust each other without pause. */
const STEADY_MS = 10_000;

/** Carries packets over one link after another: queues them, sends a few at a time, and reconnects with back-off. */
export class ConnectionSender {
  state: PubSubState = "PreOperational";
  failure: string | undefined;
  readonly counters: ConnectionCounters = { sent: 0, dropped: 0, received: 0, rejected: 0 };
  /** The URL, without any user name or password. */
  readonly url: string;
  readonly #loop: Loop;
  readonly #options: ConnectionSenderOptions;
  readonly #log: QuietLog;
  readonly #outbox: Outbox;
  /** Retained packets still to be sent on this link, by topic. They go first, and are never dropped. */
  readonly #retained: Map<string, Packet> = new Map();
  readonly #underWay: Set<Packet> = new Set();
  /** How many want each topic filter. */
  readonly #filters: Map<string, number> = new Map();
  readonly #turn: Job;
  readonly #redial: Job;
  #link: Link | undefined;
  #failures: number = 0;
  #openedMs: number = 0;

  constructor(loop: Loop, options: ConnectionSenderOptions) {
    this.url = withoutLogin(options.link.url);
    this.#loop = loop;
    this.#options = options;
    this.#log = new QuietLog(loop);
    this.#outbox = new Outbox(options.queueSize, () => this.drop("the queue is full"));
    this.#turn = loop.job(() => this.#takeTurn());
    this.#redial = loop.job(() => this.#dial());
    this.#dial();
  }

  send(packet: Packet): void {
    this.#outbox.add(packet);
    this.#wake();
  }

  /** Sends ahead of the queue, if a link is open. The next link gets what `onOpen` returns. */
  sendFirst(packet: Packet): void {
    if (this.state !== "Operational") return;
    this.#retained.set(packet.topic, packet);
    this.#wake();
  }

  register(filter: string): void {
    const count = this.#filters.get(filter) ?? 0;
    this.#filters.set(filter, count + 1);
    if (count === 0) this.#link?.register(filter);
  }

  unregister(filter: string): void {
    const count = this.#filters.get(filter) ?? 0;
    if (count > 1) this.#filters.set(filter, count - 1);
    else if (this.#filters.delete(filter)) this.#link?.unregister(filter);
  }

  /** Counts a message that will not be sent. */
  drop(why: string): void {
    const count = ++this.counters.dropped;
    this.#log.write("warn", "dropped", `Dropped a message for ${this.url}, ${count} so far: ${why}`);
  }

  /** Counts a message that came and is of no use. */
  reject(why: string): void {
    const count = ++this.counters.rejected;
    this.#log.write("warn", "rejected", `Rejected a message from ${this.url}, ${count} so far: ${why}`);
  }

  /** Ends the connection permanently, with a last packet if a link is open. What still waits is dropped. */
  async close(lastPacket?: Packet): Promise<void> {
    const link = this.#link;
    this.#link = undefined;
    this.state = "Disabled";
    this.#turn.stop();
    this.#redial.stop();
    while (this.#outbox.take()) this.counters.dropped++;
    if (lastPacket && link?.state === "open") link.send(lastPacket, (): void => {});
    await link?.close();
  }

  #dial(): void {
    const { transport, link } = this.#options;
    this.#link = transport.open({ ...link, wake: () => this.#wake(), discarded: (why) => this.reject(why) });
    for (const filter of this.#filters.keys()) this.#link.register(filter);
    this.#wake();
  }

  #wake(): void {
    if (this.#link && !this.#turn.pending) this.#turn.start(0);
  }

  #takeTurn(): void {
    const link = this.#link;
    if (!link) return;
    if (link.state === "open" && this.state !== "Operational") this.#onOpen();
    const hasMore = this.#receiveSome(link);
    if (link !== this.#link) return;
    this.#sendSome(link);
    link.yield();
    // The built-in links move only while the runtime turns.
    this.#loop.wantTurn();
    if (hasMore) this.#wake();
    else if (link.state === "failed") this.#onFailure(link);
  }

  #receiveSome(link: Link): boolean {
    for (let count = 0, bytes = 0; count < RECEIVED_PER_TURN && bytes < MAX_MESSAGE_BYTES; count++) {
      const packet = link === this.#link ? link.receive() : undefined;
      if (!packet) return false;
      bytes += packet.payload.length;
      this.counters.received++;
      this.#options.onPacket(packet);
    }
    return true;
  }

  #sendSome(link: Link): void {
    for (let room = WINDOW - this.#underWay.size; room > 0 && link.state === "open"; room--) {
      const [first] = this.#retained.values();
      if (first) this.#retained.delete(first.topic);
      const packet = first ?? this.#outbox.take();
      if (!packet) return;
      this.#underWay.add(packet);
      link.send(packet, (refusal) => {
        if (link !== this.#link || !this.#underWay.delete(packet)) return;
        if (refusal === undefined) this.counters.sent++;
        else this.drop(refusal);
        this.#wake();
      });
    }
  }

  #onOpen(): void {
    this.#loop.log.info(`PubSub is connected to ${this.url}`);
    this.state = "Operational";
    this.failure = undefined;
    this.#openedMs = this.#loop.nowMs;
    for (const packet of this.#options.onOpen()) this.sendFirst(packet);
  }

  #onFailure(link: Link): void {
    const wasOpen = this.state === "Operational", failure = link.failure ?? "it failed";
    if (wasOpen && this.#loop.nowMs - this.#openedMs >= STEADY_MS) this.#failures = 0;
    const line = `PubSub ${wasOpen ? "has lost" : "cannot reach"} ${this.url}: ${failure}; trying on`;
    this.#loop.log[failure === this.failure ? "debug" : "warn"](line);
    this.state = "Error";
    this.failure = failure;
    this.#link = undefined;
    link.close();
    this.#retained.clear();
    // What is retained is made afresh for the next link.
    const unconfirmed = [...this.#underWay].filter(({ retain }) => !retain);
    this.#underWay.clear();
    for (const { qos } of unconfirmed) if (!qos) this.drop(failure);
    this.#outbox.putBack(unconfirmed.filter(({ qos }) => qos));
    this.#redial.start(backOffMs(++this.#failures));
  }
}
