import assert from "node:assert/strict";
import { folderOf, openHost } from "../../../support/host_rig.ts";

const drive = (name: string, serial: string, more = {}) =>
  folderOf(`sys/block/${name}`, { "size": 2048, "device/serial": serial, ...more });

Deno.test("a fixed drive that goes is missing until it is back or replaced, and others may go", async () => {
  using host = await openHost({
    ...drive("sda", "A1"),
    ...drive("sdb", "Reader", { removable: 1 }),
    ...drive("mmcblk1", "Card", { "device/type": "SD" }),
    "sys/block/sdc/size": "2048\n",
  }, { "sys/block/sdc/device": "sys/devices/pci0/usb1/1-1/host4" });
  assert.equal(host.ids("Host.Drives").length, 4);
  for (const name of ["sdb", "sdc", "mmcblk1"]) host.remove(`sys/block/${name}`);
  for (const [gone, name, serial] of [["sda", "sdd", "A1"], ["sdd", "sdd", "B2"]]) {
    host.remove(`sys/block/${gone}`);
    await host.pass(6000);
    assert.deepEqual([host.values("Host.Drives"), host.troubles()], [{ "A1.Missing": true }, [
      "Host.Drives.A1.Missing",
    ]]);
    Deno.mkdirSync(host.pathOf(`sys/block/${name}/device`), { recursive: true });
    for (const [path, text] of Object.entries(drive(name, serial))) host.write(path, text);
    await host.pass(6000);
    assert.deepEqual([host.ids("Host.Drives"), host.troubles()], [[serial], []]);
  }
});

Deno.test("a mount is missing only if fstab mounts it to stay", async () => {
  const options = { data: "defaults,nofail", backup: "noauto", share: "x-systemd.automount" };
  using host = await openHost({
    "proc/mounts": [...Object.keys(options), "stick"].map((name) => `/dev/${name} /${name} ext4 rw 0 0\n`).join(""),
    "etc/fstab": Object.entries(options).map(([name, text]) => `LABEL=${name} /${name}/ ext4 ${text}\n`).join(""),
  });
  host.write("proc/mounts", "");
  await host.pass(4000);
  assert.deepEqual(host.troubles(), ["Host.FileSystems.data.Missing"]);
});

Deno.test("a built-in port that had a link is missing when it goes, and so is a UPS", async () => {
  const port = (name: string, operstate: string) => folderOf(`sys/class/net/${name}`, { operstate });
  using host = await openHost({
    ...{ ...port("eth0", "up"), ...port("eth1", "down"), ...port("usb0", "up"), ...port("vlan7", "up") },
    ...folderOf("sys/class/power_supply/ups", { type: "UPS", status: "Full" }),
  }, {
    "sys/class/net/eth0/device": "sys/devices/pci0/1",
    "sys/class/net/eth1/device": "sys/devices/pci0/2",
    "sys/class/net/usb0/device": "sys/devices/pci0/usb1/1-1",
  });
  host.remove("sys/class");
  await host.pass(4000);
  assert.deepEqual(host.troubles(), ["Host.Network.eth0.Missing", "Host.Power.ups.Missing"]);
});
