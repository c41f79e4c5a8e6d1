import assert from "node:assert/strict";
import { walk } from "../../../../opcua/parts/history/cursor.ts";
import { spanOf, withBounds } from "../../../../opcua/parts/history/raw.ts";
import { nullDate } from "../../../../opcua/types/date_time.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { collect, double, readFrom } from "./support.ts";

const MINUTE = 60_000;
const read = readFrom([0, 2, 3, 5, 6].map((minute) => double(minute * MINUTE, minute)));
const time = (minute: number | null) => minute === null ? nullDate() : new Date(minute * MINUTE);

// The cases of Part 11's table of bounding values, in minutes after five. A missing bound is shown as !time.
const CASES: [start: number | null, end: number | null, plain: string, bounded: string][] = [
  [0, 5, "0 2 3", "0 2 3 5"],
  [1, 4, "2 3", "0 2 3 5"],
  [5, 0, "5 3 2", "5 3 2 0"],
  [4, 1, "3 2", "5 3 2 0"],
  [-1, 5, "0 2 3", "!-1 0 2 3 5"],
  [1, 7, "2 3 5 6", "0 2 3 5 6 !7"],
  [0, null, "0 2 3 5 6", "0 2 3 5 6 !6.02"],
  [7, null, "", "6 !6.02"],
  [null, 6, "6 5 3 2 0", "6 5 3 2 0 !-0.02"],
  [null, -12, "", "0 !-0.02"],
  [-12, -12, "", "!-12 0"],
  [0, 0, "0", "0 2"],
  [1, 1, "", "0 2"],
];

for (const [start, end, plain, bounded] of CASES) {
  Deno.test(`a raw read from ${start} to ${end} gives Part 11's values and bounds, however it is paged`, async () => {
    const domain = { startTime: time(start), endTime: time(end), numValuesPerNode: 9 }, span = spanOf(domain);
    for (const [limit, take] of [[100, 100], [1, 1], [2, 2], [3, 1]]) {
      for (const [cursor, expected] of [[walk(read, span), plain], [withBounds(read, domain), bounded]] as const) {
        const shown = (await collect(cursor, limit, take)).map(({ timeMs, status }) =>
          (status === Status.BadBoundNotFound ? "!" : "") + Number((timeMs / MINUTE).toFixed(2))
        );
        assert.equal(shown.join(" "), expected);
      }
    }
  });
}

Deno.test("a time domain with fewer than two parameters is open-ended, and has no empty bounds", async () => {
  const cases = [[null, null, "6 5 3 2 0"], [1, null, "0 2 3 5 6"], [-1, null, "0 2 3 5 6"], [
    null,
    4,
    "5 3 2 0",
  ]] as const;
  for (const [start, end, expected] of cases) {
    const domain = { startTime: time(start), endTime: time(end), numValuesPerNode: 0 };
    assert.equal((await collect(withBounds(read, domain), 2)).map(({ value }) => value.value).join(" "), expected);
  }
});

Deno.test("paging neither skips nor repeats samples that share a time", async () => {
  const twins = readFrom([1, 2, 3, 4, 5].map((value) => double(1000, value)));
  const values = async (start: number, end: number) => {
    const span = spanOf({ startTime: new Date(start), endTime: new Date(end), numValuesPerNode: 0 });
    return (await collect(walk(twins, span), 2)).map((sample) => sample.value.value);
  };
  assert.deepEqual(await values(0, 2000), [1, 2, 3, 4, 5]);
  assert.deepEqual(await values(2000, 0), [5, 4, 3, 2, 1]);
});
