import assert from "node:assert/strict";
import { Controller } from "../../../../mtc/device/controller/controller.ts";
import type { KeyListener, Led, Peripherals } from "../../../../mtc/device/controller/peripherals.ts";
import type { Board } from "../../../../mtc/device/device.ts";
import type { RawValue } from "../../../../mtc/device/sample.ts";
import { type Done, MtcError } from "../../../../mtc/device/errors.ts";
import { volatilePersistence } from "../../../../mtc/device/line/persistent_state.ts";
import { openRig } from "../../../support/line_rig.ts";

const GONE = new MtcError("communication", "it has gone");
const sensor = (result: RawValue | MtcError) => ({
  read: (done: (result: RawValue | MtcError) => void) => done(result),
});

function boardOf(parts: Partial<Peripherals>): Board {
  const peripherals: Peripherals = {
    facts: {},
    sensors: {},
    open: (done) => done(),
    close: (done) => done(),
    ...parts,
  };
  return {
    name: "test",
    description: "",
    simulated: false,
    createDevice: (context) => new Controller(peripherals, context),
  };
}

function keypadRig() {
  const keys = { listener: undefined as unknown as KeyListener };
  const keypad = {
    count: 12,
    levelKeys: new Map([[11, 1]]),
    listen: (listener: KeyListener) => keys.listener = listener,
  };
  return { keys, keypad };
}

function led() {
  const state = { shown: 0, gone: false };
  const part: Led = {
    set: (shown, done) => done(state.gone ? GONE : void (state.shown = shown)),
    check: (done) => done(state.gone ? GONE : undefined),
  };
  return { state, part };
}

Deno.test("with no peripherals it still has counters and a version, and nothing else", async () => {
  const { read, write } = await openRig(boardOf({}));
  assert.deepEqual([await read("IpcPowerOnCycles"), await read("FpdNumber"), await read("IpcMkeyRegisters")], [
    1,
    0,
    0,
  ]);
  for (const name of ["CpuAlarm", "Mkeys", "MkeyLevel", "IpcFanHours", "FpdBrightness", "Watchdog"]) {
    await assert.rejects(read(name), { code: "unsupported" }, name);
  }
  await assert.rejects(read("FpdOperatingHours"), { code: "noDisplay" });
  await assert.rejects(write("UserLed", true), { code: "unsupported" });
});

Deno.test("peripherals that cannot be opened fail the start", async () => {
  const open = (done: Done) => done(new MtcError("cannotOpen", "no permission"));
  await assert.rejects(openRig(boardOf({ open })), /no permission/);
});

Deno.test("every edge that the keypad tells arrives in order with its level, though no time passes", async () => {
  const { keys, keypad } = keypadRig();
  const { line, read } = await openRig(boardOf({ keypad }));
  const events: string[] = [];
  const values: unknown[] = [];
  line.onKey(({ key, pressed, level }) => events.push(`${key}${pressed ? "v" : "^"}${level}`));
  line.watch("Mkeys[1]", ({ value }) => values.push(value));
  for (
    const [key, down] of [[1, true], [1, true], [1, false], [11, true], [1, true], [1, false], [11, false], [
      500,
      true,
    ]] as const
  ) {
    keys.listener.key(key, down);
  }
  assert.deepEqual(events, ["1v0", "1^0", "11v1", "1v1", "1^1", "11^1"]);
  assert.deepEqual(values, [false, true, false, true]);
  assert.equal(await read("IpcMkeyRegisters"), 2);
  await assert.rejects(read("KeySwitches"), { code: "noKeySwitch" });
});

Deno.test("a keypad that goes turns the keys bad at once, and a key that was held is released when it is back", async () => {
  const { keys, keypad } = keypadRig();
  const { line, read } = await openRig(boardOf({ keypad, sensors: { IoTemperature: sensor(30) } }));
  keys.listener.key(1, true);
  keys.listener.contact(GONE);
  await assert.rejects(read("Mkeys", Infinity), GONE);
  assert.deepEqual([line.inContact, await read("IoTemperature")], [false, 30]);
  keys.listener.contact();
  assert.deepEqual([line.inContact, await read("Mkeys[1]", Infinity)], [true, true]);
});

