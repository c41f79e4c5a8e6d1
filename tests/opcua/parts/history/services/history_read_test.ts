import assert from "node:assert/strict";
import { pack, unpack } from "../../../../../opcua/codec/structure.ts";
import { INTERPOLATED } from "../../../../../opcua/parts/history/sample.ts";
import * as Id from "../../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../../opcua/types/generated/status.ts";
import {
  HistoryData,
  ReadAnnotationDataDetails,
  ReadAtTimeDetails,
  ReadProcessedDetails,
  ReadRawModifiedDetails as Raw,
  TimestampsToReturn,
} from "../../../../../opcua/codec/generated/structures.ts";
import { until } from "../../../../support/wait.ts";
import { at, LEVEL, names, type Rig, startRig, T0 } from "../rig.ts";
import { additions, double, readFrom } from "../support.ts";

const ALL = { startTime: at(0), endTime: at(1e6) };
const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);
const fill = (rig: Rig, count: number) =>
  rig.storage.write(additions(LEVEL, upTo(count).map((n) => double(T0 + n * 1000, n))));
const EVER = { startTime: new Date(0), endTime: new Date("2100-01-01") };

Deno.test("a change can be read at once, without waiting for its batch", async () => {
  await using rig = await startRig();
  for (const value of [2, 2, 3]) rig.level.value = value;
  assert.deepEqual((await rig.read(Raw, EVER)).values, [1, 2, 3]);
});

Deno.test("a clock that steps back loses no sample, even at the very same times", async () => {
  await using rig = await startRig();
  for (const value of [10, 11, 12, 20, 21, 22]) {
    rig.clock.advance(1);
    rig.clock.setWall(T0 + value % 10);
    rig.level.value = value;
  }
  assert.deepEqual((await rig.read(Raw, ALL)).values, [10, 20, 11, 21, 12, 22]);
});

Deno.test("a count pages a closed span by continuation points, and ends an open one", async () => {
  await using rig = await startRig();
  await fill(rig, 4);
  const details = { ...ALL, numValuesPerNode: 2 };
  const first = await rig.read(Raw, details);
  const second = await rig.read(Raw, details, { continuationPoint: first.continuationPoint });
  assert.deepEqual([first.values, second.values, second.continuationPoint], [[0, 1], [2, 3], null]);
  const spent = await rig.read(Raw, details, { continuationPoint: first.continuationPoint });
  assert.equal(spent.status, "BadContinuationPointInvalid");
  const latest = await rig.read(Raw, { endTime: at(3), numValuesPerNode: 2 });
  assert.deepEqual([latest.values, latest.continuationPoint], [[3, 2], null]);
  assert.deepEqual((await rig.read(Raw, { startTime: at(0.5), endTime: at(1.5), returnBounds: true })).values, [
    0,
    1,
    2,
  ]);
  assert.equal((await rig.read(Raw, { startTime: at(50), endTime: at(60) })).status, "GoodNoData");
});

Deno.test("a continuation point can be released, and is good for its own session and node alone", async () => {
  await using rig = await startRig();
  await fill(rig, 4);
  const details = { ...ALL, numValuesPerNode: 1 };
  const point = async () => ({ continuationPoint: (await rig.read(Raw, details)).continuationPoint });
  const release = { releaseContinuationPoints: true, historyReadDetails: null };
  const held = await point();
  assert.equal((await (await rig.connect("admin")).read(Raw, details, held)).status, "BadContinuationPointInvalid");
  assert.equal((await rig.read(Raw, details, held, release)).status, "Good");
  assert.equal((await rig.read(Raw, details, held, release)).status, "BadContinuationPointInvalid");
  assert.equal(
    (await rig.read(Raw, details, { ...await point(), nodeId: Id.Server })).status,
    "BadContinuationPointInvalid",
  );
  const before = await point();
  rig.core.sessions.all[0].user = { name: "other", roles: ["observer"] };
  assert.equal((await rig.read(Raw, details, before)).status, "BadContinuationPointInvalid");
});

