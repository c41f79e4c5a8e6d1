import type { HistoryStorage, Scan } from "../storage.ts";
import type { Summary } from "./summary.ts";

/** Where a storage keeps summaries. It drops each one as soon as a sample in its stretch is added or removed. */
export interface SummaryStore {
  /** Whether `add` may be called now. */
  hasRoom(): boolean;
  /** The summaries of one level whose last sample lies within a forward scan. */
  read(series: string, level: number, scan: Scan): Promise<Summary[]>;
  /** No `write` has run since the samples were read. */
  add(series: string, summaries: readonly Summary[]): Promise<void>;
}

/** The storages that keep summaries. Any other is read sample by sample, with the same results. */
export const summaryStores: WeakMap<HistoryStorage, SummaryStore> = new WeakMap();
