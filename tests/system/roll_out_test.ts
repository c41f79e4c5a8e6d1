// Updates over OPC UA to real installations on loopback, each under a loop that restarts it as systemd would.
import assert from "node:assert/strict";
import { bundle } from "../../scripts/bundle.ts";
import { installPanel } from "../support/installed_panel.ts";
import { projectPath } from "../support/process.ts";
import { until } from "../support/wait.ts";
import { type Desk, openDesk, PASSWORD } from "./support/desk.ts";
import { run } from "./support/guest_image.ts";

const RELEASED = "60234b7";
const CONFIG = "shutdown_delay_ms = 0\n";

/** A release that crashes at its start, but only on a panel that has a file named `fault`. */
async function faultyPackage(desk: Desk, version: string) {
  const path = await bundle({ out: desk.pathOf(`${version}.js`), version });
  const script = `#!/bin/sh\n[ "$1" = serve ] && [ -e "$MTCUA_PREFIX/fault" ] && exit 1\nexec '${path}' "$@"\n`;
  return await desk.pack(desk.write("faulty", script), "--version", version);
}

async function startPanel(desk: Desk, image: string, config = CONFIG) {
  const panel = await installPanel(image, config, desk.pathOf("update.pub"));
  await panel.command(["cert", "trust", desk.pathOf("desk.crt")]);
  await panel.command(["user", "add", "ada", "--role", "admin"], PASSWORD);
  await panel.start();
  await desk.meet(panel.url);
  return panel;
}

Deno.test("a roll-out over 20 panels", async (t) => {
  using desk = await openDesk();
  await using all = new AsyncDisposableStack();
  const first = await bundle({ out: desk.pathOf("1.js"), version: "1.0.0" });
  const panels: Awaited<ReturnType<typeof startPanel>>[] = [];
  while (panels.length < 20) {
    panels.push(...await Promise.all([0, 1].map(async () => all.use(await startPanel(desk, first)))));
  }
  const list = ["--panels", desk.write("panels.txt", panels.map(({ url }) => url).join("\r\n"))];
  const push = ["update", "push", await faultyPackage(desk, "2.0.0"), ...list, "--batch", "4"];
  const [off, faulty] = [panels[2], panels[7]];
  const versions = async () =>
    JSON.parse((await desk.remote("update", "status", ...list, "--json")).stdout)
      .map(({ result }) => result ? result.version[0] : "-").join("");

  await t.step("one that is off is passed over, and one that rolls back stops the run", async () => {
    await off.stop();
    await Deno.writeTextFile(`${faulty.prefix}/fault`, "");
    const { status, stdout, stderr } = await desk.remote(...push, "--soak", "1s", "--json");
    const rows = JSON.parse(stdout);
    assert.match(rows[2].error, /BadConnectionRejected/);
    assert.match(rows[7].error, /2.0.0 was rolled back to 1.0.0, because it crashed/);
    assert.match(
      `${status} ${stderr}`,
      /^1 [^]*Stopped at --max-failures. Panels: 8 ok, 1 not ok, 1 not reached, 10 not/,
    );
    assert.equal(await versions(), "22-22221221111111111");
  });

  await t.step("the rollback is an alarm and an event, and shows in status until it is acknowledged", async () => {
    const status = () => desk.remote("status", "--url", faulty.url);
    await until(async () => /MAINTENANCE_REQUIRED[^]*2.0.0 was rolled back/.test((await status()).stdout));
    await until(async () =>
      /was rolled back/.test((await desk.remote("history", "Server", "--url", faulty.url)).stdout)
    );
    await desk.ask("ack", "--all", "--url", faulty.url);
    await until(async () => (await status()).status === 0);
  });

  await t.step("after Ctrl-C during the soak, a rerun does just what is left", async () => {
    await Deno.remove(`${faulty.prefix}/fault`);
    await off.start();
    const interrupted = desk.start(...push, "--soak", "1h");
    await until(() => /Watching/.test(interrupted.stderr()), interrupted.stderr);
    interrupted.stop();
    assert.deepEqual([await interrupted.status, (await off.status()).state], [1, "trial"]);

    const startsBefore = panels.map(({ runs }) => runs.length);
    const rows = await desk.ask(...push, "--soak", "1s");
    assert.equal(rows.map(({ result }) => +result.changed).join(""), "00100001001111111111");
    assert.equal(panels.map(({ runs }, at) => runs.length - startsBefore[at]).join(""), "00000001001111111111");
    for (const { result } of await desk.ask("update", "status", ...list)) {
      assert.partialDeepStrictEqual(result, { version: "2.0.0", state: "confirmed", fallback: { version: "1.0.0" } });
    }
  });

  await t.step("a rollback from afar can be repeated, and a package can wait for its activation", async () => {
    const at = ["--url", panels[0].url];
    for (const changed of [true, false]) {
      assert.partialDeepStrictEqual(await desk.ask("update", "rollback", ...at), { version: "1.0.0", changed });
    }
    for (const changed of [true, false]) {
      assert.equal((await desk.ask("update", "upload", push[2], ...at)).changed, changed);
    }
    assert.partialDeepStrictEqual(await panels[0].status(), { version: "1.0.0", pending: { version: "2.0.0" } });
    await desk.ask("update", "activate", "2.0.0", ...at, "--soak", "0");
    assert.partialDeepStrictEqual(await panels[0].status(), { version: "2.0.0", state: "confirmed", pending: null });
  });

  await t.step("a version that was installed on the panel is confirmed from afar", async () => {
    const [, panel] = panels;
    await panel.command(["update", "install", await desk.pack(first, "--version", "3.0.0"), "--confirm-timeout", "1h"]);
    await panel.runs.at(-1)!.stop();
    await panel.serving("3.0.0");
    for (const changed of [true, false]) {
      assert.partialDeepStrictEqual(await desk.ask("update", "confirm", "--url", panel.url), {
        version: "3.0.0",
        changed,
      });
    }
    assert.equal((await panel.status()).state, "confirmed");
  });
});

