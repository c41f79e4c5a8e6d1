// A panel's life under real systemd, in a QEMU guest, by the lines of docs/installation.md.
import assert from "node:assert/strict";
import { bundle } from "../../scripts/bundle.ts";
import { projectPath } from "../support/process.ts";
import { sleep } from "../support/wait.ts";
import { openDesk, PASSWORD } from "./support/desk.ts";
import { eventually, Guest } from "./support/guest.ts";
import { buildSystemdImage } from "./support/systemd_image.ts";

Deno.test("a panel's life under systemd", async (t) => {
  using desk = await openDesk();
  const { ask, look, remote, pack } = desk;
  const journal = Deno.env.get("MTCUA_GUEST_JOURNAL") ?? desk.pathOf("journal");
  const onPanel = {
    "/usr/local/bin/deno": Deno.execPath(),
    "/root/mtcua.js": await bundle({ out: desk.pathOf("1.js"), version: "1.0.0" }),
    "/root/update.pub": desk.pathOf("update.pub"),
    "/root/desk.crt": desk.pathOf("desk.crt"),
    "/root/panel.toml": projectPath("boards/qemu.toml"),
  };
  await using guest = await Guest.bootImage((folder) => buildSystemdImage(folder, onPanel, journal));

  const log = () => Deno.readTextFileSync(journal);
  // The guest does not know the address that leads to it.
  desk.login.push("--url", `127.0.0.1:${guest.port}`, "--waive", "host-name");
  /** Waits until the alarm whose name or message matches is as wanted. */
  const alarm = (pattern: RegExp, isWanted: (alarm?: Record<string, unknown>) => unknown) =>
    eventually(`the alarm ${pattern}`, async () => {
      const found = (await look("alarms")).find(({ name, message }) => pattern.test(`${name} ${message}`));
      return isWanted(found) || await sleep(2000);
    });
  const serving = () =>
    eventually(
      "the unit to be active",
      async () => (await guest.attempt("systemctl is-active mtcua")).status === 0 || await sleep(3000),
    );
  // Each step builds on the one before.
  let isWell = true;
  const step = async (name: string, fn: () => Promise<void>) => isWell &&= await t.step(name, fn);

  await step("one command installs it, and returns when it serves", async () => {
    const output = await guest.sh(
      `echo '${PASSWORD}' | ./mtcua.js install --prefix /opt/mtcua --update-key update.pub --board panel.toml ` +
        "--listen 10.0.2.15:4840 --authority desk.crt --admin ada --enable",
    );
    assert.doesNotMatch(output, /Warning/);
    const shown = await guest.sh("systemctl show mtcua -p ActiveState -p StatusText -p NRestarts");
    assert.match(shown, /StatusText=Listening on opc.tcp:[^]*NRestarts=0[^]*ActiveState=active/);
    await desk.meet(`127.0.0.1:${guest.port}`);
    assert.partialDeepStrictEqual(await look("update", "status"), { version: "1.0.0", state: "confirmed" });
  });

  await step("the sandbox lets it reach its devices, and see the host truly", async () => {
    await ask("write", "UserLed", "true");
    await eventually("the LED", async () => await guest.sh("cat /sys/class/leds/*::scrolllock/brightness") === "1");
    assert.equal(await guest.sh("cat /run/mtcua-host/product_serial"), "SN-0007");
    const host = await look("read", "Host.FileSystems.Root.ReadOnly", "Host.Clock.Synchronized");
    assert.deepEqual(host.map(({ value }) => value), [false, false]);
  });

  await step("a sensor that is missing is an alarm, until it appears", async () => {
    await alarm(/lm75/, (found) => found?.active);
    await guest.sh("modprobe -a i2c-dev lm75 && modprobe i2c-stub chip_addr=0x48");
    await guest.sh("busybox i2cset -y 0 0x48 0 0x0019 w && echo lm75 0x48 > /sys/bus/i2c/devices/i2c-0/new_device");
    await alarm(/lm75/, (found) => !found?.active);
    assert.equal((await look("read", "IoTemperature"))[0].value, 25);
  });

  await step("a pushed version is confirmed", async () => {
    const path = await pack(await bundle({ out: desk.pathOf("2.js"), version: "2.0.0" }));
    assert.partialDeepStrictEqual(await ask("update", "push", path, "--soak", "2s"), {
      version: "2.0.0",
      changed: true,
    });
    assert.partialDeepStrictEqual(await look("update", "status"), {
      state: "confirmed",
      fallback: { version: "1.0.0" },
    });
  });

  await step("one that crashes is rolled back, with an alarm", async () => {
    const { status, stderr } = await remote(
      "update",
      "push",
      await pack(desk.write("crash", "#!/bin/sh\nexit 1\n"), "--version", "3.0.0"),
    );
    assert.match(`${status} ${stderr}`, /^1 [^]*3.0.0 was rolled back to 2.0.0, because it crashed/);
    await alarm(/UpdateRolledBack/, (found) => found?.active);
  });

  await step("a reboot from afar must be configured, and it then starts from its second disk", async () => {
    assert.match((await remote("reboot")).stderr, /\[power\]/);
    const config = desk.write("mtcua.toml", `${(await remote("config", "get")).stdout}\n[power]\nreboot = true\n`);
    await ask("config", "set", config, "--soak", "1s");
    await guest.sh("touch /late");
    const rebooting = ask("reboot", "--wait", "20m");
    await Promise.race([guest.rebooted(), rebooting]);
    await eventually("the server to miss its address", () => /Waiting for this machine to get the address/.test(log()));
    await guest.sh("rm /late");
    await rebooting;
    assert.equal(await guest.sh("findmnt -no SOURCE /opt/mtcua"), "/dev/vdb");
    assert.equal((await look("update", "status")).version, "2.0.0");
  });

  await step("a watchdog that is not fed resets the PC, and that is an alarm", async () => {
    await ask("write", "WatchdogTime", "3000");
    await guest.rebooted();
    assert.ok(guest.events.includes("WATCHDOG"));
    await serving();
    await alarm(/WatchdogReset/, (found) => found?.acknowledged === false);
  });
});
