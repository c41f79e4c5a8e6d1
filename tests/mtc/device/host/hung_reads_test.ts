import assert from "node:assert/strict";
import { AreaScan } from "../../../../mtc/device/host/area_scan.ts";
import { BlockingReads } from "../../../../mtc/device/host/blocking_reads.ts";
import { count } from "../../../../mtc/device/host/columns.ts";
import { HOST } from "../../../../mtc/device/host/components.ts";
import { fixedArea, type Readings } from "../../../../mtc/device/host/reader.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import { openRig } from "../../../support/line_rig.ts";
import { Simulation } from "../../../support/simulation.ts";

/** Scans areas whose readers are given as [key, device]. Those whose key starts with "hung" wait to be released. */
async function scan(...areas: [key: string, device?: string][][]) {
  const simulation = new Simulation();
  const table = Line.coreOf((await openRig()).line).variables;
  const context = { loop: simulation.loop, table, reads: new BlockingReads(simulation.loop) };
  const held: (() => void)[] = [];
  let isHanging = false;
  for (const readers of areas) {
    const area = fixedArea(
      "parts",
      5000,
      readers.map(([key, device]) => ({
        component: HOST,
        rows: { [key]: count(key, key) },
        device,
        read: () =>
          new Promise<Readings>((resolve) =>
            isHanging && key.startsWith("hung") ? held.push(() => resolve({ [key]: -1 })) : resolve({ [key]: 1 })
          ),
      })),
    );
    new AreaScan(area, context, () => {});
  }
  await simulation.pass(0);
  isHanging = true;
  await simulation.pass(60_000);
  const release = async () => {
    isHanging = false;
    for (const each of held.splice(0)) each();
    await simulation.pass(5000);
  };
  const shown = (key: string) => table.get(`Host.${key}`)!.sample.error?.message ?? "Good";
  return { held, release, shown, table };
}

const hung = (prefix: string, length: number, device?: string) =>
  Array.from({ length }, (_, index): [string, string?] => [`hung${prefix}${index}`, device]);

Deno.test("a read that hangs is not Good, is not repeated, holds up no other, and recovers", async () => {
  const { held, release, shown, table } = await scan([["hung"], ["sound"]]);
  assert.deepEqual([held.length, shown("hung"), shown("sound")], [1, "Cannot read Host: no answer within 3 s", "Good"]);
  const values: unknown[] = [];
  table.get("Host.hung")!.onChange(({ value }) => values.push(value));
  await release();
  assert.deepEqual(values, [1], "the answer that came late is not shown");
});

Deno.test("a chip that hangs keeps two threads, however many channels it has", async () => {
  const { held, shown } = await scan([...hung("a", 10, "chip"), ["sound", "another chip"]]);
  assert.deepEqual([held.length, shown("sound")], [2, "Good"]);
  assert.match(shown("hunga9"), /not tried while other reads hang/);
});

Deno.test("an area that hangs leaves the others alone, and all together leave the runtime most threads", async () => {
  const one = await scan(hung("a", 30), [["sound"]]);
  assert.deepEqual([one.held.length, one.shown("sound")], [6, "Good"]);
  const all = await scan(...[..."abcdefghi"].map((area) => hung(area, 10)));
  assert.ok(all.held.length <= 20, `${all.held.length} threads`);
});

Deno.test("a pause of the process is no hang, and what a slow listing finds is still taken up", async () => {
  const simulation = new Simulation(), { loop, clock, logged } = simulation;
  const table = Line.coreOf((await openRig()).line).variables;
  const after = <T>(ms: number, result: T) => new Promise<T>((resolve) => loop.after(ms, () => resolve(result)));
  const reader = { component: HOST, rows: { late: count("late", "late") }, read: () => Promise.resolve({ late: 1 }) };
  const area = { name: "parts", periodMs: 5000, capacity: 1, discover: () => after(14_000, [reader]) };
  new AreaScan(area, { loop, table, reads: new BlockingReads(loop) }, () => {});
  await simulation.pass(0);
  clock.advance(10_000);
  await simulation.pass(1000);
  assert.deepEqual(logged, []);
  await simulation.pass(10_000);
  assert.deepEqual(logged, ["Cannot list the host's parts: no answer within 3 s"]);
  assert.equal(table.get("Host.late")?.sample.value, 1);
});
