import type { Qos } from "../../../hal/net/link.ts";
import { checkWhole } from "./checks.ts";
import type { Connection } from "./connection.ts";
import type { DataSet, DataSetOptions } from "./data_set.ts";
import { describeConnection } from "./describe.ts";
import {
  DEFAULT_INTERVAL_MS,
  DEFAULT_KEEP_ALIVE_MS,
  DEFAULT_KEY_FRAME_COUNT,
  LONGEST_INTERVAL_MS,
  MAX_WRITERS,
  SHORTEST_INTERVAL_MS,
} from "./limits.ts";
import { checkLevel } from "./topics.ts";
import type { WriterSettings } from "./writer.ts";
import { WriterGroup } from "./writer_group.ts";

/** A data set, and how it is written. */
export interface WriterOptions extends DataSetOptions {
  /** From 1 to 65535; by default the lowest that is free on the connection. */
  readonly id?: number;
  /** Every so many intervals all fields are sent, and in between those that have changed. By default 5. */
  readonly keyFrameCount?: number;
}

/** Writers that publish at one interval. */
export interface WriterGroupOptions {
  /** Names the group and its topics. */
  readonly name: string;
  /** From 1 to 65535; by default the lowest that is free on the connection. */
  readonly id?: number;
  /** By default 1000. */
  readonly intervalMs?: number;
  /** A writer that has sent nothing for this long sends a keep-alive. By default 5000. */
  readonly keepAliveMs?: number;
  /** By default 1, at least once. */
  readonly qos?: Qos;
  /** One for each data set. */
  readonly writers: readonly WriterOptions[];
}

/** Makes the data set that a writer asks for. */
export type OpenDataSet = (options: WriterOptions, intervalMs: number) => DataSet;

/** The writer groups of a connection. */
export class Publisher {
  readonly #connection: Connection;
  readonly #openDataSet: OpenDataSet;
  readonly #groups: Set<WriterGroup> = new Set();

  constructor(connection: Connection, openDataSet: OpenDataSet) {
    this.#connection = connection;
    this.#openDataSet = openDataSet;
  }

  /** Starts a group and returns what removes it. When it throws, nothing has changed. */
  add(options: WriterGroupOptions): () => void {
    if (this.#connection.publisherId === undefined) throw new Error("A connection needs a publisherId to publish");
    const { name, intervalMs = DEFAULT_INTERVAL_MS, keepAliveMs = DEFAULT_KEEP_ALIVE_MS, qos = 1 } = options;
    const others = [...this.#groups].map(({ settings }) => settings);
    checkNames([...others, options], "writer groups");
    checkNames(options.writers, "writers of a group");
    const writers: WriterSettings[] = [], taken = others.flatMap(({ writers }) => writers);
    checkWhole("The number of writers", options.writers.length, [1, MAX_WRITERS]);
    checkWhole("The number of a connection's writers", taken.length + options.writers.length, [1, MAX_WRITERS]);
    const settings = {
      id: chooseId(options.id, others, "writer groups"),
      name,
      intervalMs: checkWhole("intervalMs", intervalMs, [SHORTEST_INTERVAL_MS, LONGEST_INTERVAL_MS]),
      keepAliveMs: checkWhole("keepAliveMs", keepAliveMs, [SHORTEST_INTERVAL_MS, LONGEST_INTERVAL_MS]),
      qos: checkWhole("qos", qos, [0, 2]) as Qos,
      writers,
    };
    let group: WriterGroup | undefined;
    try {
      for (const writer of options.writers) writers.push(this.#settle(writer, [...taken, ...writers], intervalMs));
      this.#groups.add(group = new WriterGroup(this.#connection, settings));
      group.start();
      this.#describe();
    } catch (error) {
      if (group) this.#remove(group);
      else for (const { dataSet } of writers) dataSet.close();
      throw error;
    }
    return () => this.#remove(group);
  }

  /** Stops every group, and leaves what the broker has retained. */
  stop(): void {
    for (const group of this.#groups) group.stop();
    this.#groups.clear();
  }

  #settle(options: WriterOptions, others: readonly WriterSettings[], intervalMs: number): WriterSettings {
    return {
      id: chooseId(options.id, others, "writers"),
      name: options.name,
      keyFrameCount: checkWhole("keyFrameCount", options.keyFrameCount ?? DEFAULT_KEY_FRAME_COUNT, [1, 0xffff_ffff]),
      dataSet: this.#openDataSet(options, intervalMs),
    };
  }

  #remove(group: WriterGroup): void {
    if (!this.#groups.delete(group)) return;
    group.stop();
    group.withdraw();
    this.#describe();
  }

  #describe(): void {
    const connection = describeConnection(this.#connection, [...this.#groups].map(({ settings }) => settings));
    this.#connection.announce(this.#connection.topicOf("connection"), { type: "connection", connection });
  }
}

function checkNames(named: readonly { name: string }[], what: string): void {
  const repeated = named.map(({ name }) => checkLevel(name)).find((name, at, names) => names.indexOf(name) < at);
  if (repeated !== undefined) throw new RangeError(`Two ${what} are named ${repeated}`);
}

function chooseId(wanted: number | undefined, others: readonly { id: number }[], what: string): number {
  const taken = new Set(others.map(({ id }) => id));
  let id = wanted ?? 1;
  while (wanted === undefined && taken.has(id)) id++;
  if (taken.has(id)) throw new RangeError(`Two ${what} have the id ${id}`);
  return checkWhole("id", id, [1, 0xffff]);
}
