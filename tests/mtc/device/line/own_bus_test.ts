// A bus and a board from outside, with nothing but the library's exports.
import assert from "node:assert/strict";
import { type BoardDescription, type Bus, BusError, openLine } from "../../../../mod.ts";
import { until } from "../../../support/wait.ts";

const quiet = { debug() {}, info() {}, warn() {}, error() {} };
const open = (board: BoardDescription) => openLine({ board, host: false, log: quiet, keyNames: { 1: "Start" } });

/** Answers from a promise, as one over a socket would. */
function laterBus() {
  const device = { memory: Uint8Array.of(41, 0xff, 0, 0), trouble: undefined as unknown, closed: false };
  const bus: Bus = {
    name: "the later bus",
    bytesPerAddress: 1,
    open: (done) => done(),
    close: () => void (device.closed = true),
    async submit({ direction, address, bytes, done }) {
      await null;
      if (device.trouble instanceof BusError) return done(device.trouble);
      if (device.trouble) throw device.trouble;
      if (direction === "read") bytes.set(device.memory.subarray(address, address + bytes.length));
      else device.memory.set(bytes, address);
      done();
      done();
    },
  };
  return { bus, device };
}

Deno.test("a board object on a bus of one's own is read, written and scanned, and survives that bus's faults", async () => {
  const { bus, device } = laterBus();
  await using line = await open({
    name: "mine",
    bus,
    variables: { CpuTemperature: { address: 0 }, MkeyMatrix: { address: 1, count: 1 } },
    custom: { Speed: { type: "UInt16", access: "RW", unit: "rpm", address: 2, byteOrder: "big" } },
  });
  assert.equal(await line.read("CpuTemperature"), 41);
  await line.write("Speed", 0x1234);
  assert.deepEqual([...device.memory.subarray(2)], [0x12, 0x34]);
  const listed = line.variables.map(({ name, unit }) => `${name} ${unit}`);
  assert.deepEqual(listed.filter((each) => !each.endsWith("undefined")), ["CpuTemperature °C", "Speed 1/min"]);

  const pressed = new Promise((resolve) => line.onKey(({ name }) => resolve(name)));
  device.memory[1] = 0xfd;
  assert.equal(await pressed, "Start");

  device.trouble = new BusError("refused", "not now");
  await assert.rejects(line.read("Speed"), { code: "refused", message: "not now" });
  device.trouble = new TypeError("a slip");
  await assert.rejects(line.read("Speed"), { code: "communication", message: /the later bus: .*a slip/ });
  device.trouble = undefined;
  await until(() => line.inContact);
  await line.close();
  assert.ok(device.closed);
});

Deno.test("a mistake in a board object names its place", async () => {
  const { bus } = laterBus();
  const cases: [object, RegExp][] = [
    [
      { bus, variables: { CpuTemprature: { address: 0 } } },
      /^board.variables.CpuTemprature: .*did you mean CpuTemperature/,
    ],
    [{ bus: { ...bus, bytesPerAddress: 0 } }, /^board.bus.bytesPerAddress: must be 1, 2 or 4/],
    [{ bus: { kind: "serial", device: "/dev/none" } }, /^board.bus.unit: is missing/],
    [{}, /^board.bus.kind: is missing/],
  ];
  for (const [tables, message] of cases) await assert.rejects(open({ name: "x", ...tables } as never), { message });
});
