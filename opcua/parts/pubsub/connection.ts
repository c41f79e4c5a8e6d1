import type { Loop } from "../../../hal/loop/loop.ts";
import type { LinkSettings, Packet, Qos } from "../../../hal/net/link.ts";
import * as Status from "../../types/generated/status.ts";
import { PubSubState as State } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import { checkWhole } from "./checks.ts";
import { ConnectionSender } from "./connection_sender.ts";
import { DEFAULT_PREFIX, DEFAULT_QUEUE_SIZE, MAX_QUEUE_SIZE } from "./limits.ts";
import { type Encoding, ENCODINGS } from "./messages/encodings.ts";
import type { Announcement, DataMessage, NetworkMessage, PublisherId } from "./messages/message.ts";
import { checkLevel, checkPrefix, parseTopic } from "./topics.ts";
import type { PubSubTransport } from "./transport.ts";

/** Where a connection leads, and as whom it publishes. */
export interface ConnectionOptions extends LinkSettings {
  /** Chooses the transport. By default UADP for `opc.udp://`, and JSON for `mqtt://` and `mqtts://`. */
  readonly profileUri?: string;
  /** Needed to publish. At a broker it is also the default client id, so it must be this connection's alone. */
  readonly publisherId?: PublisherId;
  /** By default `opcua`. */
  readonly topicPrefix?: string;
  /** How many messages wait for a broker that is down or slow; by default 100. */
  readonly queueSize?: number;
}

/** A message that has come, or one that was retained and has been withdrawn. */
export interface Arrival {
  /** The publisher's id as text. */
  readonly publisher: string;
  readonly message: NetworkMessage | { readonly type: "withdrawn"; readonly what: string };
  readonly encoding: Encoding;
  readonly wasRetained: boolean;
}

/** Something that takes a connection's messages. It is shown all that any listener has asked for. */
export interface Listener {
  readonly filters: readonly string[];
  onArrival(arrival: Arrival): void;
}

const ANNOUNCED: readonly Announcement["type"][] = ["metadata", "connection", "status"];

/** Messages over one transport: encodes and decodes them, and keeps the publisher's retained topics at the broker. */
export class Connection {
  readonly loop: Loop;
  readonly transport: PubSubTransport;
  readonly publisherId: PublisherId | undefined;
  readonly sender: ConnectionSender;
  /** Called when a link has opened. */
  readonly onOpen: Set<() => void> = new Set();
  readonly #prefix: string;
  readonly #announced: Map<string, Announcement> = new Map();
  readonly #listeners: Set<Listener> = new Set();
  #announcements: number = 0;
  #closing: Promise<void> | undefined;

