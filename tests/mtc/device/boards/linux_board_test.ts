// The linux board on a tree of ordinary files. Pipes stand in for a slow sensor and for an input device.
import assert from "node:assert/strict";
import { matches } from "../../../../hal/linux/sysfs.ts";
import { device, inputDevice, inputEvents, led } from "../../../support/kernel_tree.ts";
import { machine } from "../../../support/linux_machine.ts";
import { until } from "../../../support/wait.ts";

const test = (name: string, fn: () => unknown) => Deno.test(name, { ignore: Deno.build.os !== "linux" }, fn as never);

test("sensors are chosen by name and label, scaled, and kept from wrapping", async () => {
  using pc = machine(
    `[sensors]
    CpuTemperatureIntern = { hwmon = "coretemp", label = "package*" }
    IoTemperature = { hwmon = "old" }
    FpdTemperature = { zone = "acpitz", index = 1, offset = -2 }
    IpcVoltage12 = { hwmon = "old", channel = "in0", scale = 12 }
    IpcFanRpm = [{ hwmon = "old", channel = "fan2" }]
    BatteryState = { hwmon = "old", channel = "in0", below = 2.5 }`,
    device("hwmon/hwmon7", { name: "coretemp", temp1_input: 1000, temp2_input: 54_600, temp2_label: "Package id 0" }),
    device("hwmon/hwmon0/device", { name: "old", temp1_input: -7000, in0_input: 1000, fan2_input: 900 }),
    device("thermal/thermal_zone2", { type: "acpitz", temp: 20_000 }),
    device("thermal/thermal_zone10", { type: "acpitz", temp: 30_000 }),
    device("dmi/id", { product_name: "Panel", sys_vendor: "Maker", product_version: "Default string" }),
  );
  await using rig = await pc.open();
  const names =
    "CpuTemperature IoTemperature FpdTemperature IpcVoltage12 IpcFanRpm BatteryState IpcVersion IpcVoltage5";
  const values = await Promise.all(names.split(" ").map(rig.outcome));
  assert.deepEqual(values, [55, "sensorFailure", 28, 12, [900, 0], true, "Panel, Maker", "unsupported"]);
});

test("an alarm follows the chip's flags and limits, a zone's trip points, or the file's own limit", async () => {
  using pc = machine(
    `[sensors]
    CpuAlarmIntern = { hwmon = "chip", channel = "temp1" }
    CpuAlarmSocket = { hwmon = "chip", channel = "temp2" }
    CpuAlarmFan = { hwmon = "chip" }
    IoAlarm = { hwmon = "chip", channel = "temp2", above = 45 }
    FpdAlarm = { zone = "lcd" }`,
    device("hwmon/hwmon0", {
      name: "chip",
      temp1_input: 50_000,
      temp1_max: 80_000,
      temp1_crit_alarm: 0,
      fan1_input: 9,
    }),
    device("hwmon/hwmon0", { temp2_input: 40_000, temp2_max: 0, temp2_alarm: 1 }),
    device("thermal/thermal_zone0", { type: "lcd", temp: 60_000, trip_point_0_type: "passive", trip_point_0_temp: 5 }),
    device("thermal/thermal_zone0", { trip_point_1_type: "critical", trip_point_1_temp: 70_000 }),
  );
  await using rig = await pc.open();
  await assert.rejects(rig.line.read("CpuAlarmSocket"), { code: "sensorFailure", message: /No temperature limit/ });
  const cases: [name: string, file: string, value: number][] = [
    ["CpuAlarmIntern", "hwmon/hwmon0/temp1_input", 80_000],
    ["CpuAlarmIntern", "hwmon/hwmon0/temp1_crit_alarm", 1],
    ["CpuAlarmFan", "hwmon/hwmon0/fan1_input", 0],
    ["IoAlarm", "hwmon/hwmon0/temp2_input", 45_001],
    ["FpdAlarm", "thermal/thermal_zone0/temp", 70_000],
  ];
  for (const [name, file, value] of cases) {
    const before = pc.get(file);
    await until(async () => await rig.outcome(name) === false);
    pc.set(file, value);
    await until(async () => await rig.outcome(name) === true, `${name} after ${file}`);
    pc.set(file, before);
  }
});

test("a flag that a chip raises for cold is no alarm of heat", async () => {
  using pc = machine(
    '[sensors]\nIoAlarm = { hwmon = "chip" }',
    device("hwmon/hwmon0", { name: "chip", temp1_input: -5000, temp1_min: 0, temp1_max: 70_000, temp1_alarm: 1 }),
  );
  await using rig = await pc.open();
  assert.equal(await rig.outcome("IoAlarm"), false);
  pc.set("hwmon/hwmon0/temp1_input", 68_000);
  await until(async () => await rig.outcome("IoAlarm") === true);
});

