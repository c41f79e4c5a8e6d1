// The serial bus against pymodbus, over a pty.
import assert from "node:assert/strict";
import { startPeerClient } from "../support/peer_client.ts";
import { Process, projectPath } from "../support/process.ts";
import { runProgram, startServer } from "../support/program.ts";
import { openBoardFile } from "../support/real_line.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

/** Starts the device of boards/modbus.toml. `edit` changes that file's text. */
async function startDevice(edit = (text: string) => text) {
  const folder = tempFolder();
  const script = projectPath("tests/system/support/modbus_device.py");
  const process = new Process(["/usr/bin/python3", script, folder.pathOf("tty")]);
  let asked = 0;
  const ask = async (expression: string) => {
    await process.send(`${expression}\n`);
    return JSON.parse((await process.waitFor(new RegExp(`^reply ${++asked} (.*)\n`, "m")))[1]);
  };
  await ask(`put("ir", 0, [0x4D54, 452, 310, 12040, 4200, 2600, 0x0201])`);
  await ask(`put("ir", 16, [0x5630, 0x312E, 0x3032])`);
  await ask(`put("hr", 1, [80])`);
  // Python may stand still for a while on a loaded machine.
  const example = Deno.readTextFileSync(projectPath("boards/modbus.toml"))
    .replace(/# Your own.*/s, "").replace("/dev/ttyUSB0", folder.pathOf("tty")).replace(
      "timeout_ms = 200",
      "timeout_ms = 1500",
    );
  const dispose = () => process.stop("SIGKILL").then(folder[Symbol.dispose]);
  return { ask, board: folder.write("board.toml", edit(example)), [Symbol.asyncDispose]: dispose };
}

Deno.test("every table of a pymodbus device is read and written", async () => {
  await using device = await startDevice();
  await using rig = await openBoardFile(device.board);
  const { line } = rig;
  assert.equal(await device.ask("cable.two_stop_bits()"), true);
  assert.equal(await line.read("CpuTemperature"), 45);
  await device.ask(`put("ir", 2, [0x10000 - 50])`);
  await assert.rejects(line.read("IoTemperature"), { code: "sensorFailure", message: /read as -5 °C/ });
  assert.equal((await line.read("IpcVoltage12")).toFixed(2), "12.04");
  assert.deepEqual(await line.read("IpcFanRpm"), [4200, 2600]);
  assert.equal(await line.read("MtcVersion"), "V01.02");
  assert.deepEqual((await line.read("Mkeys")).flatMap((up, key) => up ? [] : [key]), [1, 8]);
  assert.equal(await line.read("CpuAlarm"), false);
  await device.ask(`put("di", 0, [1])`);
  assert.equal(await line.read("CpuAlarm"), true);

  await line.write("UserLed", true);
  await line.write("FpdBrightness", 35);
  await line.write("MkeyLeds[5]", 2);
  await line.write("WatchdogTime", 0x12345);
  assert.deepEqual(await device.ask(`get("co", 0, 2)`), [1, 0]);
  assert.deepEqual(await device.ask(`get("hr", 0, 16)`), [35, 80, 1, 0x2345, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0, 0]);
  await line.close();
  assert.deepEqual(await device.ask(`get("hr", 2, 2)`), [0, 0], "closing disarms the watchdog");
});

Deno.test("coils, discrete inputs and a key switch in a 16-bit register can be inverted", async () => {
  await using device = await startDevice((text) =>
    text.replace(/("coil"|"discrete"), address = 0/g, "$&, invert = true") +
    'KeySwitches = { table = "input", address = 7, invert = true }\n'
  );
  await device.ask(`put("ir", 7, [0x8002])`);
  await using rig = await openBoardFile(device.board);
  assert.deepEqual(await Promise.all(["CpuAlarm", "UserLed", "KeySwitches"].map(rig.outcome)), [true, true, 0xfd]);
  await device.ask(`put("di", 0, [1])`);
  assert.equal(await rig.outcome("CpuAlarm"), false);
  for (const lit of [false, true]) {
    await rig.line.write("UserLed", lit);
    assert.deepEqual(await device.ask(`get("co", 0, 1)`), [lit ? 0 : 1]);
  }
});

