// The bundled program on Debian's kernel in QEMU, driven by node-opcua's client. Real ports, input devices and
// watchdogs are opened here and nowhere else.
import assert from "node:assert/strict";
import { bundle } from "../../scripts/bundle.ts";
import { ENGINE_FLAGS } from "../../scripts/bundle/program_file.ts";
import { startPeerClient } from "../support/peer_client.ts";
import { projectPath } from "../support/process.ts";
import { tempFolder } from "../support/temp.ts";
import { sleep } from "../support/wait.ts";
import { eventually, Guest } from "./support/guest.ts";

const MTCUA = `deno run -A --no-config ${ENGINE_FLAGS} /mtcua.js`;
const [NORMAL, FAILURE] = [0, 1];
const WATCHDOG = "/sys/class/watchdog/watchdog0";
const LM75_DRIVER = "/sys/bus/i2c/drivers/lm75";
const KEYBOARD_DRIVER = "/sys/bus/serio/drivers/atkbd";

async function bootGuest() {
  using folder = tempFolder();
  const built = Deno.env.get("MTCUA_PROGRAM");
  const program = built?.endsWith(".js") ? built : await bundle({ out: folder.pathOf("mtcua.js") });
  const boards = ["cmos", "smbus", "qemu"].map((name) => [`/boards/${name}.toml`, projectPath(`boards/${name}.toml`)]);
  const guest = await Guest.boot({ "/mtcua.js": program, ...Object.fromEntries(boards) });
  await guest.sh("for m in evdev i2c-dev lm75 ledtrig-timer watchdog i6300esb; do insmod /modules/$m.ko; done");
  await plugSmbus(guest);
  return guest;
}

/** Adds an SMBus with the controller of boards/smbus.toml, and an lm75 at 25 °C. */
async function plugSmbus(guest: Guest) {
  await guest.sh("insmod /modules/i2c-stub.ko chip_addr=0x20,0x48");
  await guest.sh("for r in 0x10:61 0x12:0x2e 0x13:0xe0 0x20:0x81 0:0xa5; do i2cset -y 0 0x20 ${r%:*} ${r#*:}; done");
  await guest.sh("i2cset -y 0 0x48 0 0x0019 w && echo lm75 0x48 > /sys/bus/i2c/devices/i2c-0/new_device");
}

/** Starts the server in the guest, and connects to it. The end of an `await using` block kills it. */
async function serve(guest: Guest, board: string) {
  await guest.sh("printf 'shutdown_delay_ms = 0\\n[security]\\nallow_none = true\\n' > /tmp/mtcua.toml; : > /tmp/log");
  const flags =
    `--board ${board} --listen 10.0.2.15:4840 --anonymous admin --state /tmp/state --config /tmp/mtcua.toml`;
  const pid = await guest.sh(`${MTCUA} serve ${flags} >> /tmp/log 2>&1 & echo $!`);
  await eventually("the server to listen", async () => {
    const { status, output } = await guest.attempt(`cat /tmp/log; grep -q . /proc/${pid}/cmdline`);
    assert.equal(status, 0, output);
    return output.includes("listening on") || await sleep(500);
  });
  const peer = await startPeerClient(`opc.tcp://127.0.0.1:${guest.port}`);
  const stop = async (signal: string) => (await guest.attempt(`kill -${signal} ${pid}; wait ${pid}`)).status;

  /** The value and status, fresh from the device. */
  const read = (name: string) =>
    peer.run(async ({ session }, name) => {
      const { value, statusCode } = await session.read({ nodeId: `ns=2;s=${name}` }, 0);
      return statusCode.isGood() ? value.value : statusCode.name;
    }, name);
  const write = async (name: string, type: "Boolean" | "Byte" | "UInt32", value: boolean | number, wanted = "Good") => {
    const status = await peer.run(
      async ({ ua, session }, name, type, value) => {
        const variant = { dataType: ua.DataType[type], value };
        return (await session.write({ nodeId: `ns=2;s=${name}`, attributeId: 13, value: { value: variant } })).name;
      },
      name,
      type,
      value,
    );
    assert.equal(status, wanted, `writing ${value} to ${name}`);
  };
  /** Subscribes. The result gives every value, or status that is not Good, that has come so far. */
  const watch = async (name: string) => {
    await peer.run(async ({ ua, session, watch, kept }, name) => {
      const health = await session.translateBrowsePath(ua.makeBrowsePath("ns=2;s=MTC", "/3:DeviceHealth"));
      kept[name] = await watch(name === "DeviceHealth" ? `${health.targets![0].targetId}` : `ns=2;s=${name}`);
    }, name);
    const seen = (): Promise<unknown[]> =>
      peer.run(({ kept }, name) => {
        const all: { value: { value: unknown }; statusCode: { name: string } }[] = kept[name];
        return all.map(({ value, statusCode }) => statusCode.name === "Good" ? value.value : statusCode.name);
      }, name);
    const reaches = (wanted: unknown) =>
      eventually(`${name} to be ${wanted}`, async () => (await seen()).at(-1) === wanted);
    return { seen, reaches };
  };
  const dispose = async () => {
    await peer[Symbol.asyncDispose]();
    if (guest.running) await stop("KILL");
  };
  return { pid, read, write, watch, stop, [Symbol.asyncDispose]: dispose };
}

