import assert from "node:assert/strict";
import type { KeyEvent } from "../../../../mtc/device/line/key_edges.ts";
import { volatilePersistence } from "../../../../mtc/device/line/persistent_state.ts";
import { simBoard } from "../../../../mtc/device/simulator/sim_board.ts";
import { openRig } from "../../../support/line_rig.ts";

const MINUTE_MS = 60_000;
const [LEVEL_1, LEVEL_2] = [64, 65];

async function keyRig(mode: number) {
  const rig = await openRig();
  const events: string[] = [];
  rig.line.onKey(({ key, pressed, level }) => key < 64 && events.push(`${key}${pressed ? "v" : "^"}${level}`));
  await rig.write("MkeyLevelMode", mode);
  const tap = async (key: number) => (await rig.key(key, true), await rig.key(key, false));
  return { ...rig, events, tap };
}

Deno.test("a pressed key is false in Mkeys and a 0 in MkeyMatrix, as soon as setKey has answered", async () => {
  for (const board of ["sim", "sim-ipc5000"]) {
    const { key, read } = await openRig(board);
    await key(10, true);
    assert.deepEqual(await read("MkeyMatrix", Infinity), [0xff, 0b11111011, ...Array(14).fill(0xff)]);
    assert.deepEqual(await read("Mkeys", Infinity), Array.from({ length: 128 }, (_, key) => key !== 10));
  }
});

Deno.test("1,000 presses made all at once arrive as 2,000 edges in order", async () => {
  const { line, simulator, time } = await openRig();
  const events: KeyEvent[] = [];
  line.onKey((event) => events.push(event));
  const edges = Array.from({ length: 2000 }, (_, i) => [(i >> 1) % 3, i % 2 === 0] as const);
  await time.finish(Promise.all(edges.map(([key, down]) => simulator.setKey(key, down))));
  assert.deepEqual(events.map(({ key, pressed }) => [key, pressed]), edges);
  assert.ok(events.every((event, i) => i === 0 || event.timeMs >= events[i - 1].timeMs));
});

Deno.test("in the default mode a level key acts while it is held", async () => {
  const { key, tap, read, events } = await keyRig(0);
  await key(LEVEL_1, true);
  await key(LEVEL_2, true);
  await tap(1);
  await key(LEVEL_2, false);
  assert.equal(await read("MkeyLevel", Infinity), 1);
  await key(LEVEL_1, false);
  await tap(2);
  assert.deepEqual(events, ["1v2", "1^2", "2v0", "2^0"]);
});

Deno.test("in toggle mode it flips between 0 and its level, and mode 0 ends that", async () => {
  const { tap, events, write, read } = await keyRig(1);
  for (const key of [LEVEL_2, 1, 2, LEVEL_2, 3, LEVEL_1]) await tap(key);
  assert.deepEqual(events, ["1v2", "1^2", "2v2", "2^2", "3v0", "3^0"]);
  await write("MkeyLevelMode", 0);
  assert.equal(await read("MkeyLevel", Infinity), 0);
});

Deno.test("in one-shot mode it applies to the next key only, as does a written level", async () => {
  const { tap, events, write } = await keyRig(2);
  for (const key of [LEVEL_1, 1, 2]) await tap(key);
  await write("MkeyLevel", 3);
  for (const key of [3, 4]) await tap(key);
  assert.deepEqual(events, ["1v1", "1^1", "2v0", "2^0", "3v3", "3^3", "4v0", "4^0"]);
});

Deno.test("the level selects which keys and LEDs show", async () => {
  const { key, write, read, tap, time } = await keyRig(1);
  await key(5, true);
  await write("MkeyLeds[5]", 3);
  await tap(LEVEL_1);
  time.pass(50);
  assert.deepEqual([await read("Mkeys[5]", Infinity), await read("MkeyLeds[5]", Infinity)], [true, 0]);
  await write("MkeyLevel", 0);
  assert.deepEqual([await read("Mkeys[5]", Infinity), await read("MkeyLeds[5]", Infinity)], [false, 3]);
});

Deno.test("a closed key-switch contact is a 0, at its offset in the key matrix", async () => {
  const { key, read } = await openRig();
  const offset = await read("KeySwitchesOffset") as number;
  await key(offset + 2, true);
  assert.deepEqual([await read("KeySwitches", Infinity), await read(`Mkeys[${offset + 2}]`)], [0b11111011, false]);
});

