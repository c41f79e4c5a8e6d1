import assert from "node:assert/strict";
import { inSequence, SerialQueue, type Step, together } from "../../../hal/loop/serial_queue.ts";

Deno.test("tasks run one at a time, and any number that finish at once fit the stack", () => {
  const queue = new SerialQueue();
  const order: number[] = [];
  let release = () => {};
  queue.add((finished) => release = finished);
  for (let i = 0; i < 15_000; i++) queue.add((finished) => (order.push(i), finished()));
  queue.addFirst((finished) => (order.push(-1), finished()));
  assert.deepEqual([order, queue.size], [[], 15_002]);
  release();
  assert.deepEqual([order.slice(0, 3), order.length, queue.size], [[-1, 0, 1], 15_001, 0]);
});

Deno.test("a sequence stops at its first failure; steps taken together all run", () => {
  for (const [run, expected] of [[inSequence, ["a", "b", "end b"]], [together, ["a", "b", "c", "end b"]]] as const) {
    const seen: string[] = [];
    const step =
      (name: string, fails: boolean): Step<string> => (done) => (seen.push(name), done(fails ? name : undefined));
    run([step("a", false), step("b", true), step("c", true)], (failure) => seen.push(`end ${failure}`));
    assert.deepEqual(seen, expected);
  }
});

Deno.test("a long sequence of steps that end at once fits the stack", () => {
  let count = 0;
  inSequence(Array(50_000).fill((done: () => void) => (count++, done())), () => count = -count);
  assert.equal(count, -50_000);
});
