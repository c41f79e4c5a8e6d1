import assert from "node:assert/strict";
import { folderOf, openHost } from "../../../support/host_rig.ts";

const nvme = (name: string, serial: string) =>
  folderOf(`sys/block/${name}`, { "size": 2048, "device/model": "Fast 1  ", "device/serial": `${serial}   ` });
const SATA = {
  ...folderOf("sys/block/sda", { "size": 2048, "device/model": "A model cut shor" }),
  "sys/block/sda/device/vpd_pg80": "\0\x7f\0\x0a    WD-123",
};
const report = (name: string, json: object) => ({ [`run/mtcua-host/${name}.json`]: JSON.stringify(json) });
const nvmeReport = (serial_number: string, passed: boolean, percentage_used: number) =>
  report("nvme0n1", {
    serial_number,
    smart_status: { passed },
    temperature: { current: -5 },
    nvme_smart_health_information_log: { percentage_used, available_spare: 80 },
  });

Deno.test("drives are named by serial number, whichever the kernel finds first", async () => {
  const others = { "sys/block/loop0/size": "8\n", "sys/block/sr0/device/model": "DVD\n" };
  for (const [first, second] of [["A1", "B2"], ["B2", "A1"]]) {
    using host = await openHost({ ...others, ...SATA, ...nvme("nvme0n1", first), ...nvme("nvme1n1", second) });
    assert.deepEqual(host.ids("Host.Drives"), ["A1", "B2", "WD-123"]);
    assert.equal(host.values(`Host.Drives.${first}`).Device, "nvme0n1");
    assert.deepEqual([host.values("Host.Drives.A1").Failing, host.troubles()], ["unsupported", []]);
  }
});

Deno.test("an NVMe drive's report gives its health until it is stale", async () => {
  using host = await openHost({ ...nvme("nvme0n1", "A1"), ...nvmeReport("A1", false, 104) });
  const health = { Failing: true, Wear: 104, Spare: 80, Temperature: -5 };
  const facts = { Model: "Fast 1", SerialNumber: "A1", Device: "nvme0n1", Size: 1048576 };
  assert.deepEqual(host.values("Host.Drives.A1"), { ...facts, ...health });
  assert.deepEqual(host.troubles(), ["Host.Drives.A1.Failing", "Host.Drives.A1.Wear"]);
  host.clock.setWall(Date.now() + 36 * 60_000);
  await host.pass(6000);
  assert.equal(host.values("Host.Drives.A1").Wear, 104, "setting the clock makes no report stale");
  host.clock.advance(36 * 60_000);
  await host.pass(6000);
  assert.match(host.table.get("Host.Drives.A1.Wear")!.sample.error!.message, /more than 35 minutes old/);
  assert.deepEqual([host.values("Host.Drives.A1").Failing, host.troubles()], ["sensorFailure", [
    "Host.Drives.A1.Failing",
  ]]);
});

Deno.test("a fixed drive that no longer gives its verdict is trouble, and a removable one is not", async () => {
  for (const [removable, Failing] of [[0, "sensorFailure"], [1, "unsupported"]]) {
    for (const text of ["", '{"smartctl": {"exit_status": 2}}']) {
      const files = { ...nvme("nvme0n1", "A1"), "sys/block/nvme0n1/removable": `${removable}\n` };
      using host = await openHost({ ...files, ...nvmeReport("A1", true, 3) });
      host.write("run/mtcua-host/nvme0n1.json", text);
      await host.pass(6000);
      assert.deepEqual([host.values("Host.Drives.A1").Failing, host.troubles().length], [Failing, removable ? 0 : 1]);
    }
  }
});

Deno.test("a drive's temperature of 0 K is no value", async () => {
  using host = await openHost({ ...nvme("nvme0n1", "A1"), ...report("nvme0n1", { temperature: { current: -273 } }) });
  assert.deepEqual([host.values("Host.Drives.A1").Temperature, host.troubles()], [undefined, []]);
});

