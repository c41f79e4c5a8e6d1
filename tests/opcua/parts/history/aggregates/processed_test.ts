import assert from "node:assert/strict";
import * as fc from "fast-check";
import { valueAt } from "../../../../../opcua/parts/history/aggregates/interpolate.ts";
import { AGGREGATE_NAMES, processed } from "../../../../../opcua/parts/history/aggregates/processed.ts";
import type { Series } from "../../../../../opcua/parts/history/aggregates/series.ts";
import {
  CALCULATED,
  derived,
  INTERPOLATED,
  MULTIPLE_VALUES,
  PARTIAL,
} from "../../../../../opcua/parts/history/sample.ts";
import * as Status from "../../../../../opcua/types/generated/status.ts";
import { collect, double, seriesOf } from "../support.ts";

const UNCERTAIN = Status.UncertainDataSubNormal;
const run = (series: Series, name: string, startMs: number, endMs: number, intervalMs = 0, page = 1000) =>
  collect(processed(series, name, { startMs, endMs, intervalMs }), page);
const one = async (series: Series, name: string, startMs: number, endMs: number) => {
  const [{ value, status }] = await run(series, name, startMs, endMs);
  return [value.value, status];
};

Deno.test("each aggregate gives the figure worked out by hand", async () => {
  const series = seriesOf([0, 4, 4, 10, 2, 2].map((value, index) => double(index * 1000, value)));
  const expected: Record<string, number> = {
    Interpolative: 0,
    Average: 4,
    TimeAverage: 4.2,
    Total: 21,
    Minimum: 0,
    Maximum: 10,
    MinimumActualTime: 0,
    MaximumActualTime: 10,
    Range: 10,
    Count: 5,
    Start: 0,
    End: 2,
    Delta: 2,
    DurationGood: 5000,
    DurationBad: 0,
    PercentGood: 100,
    PercentBad: 0,
    DurationInStateZero: 1000,
    DurationInStateNonZero: 4000,
    NumberOfTransitions: 4,
  };
  assert.deepEqual(Object.keys(expected), AGGREGATE_NAMES);
  for (const name of AGGREGATE_NAMES) assert.equal((await one(series, name, 0, 5000))[0], expected[name], name);
});

Deno.test("intervals that lead back in time include their later end, and are stamped with it", async () => {
  const series = seriesOf([0, 10, 20, 30, 40, 50].map((timeMs) => double(timeMs, timeMs)));
  const results = await run(series, "Maximum", 50, 5, 20);
  assert.deepEqual(results.map(({ timeMs, value, status }) => [timeMs, value.value, status]), [
    [50, 50, 0],
    [30, 30, 0],
    [10, 10, PARTIAL],
  ]);
  assert.deepEqual((await run(series, "TimeAverage", 40, 0, 20)).map((result) => result.value.value), [30, 10]);
});

Deno.test("a value that is being recorded holds until now, and no further", async () => {
  const series = seriesOf([double(0, 40)], { heldUntilMs: 10_000 });
  assert.deepEqual(await one(series, "TimeAverage", 2000, 4000), [40, CALCULATED]);
  assert.deepEqual(await one(series, "Count", 2000, 4000), [0, CALCULATED]);
  assert.deepEqual(await one(series, "Interpolative", 2000, 4000), [40, INTERPOLATED]);
  assert.deepEqual(await one(series, "DurationGood", 9000, 20_000), [1001, CALCULATED | PARTIAL]);
  assert.deepEqual(await one(series, "Interpolative", 11_000, 12_000), [40, UNCERTAIN | INTERPOLATED]);
  assert.deepEqual(await one(series, "TimeAverage", 11_000, 12_000), [null, Status.BadNoData]);
});

