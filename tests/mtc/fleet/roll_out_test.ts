import assert from "node:assert/strict";
import { forEachAtOnce, rollOut, type TurnEnd } from "../../../mtc/fleet/roll_out.ts";
import { sleep } from "../../support/wait.ts";

const ENDS: Record<string, TurnEnd> = { c: "changed", u: "untouched", f: "failed" };

/** Each letter is how a panel's turn ends. Returns the panels that were at work together. */
async function batchesOf(letters: string, plan: { canary: number; batch: number; maxFailures: number }) {
  const batches: number[][] = [];
  let busy = 0;
  const isComplete = await rollOut([...letters].map((_, at) => at), plan, new AbortController().signal, async (at) => {
    if (busy++ === 0) batches.push([]);
    batches.at(-1)!.push(at);
    if (letters[at] !== "u") await sleep(0);
    busy--;
    return ENDS[letters[at]];
  });
  return [batches.map((batch) => batch.join("")).join(" "), isComplete];
}

Deno.test("a canary goes first, and each batch ends before the next", async () => {
  assert.deepEqual(await batchesOf("cccccccc", { canary: 1, batch: 3, maxFailures: 1 }), ["0 123 456 7", true]);
  assert.deepEqual(await batchesOf("ccccc", { canary: 0, batch: 3, maxFailures: 1 }), ["012 34", true]);
});

Deno.test("a panel that is off, done already or failed is no canary", async () => {
  assert.deepEqual(await batchesOf("uufccc", { canary: 1, batch: 3, maxFailures: 2 }), ["0 1 2 3 45", true]);
});

Deno.test("failures stop the run at the limit, and untouched panels do not", async () => {
  assert.deepEqual(await batchesOf("fccc", { canary: 1, batch: 3, maxFailures: 0 }), ["0", false]);
  assert.deepEqual(await batchesOf("ccfcfcc", { canary: 1, batch: 2, maxFailures: 2 }), ["0 12 34", false]);
  assert.deepEqual(await batchesOf("cucc", { canary: 1, batch: 2, maxFailures: 1 }), ["0 1 23", true]);
});

Deno.test("reading is bounded, and starts nothing after a stop", async () => {
  const stop = new AbortController();
  let [busy, most, started] = [0, 0, 0];
  await forEachAtOnce(Array(100).fill(0), 4, stop.signal, async () => {
    most = Math.max(most, ++busy);
    if (++started === 10) stop.abort();
    await sleep(0);
    busy--;
  });
  assert.deepEqual([most, started], [4, 10]);
});