test("a sensor with no reading fails alone, and one that changes its number is found again", async () => {
  using pc = machine(
    '[sensors]\nIoTemperature = { hwmon = "a" }\nCpuTemperature = { hwmon = "b" }',
    device("hwmon/hwmon0", { name: "a", temp1_input: 30_000, temp1_fault: 1 }),
    device("hwmon/hwmon1", { name: "b", temp1_input: 60_000 }),
  );
  await using rig = await pc.open();
  const both = () => Promise.all(["IoTemperature", "CpuTemperature"].map(rig.outcome));
  assert.deepEqual([await both(), rig.line.inContact], [["sensorFailure", 60], true]);
  pc.set("hwmon/hwmon0/temp1_fault", 0);
  pc.move("hwmon/hwmon0", "away");
  pc.move("hwmon/hwmon1", "hwmon/hwmon0");
  await until(async () => `${await both()}` === "communication,60" && !rig.line.inContact);
  pc.move("away", "hwmon/hwmon1");
  await until(async () => `${await both()}` === "30,60" && rig.line.inContact);
});

test("a sensor that hangs holds up no other", async () => {
  using pc = machine(
    '[sensors]\nIoTemperature = { hwmon = "a", channel = "temp1" }\nCpuTemperature = { hwmon = "a", channel = "temp2" }',
    device("hwmon/hwmon0", { name: "a", temp2_input: 60_000 }),
  );
  using pipe = await pc.pipe("sys/class/hwmon/hwmon0/temp1_input");
  await using rig = await pc.open();
  const slow = rig.outcome("IoTemperature");
  assert.equal(await Promise.race([slow, rig.outcome("CpuTemperature")]), 60);
  pc.move("hwmon/hwmon0/temp1_input", "pipe");
  pc.set("hwmon/hwmon0/temp1_input", 31_000);
  pipe.close();
  await until(async () => {
    // Frees a reader that came to the pipe just as it was closed.
    Deno.openSync(pc.pathOf("sys/class/pipe"), { read: true, write: true }).close();
    return await rig.outcome("IoTemperature") === 31;
  });
});

test("a start fails when a device is missing or cannot be told from another", async () => {
  const chip = (number: number) => device(`hwmon/hwmon${number}`, { name: "lm75", temp1_input: 1000 * number });
  const cases: [tables: string, message: RegExp][] = [
    ['sensors.IoTemperature = { hwmon = "lm57" }', /Cannot find the chip "lm57" in .*hwmon, which has lm75$/],
    ['sensors.IoTemperature = { hwmon = "lm75", label = "x" }', /Cannot find "x" in the chip "lm75", which has 0-004/],
    ['sensors.IoTemperature = { hwmon = "lm75" }', /more than once; give device: 0-0041 or 0-0042/],
    ['sensors.IoTemperature = { zone = "cpu" }', /Cannot find the zone "cpu" in .*, which has none/],
    ['backlight.name = "lcd"', /Cannot find "lcd" in .*backlight/],
    ['keypad.inputs = [{ name = "pad", keys = { 0 = "KEY_F2" } }]', /"pad": it has no KEY_F2/],
    ['keypad.inputs = [{ name = "pad", keys = { 0 = "KEY_F1" } }]', /Cannot open .*dev\/input\/event0: no such file/],
    ['watchdog.device = "/dev/watchdog1"', /Cannot open .*dev\/watchdog1: no such file/],
  ];
  for (const [tables, message] of cases) {
    using pc = machine(tables, chip(1), chip(2), inputDevice(0, "pad", ["KEY_F1"]));
    for (const n of [1, 2]) Deno.symlinkSync(`../0-004${n}`, pc.pathOf(`sys/class/hwmon/hwmon${n}/device`));
    await assert.rejects(pc.open(), { code: "cannotOpen", message });
  }
});

test("brightness spans the backlight's own range, and comes back with the backlight", async () => {
  using pc = machine('backlight.name = "lcd"', device("backlight/lcd", { brightness: 6, max_brightness: 15 }));
  await using rig = await pc.open();
  assert.deepEqual([await rig.outcome("FpdDefaultBrightness"), await rig.outcome("FpdContrast")], [40, "unsupported"]);
  for (const [percent, level] of [[100, "15"], [0, "0"], [1, "1"], [60, "9"]] as const) {
    await rig.line.write("FpdBrightness", percent);
    assert.equal(pc.get("backlight/lcd/brightness"), level);
  }
  pc.move("backlight/lcd", "away");
  await assert.rejects(rig.line.write("FpdBrightness", 20), { code: "communication" });
  pc.set("away/brightness", 15);
  pc.move("away", "backlight/lcd");
  await until(async () => await rig.outcome("FpdDefaultBrightness") && pc.get("backlight/lcd/brightness") === "9");
});

