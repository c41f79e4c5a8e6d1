// What a register's contents come to: the user's own variables, and readings that are none.
import assert from "node:assert/strict";
import { BusError } from "../../../../hal/bus/bus.ts";
import { loadBoard } from "../../../../mtc/device/boards/load.ts";
import { memoryBus } from "../../../support/memory_bus.ts";
import { openRig } from "../../../support/line_rig.ts";
import { openModel } from "../../../support/model_rig.ts";
import { registerBoard } from "../../../support/register_board.ts";

const outcome = (read: Promise<unknown>) => read.catch(({ code }) => code);

Deno.test("a custom variable is decoded by its type and keys, and is written back as the same words", async () => {
  const cases: [keys: string, words: number[], value: unknown][] = [
    ['type = "Boolean", bit = 2', [4], true],
    ['type = "Int16"', [0xfffe], -2],
    ['type = "SByte"', [0xff80], -128],
    ['type = "UInt32"', [1, 0x1170], 70_000],
    ['type = "UInt32", word_order = "little"', [0x1170, 1], 70_000],
    ['type = "UInt32", byte_order = "little"', [0x7011, 0x0100], 70_000],
    ['type = "UInt32", byte_order = "little", word_order = "big"', [0x0100, 0x7011], 70_000],
    ['type = "Float"', [0xc148, 0], -12.5],
    ['type = "real", word_order = "little"', [0xcccd, 0x41a8], 21.1],
    ['type = "Float", signed = true, scale = 0.1', [0xff83], -12.5],
    ['type = "Float", unit = "°C", scale = 0.1', [0xff83], -12.5],
    ['type = "Float", range = [-100, 100], scale = 0.1', [0xff83], -12.5],
    ['type = "Float", unit = "°C", range = [0, 600], scale = 0.01', [40_000], 400],
    ['type = "Float", unit = "°C", scale = 0.01, signed = false', [40_000], 400],
    ['type = "Float", unit = "°C", range = [-50, 600], scale = 0.01, offset = -50', [40_000], 350],
    ['type = "Float", unit = "V", scale = 0.01', [40_000], 400],
    ['type = "Float", width = 4, word_order = "little", scale = 0.1', [0x1170, 1], 7000],
    ['type = "Double", scale = 0.1', [3], 0.3],
    ['type = "Double", float = true, width = 4, scale = 1000', [0x3fc0, 0], 1500],
    ['type = "Double"', [0x3ff8, 0, 0, 0], 1.5],
    ['type = "Int64", word_order = "little"', [0xfffe, 0xffff, 0xffff, 0xffff], -2],
    ['type = "UInt64", width = 6', [1, 0, 2], 2 ** 32 + 2],
    ['type = "String", width = 4', [0x4fdf, 0x4b00], "OßK"],
  ];
  for (const [keys, words, value] of cases) {
    const { board, put, get, memory } = registerBoard(`[custom]\nMine = { ${keys}, access = "RW", address = 8 }`);
    put(8, ...words);
    const { read, write } = await openRig(board);
    assert.equal(await read("mine"), value, keys);
    memory.fill(0);
    await write("Mine", value);
    assert.deepEqual(get(8, words.length + 1), [...words, 0], keys);
  }
});

Deno.test("a reading that the variable cannot hold, or a device's code for none, is a failure and no value", async () => {
  const NONE = "sensorFailure";
  const cases: [entry: string, ...readings: [words: number[], expected: unknown][]][] = [
    ["IoTemperature = { signed = true, scale = 0.1", [[0xff83], NONE], [[0x7fff], NONE], [[0x8000], NONE], [
      [0xffff],
      0,
    ]],
    ["IoTemperature = { scale = 0.001", [[0x7fff], 33], [[0xffff], 66]],
    ["IoTemperature = { bits = 8", [[0xff], NONE], [[127], 127], [[0x2a], 42]],
    ["IoTemperature = { float = true", [[0x7fc0, 0], NONE], [[0x7f80, 0], NONE], [[0x41a8, 0], 21]],
    ["IpcFanRpm = { count = 1", [[0xffff], NONE], [[0x7fff], NONE], [[0], [0, 0]]],
    ["IpcVoltage5 = { scale = 0.001", [[0xffff], NONE], [[0x8000], NONE], [[5020], 5.02]],
    ["IpcOperatingHours = { width = 4", [[1, 5], 65_535], [[0, 0x7fff], 0x7fff]],
    ['[custom]\nX = { type = "Float", unit = "°C", scale = 0.1', [[0x7fff], NONE], [[0x8000], NONE], [[215], 21.5]],
    ['[custom]\nX = { type = "Float", unit = "V", scale = 0.5', [[0x8000], 16_384], [[0xffff], NONE]],
    ['[custom]\nX = { type = "UInt16", unit = "%", range = [0, 65535]', [[0xffff], 65_535]],
    ['[custom]\nX = { type = "UInt16"', [[0xffff], 65_535]],
    ['[custom]\nX = { type = "Int16", unit = "W", no_reading = [-9999]', [[0x10000 - 9999], NONE], [[0x7fff], 0x7fff]],
    ['[custom]\nX = { type = "Float"', [[0x7f7f, 0xffff], NONE], [[0xff7f, 0xffff], NONE], [[0x4248, 0], 50]],
    ['[custom]\nX = { type = "Byte"', [[256], NONE]],
    ['[custom]\nX = { type = "UInt64"', [[0x20, 0, 0, 1], NONE]],
  ];
  for (const [entry, ...readings] of cases) {
    const { board, put } = registerBoard(`[variables]\n${entry}, address = 8 }`);
    const { read } = await openRig(board);
    for (const [words, expected] of readings) {
      put(8, ...words);
      assert.deepEqual(await outcome(read(/(\w+) =/.exec(entry)![1])), expected, `${entry}: ${words}`);
    }
  }
});

