import assert from "node:assert/strict";
import { writeNodeId } from "../../../opcua/codec/node_id.ts";
import * as types from "../../../opcua/codec/generated/structures.ts";
import { Writer } from "../../../opcua/codec/writer.ts";
import { MSG } from "../../../opcua/channel/transport.ts";
import { assertAllocatesNothingForEach } from "../../support/allocation.ts";
import { wiredServer } from "../../support/wire.ts";

const COUNT = 5000;
const ids = Array.from({ length: COUNT }, (_, n) => n % 2 ? `ns=1;s=Level${n}` : `ns=1;i=${n}`);

/** A server with many variables, and the means to repeat a request without encoding it or decoding its answer. */
function setUp() {
  const rig = wiredServer({}, { bufferBytes: 1 << 20 }), client = rig.connect();
  for (const id of ids) rig.nodes.addVariable({ id, name: id, type: "Double", value: 0.5, writable: true });
  const repeater = (name, body) => {
    const type = types[`${name}Request`], writer = new Writer();
    writeNodeId(writer, type.binaryEncodingId);
    type.encode(writer, { ...body, requestHeader: { authenticationToken: client.token } });
    return (leastBytes) => {
      let bytes = 0;
      client.onMessage = (_type, _requestId, answer) => bytes = answer.remaining;
      client.send(MSG, 1, writer.bytes, writer.at);
      rig.settle();
      assert(bytes >= leastBytes, `the answer has only ${bytes} bytes`);
    };
  };
  const writing = (value) =>
    repeater("Write", {
      nodesToWrite: ids.map((nodeId) => ({ nodeId, attributeId: 13, value: { value: { type: "Double", value } } })),
    });
  return { ...rig, client, repeater, writing };
}

Deno.test("the measure of allocation sees one small object for each value", async () => {
  const kept = [], { now } = performance;
  const work = () => ids.forEach((_, n) => kept[n] = { n });
  let calls = 0;
  performance.now = () => 1e6 * calls++;
  try {
    await assert.rejects(assertAllocatesNothingForEach(COUNT, work), /bytes for each value/);
  } finally {
    performance.now = now;
  }
});

Deno.test("Read allocates nothing for each value", async () => {
  const read = setUp().repeater("Read", {
    timestampsToReturn: 2,
    nodesToRead: ids.map((nodeId) => ({ nodeId, attributeId: 13 })),
  });
  await assertAllocatesNothingForEach(COUNT, () => read(26 * COUNT));
});

Deno.test("Write allocates nothing for each value", async () => {
  const { writing, nodes } = setUp(), write = writing(1.5);
  await assertAllocatesNothingForEach(COUNT, () => write(4 * COUNT));
  assert.equal(nodes.read(ids.at(-1)).value.value, 1.5);
});

Deno.test("sampling and Publish allocate nothing for each value", async () => {
  const { client, writing, repeater, advance } = setUp(), { subscriptionId } = client.subscribe();
  const itemsToCreate = ids.map((nodeId) => ({ itemToMonitor: { nodeId, attributeId: 13 }, monitoringMode: 2 }));
  client.request("CreateMonitoredItems", { subscriptionId, timestampsToReturn: 2, itemsToCreate });
  const writes = [writing(1.5), writing(2.5)], publish = repeater("Publish", {});
  await assertAllocatesNothingForEach(3 * COUNT, () => {
    writes.reverse()[0](4 * COUNT);
    advance(100);
    publish(30 * COUNT);
  });
});
