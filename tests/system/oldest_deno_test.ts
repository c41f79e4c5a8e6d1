// An update replaces the bundle, and never the Deno under it. So each bundle must run on that of the first release.
import assert from "node:assert/strict";
import { dirname } from "node:path";
import { bundle } from "../../scripts/bundle.ts";
import { installPanel } from "../support/installed_panel.ts";
import { projectPath } from "../support/process.ts";
import { until } from "../support/wait.ts";
import { unpackDeno } from "./support/deno_package.ts";
import { openDesk, PASSWORD } from "./support/desk.ts";
import { run } from "./support/guest_image.ts";

const OLDEST_DENO = "2.9.6";

Deno.test(`on Deno ${OLDEST_DENO} the bundle serves, is managed from afar, and takes an update`, async () => {
  assert.ok(Deno.readTextFileSync(projectPath("docs/installation.md")).includes(`Deno ${OLDEST_DENO} or later`));
  using desk = await openDesk();
  const deno = await unpackDeno(desk.path, Deno.build.arch === "aarch64" ? "arm64" : "x64", OLDEST_DENO);
  await using panel = await installPanel(await bundle({ out: desk.pathOf("1.js") }), "", desk.pathOf("update.pub"));
  await panel.command(["cert", "trust", desk.pathOf("desk.crt")]);
  await panel.command(["user", "add", "ada", "--role", "admin"], PASSWORD);
  await panel.start([], { PATH: `${dirname(deno)}:/usr/bin:/bin`, DENO_DIR: desk.pathOf("cache") });
  await desk.meet(panel.url);
  const ask = (...words: string[]) => desk.ask(...words, "--url", panel.url);

  await ask("call", "Simulator", "SetSensor", "IoTemperature", "61");
  await until(async () => (await ask("read", "IoTemperature"))[0].value === 61, panel.log);
  const config = desk.write("new.toml", "shutdown_delay_ms = 0\n");
  assert.deepEqual(await ask("config", "set", config, "--confirm-timeout", "5m"), { configuration: "confirmed" });
  const update = await desk.pack(await bundle({ out: desk.pathOf("2.js"), version: "9.0.0" }));
  assert.partialDeepStrictEqual(await ask("update", "push", update, "--soak", "0"), {
    version: "9.0.0",
    changed: true,
  });
  assert.ok((await ask("history", "IoTemperature")).some(({ value }) => value === 61));

  await ask("backup", desk.pathOf("backup.tar"));
  assert.match(await run("tar", ["tf", "backup.tar"], desk.path), /^state\/history\.sqlite$/m);
  await ask("support", desk.pathOf("support.tar"));
  const { mtcua, runtime } = JSON.parse(await run("tar", ["xOf", "support.tar", "versions.json"], desk.path));
  assert.deepEqual([mtcua.version, runtime.deno], ["9.0.0", OLDEST_DENO]);
});
