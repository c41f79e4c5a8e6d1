import assert from "node:assert/strict";
import { BusError } from "../../../../hal/bus/bus.ts";
import type { Board } from "../../../../mtc/device/device.ts";
import type { Layout } from "../../../../mtc/device/drivers/layout.ts";
import { RegisterDriver } from "../../../../mtc/device/drivers/register_driver.ts";
import { openRig } from "../../../support/line_rig.ts";
import { memoryBus } from "../../../support/memory_bus.ts";

const at = (address: number, more = {}) => ({ via: "direct", address, width: 1, ...more } as const);

function boardOf(layout: Layout, contents: number[] = []) {
  const device = memoryBus();
  device.memory.set(contents);
  const board: Board = {
    name: "test",
    description: "a test board",
    simulated: false,
    createDevice: (context) => new RegisterDriver(device.bus, layout, context),
  };
  return { ...device, board, writes: () => device.seen.filter((each) => each.startsWith("write")) };
}

Deno.test("a board may have any few variables, and the rest are unsupported", async () => {
  const { board, writes } = boardOf({
    facts: { IpcVersion: "Acme 1" },
    variables: {
      BatteryState: at(0, { bits: { first: 7, count: 1 }, invert: true }),
      MkeyMatrix: at(1, { count: 1, invert: true }),
      FpdBrightness: at(2, { scale: 100 / 255 }),
    },
  }, [0x80, 0b10]);
  const { read, write, line } = await openRig(board);
  const expected = {
    BatteryState: false,
    IpcVersion: "Acme 1",
    "Mkeys[1]": false,
    "Mkeys[8]": true,
    FpdBrightness: 100,
  };
  for (const [name, value] of Object.entries(expected)) assert.equal(await read(name), value, name);
  await write("FpdBrightness", 100);
  assert.deepEqual([writes(), line.simulator, line.board], [["write 2 [255]"], undefined, "test"]);
  await assert.rejects(read("CpuAlarm"), /This board has no CpuAlarm/);
  await assert.rejects(write("FpdContrast", 1), { code: "unsupported" });
});

Deno.test("a device that cannot be opened, or is another, fails the start with the reason", async () => {
  const layout = { identity: { address: 0, width: 1, expected: 0xa5 }, variables: {} };
  await assert.rejects(openRig(boardOf(layout, [0x5a]).board), {
    pviNumber: 14876,
    message: "the test bus is not this board's device: its identity register holds 0x5A, not 0xA5",
  });
  const { board, mock } = boardOf(layout);
  mock.setPlugged(false);
  await assert.rejects(openRig(board), { pviNumber: 14876, message: "the test bus is unplugged" });
});

