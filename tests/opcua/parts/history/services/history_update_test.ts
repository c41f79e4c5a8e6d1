import assert from "node:assert/strict";
import { unpack } from "../../../../../opcua/codec/structure.ts";
import { EXTRA_DATA } from "../../../../../opcua/parts/history/sample.ts";
import type { DataValue } from "../../../../../opcua/types/builtin.ts";
import { PreciseDate } from "../../../../../opcua/types/date_time.ts";
import * as Id from "../../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../../opcua/types/generated/status.ts";
import {
  DeleteAtTimeDetails,
  DeleteRawModifiedDetails,
  HistoryModifiedData,
  HistoryUpdateType,
  PerformUpdateType,
  ReadRawModifiedDetails as Raw,
  UpdateDataDetails,
  UpdateStructureDataDetails,
} from "../../../../../opcua/codec/generated/structures.ts";
import { at, LEVEL, type Rig, startRig, T0 } from "../rig.ts";
import { additions, double } from "../support.ts";

const { Insert, Replace, Update, Remove } = PerformUpdateType;
const ALL = { startTime: at(0), endTime: at(1e6) };
const entry = (seconds: number, value: number): DataValue => ({
  value: { type: "Double", value },
  sourceTimestamp: at(seconds),
});
const put = (rig: Pick<Rig, "update">, performInsertReplace: number, ...updateValues: DataValue[]) =>
  rig.update(UpdateDataDetails, { performInsertReplace, updateValues });

async function modifications(rig: Rig) {
  const { historyData } = await rig.read(Raw, { ...ALL, isReadModified: true });
  const { dataValues, modificationInfos } = unpack(HistoryModifiedData, historyData)!;
  return dataValues.map((it, n) => ({ value: it.value?.value, ...modificationInfos[n] }));
}

Deno.test("insert, replace and update each mind whether there is a value, even one of the same request", async () => {
  await using rig = await startRig();
  assert.deepEqual(await put(rig, Insert, entry(1, 10), entry(1, 11)), ["Good", "GoodEntryInserted", "BadEntryExists"]);
  assert.deepEqual(await put(rig, Replace, entry(1, 12), entry(2, 20)), [
    "Good",
    "GoodEntryReplaced",
    "BadNoEntryExists",
  ]);
  assert.deepEqual(await put(rig, Update, entry(1, 13), entry(3, 30)), [
    "Good",
    "GoodEntryReplaced",
    "GoodEntryInserted",
  ]);
  const { data } = await rig.read(Raw, ALL);
  assert.deepEqual(data.map((it) => [it.value?.value, it.status]), [[13, EXTRA_DATA], [30, undefined]]);
});

Deno.test("a modified read tells who changed what and when, the latest change first", async () => {
  await using rig = await startRig();
  rig.core.sessions.all[0].user = { name: "zoë", roles: ["admin"] };
  await put(rig, Insert, entry(1, 10));
  await put(rig, Replace, entry(1, 11));
  await put(rig, Update, entry(1, 12));
  await rig.update(DeleteRawModifiedDetails, ALL);
  const by = { userName: "zoë", modificationTime: new Date(rig.clock.wallMs()) };
  assert.deepEqual(await modifications(rig), [
    { value: 12, updateType: HistoryUpdateType.Delete, ...by },
    { value: 11, updateType: HistoryUpdateType.Update, ...by },
    { value: 10, updateType: HistoryUpdateType.Replace, ...by },
    { value: 10, updateType: HistoryUpdateType.Insert, ...by },
  ]);
});

