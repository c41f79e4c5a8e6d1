import type { PartHost, ServerPart } from "../../server/host.ts";
import { Connection, type ConnectionOptions } from "./connection.ts";
import type { ConnectionCounters, PubSubState } from "./connection_sender.ts";
import { VariableDataSet } from "./data_set.ts";
import type { ReaderCounters } from "./feed.ts";
import { MAX_CONNECTIONS, MAX_READERS } from "./limits.ts";
import { Publisher, type WriterGroupOptions } from "./publisher.ts";
import { DataSetReader, type ReaderOptions } from "./reader.ts";
import { findTransport, type PubSubTransport } from "./transport.ts";

/** A server's PubSub. A call that fails throws, and changes nothing. */
export interface PubSub {
  /** Opens a connection, before or while the server runs. It tries until it is removed, or the server shuts down. */
  addConnection(options: ConnectionOptions): PubSubConnection;
}

/** A connection to a broker or a UDP address. */
export interface PubSubConnection {
  /** How it is doing. */
  readonly state: PubSubState;
  /** Why the state is Error. */
  readonly failure: string | undefined;
  /** What has become of its messages. */
  readonly counters: Readonly<ConnectionCounters>;
  /** Starts to publish data sets. */
  addWriterGroup(options: WriterGroupOptions): { remove(): void };
  /** Starts to take the data of one writer. Throws for a target that an operator may not write. */
  addReader(options: ReaderOptions): PubSubReader;
  /** Ends it with its groups and readers. The promise is kept once the broker has been told, or cannot be. */
  remove(): Promise<void>;
}

/** A reader of one writer's data. */
export interface PubSubReader {
  /** How it is doing. */
  readonly state: PubSubState;
  /** What has become of its messages. */
  readonly counters: Readonly<ReaderCounters>;
  /** Ends it. */
  remove(): void;
}

/**
 * PubSub (Part 14): UADP over UDP, and UADP or JSON over MQTT. `transports` adds others, or replaces built-in ones.
 *
 * ```ts
 * import { pubSub, Server } from "../../../mod.ts";
 *
 * const server = new Server({ port: 0 });
 * const speed = server.nodes.addVariable({ name: "Speed", type: "Double", value: 42 });
 * const connection = server.use(pubSub()).addConnection({ url: "opc.udp://127.0.0.1:14840", publisherId: "press-1" });
 * connection.addWriterGroup({ name: "Line", writers: [{ name: "Drive", fields: [{ name: "Speed", id: speed.id }] }] });
 * await server.run(AbortSignal.timeout(250));
 * ```
 */
export function pubSub(options: { readonly transports?: readonly PubSubTransport[] } = {}): ServerPart<PubSub> {
  return (host: PartHost): PubSub => {
    const connections = host.use(connectionSet);
    return {
      addConnection(settings: ConnectionOptions): PubSubConnection {
        if (connections.size === MAX_CONNECTIONS) {
          throw new RangeError(`A server has at most ${MAX_CONNECTIONS} PubSub connections`);
        }
        const connection = new Connection(host.loop, findTransport(settings, options.transports), settings);
        const added: PubSubConnection = new ServerConnection(host, connection, () => connections.delete(added));
        connections.add(added);
        return added;
      },
    };
  };
}

function connectionSet(host: PartHost): Set<PubSubConnection> {
  const connections = new Set<PubSubConnection>();
  host.stopped.listen(() => connections.forEach((connection) => connection.remove()));
  return connections;
}

class ServerConnection implements PubSubConnection {
  readonly #host: PartHost;
  readonly #connection: Connection;
  readonly #publisher: Publisher;
  readonly #readers: Set<DataSetReader> = new Set();
  readonly #onRemove: () => void;

  constructor(host: PartHost, connection: Connection, onRemove: () => void) {
    this.#host = host;
    this.#connection = connection;
    this.#publisher = new Publisher(connection, (writer, intervalMs) => new VariableDataSet(host, writer, intervalMs));
    this.#onRemove = onRemove;
  }

  get state(): PubSubState {
    return this.#connection.sender.state;
  }

  get failure(): string | undefined {
    return this.#connection.sender.failure;
  }

  get counters(): ConnectionCounters {
    return this.#connection.sender.counters;
  }

  addWriterGroup(options: WriterGroupOptions): { remove(): void } {
    this.#checkInUse();
    return { remove: this.#publisher.add(options) };
  }

  addReader(options: ReaderOptions): PubSubReader {
    this.#checkInUse();
    if (this.#readers.size === MAX_READERS) throw new RangeError(`A connection has at most ${MAX_READERS} readers`);
    const reader = new DataSetReader(this.#host, this.#connection, options);
    this.#readers.add(reader);
    return {
      get state(): PubSubState {
        return reader.state;
      },
      counters: reader.counters,
      remove: (): void => void (this.#readers.delete(reader) && reader.stop()),
    };
  }

  remove(): Promise<void> {
    const closed = this.#connection.close();
    this.#publisher.stop();
    for (const reader of this.#readers) reader.stop();
    this.#readers.clear();
    this.#onRemove();
    return closed;
  }

  #checkInUse(): void {
    if (this.state === "Disabled") throw new Error("The connection has been removed");
  }
}
