import { type Logger, messageOf } from "../../../hal/loop/logger.ts";
import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { Steps, WorkQueue } from "../../../hal/loop/work_queue.ts";
import type { StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { derived } from "./sample.ts";
import type { Change, EventEntry, HistoryStorage, Sample } from "./storage.ts";
import type { PieceSource } from "./summaries/pieces.ts";
import { type SummaryStore, summaryStores } from "./summaries/store.ts";
import { Summarizer } from "./summaries/summarizer.ts";

/** The most that waits in memory while the storage refuses it. */
export const BACKLOG_BYTES = 4 * 1024 * 1024;
/** About what an entry takes in memory, besides its text and bytes. */
const ENTRY_BYTES = 200;
/** Keeps the handing over of a batch to the storage well under a millisecond. */
export const CHANGES_AT_ONCE = 250;
const EDITS_AT_ONCE = 50;
/** The work of asking the storage, and of using one sample or one summary that it gives. */
const QUERY_UNITS = 30, SAMPLE_UNITS = 1, SUMMARY_UNITS = 4;
/** Summarizing this many samples in one go is worth a line in the log. */
const MANY_SAMPLES = 100_000;

/** The outcome of one item's edit, and what to write for it. */
export type Decision = [StatusCode, ...Change[]];

/** The storage as the rest of history sees it: written in batches, one write at a time, and riding out its failures. */
export class Archive {
  /** Runs before what waits is written. It may read and add samples, and must not reject. */
  beforeWriting: () => Promise<void> = () => Promise.resolve();
  readonly #loop: Loop;
  readonly #log: Logger;
  readonly #storage: HistoryStorage;
  readonly #summaries: SummaryStore | undefined;
  readonly #summarizer: Summarizer | undefined;
  #isSummarizing: boolean = false;
  readonly #job: Job;
  /** Is there while the server runs. */
  #turns: WorkQueue | undefined;
  readonly #backlog: Change[] = [];
  #backlogBytes: number = 0;
  /** Settles when all writing begun so far has ended. */
  #writing: Promise<unknown> = Promise.resolve();
  #nextFlush: Promise<void> | undefined;
  #writeFailure: string | undefined;
  #readFailure: string | undefined;
  #lost: number = 0;
  readonly #losing: Set<string> = new Set();
  #closed: boolean = false;

  constructor(loop: Loop, storage: HistoryStorage, batchMs: number, log: Logger = loop.log) {
    this.#log = log;
    this.#loop = loop;
    this.#storage = storage;
    this.#summaries = summaryStores.get(storage);
    this.#summarizer = this.#summaries && new Summarizer(this.#summaries, (series) => this.sourceOf(series));
    this.#job = loop.every(batchMs, () => this.flush());
  }

  addSample(series: string, entry: Sample): void {
    if (this.#enqueue({ kind: "addSample", series, entry })) this.#losing.delete(series);
    else if (!this.#losing.has(series)) {
      this.#losing.add(series);
      this.#push({ kind: "addSample", series, entry: derived(entry.timeMs, Status.BadDataLost) });
    }
  }

  addEvent(entry: EventEntry): void {
    this.#enqueue({ kind: "addEvent", entry });
  }

  /** Writes what waits. It never rejects: what cannot be written is kept for the next time. */
  flush(): Promise<void> {
    this.#loop.wantTurn();
    return this.#nextFlush ??= this.#inTurn(() => {
      this.#nextFlush = undefined;
      return this.#writeBacklog();
    });
  }

  /** Makes sure that a read will see all that was recorded of a series, or all events if none is named. Says if it will. */
  async catchUp(series?: string): Promise<boolean> {
    const waits = this.#backlog.some((change) => ("series" in change ? change.series : undefined) === series);
    if (waits && this.#writeFailure === undefined) await this.flush();
    return !waits || this.#writeFailure === undefined;
  }

  /** Asks the storage something. A failure is logged, and thrown as a status. */
  async read<T>(query: (storage: HistoryStorage) => Promise<T>): Promise<T> {
    if (this.#closed) throw new StatusError(Status.BadShutdown);
    try {
      const result = await query(this.#storage);
      this.#readFailure = undefined;
      return result;
    } catch (error) {
      const reason = messageOf(error);
      if (reason !== this.#readFailure && !this.#closed) this.#log.error(`Cannot read history: ${reason}`);
      this.#readFailure = reason;
      throw new StatusError(Status.BadDataUnavailable, "The history cannot be read; the server's log says why");
    }
  }

  /** Like `read`, for entries that the caller works through at `units` each. */
  async scan<T>(query: (storage: HistoryStorage) => Promise<T[]>, units: number = SAMPLE_UNITS): Promise<T[]> {
    const entries = await this.read(query);
    await this.pace(QUERY_UNITS + units * entries.length);
    return entries;
  }

  /** Waits until the loop has room for some work. History works between iterations, where nothing else would limit it. */
  async pace(units: number): Promise<void> {
    const { budget } = this.#loop;
    function* charge(): Steps {
      if (budget.spend(0)) yield;
      budget.spend(units);
    }
    // The queue drops its tasks when the history closes.
    await this.#turns?.finish(charge()).catch(() => {});
  }

  /** Tells the archive that the loop is running. */
  start(): void {
    if (!this.#closed) this.#turns = this.#loop.workQueue();
  }

  /** Reads one variable's samples and summaries. `beforeRead` may throw to stop that. */
  sourceOf(series: string, beforeRead?: () => void): PieceSource {
    const summaries = this.#summaries;
    const read: Archive["scan"] = (query, units) => (beforeRead?.(), this.scan(query, units));
    return {
      read: (scan) => read((storage) => storage.readSamples(series, scan)),
      readSummaries: summaries && ((level, scan) => read(() => summaries.read(series, level, scan), SUMMARY_UNITS)),
    };
  }

  /**
   * Has `decide` look at what is stored, and writes its changes before anything else can. It must not wait for a flush.
   * Keep each edit small, as batches wait for it.
   */
  edit(decide: () => Promise<readonly Change[]>): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#closed) throw new StatusError(Status.BadShutdown);
      if (this.#backlog.length > 0) await this.#writeBacklog();
      const changes = await decide();
      if (changes.length > 0 && !await this.#write(changes)) {
        throw new StatusError(
          Status.BadResourceUnavailable,
          "The history cannot be written; the server's log says why",
        );
      }
    });
  }

  /**
   * Edits once for each item, and gives a status for each. Items are decided in groups, side by side, but one sees the
   * changes of any before it that has the same `subjectOf`. A StatusError from `decide` is that item's status; after a
   * failure to write, it is the status of all that are left.
   */
  async editEach<T>(
    items: readonly T[],
    subjectOf: (item: T) => unknown,
    decide: (item: T) => Promise<Decision>,
  ): Promise<StatusCode[]> {
    const attempt = (item: T): Promise<Decision> =>
      decide(item).catch((error) => error instanceof StatusError ? [error.status] : Promise.reject(error));
    const statuses: StatusCode[] = [];
    while (statuses.length < items.length) {
      const subjects = new Set<unknown>();
      const next = items.slice(statuses.length, statuses.length + EDITS_AT_ONCE);
      const repeated = next.findIndex((item, index) => subjects.add(subjectOf(item)).size <= index);
      let decisions: Decision[] = [];
      try {
        await this.edit(async () => {
          decisions = await Promise.all((repeated < 0 ? next : next.slice(0, repeated)).map(attempt));
          return decisions.flatMap(([, ...changes]) => changes);
        });
      } catch (error) {
        if (!(error instanceof StatusError)) throw error;
        return items.map((_, index) => statuses[index] ?? error.status);
      }
      statuses.push(...decisions.map(([status]) => status));
    }
    return statuses;
  }

  /** Writes what waits, and closes the storage. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#job.stop();
    this.#closed = true;
    this.#turns?.clear();
    this.#turns = undefined;
    await this.flush();
    const lost = this.#lost + this.#backlog.length;
    if (lost > 0) this.#log.error(`${lost} entries of history could not be written, and are lost`);
    await this.#storage.close();
  }

  #enqueue(change: Change): boolean {
    if (this.#closed) return false;
    if (this.#backlogBytes >= BACKLOG_BYTES) {
      if (this.#lost++ === 0) this.#log.error("Too much history waits to be written: newer entries are dropped");
      return false;
    }
    this.#push(change);
    if (this.#backlogBytes >= BACKLOG_BYTES / 4 && this.#writeFailure === undefined) this.flush();
    return true;
  }

  #push(change: Change): void {
    this.#backlog.push(change);
    this.#backlogBytes += bytesOf(change);
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#writing.then(work);
    this.#writing = done.catch(() => {});
    return done;
  }

  async #writeBacklog(): Promise<void> {
    await this.beforeWriting();
    let left = this.#backlog.length;
    do {
      const batch = this.#backlog.slice(0, Math.min(left, CHANGES_AT_ONCE));
      if (!await this.#write(batch)) return;
      for (const change of this.#backlog.splice(0, batch.length)) this.#backlogBytes -= bytesOf(change);
      left -= batch.length;
    } while (left > 0);
    if (this.#lost > 0) this.#log.warn(`${this.#lost} entries of history were dropped`);
    this.#lost = 0;
    if (this.#summarizer && !this.#isSummarizing) this.#summarize(this.#summarizer);
  }

  /** Each step takes its turn with the batches and edits. It never rejects. */
  async #summarize(summarizer: Summarizer): Promise<void> {
    this.#isSummarizing = true;
    let samples = 0;
    try {
      while (summarizer.hasWork && !this.#closed) {
        await this.#inTurn(async () => void (samples += await summarizer.step()));
      }
      if (samples >= MANY_SAMPLES) this.#log.info(`History has made summaries of ${samples} samples`);
    } catch (error) {
      // Reads are only slower without summaries, and the next batch reports what is wrong with the storage.
      this.#log.debug(`Cannot summarize history: ${messageOf(error)}`);
    }
    this.#isSummarizing = false;
  }

  async #write(changes: readonly Change[]): Promise<boolean> {
    try {
      await this.#storage.write(changes);
    } catch (error) {
      const reason = messageOf(error);
      if (reason !== this.#writeFailure) this.#log.error(`Cannot write history, and will keep trying: ${reason}`);
      this.#writeFailure = reason;
      return false;
    }
    for (const change of changes) {
      if ("series" in change) this.#summarizer?.changed(change.series, change.kind !== "addSample");
    }
    // Writing nothing succeeds even on a full disk.
    if (changes.length > 0 && this.#writeFailure !== undefined) {
      this.#log.info("History is being written again");
      this.#writeFailure = undefined;
    }
    return true;
  }
}

function bytesOf(change: Change): number {
  if (change.kind === "addEvent") return ENTRY_BYTES + change.entry.body.length;
  const value = change.kind === "addSample" ? change.entry.value.value : undefined;
  if (Array.isArray(value)) return ENTRY_BYTES + 8 * value.length;
  return ENTRY_BYTES + (typeof value === "string" || value instanceof Uint8Array ? value.length : 0);
}
