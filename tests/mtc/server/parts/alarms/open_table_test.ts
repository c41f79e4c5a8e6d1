// Alarms on rows that come and go, fail, or are not fitted.
import assert from "node:assert/strict";
import { readTextFile } from "../../../../../hal/files/whole_file.ts";
import type { VariableDefinition } from "../../../../../mtc/device/definition.ts";
import { MtcError } from "../../../../../mtc/device/errors.ts";
import { simBoard } from "../../../../../mtc/device/simulator/sim_board.ts";
import { FAILURE, MAINTENANCE_REQUIRED, NORMAL, OFF_SPEC, rig } from "./rig.ts";

const row = { access: "R", group: "Host", label: "Label", description: "A row", watched: true } as const;
const USED: VariableDefinition = {
  ...row,
  name: "Host.Disks.var.Used",
  type: "Double",
  unit: "%",
  range: [0, 100],
  alarm: {
    limits: { high: 90, highHigh: 98 },
    health: "MAINTENANCE_REQUIRED",
    severity: 500,
    text: "/var is nearly full",
  },
};
const LINK: VariableDefinition = {
  ...row,
  name: "Host.Links.eth0.Up",
  type: "Boolean",
  alarm: { when: false, health: "OFF_SPEC", severity: 600, text: "eth0 is down" },
};
const broken = new MtcError("sensorFailure", "temp1_input holds no number");

for (const events of [true, false]) {
  const open = (alarms = {}) => rig(alarms, { config: { events } }), mode = `with events ${events ? "on" : "off"}`;

  Deno.test(`a row brings its alarm, which ends when the row is no longer fitted, ${mode}`, async () => {
    const { table, health, model } = await open();
    const used = table.add(USED, 50)!;
    assert.equal(health(), NORMAL);
    used.set(99);
    assert.equal(health(), MAINTENANCE_REQUIRED);
    assert.partialDeepStrictEqual(model.alarms.standing(), [
      { name: USED.name, message: "/var is nearly full (above 98 %)", severity: 700, acknowledged: !events },
    ]);
    used.set(new MtcError("unsupported", "It is not mounted"));
    assert.equal(health(), NORMAL);
  });

  Deno.test(`a watched row that fails is an alarm that names it and the cause, ${mode}`, async () => {
    const { table, health, time, warnings, client } = await open();
    const sensor = table.add({ ...row, name: "Host.Die", type: "Double" }, 40)!;
    table.add({ ...row, name: "Host.Speed", type: "Double", watched: false }, broken);
    sensor.set(broken);
    time.pass(1000);
    sensor.set(41);
    time.pass(5000);
    assert.deepEqual([health(), warnings()], [NORMAL, []]);
    sensor.set(broken);
    time.pass(2000);
    const message = "Host.Die cannot be read: temp1_input holds no number";
    assert.deepEqual([health(), warnings()], [FAILURE, [`Alarm: ${message}`]]);
    const [names, messages] = await time.finish(client.call("ns=2;s=MTC", "GetActiveAlarms"));
    assert.deepEqual([names, messages], [["Host.Die.Failed"], [message]]);
    sensor.set(41);
    assert.equal(health(), NORMAL);
  });

  Deno.test(`a row that is dead from the start alarms at once, and one that stays silent later, ${mode}`, async () => {
    const { table, active, time } = await open();
    table.add({ ...row, name: "Host.Dead", type: "Double" }, broken);
    table.add({ ...row, name: "Host.Silent", type: "Double" });
    assert.deepEqual(active(), ["Host.Dead.Failed"]);
    time.pass(15_000);
    assert.deepEqual(active(), ["Host.Dead.Failed", "Host.Silent.Failed"]);
  });
}

Deno.test("the health has no value until every watched row has been read", async () => {
  const board = simBoard("sim")!;
  const createDevice: typeof board.createDevice = (context) => {
    const device = board.createDevice(context), read = device.read.bind(device);
    device.read = (name, done) =>
      name === "BatteryState" ? void context.loop.after(4000, () => read(name, done)) : read(name, done);
    return device;
  };
  const { health, time } = await rig({}, { board: { ...board, createDevice } });
  assert.equal(health(), "BadWaitingForInitialData");
  time.pass(5000);
  assert.equal(health(), NORMAL);
});

