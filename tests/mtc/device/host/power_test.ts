import assert from "node:assert/strict";
import { parseUpsAddress } from "../../../../hal/net/nut_client.ts";
import { upsArea } from "../../../../mtc/device/host/areas/power.ts";
import { scanningSource } from "../../../../mtc/device/host/scanning_source.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import { openHost } from "../../../support/host_rig.ts";
import { device } from "../../../support/kernel_tree.ts";
import { openRig } from "../../../support/line_rig.ts";
import { Simulation } from "../../../support/simulation.ts";

const mains = (online: number) => device("power_supply/AC", { type: "Mains", online });
const battery = (name: string, files: object) => device(`power_supply/${name}`, { type: "Battery", ...files });
const DISCHARGING = { status: "Discharging", energy_now: 20e6, energy_full: 40e6, power_now: -10e6 };

Deno.test("a battery gives its charge and run time, and is trouble while the PC runs on it", async () => {
  using host = await openHost({ ...mains(0), ...battery("BAT0", DISCHARGING) });
  const values = { OnBattery: true, Charge: 50, RunTime: 7200, Status: "Discharging", BatteryLow: false };
  assert.deepEqual([host.values("Host.Power.BAT0"), host.values("Host.Power.AC")], [values, { Online: false }]);
  assert.deepEqual(host.troubles(), ["Host.Power.BAT0.OnBattery"]);
  host.write("sys/class/power_supply/BAT0/energy_now", "3000000\n");
  await host.pass(4000);
  assert.deepEqual(host.troubles(), ["Host.Power.BAT0.BatteryLow", "Host.Power.BAT0.OnBattery"]);
});

Deno.test("a gauge that does not know is not believed", async () => {
  const unknown = { status: "Unknown", capacity: -1, time_to_empty_now: 3932100 };
  using host = await openHost({ ...mains(0), ...battery("BAT0", unknown) });
  const { Charge, RunTime } = host.values("Host.Power.BAT0");
  assert.deepEqual([Charge, RunTime, host.troubles()], ["sensorFailure", "unsupported", ["Host.Power.BAT0.OnBattery"]]);
  host.write("sys/class/power_supply/AC/online", "1\n");
  host.write("sys/class/power_supply/BAT0/capacity", "103\n");
  await host.pass(4000);
  assert.deepEqual([host.values("Host.Power.BAT0").Charge, host.troubles()], [100, []]);
});

Deno.test("batteries that are no trouble", async () => {
  const cases = {
    "of a mouse": battery("hidpp_battery_0", { scope: "Device", status: "Discharging", capacity: 1 }),
    "in an empty bay": battery("BAT1", { present: 0, status: "Discharging" }),
    "going down to a charge limit": { ...mains(1), ...battery("BAT0", DISCHARGING) },
    "flat, on the mains": { ...mains(1), ...battery("BAT0", { status: "Charging", capacity: 1 }) },
    "of a laptop, which has a second": {
      ...device("dmi/id", { chassis_type: 10 }),
      ...battery("BAT0", { status: "Discharging", capacity: 4 }),
      ...battery("BAT1", { status: "Not charging", capacity: 90 }),
    },
  };
  for (const [what, files] of Object.entries(cases)) {
    using host = await openHost(files);
    assert.deepEqual(host.troubles(), [], what);
  }
});

Deno.test("a UPS is read from a NUT server, and each way in which that fails is named", async () => {
  const simulation = new Simulation();
  const table = Line.coreOf((await openRig()).line).variables;
  const list = (status: string) =>
    `BEGIN LIST VAR ups\nVAR ups ups.status "${status}"\nVAR ups ups.model "a \\"b\\""\nEND LIST VAR ups\n`;
  let answer = "";
  scanningSource(simulation.loop, [upsArea(simulation.loop, [parseUpsAddress("ups")])]).open(table, () => {});
  const shown = async (text: string, ...keys: string[]) => {
    answer = text;
    await simulation.pass(8000);
    return keys.map((key) => table.get(`Host.Power.Nut_ups.${key}`)!.sample).map((each) => each.error ?? each.value);
  };
  assert.match(
    `${await shown("", "OnBattery")}`,
    /UPS ups from the NUT server at 127\.0\.0\.1:3493: connection refused/,
  );
  simulation.network.listen({ host: "127.0.0.1", port: 3493 }, (socket) => {
    let unsent = new TextEncoder().encode(answer);
    socket.want(false, true);
    socket.onReady = () => {
      const count = socket.write(unsent, 0, unsent.length);
      unsent = unsent.subarray(count);
      if (count < 0) socket.close();
      else if (unsent.length === 0) socket.want(false, false);
    };
  });
  const states = {
    "OL CHRG LB": [false, false],
    "OB": [true, false],
    "OB LB": [true, true],
    "OB CAL LB": [false, false],
  };
  for (const [status, wanted] of Object.entries(states)) {
    assert.deepEqual(await shown(list(status), "OnBattery", "BatteryLow", "Model"), [...wanted, 'a "b"'], status);
  }
  assert.match(`${await shown(list("WAIT"), "OnBattery")}`, /does not say whether/);
  assert.match(`${await shown("ERR DATA-STALE\n", "OnBattery")}`, /lost contact with the UPS/);
  assert.match(`${await shown("BEGIN LIST VAR ups\n", "OnBattery")}`, /no answer within 2.5 s/);
  assert.match(`${await shown("x".repeat(70_000), "OnBattery")}`, /too long/);
});
