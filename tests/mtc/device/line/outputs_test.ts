import assert from "node:assert/strict";
import * as fc from "fast-check";
import { volatilePersistence } from "../../../../mtc/device/line/persistent_state.ts";
import { WRITE_CAPACITY } from "../../../../mtc/device/line/write_queue.ts";
import { openRig, spiedBoard } from "../../../support/line_rig.ts";

Deno.test("brightness and contrast travel together, the other as last written or else its default", async () => {
  const { board, writes } = spiedBoard();
  const { write, read, simulator } = await openRig(board);
  assert.deepEqual([await read("FpdBrightness"), await read("FpdContrast")], [100, 50]);
  await write("FpdBrightness", 70);
  await write("FpdContrast", 20);
  assert.deepEqual(writes, ["FpdBrightness=70 FpdContrast=50", "FpdBrightness=70 FpdContrast=20"]);
  assert.deepEqual([simulator.brightness, simulator.contrast, await read("FpdBrightness")], [70, 20, 70]);
});

Deno.test("defaults persist and take effect at the next start, and the values in force do not", async () => {
  const persistence = volatilePersistence();
  const first = await openRig("sim", { persistence });
  await first.write("FpdDefaultBrightness", 40);
  await first.write("FpdContrast", 10);
  assert.deepEqual([await first.read("FpdBrightness"), first.simulator.brightness], [100, 100]);
  await first.close();
  const { read, simulator } = await openRig("sim", { persistence });
  assert.deepEqual([await read("FpdBrightness"), await read("FpdContrast"), simulator.brightness], [40, 50, 40]);
});

Deno.test("a default above 100, as from an erased persistentState, starts the display at 100", async () => {
  const { board, writes } = spiedBoard();
  const createDevice = (context) => {
    const device = board.createDevice(context), read = device.read;
    device.read = (name, done) => read(name, (result) => done(name === "FpdDefaultContrast" ? 255 : result));
    return device;
  };
  await (await openRig({ ...board, createDevice })).write("FpdBrightness", 70);
  assert.deepEqual(writes, ["FpdBrightness=70 FpdContrast=100"]);
});

Deno.test("a default that cannot be saved is refused, and the old one stays", async () => {
  const persistence = volatilePersistence();
  const { write, read, time } = await openRig("sim", { persistence });
  persistence.controller.save = (_, done) => void time.loop.after(500, () => done(new Error("disk full")));
  await assert.rejects(write("FpdDefaultContrast", 1), /Cannot keep FpdDefaultContrast: disk full/);
  assert.equal(await read("FpdDefaultContrast"), 50);
});

Deno.test("illegal values are refused before they reach the device", async () => {
  const { board, writes } = spiedBoard();
  const { write } = await openRig(board);
  const cases = {
    "MkeyLeds[0]": [4, -1, 1.5, NaN, "1", true, [1]],
    FpdBrightness: [101],
    FpdDefaultContrast: [101],
    MkeyLevel: [4],
    MkeyLevelMode: [3],
    Watchdog: [256],
    WatchdogTime: [1_310_701],
    MkeyLedMatrix: [Array(31).fill(0), Array(33).fill(0), Array(32).fill(256), 0],
  };
  for (const [name, values] of Object.entries(cases)) {
    for (const value of values) await assert.rejects(write(name, value), { pviNumber: 14875 }, `${name} ${value}`);
  }
  await assert.rejects(write("MkeyLeds[0]", 4), /MkeyLeds\[0\] takes a whole number from 0 to 3, not 4/);
  await assert.rejects(write("MkeyLeds", Array(128).fill(0)), { code: "notOneElement" });
  await assert.rejects(write("MkeyLevel", 1), { code: "wrongMode" });
  assert.deepEqual(writes, []);
});

Deno.test("MkeyLeds and MkeyLedMatrix are two views of one state", async () => {
  const { write, read } = await openRig();
  await write("MkeyLeds[5]", 2);
  assert.equal(await read("MkeyLedMatrix[1]", Infinity), 0b1000);
  await write("MkeyLedMatrix", Uint8Array.of(0b11100100, ...Array(31).fill(0)));
  assert.deepEqual((await read("MkeyLeds", Infinity) as number[]).slice(0, 6), [0, 1, 2, 3, 0, 0]);
  await write("MkeyLedMatrix[31]", 0b01000000);
  assert.deepEqual([await read("MkeyLeds[127]"), await read("MkeyLeds[3]")], [1, 3]);
});

Deno.test("each key level has its own LEDs, whatever is written, unplugged and restored", async () => {
  const step = fc.oneof(
    fc.record({ level: fc.nat(3) }),
    fc.record({ led: fc.nat(127), state: fc.nat(3) }),
    fc.record({ fill: fc.nat(3) }),
    fc.record({ fault: fc.constantFrom("unplugged", "timeout", "checksum") }),
  );
  const property = fc.asyncProperty(fc.array(step, { maxLength: 12, size: "max" }), async (steps) => {
    const { write, read, simulator, time } = await openRig();
    const sets = [0, 1, 2, 3].map(() => Array(128).fill(0));
    let level = 0;
    await write("MkeyLevelMode", 1);
    for (const step of steps) {
      if ("level" in step) await write("MkeyLevel", level = step.level);
      if ("led" in step) await write(`MkeyLeds[${step.led}]`, sets[level][step.led] = step.state);
      if ("fill" in step) await write("MkeyLedMatrix", Array(32).fill(sets[level].fill(step.fill)[0] * 0b01010101));
      if ("fault" in step) {
        simulator.setFault(step.fault);
        time.pass(6000);
        simulator.setFault("");
        time.pass(2000);
      }
      assert.deepEqual(await read("MkeyLeds", Infinity), sets[level]);
    }
    for (level = 0; level < 4; level++) {
      await write("MkeyLevel", level);
      assert.deepEqual(await read("MkeyLeds"), sets[level]);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 25 });
});

Deno.test("writes are carried out in order, and beyond the queue's capacity refused as busy", async () => {
  const { line, time, read } = await openRig();
  const writes = Array.from({ length: WRITE_CAPACITY + 1 }, (_, i) => line.write("FpdBrightness", i % 100));
  const outcomes = await time.finish(Promise.allSettled(writes));
  assert.deepEqual(outcomes.flatMap((each) => each.status === "rejected" ? each.reason.code : []), ["busy"]);
  assert.equal(await read("FpdBrightness"), (WRITE_CAPACITY - 1) % 100);
});