Deno.test(`a panel that ${RELEASED} installed`, async (t) => {
  using desk = await openDesk();
  await run("sh", ["-ec", `git archive ${RELEASED} | tar x -C "$1"`, "sh", desk.path], projectPath());
  await run(Deno.execPath(), ["run", "-A", "scripts/bundle.ts"], desk.path);
  await using panel = await startPanel(desk, desk.pathOf("dist/mtcua.js"), `${CONFIG}[update]\nself_confirm_s = 1\n`);
  const path = await desk.pack(await bundle({ out: desk.pathOf("2.js"), version: "2.0.0" }));
  const push = ["update", "push", path, "--url", panel.url];

  await t.step("does not keep a version that crashes while it is watched", async () => {
    const pushing = desk.start(...push, "--soak", "10m");
    await until(() => /Watching/.test(pushing.stderr()), pushing.stderr);
    await panel.runs.at(-1)!.stop("SIGKILL");
    assert.equal(await pushing.status, 1);
    assert.match(pushing.stderr(), /The update failed.*2.0.0 was rolled back to 0.1.0, because it crashed/);
  });

  await t.step("takes today's package, and a second time changes nothing", async () => {
    await desk.ask(...push, "--soak", "1s");
    const before = [await panel.status(), panel.runs.length];
    assert.partialDeepStrictEqual(before[0], { version: "2.0.0", state: "confirmed", fallback: { version: "0.1.0" } });
    assert.match((await desk.remote(...push)).stdout, /^Version 2.0.0 is installed already\n$/);
    assert.match(await panel.command(["update", "install", path]), /installed already/);
    assert.deepEqual([await panel.status(), panel.runs.length], before);
    await desk.ask("call", "Simulator", "SetSensor", "IoTemperature", "61", "--url", panel.url);
    await until(async () => (await desk.ask("history", "IoTemperature", "--url", panel.url)).at(-1)?.value === 61);
  });

  await t.step("goes back by itself when the confirmed version keeps crashing", async () => {
    for (let crashes = 0; crashes < 3; crashes++) {
      await panel.serving("2.0.0");
      await panel.runs.at(-1)!.stop("SIGKILL");
    }
    await panel.serving("0.1.0");
    await until(async () => (await panel.status()).state === "confirmed", panel.log);
    assert.match((await desk.ask("update", "status", "--url", panel.url)).rollback.reason, /crashed 3 times in a row/);
  });

  await t.step("and reads the history that the newer version has recorded", async () => {
    const samples = await desk.ask("history", "IoTemperature", "--url", panel.url);
    assert.ok(samples.some(({ value }: { value: number }) => value === 61));
  });

  await t.step(
    "keeps the newer version when the old one cannot start, and no rerun calls that a rollback",
    async () => {
      await desk.ask(...push, "--soak", "0");
      await Deno.writeTextFile(`${panel.prefix}/state/mtcua.toml`, `${CONFIG}[power]\nreboot = false\n`);
      for (const words of [/0.1.0 was rolled back to 2.0.0/, /There is no other version to go back to/]) {
        const { status, stderr } = await desk.remote("update", "rollback", "--url", panel.url);
        assert.match(stderr, words);
        assert.equal(status, 1);
      }
      assert.partialDeepStrictEqual(await panel.status(), { version: "2.0.0", state: "confirmed" });
    },
  );
});
