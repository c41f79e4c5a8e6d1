import assert from "node:assert/strict";
import { withIds } from "../../../../mtc/device/host/components.ts";
import { folderOf, openHost } from "../../../support/host_rig.ts";
import { device } from "../../../support/kernel_tree.ts";

Deno.test("every channel shows, signed and unrounded, and an open input is not Good and no trouble", async () => {
  using host = await openHost({
    ...device("hwmon/hwmon0", {
      ...{ name: "nct6776", temp1_input: -12_500, temp1_label: "SYSTIN", temp2_input: -128_000, temp3_input: "" },
      ...{ temp4_input: 30_000, temp4_fault: 1, temp5_input: 1, temp5_enable: 0, in0_input: -11_987, fan1_input: 0 },
      ...{
        fan2_input: 65_535,
        curr1_input: 1500,
        power1_average: 12_500_000,
        energy1_input: 3e6,
        humidity1_input: 45_100,
      },
    }),
    ...device("hwmon/hwmon1/device", { name: "old", temp1_input: 41_125 }),
    ...device("thermal/thermal_zone0", { type: "cpu-thermal", temp: 48_312 }),
  });
  const failed = "sensorFailure";
  assert.deepEqual(host.values("Host.Sensors.nct6776"), {
    ...{ temp1: -12.5, temp2: failed, temp3: failed, temp4: failed, in0: -11.987, fan1: 0, fan2: failed },
    ...{ curr1: 1.5, power1: 12.5, energy1: 3, humidity1: 45.1 },
  });
  assert.deepEqual(host.values("Host.Sensors.old"), { temp1: 41.125 });
  assert.deepEqual(host.values("Host.Sensors.ThermalZones"), { "cpu-thermal": 48.312 });
  const { label, unit } = host.table.get("Host.Sensors.nct6776.temp1")!.definition;
  assert.deepEqual([label, unit, host.troubles()], ["SYSTIN", "°C", []]);
});

Deno.test("a sensor keeps its id when the kernel numbers chips, buses and zones differently", async () => {
  const boot = async (shift: number) => {
    const chips: [name: string, place: string][] = [
      ["lm75", `pci0000:00/0000:00:1f.4/i2c-${shift}/${shift}-0048`],
      ["lm75", `pci0000:00/0000:00:15.0/i2c-${3 - shift}/${3 - shift}-0048`],
      ["lm75", `pci0000:00/0000:00:15.0/i2c-${3 - shift}/${3 - shift}-0049`],
      ["nvme", `pci0000:00/0000:01:00.0/nvme/nvme${shift}`],
      ["coretemp", "platform/coretemp.0"],
      ["coretemp", "platform/coretemp.1"],
    ];
    const [files, links]: Record<string, string>[] = [{ [`sys/devices/${chips[3][1]}/serial`]: "S1\n" }, {}];
    chips.forEach(([name, place], index) => {
      const folder = `sys/class/hwmon/hwmon${shift ? 5 - index : index}`;
      Object.assign(files, folderOf(folder, { name, temp1_input: 1000 * (index + 1) }));
      links[`${folder}/device`] = `sys/devices/${place}`;
    });
    for (const zone of [0, 1]) {
      const own = { "type": "acpitz", "temp": 20_000 + zone, "device/path": `\\_TZ_.TZ0${zone}` };
      Object.assign(files, device(`thermal/thermal_zone${zone ^ shift}`, own));
    }
    using host = await openHost(files, links);
    return host.values("Host.Sensors");
  };
  const first = await boot(0);
  assert.deepEqual(await boot(1), first);
  assert.equal(Object.keys(first).length, 8);
  assert.deepEqual([first["lm75_49.temp1"], first["nvme_S1.temp1"], first["coretemp_1.temp1"]], [3, 4, 6]);
});

Deno.test("a chip that is unplugged goes without failing first, and comes back", async () => {
  using host = await openHost(device("hwmon/hwmon3", { name: "lm75", temp1_input: 25_000 }));
  const codes: unknown[] = [];
  host.table.get("Host.Sensors.lm75.temp1")!.onChange(({ error }) => codes.push(error?.code));
  host.remove("sys/class/hwmon/hwmon3/name");
  host.remove("sys/class/hwmon/hwmon3/temp1_input");
  await host.pass(6000);
  assert.deepEqual([host.ids("Host.Sensors"), codes], [[], ["unsupported"]]);
  host.write("sys/class/hwmon/hwmon4/name", "lm75\n");
  host.write("sys/class/hwmon/hwmon4/temp1_input", "26000\n");
  await host.pass(6000);
  assert.deepEqual(host.values("Host.Sensors"), { "lm75.temp1": 26 });
});

Deno.test("ids are unique in any letter case, fit for a name, and the same in every release", () => {
  const names = ["/a/b", "/a_b", "/A/B", "/données", "/donnèes", "/", `/${"x".repeat(300)}`, "same", "same"];
  const ids = withIds(names, (name) => [name, name]).map(([id]) => id);
  assert.equal(new Set(ids.map((id) => id.toLowerCase())).size, names.length);
  for (const id of ids) assert.match(id, /^[\w-]{1,64}$/);
  // The FNV-1a hash of "a" is e40c292c.
  assert.deepEqual(withIds(["a", "b"], (place) => ["chip", place])[0], ["chip_e40c29", "a"]);
});
