import type { Job } from "../../../hal/loop/loop.ts";
import type { Qos } from "../../../hal/net/link.ts";
import type { Connection } from "./connection.ts";
import type { Frame } from "./messages/message.ts";
import { DataSetWriter, type WriterSettings } from "./writer.ts";

/** A writer group with all its settings. */
export interface GroupSettings {
  readonly id: number;
  readonly name: string;
  readonly intervalMs: number;
  readonly keepAliveMs: number;
  readonly qos: Qos;
  readonly writers: readonly WriterSettings[];
}

/** How soon a group asks again for its first values. */
const RETRY_MS = 20;

/** Writers that publish at one interval. Each frame is a network message of its own, on its writer's topic. */
export class WriterGroup {
  readonly settings: GroupSettings;
  readonly #connection: Connection;
  /** Each with the job that sends its keep-alives. */
  readonly #writers: Map<DataSetWriter, Job> = new Map();
  readonly #cycle: Job;
  #sequenceNumber: number = 0;

  constructor(connection: Connection, settings: GroupSettings) {
    const { loop } = connection;
    this.settings = settings;
    this.#connection = connection;
    this.#cycle = loop.job(() => this.#publish());
    for (const each of settings.writers) {
      const writer = new DataSetWriter(each);
      this.#writers.set(writer, loop.job(() => this.#send(writer, writer.keepAlive(this.#now()))));
    }
  }

  /** Announces the metadata, and begins to publish. */
  start(): void {
    const connection = this.#connection, { name: groupName, writers, intervalMs } = this.settings;
    for (const { id: writerId, name: writerName, dataSet: { metaData } } of writers) {
      const topic = connection.topicOf("metadata", groupName, writerName);
      connection.announce(topic, { type: "metadata", writerId, groupName, writerName, metaData });
    }
    connection.onOpen.add(this.#restart);
    this.#cycle.start(connection.sender.state === "Operational" ? 0 : intervalMs, intervalMs);
  }

  stop(): void {
    this.#connection.onOpen.delete(this.#restart);
    this.#cycle.stop();
    for (const [writer, keepAlive] of this.#writers) {
      keepAlive.stop();
      writer.settings.dataSet.close();
    }
  }

  /** Takes the metadata off the broker. */
  withdraw(): void {
    const connection = this.#connection, { name, writers } = this.settings;
    for (const writer of writers) connection.withdraw(connection.topicOf("metadata", name, writer.name));
  }

  readonly #restart = (): void => {
    for (const writer of this.#writers.keys()) writer.restart();
    this.#cycle.start(0, this.settings.intervalMs);
  };

  #publish(): void {
    const { writers, intervalMs } = this.settings;
    if (!writers.every(({ dataSet }) => dataSet.isReady)) return this.#cycle.start(RETRY_MS, intervalMs);
    const timestamp = this.#now();
    for (const writer of this.#writers.keys()) {
      const frame = writer.nextFrame(timestamp);
      if (frame) this.#send(writer, frame);
    }
  }

  #send(writer: DataSetWriter, frame: Frame): void {
    const connection = this.#connection, { id: groupId, name, qos, keepAliveMs } = this.settings;
    this.#writers.get(writer)!.start(keepAliveMs);
    // A keep-alive that has waited says nothing, and would push data out of the queue.
    if (frame.kind === "keepalive" && connection.sender.state !== "Operational") return;
    const sequenceNumber = this.#sequenceNumber++ & 0xffff;
    const topic = connection.topicOf("data", name, writer.settings.name);
    if (!connection.publish(topic, { type: "data", groupId, sequenceNumber, frames: [frame] }, qos)) writer.restart();
  }

  #now(): Date {
    return new Date(this.#connection.loop.clock.wallMs());
  }
}
