// A load generator for any server: one request, encoded once, in flight on each connection.
import { silentLogger } from "../hal/loop/logger.ts";
import type { Loop } from "../hal/loop/loop.ts";
import { systemLoop } from "../hal/system.ts";
import { MSG } from "../opcua/channel/transport.ts";
import { ClientChannel } from "../opcua/client/channel.ts";
import { urlDialer } from "../opcua/client/dialer.ts";
import { openEndpoint, sessionEndpoint } from "../opcua/client/endpoint.ts";
import { type ClientOptions, settingsOf } from "../opcua/client/options.ts";
import { messagesOf, type RequestOf, type ResponseOf, type ServiceName } from "../opcua/client/services.ts";
import { closeSession, createSession, type Session } from "../opcua/client/session.ts";
import { readStandardId, writeNodeId } from "../opcua/codec/node_id.ts";
import type { Reader } from "../opcua/codec/reader.ts";
import { Writer } from "../opcua/codec/writer.ts";
import { statusName } from "../opcua/types/status.ts";
import { cpuMs, sleep } from "./meters.ts";

/** The client numbers its own requests from 1, so these ids are free. */
const FIRST_REPEAT_ID = 0x40000000;

/** A request to repeat, and a check that the server really did the work. */
export interface Work<Name extends ServiceName = ServiceName> {
  readonly service: Name;
  readonly body: RequestOf<Name>;
  /** Other bodies of the same service, which are sent in turn with `body`. */
  readonly variants?: readonly RequestOf<Name>[];
  isRight(response: ResponseOf<Name>): boolean;
}

/** A session that can repeat a request without decoding more of each answer than its status. */
export class LoadChannel extends ClientChannel {
  answers: number = 0;
  #session!: Session;
  #repeated: Uint8Array[] | undefined;
  #requestId: number = FIRST_REPEAT_ID;
  #isWaiting: boolean = false;
  #failure: Error | undefined;

  static async connect(loop: Loop, url: string, options: ClientOptions = {}): Promise<LoadChannel> {
    const given = { timeoutMs: 120_000, sessionTimeoutMs: 600_000, maxMessageSize: 4_000_000, ...options };
    const settings = { ...settingsOf(given), signal: new AbortController().signal };
    const channel = new LoadChannel(loop, settings);
    const link = await openEndpoint(channel, urlDialer(loop, url), settings, (all) => sessionEndpoint(all, settings));
    channel.#session = await createSession(channel, link, settings);
    channel.onLost = (reason: Error): void => void (channel.#failure = reason);
    return channel;
  }

  ask<Name extends ServiceName>(service: Name, body: RequestOf<Name>): Promise<ResponseOf<Name>> {
    return this.request(service, body, { token: this.#session.token });
  }

  async start(work: Work): Promise<void> {
    await this.#check(work);
    const { request } = messagesOf(work.service);
    const requestHeader = { authenticationToken: this.#session.token, timestamp: new Date(), requestHandle: 1 };
    this.#repeated = [work.body, ...work.variants ?? []].map((body) => {
      const writer = new Writer();
      writeNodeId(writer, request.binaryEncodingId);
      request.encode(writer, { ...body, requestHeader });
      return writer.toBytes();
    });
    this.#repeat();
  }

  /** Throws if any answer was bad, or the last one is not right. */
  async stop(work: Work): Promise<void> {
    this.#repeated = undefined;
    while (this.#isWaiting && !this.#failure) await sleep(1);
    if (this.#failure) throw this.#failure;
    await this.#check(work);
  }

  async end(): Promise<void> {
    await closeSession(this, this.#session);
    this.close();
  }

  protected override onMessage(type: number, requestId: number, body: Reader, isCut: boolean): void {
    if (requestId < FIRST_REPEAT_ID) return super.onMessage(type, requestId, body, isCut);
    readStandardId(body);
    body.skip(12);
    const status = body.uint32();
    if (status !== 0) this.#failure = new Error(`The server answered ${statusName(status)}`);
    this.answers++;
    this.#repeat();
  }

  #repeat(): void {
    const body = this.#repeated?.[this.answers % this.#repeated.length];
    this.#isWaiting = body !== undefined && this.send(MSG, ++this.#requestId, body, body.length);
  }

  async #check(work: Work): Promise<void> {
    if (!work.isRight(await this.ask(work.service, work.body))) {
      throw new Error(`The answer to ${work.service} is wrong`);
    }
  }
}

/** Sessions on one server, on a loop of their own. */
export class Load implements AsyncDisposable {
  readonly loop: Loop = systemLoop(silentLogger);
  readonly channels: LoadChannel[] = [];
  readonly #stop: AbortController = new AbortController();
  readonly #running: Promise<void> = this.loop.run(this.#stop.signal);

  static async open(url: string, connections: number, options?: ClientOptions): Promise<Load> {
    const load = new Load();
    while (load.channels.length < connections) load.channels.push(await LoadChannel.connect(load.loop, url, options));
    return load;
  }

  get answers(): number {
    return this.channels.reduce((sum, channel) => sum + channel.answers, 0);
  }

  /** Repeats a request on every connection for as long as `measure` takes. */
  async during<T>(work: Work, measure: () => Promise<T>): Promise<T> {
    await Promise.all(this.channels.map((channel) => channel.start(work)));
    const result = await measure();
    await Promise.all(this.channels.map((channel) => channel.stop(work)));
    return result;
  }

  /** The CPU that a process spends on one request, in microseconds. */
  cpuPerRequest(pid: number, work: Work, ms: number): Promise<number> {
    return this.during(work, async () => {
      const cpuBefore = cpuMs(pid), answersBefore = this.answers;
      await sleep(ms);
      return 1000 * (cpuMs(pid) - cpuBefore) / (this.answers - answersBefore);
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.channels.map((channel) => channel.end()));
    this.#stop.abort();
    await this.#running;
    this.loop.network.close();
  }
}
