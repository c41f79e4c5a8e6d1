import assert from "node:assert/strict";
import { simulate } from "./simulation.ts";

const EXPECTED = [
  "writes read back",
  "notifications",
  "losses flagged",
  "messages republished",
  "sessions resumed",
  "renewals",
  "resets timed to within 50 ms",
  "BadTooManySessions",
  "BadTooManyMonitoredItems",
  "splits",
  "stalls",
  "cuts",
  "clock steps",
  "device faults",
];

Deno.test("under every kind of trouble no write or notification is lost unflagged, the watchdog is exact, and the pools refill", async () => {
  const counts = await simulate(1, { hours: 1, busyMs: 300_000 });
  assert.deepEqual(EXPECTED.filter((what) => !counts[what]), [], "the run never met these");
});

Deno.test("among greedy and absent clients a PLC always gets in and is never reset, and no edge is lost", async () => {
  const counts = await simulate(1, { hours: 1, busyMs: 40_000, scenario: "crowd" });
  const expected = [
    "restarts of a PLC",
    "edges seen",
    "queues hoarded",
    "long requests answered",
    "long requests left",
    "sessions left behind",
    "BadTooManySessions",
  ];
  assert.deepEqual(expected.filter((what) => !counts[what]), [], "the run never met these");
});

Deno.test("a seed replays the same history", async () => {
  const run = () => simulate(2, { hours: 1, busyMs: 20_000 });
  assert.deepEqual(await run(), await run());
});
