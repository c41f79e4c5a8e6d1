import assert from "node:assert/strict";
import { statfsSync } from "node:fs";
import { openHost, PROC } from "../../../support/host_rig.ts";

const MOUNTINFO = "proc/self/mountinfo";
const mount = (device: string, place: string, type: string, source: string, own = "rw", ofMount = own) =>
  `30 1 ${device} / ${place} ${ofMount},relatime shared:1 - ${type} ${source} ${own},errors=remount-ro\n`;
/** The temporary folder may lie on a disk that is nearly full. */
const readOnlyTroubles = (host: { troubles(): string[] }) => host.troubles().filter((name) => !name.endsWith("Used"));

Deno.test("each file system that stores data shows once, under its mount point", async () => {
  using host = await openHost({
    "my data/file": "",
    [MOUNTINFO]: mount("8:1", "/var/tmp", "ext4", "/dev/sda1") + mount("8:1", "/", "ext4", "/dev/sda1") +
      mount("8:2", "/my\\040data", "xfs", "/dev/sda2") + mount("8:3", "/root", "ext4", "/dev/sda3") +
      mount("0:50", "/mnt/share", "nfs4", "server:/export") + mount("0:5", "/dev", "devtmpfs", "udev") +
      mount("0:21", "/tmp", "tmpfs", "tmpfs") + mount("7:0", "/opt/app", "squashfs", "/dev/loop0", "ro") +
      mount("0:60", "/var/lib/docker/overlay2/1/merged", "overlay", "overlay"),
  });
  assert.deepEqual(host.ids("Host.FileSystems"), ["Root", "mnt_share", "my_data", "slash_root"]);
  const { blocks, bsize } = statfsSync(host.path);
  assert.equal(host.values("Host.FileSystems.my_data").Size, blocks * bsize);
  assert.equal(host.values("Host.FileSystems.mnt_share").Size, "unsupported");
});

Deno.test("in a container, the root counts and the files that are bound into it do not", async () => {
  using host = await openHost({
    [MOUNTINFO]: mount("0:60", "/", "overlay", "overlay", "rw", "ro") + mount("8:1", "/etc/hosts", "ext4", "/dev/sda1"),
  });
  assert.deepEqual([host.ids("Host.FileSystems"), readOnlyTroubles(host)], [["Root"], []]);
});

Deno.test("a file system has turned read-only only if it should be writable", async () => {
  const cases: [what: string, states: [own: string, ofMount: string][], fstab: string, hasTurned: boolean][] = [
    ["a sandbox's view", [["rw", "ro"]], "defaults", false],
    ["mounted read-only by hand", [["ro", "ro"]], "", false],
    ["read-only by design, after an update", [["ro", "ro"], ["rw", "rw"], ["ro", "ro"]], "noatime,ro", false],
    ["an error while we watch from a sandbox", [["rw", "ro"], ["ro", "ro"], ["ro", "ro"]], "", true],
    ["an error before our start", [["ro", "rw"]], "", true],
    ["an error before our start in a sandbox", [["ro", "ro"]], "errors=remount-ro", true],
    ["an error on a new kernel", [["rw", "rw"], ["rw,emergency_ro", "rw"]], "defaults", true],
  ];
  for (const [what, states, options, hasTurned] of cases) {
    const [first, ...later] = states.map((state) => mount("8:1", "/", "ext4", "/dev/sda1", ...state));
    using host = await openHost({ [MOUNTINFO]: first, "etc/fstab": `# / x ro\nUUID=1 / ext4 ${options}` });
    for (const state of later) {
      host.write(MOUNTINFO, state);
      await host.pass(4000);
    }
    assert.deepEqual(readOnlyTroubles(host), hasTurned ? ["Host.FileSystems.Root.TurnedReadOnly"] : [], what);
  }
});

Deno.test("an ext4 that shows no flag has turned read-only if it has had an error since the PC started", async () => {
  for (const [ageS, troubles] of [[100, ["Host.FileSystems.Root.TurnedReadOnly"]], [5000, []]] as const) {
    using host = await openHost({
      ...PROC,
      [MOUNTINFO]: mount("8:1", "/", "ext4", "/dev/root"),
      "sys/fs/ext4/sda1/last_error_time": `${Math.floor(Date.now() / 1000) - ageS}\n`,
    }, { "sys/dev/block/8:1": "sys/devices/block/sda/sda1" });
    assert.deepEqual(readOnlyTroubles(host), troubles);
  }
});

Deno.test("a file system that is read-only by design has no alarm for being full", async () => {
  using host = await openHost({ "proc/mounts": "/dev/sda1 / ext4 ro 0 0\n/dev/sda2 /data ext4 rw 0 0\n" });
  const limits = (id: string) => host.table.get(`Host.FileSystems.${id}.Used`)!.definition.alarm?.limits;
  assert.deepEqual([limits("Root"), limits("data")], [undefined, { high: 90, highHigh: 98 }]);
});

Deno.test("mounts come and go, and a flood of them pushes none out", async () => {
  const data = mount("8:2", "/srv/production/data", "ext4", "/dev/sda2");
  using host = await openHost({ [MOUNTINFO]: data });
  const many = Array.from({ length: 100 }, (_, index) => mount(`7:${index}`, `/m${index}`, "ext4", "/dev/loop"));
  host.write(MOUNTINFO, many.join("") + data);
  await host.pass(8000);
  assert.equal(host.ids("Host.FileSystems").length, 32);
  assert.ok(host.ids("Host.FileSystems").includes("srv_production_data"));
  assert.deepEqual(host.logged, ["warn: The host has more than 32 file systems; the others are not watched"]);
  assert.deepEqual(readOnlyTroubles(host), ["Host.TooMany.FileSystems"]);
  host.write(MOUNTINFO, many[99]);
  await host.pass(4000);
  assert.deepEqual(host.ids("Host.FileSystems"), ["m99"]);
  assert.deepEqual(readOnlyTroubles(host), []);
});