Deno.test("what is not fitted never alarms, and lost contact is one alarm", async () => {
  const { standing, health, time, simulator } = await rig({ FpdTemperature: { low: 5 } }, { board: "sim-no-display" });
  time.pass(30_000);
  assert.deepEqual([standing(), health()], [[], NORMAL]);
  simulator.setFault("timeout");
  time.pass(30_000);
  simulator.setFault("");
  time.pass(30_000);
  assert.deepEqual(standing(), ["(ContactLost)!"]);
});

Deno.test("a second fan that is not fitted never alarms", async () => {
  const board = { ...simBoard("sim")!, columns: { IpcFanRpm: { fittedLength: 1 } } };
  const { hold, active, warnings } = await rig({ IpcFanRpm: { low: 1000 }, "IpcFanRpm[1]": { low: 900 } }, { board });
  assert.match(warnings()[0], /this board does not have IpcFanRpm\[1\]/);
  hold("IpcFanRpm", 500);
  assert.deepEqual(active(), ["IpcFanRpm[0]"]);
});

Deno.test("when only a part of the device is lost, its variable is named too", async () => {
  const board = simBoard("sim")!, missing = new MtcError("communication", "Cannot find the chip lm75");
  const createDevice: typeof board.createDevice = (context) => {
    const device = board.createDevice(context), read = device.read.bind(device), pathOf = device.pathOf.bind(device);
    const own = { ...pathOf("IoTemperature")! };
    device.pathOf = (name) => name === "IoTemperature" ? own : pathOf(name);
    device.read = (name, done) =>
      name === "IoTemperature" ? void context.loop.after(1, () => done(missing)) : read(name, done);
    return device;
  };
  const { standing, time, warnings } = await rig({}, { board: { ...board, createDevice } });
  time.pass(20_000);
  assert.deepEqual(standing(), ["ContactLost!", "IoTemperature.Failed!"]);
  assert.deepEqual(warnings(), ["Alarm: IoTemperature cannot be read: Cannot find the chip lm75"]);
});

Deno.test("an alarm that is still active after a restart keeps the time when it was raised", async () => {
  const alarms = { IoTemperature: { high: 10, on_delay_ms: 0 } }, first = await rig(alarms);
  first.hold("IoTemperature", 5);
  first.hold("IoTemperature", 30);
  await first.stop();
  const second = await rig(alarms, { state: first.state });
  assert.deepEqual(second.standing(), ["IoTemperature!"]);
  assert.deepEqual(second.model.alarms.standing(), first.model.alarms.standing());
});

Deno.test("the alarm of a row that goes stays until it is acknowledged, and goes on if the row comes back", async () => {
  const { table, standing, acknowledge, time, server, texts } = await rig();
  table.add(LINK, false)!.remove();
  time.pass(100);
  assert.deepEqual(standing(), ["(Host.Links.eth0.Up)!"]);
  table.add(LINK, false)!.remove();
  assert.deepEqual(texts(LINK.name).slice(0, 3), [
    "600 eth0 is down",
    "600 Host.Links.eth0.Up is no longer there",
    "600 eth0 is down",
  ]);
  assert.equal(await acknowledge(LINK.name), "Good");
  time.pass(100);
  assert.deepEqual([standing(), server.nodes.has(`ns=2;s=Alarms.${LINK.name}`)], [[], false]);
});

Deno.test("a row that was given an alarm by name has failed for as long as it is gone", async () => {
  const { table, active, health, time } = await rig({ "Host.Die": { high: 70 }, "Host.Stick*": { high: 70 } });
  const add = (name: string) => table.add({ ...row, name, type: "Double", watched: false }, 40)!;
  for (let round = 0; round < 2; round++) {
    const rows = [add("Host.Die"), add("Host.Stick")];
    assert.deepEqual([active(), health()], [[], NORMAL]);
    for (const each of rows) each.remove();
    time.pass(60_000);
    assert.deepEqual([active(), health()], [["Host.Die.Failed"], FAILURE]);
  }
});

Deno.test("rows that come and go leave a bounded number of alarms behind", async () => {
  const { table, standing, time, server } = await rig();
  const churn = (from: number) => {
    for (let n = from; n < from + 70; n++) {
      table.add({ ...LINK, name: `Host.Links.veth${n}.Up` }, false)!.remove();
      time.pass(1);
    }
    return server.pools().nodes.used;
  };
  assert.equal(churn(0), churn(100));
  assert.equal(standing().length, 64);
});

