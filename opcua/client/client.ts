import type { ExpandedNodeId, NodeId, StatusCode } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import type { EndpointDescription, ReferenceDescription } from "../codec/generated/structures.ts";
import { isBad, StatusError } from "../types/status.ts";
import { inBatches } from "./batches.ts";
import { Connection } from "./connection.ts";
import type { DataTypes } from "./data_types.ts";
import { ReverseDialer, urlDialer } from "./dialer.ts";
import type { EventFields, EventSelection } from "./event_filter.ts";
import * as history from "./history.ts";
import { callMethod, type Signature, signatureOf } from "./methods.ts";
import { ServerModel } from "./model.ts";
import * as operations from "./operations.ts";
import type { BrowseOptions, NodeAttribute, ReadOptions } from "./operations.ts";
import { type ClientOptions, type ClientState, type ClientUser, type RequestOptions, settingsOf } from "./options.ts";
import { Publisher } from "./publisher.ts";
import { Runner } from "./runner.ts";
import type { RequestOf, ResponseOf, ServiceName } from "./services.ts";
import { type Stream, StreamBuffer } from "./stream.ts";
import { LiveSubscription } from "./subscription.ts";
import type { SamplingOptions, Subscription, SubscriptionOptions } from "./subscription_api.ts";
import { type Reading, readingsOf } from "./values.ts";

/** How to connect, or to be called. */
export interface ConnectOptions extends ClientOptions {
  /** Listens at the URL for a server to call, instead of calling one there. */
  readonly reverse?: boolean | { readonly serverUri: string };
}

/** How a stream of changes or events is made. */
export interface StreamOptions extends SubscriptionOptions {
  /** Ends the stream. */
  readonly signal?: AbortSignal;
  /** How many values may wait for the reader. By default 100,000. */
  readonly capacity?: number;
}

/** One value of several to write. */
export interface Write {
  readonly target: NodeAttribute;
  /** A plain value, which is given the node's type, or a Variant. */
  readonly value: unknown;
  readonly status?: StatusCode;
  readonly sourceTimestamp?: Date;
}

const STREAM_CAPACITY = 100_000;

/**
 * A session on an OPC UA server. It connects again by itself, and calls wait for that until their timeouts. Whatever
 * the server or the network does wrong rejects with a `StatusError`.
 */
export class Client implements AsyncDisposable {
  /** The URL that is called, or with `reverse` the one that is listened at, with the real port. */
  readonly url: string;
  readonly #runner: Runner;
  readonly #connection: Connection;
  readonly #model: ServerModel;
  readonly #publisher: Publisher;
  #connecting: Promise<this> | undefined;
  #closing: Promise<void> | undefined;

