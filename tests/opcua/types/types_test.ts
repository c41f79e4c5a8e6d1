import assert from "node:assert/strict";
import * as fc from "fast-check";
import { dateFromTicks, Ticks, ticksFromDate } from "../../../opcua/types/date_time.ts";
import { parseIndexRange, readRange } from "../../../opcua/types/index_range.ts";
import { formatNodeId, parseExpandedNodeId, parseNodeId } from "../../../opcua/types/node_id.ts";
import { isBad, isGood, statusName } from "../../../opcua/types/status.ts";
import { throwsStatus } from "../../support/wire.ts";

Deno.test("a NodeId has one canonical text", () => {
  const canonical = (text) => formatNodeId(parseExpandedNodeId(text));
  assert.equal(canonical("ns=0;i=0085"), "i=85");
  assert.equal(canonical("ns=1;g=72962B91-FA75-4AE6-8D28-B404DC7DAF63"), "ns=1;g=72962b91-fa75-4ae6-8d28-b404dc7daf63");
  assert.equal(canonical("ns=2;s=a;b=c\n"), "ns=2;s=a;b=c\n");
  assert.equal(parseExpandedNodeId("svr=1;nsu=urn:a%3Bb;i=1").namespaceUri, "urn:a;b");
  assert.equal(canonical("svr=1;nsu=urn:a%3bb;i=1"), "svr=1;nsu=urn:a%3Bb;i=1");
});

Deno.test("a text that is no NodeId is refused", () => {
  for (const text of ["", "85", "i=", "i=-1", "i=4294967296", "ns=65536;i=1", "g=1", "b=!", "nsu=urn:a;i=1", "x=1"]) {
    throwsStatus(() => parseNodeId(text), "BadNodeIdInvalid");
  }
});

Deno.test("ticks made without a BigInt are those made with one", async () => {
  await fc.assert(
    fc.property(fc.integer({ min: -11e12, max: 253e12 }), (ms) => {
      assert.deepEqual(new Ticks().setMs(ms), new Ticks().setDate(new Date(ms)));
    }),
    { seed: 2 },
  );
  assert.equal(ticksFromDate(new Date(0)), 116444736000000000n);
  assert.equal(ticksFromDate(dateFromTicks(116444736000001234n)), 116444736000001234n);
  assert.equal(ticksFromDate(dateFromTicks(2n ** 63n - 1n)), 2n ** 63n - 1n);
});

Deno.test("a status is named without its flag bits", () => {
  assert.deepEqual([0x80340480, 0x480, 0x8fff0000].map(statusName), ["BadNodeIdUnknown", "Good", "0x8FFF0000"]);
  assert.deepEqual([0, 0x40000000, 0x80000000].map((status) => [isGood(status), isBad(status)]), [[true, false], [
    false,
    false,
  ], [false, true]]);
});

Deno.test("an index range reads a block of a matrix, and parts of the strings in an array", () => {
  const matrix = { type: "Byte", value: [1, 2, 3, 4, 5, 6], dimensions: [2, 3] };
  assert.deepEqual(readRange(matrix, parseIndexRange("0:1,1:9")), {
    type: "Byte",
    value: [2, 3, 5, 6],
    dimensions: [2, 2],
  });
  assert.deepEqual(readRange({ type: "String", value: ["äbc", "d"] }, parseIndexRange("0:1,1:2")).value, ["bc", null]);
  for (const range of ["0", "2,0", "0,0,0"]) {
    throwsStatus(() => readRange(matrix, parseIndexRange(range)), "BadIndexRangeNoData");
  }
});
