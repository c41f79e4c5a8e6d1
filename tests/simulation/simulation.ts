import assert from "node:assert/strict";
import { hog, plc, process, subscriber, trouble, writer } from "./actors.ts";
import { absent, faithfulPlc, greedy, keyWatcher, restartingPlc, squatter } from "./crowd.ts";
import { makeWorld } from "./world.ts";

const MINUTE_MS = 60_000, HOUR_MS = 60 * MINUTE_MS;

export const SCENARIOS = {
  /** The network and the device fail. */
  trouble: {
    actorsOf: (world, { counter, stored }) => [
      writer(world, stored.id, 256),
      writer(world, "ns=2;s=FpdDefaultBrightness", 101),
      writer(world, "ns=2;s=FpdDefaultContrast", 101),
      subscriber(world, counter.id, { intervalMs: 20, alsoWatches: ["ns=2;s=Mkeys[3]", "ns=2;s=CpuTemperature"] }),
      subscriber(world, counter.id, { intervalMs: 250, alsoWatches: ["ns=2;s=FpdDefaultBrightness", "i=2258"] }),
      subscriber(world, counter.id, { intervalMs: 10_000, alsoWatches: ["ns=2;s=IpcOperatingHours"] }),
      plc(world, 3000),
      hog(world, counter.id),
      process(world, counter),
      trouble(world),
    ],
  },
  /** Nothing fails, but other clients take all that they can, on a processor that is ten times slower than a desktop's. */
  crowd: {
    msPerUnit: 0.01,
    limits: { maxMessageSize: 524_288, maxMonitoredItems: 400, maxQueuedBytes: 65_536 },
    actorsOf: (world) =>
      [faithfulPlc, restartingPlc, keyWatcher, greedy, greedy, absent, ...new Array(10).fill(squatter)].map((actor) =>
        actor(world)
      ),
  },
};

/** Simulates `hours`, each with `busyMs` of trouble, and returns counts of what happened. A failure names its seed. */
export async function simulate(seed, { hours, busyMs = MINUTE_MS, scenario = "trouble" }) {
  const { actorsOf, ...options } = SCENARIOS[scenario], world = await makeWorld(seed, options);
  const { server, loop, network, logged, clock } = world;
  const counter = server.nodes.addVariable({ name: "Counter", type: "UInt32" });
  const stored = server.nodes.addVariable({ name: "Stored", type: "Byte", writable: true });
  world.pass(MINUTE_MS);
  const poolsBefore = server.pools(), jobsBefore = loop.pendingJobs;
  const actors = actorsOf(world, { counter, stored });
  try {
    for (const actor of actors) world.spawn(actor);
    for (let hour = 0; hour < hours; hour++) {
      for (const [isBusy, ms] of [[true, busyMs], [false, HOUR_MS - busyMs]]) {
        world.isBusy = isBusy;
        world.pass(ms);
      }
      assert.deepEqual(logged.splice(0).filter((line) => /^error: .* failed: /.test(line)), []);
      // Promises that the actors left, such as key presses, are let go of here.
      await null;
    }
    world.isOver = true;
    world.pass(2 * MINUTE_MS);
    for (const socket of network.sockets) socket.stall();
    world.pass(2 * HOUR_MS);
    assert.deepEqual(server.pools(), poolsBefore);
    assert.equal(loop.pendingJobs, jobsBefore, "jobs are left over");
  } catch (cause) {
    throw new Error(
      `Seed ${seed} of ${scenario} failed after ${Math.round(clock.monotonicMs())} ms: ${cause.message}`,
      { cause },
    );
  }
  return world.counts;
}
