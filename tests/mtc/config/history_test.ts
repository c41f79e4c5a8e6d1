import assert from "node:assert/strict";
import { historySection } from "../../../mtc/config/history.ts";
import { parseToml } from "../../../mtc/base/toml/toml.ts";

const parse = (text: string) => parseToml(text, "mtcua.toml", historySection);

Deno.test("by default the measurements, the alarm bits and all events but the keys' are recorded", () => {
  const { variables, events, deadband, batchS } = parse("");
  assert.equal(variables.length, 19);
  for (const name of ["FpdTemperature", "IpcVoltage12", "IpcFanRpm", "BatteryState"] as const) {
    assert.ok(variables.includes(name));
  }
  assert.deepEqual([events, batchS], [["alarms", "audit", "other"], 5]);
  assert.deepEqual([deadband.get("IpcVoltage5"), deadband.get("CpuTemperature")], [0.02, undefined]);
});

Deno.test("variables and groups are named in any letter case, and a variable's deadband wins over its group's", () => {
  const settings = parse(
    'variables = ["fans", "USERLED", "IpcFanRpm"]\nevents = []\ndeadband = { ipcvoltage12 = 0.5, Voltages = 0 }',
  );
  assert.deepEqual([settings.variables, settings.events], [["IpcFanRpm", "UserLed"], []]);
  assert.deepEqual([settings.deadband.get("IpcVoltage12"), settings.deadband.get("IpcVoltage5")], [0.5, 0]);
  assert.deepEqual(parse("variables = []").variables, []);
});

Deno.test("a wrong setting is refused at its line", () => {
  assert.throws(() => parse('\nvariables = ["CpuTemprature"]'), /mtcua.toml:2: .*did you mean CpuTemperature/);
  assert.throws(() => parse("max_size_mb = 1"), /mtcua.toml:1: .*max_size_mb.*4/);
  assert.throws(() => parse("[deadband]\nFans = -1"), /mtcua.toml:2: /);
});
