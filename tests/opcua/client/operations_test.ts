import assert from "node:assert/strict";
import { toVariant } from "../../../opcua/client/values.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import { pack, unpack } from "../../../opcua/codec/structure.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import {
  HistoryData,
  Range,
  ReadAtTimeDetails,
  ReadRawModifiedDetails,
} from "../../../opcua/codec/generated/structures.ts";
import { ScriptedServer } from "../../support/scripted_server.ts";

const ids = (count: number) => Array.from({ length: count }, (_, index) => `i=${index + 1}`);
const seven = { type: "Int32", value: 7 } as const;

Deno.test("a limit that the server does not state is found by halving", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  server.on.Read = ({ nodesToRead: nodes }) =>
    nodes.length > 3000 ? Status.BadTooManyOperations : nodes.length > 1000 ? Status.BadResponseTooLarge : {
      results: nodes.map(({ nodeId }: { nodeId: string }) => ({ value: { type: "NodeId", value: nodeId } })),
    };
  assert.deepEqual((await server.finish(client.read(ids(8000)))).map(({ value }) => value), ids(8000));
});

Deno.test("writes whose answer was too large are not sent again, and one that cannot fit is refused", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  server.on.Write = () => Status.BadResponseTooLarge;
  await assert.rejects(server.finish(client.writeAll(ids(4).map((target) => ({ target, value: seven })))));
  await assert.rejects(client.write("i=1", { type: "String", value: "x".repeat(60_000) }), {
    status: Status.BadRequestTooLarge,
  });
  assert.equal(server.requests("Write").length, 1);
});

Deno.test("a response with too few results, or over the client's size limit, is an error and no value", async () => {
  const server = new ScriptedServer();
  const client = await server.connect({ maxMessageSize: 10_000 });
  server.values.set("i=1", { type: "String", value: "x".repeat(20_000) });
  await assert.rejects(server.finish(client.read("i=1")), { status: Status.BadResponseTooLarge });
  server.on.Read = () => ({ results: [{}] });
  await assert.rejects(server.finish(client.read(ids(2))), /gave 1 results for 2 operations/);
});

Deno.test("nodes that found no continuation point free are browsed again", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  const page = { references: [{ nodeId: "i=8" }], continuationPoint: Uint8Array.of(1) };
  server.on.Browse = ({ nodesToBrowse }) => ({
    results: nodesToBrowse.map((_: unknown, index: number) =>
      index === 0 ? page : { statusCode: Status.BadNoContinuationPoints }
    ),
  });
  server.on.BrowseNext = () => ({ results: [{ references: [{ nodeId: "i=9" }] }] });
  const lists = await server.finish(client.browse(ids(3)));
  assert.deepEqual(lists.map((list) => list.map(({ nodeId }) => nodeId)), Array(3).fill(["i=8", "i=9"]));
});

Deno.test("a browse that never ends is given up, and its continuation point released", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  server.on.Browse = server.on.BrowseNext = () => ({ results: [{ continuationPoint: Uint8Array.of(1) }] });
  await assert.rejects(server.finish(client.browse()), /does not end/);
  assert.equal(server.requests("BrowseNext").at(-1).releaseContinuationPoints, true);
});

Deno.test("leaving a history early releases its continuation point", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  const historyData = pack(HistoryData, { dataValues: [{ value: seven }] });
  server.on.HistoryRead = () => ({ results: [{ historyData, continuationPoint: Uint8Array.of(9) }] });
  const past = client.history("i=1", { times: [new Date(5)] });
  assert.equal((await server.finish(past.next())).value.value, 7);
  await server.finish(past.return(undefined));
  const [first, last] = server.requests("HistoryRead");
  assert.deepEqual(unpack(ReadAtTimeDetails, first.historyReadDetails)?.reqTimes, [new Date(5)]);
  assert.deepEqual([last.releaseContinuationPoints, last.nodesToRead[0].continuationPoint], [true, Uint8Array.of(9)]);
});

