import assert from "node:assert/strict";
import { systemFiles } from "../../../hal/files/system_files.ts";
import { VARIABLE_NAMES } from "../../../mtc/device/variables.ts";
import { runCommand } from "../../support/host.ts";
import { device, inputDevice, led } from "../../support/kernel_tree.ts";
import { tempFolder } from "../../support/temp.ts";

const test = (name: string, fn: () => unknown) => Deno.test(name, { ignore: Deno.build.os !== "linux" }, fn as never);

/** Probes a tree, and checks the board file that comes out. `edit` changes that file first. */
async function probeAndCheck(parts: Record<string, string>[], edit = (file: string) => file) {
  using tree = tempFolder(Object.assign({ "sys/.keep": "" }, ...parts));
  const options = { files: systemFiles, env: { MTCUA_STATE: tree.pathOf("state") } };
  const probed = await runCommand(["probe", "--root", tree.path], options);
  assert.equal(probed.status, 0, probed.stderr);
  const board = tree.write("board.toml", edit(probed.stdout));
  const { status, stdout, stderr } = await runCommand(["check", "--json", "--board", board], options);
  assert.notEqual(stdout, "", stderr);
  const rows = stdout.trim().split("\n").map((line) => JSON.parse(line));
  const values = Object.fromEntries(rows.map(({ name, value, error }) => [name, value ?? error]));
  for (const [path, text] of parts.flatMap(Object.entries)) {
    assert.equal(Deno.readTextFileSync(tree.pathOf(path)), text);
  }
  assert.equal(await systemFiles.stat(tree.pathOf("state")), undefined);
  return { file: probed.stdout, values, status, stderr };
}

const includes = (values: object, wanted: object) => assert.deepEqual(values, { ...values, ...wanted });

