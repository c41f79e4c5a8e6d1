import assert from "node:assert/strict";
import type { VariableDefinition } from "../../../../mtc/device/definition.ts";
import { MtcError } from "../../../../mtc/device/errors.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import { qualityOf } from "../../../../mtc/device/sample.ts";
import { SUPPLIED_CAPACITY } from "../../../../mtc/device/table.ts";
import { EUInformation, Range } from "../../../../opcua/codec/generated/structures.ts";
import { openRig } from "../../../support/line_rig.ts";
import { openModel } from "../../../support/model_rig.ts";

const component = [{ name: "Pc", label: "PC" }, { name: "Pc.sda", label: "Drive sda" }];
const row = (name: string, more: Partial<VariableDefinition> = {}): VariableDefinition => ({
  ...{ name: `Pc.sda.${name}`, type: "Double", access: "R", label: name, description: `The ${name}`, group: "Host" },
  component,
  ...more,
});

Deno.test("a supplied variable has its nodes and components for as long as it is in the table", async () => {
  const { line, server, stored } = await openModel();
  const table = Line.coreOf(line).variables;
  const has = (name: string) => server.nodes.has(`ns=2;s=${name}`);
  const heard: string[] = [];
  table.follow(({ name }) => {
    if (!name.startsWith("Pc.")) return;
    heard.push(`+${name} ${has(name)}`);
    return () => heard.push(`-${name} ${has(name)}`);
  });
  const heat = table.add(row("Heat", { unit: "°C", range: [-40, 125] }), -12.5)!;
  const model = table.add(row("Model", { type: "String", nameplate: "Model" }), "x".repeat(300))!;
  assert.equal(server.nodes.child("ns=2;s=MTC", "Pc", "sda", "Heat"), "ns=2;s=Pc.sda.Heat");
  assert.equal(stored("Pc.sda.Heat"), -12.5);
  assert.deepEqual(server.nodes.variable("ns=2;s=Pc.sda.Heat.EURange", Range).value, { low: -40, high: 125 });
  assert.equal(server.nodes.variable("ns=2;s=Pc.sda.Heat.EngineeringUnits", EUInformation).value.unitId, 4408652);
  const onNameplate = server.nodes.child("ns=2;s=Pc.sda", { namespace: 3, name: "Model" });
  assert.equal(server.nodes.read(onNameplate).value!.value.text.length, 300);

  heat.remove();
  assert.deepEqual([has("Pc.sda.Heat"), has("Pc.sda.Heat.EURange"), has("Pc.sda")], [false, false, true]);
  assert.equal(qualityOf(heat.sample), "notFitted");
  model.remove();
  model.remove();
  assert.deepEqual([has("Pc.sda"), has("Pc")], [false, false]);
  assert.deepEqual(heard, ["+Pc.sda.Heat true", "+Pc.sda.Model true", "-Pc.sda.Heat true", "-Pc.sda.Model true"]);
  table.add(row("Heat"), 3);
  assert.equal(stored("Pc.sda.Heat"), 3);
});

Deno.test("every type reaches a client as itself", async () => {
  const { line, client, time } = await openModel();
  const cases = [
    ["Boolean", true, true],
    ["SByte", -128, -128],
    ["Int16", -32768, -32768],
    ["Int32", -70_000, -70_000],
    ["UInt32", 0xffff_ffff, 0xffff_ffff],
    ["Int64", -(2 ** 40) - 1, -(2n ** 40n) - 1n],
    ["UInt64", 2 ** 53 - 1, 2n ** 53n - 1n],
    ["Float", 1.5e-9, Math.fround(1.5e-9)],
    ["Double", 0.1 + 0.2, 0.1 + 0.2],
    ["String", "größer", "größer"],
  ] as const;
  for (const [type, given, seen] of cases) {
    Line.coreOf(line).variables.add(row(type, { type }), given);
    assert.equal(await time.finish(client.readValue(`ns=2;s=Pc.sda.${type}`)), seen, type);
  }
});

