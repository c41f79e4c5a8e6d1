// The host's variables on Debian's kernel in QEMU, served by an unprivileged user and seen by node-opcua's client.
import assert from "node:assert/strict";
import { join } from "node:path";
import { HANDOVER_FOLDER } from "../../hal/linux/host/handover.ts";
import { HANDOVER_SCRIPT } from "../../mtc/deploy/install/host_units.ts";
import { bundle } from "../../scripts/bundle.ts";
import { startPeerClient } from "../support/peer_client.ts";
import { sleep } from "../support/wait.ts";
import { eventually, Guest } from "./support/guest.ts";
import { buildImage, librariesOf, run } from "./support/guest_image.ts";
import { observeHost } from "./support/host_peer.ts";

const SMARTCTL = "/usr/sbin/smartctl";
const [NORMAL, DATA, NVME, SATA] = [0, "Host.FileSystems.data", "Host.Drives.NV-42", "Host.Drives.SA-7"];

const CONFIG = `board = "linux"
listen = "10.0.2.15:4840"
shutdown_delay_ms = 0
[security]
allow_none = true
[history]
enabled = false
`;

const PREPARE = [
  "for m in /modules/storage/*; do insmod $m; done; ip link set eth1 up",
  "until test -b /dev/nvme0n1 -a -b /dev/sda; do sleep 1; done",
  "mkdir /data && mount -t ext4 -o errors=remount-ro /dev/nvme0n1 /data",
  "echo nobody:x:65534:65534::/tmp:/bin/sh > /etc/passwd; chmod -R a+rX /etc /bin /lib /mtcua.*; chmod 755 /; chmod 1777 /tmp",
];

/** Makes a mirror of two loop devices, through sysfs so that the guest needs no mdadm. */
const MAKE_MIRROR = [
  "for n in 0 1; do truncate -s 4M /tmp/half$n; losetup /dev/loop$n /tmp/half$n; done",
  "echo md0 > /sys/module/md_mod/parameters/new_array; cd /sys/block/md0/md",
  "echo none > metadata_version; echo raid1 > level; echo 2 > raid_disks; echo 4096 > component_size",
  "for n in 0 1; do echo 7:$n > new_dev; echo $n > dev-loop$n/slot; done",
  "echo active > array_state; cd /",
];

function bootGuest() {
  return Guest.bootImage(async (folder) => {
    const built = Deno.env.get("MTCUA_PROGRAM");
    const [config, script, nvme, sata] = ["toml", "sh", "nvme", "sata"].map((name) => join(folder, name));
    await Deno.writeTextFile(config, CONFIG);
    await Deno.writeTextFile(script, HANDOVER_SCRIPT);
    for (const disk of [nvme, sata]) await run("/sbin/mke2fs", ["-q", "-t", "ext4", disk, "16M"]);
    const image = await buildImage(folder, {
      "/mtcua.js": built?.endsWith(".js") ? built : await bundle({ out: join(folder, "mtcua.js") }),
      "/mtcua.toml": config,
      "/handover.sh": script,
      "/bin/smartctl": SMARTCTL,
      ...await librariesOf(SMARTCTL),
    });
    const qemuWords = [
      ...["-no-reboot", "-smbios", "type=1,manufacturer=Acme Panels,product=To Be Filled By O.E.M.,serial=SN 0815"],
      ...["-smbios", "type=2,product=PB-15"],
      ...["-drive", `file=${nvme},format=raw,if=none,id=one`, "-device", "nvme,id=nvme,drive=one,serial=NV-42"],
      ...["-drive", `file=${sata},format=raw,if=none,id=two`, "-device", "ahci,id=sata"],
      ...["-device", "ide-hd,bus=sata.0,drive=two,serial=SA-7,model=A drive with a long name"],
      ...["-netdev", "user,id=plant,restrict=on,net=10.0.3.0/24", "-device", "e1000,netdev=plant,romfile="],
    ];
    return { ...image, qemuWords };
  });
}

