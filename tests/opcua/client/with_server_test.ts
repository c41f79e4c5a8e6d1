// The client with our own server.
import assert from "node:assert/strict";
import * as lib from "../../../mod.ts";
import * as fc from "fast-check";
import { silentLogger } from "../../../hal/loop/logger.ts";
import { nextTurn } from "../../../hal/net/waiting.ts";
import { Client } from "../../../opcua/client/client.ts";
import type { HistoryQuery } from "../../../opcua/client/history.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import { arrayOf } from "../../../opcua/codec/arrays.ts";
import { enumerationOf, structureOf } from "../../../opcua/codec/custom.ts";
import { addCustomType } from "../../../opcua/parts/nodeset/mod.ts";
import { events } from "../../../opcua/parts/events/events.ts";
import { Server } from "../../../opcua/server/server.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { Simulation } from "../../support/simulation.ts";
import { PATIENCE_MS } from "../../support/wait.ts";
import { at, LEVEL, names, startRig } from "../parts/history/rig.ts";

Deno.test("through cuts, stalls and split streams, every change arrives once and in order", async () => {
  const fault = fc.record({
    kind: fc.constantFrom("cut", "stall", "pause"),
    afterMs: fc.integer({ min: 0, max: 3000 }),
  });
  const property = fc.asyncProperty(
    fc.array(fault, { minLength: 4, maxLength: 8 }),
    fc.integer({ min: 50, max: 999 }),
    async (faults, most) => {
      const world = new Simulation();
      const { loop, network } = world;
      const server = new Server({ loop });
      const counter = server.nodes.addVariable({ id: "ns=1;s=Counter", name: "Counter", type: "UInt32", value: 0 });
      const client = await world.finish(Client.connect(server.runStartup(), { loop, channelLifetimeMs: 20_000 }));
      const seen: unknown[] = [], losses: unknown[] = [];
      const subscription = await world.finish(
        client.subscribe({ intervalMs: 250, onLoss: (why) => void losses.push(why) }),
      );
      await world.finish(
        subscription.monitor("ns=1;s=Counter", ({ value }) => void seen.push(value), { samplingMs: 0, queueSize: 100 }),
      );
      const counting = server.every(1000, () => counter.value += 1);
      network.split = (possible) => Math.min(possible, most);
      for (const { kind, afterMs } of faults) {
        await world.pass(afterMs);
        const socket = network.sockets.at(-1);
        socket?.[kind === "cut" ? "cut" : "stall"]();
        await world.pass(kind === "stall" ? 16_000 : afterMs);
        if (kind === "pause") socket?.stall(false);
      }
      counting.stop();
      await world.pass(20_000);
      assert.deepEqual([seen, losses], [Array.from({ length: counter.value + 1 }, (_, count) => count), []]);
      await world.finish(client.close());
      server.runShutdown();
    },
  );
  await fc.assert(property, { seed: 6, numRuns: 12 });
});

Deno.test("a manual client does nothing except within runIterate", async () => {
  const server = new Server({ port: 0, log: silentLogger });
  const client = new Client(server.runStartup(), { manual: true, timeoutMs: PATIENCE_MS });
  let state: unknown, isDone = false;
  const work = client.connect().then(async () => {
    state = await client.readValue(Id.Server_ServerStatus_State);
    await client.close();
  }).finally(() => isDone = true);
  for (let turn = 0; turn < 20; turn++, await nextTurn()) server.runIterate(1);
  assert.equal(client.state, "connecting");
  for (; !isDone; await nextTurn()) [client, server].forEach((each) => each.runIterate(1));
  server.runShutdown();
  await work;
  assert.equal(state, 0);
});

Deno.test("past values are stored, read at given times, and deleted", async () => {
  await using rig = await startRig();
  const { client } = rig;
  const period = { start: at(0), end: at(100) };
  const values = async (query: HistoryQuery) =>
    (await Array.fromAsync(client.history(LEVEL, query))).map(({ value }) => value);
  const entries = [10, 20, 30].map((value) => ({ time: at(value), value }));
  assert.deepEqual(names(await client.updateHistory(LEVEL, entries)), Array(3).fill("GoodEntryInserted"));
  assert.deepEqual(names(await client.updateHistory(LEVEL, [entries[0]], { only: "insert" })), ["BadEntryExists"]);
  assert.deepEqual(await values({ times: [at(20)] }), [20]);
  await client.deleteHistory(LEVEL, { start: at(15), end: at(25) });
  assert.deepEqual(await values(period), [10, 30]);
  assert.deepEqual(await values({ start: period.end, end: period.start }), [30, 10]);
  await assert.rejects(client.deleteHistory("ns=1;s=None", period), { status: Status.BadNodeIdUnknown });
});

Deno.test("past events are read with the same selection as live ones", async () => {
  await using rig = await startRig();
  rig.past.recordEvents();
  for (const severity of [100, 800]) rig.server.use(events()).raise({ message: `at ${severity}`, severity });
  const past = rig.client.eventHistory(Id.Server, { start: at(0), minSeverity: 500, select: ["Severity", "Lacking"] });
  assert.deepEqual(await Array.fromAsync(past), [{ Severity: 800, Lacking: null }]);
});

Deno.test("the fields of a structure are written as plain values are, at any depth, and a stray one is refused", async () => {
  await using rig = await startRig();
  const Mode = enumerationOf("Mode", "ns=1;i=1", { Off: 0, On: 5 });
  const Step = structureOf("Step", "ns=1;i=2", { mode: Mode, count: builtin.Int64, label: builtin.LocalizedText });
  const Recipe = structureOf("Recipe", "ns=1;i=3", { steps: arrayOf(Step) });
  addCustomType(rig.server, Recipe);
  const recipe = rig.server.nodes.addVariable({ name: "Recipe", type: Recipe, id: "ns=1;s=Now", writable: true });
  const { client } = await rig.connect("admin");
  await client.write(recipe.id, { steps: [{ mode: "On", count: 3, label: "Mix" }] });
  assert.deepEqual(recipe.value, { steps: [{ mode: 5, count: 3n, label: { text: "Mix" } }] });
  await assert.rejects(client.write(recipe.id, { steps: [{ cont: 3 }] }), /Step has no field cont; it has mode, count/);
});

Deno.test("a server and a client run on a fake clock and network that the library exports", async () => {
  const clock = new lib.FakeClock(), stop = new AbortController();
  const loop = new lib.Loop({ clock, network: lib.memoryNetwork(), log: { ...console, info() {}, debug() {} } });
  const server = new lib.Server({ loop });
  const hours = server.nodes.addVariable({ name: "Hours", type: "Int32" });
  server.every(3_600_000, () => hours.value++);
  const url = server.runStartup(), running = loop.run(stop.signal);
  clock.advance(3_600_000);
  loop.iterate();
  const client = await lib.Client.connect(url, { loop });
  const { value, sourceTimestamp } = await client.read(hours.id);
  assert.deepEqual([value, sourceTimestamp], [1, new Date("2026-01-01T01:00:00Z")]);
  await client.close();
  stop.abort();
  await running;
});
