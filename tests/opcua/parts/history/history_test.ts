import assert from "node:assert/strict";
import { AGGREGATE_NAMES } from "../../../../opcua/parts/history/aggregates/processed.ts";
import { derived } from "../../../../opcua/parts/history/sample.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { LEVEL, startRig, T0 } from "./rig.ts";
import { additions, double, EVERYTHING } from "./support.ts";

Deno.test("the capabilities and a variable's attributes say what is offered, and to whom", async () => {
  await using rig = await startRig();
  const { nodes } = rig.server;
  const value = (id: string, ...path: string[]) => nodes.read(nodes.child(id, ...path)).value?.value;
  const flags = nodes.browse(Id.HistoryServerCapabilities).map(({ name }) => name.name!);
  assert.deepEqual(flags.filter((name) => value(Id.HistoryServerCapabilities, name) === true), [
    "AccessHistoryDataCapability",
    "InsertDataCapability",
    "ReplaceDataCapability",
    "UpdateDataCapability",
    "DeleteRawCapability",
    "DeleteAtTimeCapability",
    "ServerTimestampSupported",
  ]);
  const offered = nodes.browse(Id.HistoryServerCapabilities_AggregateFunctions).map(({ name }) => name.name);
  assert.deepEqual(offered.sort(), AGGREGATE_NAMES.toSorted());

  const attributes = async (role: string) => {
    const nodesToRead = [17, 18, 20].map((attributeId) => ({ nodeId: LEVEL, attributeId }));
    return (await (await rig.connect(role)).client.request("Read", { nodesToRead })).results.map((it) =>
      it.value?.value
    );
  };
  assert.deepEqual(await attributes("admin"), [13, 13, true]);
  assert.deepEqual(await attributes("operator"), [13, 5, true]);

  const { id } = nodes.addVariable({ name: "Open", type: "Boolean" });
  rig.past.record(id, { repeatMs: 1000 });
  assert.deepEqual([value(LEVEL, "HA Configuration", "Stepped"), value(id, "HA Configuration", "Stepped")], [
    false,
    true,
  ]);
  assert.equal(value(id, "HA Configuration", "MaxTimeInterval"), 1000);
  assert.equal(value(id, "HA Configuration", "AggregateConfiguration", "PercentDataGood"), 100);
});

Deno.test("what cannot be recorded is refused with the reason", async () => {
  await using rig = await startRig();
  const { id } = rig.server.nodes.addVariable({ name: "Other", type: "Double" });
  assert.throws(() => rig.past.record(Id.Server), /not a variable/);
  assert.throws(() => rig.past.record(LEVEL), /already/);
  assert.throws(() => rig.past.record(id, { deadband: -1 }), /0 or more/);
  assert.throws(() => rig.past.record(id, { repeatMs: 0 }), /above 0/);
  await rig.past.close();
  assert.throws(() => rig.past.record(id), /closed/);
});

Deno.test("a variable is stored under its namespace's URI, and recording ends with the variable or the server", async () => {
  await using rig = await startRig();
  const { nodes } = rig.server;
  const { id } = nodes.addVariable({
    id: `ns=${nodes.addNamespace("urn:plant")};s=Flow`,
    name: "Flow",
    type: "Byte",
    value: 7,
  });
  rig.past.record(id);
  await rig.client.read(id);
  nodes.delete(id);
  await rig.client.read(LEVEL);
  await rig.past.close();
  const storage = rig.open();
  const stored = async (name: string) =>
    (await storage.readSamples(name, EVERYTHING)).map((it) => it.status || it.value.value);
  assert.deepEqual(await stored("nsu=urn:plant;s=Flow"), [7, Status.BadDataLost]);
  assert.deepEqual(await stored(LEVEL), [1, Status.BadDataLost]);
});

Deno.test("a trend counts a value for as long as it held, and leaves gaps empty", async () => {
  await using rig = await startRig();
  await rig.storage.write(
    additions(LEVEL, [double(T0 + 10, 40), double(T0 + 28, 50), derived(T0 + 40, Status.BadDataLost)]),
  );
  const points = await rig.past.trend(LEVEL, T0, T0 + 50, 5);
  assert.deepEqual(points.map(({ timeMs, min, max, mean }) => [timeMs - T0, min, max, mean]), [
    [0, null, null, null],
    [10, 40, 40, 40],
    [20, 40, 50, 42],
    [30, 50, 50, 50],
    [40, null, null, null],
  ]);
  const halves = await rig.past.trend(LEVEL, T0 + 20, T0 + 50, 2);
  assert.deepEqual(halves.map((it) => [it.minTimeMs! - T0, it.maxTimeMs! - T0, it.gap]), [[20, 28, false], [
    35,
    35,
    true,
  ]]);
  await assert.rejects(rig.past.trend(LEVEL, T0, T0, 5), /end after it starts/);
  await assert.rejects(rig.past.trend(LEVEL, T0, T0 + 1, 1e6), /1 to 2000 points/);
});

Deno.test("a trend shows a peak that the variable's rate has held back", async () => {
  await using rig = await startRig();
  const load = rig.server.nodes.addVariable({ name: "Load", type: "Double", value: 0 });
  rig.past.record(load.id, { spacingMs: () => 600_000 });
  const startMs = rig.clock.wallMs();
  for (const value of [...Array.from({ length: 120 }, (_, n) => n % 20), 99, 5]) {
    load.value = value;
    rig.clock.advance(1000);
    rig.server.runIterate();
  }
  const [{ max }] = await rig.past.trend(load.id, startMs, rig.clock.wallMs(), 1);
  assert.equal(max, 99);
});

Deno.test("a variable can be recorded at once in the place of a deleted one", async () => {
  await using rig = await startRig();
  const { nodes } = rig.server, { client } = await rig.connect("admin");
  for (const value of [1, 2]) {
    if (value > 1) nodes.delete("ns=1;s=Batch");
    rig.past.record(nodes.addVariable({ name: "Batch", type: "Double", value }).id);
  }
  const past = await Array.fromAsync(client.history("ns=1;s=Batch", { start: new Date(T0) }));
  assert.equal(past.at(-1)?.value, 2);
});