Deno.test("a request takes the points of earlier ones, and fails only when it needs more than there are", async () => {
  await using rig = await startRig({ limits: { maxContinuationPoints: 2 } });
  await fill(rig, 4);
  for (const _ of [1, 2]) {
    const results = await rig.readAll(
      pack(Raw, { ...ALL, numValuesPerNode: 1 }),
      upTo(3).map(() => ({ nodeId: LEVEL })),
    );
    assert.deepEqual(names(results.map((result) => result.statusCode)), ["Good", "Good", "BadNoContinuationPoints"]);
  }
});

Deno.test("answers are cut to the client's message size and to the advertised maximum", async () => {
  await using rig = await startRig();
  await fill(rig, 10_500);
  const most = await rig.client.readValue(Id.HistoryServerCapabilities_MaxReturnDataValues);
  assert.equal((await rig.read(Raw, ALL)).values.length, most);
  const small = await rig.connect("observer", 16_384);
  const seen: unknown[][] = [[], []];
  let nodes = seen.map(() => ({ nodeId: LEVEL, continuationPoint: null as Uint8Array | null }));
  do {
    const results = await small.readAll(pack(Raw, { startTime: at(0), endTime: at(2000) }), nodes);
    results.forEach((it, n) =>
      seen[n].push(...unpack(HistoryData, it.historyData)!.dataValues.map((it) => it.value!.value))
    );
    nodes = results.flatMap(({ continuationPoint }) => continuationPoint ? { nodeId: LEVEL, continuationPoint } : []);
  } while (nodes.length > 0);
  assert.deepEqual(seen, [upTo(2000), upTo(2000)]);
});

Deno.test("many requests of one session at once are all answered", async () => {
  await using rig = await startRig();
  await fill(rig, 20);
  const reads = await Promise.all(upTo(20).map((n) => rig.read(Raw, { startTime: at(n), endTime: at(n) })));
  assert.deepEqual(reads.flatMap((read) => read.values), upTo(20));
});

Deno.test("values come with the timestamps that were asked for", async () => {
  await using rig = await startRig();
  await rig.storage.write(additions(LEVEL, [{ ...double(T0, 1), serverTimeMs: T0 + 7000 }]));
  const times = async (timestampsToReturn: number) => {
    const [value] = (await rig.read(Raw, ALL, {}, { timestampsToReturn })).data;
    return [value.sourceTimestamp, value.serverTimestamp];
  };
  assert.deepEqual(await times(TimestampsToReturn.Source), [at(0), undefined]);
  assert.deepEqual(await times(TimestampsToReturn.Server), [undefined, at(7)]);
  assert.deepEqual(await times(TimestampsToReturn.Both), [at(0), at(7)]);
  for (const wrong of [TimestampsToReturn.Neither, 4]) {
    await assert.rejects(times(wrong), { status: Status.BadTimestampsToReturnInvalid });
  }
});

Deno.test("values at given times come in the order asked, raw or interpolated", async () => {
  await using rig = await startRig();
  await fill(rig, 3);
  const { data } = await rig.read(ReadAtTimeDetails, { reqTimes: [at(1.5), at(-1), at(1)] });
  assert.deepEqual(data.map((it) => [it.value?.value, it.status]), [
    [1.5, INTERPOLATED],
    [undefined, Status.BadNoData],
    [1, undefined],
  ]);
  assert.equal((await rig.read(ReadAtTimeDetails, { reqTimes: [] })).status, "GoodNoData");
  const tooMany = { reqTimes: upTo(10_001).map(at) };
  await assert.rejects(rig.read(ReadAtTimeDetails, tooMany), { status: Status.BadTooManyOperations });
});

