import assert from "node:assert/strict";
import { volatilePersistence } from "../../../../mtc/device/line/persistent_state.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import { simBoard } from "../../../../mtc/device/simulator/sim_board.ts";
import { FakeTime, openRig, spiedBoard } from "../../../support/line_rig.ts";

Deno.test("the watchdog resets the PC once nobody feeds it, and all is as after power-on", async () => {
  const { line, simulator, time, read, write } = await openRig();
  const events: unknown[] = [];
  line.onEvent((event) => events.push(event));
  await write("FpdBrightness", 5);
  await write("MkeyLeds[1]", 3);
  await write("WatchdogTime", 500);
  for (let feed = 0; feed < 10; feed++) {
    time.pass(400);
    await write("Watchdog", 7);
  }
  assert.deepEqual([simulator.resets, await read("Watchdog"), await read("WatchdogTime")], [0, 7, 500]);
  time.pass(200);
  assert.deepEqual(line.watchdog, {
    armed: true,
    timeoutMs: 500,
    remainingMs: 300,
    canDisarm: true,
    causedLastStart: false,
  });
  time.pass(10_000);
  assert.deepEqual([simulator.resets, line.watchdog.armed, line.watchdog.causedLastStart], [1, false, true]);
  const after = { WatchdogTime: 0, Watchdog: 0, FpdBrightness: 100, "MkeyLeds[1]": 0, IpcPowerOnCycles: 2 };
  for (const [name, value] of Object.entries(after)) assert.equal(await read(name, Infinity), value, name);
  assert.deepEqual(events, [{ kind: "watchdogArmed", timeoutMs: 500 }, { kind: "watchdogReset" }]);
});

Deno.test("a time of 0 turns it off, and feeding does not arm it", async () => {
  const { simulator, time, write, line } = await openRig();
  const events: string[] = [];
  line.onEvent(({ kind }) => events.push(kind));
  for (const timeoutMs of [0, 100, 100, 0]) await write("WatchdogTime", timeoutMs);
  await write("Watchdog", 1);
  time.pass(5000);
  assert.deepEqual([simulator.resets, events], [0, ["watchdogArmed", "watchdogDisarmed"]]);
});

Deno.test("a feed goes ahead of all waiting writes and reads", async () => {
  const { line, time } = await openRig("sim-ipc5000");
  const order: string[] = [];
  const note = (name: string, work: Promise<unknown>) => work.then(() => order.push(name));
  await time.finish(Promise.all([
    note("under way", line.read("Jumpers")),
    ...[1, 2, 3].map((percent) => note("write", line.write("FpdBrightness", percent))),
    note("read", line.read("BatteryState")),
    note("feed", line.write("Watchdog", 1)),
  ]));
  assert.deepEqual(order.slice(0, 2), ["under way", "feed"]);
});

Deno.test("losing the device neither feeds nor re-arms it", async () => {
  const { board, writes } = spiedBoard();
  const { simulator, time, write } = await openRig(board);
  await write("WatchdogTime", 20_000);
  simulator.setFault("unplugged");
  time.pass(10_000);
  simulator.setFault("");
  time.pass(10_100);
  assert.deepEqual([simulator.resets, writes], [1, ["WatchdogTime=20000"]]);
});

Deno.test("an orderly shutdown disarms it, and the next start leaves it off", async () => {
  const persistence = volatilePersistence();
  const { board, writes } = spiedBoard();
  const first = await openRig(board, { persistence });
  await first.write("WatchdogTime", 3000);
  await first.close();
  const second = await openRig(board, { persistence });
  second.time.pass(10_000);
  assert.deepEqual([await second.read("WatchdogTime"), second.simulator.resets], [0, 0]);
  await second.close();
  assert.deepEqual(writes, ["WatchdogTime=3000", "WatchdogTime=0"]);
});

Deno.test("after a crash the new process takes an armed one over, without writing to it", async () => {
  const persistence = volatilePersistence();
  await (await openRig("sim", { persistence })).write("WatchdogTime", 3000);
  const { board, writes } = spiedBoard();
  const { read, write, time, simulator } = await openRig(board, { persistence });
  assert.deepEqual([await read("WatchdogTime"), writes], [3000, []]);
  await write("Watchdog", 1);
  time.pass(2900);
  assert.equal(simulator.resets, 0);
  time.pass(200);
  assert.equal(simulator.resets, 1);
  assert.equal(await (await openRig("sim", { persistence })).read("WatchdogTime"), 0);
});

Deno.test("one that was taken over is disarmed at shutdown; one from before the PC's last start is not taken over", async () => {
  for (const [bootId, expected] of [["first", ["WatchdogTime=0"]], ["second", []]] as const) {
    const persistence = volatilePersistence();
    await (await openRig({ ...spiedBoard().board, bootId: "first" }, { persistence })).write("WatchdogTime", 60_000);
    const { board, writes } = spiedBoard();
    await (await openRig({ ...board, bootId }, { persistence })).close();
    assert.deepEqual(writes, expected);
  }
});

Deno.test("a shutdown that cannot disarm says so, and leaves the note for the next start", async () => {
  const persistence = volatilePersistence();
  const { write, simulator, close, time } = await openRig("sim", { persistence });
  await write("WatchdogTime", 60_000);
  simulator.setFault("timeout");
  await close();
  assert.match(time.logged.join("\n"), /error: Cannot disarm the watchdog, so it will reset the PC/);
  assert.equal(persistence.watchdog.saved?.timeoutMs, 60_000);
});

Deno.test("an arming whose answer was lost is undone at shutdown", async () => {
  const { board, writes } = spiedBoard();
  const { write, simulator, close, read } = await openRig(board);
  simulator.setFault("checksum");
  await assert.rejects(write("WatchdogTime", 60_000), { code: "communication" });
  simulator.setFault("");
  assert.equal(await read("WatchdogTime"), 0);
  await close();
  assert.deepEqual(writes, ["WatchdogTime=60000", "WatchdogTime=0"]);
});

Deno.test("a feed straight after the start does not wait for all variables to be read", async () => {
  const time = new FakeTime();
  const line = await Line.open({ board: simBoard("sim-ipc5000")!, loop: time.loop });
  await time.finish(line.write("Watchdog", 1));
  assert.equal(Line.coreOf(line).image.byName.IpcVersion.sample.error?.code, "waiting");
});
