import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { systemFiles } from "../../../../hal/files/system_files.ts";
import { readFile, writeAtomically } from "../../../../hal/files/whole_file.ts";
import { loadSetup } from "../../../../mtc/config/load.ts";
import { writeTar } from "../../../../mtc/deploy/update/tar.ts";
import { FragileFiles, survivals } from "../../../support/fragile_files.ts";
import { runCommand } from "../../../support/host.ts";
import { joinChunks, packageOf, treeOf } from "../../../support/installation.ts";

const STATE = {
  "mtcua.toml": 'board = "sim-ipc5000"\n',
  "users.json": '{"version":1}',
  [`pki/trusted/certs/Leitstand Süd ${"x".repeat(100)}.der`]: "certificate",
  "empty": "",
};

const below = (folder: string, tree: Record<string, string>) =>
  Object.fromEntries(Object.entries(tree).map(([name, content]) => [`${folder}/${name}`, content]));

const on = (files: MemoryFiles | FragileFiles | typeof systemFiles) => (line: string) =>
  runCommand(line.split(" "), { files });

async function backupOf(tree: Record<string, string>, flags = "--state /old") {
  const files = new MemoryFiles(tree);
  const { status, stderr } = await on(files)(`backup /backup.tar ${flags}`);
  assert.equal(status, 0, stderr);
  assert.equal((await files.stat("/backup.tar"))?.mode, 0o600);
  return { bytes: await readFile(files, "/backup.tar", 1 << 24), stderr };
}

Deno.test("configuration and state reach the replacement, whose own state is set aside", async () => {
  const litter = { "lock": "", "users.json.tmp": "half", "before-restore-1/users.json": "earlier" };
  const { bytes } = await backupOf(below("/opt/old/state", { ...STATE, ...litter }), "--prefix /opt/old");
  const own = { "mtcua.toml": "broken = ", "counters.json": "its own" };
  const files = new MemoryFiles({ "/backup.tar": bytes, ...below("/opt/new/state", own) });
  const { status, stdout } = await on(files)("restore /backup.tar --prefix /opt/new");
  assert.equal(status, 0);
  assert.match(stdout, /What was there before is in \/opt\/new\/state\/before-restore-1/);
  assert.deepEqual(await treeOf(files, "/opt/new/state"), { ...STATE, ...below("before-restore-1", own) });
});

Deno.test("a backup of format 1 is restored, and secrets stay secret", async () => {
  const bytes = await Deno.readFile(new URL("fixtures/backup_format_1.tar", import.meta.url));
  const files = new MemoryFiles({ "/backup.tar": bytes });
  assert.equal((await on(files)("restore /backup.tar --state /new")).status, 0);
  assert.deepEqual(await treeOf(files, "/new"), { "mtcua.toml": "version = 1\n", "pki/own/key.pem": "secret\n" });
  assert.equal((await files.stat("/new/pki/own/key.pem"))?.mode, 0o600);
});

Deno.test("a configuration outside the state folder travels with the files that it names", async () => {
  const config = 'board = "boards/line7.toml"\nnodeset = ["/models/press.xml"]\nstate = "/old"\n';
  const etc = { "panel.toml": config, "boards/line7.toml": "board" };
  const { bytes, stderr } = await backupOf(
    { ...below("/etc", { ...etc, passwd: "not ours" }), "/models/press.xml": "model", "/old/users.json": "users" },
    "--config /etc/panel.toml",
  );
  assert.match(stderr, /\/models\/press.xml is not in the backup/);
  const files = new MemoryFiles({ "/backup.tar": bytes, "/srv/panel.toml": "# earlier" });
  const restored = await on(files)("restore /backup.tar --state /new --config /srv/panel.toml");
  assert.match(restored.stderr, /names the state folder \/old/);
  assert.deepEqual(await treeOf(files, "/srv"), etc);
  assert.deepEqual(await treeOf(files, "/new"), {
    "users.json": "users",
    "before-restore-1/config/panel.toml": "# earlier",
  });
  await on(files)("restore /backup.tar --state /other");
  assert.equal((await treeOf(files, "/other"))["mtcua.toml"], config);
});

Deno.test("a backup with no configuration leaves the panel's own in place", async () => {
  const { bytes } = await backupOf({ "/old/users.json": "users" });
  const files = new MemoryFiles({ "/backup.tar": bytes, "/new/mtcua.toml": "# mine" });
  await on(files)("restore /backup.tar --state /new");
  assert.deepEqual(await treeOf(files, "/new"), { "users.json": "users", "mtcua.toml": "# mine" });
});

