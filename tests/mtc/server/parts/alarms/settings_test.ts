// `[alarms]`: its mistakes, its LEDs, and the variables of imported models.
import assert from "node:assert/strict";
import type { Server } from "../../../../../opcua/server/server.ts";
import * as Status from "../../../../../opcua/types/generated/status.ts";
import { loadBoard } from "../../../../../mtc/device/boards/load.ts";
import { memoryBus } from "../../../../support/memory_bus.ts";
import { FAILURE, rig } from "./rig.ts";

Deno.test("a mistake names the key and the cause", async () => {
  const cases: [Record<string, unknown>, RegExp][] = [
    [{ CpuTemprature: { high: 1 } }, /^alarms.CpuTemprature: .*did you mean CpuTemperature\?/],
    [{ "CpuTemprature.Failed": {} }, /did you mean CpuTemperature.Failed\?/],
    [{ WatchdogRest: {} }, /did you mean WatchdogReset\?/],
    [{ FpdName: {} }, /^alarms.FpdName: FpdName can have no alarm/],
    [{ Mkeys: {} }, /has 128 elements; name one/],
    [{ CpuAlarm: { high_high: 1 } }, /^alarms.CpuAlarm.high_high: .*has no limits/],
    [{ contact_lost: { hysteresis: 1 } }, /^alarms.contact_lost.hysteresis: .*has no limits/],
    [{ IoTemperature: { when: true } }, /^alarms.IoTemperature.when: IoTemperature is a number/],
    [{ IoTemperature: { severity: 5 } }, /^alarms.IoTemperature: needs at least one of/],
    [{ IoTemperature: { high: 5, high_high: 5 } }, /must be above high, which is 5/],
    [{ IpcVoltage5: { low: 4, high: 6, hysteresis: 2 } }, /less than the gap/],
    [{ IoAlarm: { severity: 1001 } }, /from 1 to 1000/],
    [{ IoAlarm: { helth: "failure" } }, /did you mean health\?/],
    [{ IoAlarm: {}, ioalarm: {} }, /given twice/],
    [{ "Host.A": {}, Host: { a: {} } }, /given twice/],
    [{ IoAlarm: { led: "UsrLed" } }, /^alarms.IoAlarm.led: "UsrLed" is no LED; did you mean UserLed\?/],
    [{ IoAlarm: { led: "CpuAlarm" } }, /is no LED/],
    [{ "nsu=urn:plnt;s=Level": { high: 1 } }, /no model has the namespace urn:plnt; did you mean urn:plant\?/],
    [{ "nsu=urn:plant;s=Levle": { high: 1 } }, /no model has this node; did you mean ns=4;s=Level\?/],
    [{ "ns=4;s=Level": { when: true } }, /Level is a number/],
    [{ "i=85": {} }, /name a variable/],
  ];
  for (const [section, message] of cases) await assert.rejects(rig(section, { prepare: addPlant }), { message });
});

Deno.test("a limit that cannot be passed, and a name that the PC lacks for now, are warned of", async () => {
  const { warnings } = await rig({
    IoTemperature: { low: 0, high: 60 },
    FpdBrightness: { high: 100 },
    "Host.Drives.sdz.Wear": { high: 50 },
    "Pump*": { severity: 1 },
  });
  assert.deepEqual(warnings().map((line) => line.replace(/;.*/, "")), [
    "alarms.IoTemperature.low: this limit can never be passed, as IoTemperature is never below 0 °C",
    "alarms.FpdBrightness.high: this limit can never be passed, as FpdBrightness is never above 100 %",
    "alarms.Host.Drives.sdz.Wear: this PC has no Host.Drives.sdz.Wear now",
    "alarms.Pump*: no alarm has such a name now",
  ]);
});

