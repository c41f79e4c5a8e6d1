import assert from "node:assert/strict";
import type { Board } from "../../../../mtc/device/device.ts";
import { MtcError } from "../../../../mtc/device/errors.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import type { Sample } from "../../../../mtc/device/sample.ts";
import { simBoard } from "../../../../mtc/device/simulator/sim_board.ts";
import { VARIABLE_NAMES } from "../../../../mtc/device/variables.ts";
import { FakeTime, openRig, spiedBoard } from "../../../support/line_rig.ts";

for (const board of ["sim", "sim-ipc5000"]) {
  for (const fault of ["timeout", "checksum", "unplugged"] as const) {
    Deno.test(`${board}, ${fault}: keys turn bad, other values stay as last known, and all come back`, async () => {
      const { line, simulator, time, key, read, write } = await openRig(board);
      const latest: Record<string, Sample> = {};
      const events: string[] = [];
      for (const name of ["Mkeys[2]", "KeySwitches", "IoTemperature", "Jumpers"]) {
        line.watch(name, (sample) => latest[name] = sample, { periodMs: 60_000 });
      }
      line.onEvent(({ kind }) => events.push(kind));
      line.onKey(({ key, pressed }) => events.push(`${key} ${pressed}`));
      await key(2, true);
      simulator.setFault(fault);
      time.pass(board === "sim" ? 5 : 350);
      assert.deepEqual([latest["Mkeys[2]"].value, latest["Mkeys[2]"].error?.pviNumber], [undefined, 14871]);
      time.pass(350);
      assert.equal(line.inContact, false);
      assert.equal(latest.KeySwitches.value, undefined);
      assert.deepEqual([latest.Jumpers.value, latest.Jumpers.error?.code], [[0, 0], "communication"]);
      assert.deepEqual([typeof latest.IoTemperature.value, latest.IoTemperature.error?.code], [
        "number",
        "communication",
      ]);
      await assert.rejects(read("CpuTemperature"), { pviNumber: 14871 });
      await assert.rejects(write("FpdBrightness", 1), { pviNumber: 14871 });
      simulator.setFault("");
      time.pass(1500);
      assert.equal(line.inContact, true);
      for (const name of VARIABLE_NAMES) {
        await read(name, Infinity).catch(({ code }) => assert.equal(code, "unsupported"));
      }
      assert.deepEqual([latest["Mkeys[2]"].value, await read("FpdBrightness"), simulator.brightness], [
        false,
        100,
        100,
      ]);
      assert.deepEqual(events.filter((event) => event.startsWith("2")), ["2 true", "2 false", "2 true"]);
      assert.deepEqual(events.filter((event) => event.startsWith("c")), ["contactLost", "contactRestored"]);
    });
  }
}

Deno.test("a loss is noticed with nobody watching, and LEDs and brightness are restored at the return", async () => {
  const { line, simulator, time, read, write } = await openRig();
  await write("FpdBrightness", 30);
  await write("UserLed", true);
  await write("MkeyLeds[9]", 1);
  simulator.setFault("unplugged");
  time.pass(10_000);
  assert.equal(line.inContact, false);
  simulator.setFault("");
  assert.equal(simulator.brightness, 100);
  time.pass(1000);
  assert.deepEqual([simulator.brightness, await read("UserLed"), await read("MkeyLeds[9]")], [30, true, 1]);
  assert.deepEqual(time.logged, [
    "error: Lost contact with the MTC: The simulated MTC is unplugged",
    "info: In contact with the MTC again",
  ]);
});

Deno.test("a read or a write straight after the return is served", async () => {
  const { simulator, time, read, write } = await openRig();
  for (
    const act of [
      () => read("BatteryState"),
      () => read("Mkeys"),
      () => write("MkeyLeds[1]", 3),
      () => write("FpdContrast", 3),
    ]
  ) {
    simulator.setFault("timeout");
    time.pass(10_000);
    simulator.setFault("");
    await act();
  }
  assert.deepEqual([await read("MkeyLeds[1]"), simulator.contrast], [3, 3]);
});

Deno.test("a queue of writes to a silent device fails together, not one timeout after another", async () => {
  const { line, simulator, time } = await openRig();
  simulator.setFault("timeout");
  const startMs = time.loop.nowMs;
  const outcomes = await time.finish(
    Promise.allSettled(Array.from({ length: 100 }, () => line.write("UserLed", true))),
  );
  assert.ok(outcomes.every((each) => each.status === "rejected" && each.reason.code === "communication"));
  assert.ok(time.loop.nowMs - startMs < 1000);
});

Deno.test("one address that never answers fails alone", async () => {
  const { board, writes } = spiedBoard();
  const createDevice: Board["createDevice"] = (context) => {
    const device = board.createDevice(context);
    const read = device.read.bind(device);
    device.read = (name, done) => name === "Jumpers" ? done(new MtcError("communication", "silent")) : read(name, done);
    return device;
  };
  const { line, time, read, write } = await openRig({ ...board, createDevice });
  await write("UserLed", true);
  line.watch("Jumpers", () => {});
  time.pass(20_000);
  await assert.rejects(read("Jumpers"), /silent/);
  assert.deepEqual([line.inContact, await read("BatteryState", Infinity), writes], [true, false, ["UserLed=true"]]);
});

Deno.test("a device that falls silent just after opening is read in full once it answers", async () => {
  const time = new FakeTime();
  const line = await Line.open({ board: simBoard("sim-ipc5000")!, loop: time.loop });
  line.simulator!.setFault("timeout");
  time.pass(3000);
  for (const name of ["MtcVersion", "Mkeys", "FpdBrightness", "WatchdogTime"]) {
    await assert.rejects(time.finish(line.read(name)), { code: "communication" }, name);
  }
  line.simulator!.setFault("");
  time.pass(3000);
  for (const { name, sample, isSupported } of Object.values(Line.coreOf(line).image.byName)) {
    if (isSupported) assert.equal(sample.error, undefined, name);
  }
});

Deno.test("LEDs come back on their own levels, whichever link is the first to return", async () => {
  for (const first of ["BatteryState", "CpuAlarm"]) {
    const { simulator, time, read, write, key } = await openRig();
    await write("MkeyLevelMode", 1);
    await key(65, true);
    await write("MkeyLeds[4]", 3);
    simulator.setFault("unplugged");
    time.pass(10_100);
    simulator.setFault("");
    await read(first);
    time.pass(2000);
    assert.deepEqual([await read("MkeyLevelMode"), await read("MkeyLevel"), await read("MkeyLeds[4]")], [1, 2, 3]);
    await write("MkeyLevel", 0);
    assert.equal(await read("MkeyLeds[4]"), 0);
  }
});

Deno.test("closing in the middle of a write is no loss of contact", async () => {
  const { line, time, close } = await openRig("sim-ipc5000");
  const failed = assert.rejects(line.write("UserLed", true), MtcError);
  await close();
  await failed;
  assert.deepEqual([time.logged, time.loop.pendingJobs], [[], 0]);
});

Deno.test("contact is reported as restored only once no variable still shows the loss", async () => {
  const { line, simulator, time } = await openRig("sim-ipc5000");
  const { states } = Line.coreOf(line).image;
  const outdated: number[] = [];
  line.onEvent(({ kind }) => {
    if (kind === "contactRestored") {
      outdated.push(states.filter(({ sample }) => sample.error?.code === "communication").length);
    }
  });
  for (const fault of ["unplugged", ""] as const) {
    simulator.setFault(fault);
    time.pass(10_000);
  }
  assert.deepEqual(outdated, [0]);
});
