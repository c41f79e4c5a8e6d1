import assert from "node:assert/strict";
import { systemFiles } from "../../hal/files/system_files.ts";
import { treeOf } from "../support/installation.ts";
import { installPanel, PANEL_ENV } from "../support/installed_panel.ts";
import { run } from "../support/process.ts";
import { tempFolder } from "../support/temp.ts";
import { sleep, until } from "../support/wait.ts";
import { buildImage } from "./support/images.ts";

const PASSWORD = "correct horse battery";
type Panel = Awaited<ReturnType<typeof installPanel>>;

Deno.test("a panel's life with real images", async (t) => {
  using desk = tempFolder();
  const [v1, v2] = [await buildImage(desk.path, "1.0.0"), await buildImage(desk.path, "2.0.0")];
  await using panel = await installPanel(v1, "shutdown_delay_ms = 1500\n[update]\nself_confirm_s = 2\n");
  const trust: string[] = [];
  const atDesk = (at: Panel, ...words: string[]) =>
    run([v1, ...words, "--url", at.url, "--user", "ada", "--timeout", "60s", ...trust], {
      env: { ...PANEL_ENV, MTCUA_STATE: desk.pathOf("state"), MTCUA_PASSWORD: PASSWORD },
    });
  const ask = async (at: Panel, ...words: string[]) => {
    const { status, stdout, stderr } = await atDesk(at, ...words, "--mode", "encrypt");
    assert.equal(status, 0, stderr + at.log());
    return stdout;
  };
  const push = (path: string, ...flags: string[]) => atDesk(panel, "update", "push", path, "--soak", "1s", ...flags);
  const identity = async (at: Panel) => ({
    users: await treeOf(systemFiles, `${at.prefix}/state`).then((tree) => tree["users.json"]),
    own: await treeOf(systemFiles, `${at.prefix}/state/pki/own`),
    trusted: await treeOf(systemFiles, `${at.prefix}/state/pki/trusted`),
  });
  const recorded = async (at: Panel) =>
    new Set((await ask(at, "history", "IoTemperature", "--json")).match(/"value":\d+/g)?.map((it) => +it.slice(8)));
  const record = async (celsius: number) => {
    await ask(panel, "call", "ns=2;s=Simulator", "SetSensor", "IoTemperature", `${celsius}`);
    await until(async () => (await recorded(panel)).has(celsius), `${celsius} in the history`);
  };
  let before: Awaited<ReturnType<typeof identity>>;
  const assertWhole = async (at: Panel, temperatures: number[]) => {
    assert.deepEqual(await identity(at), before);
    assert.deepEqual(new Set(temperatures).difference(await recorded(at)), new Set());
  };

  await t.step("version 1 serves a trusted, logged-in client", async () => {
    await panel.command(["user", "add", "ada", "--role", "admin"], PASSWORD);
    await panel.start(["--hang-timeout", "20"]);
    trust.push("--trust", JSON.parse(await panel.command(["cert", "show", "--json"])).thumbprint);
    const { stderr } = await atDesk(panel, "read", "DriverVersion", "--mode", "encrypt");
    await until(async () => (await panel.command(["cert", "list"])).includes("rejected"), stderr);
    await panel.command(["cert", "trust", /cert trust (\w+)/.exec(stderr)![1]]);
    await until(async () =>
      (await atDesk(panel, "read", "DriverVersion", "--mode", "encrypt")).stdout.includes("1.0.0")
    );
    await record(11);
    before = await identity(panel);
    assert.ok(before.users.includes("ada") && Object.keys(before.trusted).length === 1);
  });

  await t.step("a stranger's package is refused, in the panel's own words", async () => {
    await panel.command(["update", "keygen", "--out", "other"]);
    await panel.command([
      "update",
      "pack",
      v2,
      "--version",
      "2.0.0",
      "--key",
      "other/update.key",
      "--out",
      "other.tar",
    ]);
    const { status, stderr } = await push(panel.folder.pathOf("other.tar"));
    assert.deepEqual([status, panel.runs.length], [1, 1]);
    assert.match(stderr, /signature does not match/);
  });

  await t.step("version 2 is pushed and confirmed, and the watchdog is disarmed on the way", async () => {
    await ask(panel, "write", "WatchdogTime", "600000");
    const { status, stdout, stderr } = await push(await panel.pack(v2, "2.0.0"));
    assert.equal(status, 0, stderr + panel.log());
    assert.match(stdout, /Version 2.0.0 runs on .*, and is confirmed/);
    assert.partialDeepStrictEqual(await panel.status(), { state: "confirmed", fallback: { version: "1.0.0" } });
    assert.match(await panel.command(["--version"]), /^mtcua 2\.0\.0 /);
    assert.match(await ask(panel, "read", "DriverVersion"), /2\.0\.0/);
    assert.match(await ask(panel, "read", "WatchdogTime", "--json"), /"value":0\b/);
    await assertWhole(panel, [11]);
    await record(12);
  });

  await t.step("version 1 is refused as older", async () => {
    assert.match((await push(await panel.pack(v1, "1.0.0"))).stderr, /1.0.0 is older than the installed 2.0.0/);
  });

  await t.step("a version 3 that crashes rolls back by itself", async () => {
    const whole = await Deno.readFile(v2);
    const starts = panel.runs.length;
    const { status, stderr } = await push(
      await panel.pack(desk.write("v3", whole.subarray(0, whole.length / 2)), "3.0.0"),
    );
    assert.deepEqual([status, panel.runs.length - starts], [1, 4], stderr + panel.log());
    assert.match(stderr, /3.0.0 was rolled back to 2.0.0, because it crashed/);
    assert.match(
      await panel.command(["update", "status"]),
      /Active: +2.0.0 in slot b, confirmed[^]*because it crashed/,
    );
    await assertWhole(panel, [11, 12]);
  });

  await t.step("a version 4 that nobody confirms in time rolls back", async () => {
    await panel.command(["update", "install", await panel.pack(v2, "4.0.0"), "--confirm-timeout", "3s"]);
    await panel.runs.at(-1)!.stop();
    await until(async () => (await panel.status()).rollback?.from === "4.0.0", panel.log);
    await panel.serving("2.0.0");
    assert.match((await panel.status()).rollback.reason, /not confirmed within 3 s/);
    await assertWhole(panel, [11, 12]);
  });

  await t.step("a version 5 that is installed on the panel confirms itself", async () => {
    await panel.command(["update", "install", await panel.pack(v2, "5.0.0")]);
    await panel.runs.at(-1)!.stop();
    await panel.serving("5.0.0");
    await until(async () => (await panel.status()).state === "confirmed", panel.log);
    await record(13);
  });

  await t.step("a backup of the running panel brings a replacement to the same place", async () => {
    await sleep(6000);
    await panel.command(["backup", desk.pathOf("backup.tar")]);
    await using replacement = await installPanel(v2);
    await replacement.command(["restore", desk.pathOf("backup.tar")]);
    await replacement.start();
    assert.match(await Deno.readTextFile(`${replacement.prefix}/state/mtcua.toml`), /self_confirm_s = 2/);
    await assertWhole(replacement, [11, 12, 13]);
  });
});