Deno.test("nothing is written to another device that appears in place of a lost one", async () => {
  const layout = { identity: { address: 0, width: 1, expected: 0xa5 }, variables: { UserLed: at(1) } };
  const { board, mock, memory, writes } = boardOf(layout, [0xa5]);
  const { write, time, line } = await openRig(board);
  await write("UserLed", true);
  mock.setPlugged(false);
  time.pass(10_000);
  memory.fill(0);
  mock.setPlugged(true);
  time.pass(2000);
  await assert.rejects(write("UserLed", false), /not this board's device/);
  assert.deepEqual([writes().length, line.inContact], [1, false]);
  memory[0] = 0xa5;
  time.pass(1000);
  assert.deepEqual([memory[1], line.inContact], [1, true]);
});

Deno.test("either view of the LEDs stands in for the other", async () => {
  const matrixOnly = boardOf({ variables: { MkeyLedMatrix: at(0, { count: 2 }) } });
  const first = await openRig(matrixOnly.board);
  await first.write("MkeyLeds[1]", 3);
  await first.write("MkeyLeds[4]", 1);
  assert.deepEqual([matrixOnly.writes(), await first.read("MkeyLeds[1]")], [["write 0 [12,0]", "write 0 [12,1]"], 3]);
  const ledsOnly = boardOf({ variables: { MkeyLeds: at(0, { count: 4 }) } });
  const second = await openRig(ledsOnly.board);
  await second.write("MkeyLedMatrix", Array(32).fill(0b11100100));
  assert.deepEqual(ledsOnly.writes(), ["write 0 [0,1,2,3]"]);
  await assert.rejects(second.write("MkeyLeds[4]", 1), /only 4 elements of MkeyLeds/);
});

Deno.test("the watchdog's time is rounded up to the register's unit, and any byte feeds it, urgently", async () => {
  const variables = { WatchdogTime: at(0, { scale: 20 }), Watchdog: at(1, { bits: { first: 4, count: 1 } }) };
  const { board, writes } = boardOf({ variables });
  const { write, read } = await openRig(board);
  await write("WatchdogTime", 1);
  await write("Watchdog", 200);
  await assert.rejects(write("WatchdogTime", 5101), { code: "illegalValue" });
  assert.deepEqual([writes(), await read("WatchdogTime")], [["write 0 [1]!", "write 1 [16]!"], 1]);
});

Deno.test("a refusal by the device fails that access alone and changes nothing", async () => {
  const { board, state } = boardOf({ variables: { UserLed: at(0) } });
  const { write, read, line } = await openRig(board);
  state.failure = new BusError("refused", "illegal address");
  await assert.rejects(write("UserLed", true), { code: "refused", message: "illegal address" });
  assert.deepEqual([await read("UserLed", Infinity), line.inContact], [false, true]);
});

Deno.test("an offset beyond the key matrix means that no key switch is defined", async () => {
  const { read } = await openRig(
    boardOf({ variables: { KeySwitchesOffset: at(0), KeySwitches: at(1) } }, [0xff]).board,
  );
  for (const name of ["KeySwitches", "KeySwitchesOffset"]) await assert.rejects(read(name), { pviNumber: 14874 });
});

Deno.test("the reads of one scan reach the bus together, so that it can merge them", async () => {
  const { board, state } = boardOf({ variables: { CpuTemperature: at(0), IoTemperature: at(1) } });
  const { line, time } = await openRig(board);
  line.watch("CpuTemperature", () => {}, { periodMs: 100 });
  time.pass(37);
  line.watch("IoTemperature", () => {}, { periodMs: 100 });
  time.pass(10);
  state.held = [];
  time.pass(53);
  assert.deepEqual(state.held.map(({ address }) => address), [0, 1]);
});

Deno.test("an inverted Boolean is true while its register is 0, however wide that is", async () => {
  const variables = { IoAlarm: at(0, { invert: true }), UserLed: at(1, { width: 2, invert: true }) };
  const { board, memory, writes } = boardOf({ variables });
  const { read, write } = await openRig(board);
  for (const [held, expected] of [[0, true], [1, false], [0xff, false]] as const) {
    memory[0] = held;
    assert.equal(await read("IoAlarm"), expected);
  }
  await write("UserLed", true);
  await write("UserLed", false);
  assert.deepEqual([writes(), await read("UserLed")], [["write 1 [0,0]", "write 1 [1,0]"], false]);
});

Deno.test("a device with only the LED matrix has a set of LEDs for each key level", async () => {
  const variables = { MkeyLedMatrix: at(0, { count: 1 }), MkeyLevel: at(1), MkeyLevelMode: at(2) };
  const { board, memory } = boardOf({ variables }, [0, 0, 1]);
  const { read, write } = await openRig(board);
  await write("MkeyLeds[0]", 3);
  await write("MkeyLevel", 2);
  await write("MkeyLeds[1]", 1);
  assert.deepEqual([memory[0], await read("MkeyLeds[0]")], [0b0100, 0]);
  memory[1] = 0;
  assert.deepEqual([await read("MkeyLevel"), await read("MkeyLeds[0]"), await read("MkeyLeds[1]")], [0, 3, 0]);
});

Deno.test("a device that is fed with one value gets that, whatever the client writes", async () => {
  const { board, writes } = boardOf({ variables: { Watchdog: at(0, { value: 0xa5 }) } });
  const { read, write } = await openRig(board);
  await write("Watchdog", 0);
  await write("Watchdog", 7);
  assert.deepEqual([writes(), await read("Watchdog")], [["write 0 [165]!", "write 0 [165]!"], 7]);
});