Deno.test("a limit beyond what the variable's register can give is warned of", async () => {
  const board = await loadBoard({
    name: "meter",
    bus: memoryBus().bus,
    variables: { IpcVoltage12: { address: 0, width: 1, scale: 0.05 } },
    custom: {
      Flow: { type: "Float", unit: "l/min", address: 2, scale: 0.1 },
      Vacuum: { type: "Float", unit: "bar", address: 4, scale: -0.001 },
      Power: { type: "Float", address: 8 },
    },
  });
  const { warnings } = await rig({
    IpcVoltage12: { low: 11, high: 13 },
    Flow: { low: -5, high: 6000 },
    Vacuum: { low: -0.5, high: 0 },
    Power: { low: -1e12, high: 1e12 },
  }, { board });
  assert.deepEqual(warnings().filter((line) => line.includes("never")), [
    "alarms.IpcVoltage12.high: this limit can never be passed, as IpcVoltage12 is never above 12.75 V",
    "alarms.Flow.low: this limit can never be passed, as Flow is never below 0 l/min",
    "alarms.Vacuum.high: this limit can never be passed, as Vacuum is never above 0 bar",
  ]);
});

Deno.test("an LED blinks while its alarm is unacknowledged, and is lit while that is active", async () => {
  const { hold, read, write, acknowledge, time } = await rig(
    { IoAlarm: { led: "heat" }, "*": { led: 9 } },
    { config: { names: { leds: { 4: "Heat" } } } },
  );
  const [OFF, BLINKING, ON] = [0, 1, 3];
  const leds = async () => (time.pass(3000), [await read("MkeyLeds[4]"), await read("MkeyLeds[9]")]);
  hold("IoTemperature", 100);
  assert.deepEqual(await leds(), [BLINKING, BLINKING]);
  await acknowledge("IoAlarm");
  await write("MkeyLeds[4]", OFF);
  assert.deepEqual(await leds(), [ON, ON]);
  hold("IoTemperature", 30);
  assert.deepEqual(await leds(), [OFF, OFF]);
  await write("WatchdogTime", 100);
  assert.deepEqual(await leds(), [OFF, BLINKING]);
});

Deno.test("a Boolean output is switched to make it blink", async () => {
  const { hold, line, acknowledge, time } = await rig({ "*": { led: "UserLed" } });
  const seen: unknown[] = [];
  hold("IoTemperature", 100);
  line.watch("UserLed", ({ value }) => seen.push(value));
  time.pass(3000);
  assert.ok(seen.length >= 6 && seen.every((value, at) => value !== seen[at - 1]), `${seen}`);
  await acknowledge("IoAlarm");
  time.pass(1000);
  const count = seen.length;
  time.pass(5000);
  assert.deepEqual([seen.length, seen.at(-1)], [count, true]);
});

Deno.test("an imported model's variables take alarms by their NodeIds", async () => {
  const { server, time, texts, health, stored } = await rig(
    { "nsu=urn:plant;s=Level": { high: 80 }, "ns=4;i=7": { message: "The door is open" } },
    { prepare: addPlant },
  );
  const level = server.nodes.variable("ns=4;s=Level", "Int16");
  level.set(81);
  server.nodes.variable("ns=4;i=7", "Boolean").set(true);
  time.pass(3000);
  assert.deepEqual([texts("Level"), texts("Open.7"), stored("Alarms.Level.InputNode")], [
    ["500 Level is above its high limit of 80"],
    ["500 The door is open"],
    "ns=4;s=Level",
  ]);
  level.setStatus(Status.BadSensorFailure);
  time.pass(3000);
  assert.deepEqual([texts("Level.Failed"), health()], [
    ["600 Level cannot be read: its status is BadSensorFailure"],
    FAILURE,
  ]);
});

function addPlant({ nodes }: Server) {
  nodes.addNamespace("urn:plant");
  nodes.addVariable({ id: "ns=4;s=Level", name: "Level", type: "Int16", value: 5 });
  nodes.addVariable({ id: "ns=4;i=7", name: "Open", type: "Boolean", value: false });
}
