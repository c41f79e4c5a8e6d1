/** How often a broker delivers a message: at most once, at least once, or exactly once. */
export type Qos = 0 | 1 | 2;

/** One message. Without a broker, only its payload counts. */
export interface Packet {
  /** The MQTT topic. */
  readonly topic: string;
  /** The encoded message. */
  readonly payload: Uint8Array;
  /** By default 0. */
  readonly qos?: Qos;
  /** The broker is to keep it for later subscribers. On a received one: it was kept, and may be of any age. */
  readonly retain?: boolean;
  /** Its MIME type, for a protocol that has headers. */
  readonly contentType?: string;
  /** Other headers. */
  readonly properties?: Readonly<Record<string, string>>;
}

/** Where a link leads, and how it gets there. */
export interface LinkSettings {
  /** `opc.udp://HOST[:PORT]`, `mqtt://HOST[:PORT]`, or `mqtts://HOST[:PORT]` for TLS. */
  readonly url: string;
  /** The login at a broker. By default that in the URL, if it has one. */
  readonly user?: string;
  /** The password for `user`. */
  readonly password?: string;
  /** A broker keeps one connection for each. */
  readonly clientId?: string;
  /** As PEM text: the authorities to trust in place of the runtime's, and a certificate and key to log in with. */
  readonly tls?: { readonly ca?: string; readonly certificate?: string; readonly key?: string };
  /** The address of the interface to use, and how many hops to go (by default 1). */
  readonly multicast?: { readonly interface?: string; readonly ttl?: number };
}

/** What a link is opened with. */
export interface LinkOptions extends LinkSettings {
  /** Lets messages from a broker wait this long, so that many are read at once. That saves most of the work on each. */
  readonly batchMs?: number;
  /** Filters whose retained messages are not wanted. A broker of MQTT 3.1.1 sends them all the same. */
  readonly liveFilters?: readonly string[];
  /** What the broker is to publish if the link dies. */
  readonly will?: Packet;
  /** What to receive besides all that is registered, if the broker allows it. */
  readonly optionalFilters?: readonly string[];
  /** To be called, at any time, when the state has changed or a message has come. */
  wake(): void;
  /** To be called for a message that came and was thrown away. */
  discarded(why: string): void;
}

/**
 * One attempt to reach a broker or a datagram address. No call blocks or throws. A link never tries again, and needs no
 * queue for sending: its owner opens another when it has failed, and has only a few messages under way at a time.
 */
export interface Link {
  /** It is `open` once it can send, and receives all that was registered before. `failed` and `closed` are final. */
  readonly state: "opening" | "open" | "failed" | "closed";
  /** Why it failed. */
  readonly failure?: string;
  /** Called only while open. `done` is told when the message is delivered or refused, and not if the link fails first. */
  send(packet: Packet, done: (refusal?: string) => void): void;
  /** Starts to receive what matches an MQTT topic filter; without a broker, everything. */
  register(filter: string): void;
  /** Ends what `register` began. */
  unregister(filter: string): void;
  /** Takes the oldest message that has come. */
  receive(): Packet | undefined;
  /** Called from the loop after each round of sending and receiving, for the link's own work, such as reading on. */
  yield(): void;
  /** Finishes sending if that takes only a moment, and frees everything. It must not need the loop. */
  close(): Promise<void>;
}

/** The largest message that is sent or received. */
export const MAX_MESSAGE_BYTES = 256 * 1024;
