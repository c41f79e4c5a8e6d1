import { type Logger, messageOf } from "../../../hal/loop/logger.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import type { NodeId } from "../../types/builtin.ts";
import type { EventRecord } from "../events/record.ts";
import { Archive } from "./archive.ts";
import { auditEdit } from "./audit.ts";
import { describeEventCapabilities, describeServer } from "./description.ts";
import { type EventChoice, EventLog } from "./events/event_log.ts";
import { eventReads } from "./events/event_reads.ts";
import { type PastEventQuery, pastEvents } from "./events/past_events.ts";
import { eventUpdates } from "./events/event_updates.ts";
import type { ReadKind, UpdateKind } from "./services/details.ts";
import { historyReadService } from "./services/history_read.ts";
import { historyUpdateService } from "./services/history_update.ts";
import { ValueReads } from "./services/value_reads.ts";
import { valueUpdates } from "./services/value_updates.ts";
import type { HistoryStorage } from "./storage.ts";
import { trendOf, type TrendPoint } from "./trend.ts";
import { RecordedVariables, type RecordOptions } from "./variables.ts";

/** How a server keeps history. */
export interface HistoryOptions {
  /** Such as a `SqliteStorage`. It is first used once the server has started, and is closed with the server. */
  readonly storage: HistoryStorage;
  /** How long what is recorded may wait in memory, which is the most that a crash loses. By default 5000. */
  readonly batchMs?: number;
  /** Leaves the storage alone until the first batch or read, so that opening it does not slow the start. */
  readonly openLate?: boolean;
  /** Hears when the storage fails. By default the server's log. */
  readonly log?: Logger;
}

/** A server's history. */
export interface History {
  /** Records a variable from now on, and lets clients read its history and administrators edit it. */
  record(id: NodeId, options?: RecordOptions): void;
  /** Ends the recording of a variable. What is stored can be read again once it is recorded again. */
  stopRecording(id: NodeId): void;
  /**
   * Records events from now on, all of them unless `chosen` says no, and adds the events part. Clients read them from the
   * Server, or from a notifier that is below it when the server starts.
   */
  recordEvents(chosen?: EventChoice): void;
  /** The least, greatest and mean value of a recorded variable in each of `points` equal slices of time. */
  trend(id: NodeId, startMs: number, endMs: number, points: number): Promise<TrendPoint[]>;
  /** Recorded events, newest first. It looks at the newest 50,000 of the span at most. */
  pastEvents(query: PastEventQuery): Promise<EventRecord[]>;
  /** Ends recording, writes what waits and closes the storage. The server does this when it stops, and `run` waits for it. */
  close(): Promise<void>;
}

/** The part that adds HistoryRead and HistoryUpdate: `server.use(history({ storage }))`. */
export function history(options: HistoryOptions): ServerPart<History> {
  return definePart("history", (host) => new Historian(host, options));
}

class Historian implements History {
  readonly #host: PartHost;
  readonly #archive: Archive;
  readonly #variables: RecordedVariables;
  readonly #readKinds: ReadKind[];
  readonly #updateKinds: UpdateKind[];
  #events: EventLog | undefined;
  #closing: Promise<void> | undefined;

  constructor(host: PartHost, { storage, batchMs = 5000, log = host.log, openLate }: HistoryOptions) {
    this.#host = host;
    const archive = this.#archive = new Archive(host.loop, storage, batchMs, log);
    const variables = this.#variables = new RecordedVariables(host, archive);
    this.#readKinds = [new ValueReads(host, archive, variables, describeServer(host)).kind];
    this.#updateKinds = valueUpdates(host, archive, variables);
    host.addServices(
      historyReadService(host, archive, this.#readKinds),
      historyUpdateService(host, this.#updateKinds, (edit) => auditEdit(host, edit)),
    );
    host.started.listen(() => {
      archive.start();
      if (!openLate) host.loop.post(() => void (this.#closing ?? archive.flush()));
    });
    host.stopped.listen(() => host.waitFor(this.close()));
  }

  record(id: NodeId, options: RecordOptions = {}): void {
    if (this.#closing) throw new Error(`Cannot record ${id}: the history is closed`);
    this.#variables.add(id, options);
  }

  stopRecording(id: NodeId): void {
    this.#variables.remove(id);
  }

  recordEvents(chosen: EventChoice = () => true): void {
    if (this.#events) throw new Error("Events are being recorded already");
    this.#events = new EventLog(this.#host, this.#archive, chosen);
    this.#readKinds.push(eventReads(this.#events));
    this.#updateKinds.push(...eventUpdates(this.#events));
    describeEventCapabilities(this.#host, true);
  }

  async trend(id: NodeId, startMs: number, endMs: number, points: number): Promise<TrendPoint[]> {
    const node = this.#host.store.get(id);
    // A peak that still waits for its turn to be stored belongs in the trend.
    this.#variables.get(node).throttle?.flush();
    return trendOf(await this.#variables.seriesOf(node), startMs, endMs, points);
  }

  pastEvents(query: PastEventQuery): Promise<EventRecord[]> {
    return this.#events ? pastEvents(this.#events, query) : Promise.resolve([]);
  }

  close(): Promise<void> {
    this.#variables.stopAll();
    return this.#closing ??= this.#archive.close().catch((error) => {
      this.#host.log.error(`Cannot close the history: ${messageOf(error)}`);
    });
  }
}
