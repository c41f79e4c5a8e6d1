import assert from "node:assert/strict";
import { checkHistoryNames, closeness, deadbandOf, historySection } from "../../../mtc/config/history.ts";
import { parseToml } from "../../../mtc/base/toml/toml.ts";
import type { VariableDefinition } from "../../../mtc/device/definition.ts";
import { definitionOf, VARIABLE_NAMES } from "../../../mtc/device/variables.ts";

const parse = (text: string) => parseToml(text, "mtcua.toml", historySection);
const WEAR: VariableDefinition = {
  ...{ name: "Host.Drives.sda.Wear", type: "Double", access: "R", label: "", description: "", group: "Host" },
  component: ["Host", "Host.Drives", "Host.Drives.sda"].map((name) => ({ name, label: "" })),
};
const ROWS = [...VARIABLE_NAMES.map(definitionOf), WEAR];
const chosen = (text: string) =>
  ROWS.filter((row) => parse(text).variables.some(({ word }) => closeness(word, row) > 0)).map(({ name }) => name);

Deno.test("by default the measurements, the alarm bits and all events but the keys' are recorded", () => {
  assert.equal(chosen("").length, 19);
  for (const name of ["FpdTemperature", "IpcVoltage12", "IpcFanRpm", "BatteryState"]) {
    assert.ok(chosen("").includes(name));
  }
  assert.deepEqual([parse("").events, parse("").batchS], [["alarms", "audit", "other"], 5]);
  assert.equal(chosen('variables = ["default", "UserLed"]').length, 20);
});

Deno.test("variables, groups and components are named in any letter case, and the closest deadband wins", () => {
  assert.deepEqual(chosen('variables = ["fans", "USERLED", "host.drives"]'), ["IpcFanRpm", "UserLed", WEAR.name]);
  assert.deepEqual(chosen("variables = []"), []);
  const settings = parse('[deadband]\nipcvoltage12 = 0.5\nVoltages = 0\nHost.Drives.sda = 3\n"Host.Drives" = 2');
  const rows = [...(["IpcVoltage12", "IpcVoltage5", "IpcFanRpm", "CpuTemperature"] as const).map(definitionOf), WEAR];
  assert.deepEqual(rows.map((row) => deadbandOf(settings, row)), [0.5, 0, 50, undefined, 3]);
});

Deno.test("a wrong setting is refused at its line", () => {
  const check = (text: string) => checkHistoryNames(parse(text), ROWS);
  assert.throws(() => check('variables = ["Fans", "CpuTemprature"]'), {
    message: /mean CpuTemperature/,
    keys: ["variables", 1],
  });
  assert.match(check('variables = "Host.Drives.sdb.Wear"')[0].message, /has no Host.Drives.sdb.Wear now/);
  assert.throws(() => parse("[deadband]\nFans = 1\nfans = 2"), /mtcua.toml:3: .*twice/);
  assert.throws(() => parse("max_size_mb = 1"), /mtcua.toml:1: .*max_size_mb.*4/);
  assert.throws(() => parse("[deadband]\nFans = -1"), /mtcua.toml:2: /);
});