Deno.test("neighbouring registers share a request, and one that pymodbus refuses spoils no other", async () => {
  const extra = 'FpdTemperature = { table = "input", address = 31 }\nIpcFanHours = { table = "input", address = 32 }\n';
  await using device = await startDevice((text) => text + extra);
  await device.ask(`put("ir", 31, [33])`);
  await using rig = await openBoardFile(device.board);
  assert.deepEqual(await Promise.all(["FpdTemperature", "IpcFanHours"].map(rig.outcome)), [33, "refused"]);
  await assert.rejects(rig.line.read("IpcFanHours"), /unit 17 .* 0x20 with Modbus exception 2 \(illegal data address/);
  assert.ok(rig.line.inContact);
  await until(async () => {
    await Promise.all(["CpuTemperature", "IoTemperature", "IpcVoltage12", "IpcFanRpm"].map(rig.outcome));
    return (await device.ask("cable.take_requests()")).includes("0400010005");
  });
});

Deno.test("noise around replies and a damaged reply lose nothing, and lasting damage is an error", async () => {
  await using device = await startDevice((text) => text.replace("unit = 17", "unit = 17\nretries = 1"));
  await using rig = await openBoardFile(device.board);
  await device.ask(`cable.set_fault("noise")`);
  for (let degrees = 20; degrees < 40; degrees++) {
    await device.ask(`put("ir", 1, [${10 * degrees}])`);
    assert.equal(await rig.line.read("CpuTemperature"), degrees);
  }
  await device.ask(`cable.set_fault("damage once")`);
  assert.equal(await rig.line.read("CpuTemperature"), 39);
  await device.ask(`cable.set_fault("damage")`);
  await assert.rejects(rig.line.read("CpuTemperature"), { code: "communication", message: /reply .* is damaged/ });
  await device.ask(`cable.set_fault("")`);
  await until(async () => await rig.outcome("CpuTemperature") === 39);
});

Deno.test("floats and wide numbers in either word order mean the same to pymodbus, both ways", async () => {
  const kinds = [
    ["UInt32", "32bit_uint", 70_000, 4_000_000_001],
    ["Int32", "32bit_int", -70_000, 123_456],
    ["Float", "32bit_float", -12.5, 230.25],
    ["Double", "64bit_float", 1e-7, -1234.5678],
    ["Int64", "64bit_int", -(2 ** 40) - 3, 2 ** 52 + 1],
  ] as const;
  for (const [order, inPython] of [["big", ">"], ["little", "<"]]) {
    const entries = kinds.map(([type], i) => `My${type} = { type = "${type}", access = "RW", address = ${4 * i} }`);
    await using device = await startDevice((text) =>
      text.replace("unit = 17", `$&\nword_order = "${order}"`).replace(
        /\[variables\].*/s,
        `[custom]\n${entries.join("\n")}`,
      )
    );
    await using rig = await openBoardFile(device.board);
    for (const [i, [type, kind, theirs, ours]] of kinds.entries()) {
      await device.ask(`put_as("${kind}", ${4 * i}, ${theirs}, "${inPython}")`);
      assert.equal(await rig.line.read(`My${type}`), theirs, `${type} ${order}`);
      await rig.line.write(`My${type}`, ours);
      assert.equal(await device.ask(`get_as("${kind}", ${4 * i}, "${inPython}")`), ours, `${type} ${order}`);
    }
  }
});

Deno.test("a device with only function 16, a busy one, and one that only acknowledges all take a write once", async () => {
  await using device = await startDevice();
  await using rig = await openBoardFile(device.board);
  const write = async (ways: string, percent: number) => {
    await device.ask(`[cable.behave(${ways}), cable.take_requests()]`);
    await rig.line.write("FpdBrightness", percent);
    assert.deepEqual(await device.ask(`get("hr", 0, 1)`), [percent]);
    const functions = (await device.ask("cable.take_requests()")).map((request: string) =>
      parseInt(request.slice(0, 2), 16)
    );
    return functions.filter((code: number) => code > 4);
  };
  assert.deepEqual(await write("lacks=[5, 6]", 10), [6, 16]);
  assert.deepEqual(await write("acknowledges=True", 20), [16]);
  assert.ok((await write("acknowledges=False, busy_for=0.1", 30)).length <= 2);
  await device.ask("cable.behave(lacks=[6, 16])");
  await assert.rejects(rig.line.write("FpdBrightness", 40), { code: "refused" });
  assert.match(rig.logged.join("\n"), /Cannot write FpdBrightness: .*exception 1 \(illegal function\)/);
});

Deno.test("serve starts without its device, says so, and takes it up when it is plugged in", async () => {
  await using device = await startDevice();
  await device.ask("cable.unplug()");
  await using server = await startServer({ flags: ["--board", device.board] });
  const read = async (name: string) => {
    const { stdout, stderr } = await runProgram(["read", "--url", server.url, name]);
    return stdout + stderr;
  };
  assert.match(await read("CpuTemperature"), /BadCommunicationError.*tty/);
  await until(async () => /FAILURE/.test(await read("DeviceHealth")));
  await device.ask("cable.plug()");
  await until(async () => /45/.test(await read("CpuTemperature")));
});

Deno.test("check shows a device's values, and refuses the wrong device and one that is in use", async () => {
  await using device = await startDevice();
  const check = () => runProgram(["check", "--board", device.board]);
  const good = await check();
  assert.match(good.stdout, /^CpuTemperature +45 °C$/m);
  assert.equal(good.status, 0);
  {
    await using _holder = await openBoardFile(device.board);
    assert.match((await check()).stderr, /Cannot open .*tty: another process is using it/);
  }
  await device.ask(`put("ir", 0, [7])`);
  const wrong = await check();
  assert.match(wrong.stderr, /identity register holds 0x0?7, not 0x4D54/);
  assert.equal(wrong.status, 1);
  assert.deepEqual((await device.ask("cable.take_requests()")).filter((each: string) => !/^0[1-4]/.test(each)), []);
});

Deno.test("an OPC UA client sees silence and unplugging, and the outputs come back with the device", async () => {
  await using device = await startDevice((text) => text.replace("unit = 17", "unit = 17\nretries = 1"));
  await using server = await startServer({ flags: ["--board", device.board, "--anonymous", "operator"] });
  await using peer = await startPeerClient(server.url);
  await peer.run(async ({ ua, session, watch, kept }) => {
    const write = async (name: string, dataType: number, value: unknown) => {
      const node = { nodeId: `ns=2;s=${name}`, attributeId: 13, value: { value: { dataType, value } } };
      assert.equal((await session.write(node)).name, "Good");
    };
    await write("UserLed", ua.DataType.Boolean, true);
    await write("FpdBrightness", ua.DataType.Byte, 35);
    const health = await session.translateBrowsePath(ua.makeBrowsePath("ns=2;s=MTC", "/3:DeviceHealth"));
    kept.health = await watch(`${health.targets![0].targetId}`);
    kept.temperature = await watch("ns=2;s=CpuTemperature");
    kept.key = await watch("ns=2;s=Mkeys[1]");
  });
  const expect = (...wanted: [temperature: string, key: string, health: number]) =>
    peer.run(async ({ kept }, wanted) => {
      const [temperature, key, health] = [kept.temperature, kept.key, kept.health];
      const state = () => [temperature.at(-1).statusCode.name, key.at(-1).statusCode.name, health.at(-1).value.value];
      await until(() => `${state()}` === `${wanted}`, () => `${wanted} in place of ${state()}`);
      assert.equal(temperature.at(-1).value.value, 45);
    }, wanted);
  const [NORMAL, FAILURE] = [0, 1];

  for (const [cut, mend] of [['set_fault("silence")', 'set_fault("")'], ["unplug()", "plug()"]]) {
    await expect("Good", "Good", NORMAL);
    await device.ask(`cable.${cut}`);
    const first = await peer.run(({ session }) => {
      const slow = session.read({ nodeId: "ns=2;s=IoTemperature" }, 0).then(() => "device");
      return Promise.race([slow, session.read({ nodeId: "i=2258" }).then(() => "clock")]);
    });
    if (cut !== "unplug()") assert.equal(first, "clock", "a silent device holds up no other request");
    await expect("UncertainNoCommunicationLastUsableValue", "BadCommunicationError", FAILURE);
    await device.ask(`[put("co", 0, [0]), put("hr", 0, [0]), cable.${mend}]`);
    await until(async () => `${await device.ask(`get("co", 0, 1) + get("hr", 0, 1)`)}` === "1,35");
  }
  await expect("Good", "Good", NORMAL);
});
