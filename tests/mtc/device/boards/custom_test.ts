// The [custom] table: its mistakes, and its variables on the linux bus.
import assert from "node:assert/strict";
import { systemFiles } from "../../../../hal/files/system_files.ts";
import { parseToml } from "../../../../mtc/base/toml/toml.ts";
import { boardFileSchema } from "../../../../mtc/device/boards/file/board_file.ts";
import { boardNeeds } from "../../../../mtc/device/boards/needs.ts";
import { runCommand } from "../../../support/host.ts";
import { device, led } from "../../../support/kernel_tree.ts";
import { machine } from "../../../support/linux_machine.ts";
import { until } from "../../../support/wait.ts";

const test = (name: string, fn: () => unknown) => Deno.test(name, { ignore: Deno.build.os !== "linux" }, fn as never);

function refuses(bus: string, cases: [entry: string, message: RegExp][]) {
  for (const [entry, message] of cases) {
    const text = `version = 1\nname = "test"\nbus = { ${bus} }\n[custom]\n${entry}`;
    const line = 4 + entry.split("\n").length;
    assert.throws(() => parseToml(text, "b.toml", boardFileSchema), (error: Error) => {
      assert.match(error.message, new RegExp(`^b.toml:${line}: .*${message.source}`));
      return true;
    }, entry);
  }
}

