// An ill disk stops neither the start nor the watchdog.
import assert from "node:assert/strict";
import { FileError } from "../../../../hal/files/files.ts";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { StateFolder } from "../../../../mtc/base/state_folder.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import { loadPersistence } from "../../../../mtc/device/line/persistent_state.ts";
import { simBoard } from "../../../../mtc/device/simulator/sim_board.ts";
import { FakeTime } from "../../../support/line_rig.ts";

async function panel() {
  const files = new MemoryFiles();
  const [state, spare] = [new StateFolder(files, "/state"), new StateFolder(new MemoryFiles(), "/run")];
  await Promise.all([state.create(), spare.create()]);
  const healthy = { create: files.create, open: files.open };
  const fail = (message: string) => () => Promise.reject(new FileError("other", message));
  return {
    makeReadOnly: () => files.create = fail("Read-only file system"),
    makeUnreadable: () => files.open = fail("Input/output error"),
    hang: () => files.create = () => new Promise(() => {}),
    mend: () => Object.assign(files, healthy),
    /** Starts a process. One that is not closed has crashed. */
    async start() {
      const time = new FakeTime(), { loop } = time;
      const persistence = await loadPersistence(state, loop, true, spare);
      const line = await time.finish(Line.open({ board: simBoard("sim")!, loop, persistence }));
      const read = (name: string) => time.finish(line.read(name)).catch(({ message }) => message);
      const write = (name: string, value: number) => time.finish(line.write(name, value));
      return { time, line, read, write, close: () => time.finish(line.close()) };
    },
  };
}

Deno.test("on a read-only disk the counters show, and an armed watchdog is taken over and fed", async () => {
  const pc = await panel();
  await (await pc.start()).write("WatchdogTime", 500);
  pc.makeReadOnly();
  const { read, write, time, line } = await pc.start();
  assert.deepEqual([await read("WatchdogTime"), await read("IpcPowerOnCycles")], [500, 2]);
  for (let feed = 0; feed < 10; feed++, time.pass(300)) await write("Watchdog", 1);
  assert.equal(line.simulator!.resets, 0);
  await assert.rejects(write("FpdDefaultBrightness", 10), { code: "refused", message: /Read-only/ });
});

Deno.test("what a client does to the watchdog while the disk is read-only outlasts a crash too", async () => {
  const pc = await panel();
  await (await pc.start()).write("WatchdogTime", 5000);
  pc.makeReadOnly();
  for (const [timeoutMs, thenMend] of [[7000, false], [0, true], [9000, false]] as const) {
    await (await pc.start()).write("WatchdogTime", timeoutMs);
    if (thenMend) pc.mend();
    assert.equal(await (await pc.start()).read("WatchdogTime"), timeoutMs);
  }
});

Deno.test("a disk that hangs holds up neither the answer to arming nor the feeds", async () => {
  const pc = await panel();
  const { write, time } = await pc.start();
  pc.hang();
  const startMs = time.loop.nowMs;
  await write("WatchdogTime", 500);
  await write("Watchdog", 1);
  assert.ok(time.loop.nowMs - startMs < 400);
});

Deno.test("counters that cannot be read do not stop the start, and are not overwritten", async () => {
  const pc = await panel();
  for (let run = 0; run < 2; run++) await (await pc.start()).close();
  pc.makeUnreadable();
  const ill = await pc.start();
  await ill.write("WatchdogTime", 500);
  assert.match(ill.time.logged.join("\n"), /Input\/output error. Starting without it/);
  await ill.close();
  pc.mend();
  assert.equal(await (await pc.start()).read("IpcPowerOnCycles"), 3);
});
