import assert from "node:assert/strict";
import type { ModbusSettings } from "../../../../hal/bus/modbus/connection.ts";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { systemFiles } from "../../../../hal/files/system_files.ts";
import {
  boardFileSchema,
  type LinuxBoardFile,
  type RegisterBoardFile,
} from "../../../../mtc/device/boards/file/board_file.ts";
import { loadBoard } from "../../../../mtc/device/boards/load.ts";
import { boardNeeds } from "../../../../mtc/device/boards/needs.ts";
import { referenceLayout } from "../../../../mtc/device/simulator/reference_layout.ts";
import { parseToml } from "../../../../mtc/base/toml/toml.ts";
import { UsageError } from "../../../../mtc/base/usage_error.ts";
import { projectPath } from "../../../support/process.ts";
import { tempFolder } from "../../../support/temp.ts";

const parse = (text: string) => parseToml(text, "b.toml", boardFileSchema);
const example = (name: string) => Deno.readTextFileSync(projectPath(`boards/${name}.toml`));

/** Each of these takes up lines 1 to 3. */
const heading = (bus: string) => `version = 1\nname = "test"\nbus = { ${bus} }\n`;
const PORT = heading('kind = "port", base = 0x300, window = { first = 0, last = 15 }');
const SERIAL = heading('kind = "serial", device = "/dev/ttyS1", unit = 1');
const LINUX = heading('kind = "linux"');
const ioctl = (members: string, more = "", request = 1) =>
  heading(
    `kind = "ioctl", device = "/dev/x", window = { first = 0, last = 300 }, ${more} ` +
      `read = { request = ${request}, argument = [${members}] }`,
  );
const ADDRESS = '{ type = "u16", value = "address" }';
const DATA = '{ type = "u8", value = "data" }';
/** Lines 4 to 11. */
const MTCX = `[mailbox]
kind = "registers"
parameter = { address = 4, width = 4 }
address_bits = { first = 0, count = 8 }
read_code = 0
write_code = 0x100
data = { address = 8, size = 4 }
busy = { address = 0, mask = 1, value = 1 }
`;

function refuses(cases: [text: string, message: RegExp][]) {
  for (const [text, message] of cases) assert.throws(() => parse(text), { name: "UsageError", message }, text);
}

Deno.test("the reference board file is the simulator's layout, and names no port until it is given one", () => {
  assert.throws(() => parse(example("reference")), /b\.toml:6: bus: .*there are no default ports/);
  const { layout } = parse(example("reference").replace("# base =", "base =")) as RegisterBoardFile;
  assert.deepEqual(JSON.parse(JSON.stringify(layout)), { ...referenceLayout(), facts: {}, custom: [] });
});

Deno.test("the example of a mailbox with command registers is accepted once it is given a port", () => {
  assert.throws(() => parse(example("command_registers")), /there are no default ports/);
  const { layout } = parse(example("command_registers").replace("# base =", "base =")) as RegisterBoardFile;
  assert.deepEqual([layout.mailbox!.kind, layout.variables.IpcOperatingHours!.space], ["registers", 0x21000000]);
});

