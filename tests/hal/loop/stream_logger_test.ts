import assert from "node:assert/strict";
import { FakeClock } from "../../../hal/loop/clock.ts";
import type { LogLevel } from "../../../hal/loop/logger.ts";
import { StreamLogger } from "../../../hal/loop/stream_logger.ts";
import { until } from "../../support/wait.ts";

function logger(level?: LogLevel, reader: Promise<unknown> = Promise.resolve()) {
  const clock = new FakeClock();
  const taken: Uint8Array[] = [];
  const write = (bytes: Uint8Array) => reader.then(() => (taken.push(bytes.slice(0, 50)), taken.at(-1)!.length));
  const lines = () => new TextDecoder().decode(new Uint8Array(taken.flatMap((b) => [...b]))).split("\n").slice(0, -1);
  return { clock, lines, log: new StreamLogger({ write }, clock, level) };
}

Deno.test("a message is one line with time and level, whatever it holds", async () => {
  const { log, lines } = logger();
  log.debug("hidden");
  log.info("a\nforged \x1b[2J line");
  log.error("x".repeat(5000));
  await log.flush();
  assert.deepEqual(lines(), [
    "2026-01-01T00:00:00.000Z info  a\\nforged \\u001b[2J line",
    `2026-01-01T00:00:00.000Z error ${"x".repeat(1000)}…`,
  ]);
});

Deno.test("a flood is cut off and counted, hides no error, and the allowance comes back", async () => {
  const { log, lines, clock } = logger("warn");
  for (let i = 0; i < 1000; i++) log.warn("flood");
  log.error("important");
  await until(() => lines().length === 202);
  assert.deepEqual(lines().slice(-2).map((line) => line.slice(25)), [
    "error important",
    "warn  800 log lines were dropped",
  ]);
  clock.advance(1000);
  for (let i = 0; i < 100; i++) log.warn("again");
  await log.flush();
  assert.equal(lines().filter((line) => line.endsWith("again")).length, 10);
});

Deno.test("a reader that has stopped costs bounded memory, and learns what it missed", async () => {
  const reader = Promise.withResolvers<void>();
  const { log, lines, clock } = logger("info", reader.promise);
  for (let i = 0; i < 5000; i++) log.info("y".repeat(100)), clock.advance(1000);
  reader.resolve();
  await log.flush();
  const all = lines();
  assert.ok(all.length < 600);
  assert.match(all.at(-1)!, new RegExp(` ${5001 - all.length} log lines were dropped`));
});

Deno.test("a closed stream is no error", async () => {
  const log = new StreamLogger({ write: () => Promise.reject(new Error("broken pipe")) }, new FakeClock());
  log.info("lost");
  await assert.doesNotReject(log.flush());
});
