import assert from "node:assert/strict";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { systemFiles } from "../../../../hal/files/system_files.ts";
import { readTextFile, writeAtomically } from "../../../../hal/files/whole_file.ts";
import { formatUnits } from "../../../../mtc/deploy/install/units.ts";
import { Layout } from "../../../../mtc/deploy/update/layout.ts";
import { confirm } from "../../../../mtc/deploy/update/steps.ts";
import { runCommand } from "../../../support/host.ts";
import * as setup from "../../../support/installation.ts";
import { run } from "../../../support/process.ts";
import { tempFolder } from "../../../support/temp.ts";

const { PREFIX, boot, imageOf, installImage, putImage, slotsOn, treeOf } = setup;
const ignore = Deno.build.os !== "linux";

function workshop(name = "my panel") {
  const folder = tempFolder({ "1": imageOf("1.0.0"), "2": imageOf("2.0.0"), "update.pub": setup.updateKeyText() });
  const layout = new Layout(folder.pathOf(name));
  const install = (image: string, ...flags: string[]) =>
    runCommand([
      ...["install", "--prefix", layout.prefix, "--image", folder.pathOf(image)],
      ...["--update-key", folder.pathOf("update.pub"), ...flags],
    ], { files: systemFiles });
  return { ...folder, layout, install, slots: slotsOn(systemFiles, layout.prefix) };
}

async function withVersion2Confirmed() {
  const files = await setup.installed();
  await setup.update(files, "2");
  await boot(files);
  await confirm(slotsOn(files));
  return files;
}

Deno.test("install lays everything out, and says how to enable it", { ignore }, async () => {
  using panel = workshop();
  const { status, stdout, stderr } = await panel.install("1", "--board", "sim-old-mtc", "--listen", "0.0.0.0:484");
  assert.deepEqual([status, stderr], [0, ""]);
  assert.match(stdout, /Version 1.0.0 is installed/);
  assert.ok(stdout.includes(`(cd '${panel.layout.prefix}' && install -m 644 *.service`));
  assert.deepEqual(
    (await systemFiles.list(panel.layout.prefix)).filter((name) => !name.startsWith("mtcua-")),
    "bin boot mtcua.service slots state update.pub".split(" "),
  );
  assert.match(await Deno.readTextFile(panel.layout.config), /^board = "sim-old-mtc"$[^]*^listen = "0.0.0.0:484"$/m);
  assert.match(
    await Deno.readTextFile(`${panel.layout.prefix}/mtcua.service`),
    /^CapabilityBoundingSet=CAP_NET_BIND_SERVICE$/m,
  );
  assert.equal((await systemFiles.stat(panel.layout.state))?.mode, 0o700);
  assert.equal((await run([panel.layout.command])).stdout, "mtcua 1.0.0\n");
});

Deno.test("installing again keeps configuration and state, and puts a new image on trial", { ignore }, async () => {
  using panel = workshop();
  await panel.install("1");
  panel.write("my panel/state/mtcua.toml", 'board = "sim-no-display"\r\n');
  panel.write("my panel/state/users.json", "users");
  const before = await treeOf(systemFiles, panel.layout.state);
  const { stdout, stderr } = await panel.install("2");
  assert.match(stdout, /Version 2.0.0 is installed in .*, on trial/);
  assert.equal(stderr, "");
  assert.deepEqual(await treeOf(systemFiles, panel.layout.state), before);
  assert.match((await panel.install("1")).stdout, /The image, 1.0.0, is older than the installed one/);
});

Deno.test("a board file is copied beside the configuration, even if its name looks like a board's", async () => {
  const board = 'version = 1\nname = "mine"\nbus = { kind = "linux" }\n';
  const files = new MemoryFiles({ "/panel7": board, "/image": imageOf("1.0.0"), "/key": setup.updateKeyText() });
  const words = ["install", "--prefix", PREFIX, "--image", "image", "--update-key", "key", "--board", "panel7"];
  assert.equal((await runCommand(words, { files })).status, 0);
  assert.equal(await readTextFile(files, `${PREFIX}/state/board.toml`, 1000), board);
  assert.match(await readTextFile(files, `${PREFIX}/state/mtcua.toml`, 1000), /^board = "board.toml"$/m);
});

Deno.test("a second --board or --listen changes just that, and the unit follows", { ignore }, async () => {
  using panel = workshop();
  await panel.install("1");
  const before = "# Mine\nBoard = 'sim' # for now\n\n[update]\nself_confirm_s = 9\n";
  panel.write("my panel/state/mtcua.toml", before);
  const board = (device: string) =>
    panel.write("new.toml", `version = 1\nname = "p"\nbus = { kind = "linux" }\nwatchdog = { device = "${device}" }\n`);
  assert.equal((await panel.install("1", "--board", board("/dev/watchdog7"), "--listen", "10.0.0.7:4841")).status, 0);
  const read = (name: string) => Deno.readTextFile(`${panel.layout.prefix}/${name}`);
  const after = `listen = "10.0.0.7:4841"\n${before.replace("'sim'", '"board.toml"')}`;
  assert.deepEqual([await read("state/mtcua.toml"), await read("state/mtcua.toml.previous")], [after, before]);

  await panel.install("1", "--board", board("/dev/watchdog8"));
  assert.match(
    await read("mtcua.service"),
    /^After=.*network-online.target mtcua-devices.service$[^]*^DeviceAllow=\/dev\/watchdog8 rw$/m,
  );
  assert.match(await read("mtcua-devices.service"), /^ExecStart=.* sh \/dev\/watchdog8$/m);
  assert.match(await read("state/board.toml.previous"), /watchdog7/);

  const tree = await treeOf(systemFiles, panel.layout.prefix);
  assert.match((await panel.install("1", "--board", panel.write("bad.toml", "nam = 1"))).stderr, /bad\.toml/);
  assert.deepEqual(await treeOf(systemFiles, panel.layout.prefix), tree);
});