Deno.test("each node of a processed read has its own aggregate, and the client's configuration counts", async () => {
  await using rig = await startRig();
  await rig.storage.write(additions(LEVEL, [double(T0, 2), double(T0 + 1, 4), double(T0 + 2, 9, Status.Bad)]));
  const aggregateType = [Id.AggregateFunction_Average, Id.AggregateFunction_Maximum, Id.AggregateFunction_WorstQuality];
  const aggregateConfiguration = { useServerCapabilitiesDefaults: true };
  const details = { ...ALL, aggregateType, aggregateConfiguration };
  const results = await rig.readAll(pack(ReadProcessedDetails, details), upTo(3).map(() => ({ nodeId: LEVEL })));
  const shown = results.map((it) =>
    unpack(HistoryData, it.historyData)?.dataValues[0].value?.value ?? names([it.statusCode])[0]
  );
  assert.deepEqual(shown, [3, 4, "BadAggregateNotSupported"]);
  await assert.rejects(rig.read(ReadProcessedDetails, details), { status: Status.BadAggregateListMismatch });

  const average = { ...details, aggregateType: [Id.AggregateFunction_Average] };
  const lenient = { ...average, aggregateConfiguration: { percentDataBad: 50, percentDataGood: 50 } };
  const statuses = await Promise.all(
    [average, lenient].map(async (it) => (await rig.read(ReadProcessedDetails, it)).data[0].status!),
  );
  assert.deepEqual(names(statuses), ["UncertainDataSubNormal", "Good"]);
  assert.equal(
    (await rig.read(ReadProcessedDetails, { ...average, startTime: undefined })).status,
    "BadInvalidTimestampArgument",
  );
});

Deno.test("a year in milliseconds is answered a page at a time", async () => {
  await using rig = await startRig();
  const { data, continuationPoint } = await rig.read(ReadProcessedDetails, {
    startTime: at(0),
    endTime: at(366 * 86_400),
    processingInterval: 1,
    aggregateType: [Id.AggregateFunction_Count],
    aggregateConfiguration: { useServerCapabilitiesDefaults: true },
  });
  assert.deepEqual([data.length, continuationPoint?.length], [10_000, 8]);
});

Deno.test("an index range applies to every value", async () => {
  await using rig = await startRig();
  const list = rig.server.nodes.addVariable({ name: "List", type: "Byte[]", value: [1, 2, 3] });
  rig.past.record(list.id);
  await rig.client.read(list.id);
  list.value = [4];
  const { data } = await rig.read(Raw, EVER, { nodeId: list.id, indexRange: "1:2" });
  assert.deepEqual(data.map((it) => it.value?.value ?? it.status), [[2, 3], Status.BadIndexRangeNoData]);
});

Deno.test("what cannot be read is refused with the status for it", async () => {
  await using rig = await startRig();
  const status = async (details = {}, node = {}) => (await rig.read(Raw, { ...ALL, ...details }, node)).status;
  assert.equal(await status({}, { nodeId: "ns=1;s=None" }), "BadNodeIdUnknown");
  assert.equal(await status({}, { nodeId: Id.Server_ServiceLevel }), "BadHistoryOperationUnsupported");
  assert.equal(await status({}, { indexRange: "5:2" }), "BadIndexRangeInvalid");
  assert.equal(await status({}, { dataEncoding: { namespace: 0, name: "Default Binary" } }), "BadDataEncodingInvalid");
  assert.equal(await status({ isReadModified: true, returnBounds: true }), "BadInvalidArgument");
  await assert.rejects(rig.readAll(pack(Raw, ALL), []), { status: Status.BadNothingToDo });
  await assert.rejects(rig.readAll(null, [{}]), { status: Status.BadHistoryOperationInvalid });
  await assert.rejects(rig.read(ReadAnnotationDataDetails, {}), { status: Status.BadHistoryOperationUnsupported });
  const cutShort = { typeId: Raw.binaryEncodingId, body: Uint8Array.of(1) };
  await assert.rejects(rig.readAll(cutShort, [{}]), { status: Status.BadDecodingError });
  rig.server.nodes.setAccess(LEVEL, { read: ["operator"] });
  assert.equal((await (await rig.connect("observer")).read(Raw, ALL)).status, "BadUserAccessDenied");
  rig.server.nodes.write(LEVEL, { type: "Byte", value: 1 }, "AccessLevel");
  assert.equal(await status(), "BadNotReadable");
});