test("an Intel PC: the package, the Super I/O chip, and the best backlight; not the disk", async () => {
  const { file, values, status } = await probeAndCheck([
    device("hwmon/hwmon0", { name: "nvme", temp1_input: 70_000, temp1_label: "System" }),
    device("hwmon/hwmon1", { name: "coretemp", temp1_input: 40_000, temp1_label: "Core 0" }),
    device("hwmon/hwmon1", { temp2_input: 52_000, temp2_label: "Package id 0", temp2_max: 80_000 }),
    device("hwmon/hwmon2", { name: "nct6775", temp1_input: 33_000, temp1_label: "SYSTIN", temp1_max: 0 }),
    device("hwmon/hwmon2", { temp2_input: -128_000, temp2_label: "CPUTIN", in0_input: 900, in0_label: "Vcore" }),
    device("hwmon/hwmon2", { in1_input: 1000, in2_input: 3312, in2_label: "+3.3V", fan1_input: 0, fan2_input: 800 }),
    device("hwmon/hwmon2", { fan3_input: 1500, fan3_label: "CPU Fan" }),
    device("backlight/acpi_video0", { type: "firmware", brightness: 5, max_brightness: 10 }),
    device("backlight/a_raw_one", { type: "raw", brightness: 1, max_brightness: 100 }),
    { "proc/driver/rtc": "rtc_time\t: 12:00:00\nbatt_status\t: dead\n" },
  ]);
  includes(values, { CpuTemperature: 52, CpuTemperatureSocket: "unsupported", IoTemperature: 33, CpuAlarm: false });
  includes(values, { IpcFanRpm: [1500, 800], CpuAlarmFan: false, BatteryState: true, FpdDefaultBrightness: 50 });
  assert.deepEqual([values.IpcVoltageCore.toFixed(2), values.IpcVoltage3_3.toFixed(2)], ["0.90", "3.31"]);
  assert.match(file, /^# IoAlarm = .*above = 85 \} # the kernel has no usable limit/m);
  assert.match(file, /^# +\{ hwmon = "nct6775", channel = "in1" \}: 1 V$/m);
  assert.equal(status, 0);
});

test("an AMD PC: the die's temperature rather than the control value", async () => {
  const k10temp = {
    name: "k10temp",
    temp1_input: 70_000,
    temp1_label: "Tctl",
    temp2_input: 50_000,
    temp2_label: "Tdie",
  };
  includes((await probeAndCheck([device("hwmon/hwmon0", k10temp)])).values, { CpuTemperature: 50 });
});

test("the unconnected inputs of a Super I/O chip are passed over, and a connected one is taken", async () => {
  const pc = (cputin: number, systin: number, die: Record<string, number> = { temp1_input: 30_000 }) =>
    probeAndCheck([
      device("hwmon/hwmon0", { name: "coretemp", ...die, temp1_max: 80_000, temp1_crit: 100_000, temp1_crit_alarm: 1 }),
      device("hwmon/hwmon1", { name: "nct6776", fan1_input: 1_350_000, fan1_label: "CPU Fan" }),
      device("hwmon/hwmon1", { temp1_label: "SYSTIN", temp1_input: systin, temp1_max: 20_000, temp1_alarm: 1 }),
      device("hwmon/hwmon1", { temp2_label: "CPUTIN", temp2_input: cputin, temp2_max: 80_000, temp2_alarm: 0 }),
      device("thermal/thermal_zone0", { type: "acpitz", temp: 28_000, trip_point_0_type: "critical" }),
      device("thermal/thermal_zone0", { trip_point_0_temp: 105_000 }),
    ]);
  for (const systin of [113_000, -45_000, 0, 65_000]) {
    const { values, status } = await pc(109_000, systin);
    includes(values, { CpuTemperature: 30, IoTemperature: 28, CpuAlarm: false, IoAlarm: false });
    assert.deepEqual([values.IpcFanRpm, status], ["unsupported", 0]);
  }
  includes((await pc(109_000, 113_000, {})).values, { CpuTemperature: "unsupported", IoTemperature: 28 });
  includes((await pc(33_000, 31_000)).values, { CpuTemperature: 33, IoTemperature: 31, IoAlarm: "unsupported" });
  includes((await pc(88_000, 60_000, { temp1_input: 97_000 })).values, { CpuTemperature: 88, CpuAlarm: true });
});

test("a sensor in frost is offered for [custom], and not given to a variable that would fail with it", async () => {
  const { file, values, status } = await probeAndCheck([
    device("hwmon/hwmon0", { name: "lm75", temp1_input: -12_500 }),
    device("thermal/thermal_zone0", { type: "acpitz", temp: 8000 }),
  ]);
  assert.deepEqual([values.IoTemperature, status], [8, 0]);
  assert.match(file, /^# +\{ hwmon = "lm75", channel = "temp1" \}: -12.5 °C$/m);
});

test("an ARM board: thermal zones, the device tree's model, a free LED and wired keys", async () => {
  const { file, values, status, stderr } = await probeAndCheck([
    device("thermal/thermal_zone0", { type: "gpu-thermal", temp: 70_000 }),
    device("thermal/thermal_zone1", { type: "cpu-thermal", temp: 47_000 }),
    { "sys/firmware/devicetree/base/model": "Example HMI rev 2\0" },
    led("user0", "none [heartbeat]"),
    { ...led("user1"), "sys/class/leds/user1/brightness": "1\n" },
    inputDevice(0, "front", ["KEY_F1", "BTN_0", "SW_DOCK"], "gpio-keys/input0"),
  ]);
  includes(values, { CpuTemperature: 47, IpcVersion: "Example HMI rev 2", UserLed: false, Mkeys: "communication" });
  assert.match(file, /^user = "user1"$/m);
  assert.match(file, /^keys = \{ 0 = "KEY_F1", 1 = "BTN_0", 2 = "SW_DOCK" \}$/m);
  assert.match(stderr, /^Warning: Cannot open .*event0: no such file/);
  assert.equal(status, 1);
});

test("a keyboard, a PIN pad and the watchdog stay off until their lines are switched on", async () => {
  const parts = [
    inputDevice(0, "USB Keyboard", ["KEY_A", "KEY_F1", "KEY_F2"]),
    inputDevice(1, "matrix-keypad", ["KEY_KP1", "KEY_KP2"]),
    device("watchdog/watchdog0", { identity: "iTCO_wdt", nowayout: 1 }),
    { "dev/watchdog0": "" },
  ];
  const { file, values } = await probeAndCheck(parts);
  includes(values, { Mkeys: "unsupported", WatchdogTime: "unsupported" });
  assert.match(file, /^# device = "\/dev\/watchdog0" # iTCO_wdt; cannot be disarmed$/m);
  assert.doesNotMatch(file, /KEY_A/);
  const enabled = await probeAndCheck(parts, (file) => file.replace(/^# (\[|\w+ = )/gm, "$1"));
  includes(enabled.values, { IpcMkeyRegisters: 1, WatchdogTime: "writeOnly" });
});

test("a device's name stays text, whatever it holds", async () => {
  const name = 'x"\n[watchdog]\ndevice = "/dev/watchdog0"\u001b[2J\\\u007f';
  const { file, values } = await probeAndCheck([
    inputDevice(0, name, ["KEY_A"]),
    device("dmi/id", { product_name: name }),
    device("hwmon/hwmon0", { name: "coretemp", temp1_input: 5000, temp1_label: name }),
  ]);
  includes(values, { CpuTemperature: 5, Watchdog: "unsupported" });
  assert.doesNotMatch(file.replaceAll("\n", ""), /\p{Cc}/u);
});

test("--json gives what is switched on", async () => {
  using tree = tempFolder({ ...device("hwmon/hwmon0", { name: "k10temp", temp1_input: 1 }), "dev/watchdog": "" });
  const probe = async (...flags: string[]) =>
    (await runCommand(["probe", "--root", tree.path, ...flags], { files: systemFiles })).stdout;
  assert.match(await probe(), /^# device = "\/dev\/watchdog"/m);
  const { sensors, watchdog } = JSON.parse(await probe("--json"));
  assert.deepEqual([sensors, watchdog], [{ CpuTemperatureIntern: { hwmon: "k10temp", channel: "temp1" } }, undefined]);
});

test("a machine with nothing gives a file that works, and a folder with no sys is wrong usage", async () => {
  assert.equal((await probeAndCheck([])).status, 0);
  const { status, stderr } = await runCommand(["probe", "--root", "/nowhere"]);
  assert.deepEqual([status, /no folder sys in \/nowhere/.test(stderr)], [2, true]);
});

Deno.test("check prints a line for each variable, with its value or the reason that it has none", async () => {
  const { status, stdout } = await runCommand(["check", "--board", "sim-no-display"]);
  assert.deepEqual(stdout.trim().split("\n").map((line) => line.split(" ")[0]).slice(0, 54), VARIABLE_NAMES);
  assert.match(stdout, /^CpuTemperature +\d+ °C$/m);
  assert.match(stdout, /^FpdTemperature +\(.*needs a display/m);
  assert.match(stdout, /^MkeyLeds +\[0 ×128\]$/m);
  assert.match(stdout, /^WatchdogTime +\(write-only\)$/m);
  assert.equal(status, 0);
  assert.equal((await runCommand(["check", "--board", "sin"])).status, 2);
});