test("LEDs start off, blink with the timer trigger, and are restored when one was replaced unseen", async () => {
  using pc = machine('[leds]\nuser = "input*::kana"\nkeys.9 = "f1"', led("input3::kana"), led("f1"), {
    "sys/class/leds/f1/brightness": "255\n",
  });
  await using rig = await pc.open();
  assert.equal(pc.get("leds/f1/brightness"), "0");
  for (const [state, delay] of [[1, "500"], [2, "125"]] as const) {
    await rig.line.write("MkeyLeds[9]", state);
    assert.deepEqual(["trigger", "delay_on", "delay_off"].map((file) => pc.get(`leds/f1/${file}`)), [
      "timer",
      delay,
      delay,
    ]);
  }
  await rig.line.write("UserLed", true);
  assert.equal(pc.get("leds/input3::kana/brightness"), "255");
  for (const [path, text] of Object.entries(led("input4::kana"))) pc.write(path, text);
  pc.move("leds/input3::kana", "away");
  await until(async () => await rig.outcome("UserLed") && pc.get("leds/input4::kana/brightness") === "255");
});

test("keys come from several devices, with levels and a switch, and none stays pressed when one goes", async () => {
  using pc = machine(
    `[keypad]
    level_keys = { 2 = 1 }
    key_switches = [16]
    inputs = [{ name = "pad", keys = { 0 = "KEY_F1", 2 = "BTN_0" } }, { name = "lock", keys = { 16 = "SW_LID" } }]`,
    inputDevice(0, "pad", ["KEY_A"]),
    inputDevice(1, "pad", ["KEY_F1", "BTN_0", "KEY_A"]),
    inputDevice(2, "lock", ["SW_LID"]),
  );
  using pad = await pc.pipe("dev/input/event1");
  using lock = await pc.pipe("dev/input/event2");
  await using rig = await pc.open();
  const edges: string[] = [];
  rig.line.onKey(({ key, pressed }) => edges.push(`${pressed ? "+" : "-"}${key}`));
  await pad.write(inputEvents([1, 59, 1], [1, 30, 1], [1, 59, 0], [1, 59, 1]));
  await until(() => edges.length >= 3);
  assert.deepEqual(edges, ["+0", "-0", "+0"]);
  await lock.write(inputEvents([5, 0, 1]));
  await pad.write(inputEvents([1, 0x100, 1]));
  await until(async () => (await rig.line.read("KeySwitches") & 1) === 0 && await rig.line.read("MkeyLevel") === 1);

  pc.move("input/event2", "away");
  lock.close();
  await until(async () => await rig.outcome("Mkeys[0]") === "communication");
  await pad.write(inputEvents([1, 0x100, 0]));
  using _replugged = await pc.pipe("dev/input/event5");
  pc.move("away", "input/event5");
  await until(async () => await rig.outcome("Mkeys[0]") === false && await rig.outcome("MkeyLevel") === 0);
});

test("the watchdog's node gets no byte until it is armed, never a client's, and V only at the end", async () => {
  const facts = device("watchdog/watchdog0", { bootstatus: 32, nowayout: 0 });
  using pc = machine('watchdog.device = "/dev/watchdog"', facts, { "dev/watchdog": "" });
  const written = () => Deno.readTextFileSync(pc.pathOf("dev/watchdog"));
  await using rig = await pc.open();
  assert.ok(rig.line.watchdog.causedLastStart);
  await rig.line.write("Watchdog", 0x56);
  assert.equal(written(), "");
  await rig.line.write("WatchdogTime", 500);
  await rig.line.write("Watchdog", 0x56);
  assert.equal(written(), "\0\0");
  await rig.line.close();
  assert.equal(written(), "\0\0V");
});

Deno.test("a star in a name stands for any text, and nothing else is special", () => {
  assert.ok(matches("Front\u00a0keys ", "front  keys"));
  for (const pattern of ["A.b+c", "*", "a*", "*c", "a*b*c", "a.b+*c"]) assert.ok(matches(pattern, "a.b+c"), pattern);
  for (const pattern of ["a", "a.b.c", "b*", "*b", "a*x*c", "a.b+c*c"]) assert.ok(!matches(pattern, "a.b+c"), pattern);
});
