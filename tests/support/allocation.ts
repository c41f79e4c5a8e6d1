import assert from "node:assert/strict";
import { getHeapStatistics } from "node:v8";
import { PATIENCE_MS, sleep } from "./wait.ts";

/** The bytes that `work` allocates on the heap. Negative if the collector ran meanwhile. */
function allocatedBy(work) {
  const before = getHeapStatistics().used_heap_size;
  work();
  return getHeapStatistics().used_heap_size - before;
}

/**
 * Asserts that `work`, which handles `count` values, allocates less than four bytes for each: no object is that small.
 * Code allocates until the engine has compiled it, so it is repeated until five rounds in a row are good.
 * `allowedBytes` are for what each value is meant to make.
 */
export async function assertAllocatesNothingForEach(count, work, prepare = () => {}, allowedBytes = 0) {
  const endMs = performance.now() + PATIENCE_MS;
  for (let good = 0, round = 1; good < 5; round++) {
    prepare();
    const bytes = allocatedBy(work);
    good = bytes >= 0 && bytes < (4 + allowedBytes) * count ? good + 1 : 0;
    assert(good > 0 || bytes < 0 || performance.now() < endMs, `${(bytes / count).toFixed(1)} bytes for each value`);
    if (round % 10 === 0) await sleep(1);
  }
}