Deno.test("a board file that only root's capabilities open is warned of", { ignore: Deno.uid() !== 0 }, async () => {
  using panel = workshop();
  await panel.install("1");
  const board = panel.write("home/anna/board.toml", 'version = 1\nname = "p"\nbus = { kind = "linux" }\n');
  panel.write("my panel/state/mtcua.toml", `board = ${JSON.stringify(board)}`);
  assert.equal((await panel.install("1")).stderr, "");
  await Deno.chown(panel.pathOf("home/anna"), 1000, 1000);
  await Deno.chmod(panel.pathOf("home/anna"), 0o750);
  assert.match(
    (await panel.install("1")).stderr,
    /cannot read .*board\.toml: .*anna belongs to user 1000 with mode 750/,
  );
});

Deno.test("an image that does not answer as mtcua never replaces the boot stage", { ignore }, async () => {
  using panel = workshop();
  await panel.install("1");
  panel.write("broken", "#!/bin/sh\nexit 1\n");
  assert.match((await panel.install("broken")).stderr, /did not answer --version/);
  assert.deepEqual(await Deno.readFile(panel.layout.bootStage), imageOf("1.0.0"));
  assert.ok((await panel.slots.read()).trial);
});

Deno.test("a wrong image, key, board or prefix is named before anything is made", { ignore }, async () => {
  using panel = workshop();
  panel.write("package", await setup.packageOf("2"));
  panel.write("foreign", Uint8Array.of(0x7f, 0x45, 0x4c, 0x46, ...new Uint8Array(14), 243, 0));
  const secret = panel.write("update.key", setup.signingKey().export({ type: "pkcs8", format: "pem" }).toString());
  const cases: [[string, ...string[]], RegExp][] = [
    [["absent"], /absent: no such file/],
    [["package"], /is not an image/],
    [["foreign"], /is for elf243-linux/],
    [["1", "--update-key", secret], /holds a private key, which must not be on a panel/],
    [["1", "--board", "simm"], /simm/],
    [["1", "--prefix", panel.pathOf("a\nExecStartPre=b")], /systemd cannot start/],
  ];
  const before = await systemFiles.list(panel.path);
  for (const [words, message] of cases) {
    const { status, stderr } = await panel.install(...words);
    assert.notEqual(status, 0);
    assert.match(stderr, message);
    assert.deepEqual(await systemFiles.list(panel.path), before);
  }
});

Deno.test("the first image, installed again, does not undo an update unless forced", async () => {
  const files = await withVersion2Confirmed();
  await installImage(files, "1");
  assert.equal(await boot(files), "2");
  await installImage(files, "1", true);
  assert.equal(await boot(files), "1");
});

Deno.test("installing again repairs damaged slots and a lost record", async () => {
  const layout = new Layout(PREFIX);
  const damages = [
    [layout.image("b")],
    [layout.image("a"), layout.image("b")],
    [layout.record, layout.spareRecord],
  ];
  for (const paths of damages) {
    const files: MemoryFiles = await withVersion2Confirmed();
    for (const path of paths) await writeAtomically(files, path, "damaged");
    await putImage(files, "2");
    await installImage(files, "2");
    assert.equal(await boot(files), "2");
  }
});

Deno.test("the unit allows the devices that the board needs, and no others", () => {
  const unitFor = (access: object, userId = 0) =>
    formatUnits({
      layout: new Layout("/opt/100% mine"),
      access: { devices: [], nodes: [], modules: [], capabilities: [], writablePaths: [], ...access },
      searchPath: "/usr/bin",
      userId,
    }).get("mtcua.service")!.split("\n");
  const plain = unitFor({}, 1000);
  const port = unitFor({ devices: ["/dev/port"], capabilities: ["CAP_SYS_RAWIO"], writablePaths: ["/sys"] });
  assert.ok(plain.includes('ExecStart="/opt/100%% mine/boot/mtcua" boot --prefix "/opt/100%% mine"'));
  assert.deepEqual(plain.filter((line) => !port.includes(line)), [
    "User=1000",
    'ReadWritePaths="/opt/100%% mine/slots" "/opt/100%% mine/state"',
    "ProtectKernelTunables=yes",
    "PrivateDevices=yes",
    "CapabilityBoundingSet=",
    "AmbientCapabilities=",
  ]);
  assert.deepEqual(port.filter((line) => !plain.includes(line)), [
    'ReadWritePaths="/opt/100%% mine/slots" "/opt/100%% mine/state" -/sys',
    "ProtectKernelTunables=no",
    "PrivateDevices=no",
    "DeviceAllow=/dev/port rw",
    "CapabilityBoundingSet=CAP_SYS_RAWIO",
    "AmbientCapabilities=CAP_SYS_RAWIO",
  ]);
});