Deno.test("a structure that is unexplained or malformed stays packed, and is asked about once", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  const value = [{ typeId: "ns=1;i=5", body: Uint8Array.of(1) }, {
    typeId: Range.binaryEncodingId,
    body: Uint8Array.of(1),
  }];
  server.values.set("i=1", { type: "ExtensionObject", value: [...value, pack(Range, { high: 1 })] });
  server.on.Browse = () => ({ results: [{ statusCode: Status.BadNodeIdUnknown }] });
  for (const _ of [1, 2]) {
    assert.deepEqual(await server.finish(client.readValue("i=1")), [...value, { low: 0, high: 1 }]);
  }
  assert.deepEqual(server.requests("Browse").map(({ nodesToBrowse }) => nodesToBrowse[0].nodeId), [
    "ns=1;i=5",
    Id.Structure,
  ]);
  assert.match(server.logged[0], /A Range does not fit its definition/);
});

Deno.test("an attribute is written in its own type", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  server.on.Write = () => ({ results: [0] });
  await server.finish(client.write({ nodeId: "i=1", attribute: "DisplayName" }, "Pump"));
  const [{ attributeId, value }] = server.requests("Write")[0].nodesToWrite;
  assert.deepEqual([attributeId, value], [4, { value: { type: "LocalizedText", value: { text: "Pump" } } }]);
});

Deno.test("plain values become Variants of the type that a node takes", () => {
  const { Byte, Variant: Any } = builtin;
  assert.deepEqual(toVariant([[1, 2], [3, 4]], Byte, Id.Byte), {
    type: "Byte",
    value: [1, 2, 3, 4],
    dimensions: [2, 2],
  });
  assert.deepEqual(toVariant(Uint8Array.of(1), Byte, Id.Byte), { type: "Byte", value: [1] });
  assert.deepEqual(toVariant(Uint8Array.of(1), Any, Id.BaseDataType).type, "ByteString");
  assert.deepEqual(toVariant([1, 2], Any, Id.UInteger), { type: "UInt32", value: [1, 2] });
  const mixed = toVariant([1n, true, null, new Date(0)], Any, Id.BaseDataType).value as { type: string }[];
  assert.deepEqual(mixed.map(({ type }) => type), ["Int64", "Boolean", "Null", "DateTime"]);
  assert.throws(() => toVariant([[1], [2, 3]], Byte, Id.Byte), /rows differ/);
  assert.throws(() => toVariant({}, Any, Id.BaseDataType), /give this value as a Variant/);
});

Deno.test("a history that repeats its page for ever is given up", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  const historyData = pack(HistoryData, { dataValues: [{ value: seven }] });
  server.on.HistoryRead = () => ({ results: [{ historyData, continuationPoint: Uint8Array.of(9) }] });
  await assert.rejects(server.finish(Array.fromAsync(client.history("i=1", { start: new Date(0) }))), /does not end/);
  assert.deepEqual(server.requests("HistoryRead").map((each) => each.releaseContinuationPoints), [false, false, true]);
});

Deno.test("a history that the server cuts at the size of a page is read whole, in either direction", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  const all = [1, 2, 2, 2, 2, 2, 3, 4].map((ms, value) => ({
    sourceTimestamp: new Date(ms),
    value: { ...seven, value },
  }));
  server.on.HistoryRead = ({ historyReadDetails }) => {
    const { startTime: start, endTime: end, numValuesPerNode } = unpack(ReadRawModifiedDetails, historyReadDetails)!;
    const rest = start < end
      ? all.filter((each) => each.sourceTimestamp >= start)
      : all.filter((each) => each.sourceTimestamp <= start).reverse();
    return { results: [{ historyData: pack(HistoryData, { dataValues: rest.slice(0, numValuesPerNode) }) }] };
  };
  const read = async (start: number, end: number) =>
    (await server.finish(
      Array.fromAsync(client.history("i=1", { start: new Date(start), end: new Date(end), pageSize: 2 })),
    )).map(({ value }) => value);
  assert.deepEqual([await read(0, 9), await read(9, 0)], [[...all.keys()], [...all.keys()].reverse()]);
});
