// The linux board raises no alarm on a healthy PC, and starts on one that lacks a part.
import assert from "node:assert/strict";
import { Line } from "../../../../mtc/device/line/line.ts";
import { alarmsOfLine } from "../../../../mtc/server/parts/alarms/line_alarms.ts";
import { device, led } from "../../../support/kernel_tree.ts";
import { machine } from "../../../support/linux_machine.ts";
import { until } from "../../../support/wait.ts";

const test = (name: string, fn: () => unknown) => Deno.test(name, { ignore: Deno.build.os !== "linux" }, fn as never);

test("limits and flags that mean nothing raise no alarm, and those that mean something do", async () => {
  const hot = (celsius: number, files: object) => ({ temp1_input: 1000 * celsius, ...files });
  const intel = { name: "coretemp", temp1_max: 80_000, temp1_crit: 100_000, temp1_crit_alarm: 1 };
  const amd = { name: "k10temp", temp1_max: 70_000 };
  const latched = { name: "other", temp1_crit: 90_000, temp1_crit_alarm: 1 };
  const fan = { name: "nct6776", fan1_input: 900, fan1_alarm: 1 };
  const cases: [files: object, isSet: boolean | string][] = [
    [hot(41, intel), false],
    [hot(95, intel), false],
    [hot(100, intel), true],
    [hot(78, amd), false],
    [hot(96, amd), true],
    [hot(80, { ...amd, temp1_crit: 80_000 }), true],
    [hot(41, latched), false],
    [hot(86, latched), true],
    [hot(86, { ...latched, temp1_crit_hyst: 88_000 }), false],
    [hot(28, { name: "acpitz", temp1_crit: 20_800 }), "sensorFailure"],
    [{ ...fan, fan1_min: 0 }, false],
    [{ ...fan, fan1_min: 1_350_000 }, false],
    [{ ...fan, fan1_min: 1000 }, true],
    [{ ...fan, fan1_input: 0, pwm1: 0 }, false],
    [{ ...fan, fan1_input: 0, pwm1: 90 }, true],
  ];
  for (const [files, isSet] of cases) {
    const name = "fan1_input" in files ? "CpuAlarmFan" : "CpuAlarmIntern";
    using pc = machine(`[sensors]\n${name} = { hwmon = "*" }`, device("hwmon/hwmon0", files as never));
    await using rig = await pc.open();
    assert.equal(await rig.outcome("CpuAlarm"), isSet, JSON.stringify(files));
  }
});

test("an open input is no value and no verdict, unless the variable's range has room for it", async () => {
  using pc = machine(
    `[sensors]
    IoTemperature = { hwmon = "nct6776", channel = "temp2" }
    IoAlarm = { hwmon = "nct6776", channel = "temp1", above = 60 }
    CpuAlarmFan = { hwmon = "nct6776" }
    [custom]
    Cabinet = { type = "Float", unit = "°C", hwmon = "nct6776", channel = "temp1" }
    Blower = { type = "UInt32", unit = "rpm", hwmon = "nct6776" }
    Oven = { type = "Float", unit = "°C", range = [0, 400], hwmon = "nct6776", channel = "temp2" }`,
    device("hwmon/hwmon0", { name: "nct6776", temp1_input: -128_000, temp2_input: 127_500, fan1_input: 0xffff }),
  );
  await using rig = await pc.open();
  const names = ["IoTemperature", "IoAlarm", "CpuAlarmFan", "Cabinet", "Blower", "Oven"];
  assert.deepEqual(await Promise.all(names.map(rig.outcome)), [...Array(5).fill("sensorFailure"), 127.5]);
});

test("parts that are missing at the start are bad with their cause, and are taken up when they appear", async () => {
  using pc = machine(
    `[sensors]
    IoTemperature = { hwmon = "lm75" }
    CpuTemperature = { hwmon = "coretemp" }
    [backlight]
    name = "panel"
    [leds]
    user = "status"
    [watchdog]
    device = "/dev/watchdog0"`,
    device("hwmon/hwmon0", { name: "coretemp", temp1_input: 41_000 }),
  );
  await using rig = await pc.open({ keepsTrying: true });
  const names = ["CpuTemperature", "IoTemperature", "FpdDefaultBrightness", "UserLed", "WatchdogTime"];
  const shows = (...expected: unknown[]) =>
    until(async () => `${await Promise.all(names.map(rig.outcome))}` === `${expected}`, `${expected}`);
  await shows(41, ...Array(4).fill("communication"));
  await assert.rejects(rig.line.read("IoTemperature"), /Cannot find the chip "lm75"/);
  pc.add({ ...device("hwmon/hwmon1", { temp1_input: 25_000, name: "lm75" }) });
  pc.add(device("backlight/panel", { brightness: 3, max_brightness: 10 }));
  pc.add({ ...led("status"), "sys/class/leds/status/brightness": "255" });
  await shows(41, 25, 30, false, "communication");
  assert.deepEqual([pc.get("leds/status/brightness"), rig.line.inContact], ["0", false]);
  pc.add({ "dev/watchdog0": "" });
  await shows(41, 25, 30, false, 0);
  assert.deepEqual([rig.line.inContact, Deno.readTextFileSync(pc.pathOf("dev/watchdog0"))], [true, ""]);
});

test("a dead sensor raises one alarm, whatever else comes from it, and an alarm bit with no limit raises its own", async () => {
  using pc = machine(
    `[sensors]
    CpuTemperatureIntern = { hwmon = "coretemp" }
    CpuAlarmIntern = { hwmon = "coretemp", above = 90 }
    IoTemperature = { hwmon = "lm75" }
    IoAlarm = { hwmon = "lm75" }`,
    device("hwmon/hwmon0", { name: "coretemp", temp1_input: "" }),
    device("hwmon/hwmon1", { name: "lm75", temp1_input: 30_000 }),
  );
  await using rig = await pc.open();
  for (const name of ["CpuTemperature", "CpuTemperatureIntern", "CpuAlarm", "CpuAlarmIntern", "IoAlarm"]) {
    assert.equal(await rig.outcome(name), "sensorFailure");
  }
  const standing = alarmsOfLine(Line.coreOf(rig.line), []).standing().map(({ name }) => name);
  assert.deepEqual(standing.sort(), ["CpuTemperatureIntern.Failed", "IoAlarm.Failed"]);
});
