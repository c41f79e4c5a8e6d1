import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { Loop } from "../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../hal/net/memory_network.ts";
import { AGGREGATE_NAMES, processed } from "../../opcua/parts/history/aggregates/processed.ts";
import { DEFAULT_SETTINGS, type Series } from "../../opcua/parts/history/aggregates/series.ts";
import { Archive } from "../../opcua/parts/history/archive.ts";
import { derived } from "../../opcua/parts/history/sample.ts";
import type { SqliteStorageOptions } from "../../opcua/parts/history/sqlite/sqlite_storage.ts";
import type { Change, Sample } from "../../opcua/parts/history/storage.ts";
import { trendOf } from "../../opcua/parts/history/trend.ts";
import * as Status from "../../opcua/types/generated/status.ts";
import { until } from "../support/wait.ts";
import { additions, collect, double, EVERYTHING, storageFolder } from "../opcua/parts/history/support.ts";

type Place = ReturnType<typeof storageFolder>;

function sql(place: Place, text: string) {
  const database = new DatabaseSync(place.path, { timeout: 10_000 });
  try {
    return database.prepare(text).all().map((row) => Object.values(row)[0]);
  } finally {
    database.close();
  }
}

const hasTables = (place: Place) => sql(place, "SELECT 1 FROM sqlite_schema WHERE name = 'summaries'").length > 0;
const count = (place: Place, level: number) =>
  hasTables(place) ? sql(place, `SELECT count(*) FROM summaries WHERE level = ${level}`)[0] as number : 0;

/** An archive of the series "a" that counts the samples that are read. */
function open(place: Place, options: Partial<SqliteStorageOptions> = {}) {
  const storage = place.open(options);
  const archive = new Archive(new Loop({ ...place, network: new MemoryNetwork() }), storage, 5000);
  const source = archive.sourceOf("a");
  const opened = {
    storage,
    archive,
    samplesRead: 0,
    edit: (changes: Change[]) => archive.edit(() => Promise.resolve(changes)),
    /** Has the summaries made, and waits until there are at least so many on each level. */
    async summarize(...least: number[]) {
      await archive.flush();
      await until(() => least.every((wanted, index) => count(place, index + 1) >= wanted), "the summaries");
    },
    series: (more: Partial<Series> = {}): Series => ({
      ...DEFAULT_SETTINGS,
      stepped: false,
      ...source,
      async read(scan) {
        const found = await source.read(scan);
        opened.samplesRead += found.length;
        return found;
      },
      ...more,
    }),
    [Symbol.asyncDispose]: () => archive.close(),
  };
  return opened;
}

/** Spells of one status with others strewn in, with repeated times, ties and zeros. */
function motley(length: number): Sample[] {
  let seed = 7, timeMs = 0;
  const random = () => (seed = seed * 16807 % 2147483647) / 2147483647;
  const statuses = [0, Status.Uncertain, 0, Status.BadSensorFailure, 0, 0, Status.BadNoData];
  return Array.from({ length }, (_, n) => {
    timeMs += random() < 0.1 ? 0 : Math.ceil(random() * 1999) / 4;
    const spell = n < 3000 ? statuses[Math.floor(n / 430)] : 0;
    const stray = statuses[Math.floor(random() * 7)];
    const status = random() < 0.05 && (spell === 0 || stray >= spell) ? stray : spell;
    if (n === 4000) return derived(timeMs, Status.Uncertain, { type: "String", value: "text" });
    return double(timeMs, random() < 0.2 ? Math.floor(random() * 3) * 50 : random() * 100, status);
  });
}

async function assertSameAsSamples(opened: ReturnType<typeof open>, endMs: number) {
  const plain = (await opened.storage.readSamples("a", EVERYTHING)).length;
  for (const ways of [0, 1, 2, 3]) {
    const rules = { stepped: !!(ways & 1), treatUncertainAsBad: !!(ways & 2), useSlopedExtrapolation: true };
    const [startMs, toMs] = ways % 3 ? [endMs * 1.1, -9] : [-9, endMs * 1.1];
    const request = { startMs, endMs: toMs, intervalMs: endMs / (ways + 1) ** 1.5 };
    const caches = [new Map(), new Map()];
    for (const name of AGGREGATE_NAMES) {
      const [fromSummaries, fromSamples] = await Promise.all(
        [{}, { readSummaries: undefined }].map((more, index) =>
          collect(processed(opened.series({ ...rules, ...more }), name, request, caches[index]))
        ),
      );
      assert.deepEqual(fromSummaries, fromSamples, `${name} ${JSON.stringify(rules)}`);
    }
  }
  opened.samplesRead = 0;
  const trend = await trendOf(opened.series(), 0, endMs, 3);
  assert.ok(opened.samplesRead < plain / 2, `${opened.samplesRead} of ${plain} samples were read`);
  assert.deepEqual(trend, await trendOf(opened.series({ readSummaries: undefined }), 0, endMs, 3));
}

