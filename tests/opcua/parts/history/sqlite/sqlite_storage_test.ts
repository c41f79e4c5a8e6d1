import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { gunzipSync } from "node:zlib";
import * as fc from "fast-check";
import { derived, justAfter, justBefore } from "../../../../../opcua/parts/history/sample.ts";
import { SqliteStorage } from "../../../../../opcua/parts/history/sqlite/sqlite_storage.ts";
import type { Change, HistoryStorage } from "../../../../../opcua/parts/history/storage.ts";
import { NULL_VARIANT, type Variant } from "../../../../../opcua/types/builtin.ts";
import * as Status from "../../../../../opcua/types/generated/status.ts";
import { additions, double, EVERYTHING, readFrom, storageFolder } from "../support.ts";

const DAY = 86_400_000, MB = 1024 * 1024;
const values = async (storage: HistoryStorage, series = "a") =>
  (await storage.readSamples(series, EVERYTHING)).map((sample) => sample.value.value);
const event = (timeMs: number, id: number, bytes = 1): Change => ({
  kind: "addEvent",
  entry: { timeMs, eventId: Uint8Array.of(id), body: new Uint8Array(bytes).fill(id) },
});
const modification = (timeMs: number, value: number): Change => ({
  kind: "addModification",
  series: "a",
  entry: { ...double(timeMs, value), updateType: 2, userName: "Zoë'; --", modifiedMs: 7 },
});

function tamper(path: string, sql: string) {
  const database = new DatabaseSync(path);
  database.exec(sql);
  database.close();
}

Deno.test("values of every kind come back exactly, after a restart", async () => {
  await using place = storageFolder();
  const variants: Variant[] = [
    NULL_VARIANT,
    { type: "Boolean", value: false },
    { type: "Byte", value: 255 },
    { type: "Float", value: Math.fround(3.3) },
    ...[NaN, -0, Infinity, 2 ** 60, 0.1, -1e300].map((value) => ({ type: "Double", value }) as const),
    { type: "UInt64", value: 2n ** 64n - 1n },
    { type: "String", value: "12" },
    { type: "UInt16", value: [1, 2] },
  ];
  const samples = variants.map((value, n) => ({
    timeMs: 1.7e12 + n + 0.25,
    serverTimeMs: 5,
    status: 0x80000000,
    value,
  }));
  const storage = place.open();
  await storage.write(additions("a", samples));
  await storage.close();
  await assert.rejects(storage.write([]), /is closed/);
  assert.deepEqual((await place.open().readSamples("a", EVERYTHING)).map(({ serial: _, ...rest }) => rest), samples);
});