Deno.test("one sensor that fails or hangs holds up no other, and a set alarm wins over an unreadable one", async () => {
  const broken = new MtcError("sensorFailure", "no data");
  const sensors = {
    IoTemperature: { read: () => {} },
    CpuTemperatureIntern: sensor(-3.5),
    CpuAlarmFan: sensor(broken),
    CpuAlarmIntern: sensor(true),
    IpcVoltage5: sensor(broken),
    IpcFanRpm: sensor([70_000.4]),
  };
  const { read, line } = await openRig(boardOf({ sensors }));
  assert.equal(await read("CpuAlarm"), true);
  await assert.rejects(read("CpuTemperature"), { code: "sensorFailure", message: /read as -3.5 °C/ });
  await assert.rejects(read("IpcFanRpm"), { code: "sensorFailure", message: /IpcFanRpm\[0\] was read as 70000.4/ });
  await assert.rejects(read("IpcVoltage5"), broken);
  assert.equal(line.inContact, true);
});

Deno.test("the real LEDs follow the level, go back when one fails, and are lit again when they return", async () => {
  const [first, second] = [led(), led()];
  const { keys, keypad } = keypadRig();
  const { write, time, read, line } = await openRig(
    boardOf({ keypad, keyLeds: new Map([[0, first.part], [1, second.part]]) }),
  );
  await write("MkeyLeds[1]", 2);
  keys.listener.key(11, true);
  assert.equal(second.state.shown, 0);
  keys.listener.key(11, false);
  assert.equal(second.state.shown, 2);
  Object.assign(second.state, { gone: true, shown: 0 });
  await assert.rejects(write("MkeyLedMatrix", Array(32).fill(0xff)), GONE);
  assert.deepEqual([first.state.shown, line.inContact], [0, false]);
  second.state.gone = false;
  time.pass(1000);
  assert.deepEqual([second.state.shown, await read("MkeyLeds[0]"), line.inContact], [2, 0, true]);
});

Deno.test("a real backlight stays as it is until a default is chosen", async () => {
  const persistence = volatilePersistence();
  const sent: number[] = [];
  const backlight = {
    hasContrast: false,
    initialBrightness: 35,
    set: (percent: number, _: number, done: Done) => (sent.push(percent), done()),
  };
  const first = await openRig(boardOf({ backlight }), { persistence });
  assert.equal(await first.read("FpdBrightness"), 35);
  await first.write("FpdDefaultBrightness", 80);
  await openRig(boardOf({ backlight }), { persistence, passive: true });
  assert.deepEqual(sent, []);
  await (await openRig(boardOf({ backlight }), { persistence })).write("FpdBrightness", 10);
  assert.deepEqual(sent, [80, 10]);
});

Deno.test("a power-on, and a start after a watchdog reset, count once for each start of the PC", async () => {
  const persistence = volatilePersistence();
  const watchdog = { causedLastStart: true, canDisarm: false, setTimeout() {}, feed() {}, adopt() {} };
  const seen = [];
  for (const bootId of ["a", "a", "b"]) {
    const { read, line } = await openRig(boardOf({ bootId, watchdog }), { persistence });
    seen.push([await read("IpcPowerOnCycles"), line.watchdog.causedLastStart, line.watchdog.canDisarm]);
  }
  assert.deepEqual(seen, [[1, true, false], [1, false, false], [2, true, false]]);
});

Deno.test("a sensor that returns does not undo a level that was chosen while it was away", async () => {
  const { keys, keypad } = keypadRig();
  let result: RawValue | MtcError = 30;
  const { write, read, time } = await openRig(
    boardOf({ keypad, sensors: { IoTemperature: { read: (done) => done(result) } } }),
  );
  await write("MkeyLevelMode", 1);
  result = GONE;
  time.pass(10_000);
  keys.listener.key(11, true);
  result = 31;
  time.pass(1000);
  assert.deepEqual([await read("IoTemperature", Infinity), await read("MkeyLevel")], [31, 1]);
});