Deno.test("a value that is not Good has its cause in a property, and not fitted is no failure", async () => {
  const { line, stored } = await openModel({ board: "sim-no-display" });
  const table = Line.coreOf(line).variables;
  const wear = table.add(row("Wear", { type: "Byte", unit: "%" }))!;
  const shown = () => [qualityOf(wear.sample), stored("Pc.sda.Wear"), stored("Pc.sda.Wear.StatusCause")];
  assert.deepEqual(shown(), ["pending", "BadWaitingForInitialData", "The value has not been read yet"]);
  wear.set(new MtcError("sensorFailure", "The report is damaged"));
  assert.deepEqual(shown(), ["failed", "BadSensorFailure", "The report is damaged"]);
  wear.set(-3);
  assert.deepEqual(shown(), [
    "failed",
    "BadSensorFailure",
    "Pc.sda.Wear was read as -3 %, and cannot show less than 0",
  ]);
  wear.set(7);
  assert.deepEqual(shown(), ["good", 7, ""]);
  assert.equal(qualityOf(table.get("fpdtemperature")!.sample), "notFitted");
  assert.match(stored("FpdTemperature.StatusCause"), /needs a display/);
});

Deno.test("SetSensor holds a supplied variable, and its source's value returns afterwards", async () => {
  const { line, call, stored, read, simulator } = await openModel();
  const free = Line.coreOf(line).variables.add(row("Free"), 50)!;
  assert.equal(await call("Simulator", "SetSensor", "pc.sda.free", 2), "Good");
  free.set(60);
  assert.deepEqual([stored("Pc.sda.Free"), await read("/RO=Pc.sda.Free")], [2, 2]);
  assert.deepEqual([...simulator.heldSensors], [["Pc.sda.Free", 2]]);
  await call("Simulator", "SetSensor", "Pc.sda.Free", NaN);
  assert.equal(stored("Pc.sda.Free"), 60);
});

Deno.test("the table refuses a taken or malformed name, and any beyond its capacity, with one warning each", async () => {
  const { line, time } = await openRig();
  const table = Line.coreOf(line).variables;
  for (const name of ["cputemperature", "a b", "a b"]) assert.equal(table.add(row("", { name })), undefined);
  const added = Array.from({ length: SUPPLIED_CAPACITY + 2 }, (_, i) => table.add(row(`V${i}`), i));
  assert.equal(added.filter(Boolean).length, SUPPLIED_CAPACITY);
  assert.equal(time.logged.filter((line) => line.startsWith("warn")).length, 3);
  added[0]!.remove();
  assert.ok(table.add(row("Last")));
});

Deno.test("named keys and LEDs show in their nodes, and a key's name in its events", async () => {
  const { line, stored, key } = await openModel({ config: { names: { keys: { 5: "Start" }, leds: { 2: "Fault" } } } });
  const names: unknown[] = [];
  line.onKey(({ name }) => names.push(name));
  for (const number of [5, 6]) await key(number, true);
  assert.deepEqual(names, ["Start", undefined]);
  const shown = ["Mkeys[5]", "MkeyLeds[2]", "Mkeys[6]"].map((name) => stored(name, "DisplayName").text);
  assert.deepEqual(shown, ["Start", "Fault", "Mkeys[6]"]);
});

Deno.test("a watcher follows a supplied variable that goes and comes back", async () => {
  const { line, time } = await openRig();
  const table = Line.coreOf(line).variables;
  const first = table.add(row("Heat"), 30)!;
  const seen: unknown[] = [];
  line.watch("Pc.sda.Heat", ({ value, error }) => seen.push(value ?? error!.code));
  time.pass(1);
  first.remove();
  table.add(row("Heat"), 31);
  time.pass(1);
  assert.deepEqual(seen, [30, "unsupported", 31]);
});
