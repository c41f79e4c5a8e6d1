// Drives the front panel in Debian's Chromium, with node-opcua's client on the other side of the server.
import assert from "node:assert/strict";
import type { Route } from "playwright-core";
import { openPage } from "../support/browser.ts";
import { runCommand } from "../support/host.ts";
import { startPeerClient } from "../support/peer_client.ts";
import { until } from "../support/wait.ts";
import { assertNothingClipped, partsOf, startPanel } from "./support/front_panel.ts";

const CONFIG = `
nameplate = { name = "Press <b>7", location = "Hall 2" }
names.keys = { 40 = "Start" }
alarms.IpcVoltage5 = { low = 4.75, on_delay_ms = 0, message = "${"The 5 V rail is low. ".repeat(6)}" }
alarms.CpuTemperature = { high = 110 }
`;

Deno.test("the front panel of a simulated board", async (t) => {
  await using server = await startPanel({ config: CONFIG });
  await using peer = await startPeerClient(server.url);
  await using browser = await openPage(server.panelUrl);
  const { page } = browser;
  const { key, tile, lever, alarm, go, sheet } = partsOf(page);
  const hold = (name: string, value: number | null) =>
    peer.run(
      async ({ session }, name, value) => {
        const inputArguments = [{ dataType: "String", value: name }, { dataType: "Double", value: value ?? NaN }];
        await session.call({ objectId: "ns=2;s=Simulator", methodId: "ns=2;s=Simulator.SetSensor", inputArguments });
      },
      name,
      value,
    );
  const acknowledgeAll = async () => {
    await page.locator("#alarm-list [data-state=active]").first().waitFor({ state: "detached" });
    await page.getByRole("button", { name: "Acknowledge all" }).click();
    await page.getByText("No active alarms").waitFor();
  };
  const watch = (name: string) =>
    peer.run(async ({ watch, kept }, id) => void (kept.seen = await watch(id)), `ns=2;s=${name}`);
  const seen = (count: number) =>
    peer.run(async ({ kept }, count) => {
      await until(() => kept.seen.length >= count);
      return kept.seen.map((each: { value: { value: unknown } }) => each.value.value);
    }, count);

  await t.step("a click on a key reaches the client, and so does the keyboard", async () => {
    await watch("Mkeys[21]");
    await key(21).click();
    assert.deepEqual(await seen(3), [true, false, true]);
    await key(4).focus();
    for (const arrow of ["ArrowRight", "ArrowDown"]) await page.keyboard.press(arrow);
    await page.keyboard.down("Space");
    await key(21).and(page.locator("[aria-pressed=true]")).waitFor();
    await page.keyboard.up("Space");
    assert.deepEqual(await seen(5), [true, false, true, false, true]);
  });

  await t.step("the nameplate and the names of keys are shown, as text", async () => {
    assert.match(await page.locator(".identity").innerText(), /^Press <b>7\s+Hall 2$/);
    await page.locator("#nameplate").getByText("SIM-0001").waitFor();
    await watch("Mkeys[40]");
    await page.locator("#named-keys").getByText("Start").click();
    assert.deepEqual(await seen(3), [true, false, true]);
  });

  await t.step("an LED that the client writes lights, and a blinking one goes on and off", async () => {
    const colourOf = (n: number) =>
      page.evaluate<string>(`getComputedStyle(document.querySelectorAll(".key .led")[${n}]).backgroundColor`);
    const dark = await colourOf(12);
    await peer.write("ns=2;s=MkeyLeds[12]", "Byte", 3);
    await peer.write("ns=2;s=MkeyLeds[13]", "Byte", 1);
    await page.getByLabel("Key 12, LED on").waitFor();
    const lit = await colourOf(12);
    assert.notEqual(lit, dark);
    for (const colour of [lit, dark, lit]) await until(async () => await colourOf(13) === colour);
  });

  await t.step("quick taps on an LED lose no step", async () => {
    await page.getByText("Set LEDs").click();
    let answers = 0;
    page.on("response", (response) => void (response.request().postData()?.includes("stepLed") && answers++));
    // A subscription samples an LED, and so need not see each step. Each LED gets one tap more than the one before.
    const states = [];
    for (const taps of [1, 2, 3, 4]) {
      answers = 0;
      await key(4 + taps).evaluate((node, length) => Array.from({ length }, () => node.click()), taps);
      await until(() => answers === taps);
      states.push(await peer.read(`ns=2;s=MkeyLeds[${4 + taps}]`));
    }
    assert.deepEqual(states, [3, 1, 2, 0]);
    // Blinking keeps a browser with no graphics card busy.
    for (const led of [6, 7, 13]) await peer.write(`ns=2;s=MkeyLeds[${led}]`, "Byte", 0);
  });

  await t.step("an overheat stays listed, with both times, until it has ended and is acknowledged", async () => {
    await watch("CpuAlarm");
    await lever("CPU", "Overheat");
    await page.locator("#alarms").getByText(/CPU.*too hot/).waitFor();
    await tile("CpuTemperature", "alarm").getByText("100").waitFor();
    assert.doesNotMatch(await page.locator("#health").innerText(), /Normal/);
    assert.deepEqual(await seen(2), [false, true]);
    await page.getByPlaceholder("Comment").fill("<i>Filter cleaned");
    await alarm("CpuAlarm").getByRole("button").click();
    await alarm("CpuAlarm").getByText(/· acknowledged$/).waitFor();
    assert.equal(await peer.read("ns=2;s=Alarms.CpuAlarm.ClientUserId"), "front panel");
    await alarm("CpuAlarmSocket").waitFor();
    await lever("CPU", "Normal");
    await alarm("CpuAlarmSocket", "ended").getByText(/^Raised \d.* · ended \d.* · not acknowledged$/).waitFor();
    await page.locator("#alarms").getByText(/^ended .*, not acknowledged$/).waitFor();
    await acknowledgeAll();
  });

  await t.step("the log has what happened, with who acknowledged and their comment, and that is audited", async () => {
    await page.locator("#log li").getByText("by front panel: <i>Filter cleaned").waitFor();
    const rows = page.locator("#log li").filter({ hasText: "The CPU socket" }).locator(".kind");
    await until(async () => await rows.count() === 3);
    assert.deepEqual(await rows.allInnerTexts(), ["✓ Acknowledged", "Ended", "▲ Raised"]);
    assert.equal(await page.locator("#log").getByText(/Key \d|Login/).count(), 0);
    const { stdout } = await runCommand(["history", "Server", "--url", server.url, "--timeout", "90s"]);
    assert.match(stdout, /Method\/Acknowledge +Call of Acknowledge on ns=2;s=Alarms.CpuAlarm by the front panel/);
    assert.match(stdout, /Acknowledged by front panel: <i>Filter cleaned/);
  });

  await t.step("a stopped fan marks the fan, leads the alarms, and does not call the CPU too hot", async () => {
    await lever("CPU fan", "Stop");
    await page.locator("#alarms").getByText("The CPU fan has stopped").waitFor();
    await page.locator("#alarms").getByText("1 more").waitFor();
    await tile("IpcFanRpm[0]", "alarm").getByText("stopped").waitFor();
    assert.equal(await tile("CpuTemperature").count(), 1);
    await lever("CPU fan", "Normal");
    await acknowledgeAll();
  });

  await t.step("a trend gives the true least and most at every span, also to a page that came later", async () => {
    await page.reload();
    for (
      const [name, range] of [["CpuTemperature", /^4\d to 100 °C\. .*highest at \d/], ["IpcFanRpm[0]", /^0 to 4\d{3} /]]
    ) {
      await tile(name).click();
      for (const span of ["1 h", "24 h", "7 d", "1 year", "10 min"]) {
        await sheet.getByRole("button", { name: span, exact: true }).click();
        await sheet.locator("figcaption").getByText(range).waitFor();
        assert.ok(await sheet.locator(".axis span").count() >= 4, span);
      }
      await page.keyboard.press("Escape");
    }
  });

  await t.step("a trend states no range before its past has come, and says so if that fails", async () => {
    const asked = Promise.withResolvers<Route>();
    await page.route("**/trends?minutes=60", (route) => asked.resolve(route), { times: 1 });
    await page.reload();
    await tile("CpuTemperature").click();
    const choose = (span: string) => sheet.getByRole("button", { name: span, exact: true }).click();
    await choose("1 h");
    await sheet.getByText("Reading the history…").waitFor();
    await (await asked.promise).fulfill({ status: 503 });
    await sheet.getByText(/ °C.* The history cannot be read now/).waitFor();
    await choose("1 h");
    await sheet.locator("figcaption").getByText(/^4\d to 100 °C\. [^.]*$/).waitFor();
    await choose("10 min");
    await page.keyboard.press("Escape");
  });

  await t.step("a trend has its limit as a line, and a readout under the pointer and by the keyboard", async () => {
    await tile("CpuTemperature").click();
    await sheet.getByText("Limit 110 °C").waitFor();
    assert.match((await sheet.locator(".limit").getAttribute("d"))!, /^M0 [\d.]+h100$/);
    await sheet.locator(".plot").hover({ position: { x: 20, y: 50 } });
    await sheet.locator(".readout").getByText(/\d: no value$|M: no value$/).waitFor();
    await page.mouse.move(0, 0);
    await sheet.locator(".plot").press("ArrowLeft");
    await sheet.locator(".readout").getByText(/: \d+( to \d+)? °C$/).waitFor();
    await page.keyboard.press("Escape");
  });

  await t.step("Normal lets go of the CPU, whichever of its sensors is held", async () => {
    await hold("CpuTemperatureIntern", 95);
    await page.getByRole("button", { name: "Overheat", pressed: true }).waitFor();
    await alarm("CpuAlarmIntern").waitFor();
    await lever("CPU", "Normal");
    await page.getByRole("button", { name: "Overheat", pressed: false }).waitFor();
    await acknowledgeAll();
  });

  await t.step("a limit alarm marks its tile, and so does one of the host's", async () => {
    await hold("IpcVoltage5", 4.2);
    await tile("IpcVoltage5", "alarm").getByText("4.20").waitFor();
    await lever("Disk", "Fill");
    await page.locator('.tile[data-name^="Host.FileSystems"][data-quality="alarm"]').getByText("99").waitFor();
    await lever("Disk", "Normal");
  });

  await t.step("no text is clipped, and a long alarm keeps its time", async () => {
    await peer.write("ns=2;s=WatchdogTime", "UInt32", 1_310_700);
    await tile("WatchdogTime").getByText("of 1311 s").waitFor();
    await assertNothingClipped(page);
    await page.setViewportSize({ width: 800, height: 480 });
    const { x, width } = (await page.locator("#alarms").getByText(/^since /).boundingBox())!;
    assert.ok(x + width <= 800);
    await page.setViewportSize({ width: 1400, height: 900 });
    await hold("IpcVoltage5", null);
    await acknowledgeAll();
  });

  await t.step("a watchdog reset is an alarm like any other", async () => {
    await peer.write("ns=2;s=WatchdogTime", "UInt32", 100);
    await alarm("WatchdogReset", "ended").getByText("The watchdog has reset the PC").waitFor();
    await acknowledgeAll();
  });

  await t.step("the watchdog counts down", async () => {
    await peer.write("ns=2;s=WatchdogTime", "UInt32", 900_000);
    await tile("WatchdogTime").getByText(/^8\d\d$/).waitFor();
    await peer.write("ns=2;s=WatchdogTime", "UInt32", 0);
    await tile("WatchdogTime").getByText("off").waitFor();
  });

  await t.step("a value that is not Good looks it and gives the reason, with its NodeId to copy", async () => {
    await lever("Fault", "Timeout");
    await tile("IoTemperature", "uncertain").click();
    await page.getByRole("dialog").getByText(/^UncertainNoCommunicationLastUsableValue: ./).first().waitFor();
    await page.getByText("ns=2;s=IoTemperature").click();
    const { x, y } = (await page.getByText("Copied").boundingBox())!;
    assert.equal(await page.evaluate(`document.elementFromPoint(${x + 9}, ${y + 9}).id`), "toast");
    assert.equal(await page.evaluate("navigator.clipboard.readText()"), "ns=2;s=IoTemperature");
    await page.keyboard.press("Escape");
    await page.locator("#keys-problem").getByText(/^Keys: ./).waitFor();
    await lever("Fault", "None");
    await tile("IoTemperature").waitFor();
  });

  await t.step("a client that names itself with HTML shows as text", async () => {
    const name = "<img src=x onerror=alert(1)><b>HMI";
    await peer.run(
      async ({ connect }, url, applicationName) => {
        await connect(url, { applicationName, applicationUri: "urn:hmi" });
      },
      server.url,
      name,
    );
    await page.locator("#clients").getByText(name).waitFor();
    assert.equal(await page.locator("#clients :is(img, b)").count(), 0);
  });

  await t.step("with seven tabs open, each loads and its controls work", async () => {
    const tabs = await Promise.all(Array.from({ length: 6 }, () => page.context().newPage()));
    for (const tab of tabs) {
      await tab.setViewportSize({ width: 800, height: 480 });
      await tab.goto(server.panelUrl);
      await tab.locator("#health").getByText("Normal").waitFor();
    }
    await partsOf(tabs[5]).go("Simulator");
    await partsOf(tabs[5]).lever("User LED", "Lit");
    await tile("UserLed").getByText("lit").waitFor();
    for (const tab of tabs) await tab.close();
  });

  await t.step("a key stays down while it is held, and is let go when its release is lost", async () => {
    await page.getByText("Press keys").click();
    await watch("Mkeys[5]");
    await key(5).hover();
    await page.mouse.down();
    for (let renewals = 0; renewals < 5; renewals++) await page.waitForResponse("**/simulator");
    assert.deepEqual(await seen(2), [true, false]);
    await page.route("**/simulator", (route) => route.abort());
    await page.mouse.up();
    assert.deepEqual(await seen(3), [true, false, true]);
    await page.unroute("**/simulator");
  });

  await t.step("at 800×480 the overview and the keys fit without scrolling", async () => {
    await page.setViewportSize({ width: 800, height: 480 });
    for (const view of ["Overview", "Keys and LEDs", "Simulator"]) {
      await go(view);
      const overflow =
        "[...document.querySelectorAll('html, main')].map((e) => e.scrollHeight > e.clientHeight || e.scrollWidth > e.clientWidth)";
      assert.deepEqual(await page.evaluate(overflow), [false, false], view);
    }
  });

  await t.step("a key that is held when the page goes is let go", async () => {
    await go("Keys and LEDs");
    await page.getByText("Press keys").click();
    await watch("Mkeys[2]");
    await key(2).hover();
    await page.mouse.down();
    await seen(2);
    await page.close();
    assert.deepEqual(await seen(3), [true, false, true]);
  });

  assert.deepEqual(browser.errors, []);
});

