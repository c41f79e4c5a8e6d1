// The units are checked with systemd's own tools here. systemd_test.ts starts them, in a guest.
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { SYSTEM_CALLS } from "../../mtc/deploy/install/service_unit.ts";
import { installPanel, PANEL_ENV } from "../support/installed_panel.ts";
import { listenAsSystemd } from "../support/notify_listener.ts";
import { Process, run } from "../support/process.ts";
import { tempFolder } from "../support/temp.ts";
import { buildImage } from "./support/images.ts";

async function callsIn(words: string[]): Promise<string[]> {
  const expand = async (word: string) => {
    if (!word.startsWith("@")) return [word];
    const { stdout } = await run(["systemd-analyze", "syscall-filter", word]);
    return await callsIn(stdout.match(/(?<=^ +)[@\w-]+$/gm)!);
  };
  return (await Promise.all(words.map(expand))).flat();
}

Deno.test("the unit that install writes", async (t) => {
  using desk = tempFolder();
  const image = await buildImage(desk.path, "1.0.0");
  await using panel = await installPanel(image);

  await t.step("is accepted without a remark, and rated as hardened", async () => {
    const board = desk.write(
      "board.toml",
      'version = 1\nname = "panel"\n[bus]\nkind = "linux"\n[watchdog]\ndevice = "/dev/watchdog0"\n',
    );
    const other = desk.pathOf("100% other");
    const key = panel.folder.pathOf("keys/update.pub");
    await panel.command(["install", "--prefix", other, "--image", image, "--update-key", key, "--board", board]);
    assert.match(await Deno.readTextFile(`${other}/mtcua.service`), /^DeviceAllow=\/dev\/watchdog0 rw$/m);
    for (const unit of [`${panel.prefix}/mtcua.service`, `${other}/mtcua.service`]) {
      const all = [...Deno.readDirSync(dirname(unit))].filter(({ name }) => name.startsWith("mtcua"));
      const paths = all.map(({ name }) => join(dirname(unit), name));
      assert.deepEqual(await run(["systemd-analyze", "verify", ...paths]), { status: 0, stdout: "", stderr: "" });
      const rated = await run(["systemd-analyze", "security", "--offline=true", "--threshold=35", unit]);
      assert.equal(rated.status, 0, rated.stdout + rated.stderr);
    }
  });

  await t.step(
    "allows each system call of a start, and hears that the server is ready, alive and stopping",
    async () => {
      await using systemd = await listenAsSystemd(desk.pathOf("notify"));
      const trace = desk.pathOf("trace");
      const boot = [`${panel.prefix}/boot/mtcua`, "boot", "--prefix", panel.prefix, "--", "--listen", "127.0.0.1:0"];
      await using server = new Process(["strace", "-D", "-f", "-qq", "-o", trace, ...boot], {
        env: { ...PANEL_ENV, NOTIFY_SOCKET: desk.pathOf("notify"), WATCHDOG_USEC: "400000" },
      });
      await systemd.until("WATCHDOG=1");
      assert.equal(await server.stop(), 0);
      assert.match((await systemd.until("STOPPING=1"))[0], /^READY=1\nSTATUS=Listening on opc.tcp:/);
      const made = new Set((await Deno.readTextFile(trace)).match(/(?<=^\d+ +)\w+(?=\()/gm));
      assert.ok(made.has("listen") && made.has("execve"));
      assert.deepEqual(made.difference(new Set(await callsIn(SYSTEM_CALLS.split(" ")))), new Set());
    },
  );
});
