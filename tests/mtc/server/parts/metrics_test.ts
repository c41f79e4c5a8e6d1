import assert from "node:assert/strict";
import { configurationSchema } from "../../../../mtc/config/configuration.ts";
import type { VariableDefinition } from "../../../../mtc/device/definition.ts";
import { simulatedHost } from "../../../../mtc/device/host/simulated_host.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import { simBoard } from "../../../../mtc/device/simulator/sim_board.ts";
import type { PartContext, Product } from "../../../../mtc/server/part.ts";
import { createPart } from "../../../../mtc/server/parts/metrics/part.ts";
import { createPart as createNameplate } from "../../../../mtc/server/parts/nameplate/part.ts";
import { flow, sendHttp } from "../../../support/http_peer.ts";
import { openModel } from "../../../support/model_rig.ts";

async function openMetrics(board = "sim", toml: Record<string, unknown> = {}) {
  const rig = await openModel({ board, config: toml }), { time, state, line } = rig, { loop } = time;
  const config = configurationSchema({ metrics: "127.0.0.1:0" }, { keys: [], folder: "." });
  let printed = "";
  const context = { loop, state, config, log: loop.log, print: (text) => printed = text } as PartContext;
  const product = { ...rig, board: simBoard(board) } as unknown as Product;
  const table = Line.coreOf(line).variables;
  simulatedHost(loop).open(table, () => {});
  for (const part of [await createNameplate(context), createPart(context)]) {
    await part.start(product);
    await part.listening?.("");
  }
  const [, port] = /^metrics on http:\/\/127\.0\.0\.1:([1-9]\d*)\/metrics$/.exec(printed)!;
  /** The values by their names with labels. */
  const scrape = (): Record<string, number> => {
    const peer = sendHttp(time, Number(port), "GET /metrics HTTP/1.1\r\n\r\n").receive();
    flow(time, 6000);
    return Object.fromEntries([...peer.text.matchAll(/^(mtcua_.*) (\S+)$/gm)].map(([, name, value]) => [name, +value]));
  };
  return { ...rig, table, scrape };
}

Deno.test("every number is there, fresh and in its base unit, with the health, alarms, pools and version", async () => {
  const { scrape, simulator, table, write, time } = await openMetrics("sim", { events: true });
  await write("WatchdogTime", 90_500);
  const row = { type: "Float", access: "R", group: "Custom", description: "x" } as VariableDefinition;
  table.add({ ...row, name: "Meter", label: "Meter", unit: "kWh", counter: true }, 1.1);
  table.add({ ...row, name: "Odd", label: "Odd", unit: 'p"H' }, 6.9);
  table.add({ ...row, name: "Fans", label: "Fans", unit: "1/min", length: 2, fittedLength: 1 }, [700, 0]);
  simulator.setSensor("IpcFanRpm[1]", 900);
  simulator.setSensor("Host.Memory.Used", 97);
  time.pass(5500);
  const wanted = {
    'mtcua_ipc_fan_rpm{index="1"}': 900,
    'mtcua_custom_rpm{variable="Fans",index="0"}': 700,
    'mtcua_custom_rpm{variable="Fans",index="1"}': undefined,
    "mtcua_watchdog_time_seconds": 90.5,
    "mtcua_fpd_brightness_ratio": 1,
    "mtcua_ipc_operating_seconds_total": 0,
    "mtcua_host_memory_used_ratio": 0.97,
    'mtcua_host_file_systems_free_bytes{variable="Host.FileSystems.Root.Free",component="/"}': 48 * 2 ** 30,
    'mtcua_custom_joules_total{variable="Meter"}': 3_960_000,
    'mtcua_custom{variable="Odd",unit="p\\"H"}': 6.9,
    'mtcua_health{state="OFF_SPEC"}': 1,
    'mtcua_health{state="NORMAL"}': 0,
    'mtcua_alarm_active{alarm="Host.Memory.Used"}': 1,
    'mtcua_alarm_unacknowledged{alarm="Host.Memory.Used"}': 1,
    'mtcua_alarm_active{alarm="CpuAlarm"}': 0,
    'mtcua_pool_used{pool="sessions"}': 1,
  };
  const values = scrape();
  assert.deepEqual(Object.fromEntries(Object.keys(wanted).map((name) => [name, values[name]])), wanted);
  assert.ok(Object.keys(values).some((name) => /^mtcua_build_info\{version="\d/.test(name)));
});

Deno.test("what is not Good is left out, and the scrape is still answered", async () => {
  const { scrape, simulator } = await openMetrics("sim-ipc5000");
  const before = scrape();
  assert.deepEqual(["mtcua_cpu_temperature_celsius" in before, "mtcua_ipc_voltage_5_volts" in before], [true, false]);
  simulator.setFault("timeout");
  const after = scrape();
  assert.deepEqual(["mtcua_cpu_temperature_celsius" in after, "mtcua_host_uptime_seconds" in after], [false, true]);
});

Deno.test("nothing in it tells of the keys, not even an alarm on one", async () => {
  const { scrape, model } = await openMetrics("sim", { alarms: { "Mkeys[3]": { when: false } } });
  assert.ok(model.alarms.get("Mkeys[3]"));
  assert.deepEqual(Object.keys(scrape()).filter((name) => /mkeys|mkey_matrix|key_switch|mkey_level/i.test(name)), []);
});