Deno.test("a simulated sensor that is held beyond its register fails too", async () => {
  const { simulator, read } = await openRig();
  for (const [name, value] of [["IoTemperature", -12.5], ["IoTemperature", 300], ["IpcFanRpm[1]", 65_535]] as const) {
    simulator.setSensor(name, value);
    assert.equal(await outcome(read(name)), "sensorFailure", `${name} ${value}`);
  }
});

const PLANT = `[custom]
Setpoint = { type = "Float", unit = "bar", range = [0, 0.1], access = "RW", address = 0, role = "admin" }
Mode = { type = "Byte", states = ["off", "auto"], access = "RW", address = 2 }
Pulse = { type = "UInt64", access = "W", address = 4 }
Coarse = { type = "UInt16", access = "RW", address = 8, scale = 10 }
Door = { type = "Boolean", address = 9, bit = 2, description = "The cabinet's door" }`;

Deno.test("over OPC UA a custom variable has its node, its range and its role", async () => {
  const { board, get } = registerBoard(PLANT);
  const { client, outcome, stored, server, time } = await openModel({ board, role: "operator" });
  const write = (name: string, type: string, value: unknown) =>
    outcome(client.write(`ns=2;s=${name}`, { type, value } as never));
  assert.equal(server.nodes.child("ns=2;s=MTC", "Custom", "Door"), "ns=2;s=Door");
  assert.deepEqual([stored("Door", "Description").text, stored("Pulse")], [
    "The cabinet's door",
    "BadWaitingForInitialData",
  ]);
  const results = [
    await write("Setpoint", "Float", 0.05),
    await write("Door", "Boolean", true),
    await write("Mode", "Byte", 2),
    await write("Mode", "Byte", 1),
    await write("Pulse", "UInt64", 2n ** 53n + 1n),
    await write("Pulse", "UInt64", 2n ** 32n),
    await write("Coarse", "UInt16", 14),
  ];
  assert.deepEqual(results, [
    "BadUserAccessDenied",
    "BadNotWritable",
    "BadOutOfRange",
    "Good",
    "BadOutOfRange",
    "Good",
    "Good",
  ]);
  assert.deepEqual([get(0, 9), stored("Pulse")], [[0, 0, 1, 0, 0, 1, 0, 0, 1], 2n ** 32n]);
  assert.equal(await time.finish(client.readValue("ns=2;s=Coarse")), 10);
});

Deno.test("a Float may be written up to the end of its range, and never as NaN", async () => {
  const { write } = await openRig(registerBoard(PLANT).board);
  const outcomes = [];
  for (const value of [Math.fround(0.1), 0.11, NaN, Infinity]) outcomes.push(await outcome(write("Setpoint", value)));
  assert.deepEqual(outcomes, [undefined, "illegalValue", "illegalValue", "illegalValue"]);
});

Deno.test("a custom output is not written again when its device returns, and a refusal is logged once", async () => {
  const { board, mock, seen, state } = registerBoard(PLANT);
  const { write, time, line } = await openRig(board);
  await write("Mode", 1);
  for (const plugged of [false, true]) {
    mock.setPlugged(plugged);
    time.pass(10_000);
    assert.equal(line.inContact, plugged);
  }
  assert.deepEqual(seen.filter((each) => each.startsWith("write")), ["write 2 [0,1]"]);
  state.failure = new BusError("refused", "it says no");
  for (let i = 0; i < 3; i++) await outcome(write("Mode", 0));
  assert.deepEqual(time.logged.filter((line) => line.includes("says no")), ["warn: Cannot write Mode: it says no"]);
});

Deno.test("a line that keeps trying opens without its device, writes nothing to a wrong one, and takes up the right one", async () => {
  const { board, mock, put, seen } = registerBoard(
    "[identity]\naddress = 0\nexpected = 7\n[variables]\nUserLed = { address = 1 }",
  );
  mock.setPlugged(false);
  await assert.rejects(openRig(board), { code: "cannotOpen" });
  const { read, write, time, line } = await openRig(board, { keepsTrying: true });
  assert.match(time.logged.join("\n"), /error: Lost contact.*unplugged/);
  mock.setPlugged(true);
  assert.deepEqual([await outcome(write("UserLed", true)), seen.some((each) => each.startsWith("write"))], [
    "communication",
    false,
  ]);
  put(0, 7, 1);
  time.pass(1000);
  assert.deepEqual([line.inContact, await read("UserLed", Infinity)], [true, true]);
});

Deno.test("a fan that is not fitted has no value of its own", async () => {
  const { bus, memory } = memoryBus();
  memory.set([0x84, 0x03]);
  const board = await loadBoard({ name: "one fan", bus, variables: { IpcFanRpm: { address: 0, count: 1 } } });
  const { stored, read } = await openModel({ board });
  assert.deepEqual(["[0]", "[1]"].map((index) => stored(`IpcFanRpm${index}`)), [900, "BadNotSupported"]);
  assert.deepEqual([await read("IpcFanRpm"), await outcome(read("IpcFanRpm[1]"))], [[900, 0], "unsupported"]);
});