Deno.test("a package of 400 MB is installed in little more memory than a small one", async () => {
  using desk = tempFolder();
  const image = await buildImage(desk.path, "1.0.0");
  await using panel = await installPanel(image);
  const peakKb = async (megabytes: number) => {
    await Deno.truncate(desk.write("large", "#!/bin/sh\n"), megabytes * 1e6);
    const install = [`${panel.prefix}/bin/mtcua`, "update", "install", await panel.pack(desk.pathOf("large"), "2.0.0")];
    const script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True); " +
      "print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)";
    return Number(/^\d+$/m.exec((await run(["python3", "-c", script, ...install])).stdout)?.[0]);
  };
  const [small, large] = [await peakKb(1), await peakKb(400)];
  assert.ok(large - small < 50_000, `${small} kB, then ${large} kB`);
});

Deno.test("a version on trial whose loop hangs is killed, and one whose loop turns is not", async () => {
  using desk = tempFolder();
  const image = await buildImage(desk.path, "1.0.0");
  await using panel = await installPanel(image, "[update]\nself_confirm_s = 0\n");
  await panel.command(["update", "install", await panel.pack(image, "2.0.0")]);
  await panel.start(["--hang-timeout", "10"]);
  await sleep(11_000);
  const [server] = panel.runs;
  assert.equal(server.ended, false);
  Deno.kill(server.pid, "SIGSTOP");
  await sleep(10_500);
  Deno.kill(server.pid, "SIGCONT");
  assert.equal((await server.finish()).status, 128 + 14);
});
