import assert from "node:assert/strict";
import { BusError } from "../../../hal/bus/bus.ts";
import { RegisterMap } from "../../../hal/registers/register_map.ts";
import { memoryBus } from "../../support/memory_bus.ts";

function rig(bytesPerAddress = 1) {
  const device = memoryBus(bytesPerAddress);
  device.bus.open(() => {});
  const map = new RegisterMap(device.bus, {
    volts: { type: "number", access: "R", address: 0, width: 2, scale: 0.5 },
    red: { type: "boolean", access: "RW", address: 2, width: 1, bits: { first: 0, count: 1 } },
    green: { type: "boolean", access: "RW", address: 2, width: 1, bits: { first: 1, count: 1 } },
    first: { type: "number", access: "W", address: 3, width: 1 },
    second: { type: "number", access: "RW", address: 4, width: 1 },
    cells: { type: "number", access: "RW", address: 8, writeAddress: 16, width: 1, count: 4, invert: true },
    label: { type: "text", access: "RW", address: 24, width: 3 },
  });
  const outcomes: unknown[] = [];
  const note = (outcome?: unknown) => void outcomes.push(outcome instanceof Float64Array ? [...outcome] : outcome);
  return { ...device, map, outcomes, note };
}

Deno.test("each field reads as its own type", () => {
  const { map, memory, outcomes, note } = rig();
  memory.set([7, 0, 0b10, 0, 0, 0, 0, 0, 255, 254]);
  map.write([{ name: "label", value: "ok" }], () => {});
  map.read("volts", (volts: number | BusError) => note(volts));
  map.read("green", (lit: boolean | BusError) => note(lit));
  map.read("cells", (cells: ArrayLike<number> | BusError) => note(cells));
  map.read("label", (text: string | BusError) => note(text));
  assert.deepEqual(outcomes, [3.5, true, [0, 1, 255, 255], "ok"]);
});

Deno.test("a value or an index that does not fit its field is refused before anything is sent", () => {
  const { map, note, seen } = rig();
  assert.throws(() => map.write([{ name: "second", value: 1 }, { name: "first", value: 256 }], note), /256 to first/);
  assert.throws(() => map.write([{ name: "cells", index: 4, value: 1 }], note), RangeError);
  assert.deepEqual(seen, []);
});

Deno.test("neighbours go in one transfer, and an element to its own write address", () => {
  const { map, note, seen } = rig();
  map.write(
    [{ name: "first", value: 1 }, { name: "second", value: 2 }, { name: "cells", index: 2, value: 5 }],
    note,
  );
  assert.deepEqual(seen, ["write 3 [1,2]", "write 18 [250]"]);
});

Deno.test("two bits of one register written at once are both kept, as are the other bits", () => {
  const { map, note, memory, state, release } = rig();
  memory[2] = 0xf0;
  state.held = [];
  map.write([{ name: "red", value: true }], note);
  map.write([{ name: "green", value: true }], note);
  release();
  assert.equal(memory[2], 0xf3);
});

Deno.test("a register that cannot be read is not written", () => {
  const { map, note, seen, state, outcomes } = rig();
  state.failure = new BusError("timeout", "silent");
  map.write([{ name: "red", value: true }, { name: "second", value: 1 }], note);
  assert.deepEqual([seen, outcomes], [["read 2 1"], [state.failure]]);
});

Deno.test("on a bus of 16-bit registers, a byte keeps the other half of its register", () => {
  const { map, note, memory, seen } = rig(2);
  memory.set([1, 2, 3, 4], 16);
  map.write([{ name: "cells", index: 3, value: 0 }], note);
  map.write([{ name: "label", value: "abc" }], note);
  assert.deepEqual(seen, ["read 9 2", "write 17 [3,255]", "read 24 4", "write 24 [97,98,99,0]"]);
});