Deno.test("the board files that the docs show are accepted", () => {
  const page = Deno.readTextFileSync(projectPath("docs/board-files.md"));
  const files = [...page.matchAll(/```toml\n(version = [^`]*)```/g)];
  assert.ok(files.length >= 2);
  for (const [, text] of files) parse(text);
});

Deno.test("widths and byte order follow the variable and the bus unless they are given", () => {
  const variables = (text: string) => (parse(text) as RegisterBoardFile).layout.variables;
  assert.deepEqual(variables(`${PORT}[variables]\nmkeylevel = { address = 1, bit = 4, bits = 2 }`), {
    MkeyLevel: { via: "direct", address: 1, width: 1, bits: { first: 4, count: 2 } },
  });
  assert.deepEqual(variables(`${SERIAL}[variables]\nIoAlarm = { address = 1, table = "coil" }`), {
    IoAlarm: { via: "direct", address: 1, width: 2, byteOrder: "big", space: 2 },
  });
  assert.deepEqual(variables(`${PORT}${MTCX}[variables.FpdName]\nvia = "mailbox"\naddress = 2\ncommand = 0x8000`), {
    FpdName: { via: "mailbox", address: 2, width: 9, space: 0x8000 },
  });
});

Deno.test("a serial line without parity has two stop bits unless it is told otherwise", () => {
  const stopBits = (more: string) =>
    (parse(SERIAL.replace("unit = 1", `unit = 1${more}`)).bus as ModbusSettings).stopBits;
  assert.deepEqual(["", ', parity = "none"', ', parity = "none", stop_bits = 1'].map(stopBits), [1, 2, 1]);
});

Deno.test("the version is looked at before anything else", () => {
  refuses([
    ['version = 2\nfuture = "x"', /^b.toml:1: version: 2 is for a newer program; .* up to version 1$/],
    ['name = "x"', /version: is missing; a board file starts with version = 1/],
    ['version = "1"', /leave out the quotes/],
  ]);
});

Deno.test("unknown keys and variables are refused with their line and a suggestion", () => {
  refuses([
    [`${PORT}[variables]\n\nCpuTemprature = { address = 1 }`, /^b.toml:6: .*did you mean CpuTemperature\?/],
    [
      `${PORT}[variables.UserLed]\naddress = 1\ninverse = true`,
      /^b.toml:6: .*inverse: unknown key; did you mean invert/,
    ],
    [`${PORT}[variables]\nIoAlarm = { address = 1, table = "coil" }`, /:5: .*table: unknown key/],
    [`${PORT}[variables]\nMkeys = { address = 1 }`, /:5: variables.Mkeys: comes from MkeyMatrix/],
    [`${LINUX}[variables]`, /:4: variables: unknown key/],
    [heading('kind = "seriel"'), /:3: .*did you mean serial/],
  ]);
});

Deno.test("nothing may lie outside the window, or beyond what the mailbox reaches", () => {
  refuses([
    [`${PORT}[variables]\nIpcFanRpm = { address = 13 }`, /:5: .*0x0D to 0x10 is outside the window 0x00 to 0x0F$/],
    [`${PORT}[variables]\nUserLed = { address = 1, write_address = 16 }`, /:5: .*write_address: 0x10 is outside/],
    [`${PORT}[identity]\nexpected = 1\naddress = 16`, /:6: identity.address: 0x10 is outside/],
    [PORT + MTCX.replace("address = 8", "address = 13"), /:10: mailbox.data: 0x0D to 0x10 is outside/],
    [`${PORT}${MTCX}[variables]\nFpdName = { via = "mailbox", address = 250 }`, /:13: .*that the mailbox reaches/],
    [PORT.replace("0x300", "0xFFF8"), /runs past the last port/],
    [PORT.replace("base = 0x300", "index_port = 1, data_port = 2").replace("15", "256"), /no further than 0xFF/],
    [PORT.replace("base = 0x300", "index_port = 1, data_port = 1"), /same port/],
    [PORT.replace("first = 0", "first = 16"), /ends before it starts/],
    [heading('kind = "port", base = 0x300'), /window.first: is missing/],
  ]);
});

Deno.test("writable fields may share a register, and never a bit", () => {
  const two = (head: string, first: string, second: string) => `${head}[variables]\n${first}\n${second}`;
  parse(two(PORT, "MkeyLevel = { address = 1, bits = 2 }", "UserLed = { address = 1, bit = 2 }"));
  parse(two(PORT, "CpuTemperature = { address = 1 }", "UserLed = { address = 1 }"));
  parse(two(SERIAL, "MkeyLevel = { address = 1 }", 'UserLed = { address = 1, table = "coil" }'));
  refuses([
    [
      two(PORT, "MkeyLevel = { address = 1, bits = 2 }", "UserLed = { address = 1, bit = 1 }"),
      /^b.toml:6: variables.UserLed: overlaps MkeyLevel at 0x01$/,
    ],
    [two(PORT, "MkeyLeds = { address = 0, count = 9 }", "UserLed = { address = 9, write_address = 8 }"), /overlaps/],
    [two(SERIAL, "Watchdog = { address = 2 }", "WatchdogTime = { address = 1 }"), /overlaps Watchdog at 0x02/],
    [two(PORT + MTCX, "", "UserLed = { address = 7 }"), /:14: .*overlaps the mailbox's parameter/],
  ]);
});

Deno.test("a field that its bus or register cannot hold is refused", () => {
  const one = (head: string, line: string) => `${head}[variables]\n${line}`;
  refuses([
    [one(PORT, "IoAlarm = { address = 1, bit = 8 }"), /bit: lies beyond the 8 bits/],
    [one(PORT, "IoTemperature = { address = 1, scale = 0 }"), /scale: must not be 0/],
    [one(PORT, 'IoAlarm = { address = 1, via = "mailbox" }'), /the file has no \[mailbox\]/],
    [one(PORT + MTCX, "IoAlarm = { address = 1, command = 0x200 }"), /only counts with via/],
    [one(PORT + MTCX, 'IoAlarm = { address = 1, via = "mailbox", command = 1 }'), /command: overlaps address_bits/],
    [one(SERIAL, 'UserLed = { address = 1, table = "input" }'), /table: cannot be written/],
    [one(SERIAL, 'IoAlarm = { address = 1, table = "coil", bit = 3 }'), /holds one bit an address/],
    [one(SERIAL, 'MkeyLeds = { address = 1, table = "coil", count = 8 }'), /table: .*MkeyLeds needs a register/],
    [one(SERIAL, 'MkeyMatrix = { address = 1, table = "discrete" }'), /table: .*MkeyMatrix needs a register/],
    [one(SERIAL, "MkeyMatrix = { address = 1, width = 2 }"), /MkeyMatrix: is a run of bytes/],
    [one(PORT, "MkeyMatrix = { address = 0, bits = 4 }"), /MkeyMatrix: is a run of bytes/],
    [one(PORT, "Watchdog = { address = 1, bit = 3, value = 2 }"), /value: does not fit/],
    [one(SERIAL, "MkeyLeds = { address = 1 }"), /spans 128 registers/],
    [one(ioctl(`${ADDRESS}, ${DATA}`), "UserLed = { address = 1 }"), /needs a write call/],
    [`${one(PORT, "FpdNumber = { address = 1 }")}\n[facts]\nFpdNumber = 1`, /:7: facts.FpdNumber: also has a register/],
    [`${PORT}[facts]\nFpdName = "far too long"`, /longer than 9/],
    [`${PORT}[facts]\nJumpers = [1]`, /a list of 2/],
    [`${PORT}[identity]\naddress = 0\nexpected = 256`, /does not fit in 8 bits/],
    [SERIAL + MTCX, /registers are single bytes/],
    [PORT + MTCX.replace("0x100", "0"), /write_code: is the same as read_code/],
    [PORT + MTCX.replace("first = 0", "first = 30"), /does not fit in a parameter of 32 bits/],
    [PORT + MTCX.replace("value = 1", "value = 2"), /busy: can never hold/],
  ]);
});

Deno.test("an ioctl's argument must fit its request and its registers", () => {
  parse(ioctl(`${ADDRESS}, ${DATA}`, "", 0xc0044d01));
  refuses([
    [ioctl(`${ADDRESS}, ${DATA}`, "", 0xc0084d01), /has 4 bytes, but the request 0xC0084D01 takes 8/],
    [ioctl(ADDRESS), /exactly one member with the value "data"/],
    [ioctl(DATA), /needs a member with the value "address"/],
    [ioctl(`${ADDRESS.replace("u16", "u8")}, ${DATA}`), /a u8 cannot hold the address 0x012C/],
    [ioctl(`${ADDRESS}, ${DATA}`, "register_bytes = 2,"), /a u8 cannot hold a register of 2 bytes/],
    [ioctl(`${ADDRESS}, ${DATA}, { type = "pointer", value = 4096 }`), /a pointer can only/],
    [ioctl(`${ADDRESS}, ${DATA}, { type = "u8", value = 256 }`), /256 is no u8/],
    [ioctl(`${ADDRESS}, ${DATA}`, "setup = [{ request = 1, value = 5 }],"), /takes a struct/],
  ]);
});

Deno.test("a linux board names its keys, level keys and key switches", () => {
  const { keypad } = (parse(example("qemu")) as LinuxBoardFile).parts;
  assert.deepEqual([...keypad.inputs[0].keys].slice(3), [[3, 62], [4, 63], [8, 88]]);
  assert.deepEqual([keypad.levelKeys, keypad.keySwitches], [new Map([[4, 1]]), [8]]);
});

Deno.test("mistakes in a linux board are refused", () => {
  const sensor = (line: string) => `${LINUX}[sensors]\n${line}`;
  const keys = (keys: string, more = "") =>
    `${LINUX}[keypad]\n${more}\n[[keypad.inputs]]\nname = "k"\nkeys = { ${keys} }`;
  refuses([
    [sensor('IoTemperature = { label = "x" }'), /:5: .*give either hwmon or zone/],
    [sensor('IoTemperature = { zone = "x", label = "x" }'), /label: does not go with zone/],
    [sensor('IoTemperature = { hwmon = "x", above = 5 }'), /only for alarms/],
    [sensor('IoTemperature = { hwmon = "x", channel = "in0" }'), /must be like "temp1"/],
    [sensor('IpcVoltage5 = { zone = "x" }'), /only measures temperatures/],
    [sensor('BatteryState = { hwmon = "x" }'), /below which it is flat/],
    [sensor("IpcFanRpm = []"), /names no sensor/],
    [keys('0 = "F1"'), /:8: .*did you mean KEY_F1\?/],
    [keys("128 = 59"), /from 0 to 127/],
    [keys(""), /lists no keys/],
    [`${keys("0 = 59")}\n[[keypad.inputs]]\nname = "j"\nkeys = { 0 = 60 }`, /:11: .*is given twice/],
    [keys("0 = 59", "level_keys = { 1 = 1 }"), /:5: .*is not a key of any input/],
    [keys("0 = 59", "level_keys = { 0 = 1 }\nkey_switches = [0]"), /also a key switch/],
    [keys("0 = 59, 2 = 60", "key_switches = [0, 2]"), /in a row/],
    [`${LINUX}[leds]\nuser = "a"\nkeys.3 = "a"`, /:6: leds.keys.3: is the same LED as user/],
    [`${LINUX}[backlight]\nname = " "`, /:5: backlight.name: is empty/],
    [`${LINUX}[watchdog]\ndevice = "watchdog0"`, /whole path/],
  ]);
});

Deno.test("a board is found by name or by path, in a file saved on Windows too", async () => {
  const text = `\uFEFF${example("smbus").replaceAll("\n", "\r\n")}`;
  using folder = tempFolder({ "a.toml": new Uint8Array(Uint16Array.from(text, (c) => c.charCodeAt(0)).buffer) });
  const { name, simulated } = await loadBoard(folder.pathOf("a.toml"));
  assert.deepEqual([name, simulated], ["smbus", false]);
  assert.equal((await loadBoard("SIM-IPC5000")).name, "sim-ipc5000");
  await assert.rejects(loadBoard("linnux", new MemoryFiles()), /no board or board file "linnux"; did you mean linux/);
  await assert.rejects(loadBoard("/etc/simm", new MemoryFiles()), /board file "\/etc\/simm"; did you mean sim\?/);
  await assert.rejects(loadBoard(folder.pathOf("none.toml")), UsageError);
});

Deno.test("a service is allowed what its board needs and no more", async () => {
  const needs = async (name: string) => {
    const { devices, capabilities, writablePaths } = await boardNeeds(systemFiles, name);
    return [...devices, ...capabilities, ...writablePaths];
  };
  assert.deepEqual(await needs("sim"), []);
  assert.deepEqual(await needs(projectPath("boards/cmos.toml")), ["/dev/port", "CAP_SYS_RAWIO"]);
  assert.deepEqual(await needs(projectPath("boards/smbus.toml")), ["char-i2c"]);
  assert.deepEqual(await needs(projectPath("boards/modbus.toml")), ["char-ttyUSB", "char-ttyACM"]);
  assert.deepEqual(await needs(projectPath("boards/qemu.toml")), ["char-input", "/dev/watchdog0", "/sys"]);
});
