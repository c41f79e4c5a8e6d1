import { FakeClock } from "../../../../hal/loop/clock.ts";
import type { Logger } from "../../../../hal/loop/logger.ts";
import { DEFAULT_SETTINGS, type Series } from "../../../../opcua/parts/history/aggregates/series.ts";
import { type Cursor, type Read } from "../../../../opcua/parts/history/cursor.ts";
import { derived, justAfter, justBefore } from "../../../../opcua/parts/history/sample.ts";
import { SqliteStorage, type SqliteStorageOptions } from "../../../../opcua/parts/history/sqlite/sqlite_storage.ts";
import type { Change, Key, Sample, Scan } from "../../../../opcua/parts/history/storage.ts";

export const EVERYTHING: Scan = { from: justBefore(-Infinity), to: justAfter(Infinity), backwards: false, limit: 1e6 };

export function double(timeMs: number, value: number, status = 0): Sample {
  return derived(timeMs, status, { type: "Double", value });
}

export function additions(series: string, samples: Sample[]): Change[] {
  return samples.map((entry) => ({ kind: "addSample", series, entry }));
}

const compare = (a: Key, b: Key) => a.timeMs === b.timeMs ? Math.sign(a.serial - b.serial) : a.timeMs - b.timeMs;

/** The storage's contract for a scan, written as plainly as can be. */
export function readFrom(samples: Sample[]): Read<Sample> {
  const stored = samples.map((sample, serial) => ({ ...sample, serial: serial + 1 })).sort(compare);
  return ({ from, to, backwards, limit }) => {
    const [lower, upper] = backwards ? [to, from] : [from, to];
    const found = stored.filter((sample) => compare(sample, lower) > 0 && compare(sample, upper) < 0);
    return Promise.resolve((backwards ? found.reverse() : found).slice(0, limit));
  };
}

export function seriesOf(samples: Sample[], options: Partial<Series> = {}): Series {
  return { ...DEFAULT_SETTINGS, stepped: false, read: readFrom(samples), ...options };
}

/** All of a cursor's results, asking for `limit` and using at most `take` of them each time. */
export async function collect<T>(cursor: Cursor<T>, limit = 1000, take = limit): Promise<T[]> {
  const all: T[] = [];
  for (let next: Cursor<T> | undefined = cursor; next;) {
    const page: Awaited<ReturnType<Cursor<T>>> = await next(limit);
    const used = page.items.slice(0, take);
    all.push(...used);
    next = page.rest(used.length);
  }
  return all;
}

export function recordingLog(): Logger & { lines: string[] } {
  const lines: string[] = [];
  const at = (level: string) => (message: string) => void lines.push(`${level}: ${message}`);
  return { lines, debug: () => {}, info: at("info"), warn: at("warn"), error: at("error") };
}

/** A temporary folder in which storages can be opened. Disposal closes them and removes it. */
export function storageFolder() {
  const folder = Deno.makeTempDirSync({ prefix: "mtcua-history-" });
  const path = `${folder}/history.sqlite`;
  const clock = new FakeClock();
  const log = recordingLog();
  const opened: SqliteStorage[] = [];
  return {
    folder,
    path,
    clock,
    log,
    open(options: Partial<SqliteStorageOptions> = {}) {
      opened.push(new SqliteStorage({ path, clock, log, ...options }));
      return opened.at(-1)!;
    },
    names: () => [...Deno.readDirSync(folder)].map((entry) => entry.name).sort(),
    async [Symbol.asyncDispose]() {
      for (const storage of opened) await storage.close();
      Deno.removeSync(folder, { recursive: true });
    },
  };
}