Deno.test("a report on another drive, or one that makes no sense, says nothing of this one", async () => {
  const texts = ["", '{"smart_status": {"pass', "null", "[1]", '{"smart_status": {"passed": "no"}, "temperature": 3}'];
  for (
    const files of [nvmeReport("OLD", false, 99), ...texts.map((text) => ({ "run/mtcua-host/nvme0n1.json": text }))]
  ) {
    using host = await openHost({ ...nvme("nvme0n1", "A1"), ...files });
    assert.deepEqual([host.values("Host.Drives.A1").Failing, host.troubles()], ["unsupported", []]);
  }
});

Deno.test("a SATA drive's wear comes from its statistics, or else from the attributes that smartctl knows", async () => {
  const attributes = (values: Record<string, number>) => ({
    ata_smart_attributes: { table: Object.entries(values).map(([name, value]) => ({ name, value })) },
  });
  const statistics = { pages: [{ number: 1 }, { table: [{ name: "Percentage Used Endurance Indicator", value: 7 }] }] };
  const cases: [object, number | undefined, number | undefined][] = [
    [{ ata_device_statistics: statistics, ...attributes({ Wear_Leveling_Count: 50 }) }, 7, undefined],
    [attributes({ Media_Wearout_Indicator: 88, Available_Reservd_Space: 97 }), 12, 97],
    [attributes({ SSD_Life_Left: 0, Wear_Leveling_Count: 200, Unknown_Attribute: 1 }), undefined, undefined],
    [{ rotation_rate: 7200, ...attributes({ Wear_Leveling_Count: 1 }) }, undefined, undefined],
  ];
  for (const [json, wear, spare] of cases) {
    using host = await openHost({ ...SATA, ...report("sda", { model_name: "A model cut short no more", ...json }) });
    const { Wear, Spare, Model } = host.values("Host.Drives.WD-123");
    assert.deepEqual([Wear, Spare, Model], [wear, spare, "A model cut short no more"]);
  }
});

Deno.test("an eMMC's wear and verdict come from sysfs", async () => {
  const device = { name: "DG4016", serial: "0x1a2b", life_time: "0x02 0x01", pre_eol_info: "0x01" };
  using host = await openHost({
    ...folderOf("sys/block/mmcblk0/device", device),
    ...folderOf("sys/block/mmcblk0boot0/device", device),
  });
  const { Wear, Failing, SpareLow } = host.values("Host.Drives.0x1a2b");
  assert.deepEqual([host.ids("Host.Drives"), Wear, Failing, SpareLow], [["0x1a2b"], 20, false, false]);
  host.write("sys/block/mmcblk0/device/life_time", "0x01 0x0a\n");
  host.write("sys/block/mmcblk0/device/pre_eol_info", "0x03\n");
  await host.pass(6000);
  assert.deepEqual(host.troubles().map((name) => name.split(".")[3]), ["Failing", "SpareLow", "Wear"]);
});

Deno.test("a RAID array is degraded when a drive is missing, and not while it is checked", async () => {
  const array = { array_state: "active", level: "raid1", raid_disks: 2, degraded: 0, sync_action: "check" };
  using host = await openHost({
    ...folderOf("sys/block/md127/md", { ...array, uuid: "3f1c09aa-0000-1111-2222-333344445555" }),
    ...folderOf("sys/block/md126/md", { array_state: "inactive", metadata_version: "external:imsm" }),
    ...folderOf("sys/block/md0/md", { array_state: "clean", level: "raid0", raid_disks: 2 }),
  });
  assert.deepEqual([host.ids("Host.Drives"), host.troubles()], [["Raid_3f1c09aa", "Raid_md0"], []]);
  host.write("sys/block/md127/md/degraded", "1\n");
  host.write("sys/block/md127/md/sync_action", "recover\n");
  await host.pass(6000);
  const values = { Degraded: true, State: "recover", Level: "raid1", Drives: 2, MissingDrives: 1 };
  assert.deepEqual(host.values("Host.Drives.Raid_3f1c09aa"), values);
  assert.deepEqual(host.troubles(), ["Host.Drives.Raid_3f1c09aa.Degraded"]);
});
