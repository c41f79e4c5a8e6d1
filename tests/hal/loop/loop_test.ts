import assert from "node:assert/strict";
import * as fc from "fast-check";
import { FakeClock, systemClock } from "../../../hal/loop/clock.ts";
import { silentLogger } from "../../../hal/loop/logger.ts";
import { Loop } from "../../../hal/loop/loop.ts";
import { DenoNetwork } from "../../../hal/net/deno_network.ts";
import { MemoryNetwork } from "../../../hal/net/memory_network.ts";
import { systemNetwork } from "../../../hal/system.ts";
import { sleep } from "../../support/wait.ts";

function fakeLoop() {
  const [clock, errors, ran] = [new FakeClock(), [] as string[], [] as unknown[]];
  const log = { ...silentLogger, error: (message: string) => void errors.push(message) };
  const loop = new Loop({ clock, network: new MemoryNetwork(), log });
  const pass = (ms: number) => (clock.advance(ms), loop.iterate());
  return { clock, loop, errors, ran, pass };
}

Deno.test("a job runs when due, once, and the loop reports its next deadline", () => {
  const { loop, ran, pass } = fakeLoop();
  const job = loop.after(10, () => ran.push(loop.nowMs));
  assert.deepEqual([pass(9), job.pending, job.dueMs, ran], [1, true, 10, []]);
  assert.deepEqual([pass(1), job.pending, ran], [Infinity, false, [10]]);
  pass(100);
  assert.deepEqual(ran, [10]);
});

Deno.test("jobs run by due time and then in the order they were started, whichever are stopped", async () => {
  const plan = fc.array(fc.record({ delayMs: fc.nat(8), stopped: fc.boolean() }), { maxLength: 60, size: "max" });
  const holds = fc.property(plan, (steps) => {
    const { loop, ran, pass } = fakeLoop();
    const jobs = steps.map(({ delayMs }, index) => loop.after(delayMs, () => ran.push(index)));
    steps.forEach(({ stopped }, index) => stopped && jobs[index].stop());
    const expected = [...steps.keys()].filter((i) => !steps[i].stopped).sort((a, b) =>
      steps[a].delayMs - steps[b].delayMs
    );
    assert.equal(loop.pendingJobs, expected.length);
    pass(8);
    assert.deepEqual(ran, expected);
  });
  await fc.assert(holds, { seed: 1 });
});

Deno.test("a repeated job does not drift, and skips the periods that it missed", () => {
  const { loop, ran, pass } = fakeLoop();
  const job = loop.every(10, () => ran.push(loop.nowMs));
  assert.deepEqual([pass(13), pass(7), pass(45)], [7, 10, 5]);
  job.stop();
  pass(100);
  assert.deepEqual(ran, [13, 20, 65]);
  assert.throws(() => loop.every(0, () => {}), /period must be above 0/);
});

Deno.test("a job that restarts itself at once cannot hold an iteration", () => {
  const { loop, ran, pass } = fakeLoop();
  const job = loop.job(() => (ran.push(1), job.start(0)));
  job.start(NaN);
  assert.deepEqual([pass(0), pass(0), ran.length], [0, 0, 2]);
});

Deno.test("steps of the wall clock move no deadline", () => {
  const { clock, loop, ran, pass } = fakeLoop();
  loop.after(10, () => ran.push(clock.wallMs()));
  clock.setWall(5000);
  assert.equal(pass(4), 6);
  pass(6);
  assert.deepEqual(ran, [5010]);
});

Deno.test("a job that throws is logged, and the others run", () => {
  const { loop, ran, errors, pass } = fakeLoop();
  loop.after(0, () => assert.fail("boom"));
  loop.after(0, () => ran.push(1));
  pass(0);
  assert.deepEqual([errors, ran], [["A job failed: boom"], [1]]);
});

Deno.test("off-loop work reports back inside an iteration", async () => {
  const { loop, ran, pass } = fakeLoop();
  for (const work of [Promise.resolve("done"), Promise.reject("failed")]) {
    loop.settle(work, (result) => ran.push(`+${result}`), (error) => ran.push(`-${error}`));
  }
  await sleep(0);
  assert.equal(ran.length, 0);
  pass(0);
  assert.deepEqual(ran, ["+done", "-failed"]);
});

Deno.test("time stands still in an iteration, and the longest one is measured", () => {
  const { clock, loop, ran, pass } = fakeLoop();
  loop.after(0, () => (clock.advance(7), ran.push(loop.nowMs)));
  pass(0);
  assert.deepEqual([ran, loop.takeLongestIterationMs(), loop.takeLongestIterationMs()], [[0], 7, 0]);
});

for (const [kind, makeNetwork] of Object.entries({ system: systemNetwork, deno: () => new DenoNetwork() })) {
  const running = async (body: (loop: Loop) => Promise<unknown>) => {
    const loop = new Loop({ clock: systemClock, network: makeNetwork(), log: silentLogger });
    const stop = new AbortController();
    const run = loop.run(stop.signal);
    await body(loop);
    stop.abort();
    await run;
    loop.network.close();
  };

  Deno.test(`on the ${kind} network, an idle loop wakes for a new job and for posted work`, () =>
    running(async (loop) => {
      await sleep(5);
      const startMs = systemClock.monotonicMs();
      const ranAtMs = await new Promise<number>((resolve) => loop.after(20, () => resolve(loop.nowMs)));
      assert.ok(ranAtMs >= startMs + 20);
      assert.equal(await new Promise((resolve) => loop.settle(sleep(5).then(() => 7), resolve, resolve)), 7);
    }));

  Deno.test(`on the ${kind} network, a loop that always has work lets the runtime turn`, () =>
    running(async (loop) => {
      let runs = 0;
      const job = loop.job(() => (runs++, job.start(0)));
      job.start(0);
      await sleep(5);
      assert.ok((await Deno.stat(".")).isDirectory && runs > 0);
    }));
}

Deno.test("a loop that polls gives the runtime more turns just after off-loop work has begun", async () => {
  const clock = new FakeClock(), stop = new AbortController(), turnsAtMs: number[] = [];
  const network = Object.assign(new MemoryNetwork(), {
    canBlock: true,
    wait: (ms: number) => (clock.advance(ms), 0),
    idle: (ms: number) => (turnsAtMs.push(loop.nowMs), Promise.resolve(clock.advance(ms))),
  });
  const loop: Loop = new Loop({ clock, network, log: silentLogger });
  loop.every(2, () => {});
  loop.after(100, () => loop.settle(new Promise(() => {}), () => {}, () => {}));
  loop.after(300, () => stop.abort());
  await loop.run(stop.signal);
  const turnsFrom = (startMs: number) => turnsAtMs.filter((ms) => ms >= startMs && ms < startMs + 50).length;
  assert.deepEqual([50, 100, 200].map(turnsFrom), [5, 25, 5]);
});
