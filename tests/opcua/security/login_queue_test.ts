import assert from "node:assert/strict";
import { FakeClock } from "../../../hal/loop/clock.ts";
import { silentLogger } from "../../../hal/loop/logger.ts";
import { Loop } from "../../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../../hal/net/memory_network.ts";
import { LoginQueue, MAX_LOGIN_DELAY_MS, MAX_WAITING_LOGINS } from "../../../opcua/security/login_queue.ts";

const HASH_MS = 100;

function setUp() {
  const clock = new FakeClock();
  const loop = new Loop({ clock, network: new MemoryNetwork(), log: silentLogger });
  const queue = new LoginQueue(loop);
  const start = (host: string, name: string, isRight: boolean, more = {}) => {
    const attempt = { startMs: loop.nowMs, waitedMs: -1, ended: "", isWanted: true };
    queue.add({
      host,
      name,
      ...more,
      isWanted: () => attempt.isWanted,
      drop: () => attempt.ended = "dropped",
      run(done) {
        attempt.waitedMs = loop.nowMs - attempt.startMs;
        loop.after(HASH_MS, () => (attempt.ended = "checked", done(isRight)));
      },
    });
    return attempt;
  };
  const finish = (attempt: ReturnType<typeof start>) => {
    while (!attempt.ended) clock.advance(10), loop.iterate();
    return attempt.waitedMs;
  };
  return {
    clock,
    queue,
    start,
    finish,
    waitOf: (host: string, name: string, isRight = false) => finish(start(host, name, isRight)),
  };
}

Deno.test("repeated failures are slowed up to a ceiling, and a success or a quiet time forgives them", () => {
  const { clock, waitOf } = setUp();
  const waits = Array.from({ length: 8 }, () => waitOf("10.0.0.1", "anna"));
  assert.deepEqual(waits, [0, 0, 0, 250, 500, 1000, 2000, 2000]);
  assert.equal(waitOf("10.0.0.1", "anna", true), MAX_LOGIN_DELAY_MS);
  assert.deepEqual([1, 2, 3, 4].map(() => waitOf("10.0.0.1", "anna")), [0, 0, 0, 250]);
  clock.advance(16 * 60_000);
  assert.deepEqual([1, 2].map(() => waitOf("10.0.0.1", "anna")), [0, 0]);
});

Deno.test("a guesser delays neither that user elsewhere nor another user beside it", () => {
  const { waitOf } = setUp();
  for (let i = 0; i < 10; i++) waitOf("10.0.0.1", "anna");
  assert.equal(waitOf("10.0.0.2", "anna", true), 0);
  assert.equal(waitOf("10.0.0.1", "bert", true), 0);
});

Deno.test("an address that tries many names is slowed too", () => {
  const { waitOf } = setUp();
  const waits = Array.from({ length: 22 }, (_, i) => waitOf("10.0.0.1", `name${i}`));
  assert.deepEqual(waits.slice(18), [0, 0, 250, 250]);
});

Deno.test("guesses in parallel are no quicker, and an honest login overtakes them", () => {
  const { start, finish } = setUp();
  const guesses = Array.from({ length: 2 * MAX_WAITING_LOGINS }, () => start("10.0.0.1", "anna", false));
  assert.equal(finish(start("10.0.0.2", "anna", true)), HASH_MS);
  assert.equal(guesses.filter(({ ended }) => ended === "dropped").length, MAX_WAITING_LOGINS);
  assert.ok(finish(guesses[9]) > 4 * MAX_LOGIN_DELAY_MS);
});

Deno.test("an attempt that nobody waits for is not checked", () => {
  const { start, finish, queue } = setUp();
  const [, abandoned, , last] = [1, 2, 3, 4].map((i) => start("10.0.0.1", `name${i}`, true));
  abandoned.isWanted = false;
  finish(abandoned);
  queue.clear();
  assert.deepEqual([abandoned.ended, abandoned.waitedMs, last.ended], ["dropped", -1, "dropped"]);
});

Deno.test("no flood from the same address keeps a privileged user waiting", () => {
  const floods = [
    (i: number) => ["otto", true, { client: `${i}` }],
    (i: number) => [`name${i}`, false, {}],
    () => ["anna", false, { isPrivileged: true, client: "other" }],
  ];
  for (const flood of floods) {
    const { start, finish } = setUp();
    for (let i = 0; i < 2 * MAX_WAITING_LOGINS; i++) start("10.0.0.1", ...flood(i));
    const anna = start("10.0.0.1", "anna", true, { isPrivileged: true, client: "hers" });
    for (let i = 0; i < 2 * MAX_WAITING_LOGINS; i++) start("10.0.0.1", ...flood(i));
    assert.ok(finish(anna) <= 3 * HASH_MS);
    assert.equal(anna.ended, "checked");
  }
});
