import { Buffer } from "node:buffer";
import type { Socket } from "node:net";
import type {
  IClientOptions,
  IClientPublishOptions,
  IConnackPacket,
  IPublishPacket,
  ISubscriptionMap,
  MqttClient,
} from "npm:mqtt@5.18.1";
import { type Link, type LinkOptions, MAX_MESSAGE_BYTES, type Packet, type Qos } from "./link.ts";
import { LinkBase, reasonOf } from "./link_base.ts";
import { type LinkUrl, parseLinkUrl } from "./link_url.ts";

/** A broker gives up on a silent client, and publishes its will, after one and a half times this. */
const KEEP_ALIVE_S = 10;
const CONNECT_TIMEOUT_MS = 10_000;
const CLOSE_TIMEOUT_MS = 2000;
/** A message with its topic and headers. */
const MAX_PACKET_BYTES = MAX_MESSAGE_BYTES + 4096;
/** MQTT 3.1.1 cannot be told a limit, so a packet is read and thrown away up to this size, and ends the link past it. */
const MAX_SKIPPED_BYTES = 4 * 1024 * 1024;
/** A broker drops what it cannot send at once and its short queue cannot hold, such as a fleet's retained messages. */
const RECEIVE_MAXIMUM = 65_535;
/** The codes of MQTT 3.1.1 and 5 for a version that the broker does not speak. */
const WRONG_VERSION: readonly unknown[] = [0x01, 0x84];
/** The Retain Handling option of MQTT 5 that asks for none. */
const NO_RETAINED = 2;
const TIMEOUT = /^(connack|keepalive) timeout/i;
/** How the package declines a message that is beyond the broker's limits. */
const REFUSED = /^Publish refused/;

const ignore = (): void => {};

/** A connection to an MQTT broker: version 5 if it speaks that, otherwise 3.1.1. The package is loaded on first use. */
export class MqttLink extends LinkBase implements Link {
  readonly #url: LinkUrl;
  readonly #filters: Set<string> = new Set();
  #client: MqttClient | undefined;
  /** Gives up a TLS handshake that is under way. */
  #abortHandshake: (() => void) | undefined;
  /** Lets the client read on, while the inbox is full. */
  #resume: (() => void) | undefined;
  /** The limits that a broker of version 5 has declared. */
  #broker: NonNullable<IConnackPacket["properties"]> = {};
  /** The package does not keep to the broker's Receive Maximum, so what is over it waits here. */
  readonly #waiting: (() => void)[] = [];
  #unanswered: number = 0;

  constructor(options: LinkOptions) {
    super(options);
    this.#url = parseLinkUrl(options.url, ["mqtt", "mqtts"]);
    this.#dial(5);
  }

  send(packet: Packet, done: (refusal?: string) => void): void {
    this.#waiting.push(() => this.#publish(packet, done));
    this.#sendOn();
  }