Deno.test("100 °C sets each alarm and lights its LED, and NaN lets the sensor drift again", async () => {
  for (
    const [board, sensor, alarms, led] of [
      ["sim", "CpuTemperature", ["CpuAlarm", "CpuAlarmSocket"], "pc"],
      ["sim", "CpuTemperatureIntern", ["CpuAlarm", "CpuAlarmIntern"], "pc"],
      ["sim", "IoTemperature", ["IoAlarm"], "pc"],
      ["sim", "FpdTemperature", ["FpdAlarm"], "display"],
      ["sim-ipc5000", "CpuTemperature", ["CpuAlarm"], "pc"],
    ] as const
  ) {
    const { simulator, read, time } = await openRig(board);
    simulator.setSensor(sensor, 100);
    assert.equal(await read(sensor), 100);
    for (const alarm of alarms) assert.equal(await read(alarm), true, alarm);
    assert.deepEqual(simulator.temperatureLeds, { pc: led === "pc", display: led === "display" });
    simulator.setSensor(sensor, NaN);
    const before = await read(sensor);
    time.pass(25_000);
    assert.notEqual(await read(sensor), before);
    for (const alarm of alarms) assert.equal(await read(alarm), false, alarm);
    assert.deepEqual(simulator.temperatureLeds, { pc: false, display: false });
  }
});

Deno.test("a stopped fan and a flat battery set their alarms, and frost does not wrap", async () => {
  const { simulator, read } = await openRig();
  simulator.setSensor("IpcFanRpm[0]", 0);
  simulator.setSensor("IpcVoltageBattery", 1.9);
  simulator.setSensor("cputemperaturesocket", -10);
  const expected = { CpuAlarmFan: true, CpuAlarm: true, BatteryState: true, IpcVoltageBattery: 1.9 };
  for (const [name, value] of Object.entries(expected)) assert.equal(await read(name), value, name);
  await assert.rejects(read("CpuTemperature"), { code: "sensorFailure" });
  assert.ok(await read("IpcFanRpm[1]") as number > 0);
  assert.equal(simulator.temperatureLeds.pc, false);
});

Deno.test("the simulator refuses what it does not have", async () => {
  const { simulator } = await openRig("sim-ipc5000");
  assert.throws(() => simulator.setSensor("UserLed", 1), /UserLed is not measured/);
  assert.throws(() => simulator.setSensor("IpcVoltage5", 1), { code: "unsupported" });
  assert.throws(() => simulator.setSensor("IoTemperature", Infinity), { code: "illegalValue" });
  assert.throws(() => simulator.setFault("fire" as ""), /timeout, checksum, unplugged/);
  await assert.rejects(simulator.setKey(128, true), /no key 128/);
  assert.equal(simBoard("constructor"), undefined);
});

Deno.test("hour counters rise on full hours only: 55 minutes and a power cut add nothing", async () => {
  const persistence = volatilePersistence();
  (await openRig("sim", { persistence })).time.pass(55 * MINUTE_MS);
  const { time, read, simulator } = await openRig("sim", { persistence });
  time.pass(55 * MINUTE_MS);
  assert.deepEqual([await read("IpcOperatingHours"), await read("IpcPowerOnCycles"), await read("FpdPowerOnCycles")], [
    0,
    2,
    2,
  ]);
  simulator.setSensor("IoTemperature", 100);
  simulator.setSensor("IpcFanRpm", 0);
  time.pass(70 * MINUTE_MS);
  const hours = {
    IpcOperatingHours: 2,
    FpdOperatingHours: 2,
    IpcOverTempHours: 1,
    FpdOverTempHours: 0,
    IpcFanHours: 0,
  };
  for (const [name, value] of Object.entries(hours)) assert.equal(await read(name), value, name);
  assert.equal(persistence.controller.saved?.IpcOperatingHours, 2);
});

Deno.test("counters stop at 65,535, and are saved once an hour", async () => {
  const persistence = volatilePersistence();
  persistence.controller.save({ IpcOperatingHours: 65_534, IpcPowerOnCycles: 65_535 }, () => {});
  const { time, read } = await openRig("sim", { persistence });
  let saves = 0;
  persistence.controller.save = (_, done) => (saves++, done());
  time.pass(121 * MINUTE_MS);
  assert.deepEqual([await read("IpcOperatingHours"), await read("IpcPowerOnCycles"), saves], [65_535, 65_535, 2]);
});
