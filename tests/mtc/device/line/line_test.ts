import assert from "node:assert/strict";
import type { Sample } from "../../../../mtc/device/sample.ts";
import { definitionOf, VARIABLE_NAMES } from "../../../../mtc/device/variables.ts";
import { openRig, spiedBoard } from "../../../support/line_rig.ts";

const count = (names: string[], name: string) => names.filter((each) => each === name).length;

async function failuresOn(board: string) {
  const { read } = await openRig(board);
  const failures: Record<string, string[]> = {};
  for (const name of VARIABLE_NAMES) await read(name).catch(({ code }) => (failures[code] ??= []).push(name));
  return failures;
}

Deno.test("all 54 variables read with their types on the default board", async () => {
  const { read, time } = await openRig();
  assert.equal(VARIABLE_NAMES.length, 54);
  for (const name of VARIABLE_NAMES) {
    const { type, length } = definitionOf(name);
    const value = await read(name);
    const elements = length ? value as unknown[] : [value];
    assert.equal(elements.length, length ?? 1, name);
    const expected = type === "Boolean" ? "boolean" : type === "String" ? "string" : "number";
    for (const element of elements) assert.equal(typeof element, expected, name);
  }
  assert.deepEqual(time.logged, []);
});

Deno.test("a model without Direct Access lacks exactly the C-model variables", async () => {
  assert.deepEqual(await failuresOn("sim-ipc5000"), {
    unsupported: [
      ...[
        "CpuAlarmFan",
        "CpuAlarmIntern",
        "CpuAlarmSocket",
        "CpuTemperatureIntern",
        "CpuTemperatureSocket",
        "IpcFanRpm",
      ],
      ...["12", "2_5", "3_3", "5", "Battery", "Core"].map((rail) => `IpcVoltage${rail}`),
    ],
  });
});

Deno.test("old firmware, no display and no scan codes each fail their own variables", async () => {
  assert.deepEqual(await failuresOn("sim-old-mtc"), {
    oldFirmware: ["KeySwitches", "KeySwitchesOffset", "MkeyLedMatrix", "UserLed", "Watchdog", "WatchdogTime"],
  });
  assert.deepEqual(await failuresOn("sim-no-display"), {
    noDisplay: [
      ...["Brightness", "Contrast", "DefaultBrightness", "DefaultContrast", "MkeyLedRegisters"],
      ...["OperatingHours", "OverTempHours", "PowerOnCycles", "Temperature"],
    ].map((name) => `Fpd${name}`),
  });
  assert.deepEqual(await failuresOn("sim-no-scancodes"), { noScanCodes: ["MkeyMatrix", "Mkeys"] });
});

Deno.test("a write whose need is not met is refused with PVI's number, and never reaches the device", async () => {
  for (
    const [name, variable, value, pviNumber] of [
      ["sim-old-mtc", "WatchdogTime", 1000, 14877],
      ["sim-old-mtc", "UserLed", true, 14877],
      ["sim-no-display", "FpdBrightness", 10, 14878],
    ] as const
  ) {
    const { board, writes } = spiedBoard(name);
    const { write } = await openRig(board);
    await assert.rejects(write(variable, value), { pviNumber });
    assert.deepEqual(writes, []);
  }
});

Deno.test("constants are read once, and write-only variables never", async () => {
  const { board, reads } = spiedBoard();
  const { read, time, line } = await openRig(board);
  line.watch("IpcVersion", () => {}, { periodMs: 10 });
  for (const name of VARIABLE_NAMES) await read(name);
  time.pass(300_000);
  for (const name of VARIABLE_NAMES) {
    const { constant, access } = definitionOf(name);
    if (constant && name !== "DriverVersion") assert.equal(count(reads, name), 1, name);
    if (access === "W") assert.equal(count(reads, name), 0, name);
  }
});

Deno.test("a read honours maxAge, and concurrent reads of a slow value share one exchange", async () => {
  const { board, reads } = spiedBoard();
  const { read, time, line } = await openRig(board);
  reads.length = 0;
  await time.finish(Promise.all([1, 2, 3].map(() => line.read("BatteryState"))));
  assert.deepEqual(reads, ["BatteryState"]);
  time.pass(500);
  await read("BatteryState", 1000);
  assert.equal(reads.length, 1);
  await read("BatteryState", 400);
  await read("BatteryState", 0);
  assert.equal(reads.length, 3);
});