Deno.test("a backup that is cut, damaged, newer or foreign is refused, and nothing changes", async () => {
  const { bytes } = await backupOf(below("/old", STATE));
  const header = '{"format":1,"product":"mtcua","version":"1","created":"now"}';
  const handMade = (tree: Record<string, string>) =>
    joinChunks(writeTar(
      Object.entries(tree).map(([name, text]) => (
        { name, mode: 0o644, size: text.length, content: [new TextEncoder().encode(text)] }
      )),
    ));
  const cases: [Uint8Array, RegExp][] = [
    [bytes.subarray(0, -600), /cut short/],
    [bytes.with(new TextDecoder("latin1").decode(bytes).indexOf("sim-ipc"), 0x41), /state\/mtcua.toml is damaged/],
    [await packageOf("2"), /not a backup of mtcua/],
    [await handMade({ "backup.json": '{"format":2}' }), /format 2, and this version reads format 1/],
    [await handMade({ "backup.json": "[" }), /backup.json is damaged/],
    [await handMade({ "backup.json": header }), /lacks checksums.json/],
    [await handMade({ "backup.json": header, "state/../../../x": "" }), /no place in a backup/],
    [await handMade({ "backup.json": header, "/x": "" }), /no place in a backup/],
  ];
  for (const [archive, message] of cases) {
    const files = new MemoryFiles({ "/backup.tar": archive, "/new/users.json": "mine" });
    const { status, stderr } = await on(files)("restore /backup.tar --state /new");
    assert.equal(status, 1);
    assert.match(stderr, message);
    assert.deepEqual(await treeOf(files, "/new"), { "users.json": "mine" });
    assert.deepEqual(await files.list("/"), ["backup.tar", "new"]);
  }
});

Deno.test("mistakes in the command are named", async () => {
  const files = new MemoryFiles({ "/backup.tar": (await backupOf(below("/old", STATE))).bytes, "/state/a": "" });
  await files.lock("/state/lock");
  assert.match((await on(files)("restore /backup.tar --state /state")).stderr, /in use by another server/);
  assert.match((await on(files)("restore /state/a --state /state")).stderr, /is in the state folder/);
  assert.match((await on(files)("backup /state/b.tar --state /state")).stderr, /is in the state folder/);
  assert.match((await on(files)("backup /b.tar --state /typo")).stderr, /no state folder \/typo/);
  assert.equal((await on(files)("backup /b.tar --state /state --prefix /opt")).status, 2);
});

Deno.test("a restore that lost its power has lost no file, and running it again completes it", async () => {
  const start = new FragileFiles();
  await writeAtomically(start, "/backup.tar", (await backupOf(below("/old", STATE))).bytes);
  await start.makeFolder("/new");
  await writeAtomically(start, "/new/users.json", "mine");
  for (let cut = 0, isDone = false; !isDone; cut++) {
    const files = start.copy();
    files.powerCutAt = cut;
    isDone = (await on(files)("restore /backup.tar --state /new")).status === 0;
    const restarted = files.afterPowerCut(survivals(0)[cut % 3]);
    if (!isDone) assert.equal((await on(restarted)("restore /backup.tar --state /new")).status, 0);
    const tree = await treeOf(restarted, "/new");
    assert.partialDeepStrictEqual(tree, STATE);
    assert.ok(Object.values(tree).includes("mine"), `lost at ${files.operations[cut]}`);
  }
});

