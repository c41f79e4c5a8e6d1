import assert from "node:assert/strict";
import { Loop } from "../../../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../../../hal/net/memory_network.ts";
import { Archive, BACKLOG_BYTES } from "../../../../opcua/parts/history/archive.ts";
import { markCrash, Recorder } from "../../../../opcua/parts/history/recorder.ts";
import { derived } from "../../../../opcua/parts/history/sample.ts";
import type { Change, Sample } from "../../../../opcua/parts/history/storage.ts";
import type { Variant } from "../../../../opcua/types/builtin.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { additions, double, EVERYTHING, storageFolder } from "./support.ts";

/** An archive on a real file, whose writes are counted and can be made to fail. */
function setUp() {
  const place = storageFolder();
  const loop = new Loop({ clock: place.clock, network: new MemoryNetwork(), log: place.log });
  const storage = place.open();
  const disk = { full: false, batches: [] as number[] };
  const write = storage.write.bind(storage);
  storage.write = (changes: readonly Change[]) => {
    if (changes.length === 0) return write(changes);
    if (disk.full) return Promise.reject(new Error("disk is full"));
    disk.batches.push(changes.length);
    return write(changes);
  };
  const archive = new Archive(loop, storage, 5000);
  const pass = (ms: number) => {
    place.clock.advance(ms);
    loop.iterate();
    return archive.edit(() => Promise.resolve([]));
  };
  const stored = async (series = "a") => (await storage.readSamples(series, EVERYTHING)).map(show);
  return { ...place, loop, storage, disk, archive, pass, stored };
}

const show = ({ timeMs, status, value }: Sample) => [timeMs, status || value.value];

Deno.test("samples are written together when the batch period is over, or sooner for a read of them", async () => {
  await using it = setUp();
  for (const n of [1, 2, 3]) it.archive.addSample("a", double(n, n));
  it.clock.advance(4999);
  it.loop.iterate();
  await it.archive.catchUp("b");
  await it.archive.catchUp();
  assert.deepEqual(await it.stored(), []);
  await it.pass(1);
  it.archive.addSample("a", double(4, 4));
  await it.archive.catchUp("a");
  assert.deepEqual(it.disk.batches, [3, 1]);
});

Deno.test("a full disk is reported once, and nothing is lost if it is freed in time", async () => {
  await using it = setUp();
  it.disk.full = true;
  for (const n of [1, 2, 3]) {
    it.archive.addSample("a", double(n, n));
    await it.pass(5000);
  }
  const statuses = await it.archive.editEach(
    [1],
    (n) => n,
    (n) => Promise.resolve([0, ...additions("a", [double(n, 0)])]),
  );
  assert.deepEqual(statuses, [Status.BadResourceUnavailable]);
  it.disk.full = false;
  await it.pass(5000);
  assert.deepEqual(await it.stored(), [[1, 1], [2, 2], [3, 3]]);
  assert.deepEqual(it.log.lines, [
    "error: Cannot write history, and will keep trying: disk is full",
    "info: History is being written again",
  ]);
});

Deno.test("the backlog is bounded, and the history shows where samples were dropped", async () => {
  await using it = setUp();
  it.disk.full = true;
  const big: Variant = { type: "ByteString", value: new Uint8Array(BACKLOG_BYTES / 4) };
  for (let n = 1; n <= 9; n++) it.archive.addSample("a", derived(n, Status.Uncertain, big));
  await it.pass(5000);
  it.disk.full = false;
  await it.pass(5000);
  it.archive.addSample("a", double(10, 10));
  await it.pass(5000);
  assert.deepEqual(await it.stored(), [...[1, 2, 3, 4].map((n) => [n, Status.Uncertain]), [5, Status.BadDataLost], [
    10,
    10,
  ]]);
  assert.ok(it.log.lines.includes("warn: 5 entries of history were dropped"));
});

Deno.test("closing writes what waits, or says how much it could not", async () => {
  for (const full of [false, true]) {
    await using it = setUp();
    it.disk.full = full;
    it.archive.addSample("a", double(1, 1));
    await it.archive.close();
    assert.equal((await it.open().readSamples("a", EVERYTHING)).length, full ? 0 : 1);
    assert.equal(
      it.log.lines.at(-1),
      full ? "error: 1 entries of history could not be written, and are lost" : undefined,
    );
    assert.equal(it.loop.pendingJobs, 0);
    await assert.rejects(it.archive.read((storage) => storage.readEvents(EVERYTHING)), { status: Status.BadShutdown });
  }
});

Deno.test("a read that fails is a status for the client and one line in the log", async () => {
  await using it = setUp();
  for (const _ of [1, 2]) {
    await assert.rejects(it.archive.read(() => Promise.reject(new Error("EIO"))), {
      status: Status.BadDataUnavailable,
    });
  }
  assert.deepEqual(it.log.lines, ["error: Cannot read history: EIO"]);
});

Deno.test("a recorder keeps changes beyond the deadband, repeats a steady value, and marks its end", async () => {
  await using it = setUp();
  const samples: Sample[] = [];
  const recorder = new Recorder(it.loop, { deadband: 0.5, repeatMs: 100 }, (sample) => samples.push(sample));
  it.clock.setWall(1000);
  const offer = (value: number, status = 0) => {
    recorder.offer(double(it.clock.wallMs(), value, status));
    return it.pass(10);
  };
  await offer(0, Status.BadWaitingForInitialData);
  for (const value of [5, 5.3, 5.6, 5.7]) await offer(value);
  await it.pass(80);
  await offer(5.7, Status.BadSensorFailure);
  await it.pass(500);
  await offer(5.7);
  recorder.stop();
  await it.pass(500);
  assert.deepEqual(samples.map(show), [
    [1010, 5],
    [1030, 5.6],
    [1130, 5.7],
    [1130, Status.BadSensorFailure],
    [1640, 5.7],
    [1649, 5.7],
    [1650, Status.BadDataLost],
  ]);
});

Deno.test("a deadband applies to each element of an array, and not to text", async () => {
  await using it = setUp();
  const kept: unknown[] = [];
  const recorder = new Recorder(it.loop, { deadband: 5, repeatMs: 100 }, (sample) => kept.push(sample.value.value));
  for (const value of [[1, 1], [4, 6], [1, 7], [1]]) recorder.offer(derived(0, 0, { type: "UInt16", value }));
  for (const value of ["1", "1", "2"]) recorder.offer(derived(0, 0, { type: "String", value }));
  assert.deepEqual(kept, [[1, 1], [1, 7], [1], "1", "2"]);
});

Deno.test("after a crash each variable is marked lost from the last sign of life, even if the clock was reset", async () => {
  for (const nowMs of [900, 0]) {
    await using it = setUp();
    await it.storage.write([
      ...additions("a", [double(100, 1)]),
      ...additions("b", [double(200, 2)]),
      ...additions("ended", [derived(50, Status.BadDataLost)]),
    ]);
    await markCrash(it.archive, ["a", "b", "ended", "new"], nowMs);
    await it.archive.flush();
    assert.deepEqual(await it.stored("a"), [[100, 1], [201, Status.BadDataLost]]);
    assert.deepEqual(await it.stored("ended"), [[50, Status.BadDataLost]]);
    assert.deepEqual(await it.stored("new"), []);
  }
});