Deno.test("a slow storage holds up neither other requests nor, past a few seconds, the answer", async () => {
  await using rig = await startRig();
  await fill(rig, 600);
  const held: (() => void)[] = [];
  const readSamples = rig.storage.readSamples.bind(rig.storage);
  rig.storage.readSamples = async (series, scan) => {
    if (scan.limit === 251) await new Promise<void>((go) => held.push(go));
    return readSamples(series, scan);
  };
  const reading = rig.read(Raw, ALL);
  await until(() => held.length > 0);
  assert.equal(await rig.client.readValue(LEVEL), 1);
  rig.clock.advance(5000);
  held[0]();
  const { values, continuationPoint } = await reading;
  assert.deepEqual([values, continuationPoint?.length], [upTo(250), 8]);
});

Deno.test("an aggregate stops reading when its client has gone", async () => {
  await using rig = await startRig();
  await fill(rig, 5000);
  const leaver = await rig.connect("observer");
  let pages = 0;
  const readSamples = rig.storage.readSamples.bind(rig.storage);
  rig.storage.readSamples = async (series, scan) => {
    if (scan.limit >= 1000 && ++pages === 1) await leaver.client.close();
    return readSamples(series, scan);
  };
  const details = {
    ...ALL,
    aggregateType: [Id.AggregateFunction_Count],
    aggregateConfiguration: { useServerCapabilitiesDefaults: true },
  };
  await assert.rejects(leaver.read(ReadProcessedDetails, details));
  assert.deepEqual((await rig.read(ReadProcessedDetails, details)).values, [5000]);
  assert.equal(pages, 1 + 6);
});

Deno.test("many nodes share the 5 s: those that are left get a continuation point while there is one", async () => {
  await using rig = await startRig();
  await fill(rig, 50);
  const readSamples = rig.storage.readSamples.bind(rig.storage);
  rig.storage.readSamples = (series, scan) => (rig.clock.advance(1000), readSamples(series, scan));
  const results = await rig.readAll(pack(Raw, ALL), Array(100).fill({ nodeId: LEVEL }));
  const kinds = results.map(({ statusCode, continuationPoint }) =>
    continuationPoint ? "later" : names([statusCode])[0]
  );
  const points = rig.core.limits.maxContinuationPoints;
  assert.deepEqual(kinds.slice(4, 6 + points), ["Good", ...Array(points).fill("later"), "BadNoContinuationPoints"]);
  const later = await rig.read(Raw, ALL, { continuationPoint: results[5].continuationPoint });
  assert.deepEqual(later.values, upTo(50));
});

Deno.test("an aggregate over more samples than 5 s allow goes on by continuation point, and is read once", async () => {
  await using rig = await startRig();
  const samples = Array.from({ length: 25_000 }, (_, n) => double(T0 + n, 1)), read = readFrom(samples);
  let pages = 0;
  rig.storage.readSamples = (
    _series,
    scan,
  ) => (scan.limit >= 1000 && ++pages === 3 && rig.clock.advance(5000), read(scan));
  const details = (nodes: number) => ({
    ...ALL,
    aggregateType: Array(nodes).fill(Id.AggregateFunction_Count),
    aggregateConfiguration: { useServerCapabilitiesDefaults: true },
  });
  const { values, continuationPoint } = await rig.read(ReadProcessedDetails, details(1));
  assert.deepEqual([values, (await rig.read(ReadProcessedDetails, details(1), { continuationPoint })).values], [[], [
    25_000,
  ]]);
  const all = await rig.readAll(pack(ReadProcessedDetails, details(1000)), Array(1000).fill({ nodeId: LEVEL }));
  assert.deepEqual([all.filter(({ statusCode }) => statusCode === Status.Good).length, pages], [1000, 2 * 26]);
});