Deno.test("the page says when the server is gone, and recovers with whatever board comes back", async () => {
  await using first = await startPanel();
  await using browser = await openPage(first.panelUrl, { width: 800, height: 480, touch: true });
  const { page } = browser;
  await page.getByText(first.url).waitFor();
  await page.getByRole("navigation").getByText("Simulator").tap();
  assert.equal(await first.process.stop(), 0);
  await page.getByRole("alert").getByText(/These values are from/).waitFor();
  assert.match(await page.locator("#health").innerText(), /Unknown/);

  await using second = await startPanel({ flags: ["--panel", first.panelPort, "--board", "sim-no-display"] });
  await page.getByText(second.url).waitFor();
  await page.getByRole("alert").waitFor({ state: "hidden" });
  await page.getByRole("navigation").getByText("Overview").tap();
  await page.locator('[data-name="IoTemperature"]').waitFor();
  assert.equal(await page.locator('[data-name^="Fpd"]').count(), 0);
  assert.deepEqual(browser.errors, []);
});

Deno.test("a board that cannot measure its battery shows its state, and offers only the levers that work", async () => {
  await using server = await startPanel({ flags: ["--board", "sim-ipc5000"] });
  await using peer = await startPeerClient(server.url);
  await using browser = await openPage(server.panelUrl);
  const battery = browser.page.locator('[data-name="IpcVoltageBattery"]');
  await battery.getByText("good").waitFor();
  await peer.run(async ({ session }) => {
    const inputArguments = [{ dataType: "String", value: "BatteryState" }, { dataType: "Double", value: 1 }];
    await session.call({ objectId: "ns=2;s=Simulator", methodId: "ns=2;s=Simulator.SetSensor", inputArguments });
  });
  await battery.and(browser.page.locator('[data-quality="alarm"]')).getByText("flat").waitFor();
  assert.deepEqual(await browser.page.locator(".lever:visible .label").allInnerTexts(), [
    "CPU",
    "Disk",
    "User LED",
    "Fault",
  ]);
  assert.deepEqual(browser.errors, []);
});
