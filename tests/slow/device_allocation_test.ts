// From a request's bytes to the bus and back, nothing is made for each value but a changed variable's sample.
import assert from "node:assert/strict";
import type { Bus } from "../../hal/bus/bus.ts";
import { Line } from "../../mtc/device/line/line.ts";
import { addModel } from "../../mtc/server/model/model.ts";
import { MSG } from "../../opcua/channel/transport.ts";
import * as types from "../../opcua/codec/generated/structures.ts";
import { writeNodeId } from "../../opcua/codec/node_id.ts";
import { Writer } from "../../opcua/codec/writer.ts";
import { assertAllocatesNothingForEach } from "../support/allocation.ts";
import { registerBoard } from "../support/register_board.ts";
import { wiredServer } from "../support/wire.ts";

const CUSTOM = Array.from({ length: 500 }, (_, n) => `V${n}`);
const TABLES = `[variables]
Watchdog = { address = 1 }
UserLed = { address = 2, bit = 1 }
FpdBrightness = { address = 3 }
FpdContrast = { address = 4 }
MkeyLevel = { address = 5 }
MkeyMatrix = { address = 8, invert = true }
[custom]
${CUSTOM.map((name) => `${name} = { type = "UInt16", address = 6 }`).join("\n")}`;

/** The engine keeps a number with a fraction, such as a time, in a box of this size. A Variant takes 40. */
const NUMBER_BYTES = 16;

async function setUp() {
  const device = { memory: new Uint8Array(64), reads: 0, writes: 0 };
  // The usual test bus notes each transfer as a text.
  const plain = (bus: Bus): Bus => ({
    ...bus,
    submit({ direction, address, bytes, done }) {
      for (let i = 0; i < bytes.length; i++) {
        if (direction === "read") bytes[i] = device.memory[2 * address + i];
        else device.memory[2 * address + i] = bytes[i];
      }
      if (direction === "read") device.reads++;
      else device.writes++;
      done();
    },
  });
  const rig = wiredServer({ anonymousRoles: ["admin"], limits: { maxNodes: 30_000 } }, { bufferBytes: 1 << 20 });
  const line = await Line.open({ board: registerBoard(TABLES, plain).board, loop: rig.loop });
  addModel(rig.server, line);
  // Each slice of a long request costs a few objects, which would blur the count.
  rig.loop.budget.spend = () => false;
  const client = rig.connect();
  const repeater = (name, body) => {
    const type = types[`${name}Request`], writer = new Writer();
    writeNodeId(writer, type.binaryEncodingId);
    type.encode(writer, { ...body, requestHeader: { authenticationToken: client.token } });
    client.onMessage = () => {};
    return () => (client.send(MSG, 1, writer.bytes, writer.at), rig.settle());
  };
  return { ...rig, device, line, repeater };
}

Deno.test("a write to the device allocates nothing", async () => {
  const { repeater, device } = await setUp();
  const values = [["Watchdog", "Byte", 7], ["UserLed", "Boolean", true], ["FpdBrightness", "Byte", 9]];
  const nodesToWrite = Array.from({ length: 3000 }, (_, n) => {
    const [name, type, value] = values[n % 3];
    return { nodeId: `ns=2;s=${name}`, attributeId: 13, value: { value: { type, value } } };
  });
  const write = repeater("Write", { nodesToWrite });
  await assertAllocatesNothingForEach(3000, write, () => device.writes = 0, 2 * NUMBER_BYTES);
  assert.deepEqual([device.writes, ...device.memory.subarray(2, 10)], [3000, 0, 7, 0, 2, 0, 9, 0, 50]);
});

Deno.test("a Read that goes to the device allocates nothing for each value", async () => {
  const { repeater, device } = await setUp();
  const read = repeater("Read", { nodesToRead: CUSTOM.map((name) => ({ nodeId: `ns=2;s=${name}`, attributeId: 13 })) });
  await assertAllocatesNothingForEach(CUSTOM.length, read, () => device.reads = 0, 2 * NUMBER_BYTES);
  assert.equal(device.reads, CUSTOM.length);
});

Deno.test("a key change allocates its two samples and its event, and no more", async () => {
  const { line, device, nodes } = await setUp();
  const core = Line.coreOf(line);
  let edges = 0;
  core.onKey(() => edges++);
  const pressAndRelease = () => {
    for (let n = 0; n < 501; n++) {
      device.memory[16] ^= 1;
      core.image.expire(core.image.byName.MkeyMatrix);
    }
  };
  // Samples are public and never change, so each has its own array: of 128 keys, and of 16 bytes.
  const arrays = (48 + 8 * 128) + (48 + 8 * 16), samples = 2 * (48 + NUMBER_BYTES), snapshotAndEvent = 48 + 56;
  await assertAllocatesNothingForEach(
    501,
    pressAndRelease,
    () => edges = 0,
    arrays + samples + snapshotAndEvent + 3 * NUMBER_BYTES,
  );
  assert.deepEqual([edges, nodes.read("ns=2;s=Mkeys[0]").value.value], [501, device.memory[16] === 0]);
});