Deno.test("a mistake in a custom variable gets file, line and advice", () => {
  refuses('kind = "serial", device = "/dev/ttyS1", unit = 1', [
    ['A = { type = "Flaot", address = 0 }', /did you mean Float\?/],
    ['A = { tpye = "Float", address = 0 }', /did you mean type\?/],
    ["A = { address = 0 }", /type: is missing/],
    ['A = { type = "Float", adress = 0 }', /did you mean address\?/],
    ['A = { type = "Float", address = 0, word_order = "litle" }', /did you mean little\?/],
    ['"Tür 1" = { type = "Boolean", address = 0 }', /write Tur_1, and give the rest as its title/],
    ['Door.Open = { type = "Boolean", address = 0 }', /a name has no dot/],
    ['cputemperature = { type = "Byte", address = 0 }', /is the MTC's own CpuTemperature/],
    ['Simulator = { type = "Byte", address = 0 }', /another node/],
    ['A = { type = "Byte", address = 0 }\na = { type = "Byte", address = 1 }', /only in letter case/],
    ['A = { type = "Byte", address = 0, role = "admin" }', /give access = "RW"/],
    ['A = { type = "Byte", address = 0, range = [0, 300] }', /holds only 0 to 255/],
    ['A = { type = "Byte", address = 0, range = [5, 1] }', /lower number/],
    ['A = { type = "Boolean", address = 0, states = ["a"] }', /two texts/],
    ['A = { type = "Boolean", address = 0, unit = "V" }', /is for numbers/],
    ['A = { type = "String", address = 0 }', /as width/],
    ['A = { type = "Float", address = 0, float = true, signed = true }', /does not go with float/],
    ['A = { type = "Float", address = 0, float = true, width = 2 }', /4 or 8/],
    ['A = { type = "UInt32", address = 0, width = 3, word_order = "little" }', /whole number of 2-byte words/],
    ['A = { type = "Float", address = 0, scale = 0.001, word_order = "little" }', /give float = true, or width = 4/],
    ['A = { type = "UInt64", address = 0, bit = 3 }', /up to 4 bytes/],
    ['A = { type = "Int16", address = 0, no_reading = 70000 }', /does not fit in 16 bits/],
    ['A = { type = "Byte", address = 0, table = "input", access = "RW" }', /cannot be written/],
    [
      'A = { type = "Float", address = 0, access = "W" }\nB = { type = "Byte", address = 1, access = "W" }',
      /overlaps A/,
    ],
  ]);
  refuses('kind = "linux"', [
    ['A = { type = "Float" }', /with hwmon, zone, file or led/],
    ['A = { type = "Float", hwmom = "lm75" }', /did you mean hwmon\?/],
    ['A = { type = "Float", hwmon = "lm75", access = "RW" }', /cannot be written/],
    ['A = { type = "Float", hwmon = "lm75", unit = "°F" }', /the sensor gives °C/],
    ['A = { type = "Float", hwmon = "x", channel = "volt1" }', /must be one of temp, in/],
    ['A = { type = "Boolean", hwmon = "x", channel = "in1" }', /above or below/],
    ['A = { type = "Byte", file = "gpio17/value" }', /whole path/],
    ['A = { type = "Byte", hwmon = "x", file = "../pwm1" }', /a name in the chip's folder/],
    ['A = { type = "Byte", led = "x" }', /only for a Boolean/],
  ]);
});

const CABINET = `[custom]
Cabinet = { type = "Float", unit = "°C", hwmon = "lm75" }
CabinetHot = { type = "Boolean", hwmon = "lm75", above = 50 }
Load = { type = "Double", unit = "A", hwmon = "ina226" }
DoorOpen = { type = "Boolean", file = "/sys/class/gpio/gpio17/value", invert = true, states = ["shut", "open"] }
Duty = { type = "Float", unit = "%", access = "RW", hwmon = "ina226", file = "pwm1", scale = 0.5 }
Beacon = { type = "Boolean", access = "RW", led = "beacon" }
Shift = { type = "String", access = "RW", file = "/run/shift" }`;

const cabinet = (tables = CABINET) =>
  machine(
    tables,
    device("hwmon/hwmon3", { name: "lm75", temp1_input: -12_500 }),
    device("hwmon/hwmon4", { name: "ina226", in0_input: 5, curr1_input: 1250, pwm1: 100 }),
    device("gpio/gpio17", { value: 0 }),
    led("beacon"),
    { "run/shift": "early\n" },
  );

test("custom variables on the linux bus are read and written, and each fails alone", async () => {
  using pc = cabinet();
  await using rig = await pc.open();
  const names = ["Cabinet", "CabinetHot", "Load", "DoorOpen", "Duty", "Beacon", "Shift"];
  assert.deepEqual(await Promise.all(names.map(rig.outcome)), [-12.5, false, 1.25, true, 50, false, "early"]);
  await Promise.all([rig.line.write("Duty", 20.2), rig.line.write("beacon", true), rig.line.write("Shift", "late")]);
  assert.deepEqual([pc.get("hwmon/hwmon4/pwm1"), pc.get("leds/beacon/brightness")], ["40", "255"]);
  pc.set("gpio/gpio17/value", "garbage");
  Deno.removeSync(pc.pathOf("sys/class/hwmon/hwmon3"), { recursive: true });
  pc.move("hwmon/hwmon4", "hwmon/hwmon9");
  const after = ["communication", "communication", 1.25, "sensorFailure", 20, true, "late"];
  assert.deepEqual(await Promise.all(names.map(rig.outcome)), after);
  assert.ok(rig.line.inContact);
  const seen: unknown[] = [];
  rig.line.watch("Cabinet", ({ value, error }) => error || seen.push(value));
  pc.add(device("hwmon/hwmon5", { temp1_input: 7000, name: "lm75" }));
  await until(() => seen.includes(7));
  assert.deepEqual((await boardNeeds(systemFiles, pc.pathOf("board.toml"))).writablePaths, ["/sys", "/run/shift"]);
});

test("a file that is not a plain one is never opened", async () => {
  using pc = machine('[custom]\nOdd = { type = "Byte", file = "/run/pipe" }');
  using _pipe = await pc.pipe("run/pipe");
  await assert.rejects(pc.open(), /is not a plain file/);
});

test("check lists custom variables with their units and states, and fails with one of them", async () => {
  using pc = cabinet(`${CABINET}\nHorn = { type = "Boolean", access = "W", led = "beacon" }`);
  const check = () =>
    runCommand(["check", "--board", pc.pathOf("board.toml")], {
      files: systemFiles,
      env: { MTCUA_STATE: pc.pathOf("state") },
    });
  assert.match(
    (await check()).stdout,
    /^Cabinet +-12.5 °C\n(.*\n)+DoorOpen +true \(open\)\n(.*\n)+Horn +\(write-only\)$/m,
  );
  pc.set("hwmon/hwmon3/temp1_input", "");
  const failed = await check();
  assert.match(failed.stdout, /^Cabinet +\(.*temp1_input holds no number\)$/m);
  assert.equal(failed.status, 1);
});