  constructor(loop: Loop, transport: PubSubTransport, options: ConnectionOptions) {
    const { publisherId, topicPrefix = DEFAULT_PREFIX, queueSize = DEFAULT_QUEUE_SIZE } = options;
    if (typeof publisherId === "number") checkWhole("publisherId", publisherId, [0, 0xffff_ffff]);
    if (typeof publisherId === "bigint" && BigInt.asUintN(64, publisherId) !== publisherId) {
      throw new RangeError(`publisherId must fit a UInt64, which ${publisherId} does not`);
    }
    const name = publisherId === undefined ? undefined : checkLevel(`${publisherId}`);
    this.loop = loop;
    this.transport = transport;
    this.publisherId = publisherId;
    this.#prefix = checkPrefix(topicPrefix);
    const optionalFilters = transport.hasBroker && name ? ANNOUNCED.map((type) => this.filterOf(type, name, "#")) : [];
    this.sender = new ConnectionSender(loop, {
      transport,
      // Under the same id, a restarted publisher ends its old session at once, whose will cannot then come late.
      link: { ...options, clientId: options.clientId ?? name, will: this.#status(State.Error), optionalFilters },
      queueSize: checkWhole("queueSize", queueSize, [1, MAX_QUEUE_SIZE]),
      onOpen: () => this.#greet(),
      onPacket: (packet) => this.#dispatch(packet),
    });
  }

  /** This publisher's topic for a type of message. */
  topicOf(type: NetworkMessage["type"], ...levels: string[]): string {
    return [this.#prefix, this.transport.encoding, type, this.publisherId, ...levels].join("/");
  }

  /** The filter for a type of message in either encoding. */
  filterOf(type: NetworkMessage["type"], ...levels: string[]): string {
    return [this.#prefix, "+", type, ...levels].join("/");
  }

  /** Queues data, and says whether it could be encoded. */
  publish(topic: string, message: DataMessage, qos: Qos): boolean {
    try {
      this.sender.send(this.#pack(topic, message, qos));
      return true;
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      this.sender.drop(error.message);
      return false;
    }
  }

  /** Has a broker retain a message, now and after each reconnection. Throws if it is too large. */
  announce(topic: string, message: Announcement): void {
    if (!this.transport.hasBroker) return;
    const stamped = { ...message, timestamp: new Date(this.loop.clock.wallMs()) };
    this.sender.sendFirst(this.#pack(topic, stamped, 1));
    this.#announced.set(topic, stamped);
  }

  /** Takes an announcement back. */
  withdraw(topic: string): void {
    if (this.#announced.delete(topic)) this.#clear(topic);
  }

  /** Returns what ends the listening. */
  listen(listener: Listener): () => void {
    this.#listeners.add(listener);
    for (const filter of listener.filters) this.sender.register(filter);
    return (): void => {
      if (this.#listeners.delete(listener)) listener.filters.forEach((filter) => this.sender.unregister(filter));
    };
  }

  /** Ends in order: the status becomes Disabled, where a will would make it Error. */
  close(): Promise<void> {
    return this.#closing ??= this.sender.close(this.#status(State.Disabled));
  }

  #clear(topic: string): void {
    this.sender.sendFirst({ topic, payload: new Uint8Array(0), qos: 1, retain: true });
  }

  /** Whether it is of an earlier configuration. Its metadata would be taken for that of the writer that now has its id. */
  #isLeftOver({ topic, retain }: Packet): boolean {
    const levels = retain ? parseTopic(this.#prefix, topic) : undefined;
    if (!levels || levels.publisher !== this.publisherId?.toString()) return false;
    return ANNOUNCED.some((type) => type === levels.type) && !this.#announced.has(topic) &&
      topic !== this.topicOf("status");
  }

  #status(state: number): Packet | undefined {
    if (!this.transport.hasBroker || this.publisherId === undefined) return undefined;
    return this.#pack(this.topicOf("status"), { type: "status", state }, 1);
  }

  #pack(topic: string, message: NetworkMessage, qos: Qos): Packet {
    const { encode, contentType } = ENCODINGS[this.transport.encoding];
    const retain = message.type !== "data";
    const sequenceNumber = retain ? this.#announcements++ & 0xffff : message.sequenceNumber;
    const payload = encode({ ...message, publisherId: this.publisherId, sequenceNumber });
    return { topic, payload, qos, retain, contentType, properties: { UAMessageType: `ua-${message.type}` } };
  }

  #greet(): Packet[] {
    for (const listener of this.onOpen) listener();
    const packets = [...this.#announced].map(([topic, message]) => this.#pack(topic, message, 1));
    return packets.concat(this.#status(State.Operational) ?? []);
  }

  #dispatch(packet: Packet): void {
    if (this.#isLeftOver(packet)) return this.#clear(packet.topic);
    let arrival: Arrival;
    try {
      arrival = this.#unpack(packet);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      return this.sender.reject(`${packet.topic && `${packet.topic.slice(0, 200)}: `}${error.message.slice(0, 300)}`);
    }
    for (const listener of this.#listeners) listener.onArrival(arrival);
  }

  #unpack({ topic, payload, retain: wasRetained = false }: Packet): Arrival {
    const levels = parseTopic(this.#prefix, topic);
    const encoding = ENCODINGS[levels?.encoding ?? this.transport.encoding];
    if (levels && payload.length === 0) {
      return { publisher: levels.publisher, message: { type: "withdrawn", what: levels.type }, encoding, wasRetained };
    }
    const message = encoding.decode(payload);
    const publisher = message.publisherId?.toString() ?? levels?.publisher ?? "";
    // A broker's access rules go by topic, so a message must not claim to be more than its topic says.
    if (levels && (publisher !== levels.publisher || message.type !== levels.type)) {
      throw new StatusError(Status.BadSecurityChecksFailed, "Its publisher or type is not that of its topic");
    }
    return { publisher, message, encoding, wasRetained };
  }
}