Deno.test("the host of a QEMU guest", async (t) => {
  await using guest = await bootGuest();
  for (const line of PREPARE) await guest.sh(line);
  const serve = "exec deno run -A --no-config /mtcua.js serve --state /tmp/state --config /mtcua.toml";
  const pid = await guest.sh(`su nobody -c '${serve}' > /tmp/log 2>&1 & echo $!`);
  await eventually("the server to listen", async () => {
    const { status, output } = await guest.attempt(`cat /tmp/log; grep -q . /proc/${pid}/cmdline`);
    assert.equal(status, 0, output);
    return output.includes("listening on") || await sleep(500);
  });
  await using peer = await startPeerClient(`opc.tcp://127.0.0.1:${guest.port}`);
  const { read, alarms } = await observeHost(peer);
  const reaches = (name: string, wanted: unknown) =>
    eventually(`${name} to be ${wanted}`, async () => (await read(name))[0] === wanted || await sleep(500));
  const raised = (name: string) =>
    eventually(`the alarm ${name}`, async () => (await alarms())[name] ?? await sleep(500));
  const ended = (name: string) => eventually(`${name} to end`, async () => !(await alarms())[name] || await sleep(500));
  const handOver = () => guest.sh(`mkdir -p ${HANDOVER_FOLDER}; (cd ${HANDOVER_FOLDER}; sh /handover.sh)`);

  await t.step("a healthy PC raises no alarm, also with no report from smartctl", async () => {
    await reaches("Host.Network.eth1.Link", true);
    await reaches(`${NVME}.Failing`, "BadNotSupported");
    await reaches("MTC.DeviceHealth", NORMAL);
    assert.deepEqual(await read("Host.Network.eth0.Addresses").then(([text]) => text.split(" ")[0]), "10.0.2.15/24");
    assert.deepEqual(await read("Host.Network.eth1.Speed", `${SATA}.Device`), [1000, "sda"]);
    assert.deepEqual(await alarms(), {});
  });

  await t.step("the nameplate comes from SMBIOS, and the serial number only through root", async () => {
    assert.deepEqual(await read("MTC.Manufacturer", "MTC.Model", "MTC.SerialNumber"), ["Acme Panels", "PB-15", ""]);
    await handOver();
    await reaches("MTC.SerialNumber", "SN 0815");
    assert.deepEqual(await read("MTC.ProductInstanceUri"), ["urn:mtcua:pc:Acme%20Panels:PB-15:SN%200815"]);
  });

  await t.step("the drives read as in smartctl's own text, and one that fails raises an alarm", async () => {
    const field = async (device: string, label: string) =>
      await guest.sh(`smartctl -a /dev/${device} | sed -n 's/^${label}: *//p'`);
    await reaches(`${NVME}.Failing`, false);
    const labels = { Temperature: "Temperature", Wear: "Percentage Used", Spare: "Available Spare" };
    for (const [key, label] of Object.entries(labels)) {
      assert.deepEqual(await read(`${NVME}.${key}`), [parseInt(await field("nvme0n1", label))], key);
    }
    assert.deepEqual(await read(`${NVME}.Model`), [await field("nvme0n1", "Model Number")]);
    assert.match(await guest.sh(`cat ${HANDOVER_FOLDER}/sda.json`), /"smart_status"/);
    await reaches(`${SATA}.Failing`, false);
    assert.deepEqual(await read(`${SATA}.Model`), [await field("sda", "Device Model")]);

    await guest.monitor("qom-set /machine/peripheral/nvme smart_critical_warning 4");
    await handOver();
    assert.match(await raised(`${NVME}.Failing`), /NV-42 is failing/);
  });

  await t.step("a disk that fills up raises an alarm, which ends when there is room", async () => {
    await guest.attempt("dd if=/dev/zero of=/data/full bs=64k; sync");
    assert.match(await raised(`${DATA}.Used`), /\/data is nearly full/);
    await guest.sh("rm /data/full; sync");
    await ended(`${DATA}.Used`);
    const [size, free] = (await guest.sh("df -k /data | awk 'END { print $2, $4 }'")).split(" ").map(Number);
    await reaches(`${DATA}.Free`, free * 1024);
    assert.deepEqual(await read(`${DATA}.Size`), [size * 1024]);
  });

  await t.step("a file system that meets an error raises an alarm", async () => {
    await guest.sh("echo test > /sys/fs/ext4/nvme0n1/trigger_fs_error");
    await raised(`${DATA}.TurnedReadOnly`);
  });

  await t.step("a link that is cut raises an alarm, which ends when it is back", async () => {
    await guest.monitor("set_link plant off");
    assert.match(await raised("Host.Network.eth1.LinkLost"), /eth1 is down/);
    await guest.monitor("set_link plant on");
    await ended("Host.Network.eth1.LinkLost");
  });

  await t.step("a mirror that loses a drive raises an alarm", async () => {
    for (const line of MAKE_MIRROR) await guest.sh(line);
    await reaches("Host.Drives.Raid_md0.Degraded", false);
    await guest.sh("echo faulty > /sys/block/md0/md/dev-loop1/state");
    await raised("Host.Drives.Raid_md0.Degraded");
  });

  await t.step("a mount that hangs is not Good, and holds up neither other values nor the shutdown", async () => {
    // Nothing ever answers on this descriptor.
    const options = "fd=7,rootmode=40000,user_id=0,group_id=0,allow_other";
    await guest.sh(`mkdir /share; exec 7<>/dev/fuse; mount -i -t fuse.sshfs -o ${options} server:/ /share`);
    await reaches("Host.FileSystems.share.Free", "BadSensorFailure");
    assert.match(await raised("Host.FileSystems.share.Used.Failed"), /no answer within 3 s/);
    await guest.sh("mkdir /later; mount -t ext4 /dev/sda /later");
    await reaches("Host.FileSystems.later.ReadOnly", false);
    assert.equal(typeof (await read("Host.FileSystems.later.Free"))[0], "number");
    assert.equal((await guest.attempt(`kill ${pid}; wait ${pid}`)).status, 0);
  });
});
