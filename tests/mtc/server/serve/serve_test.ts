import assert from "node:assert/strict";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { type Configuration, parseListen } from "../../../../mtc/config/configuration.ts";
import type { Board } from "../../../../mtc/device/device.ts";
import { anonymousRole } from "../../../../mtc/server/assemble.ts";
import { withinMs } from "../../../../hal/loop/timeout.ts";
import { runCommand } from "../../../support/host.ts";

Deno.test("anonymous is admin only for a simulated board on loopback, unless it is set", () => {
  const role = (listen: string, simulated: boolean, anonymous?: string) =>
    anonymousRole({ listen: parseListen(listen), anonymous } as Configuration, { simulated } as Board);
  assert.deepEqual([role("127.0.0.1", true), role("[::1]", true), role("localhost", true)], [
    "admin",
    "admin",
    "admin",
  ]);
  assert.deepEqual([role("0.0.0.0", true), role("[::]", true), role("127.0.0.1", false)], [
    "observer",
    "observer",
    "observer",
  ]);
  assert.deepEqual([role("0.0.0.0", false, "operator"), role("127.0.0.1", true, "none")], ["operator", "none"]);
});

Deno.test("a mistake in flags or configuration gives status 2, and makes no state folder", async () => {
  const files = new MemoryFiles({ "/c.toml": "# limits\n[limits]\nmax_sesions = 3" });
  const mistakes = {
    "--config /c.toml": "/c.toml:3: limits.max_sesions: unknown key; did you mean max_sessions?",
    "--config /none": "Cannot read /none: no such file or directory",
    "--board simm": 'There is no board or board file "simm"; did you mean sim?',
    "--listen :99999": "--listen: the port must be from 0 to 65535, not 99999",
    "--anonymous root": '--anonymous: "root" is unknown; choose from observer, operator, watchdog, admin, none',
  };
  for (const [flags, message] of Object.entries(mistakes)) {
    const { status, stderr } = await runCommand(["serve", "--listen", ":0", "--state", "/s", ...flags.split(" ")], {
      files,
    });
    assert.deepEqual([status, stderr.split("\n")[0]], [2, `mtcua: ${message}`]);
  }
  assert.equal(await files.stat("/s"), undefined);
});

Deno.test("state of a newer program stops the start, is left alone, and the lock is let go", async () => {
  const files = new MemoryFiles({ "/s/sim-controller.json": '{"version":99}' });
  const { status, stderr } = await runCommand(["serve", "--listen", ":0", "--state", "/s"], { files });
  assert.equal(status, 1);
  assert.match(stderr, /sim-controller.json was written by a newer program/);
  assert.equal((await files.stat("/s/sim-controller.json"))?.size, 14);
  assert.ok(await files.lock("/s/lock"));
});

Deno.test("a step that hangs is given up", async () => {
  await assert.rejects(withinMs(5, new Promise(() => {})), /took more than 0.005 s/);
  assert.equal(await withinMs(60_000, 7), 7);
});