Deno.test("deleting a span spares its end, however long it is, and its record can be deleted too", async () => {
  await using rig = await startRig();
  await rig.storage.write(additions(LEVEL, Array.from({ length: 702 }, (_, n) => double(T0 + n * 1000, n))));
  const span = { startTime: at(1), endTime: at(701) };
  assert.deepEqual(await rig.update(DeleteRawModifiedDetails, span), ["Good"]);
  assert.deepEqual((await rig.read(Raw, ALL)).values, [0, 701]);
  assert.deepEqual(await rig.update(DeleteRawModifiedDetails, span), ["BadNoData"]);
  assert.equal((await modifications(rig)).length, 700);
  assert.deepEqual(await rig.update(DeleteRawModifiedDetails, { ...span, isDeleteModified: true }), ["Good"]);
  assert.deepEqual(await modifications(rig), []);
  assert.deepEqual(await rig.update(DeleteRawModifiedDetails, { startTime: at(0), endTime: at(0) }), ["Good"]);
  assert.deepEqual((await rig.read(Raw, ALL)).values, [701]);
});

Deno.test("deleting at a time takes the value and its modifications, also one that waits for its batch", async () => {
  await using rig = await startRig();
  await put(rig, Insert, entry(1, 10), entry(2, 20));
  rig.level.set(30, { sourceTime: at(3) });
  const reqTimes = [at(1), at(3), at(1), at(9)];
  assert.deepEqual(await rig.update(DeleteAtTimeDetails, { reqTimes }), [
    "Good",
    "Good",
    "Good",
    "BadNoEntryExists",
    "BadNoEntryExists",
  ]);
  assert.deepEqual((await rig.read(Raw, ALL)).values, [20]);
  assert.deepEqual((await modifications(rig)).map((it) => it.value), [20]);
});

Deno.test("a time is kept to the microsecond", async () => {
  await using rig = await startRig();
  await put(
    rig,
    Insert,
    ...[1230, 1240].map((ticks) => ({ ...entry(0, ticks), sourceTimestamp: new PreciseDate(T0, ticks) })),
  );
  const { data } = await rig.read(Raw, ALL);
  assert.deepEqual(data.map((it) => (it.sourceTimestamp as PreciseDate).extraTicks), [1230, 1240]);
});

Deno.test("a value with no time or of another type is refused alone", async () => {
  await using rig = await startRig();
  const values: DataValue[] = [
    { value: { type: "Double", value: 1 } },
    { ...entry(1, 0), value: { type: "String", value: "1" } },
    { sourceTimestamp: at(2) },
    { sourceTimestamp: at(3), status: Status.BadSensorFailure },
  ];
  const expected = ["Good", "BadInvalidTimestamp", "BadTypeMismatch", "BadTypeMismatch", "GoodEntryInserted"];
  assert.deepEqual(await put(rig, Insert, ...values), expected);
  assert.deepEqual((await rig.read(Raw, ALL)).data, [values[3]]);
});

Deno.test("only an administrator may edit, and only what is recorded", async () => {
  await using rig = await startRig();
  await put(rig, Insert, entry(1, 10));
  const operator = await rig.connect("operator");
  assert.deepEqual(await put(operator, Update, entry(1, 11)), ["BadUserAccessDenied"]);
  assert.deepEqual(await operator.update(DeleteRawModifiedDetails, ALL), ["BadUserAccessDenied"]);
  assert.deepEqual(await put(rig, Remove, entry(1, 11)), ["BadInvalidArgument"]);
  for (const span of [{ startTime: at(9), endTime: at(0) }, { endTime: at(9) }]) {
    assert.deepEqual(await rig.update(DeleteRawModifiedDetails, span), ["BadInvalidTimestampArgument"]);
  }
  assert.deepEqual(await rig.update(DeleteAtTimeDetails, { nodeId: Id.Server_ServiceLevel }), [
    "BadHistoryOperationUnsupported",
  ]);
  assert.deepEqual(await rig.update(DeleteAtTimeDetails, { nodeId: "ns=1;i=9" }), ["BadNodeIdUnknown"]);
  assert.deepEqual(await rig.update(UpdateStructureDataDetails, {}), ["BadHistoryOperationUnsupported"]);
  rig.server.nodes.write(LEVEL, { type: "Byte", value: 5 }, "AccessLevel");
  assert.deepEqual(await put(rig, Update, entry(1, 11)), ["BadNotWritable"]);
  assert.deepEqual((await rig.read(Raw, ALL)).values, [10]);
});
