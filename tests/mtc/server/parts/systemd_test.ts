import assert from "node:assert/strict";
import { FakeClock } from "../../../../hal/loop/clock.ts";
import { silentLogger } from "../../../../hal/loop/logger.ts";
import { Loop } from "../../../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../../../hal/net/memory_network.ts";
import { createPart } from "../../../../mtc/server/parts/systemd.ts";
import { listenAsSystemd } from "../../../support/notify_listener.ts";
import { tempFolder } from "../../../support/temp.ts";

const ignore = Deno.build.os !== "linux";

/** Runs the part from start to stop, with 30 seconds of serving between. */
function serve(env: Record<string, string>) {
  const warnings: string[] = [];
  const clock = new FakeClock();
  const log = { ...silentLogger, warn: (message: string) => warnings.push(message) };
  const loop = new Loop({ clock, log, network: new MemoryNetwork() });
  const part = createPart({ env: (name) => env[name], loop, log });
  part.listening!("opc.tcp://panel:4840");
  for (let ms = 0; ms < 30_000; ms += 500) {
    clock.advance(500);
    loop.iterate();
  }
  part.stopping!();
  part.stop!();
  assert.equal(loop.pendingJobs, 0);
  return warnings;
}

const READY = "READY=1\nSTATUS=Listening on opc.tcp://panel:4840";

Deno.test("systemd hears of readiness, of a turning loop and of the stop", { ignore }, async () => {
  using folder = tempFolder();
  await using systemd = await listenAsSystemd(folder.pathOf("notify"));
  serve({ NOTIFY_SOCKET: folder.pathOf("notify"), WATCHDOG_USEC: "30000000", WATCHDOG_PID: `${Deno.pid}` });
  assert.deepEqual(await systemd.until("STOPPING=1"), [READY, ...Array(4).fill("WATCHDOG=1"), "STOPPING=1"]);
});

Deno.test("an abstract socket works, and another process's watchdog is not fed", { ignore }, async () => {
  const name = `@mtcua-test-${crypto.randomUUID()}`;
  await using systemd = await listenAsSystemd(name);
  serve({ NOTIFY_SOCKET: name, WATCHDOG_USEC: "30000000", WATCHDOG_PID: `${Deno.pid + 1}` });
  assert.deepEqual(await systemd.until("STOPPING=1"), [READY, "STOPPING=1"]);
});

Deno.test("a socket that nobody listens on costs one warning", { ignore }, () => {
  using folder = tempFolder();
  const warnings = serve({ NOTIFY_SOCKET: folder.pathOf("gone"), WATCHDOG_USEC: "1000000" });
  assert.deepEqual(warnings, ["Cannot notify systemd: no such file or directory"]);
});