  /** Makes a client that has yet to `connect`. */
  constructor(url: string, options: ConnectOptions = {}) {
    const settings = settingsOf(options);
    const { reverse, signal } = options;
    signal?.throwIfAborted();
    const { loop } = this.#runner = new Runner(settings);
    try {
      const serverUri = typeof reverse === "object" ? reverse.serverUri : undefined;
      const dialer = reverse ? new ReverseDialer(loop, settings.log, url, serverUri) : urlDialer(loop, url);
      this.url = dialer.url;
      this.#connection = new Connection(loop, dialer, settings);
    } catch (error) {
      this.#runner.stop();
      throw error;
    }
    this.#model = new ServerModel(this.#connection);
    this.#publisher = new Publisher(this.#connection);
    const close = (): void => void this.close();
    signal?.addEventListener("abort", close);
    this.#connection.observers.add((state) => {
      if (state !== "closed") return;
      signal?.removeEventListener("abort", close);
      queueMicrotask(close);
    });
  }

  /** Connects to a server and logs in. */
  static async connect(url: string, options?: ConnectOptions): Promise<Client> {
    return await new Client(url, options).connect();
  }

  /** Connects and logs in. If this first attempt fails, the client is closed. */
  connect(): Promise<this> {
    this.#runner.start();
    return this.#connecting ??= this.#connection.open().then(() => this, async (error) => {
      await this.close();
      throw this.#connection.settings.signal?.reason ?? error;
    });
  }

  /** Where the client is in its life; see also the option `onState`. */
  get state(): ClientState {
    return this.#connection.state;
  }

  /** The endpoint in use, once connected. */
  get endpoint(): EndpointDescription | undefined {
    return this.#connection.link?.endpoint;
  }

  /** The server's namespace URIs, by index. */
  get namespaces(): readonly string[] {
    return this.#connection.facts.namespaces;
  }

  /** The server's own data types. */
  get types(): DataTypes {
    return this.#model.types;
  }

  /**
   * For a `manual` client: waits at most `maxWaitMs` for the network, does what is due, and returns the time to the next
   * deadline. Promises settle and callbacks run once the caller lets the runtime's event loop turn.
   */
  runIterate(maxWaitMs: number = 0): number {
    return this.#runner.loop.iterate(maxWaitMs);
  }

  /** Sends any service's request as it is given. */
  async request<Name extends ServiceName>(
    service: Name,
    request: RequestOf<Name>,
    options?: RequestOptions,
  ): Promise<ResponseOf<Name>> {
    if (this.state !== "connected") await this.#connection.ready(options);
    return await this.#connection.send(service, request, options);
  }

  /** The NodeId that an id with `nsu=` has on the server now. Only `request` needs this. */
  async resolve(id: ExpandedNodeId): Promise<NodeId> {
    return (await this.#connection.resolve([id]))[0];
  }

  /** Reads a value or an attribute. A bad status is part of the reading, and no error. */
  read<T = unknown>(target: NodeAttribute, options?: ReadOptions): Promise<Reading<T>>;
  /** Reads any number of them, in as few requests as the server allows. */
  read<T = unknown>(targets: readonly NodeAttribute[], options?: ReadOptions): Promise<Reading<T>[]>;
  async read(targets: NodeAttribute | readonly NodeAttribute[], options?: ReadOptions): Promise<Reading | Reading[]> {
    const all = [targets].flat();
    const data = await operations.readAll(this.#connection, all, options);
    const readings = await readingsOf(this.types, data, (index) => operations.nodeIdOf(all[index]), options);
    return Array.isArray(targets) ? readings : readings[0];
  }

  /** Reads the value alone, and rejects when its status is bad. */
  async readValue<T = unknown>(target: NodeAttribute, options?: ReadOptions): Promise<T> {
    const { nodeId, status, value } = await this.read<T>(target, options);
    if (isBad(status)) throw new StatusError(status, `Cannot read ${nodeId}`);
    return value;
  }

  /** Writes a plain value, which is given the node's type, or a Variant. Rejects when the server refuses it. */
  async write(target: NodeAttribute, value: unknown, options?: RequestOptions): Promise<void> {
    const [status] = await this.writeAll([{ target, value }], options);
    if (isBad(status)) throw new StatusError(status, `Cannot write ${operations.nodeIdOf(target)}`);
  }

  /** Writes any number of values, and returns a status for each. None is sent if one cannot be given its type. */
  async writeAll(writes: readonly Write[], options?: RequestOptions): Promise<StatusCode[]> {
    const connection = this.#connection;
    const operands = await operations.operandsOf(connection, writes.map(({ target }) => target), options);
    const variants = await this.#model.typed(operands, writes.map(({ value }) => value), options);
    const all = writes.map(({ status, sourceTimestamp }, index) => ({
      ...operands[index],
      value: { value: variants[index], status, sourceTimestamp },
    }));
    return await inBatches(all, { limit: connection.facts.limits.write, hasEffects: true }, async (nodesToWrite) => {
      return (await connection.send("Write", { nodesToWrite }, options)).results;
    });
  }

  /** All references of a node; by default its children. */
  browse(id?: ExpandedNodeId, options?: BrowseOptions): Promise<ReferenceDescription[]>;
  /** The references of each of several nodes. One that cannot be browsed has none. */
  browse(ids: readonly ExpandedNodeId[], options?: BrowseOptions): Promise<ReferenceDescription[][]>;
  async browse(
    ids: ExpandedNodeId | readonly ExpandedNodeId[] = Id.ObjectsFolder,
    options?: BrowseOptions,
  ): Promise<ReferenceDescription[] | ReferenceDescription[][]> {
    if (typeof ids === "string") return await operations.browseOne(this.#connection, ids, options);
    return (await operations.browseAll(this.#connection, ids, options)).map(({ references }) => references);
  }

  /** The node at a path of browse names, such as `Server/ServerStatus` or `["2:Pump", "Flow l/s"]`, by default from Objects. */
  find(
    path: string | readonly string[],
    options: RequestOptions & { readonly from?: ExpandedNodeId } = {},
  ): Promise<NodeId> {
    const names = typeof path === "string" ? path.split("/").filter(Boolean) : path;
    return operations.findPath(this.#connection, options.from ?? Id.ObjectsFolder, names, options);
  }

  /** Calls a method, given by NodeId or by name. Inputs are plain values or Variants. Rejects when the call fails. */
  async call<Outputs extends unknown[] = unknown[]>(
    object: ExpandedNodeId,
    method: string,
    inputs: readonly unknown[] = [],
    options?: RequestOptions,
  ): Promise<Outputs> {
    return await callMethod(this.#model, { object, method, inputs }, options) as Outputs;
  }

  /** What a method takes and gives. */
  signature(methodId: ExpandedNodeId, options?: RequestOptions): Promise<Signature> {
    return signatureOf(this.#connection, methodId, options);
  }

  /** Makes a subscription, to which items are then added. */
  subscribe(options: SubscriptionOptions = {}): Promise<Subscription> {
    return new LiveSubscription(this.#model, this.#publisher, options).open();
  }

  /** Yields values now and whenever they change. */
  watch<T = unknown>(
    targets: NodeAttribute | readonly NodeAttribute[],
    options: StreamOptions & SamplingOptions = {},
  ): Promise<Stream<Reading<T>>> {
    return this.#stream(options, (subscription, push) => subscription.monitor([targets].flat(), push, options));
  }

  /** Yields the events of an object; by default those of the whole server. */
  events(
    source: ExpandedNodeId = Id.Server,
    options: StreamOptions & EventSelection & Pick<SamplingOptions, "queueSize"> = {},
  ): Promise<Stream<EventFields>> {
    return this.#stream(options, (subscription, push) => subscription.monitorEvents(source, push, options));
  }

  /** Yields a variable's past values. */
  history<T = unknown>(target: NodeAttribute, query: history.HistoryQuery): AsyncGenerator<Reading<T>> {
    return history.readHistory(this.#model, target, query);
  }

  /** Yields an object's past events. */
  eventHistory(source: ExpandedNodeId, query: history.Period & EventSelection): AsyncGenerator<EventFields> {
    return history.readEventHistory(this.#model, source, query);
  }

  /** Stores past values of a variable, and returns a status for each. */
  updateHistory(
    id: ExpandedNodeId,
    entries: readonly history.HistoryEntry[],
    options: history.HistoryUpdateOptions = {},
  ): Promise<StatusCode[]> {
    return history.updateHistory(this.#model, id, entries, options);
  }

  /** Deletes the values that a variable recorded in a period. */
  deleteHistory(id: ExpandedNodeId, period: history.Period): Promise<void> {
    return history.deleteHistory(this.#connection, id, period);
  }

  /** Goes on as another user, or with none as anonymous. If the server refuses, the present user stays. */
  changeUser(user?: ClientUser): Promise<void> {
    return this.#connection.changeUser(user);
  }

  /** Closes the session, and ends its subscriptions and streams. Never rejects. */
  close(): Promise<void> {
    return this.#closing ??= this.#connection.close().finally(() => this.#runner.stop());
  }

  /** Closes the client at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #stream<T>(
    options: StreamOptions,
    monitor: (subscription: Subscription, push: (value: T) => void) => Promise<unknown>,
  ): Promise<Stream<T>> {
    const { signal, capacity = STREAM_CAPACITY } = options;
    const feed = new StreamBuffer<T>(capacity);
    const stop = feed.onStop = (): Promise<void> => subscription.close();
    const subscription = await this.subscribe({
      ...options,
      onState(state, reason): void {
        if (state === "closed") signal?.removeEventListener("abort", stop);
        if (state === "closed") feed.end(reason);
        return options.onState?.(state, reason);
      },
    });
    signal?.addEventListener("abort", stop);
    try {
      await (signal?.aborted ? stop() : monitor(subscription, feed.push));
    } catch (error) {
      await stop();
      if (!signal?.aborted) throw error;
    }
    return feed;
  }
}