  register(filter: string): void {
    this.#filters.add(filter);
    if (this.#client?.connected) this.#subscribe([filter], ignore);
  }

  unregister(filter: string): void {
    this.#filters.delete(filter);
    if (this.#client?.connected) this.#client.unsubscribe(filter);
  }

  yield(): void {
    const resume = this.#resume;
    if (!resume || this.isInboxFull) return;
    this.#resume = undefined;
    queueMicrotask(resume);
  }

  async close(): Promise<void> {
    const client = this.#client, wasOpen = this.state === "open";
    this.state = "closed";
    this.#abortHandshake?.();
    this.#resume?.();
    this.#resume = undefined;
    if (client && wasOpen) {
      const { promise, resolve } = Promise.withResolvers<unknown>();
      const timer = setTimeout(resolve, CLOSE_TIMEOUT_MS);
      client.once("close", () => resolve(undefined));
      this.#waiting.push(() => client.end(false));
      this.#sendOn();
      await promise;
      clearTimeout(timer);
    }
    if (client) abandon(client);
  }

  #sendOn(): void {
    while (this.#waiting.length > 0 && this.#unanswered < (this.#broker.receiveMaximum || Infinity)) {
      this.#waiting.shift()!();
    }
  }

  #publish(packet: Packet, done: (refusal?: string) => void): void {
    const qos = Math.min(packet.qos ?? 0, this.#broker.maximumQoS ?? 2) as Qos;
    this.#unanswered++;
    this.#client!.publish(packet.topic, packet.payload as Buffer, publishOptions({ ...packet, qos }), (error) => {
      // Any other error is the end of the link, which the client reports with a better reason.
      if (error && typeof codeOf(error) !== "number" && !REFUSED.test(error.message)) return;
      this.#unanswered--;
      done(error ? reasonOf(error) : undefined);
      this.#sendOn();
    });
  }

  #dial(version: 4 | 5): void {
    this.#connect(version).catch((error: unknown) => this.fail(error));
  }

  async #connect(version: 4 | 5): Promise<void> {
    const { MqttClient } = (await import("npm:mqtt@5.18.1")).default;
    const { batchMs } = this.options;
    const BatchingStream = batchMs ? (await import("./batching_stream.ts")).BatchingStream : undefined;
    const socket = (await this.#openSocket()).setNoDelay(true);
    if (this.isOver) return void socket.on("error", ignore).destroy();
    const batching = BatchingStream && new BatchingStream(socket, batchMs!), stream = batching ?? socket;
    const client = this.#client = new MqttClient(() => stream, this.#clientOptions(version));
    let isReached = this.#url.scheme === "mqtts", isAnswered = false, unparsedBytes = 0;
    const end = (error: unknown, mayBeTooNew: boolean): void => {
      if (client !== this.#client) return;
      if (version === 4 || !mayBeTooNew) return this.fail(error);
      this.#client = undefined;
      abandon(client);
      this.#dial(4);
    };
    // A broker that knows only 3.1.1 says so, or answers what version 5 cannot parse, or just hangs up.
    const onError = (error: unknown): void =>
      end(error, WRONG_VERSION.includes(codeOf(error)) || (isReached && !isAnswered && codeOf(error) !== undefined));
    socket.once("connect", () => isReached = true);
    socket.prependListener("error", onError);
    stream.on("data", ({ length }: Uint8Array) => {
      if ((unparsedBytes += length) > MAX_SKIPPED_BYTES) this.fail("the broker sends a message that is too large");
    });
    client.on("packetreceive", () => (isAnswered = true, unparsedBytes = 0));
    client.on("error", (error) => onError(TIMEOUT.test(error.message) ? "it does not answer" : error));
    client.on("close", () => end("the broker closed the connection", isReached && !isAnswered));
    client.on("connect", ({ properties = {} }) => {
      this.#broker = properties;
      this.#subscribe([...this.#filters], () => this.#open());
    });
    client.handleMessage = (packet: IPublishPacket, next: () => void): void => {
      batching?.countMessage();
      this.#take(packet, next);
    };
  }

  #open(): void {
    const { optionalFilters = [] } = this.options;
    this.opened();
    if (this.state === "open" && optionalFilters.length > 0) this.#client!.subscribe([...optionalFilters], ignore);
  }

  /** With TLS it waits until the broker is verified, as the client sends the password at once. */
  async #openSocket(): Promise<Socket> {
    const { scheme, host, port } = this.#url, { tls, batchMs } = this.options;
    const address = { host, port, ...batchMs && { highWaterMark: 1 } };
    if (scheme === "mqtt") return (await import("node:net")).connect(address);
    const { checkPeer, connectTls, withAdvice } = await import("./tls_socket.ts");
    const socket = connectTls(address, tls), { promise, resolve, reject } = Promise.withResolvers<void>();
    const abort = this.#abortHandshake = (): void => reject("it does not answer");
    const timer = setTimeout(abort, this.isOver ? 0 : CONNECT_TIMEOUT_MS);
    socket.once("secureConnect", resolve).on("error", reject);
    socket.once("close", () => reject("the broker closed the connection"));
    try {
      await promise;
      checkPeer(socket, tls?.ca, Date.now());
      return socket;
    } catch (error) {
      socket.destroy();
      throw withAdvice(error);
    } finally {
      clearTimeout(timer);
    }
  }

  #clientOptions(protocolVersion: 4 | 5): IClientOptions {
    const { clientId, will, user = this.#url.user, password = this.#url.password } = this.options;
    return {
      protocolVersion,
      clientId,
      username: user,
      // With DEBUG in the environment, the package prints each string that it sends.
      password: password === undefined ? undefined : Buffer.from(password),
      will: will && { topic: will.topic, payload: will.payload as Buffer, ...publishOptions(will) },
      keepalive: KEEP_ALIVE_S,
      connectTimeout: CONNECT_TIMEOUT_MS,
      reconnectPeriod: 0,
      resubscribe: false,
      // The cache takes several megabytes.
      writeCache: false,
      // Its own debug log would show the password too.
      log: ignore,
      properties: { maximumPacketSize: MAX_PACKET_BYTES, receiveMaximum: RECEIVE_MAXIMUM },
    };
  }

  #subscribe(filters: string[], done: () => void): void {
    if (filters.length === 0) return done();
    const wanted = filters.map((
      filter,
    ) => [filter, { qos: 1, rh: this.options.liveFilters?.includes(filter) ? NO_RETAINED : 0 }]);
    this.#client!.subscribe(
      Object.fromEntries(wanted) as ISubscriptionMap,
      (error) => error ? this.fail(error) : done(),
    );
  }

  #take({ topic, payload, retain }: IPublishPacket, next: () => void): void {
    if (this.isOver) return next();
    if (payload.length > MAX_MESSAGE_BYTES) this.options.discarded(`it is larger than ${MAX_MESSAGE_BYTES} bytes`);
    else this.deliver({ topic, payload: new Uint8Array(payload as Buffer), retain });
    if (this.isInboxFull) this.#resume = next;
    else next();
  }
}

function publishOptions({ qos = 0, retain = false, contentType, properties }: Packet): IClientPublishOptions {
  return {
    qos,
    retain,
    properties: { ...contentType && { contentType }, ...properties && { userProperties: properties } },
  };
}

/** A number if it comes from the broker or the parser, and a name if it comes from the socket. */
function codeOf(error: unknown): unknown {
  return (error as { code?: unknown }).code;
}

/** Hangs up with no goodbye, so that the broker publishes the will. */
function abandon(client: MqttClient): void {
  client.end(true);
  client.stream.destroy();
}
