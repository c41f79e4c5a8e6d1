import assert from "node:assert/strict";
import { readTextFile, writeAtomically } from "../../../../../hal/files/whole_file.ts";
import { volatilePersistence } from "../../../../../mtc/device/line/persistent_state.ts";
import { spiedBoard } from "../../../../support/line_rig.ts";
import { FAILURE, MAINTENANCE_REQUIRED, NORMAL, OFF_SPEC, rig } from "./rig.ts";

for (const events of [true, false]) {
  Deno.test(`DeviceHealth shows the worst of the alarms, with events ${events ? "on" : "off"}`, async () => {
    const { hold, health, active, simulator, time } = await rig({ IpcVoltage5: { low: 4.75 } }, { config: { events } });
    const seen = [health()];
    for (
      const [name, value] of [["IpcVoltageBattery", 1], ["IpcVoltage5", 4.5], ["IpcFanRpm", 0], [
        "IpcFanRpm",
        NaN,
      ]] as const
    ) {
      hold(name, value);
      seen.push(health());
    }
    assert.deepEqual(active(), ["BatteryState", "IpcVoltage5"]);
    simulator.setFault("timeout");
    time.pass(3000);
    assert.deepEqual(active(), ["BatteryState", "ContactLost", "IpcVoltage5"]);
    assert.deepEqual([...seen, health()], [NORMAL, MAINTENANCE_REQUIRED, OFF_SPEC, FAILURE, OFF_SPEC, FAILURE]);
  });
}

Deno.test("each alarm bit has its alarm, and a board has only those of its own bits", async () => {
  const { hold, active } = await rig();
  for (const name of ["CpuTemperatureIntern", "CpuTemperatureSocket", "IoTemperature", "FpdTemperature"]) {
    hold(name, 100);
  }
  assert.deepEqual(active(), ["CpuAlarm", "CpuAlarmIntern", "CpuAlarmSocket", "FpdAlarm", "IoAlarm"]);
  const old = await rig({ IpcVoltage5: { low: 4 } }, { board: "sim-ipc5000" });
  const conditions = old.server.nodes.browse("ns=2;s=MTC.DeviceHealthAlarms").map(({ name }) => name.name);
  assert.deepEqual(conditions, ["ContactLost", "BatteryState", "CpuAlarm", "FpdAlarm", "IoAlarm", "WatchdogReset"]);
  assert.deepEqual(old.warnings(), ["alarms.IpcVoltage5: this does nothing: this board does not have IpcVoltage5"]);
});

Deno.test("an alarm waits for its on-delay, and has its configured severity", async () => {
  const { hold, texts, time, warnings } = await rig({ ioalarm: { severity: 123, on_delay_ms: 10_000 } });
  hold("IoTemperature", 100, 8000);
  hold("IoTemperature", 30, 2000);
  hold("IoTemperature", 100, 9000);
  assert.deepEqual(texts("IoAlarm"), []);
  time.pass(3000);
  hold("IoTemperature", 30);
  assert.deepEqual(texts("IoAlarm"), ["123 The I/O area is too hot", "123 The I/O area is no longer too hot"]);
  assert.deepEqual(warnings(), ["Alarm: The I/O area is too hot"]);
});

Deno.test("a limit alarm steps through its limits, and ends only beyond the hysteresis", async () => {
  const { hold, texts } = await rig({ IoTemperature: { high: 50, high_high: 60, hysteresis: 3 } });
  for (const celsius of [50, 51, 61, 58, 56, 48, 46]) hold("IoTemperature", celsius);
  assert.deepEqual(texts("IoTemperature"), [
    "500 IoTemperature is above its high limit of 50 °C",
    "700 IoTemperature is above its high-high limit of 60 °C",
    "500 IoTemperature is above its high limit of 50 °C",
    "500 IoTemperature is within its limits again",
  ]);
});

Deno.test("limits apply to both fans unless one has its own; a slow fan is off spec, a stopped one a failure", async () => {
  const { hold, active, health } = await rig({ "IpcFanRpm[0]": { low: 500 }, IpcFanRpm: { low: 1000 } });
  hold("IpcFanRpm", 800);
  assert.deepEqual([active(), health()], [["IpcFanRpm[1]"], OFF_SPEC]);
  hold("IpcFanRpm[1]", 0);
  assert.deepEqual([active(), health()], [["IpcFanRpm[1]"], FAILURE]);
});

Deno.test("lost contact names its cause, and the other alarms keep their state with a bad quality", async () => {
  const { hold, texts, simulator, time, stored } = await rig();
  hold("IoTemperature", 100);
  simulator.setFault("unplugged");
  time.pass(3000);
  assert.deepEqual(texts("ContactLost"), ["900 Contact with the MTC is lost: The simulated MTC is unplugged"]);
  assert.deepEqual([stored("Alarms.IoAlarm.ActiveState.Id"), stored("Alarms.IoAlarm.Quality")], [true, 0x80050000]);
  simulator.setFault("");
  time.pass(1000);
  assert.deepEqual([stored("Alarms.ContactLost.ActiveState.Id"), stored("Alarms.IoAlarm.Quality")], [false, 0]);
});

Deno.test("a disabled alarm does not count towards the health", async () => {
  const { hold, call, health } = await rig();
  hold("FpdTemperature", 100);
  assert.equal(await call("Alarms.FpdAlarm", "Disable"), "Good");
  assert.equal(health(), NORMAL);
  await call("Alarms.FpdAlarm", "Enable");
  assert.equal(health(), OFF_SPEC);
});