Deno.test("an ended alarm keeps both times and its text over a restart, even if its row is gone", async () => {
  const first = await rig();
  const link = first.table.add(LINK, false)!;
  first.time.pass(60_000);
  link.set(true);
  const [before] = first.model.alarms.standing();
  assert.equal(before.endedMs! - before.raisedMs!, 60_000);
  await first.stop();
  const second = await rig({}, { state: first.state });
  assert.deepEqual(second.model.alarms.standing(), [{ ...before, variable: undefined }]);
  second.table.add(LINK, true);
  assert.deepEqual(second.model.alarms.standing(), [before]);

  const stored = JSON.parse(await readTextFile(first.state.files, first.state.pathOf("sim-alarms.json"), 10_000));
  assert.deepEqual([stored.version, Object.keys(stored.alarms[LINK.name]).sort().join(" ")], [
    1,
    "changedMs comment eventId isAcknowledged isEnabled message severity shelving sinceMs user",
  ]);
  const real = await rig({}, { state: first.state, board: { ...simBoard("sim")!, simulated: false } });
  assert.deepEqual(real.standing(), []);
});

Deno.test("a save that fails is logged once, and tried again", async () => {
  const { table, state, time, standing } = await rig();
  const rename = state.files.rename, settle = () => new Promise((resolve) => setTimeout(resolve));
  state.files.rename = () => Promise.reject(new Error("Read-only file system"));
  table.add(LINK, false);
  for (let round = 0; round < 2; round++) time.pass(round ? 600_000 : 1), await settle();
  assert.equal(time.logged.filter((line) => /Cannot save the alarms.*Read-only/.test(line)).length, 1);
  assert.deepEqual(standing(), ["Host.Links.eth0.Up!"]);
  state.files.rename = rename;
  time.pass(600_000), await settle();
  assert.match(await readTextFile(state.files, state.pathOf("sim-alarms.json"), 10_000), /eth0 is down/);
});

Deno.test("default alarms are tuned and switched off by name or by pattern, and the closest table wins", async () => {
  const { table, model, health, active, hold, time } = await rig({
    "Host.*": { severity: 100, health: "off_spec" },
    "host.disks.*.used": { high: 70 },
    Host: {
      Disks: { tmp: { Used: { enabled: false } } },
      Links: { eth0: { Up: { message: "No PLC", severity: 900 } } },
    },
    "*.Failed": { on_delay_ms: 60_000 },
    FpdAlarm: { enabled: false },
  });
  const used = table.add(USED, 75)!;
  table.add({ ...USED, name: "Host.Disks.tmp.Used" }, 99)!.set(broken);
  table.add(LINK, false);
  hold("FpdTemperature", 100);
  assert.deepEqual(model.alarms.standing().map(({ message, severity }) => `${severity} ${message}`), [
    "900 No PLC",
    "100 /var is nearly full (above 70 %)",
  ]);
  assert.equal(health(), OFF_SPEC);
  used.set(broken);
  time.pass(59_000);
  assert.equal(active().length, 2);
  time.pass(1000);
  assert.deepEqual(active(), [USED.name, `${USED.name}.Failed`, LINK.name]);
});

Deno.test("any Boolean can be an alarm, in either state", async () => {
  const { write, key, time, texts, standing } = await rig({ UserLed: {}, "Mkeys[3]": { when: false, on_delay_ms: 0 } });
  await write("UserLed", true);
  await key(3, true);
  time.pass(2000);
  assert.deepEqual([texts("UserLed"), texts("Mkeys[3]")], [["500 UserLed is lit"], ["500 Mkeys[3] is pressed"]]);
  await write("UserLed", false);
  assert.deepEqual(standing(), ["Mkeys[3]!", "(UserLed)!"]);
});

Deno.test("the alarm that decides the health leads the list, whatever its severity", async () => {
  const { hold, standing } = await rig({ CpuAlarmFan: { severity: 10 }, BatteryState: { severity: 1000 } });
  hold("IpcVoltageBattery", 1);
  hold("IpcFanRpm[0]", 0);
  assert.deepEqual(standing(), ["CpuAlarmFan!", "CpuAlarm!", "BatteryState!"]);
});