Deno.test("every aggregate from summaries equals the one from the samples, after edits too", async () => {
  await using place = storageFolder();
  await using opened = open(place);
  const samples = motley(6000), endMs = samples.at(-1)!.timeMs;
  await opened.edit(additions("a", samples));
  await opened.summarize(35, 2);
  await assertSameAsSamples(opened, endMs);

  const stored = await opened.storage.readSamples("a", EVERYTHING);
  const firstEnd = sql(place, "SELECT last_time FROM summaries WHERE level = 2")[0] as number;
  await opened.edit([
    ...additions("a", [double(-5, 999), double(firstEnd, -999), double(stored[5000].timeMs + 0.125, 0, Status.Bad)]),
    ...[0, 128, 3500].map((n): Change => ({ kind: "removeSample", series: "a", key: stored[n] })),
  ]);
  await assertSameAsSamples(opened, endMs);
});

Deno.test("summaries wait for the version to be confirmed, and stay right when another program writes", async () => {
  await using place = storageFolder();
  const samples = Array.from({ length: 35_000 }, (_, n) => double(n, n % 23));
  const whole = { startMs: 0, endMs: 1e6, intervalMs: 0 };
  const greatest = async (opened: ReturnType<typeof open>) =>
    (await collect(processed(opened.series(), "Maximum", whole)))[0].value.value;
  {
    let confirm = () => {};
    await using opened = open(place, { whenConfirmed: (allow) => confirm = allow });
    await opened.storage.write(additions("a", samples));
    opened.archive.addSample("a", double(35_000, 0));
    await opened.archive.flush();
    assert.deepEqual([await greatest(opened), hasTables(place)], [22, false]);
    confirm();
    await opened.summarize(273, 17, 1);
    assert.deepEqual(sql(place, "PRAGMA user_version"), [1]);
  }
  await using opened = open(place);
  place.clock.advance(1e7);
  await opened.storage.write(additions("a", [double(35_001, 0)]));
  assert.deepEqual([count(place, 1), count(place, 3)], [273, 1], "moving samples between tables drops nothing");
  assert.equal(await greatest(opened), 22);
  assert.ok(opened.samplesRead < 128);
  sql(place, "INSERT INTO recent VALUES (1, 777, 99999, 0, 11, 50, 0)");
  assert.equal(await greatest(opened), 50);
  sql(place, "DELETE FROM samples WHERE time < 20000");
  sql(place, "DELETE FROM recent WHERE time = 777");
  assert.equal((await collect(processed(opened.series(), "Count", whole)))[0].value.value, 15_002);
  sql(place, "UPDATE summaries SET body = x'01'");
  assert.equal(await greatest(opened), 22);
});

Deno.test("what a simulated board stored is hidden from a real one, in samples, summaries and events", async () => {
  await using place = storageFolder();
  const run = async (simulated: boolean, value: number) => {
    await using opened = open(place, { simulated });
    const entry = { timeMs: value, eventId: Uint8Array.of(value), body: Uint8Array.of(1, 0) };
    await opened.edit([
      ...additions("a", Array.from({ length: 300 }, (_, n) => double(n, value))),
      { kind: "addEvent", entry },
    ]);
    await opened.archive.flush();
    await until(() => hasTables(place) && sql(place, "SELECT simulated FROM summary_format")[0] === Number(simulated));
    const [{ min, max }] = await trendOf(opened.series(), 0, 300, 1);
    const events = (await opened.storage.readEvents(EVERYTHING)).map(({ timeMs }) => timeMs);
    return [min, max, events, !!await opened.storage.findEvent(Uint8Array.of(99))];
  };
  assert.deepEqual(await run(false, 1), [1, 1, [1], false]);
  assert.deepEqual(await run(true, 99), [1, 99, [1, 99], true]);
  assert.deepEqual(await run(false, 2), [1, 2, [1, 2], false]);
  await run(true, 98);
  await run(true, 97);
  assert.deepEqual(await run(false, 3), [1, 3, [1, 2, 3], false]);
  assert.deepEqual(await run(false, 4), [1, 4, [1, 2, 3, 4], false]);
  assert.deepEqual(sql(place, "SELECT DISTINCT status FROM samples"), [0], "the rows are as the first release's");
});

Deno.test("a full file gives up its old samples for summaries no faster than it gets new ones", async () => {
  await using place = storageFolder();
  await using opened = open(place, { maxBytes: 4 * 1024 * 1024 });
  for (let batch = 0; batch < 32; batch++) {
    await opened.storage.write(
      additions("a", Array.from({ length: 2500 }, (_, n) => double(1.7e12 + batch * 2500 + n, 0.1))),
    );
  }
  await opened.storage.close();
  await using again = open(place, { maxBytes: 4 * 1024 * 1024 });
  again.archive.addSample("a", double(1.8e12, 0));
  await again.summarize(1);
  await again.archive.edit(() => Promise.resolve([]));
  assert.ok(sql(place, "SELECT count(*) FROM samples")[0] as number > 50_000);
  assert.ok(count(place, 1) < 100, `${count(place, 1)} summaries`);
});
