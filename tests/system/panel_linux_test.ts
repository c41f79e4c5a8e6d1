// The front panel of a linux board, over a tree of ordinary files, in Debian's Chromium.
import assert from "node:assert/strict";
import { openPage } from "../support/browser.ts";
import { runCommand } from "../support/host.ts";
import { device } from "../support/kernel_tree.ts";
import { machine } from "../support/linux_machine.ts";
import { until } from "../support/wait.ts";
import { assertNothingClipped, partsOf, startPanel } from "./support/front_panel.ts";

const BOARD = `watchdog.device = "/dev/watchdog"
[sensors]
CpuTemperatureIntern = { hwmon = "coretemp" }
IpcFanRpm = [{ hwmon = "coretemp", channel = "fan1" }]
[custom]
Cabinet = { type = "Float", unit = "°C", hwmon = "lm75" }
DoorOpen = { type = "Boolean", file = "/sys/class/gpio/gpio17/value", states = ["shut", "open"] }`;
const CONFIG = "alarms.DoorOpen = { on_delay_ms = 0 }\n";

Deno.test("the front panel of a linux board, after a watchdog reset", async (t) => {
  using pc = machine(
    BOARD,
    device("hwmon/hwmon0", { name: "coretemp", temp1_input: 41_000, fan1_input: 1200 }),
    device("hwmon/hwmon1", { name: "lm75", temp1_input: -12_500 }),
    device("gpio/gpio17", { value: 0 }),
    device("watchdog/watchdog0", { bootstatus: 32 }),
    device("dmi/id", { sys_vendor: "Maker", product_name: "Panel 15", product_serial: "To Be Filled By O.E.M." }),
    ...[["Fast 1", "A1"], ["Slow 2", "B2"], ["Slow 2", "C3"]].map(([model, serial], index) => ({
      [`sys/block/mmcblk${index}/device/name`]: model,
      [`sys/block/mmcblk${index}/device/serial`]: serial,
      [`sys/block/mmcblk${index}/device/life_time`]: "0x01 0x01",
      [`sys/block/mmcblk${index}/device/pre_eol_info`]: "0x01",
    })),
    { "dev/watchdog": "", "proc/meminfo": "MemTotal: 4000000 kB\nMemAvailable: 3000000 kB\n" },
  );
  const options = { flags: ["--board", pc.pathOf("board.toml")], state: pc.pathOf("state") };
  await using server = await startPanel({ ...options, config: CONFIG });
  await using browser = await openPage(server.panelUrl, { width: 800, height: 480, touch: true, dark: true });
  const { page } = browser, { tile, alarm, go, sheet } = partsOf(page);

  await t.step("it shows what this PC has, and gives no room to what it lacks", async () => {
    await tile("CpuTemperature").getByText("41").waitFor();
    await tile("IpcFanRpm[0]").getByText("1200").waitFor();
    await tile("Cabinet").getByText("-12.5").waitFor();
    await tile("DoorOpen").getByText("shut").waitFor();
    await tile("Host.Memory.Used").getByText("25").waitFor();
    assert.deepEqual(await page.getByRole("navigation").getByRole("button").allInnerTexts(), [
      "Overview",
      "Alarms",
      "PC",
      "Server",
    ]);
    assert.equal(await page.locator('[data-name^="Fpd"], [data-name^="IpcVoltage"], [data-name$="[1]"]').count(), 0);
    assert.doesNotMatch((await page.locator("body").textContent())!, /Not fitted|O\.E\.M/);
    await tile("Host.Drives.C3.Failing").getByText("passed").waitFor();
    const drives = await page.locator('.tile[data-name^="Host.Drives"] .label bdi').allInnerTexts();
    assert.deepEqual(drives, ["Fast 1", "Slow 2 B2", "Slow 2 C3"]);
    await go("Server");
    await page.locator("#nameplate").getByText("Panel 15").waitFor();
  });

  await t.step("the reset is an alarm, and the page says how to acknowledge it", async () => {
    await page.locator("#alarms").getByText("The watchdog has reset the PC").tap();
    await alarm("WatchdogReset", "ended").waitFor();
    await page.getByText("mtcua ack").waitFor();
    assert.equal(await page.getByRole("button", { name: "Acknowledge" }).filter({ hasNotText: "reset" }).count(), 0);
    const status = await page.evaluate(
      `fetch("/acknowledge", { method: "POST", body: '{"names":["WatchdogReset"]}' }).then((it) => it.status)`,
    );
    assert.equal(status, 403);
  });

  await t.step("a sensor that fails is an alarm with its cause, and leaves a gap in its trend", async () => {
    await go("Overview");
    await tile("Cabinet").tap();
    const runs = async () => (await sheet.locator(".band").getAttribute("d"))!.split("M").length - 1;
    const end = async () => Number(/L([\d.]+) [\d.]+L\1 /.exec((await sheet.locator(".band").getAttribute("d"))!)?.[1]);
    pc.set("hwmon/hwmon1/temp1_input", "garbage");
    await sheet.getByText(/^BadSensorFailure: .*temp1_input/).waitFor();
    await page.locator("#alarms").getByText(/Cabinet cannot be read: .*temp1_input/).waitFor();
    assert.match(await page.locator("#health").innerText(), /Failure/);
    await tile("Cabinet", "bad").getByText("Sensor failed").waitFor();
    const { stderr } = await runCommand(["read", "cabinet", "--url", server.url, "--timeout", "90s"]);
    assert.match(stderr, /Cabinet: BadSensorFailure: .*temp1_input/);
    // A whole slice of the trend has passed with no value.
    await until(async () => await end() < 98.5);
    const before = await runs();
    pc.set("hwmon/hwmon1/temp1_input", 20_000);
    await sheet.locator("figcaption").getByText(/^-12.5 to 20.0 °C/).waitFor();
    assert.equal(await runs(), before + 1);
    await sheet.locator(".plot").tap({ position: { x: 20, y: 50 } });
    await sheet.locator(".readout").getByText("no value").waitFor();
    await sheet.getByLabel("Close").tap();
  });

  await t.step("a custom Boolean is an alarm, and a chip that is plugged in appears", async () => {
    pc.set("gpio/gpio17/value", 1);
    pc.add(device("hwmon/hwmon2", { name: "tmp102", temp1_input: 33_300 }));
    await tile("DoorOpen", "alarm").getByText("open", { exact: true }).waitFor();
    await go("PC");
    await page.getByText("33.3 °C").waitFor();
    await assertNothingClipped(page);
  });

  await t.step(
    "after a restart that allows it, the alarms are still there and the page acknowledges them",
    async () => {
      assert.equal(await server.process.stop(), 0);
      const flags = [...options.flags, "--panel", server.panelPort];
      await using _again = await startPanel({ ...options, flags, config: `panel_acknowledge = true\n${CONFIG}` });
      await page.getByRole("button", { name: "Acknowledge all" }).waitFor();
      await alarm("Cabinet.Failed", "ended").getByText(/^Raised .* · ended /).waitFor();
      await page.getByRole("button", { name: "Acknowledge all" }).tap();
      await alarm("DoorOpen").getByText(/· acknowledged$/).waitFor();
      await until(async () => await page.locator("[data-alarm]").count() === 1);
      await page.locator("#log li").filter({ hasText: "The watchdog has reset the PC · by front panel" }).waitFor();
    },
  );

  assert.deepEqual(browser.errors, []);
});
