import assert from "node:assert/strict";
import { shrinkAfterGrowth } from "../../../hal/linux/heap.ts";
import { hasLibc } from "../../../hal/linux/libc.ts";
import { FakeClock } from "../../../hal/loop/clock.ts";
import { silentLogger } from "../../../hal/loop/logger.ts";
import { Loop } from "../../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../../hal/net/memory_network.ts";
import { projectPath, run } from "../../support/process.ts";

Deno.test(
  "with a lean heap, large buffers that nobody has written are hardly resident",
  { ignore: !hasLibc() },
  async () => {
    const script = `
    (await import(${JSON.stringify(projectPath("hal/linux/heap.ts"))})).keepHeapLean().trim();
    const before = Deno.memoryUsage().rss;
    globalThis.pools = Array.from({ length: 400 }, () => new Uint8Array(100_000));
    console.log((Deno.memoryUsage().rss - before) / 40e6);`;
    const { stdout } = await run([Deno.execPath(), "eval", script]);
    assert.ok(parseFloat(stdout) < 0.5, `${stdout} of them is resident`);
  },
);

Deno.test("a heap that has grown is trimmed at once, and collected when the loop is quiet and may pause", () => {
  const clock = new FakeClock(), loop = new Loop({ clock, network: new MemoryNetwork(), log: silentLogger });
  const steps: string[] = [];
  let megabytes = 30, codeMegabytes = 50, mayPause = true;
  const heap = {
    residentBytes: () => (megabytes + codeMegabytes) * 1e6,
    engineBytes: () => megabytes * 1e6,
    trim: () => void steps.push("trim"),
    collect: () => void steps.push("collect"),
  };
  shrinkAfterGrowth(heap, loop, () => mayPause);
  const check = () => (clock.advance(1000), loop.iterate(), steps.splice(0));
  loop.budget.spend(100_000);
  assert.deepEqual([check(), check()], [["collect", "trim"], []], "the first does not wait for quiet");

  megabytes += 1;
  assert.deepEqual([check(), check()], [["trim"], []]);

  codeMegabytes += 10;
  assert.deepEqual([check(), check()], [["trim"], []], "collecting would free none of the runtime's own code");

  megabytes += 10;
  loop.budget.spend(100_000);
  assert.deepEqual(check(), ["trim"]);
  mayPause = false;
  assert.deepEqual(check(), []);
  mayPause = true;
  assert.deepEqual([check(), check()], [["collect", "trim"], []]);

  megabytes -= 10;
  assert.deepEqual(check(), []);
  megabytes += 5;
  assert.deepEqual(check(), ["collect", "trim"]);
});