Deno.test("a database that is being written is saved as of its last commit; a damaged one as it is", async () => {
  const folder = await Deno.makeTempDir();
  await Deno.mkdir(`${folder}/old`);
  const damaged = "SQLite format 3\0" + "nonsense".repeat(200);
  await Deno.writeTextFile(`${folder}/old/damaged.db`, damaged);
  using live = new DatabaseSync(`${folder}/old/history.db`);
  try {
    live.exec("PRAGMA journal_mode = WAL; PRAGMA user_version = 1; CREATE TABLE t (n); INSERT INTO t VALUES (1), (2)");
    live.exec("BEGIN; INSERT INTO t VALUES (3)");
    const saved = await on(systemFiles)(`backup ${folder}/backup.tar --state ${folder}/old`);
    assert.match(saved.stderr, /damaged.db is a damaged database/);
    live.exec("COMMIT");
    assert.equal((await on(systemFiles)(`restore ${folder}/backup.tar --state ${folder}/new`)).status, 0);
    assert.deepEqual(await systemFiles.list(folder), ["backup.tar", "new", "old"]);
    assert.deepEqual(await systemFiles.list(`${folder}/new`), ["damaged.db", "history.db", "lock"]);
    assert.equal(await Deno.readTextFile(`${folder}/new/damaged.db`), damaged);
    using copy = new DatabaseSync(`${folder}/new/history.db`);
    assert.deepEqual(copy.prepare("SELECT n FROM t").all().map(({ n }) => n), [1, 2]);
    assert.equal(copy.prepare("PRAGMA user_version").get()?.user_version, 1);
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
});

Deno.test("a folder is refused as the backup's file, and nothing is written beside it", async () => {
  const files = new MemoryFiles({ ...below("/old", STATE), "/stick/photo": "" });
  const { status, stderr } = await on(files)("backup /stick --state /old");
  assert.deepEqual([status, await files.list("/")], [1, ["old", "stick"]]);
  assert.match(stderr, /\/stick is a folder; name the file/);
});

Deno.test("a restore of settings takes the template's configuration, users and trust, and none of its identity", async () => {
  const template = {
    "mtcua.toml": 'listen = "10.0.0.7:4840"\nnodeset = "pump.xml"\n[security]\nhosts = ["old"]\nallow_none = true\n',
    "mtcua.toml.d/plant.toml": "# The plant's\npanel = 4880\n",
    "pump.xml": "model",
    "users.json": "the template's users",
    "pki/trusted/certs/ca.der": "authority",
    "pki/own/private/key.pem": "the template's key",
    "pki/rejected/x.der": "stranger",
    "nameplate.json": "its name",
    "controller.json": "its counters",
    "history.sqlite": "its past",
  };
  const own = { "pki/own/private/mine.pem": "my key", "controller.json": "my counters" };
  const replaced = { "mtcua.toml.d/mine.toml": '[security]\nhosts = ["new"]\n', "pki/trusted/certs/old.der": "old" };
  const { bytes } = await backupOf(below("/old", template));
  const files = new MemoryFiles({ "/backup.tar": bytes, ...below("/new", { ...own, ...replaced }) });
  for (let run = 0; run < 2; run++) await on(files)("restore /backup.tar --state /new --settings");

  const entries = Object.entries(await treeOf(files, "/new"));
  const { "mtcua.toml": config, ...rest } = Object.fromEntries(entries.filter(([name]) => !name.startsWith("before-")));
  assert.equal(config, 'nodeset = "pump.xml"\n\n[security]\nallow_none = true\nhosts = [ "new" ]\n');
  const taken = ["mtcua.toml.d/plant.toml", "pump.xml", "users.json", "pki/trusted/certs/ca.der"];
  assert.deepEqual(rest, { ...own, ...Object.fromEntries(taken.map((name) => [name, template[name]])) });
  assert.deepEqual(await treeOf(files, "/new/before-restore-1/state"), replaced);
});

Deno.test("a panel that is made from a template can still be reached, and tries no configuration from before", async () => {
  const listen = (address: string) => `listen = "${address}"\n`;
  const cases = [
    { template: { "mtcua.toml": listen("10.0.0.7:4840") }, own: "0.0.0.0:4840", is: "0.0.0.0:4840" },
    { template: { "mtcua.toml.d/a.toml": listen("0.0.0.0:4841") }, own: "10.0.0.8:4840", is: "10.0.0.8:4840" },
    { template: { "mtcua.toml": listen("0.0.0.0:4841") }, own: "127.0.0.1:4840", is: "0.0.0.0:4841" },
  ];
  for (const { template, own, is } of cases) {
    const { bytes } = await backupOf(below("/old", template));
    const before = { "mtcua.toml": listen(own), "configuration-trial.json": "{}" };
    const files = new MemoryFiles({ "/backup.tar": bytes, ...below("/new", before) });
    await on(files)("restore /backup.tar --state /new --settings");
    const { config } = await loadSetup({ files, env: () => undefined }, { state: "/new" });
    assert.equal(`${config.listen.host}:${config.listen.port}`, is);
    assert.equal(await files.stat("/new/configuration-trial.json"), undefined);
  }
});
