import assert from "node:assert/strict";
import { SLICE_UNITS } from "../../../hal/loop/work_budget.ts";
import { Simulation } from "../../support/simulation.ts";

function setUp() {
  const { loop, clock, logged } = new Simulation();
  const counts = {};
  function* work(name, steps, units = 10) {
    for (let step = 0; step < steps; step++) {
      counts[name] = (counts[name] ?? 0) + 1;
      if (loop.budget.spend(units)) yield;
    }
    return name;
  }
  /** Iterates once, and returns the units that it took. */
  const iterate = () => {
    const before = loop.budget.total;
    loop.iterate();
    return loop.budget.total - before;
  };
  return { loop, clock, logged, counts, work, iterate };
}

Deno.test("short work is done within the call, and long work in slices", () => {
  const { loop, counts, work, iterate } = setUp(), queue = loop.workQueue();
  queue.run(work("short", 5));
  assert.deepEqual([counts.short, queue.length], [5, 0]);
  queue.run(work("long", 5000));
  queue.run(work("next", 1));
  while (counts.long < 5000) {
    assert.equal(counts.next, undefined);
    assert(iterate() < 1.2 * SLICE_UNITS);
  }
  iterate();
  assert.deepEqual([counts.next, queue.length, loop.iterate()], [1, 0, Infinity]);
});

Deno.test("busy queues get equal shares, whatever the size of their steps, and urgent ones too", () => {
  const { loop, counts, work, iterate } = setUp();
  loop.workQueue().defer(work("fine", 1e6, 1));
  loop.workQueue().defer(work("coarse", 1e6, 500));
  Object.assign(loop.workQueue(), { isUrgent: true }).defer(work("urgent", 1e6, 10));
  for (let round = 0; round < 200; round++) iterate();
  const shares = [counts.fine, 500 * counts.coarse, 10 * counts.urgent];
  assert(Math.max(...shares) < 1.05 * Math.min(...shares), `${shares}`);
});

Deno.test("an urgent queue that asks for little is always first", () => {
  const { loop, work, iterate } = setUp(), urgent = Object.assign(loop.workQueue(), { isUrgent: true });
  for (let round = 0; round < 100; round++) {
    loop.workQueue().defer(work("greedy", 1e6));
    const before = loop.budget.total;
    let waited = Infinity;
    urgent.run(() => waited = loop.budget.total - before);
    iterate();
    assert(waited < 10, `${waited} units in round ${round}`);
  }
});

Deno.test("the clock ends a slice of work that costs more than it counts", () => {
  const { loop, clock } = setUp();
  loop.workQueue().defer((function* () {
    for (;;) if (clock.advance(1), loop.budget.spend(20)) yield;
  })());
  loop.iterate();
  assert.equal(clock.monotonicMs(), 2);
});

Deno.test("a flood of due jobs and completions is spread over iterations, in order", () => {
  const { loop, iterate } = setUp(), jobs = [], completions = [];
  const numbers = Array.from({ length: 10_000 }, (_, number) => number);
  for (const number of numbers) {
    loop.after(0, () => jobs.push(number));
    loop.post(() => completions.push(number));
  }
  while (jobs.length < numbers.length) assert(iterate() <= SLICE_UNITS + 1);
  assert.deepEqual([jobs, completions], [numbers, numbers]);
});

Deno.test("dropped work cleans up, even from within its own step, and a failure spoils only its own task", async () => {
  const { loop, logged, work, iterate } = setUp(), queue = loop.workQueue();
  let cleaned = false;
  queue.defer(() => assert.fail("on purpose"));
  const finished = queue.finish(work("finished", 1));
  queue.defer((function* () {
    try {
      queue.clear();
      yield;
      assert.fail("it went on");
    } finally {
      cleaned = true;
    }
  })());
  const dropped = queue.finish(work("dropped", 1));
  iterate();
  assert.equal(await finished, "finished");
  await assert.rejects(dropped, /dropped/);
  assert.deepEqual([cleaned, logged, queue.length], [true, ["A task failed: on purpose"], 0]);
});