Deno.test("an unacknowledged alarm survives a restart, even if its limit is gone, and an acknowledged one does not", async () => {
  const first = await rig({ IoTemperature: { high_high: 60 } });
  first.hold("IoTemperature", 100);
  assert.equal(await first.acknowledge("IoAlarm"), "Good");
  await first.stop();
  const second = await rig({ IoTemperature: { high: 90 } }, { state: first.state });
  const flags = (name: string) =>
    ["ActiveState.Id", "AckedState.Id", "Retain"].map((path) => second.stored(`Alarms.${name}.${path}`));
  assert.deepEqual([flags("IoTemperature"), flags("IoAlarm")], [[false, false, true], [false, true, false]]);
  assert.equal(await second.acknowledge("IoTemperature"), "Good");
});

Deno.test("version 1 of the alarms file is read, a newer one refused, and a damaged one kept aside", async () => {
  const { state } = await rig();
  const path = state.pathOf("sim-alarms.json");
  const FpdAlarm = JSON.parse(`{"level": "Active", "isAcknowledged": false, "isEnabled": true, "shelving": "Unshelved",
    "severity": 700, "message": "hot", "comment": "mine", "user": "ann", "sinceMs": 1, "changedMs": 2, "eventId": "0a"}`);
  await writeAtomically(state.files, path, JSON.stringify({ version: 1, alarms: { FpdAlarm } }));
  const restored = await rig({}, { state });
  await restored.stop();
  assert.deepEqual([restored.stored("Alarms.FpdAlarm.Retain"), restored.stored("Alarms.FpdAlarm.ClientUserId")], [
    true,
    "ann",
  ]);
  await writeAtomically(state.files, path, '{"version": 2}');
  await assert.rejects(rig({}, { state }), /written by a newer program/);
  await writeAtomically(state.files, path, "{oops");
  const { time, hold, stop } = await rig({}, { state });
  assert.match(time.logged[0], /sim-alarms.json is damaged.*kept as sim-alarms.json.damaged/);
  hold("IoTemperature", 100);
  await stop();
  assert.equal(await readTextFile(state.files, `${path}.damaged`, 1000), "{oops");
  assert.match(await readTextFile(state.files, path, 10_000), /IoAlarm/);
});

Deno.test("an alarm that comes and goes unacknowledged is not written to flash each time", async () => {
  const { hold, state, stop, texts } = await rig();
  let writes = 0;
  const rename = state.files.rename.bind(state.files);
  state.files.rename = (from, to) => (writes += Number(to.endsWith("alarms.json")), rename(from, to));
  for (let round = 0; round < 20; round++) {
    hold("IoTemperature", round % 2 ? 30 : 100);
    await new Promise((resolve) => setTimeout(resolve));
  }
  await stop();
  assert.deepEqual([texts("IoAlarm").length, writes], [20, 2]);
});

Deno.test("the watchdog raises events, and its reset waits to be acknowledged", async () => {
  const { write, time, events, stored } = await rig();
  for (const timeoutMs of [5000, 0, 100]) await write("WatchdogTime", timeoutMs);
  time.pass(200);
  assert.deepEqual(
    events.filter((event) => "WatchdogTime" in event).map((event) => `${event.EventType} ${event.WatchdogTime}`),
    [
      "ns=2;s=WatchdogArmedEventType 5000",
      "ns=2;s=WatchdogDisarmedEventType 0",
      "ns=2;s=WatchdogArmedEventType 100",
      "ns=2;s=WatchdogResetEventType 0",
    ],
  );
  assert.deepEqual([stored("Alarms.WatchdogReset.Retain"), stored("Alarms.WatchdogReset.AckedState.Id")], [
    true,
    false,
  ]);
});

Deno.test("a start that follows a watchdog reset is reported", async () => {
  const { board } = spiedBoard();
  const createDevice: typeof board.createDevice = (context) => {
    const device = board.createDevice(context), open = device.open.bind(device);
    device.open = (listener, done) => (listener.wasReset(), open(listener, done));
    return device;
  };
  const { events } = await rig({}, { board: { ...board, createDevice } });
  assert.equal(events[0].EventType, "ns=2;s=WatchdogResetEventType");
});

Deno.test("where a board cannot tell, a PC that stopped with its watchdog armed gets the alarm too", async () => {
  for (
    const [bootId, reportsWatchdogReset, count] of [["first", false, 0], ["second", true, 0], ["second", false, 1]]
  ) {
    const persistence = volatilePersistence(), { board } = spiedBoard();
    await (await rig({}, { board: { ...board, bootId: "first" }, persistence })).write("WatchdogTime", 60_000);
    const createDevice = (context) => Object.assign(board.createDevice(context), { reportsWatchdogReset });
    const { model } = await rig({}, { board: { ...board, bootId, createDevice }, persistence });
    assert.equal(model.alarms.standing().filter(({ message }) => /or the power failed/.test(message)).length, count);
  }
});

Deno.test("a key's event carries its name", async () => {
  const { key, events } = await rig({}, { config: { names: { keys: { 3: "Start" } } } });
  await key(3, true);
  assert.partialDeepStrictEqual(events, [{ Name: "Start", Message: { text: "Key 3 (Start) pressed at level 0" } }]);
});

Deno.test("keys are scanned for events only while a client subscribes to events", async () => {
  const { board, reads } = spiedBoard();
  const { client, time } = await rig({}, { board });
  const scans = () => (reads.length = 0, time.pass(100), reads.filter((name) => name === "MkeyMatrix").length);
  assert.equal(scans(), 0);
  const stream = await time.finish(client.events("ns=2;s=MTC"));
  assert.equal(scans(), 20);
  await time.finish(Promise.resolve(stream[Symbol.asyncDispose]()));
  assert.equal(scans(), 0);
});