Deno.test("scans follow demand: keys every 5 ms, the fastest watcher's pace for others, little when unwatched", async () => {
  const { board, reads } = spiedBoard();
  const { time, line } = await openRig(board);
  const scansIn = (ms: number, name: string) => (reads.length = 0, time.pass(ms), count(reads, name));
  const stopKeys = line.watch("Mkeys[3]", () => {});
  line.watch("IoTemperature", () => {}, { periodMs: 1000 });
  const stopFast = line.watch("IoTemperature", () => {}, { periodMs: 100 });
  line.watch("IpcFanHours", () => {}, { periodMs: 0 });
  time.pass(10);
  assert.equal(scansIn(1000, "MkeyMatrix"), 200);
  assert.equal(scansIn(1000, "IoTemperature"), 10);
  assert.equal(scansIn(3000, "IpcFanHours"), 3);
  stopKeys();
  stopFast();
  assert.equal(scansIn(3000, "IoTemperature"), 3);
  assert.equal(scansIn(3000, "MkeyMatrix"), 0);
  assert.equal(scansIn(120_000, "Jumpers"), 2);
});

Deno.test("keys behind a mailbox are scanned back to back, and other reads still get through", async () => {
  const { board, reads } = spiedBoard("sim-ipc5000");
  const { time, line, read } = await openRig(board);
  line.onKey(() => {});
  reads.length = 0;
  time.pass(1000);
  assert.ok(count(reads, "MkeyMatrix") >= 60, `${count(reads, "MkeyMatrix")} scans`);
  const startMs = time.loop.nowMs;
  assert.equal(await read("BatteryState"), false);
  assert.ok(time.loop.nowMs - startMs < 30);
});

Deno.test("a watcher gets the present sample, then only the changes of its own element", async () => {
  const { line, key, time } = await openRig();
  const seen: Sample<boolean>[] = [];
  const stop = line.watch("Mkeys[3]", (sample) => seen.push(sample));
  time.pass(10);
  for (const [number, down] of [[4, true], [3, true], [4, false], [3, false]] as const) await key(number, down);
  stop();
  await key(3, true);
  assert.deepEqual(seen.map(({ value }) => value), [true, false, true]);
  assert.throws(() => line.watch("Mkeys", () => {}, { periodMs: NaN }), RangeError);
});

Deno.test("a listener that throws is logged and disturbs nobody", async () => {
  const { line, key, time, read } = await openRig();
  const fail = () => assert.fail("oops");
  line.watch("Mkeys", fail);
  line.onKey(fail);
  await key(1, true);
  assert.equal(await read("Mkeys[1]"), false);
  assert.ok(time.logged.includes("error: A watcher of Mkeys failed: oops"));
  assert.ok(time.logged.includes("error: A listener failed: oops"));
});

Deno.test("the compiler knows each name's type, and refuses to write a read-only one", async () => {
  const { line, time } = await openRig();
  const celsius: number = await line.read("CpuTemperature");
  const released: boolean = await line.read("Mkeys[7]");
  assert.ok(celsius > 0 && released);
  await assert.rejects(line.write("CpuTemperature", 1), { code: "readOnly" });
  await assert.rejects(line.write("UserLed", 1), { code: "illegalValue" });
  await time.finish(line.write('CD="/RO=mkeyleds[2]"', 3));
  assert.equal(await time.finish(line.read("MkeyLeds[2]")), 3);
});

Deno.test("closing answers what waits, leaves no job behind, and refuses what follows", async () => {
  const { line, time, close } = await openRig();
  line.onKey(() => {});
  const waiting = [
    line.read("MkeyLeds"),
    line.read("Jumpers"),
    line.write("MkeyLeds[1]", 1),
    line.write("UserLed", true),
  ];
  const outcomes = Promise.allSettled(waiting);
  await close();
  assert.deepEqual(
    (await outcomes).map((each) => each.status === "rejected" && each.reason.code),
    Array(4).fill("closed"),
  );
  await assert.rejects(line.read("CpuTemperature"), { code: "closed" });
  await assert.rejects(line.write("WatchdogTime", 100), { code: "closed" });
  assert.equal(time.loop.pendingJobs, 0);
  await line[Symbol.asyncDispose]();
});

Deno.test("a line that only looks writes nothing", async () => {
  const { board, writes } = spiedBoard();
  const { write, read, close } = await openRig(board, { passive: true });
  await assert.rejects(write("UserLed", true), { code: "readOnly" });
  assert.equal(await read("IpcPowerOnCycles"), 0);
  await close();
  assert.deepEqual(writes, []);
});