Deno.test("results keep the variable's type unless it cannot hold them", async () => {
  const series = seriesOf([50, 41, 41].map((value, index) => derived(index * 10, 0, { type: "Byte", value })));
  const value = async (name: string, startMs = 0) => (await run(series, name, startMs, 21))[0];
  assert.deepEqual((await value("Range")).value, { type: "Byte", value: 9 });
  assert.deepEqual((await value("Delta")).value, { type: "Double", value: -9 });
  assert.deepEqual((await value("Interpolative", 3)).value, { type: "Byte", value: 47 });
  assert.equal((await value("Minimum")).status, CALCULATED | MULTIPLE_VALUES);
  const big = seriesOf([0n, 10n].map((value, index) => derived(index * 10, 0, { type: "Int64", value })));
  assert.deepEqual((await valueAt(big, 4, false)).value, { type: "Int64", value: 4n });
});

Deno.test("text can be counted and held, but not averaged", async () => {
  const series = seriesOf(["a", "b"].map((value, index) => derived(index * 10, 0, { type: "String", value })));
  assert.equal((await one(series, "Count", 0, 11))[0], 2);
  assert.equal((await one(series, "Interpolative", 5, 11))[0], "a");
  for (const name of ["Average", "Total", "Maximum", "Delta", "NumberOfTransitions", "DurationInStateZero"]) {
    assert.deepEqual(await one(series, name, 0, 11), [null, Status.BadAggregateInvalidInputs], name);
  }
});

Deno.test("simple bounds stop at a bad sample where interpolated ones bridge it", async () => {
  const series = seriesOf([double(0, 0), double(10, 10), derived(20, Status.BadSensorFailure), double(30, 30)]);
  const at = async (timeMs: number, simple: boolean) => {
    const { value, status } = await valueAt(series, timeMs, simple);
    return [value.value, status];
  };
  assert.deepEqual(await at(5, true), [5, INTERPOLATED]);
  assert.deepEqual(await at(15, true), [10, UNCERTAIN | INTERPOLATED]);
  assert.deepEqual(await at(15, false), [15, UNCERTAIN | INTERPOLATED]);
  assert.deepEqual(await at(20, true), [null, Status.BadSensorFailure]);
  assert.deepEqual(await at(25, true), [null, Status.BadNoData]);
  assert.deepEqual(await at(25, false), [25, UNCERTAIN | INTERPOLATED]);
});

Deno.test("a request that makes no sense is refused", () => {
  const refused = (status: number, name: string, endMs: number, intervalMs: number, options = {}) =>
    assert.throws(() => processed(seriesOf([], options), name, { startMs: 0, endMs, intervalMs }), { status });
  refused(Status.BadAggregateNotSupported, "constructor", 10, 1);
  refused(Status.BadInvalidArgument, "Count", 0, 1);
  for (const intervalMs of [-1, NaN, 1e-9]) refused(Status.BadInvalidArgument, "Count", 10, intervalMs);
  refused(Status.BadAggregateInvalidInputs, "Count", 10, 1, { percentDataBad: 80, percentDataGood: 0 });
  refused(Status.BadAggregateInvalidInputs, "Count", 10, 1, { percentDataBad: 101 });
});

Deno.test("how a result is paged does not change it", async () => {
  const status = fc.constantFrom(0, 0, Status.Uncertain, Status.Bad, Status.BadDataLost);
  const samples = fc.array(fc.tuple(fc.integer({ min: 0, max: 60 }), fc.integer({ min: 0, max: 3 }), status));
  const flags = fc.record({
    stepped: fc.boolean(),
    treatUncertainAsBad: fc.boolean(),
    useSlopedExtrapolation: fc.boolean(),
  });
  const name = fc.constantFrom(...AGGREGATE_NAMES);
  const property = fc.asyncProperty(samples, flags, name, fc.boolean(), async (rows, options, name, backwards) => {
    const series = seriesOf(rows.map((row) => double(...row)), options);
    const [startMs, endMs] = backwards ? [55, 5] : [5, 55];
    assert.deepEqual(await run(series, name, startMs, endMs, 7, 1), await run(series, name, startMs, endMs, 7));
  });
  await fc.assert(property, { seed: 13, numRuns: 600 });
});