const led = (name: string, file = "brightness") => `cat /sys/class/leds/input*::${name}/${file}`;
const shows = (guest: Guest, line: string, wanted: string) =>
  eventually(`"${line}" to print ${wanted}`, async () => (await guest.attempt(line)).output === wanted);
const uptimeS = async (guest: Guest) => parseFloat(await guest.sh("cat /proc/uptime"));

Deno.test("real kernel devices in a QEMU guest", async (t) => {
  await using guest = await bootGuest();

  await t.step("probe finds the sensor, leaves keyboard and watchdog off, and arms nothing", async () => {
    const file = await guest.sh(`${MTCUA} probe`);
    assert.match(file, /^IoTemperature = \{ hwmon = "lm75", channel = "temp1" \} # 25 °C$/m);
    assert.match(file, /^# name = "AT Translated Set 2 keyboard"$/m);
    assert.match(file, /^# device = "\/dev\/watchdog0" # i6300ESB timer$/m);
    const report = await guest.sh(`${MTCUA} check --board linux`);
    assert.match(report, /^IoTemperature +25 °C$/m);
    assert.match(report, /^BatteryState +false/m);
    assert.match(report, /^IpcVersion +"Standard PC .*QEMU/m);
    assert.match(report, /^Mkeys +\(/m);
    assert.equal(await guest.sh(`cat ${WATCHDOG}/state`), "inactive");
  });

  await t.step("a missing permission names the device, and the group or capability", async () => {
    await guest.sh("printf 'nobody:x:99:99::/tmp:/bin/sh\\n' > /etc/passwd; printf 'i2c:x:77:\\n' > /etc/group");
    await guest.sh("chmod 755 /; chmod -R a+rwX /tmp; chown 0:77 /dev/i2c-0; chmod 660 /dev/i2c-0");
    const check = (board: string) => guest.attempt(`su nobody -c '${MTCUA} check --board /boards/${board}.toml'`);
    assert.match((await check("cmos")).output, /Cannot open \/dev\/port: permission denied; .*CAP_SYS_RAWIO/);
    assert.match((await check("smbus")).output, /Cannot open \/dev\/i2c-0: permission denied; .* the group i2c$/);
  });

  await t.step("the battery is read and a variable written through the CMOS ports", async () => {
    await using server = await serve(guest, "/boards/cmos.toml");
    assert.equal(await server.read("BatteryState"), false);
    assert.equal(await server.read("CpuTemperature"), "BadNotSupported");
    await server.write("FpdDefaultBrightness", "Byte", 0x47);
    assert.match((await guest.attempt(`${MTCUA} check --board /boards/cmos.toml`)).output, /another process/);
    assert.equal(await server.stop("TERM"), 0);
    await guest.monitor("o /b 0x70 0x7e");
    assert.match(await guest.monitor("i /b 0x71"), /= 0x47/);
  });

  await t.step("registers are read and written through i2c-dev, and a change reaches a subscriber", async () => {
    await using server = await serve(guest, "/boards/smbus.toml");
    assert.equal(await server.read("CpuTemperature"), 61);
    assert.equal(await server.read("IpcVoltage12"), 12);
    await server.write("UserLed", "Boolean", true);
    await server.write("FpdBrightness", "Byte", 100);
    const outputs = "echo $(i2cget -y 0 0x20 0x20) $(i2cget -y 0 0x20 0x21)";
    assert.equal(await guest.sh(outputs), "0x89 0xff");

    const temperature = await server.watch("CpuTemperature");
    await guest.sh("i2cset -y 0 0x20 0x10 62");
    await temperature.reaches(62);
    assert.equal(await server.stop("TERM"), 0);
  });

  await t.step("the linux board", async (t) => {
    await guest.setKey("f12", true);
    await using server = await serve(guest, "/boards/qemu.toml");
    const health = await server.watch("DeviceHealth");
    const temperature = await server.watch("IoTemperature");
    const key = await server.watch("Mkeys[1]");

    await t.step(
      "a changed temperature reaches a subscriber, its alarm lights an LED, and frost is not Good",
      async () => {
        await temperature.reaches(25);
        await guest.sh("i2cset -f -y 0 0x48 0 0x004b w");
        await temperature.reaches(75);
        assert.equal(await server.read("IoAlarm"), true);
        await shows(guest, led("capslock"), "1");
        await guest.sh("i2cset -f -y 0 0x48 0 0x00f6 w");
        await temperature.reaches("BadSensorFailure");
        await guest.sh("i2cset -f -y 0 0x48 0 0x001a w");
        await temperature.reaches(26);
      },
    );

    await t.step("each press of a listed key reaches a subscriber, and no other key does", async () => {
      assert.equal(await server.read("KeySwitches") & 1, 0, "a contact that was closed before the start");
      await guest.setKey("f12", false);
      const matrix = await server.watch("MkeyMatrix[0]");
      for (const name of ["a", "f2", "b", "f2"]) await guest.monitor(`sendkey ${name} 1`);
      await eventually("two presses", async () => (await key.seen()).length === 5);
      assert.deepEqual(await key.seen(), [true, false, true, false, true]);
      await eventually("their matrices", async () => (await matrix.seen()).length >= 5);
      assert.deepEqual(await matrix.seen(), [0xff, 0xfd, 0xff, 0xfd, 0xff]);
    });

    await t.step("LEDs light, blink and stop blinking", async () => {
      await server.write("UserLed", "Boolean", true);
      assert.equal(await guest.sh(led("scrolllock")), "1");
      await server.write("MkeyLeds[0]", "Byte", 2);
      assert.match(await guest.sh(led("numlock", "trigger")), /\[timer\]/);
      assert.equal(await guest.sh(led("numlock", "delay_on")), "125");
      await server.write("MkeyLeds[0]", "Byte", 3);
      assert.match(await guest.sh(led("numlock", "trigger")), /\[none\]/);
      await shows(guest, led("numlock"), "1");
    });

    await t.step("a sensor and a keyboard that go away are found again, under other numbers", async () => {
      await health.reaches(NORMAL);
      await guest.sh(`echo 0-0048 > ${LM75_DRIVER}/unbind`);
      await temperature.reaches("UncertainNoCommunicationLastUsableValue");
      await health.reaches(FAILURE);
      await guest.sh(`i2cset -y 0 0x48 0 0x001e w; echo 0-0048 > ${LM75_DRIVER}/bind`);
      await temperature.reaches(30);
      await health.reaches(NORMAL);

      await guest.setKey("f2", true);
      await key.reaches(false);
      await guest.sh(`echo -n serio0 > ${KEYBOARD_DRIVER}/unbind`);
      await key.reaches("BadCommunicationError");
      await guest.setKey("f2", false);
      // The key's release may have made the kernel bind the driver by itself.
      await guest.attempt(`echo -n serio0 > ${KEYBOARD_DRIVER}/bind`);
      await key.reaches(true);
      await shows(guest, `echo $(${led("scrolllock")}) $(${led("numlock")})`, "1 1");
      await health.reaches(NORMAL);
    });

    await t.step("the watchdog is off until a client arms it, and the server is then killed", async () => {
      assert.equal(await guest.sh(`cat ${WATCHDOG}/state`), "inactive");
      await server.write("WatchdogTime", "UInt32", 1_310_700);
      await server.write("Watchdog", "Byte", "V".charCodeAt(0));
      await server.stop("KILL");
      assert.equal(await guest.sh(`echo $(cat ${WATCHDOG}/state ${WATCHDOG}/timeout)`), "active 1311");
    });
  });

  await t.step("a new server takes the armed watchdog over, and its orderly shutdown resets nothing", async () => {
    await using server = await serve(guest, "/boards/qemu.toml");
    assert.equal(await server.read("WatchdogTime"), 1_310_700);
    await server.write("WatchdogTime", "UInt32", 20_000);
    const armedAtS = await uptimeS(guest);
    assert.equal(await server.stop("TERM"), 0);
    assert.equal(await guest.sh(`cat ${WATCHDOG}/state`), "inactive");
    await eventually("the deadline to pass", async () => await uptimeS(guest) > armedAtS + 23 || await sleep(1000));
    assert.deepEqual(guest.events.filter((name) => name === "WATCHDOG"), []);
  });

  await t.step("the guest lives while a client feeds the watchdog, and resets when it stops", async () => {
    await guest.sh(`echo 1 > ${WATCHDOG}/nowayout`);
    await using server = await serve(guest, "/boards/qemu.toml");
    assert.equal(await server.read("WatchdogTime"), 0);
    await server.write("WatchdogTime", "UInt32", 15_000);
    for (const untilS = await uptimeS(guest) + 18; await uptimeS(guest) < untilS; await sleep(500)) {
      await server.write("Watchdog", "Byte", 1);
    }
    assert.ok(guest.running && !guest.events.includes("WATCHDOG"));
    await server.write("WatchdogTime", "UInt32", 0, "BadDeviceFailure");
    await eventually("the reset", () => !guest.running && guest.events.includes("WATCHDOG"));
  });
});