Deno.test("any scan gives what the contract says, whether samples are recent or not", async () => {
  await using place = storageFolder();
  const storage = place.open();
  const samples = Array.from({ length: 60 }, (_, n) => double(n * n % 21, n));
  await storage.write(additions("a", samples.slice(0, 30)));
  place.clock.advance(DAY);
  await storage.write(additions("a", samples.slice(30)));
  await storage.write(additions("b", samples));
  const edge = (most: number) => fc.oneof(fc.integer({ min: 0, max: most }), fc.constantFrom(Infinity, -Infinity));
  const key = fc.record({ timeMs: edge(20), serial: edge(60) });
  const scan = fc.record({ from: key, to: key, backwards: fc.boolean(), limit: fc.integer({ min: 1, max: 70 }) });
  await fc.assert(
    fc.asyncProperty(
      scan,
      async (it) => assert.deepEqual(await storage.readSamples("a", it), await readFrom(samples)(it)),
    ),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("events are found by time and by id, modifications come newest first, and each can be removed", async () => {
  await using place = storageFolder();
  const storage = place.open();
  await storage.write([event(2, 1), event(1, 2), event(2, 3), modification(5, 1), modification(5, 2)]);
  const ids = async (scan = EVERYTHING) => (await storage.readEvents(scan)).map((entry) => entry.eventId[0]);
  assert.deepEqual(await ids(), [2, 1, 3]);
  assert.deepEqual(await ids({ from: justAfter(2), to: justBefore(2), backwards: true, limit: 5 }), [3, 1]);
  const modifications = await storage.readModifications("a", EVERYTHING);
  assert.deepEqual(modifications.map((it) => [it.value.value, it.userName]), [[2, "Zoë'; --"], [1, "Zoë'; --"]]);
  await storage.write([
    { kind: "removeEvent", key: (await storage.findEvent(Uint8Array.of(1)))! },
    { kind: "removeModification", series: "a", key: modifications[0] },
  ]);
  assert.deepEqual(await ids(), [2, 3]);
  assert.equal(await storage.findEvent(Uint8Array.of(1)), undefined);
  assert.deepEqual(await storage.readModifications("a", EVERYTHING), [modifications[1]]);
});

Deno.test("what was stored longer ago than the age limit goes, across restarts too", async () => {
  await using place = storageFolder();
  let storage = place.open({ maxAgeMs: 3 * DAY });
  for (const day of [1, 2, 3]) {
    const nowMs = place.clock.wallMs();
    await storage.write([...additions("a", [double(nowMs, day)]), event(nowMs, day), modification(nowMs, day)]);
    place.clock.advance(DAY + 1);
  }
  await storage.write([]);
  assert.deepEqual(await values(storage), [2, 3]);
  await storage.close();
  place.clock.advance(DAY);
  storage = place.open({ maxAgeMs: 3 * DAY });
  await storage.write([]);
  assert.deepEqual(await values(storage), [3]);
  assert.equal((await storage.readEvents(EVERYTHING)).length, 1);
  assert.equal((await storage.readModifications("a", EVERYTHING)).length, 1);
});

Deno.test("a clock that is decades out, either way, prunes nothing", async () => {
  await using place = storageFolder();
  for (const [run, year] of [2026, 1970, 2099, 2026].entries()) {
    const storage = place.open({ maxAgeMs: 30 * DAY });
    for (const step of [0, 10]) {
      place.clock.setWall(Date.UTC(year + step, 0, 1));
      await storage.write(additions("a", [double(place.clock.wallMs(), run)]));
    }
    await storage.write([]);
    assert.equal((await values(storage)).length, 2 * (run + 1));
    await storage.close();
  }
});

Deno.test("the files stay within the size limit by dropping what was stored first, and shrink with it", async () => {
  await using place = storageFolder();
  const bytes = () => place.names().reduce((sum, name) => sum + Deno.statSync(`${place.folder}/${name}`).size, 0);
  let storage = place.open({ maxBytes: 8 * MB });
  for (let n = 0; n < 200; n++) {
    // The clock runs backwards, so the newest are the oldest by their times.
    await storage.write([...additions("a", [double(-n, n)]), event(-n, n, 60_000)]);
    assert.ok(bytes() <= 8 * MB, `${bytes()} bytes`);
  }
  const kept = await values(storage);
  assert.ok(kept.length > 80 && kept.length < 110, `${kept.length} kept`);
  assert.deepEqual(kept, kept.map((_, index) => 199 - index));
  await storage.close();
  storage = place.open({ maxBytes: 4 * MB });
  for (let n = 0; n < 5; n++) await storage.write([]);
  assert.equal((await values(storage))[0], 199);
  await storage.close();
  assert.ok(bytes() <= 2.5 * MB, `${bytes()} bytes`);
});

const DAMAGE: Record<string, (path: string) => void> = {
  "that is no database": (path) => Deno.writeTextFileSync(path, "not a database".repeat(99)),
  "that is cut short": (path) => Deno.truncateSync(path, 10_000),
  "whose later pages are garbage": (path) => Deno.writeFileSync(path, Deno.readFileSync(path).fill(0xa5, 60_000)),
  "that lacks a table": (path) => tamper(path, "DROP TABLE events"),
  "of another program": (path) => tamper(path, "PRAGMA application_id = 7"),
};

for (const [kind, damage] of Object.entries(DAMAGE)) {
  Deno.test(`a file ${kind} is reported and set aside unchanged, and a new one is begun`, async () => {
    await using place = storageFolder();
    const first = place.open();
    await first.write(additions("a", Array.from({ length: 5000 }, (_, n) => double(n, n))));
    await first.close();
    damage(place.path);
    const damaged = Deno.readFileSync(place.path);
    const storage = place.open();
    assert.deepEqual(await Promise.all([values(storage), values(storage)]), [[], []]);
    await storage.write(additions("a", [double(1, 42)]));
    assert.deepEqual(await values(storage), [42]);
    assert.equal(place.log.lines.length, 1);
    const [, aside] = /^error: The history file is damaged \(.+\)\. It is kept as (\S+),/.exec(place.log.lines[0])!;
    assert.deepEqual(Deno.readFileSync(aside), damaged);
  });
}

Deno.test("a garbled value reads as a Bad sample", async () => {
  await using place = storageFolder();
  const storage = place.open();
  await storage.write(additions("a", [double(1, 1), double(2, 2), double(3, 3)]));
  tamper(place.path, "UPDATE recent SET value = x'0c05' WHERE time = 1; UPDATE recent SET type = 12 WHERE time = 2");
  const statuses = (await storage.readSamples("a", EVERYTHING)).map((sample) => sample.status);
  assert.deepEqual(statuses, [Status.BadDecodingError, Status.BadDecodingError, Status.Good]);
});

Deno.test("a file of a newer format is refused and left as it is", async () => {
  await using place = storageFolder();
  const first = place.open();
  await first.write([]);
  await first.close();
  tamper(place.path, "PRAGMA user_version = 2");
  const before = Deno.readFileSync(place.path);
  const storage = place.open();
  await assert.rejects(storage.write([event(1, 1)]), /history.sqlite: it has format 2, from a newer program/);
  await storage.close();
  assert.deepEqual([place.names(), Deno.readFileSync(place.path)], [["history.sqlite"], before]);
});

Deno.test("a file that cannot be opened is tried again", async () => {
  await using place = storageFolder();
  const storage = place.open({ path: `${place.folder}/later/history.sqlite` });
  await assert.rejects(storage.write([]), /unable to open/);
  Deno.mkdirSync(`${place.folder}/later`);
  await storage.write(additions("a", [double(1, 1)]));
  assert.deepEqual(await values(storage), [1]);
});

Deno.test("another connection can take a snapshot while the file is open", async () => {
  await using place = storageFolder();
  await place.open().write(additions("a", [double(1, 1)]));
  const reader = new DatabaseSync(place.path, { readOnly: true });
  reader.prepare("VACUUM INTO ?").run(`${place.folder}/copy`);
  reader.close();
  assert.deepEqual(await values(place.open({ path: `${place.folder}/copy` })), [1]);
});

Deno.test("a file of format 1 is read", async () => {
  await using place = storageFolder();
  Deno.writeFileSync(place.path, gunzipSync(Deno.readFileSync(new URL("format_1.sqlite.gz", import.meta.url))));
  const storage = place.open();
  assert.deepEqual(await storage.readSamples("a", EVERYTHING), [
    { ...double(1000, 1.5), serial: 1 },
    { ...derived(2000, Status.Uncertain, { type: "String", value: "two" }), serial: 4 },
  ]);
  assert.equal((await storage.readModifications("a", EVERYTHING))[0].userName, "admin");
  assert.deepEqual((await storage.findEvent(Uint8Array.of(7)))?.body, Uint8Array.of(7));
});

Deno.test("limits that cannot be kept are refused", () => {
  assert.throws(() => new SqliteStorage({ path: "x", maxBytes: MB }), /needs 4 MB/);
  assert.throws(() => new SqliteStorage({ path: "x", maxAgeMs: NaN }), /above 0/);
});
