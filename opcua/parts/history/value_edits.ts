import type { DataValue, StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { HistoryUpdateType } from "../../codec/generated/structures.ts";
import { type Archive, CHANGES_AT_ONCE } from "./archive.ts";
import type { Span } from "./cursor.ts";
import { spanBetween } from "./raw.ts";
import { EXTRA_DATA } from "./sample.ts";
import type { Change, Key, Sample, Stored } from "./storage.ts";

/** Edits the stored values of one variable for one user, keeping a modification for each value that it changes. */
export class ValueEditor {
  readonly #archive: Archive;
  readonly #series: string;
  readonly #userName: string | null;
  readonly #nowMs: number;

  constructor(archive: Archive, series: string, userName: string | null, nowMs: number) {
    this.#archive = archive;
    this.#series = series;
    this.#userName = userName;
    this.#nowMs = nowMs;
  }

  /** Inserts, replaces or updates the values at their times. `updateType` is a HistoryUpdateType; `check` may refuse. */
  put(updateType: number, values: readonly DataValue[], check: (value: DataValue) => Sample): Promise<StatusCode[]> {
    return this.#archive.editEach(values, (value) => value.sourceTimestamp?.getTime(), async (value) => {
      const sample = check(value);
      const old = await this.#samplesIn(spanBetween(sample.timeMs, sample.timeMs));
      if (old.length === 0) {
        if (updateType === HistoryUpdateType.Replace) return [Status.BadNoEntryExists];
        return [Status.GoodEntryInserted, this.#addition(sample), this.#note(sample, HistoryUpdateType.Insert)];
      }
      if (updateType === HistoryUpdateType.Insert) return [Status.BadEntryExists];
      const replacement = this.#addition({ ...sample, status: (sample.status | EXTRA_DATA) >>> 0 });
      return [Status.GoodEntryReplaced, replacement, ...old.flatMap((each) => this.#removal(each, updateType))];
    });
  }

  /** Deletes the values at some times, and their modifications with them. */
  deleteAt(timesMs: readonly number[]): Promise<StatusCode[]> {
    const series = this.#series;
    return this.#archive.editEach(timesMs, (timeMs) => timeMs, async (timeMs) => {
      const instant = spanBetween(timeMs, timeMs);
      const [samples, modifications] = await Promise.all([
        this.#samplesIn(instant),
        this.#modificationRemovals(instant),
      ]);
      const changes = [...samples.map((key): Change => ({ kind: "removeSample", series, key })), ...modifications];
      return [changes.length > 0 ? Status.Good : Status.BadNoEntryExists, ...changes];
    });
  }

  /** Deletes the values of a span, or else their modifications. */
  async deleteSpan(span: Span, modified: boolean): Promise<StatusCode> {
    let left: Span | undefined = span;
    let status: StatusCode = Status.BadNoData;
    while (left) {
      const part: Span = left;
      await this.#archive.edit(async () => {
        const changes = modified
          ? await this.#modificationRemovals(part)
          : (await this.#samplesIn(part)).flatMap((old) => this.#removal(old, HistoryUpdateType.Delete));
        const last = changes.at(-1) as { key: Key } | undefined;
        left = last && { ...part, from: last.key };
        if (last) status = Status.Good;
        return changes;
      });
    }
    return status;
  }

  #samplesIn(span: Span): Promise<Stored<Sample>[]> {
    return this.#archive.read((storage) => storage.readSamples(this.#series, { ...span, limit: CHANGES_AT_ONCE }));
  }

  async #modificationRemovals(span: Span): Promise<Change[]> {
    const series = this.#series;
    const found = await this.#archive.read((storage) =>
      storage.readModifications(series, { ...span, limit: CHANGES_AT_ONCE })
    );
    return found.map((key) => ({ kind: "removeModification", series, key }));
  }

  #addition(entry: Sample): Change {
    return { kind: "addSample", series: this.#series, entry };
  }

  #removal(old: Stored<Sample>, updateType: number): Change[] {
    return [this.#note(old, updateType), { kind: "removeSample", series: this.#series, key: old }];
  }

  #note({ timeMs, serverTimeMs, status, value }: Sample, updateType: number): Change {
    const entry = {
      timeMs,
      serverTimeMs,
      status,
      value,
      updateType,
      userName: this.#userName,
      modifiedMs: this.#nowMs,
    };
    return { kind: "addModification", series: this.#series, entry };
  }
}
