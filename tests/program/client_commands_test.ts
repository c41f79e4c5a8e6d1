// The client commands with our own server.
import assert from "node:assert/strict";
import { systemFiles as files } from "../../hal/files/system_files.ts";
import { type HostOptions, runCommand, startCommand } from "../support/host.ts";
import { device } from "../support/kernel_tree.ts";
import { machine } from "../support/linux_machine.ts";
import { program, startServer } from "../support/program.ts";
import { Process } from "../support/process.ts";
import { until } from "../support/wait.ts";

Deno.test("the commands work with a simulated panel", async (t) => {
  await using server = await startServer();
  const env = { MTCUA_URL: server.url, MTCUA_STATE: server.state };
  const words = (line: string) => [...line.split(" "), "--timeout", "90s"];
  const run = (line: string, options?: HostOptions) => runCommand(words(line), { files, env, ...options });
  const prints = async (line: string, options?: HostOptions) => {
    const { status, stdout, stderr } = await run(line, options);
    assert.deepEqual([status, stderr], [0, ""]);
    return stdout;
  };

  await t.step("PVI names are taken in every form, and elements have their array's texts", async () => {
    assert.equal(await prints("write mkeyleds[12] blinking"), "MkeyLeds[12]  1 (blinking)\n");
    await prints("write /RO=FpdBrightness 40%");
    const lines = await prints('read CD="/RO=MkeyLeds[12]" FPDBRIGHTNESS simulator.brightness');
    assert.equal(lines, "MkeyLeds[12]          1 (blinking)\nFpdBrightness         40 %\nsimulator.brightness  40\n");
  });

  await t.step("the host's variables and the device's properties are named like any other", async () => {
    const lines = await prints("read DeviceHealth mtc.serialnumber /RO=host.memory.total");
    assert.match(lines, /^DeviceHealth +0 \(NORMAL\)\nSerialNumber +SIM-0001\nHost.Memory.Total +\d+ B\n$/);
  });

  await t.step("status says that all is well", async () => {
    assert.match(await prints("status"), /^Name +mtcua\n.*Health +NORMAL\nAlarms +none\n.*Clients +0 besides/s);
  });

  await t.step("wrong names and refused values are explained", async () => {
    const cases = {
      "read CpuTemprature": /did you mean CpuTemperature\?/,
      "read host.cpu.lod": /did you mean Host.Cpu.Load\?/,
      "read Mkeys[128]": /no element 128: they count from 0 to 127/,
      "read Simulator.Reset": /did you mean Simulator\/Resets\?/,
      "write MkeyLeds[0] 4": /Cannot write MkeyLeds\[0\] \(BadOutOfRange\)\. The value was out of range/,
      "history Host.Uptime": /It is not recorded\. A panel records the variables that \[history\] names/,
      "watch Simulator": /Cannot watch the events of Simulator/,
    };
    for (const [line, message] of Object.entries(cases)) {
      const { status, stderr } = await run(line);
      assert.match(stderr, message);
      assert.equal(status, 1);
    }
  });

  await t.step("browse lists each variable once, in its group", async () => {
    const tree = await prints("browse");
    assert.match(tree, /├─ Temperatures .*\n.*├─ CpuTemperature +ns=2;s=CpuTemperature +\d+ °C\n/);
    assert.equal(tree.match(/s=UserLed /g)?.length, 1);
  });

  await t.step("watch sees both edges of a key press", async () => {
    const watch = startCommand(words("watch Mkeys[3] --count 3"), { files, env });
    await until(watch.stdout);
    assert.equal(await prints("call Simulator SetKey 3 true"), "Good\n");
    await prints("call Simulator Simulator.SetKey 3 false");
    assert.equal(await watch.status, 0);
    assert.deepEqual(watch.stdout().match(/\(\w+\)/g), ["(released)", "(pressed)", "(released)"]);
  });

  await t.step("history shows values and events", async () => {
    await prints("call Simulator SetSensor CpuTemperature 100");
    await until(async () => /,100,°C,Good\n/.test((await run("history CpuTemperature --csv")).stdout));
    await until(async () =>
      /^time,source,severity,message,state\n.*CPU.*,active unacknowledged\n/s.test(
        (await run("history Server --csv")).stdout,
      )
    );
    const hours = await prints("history CpuTemperature --from 2h --interval 1h --aggregate Count --json");
    assert.equal(JSON.parse(hours).length, 2);
    assert.match(await prints("history Server --limit 1"), /^\d{4}-\d\d-\d\d .*\[severity \d+\]\n$/);
  });

  await t.step("an alarm's events show what has become of it", async () => {
    const last = async () => (await prints("history MTC")).match(/ {2}MTC {2}(.*(?:socket|Socket).*)/g)?.at(-1) ?? "";
    await until(async () => / \[active, unacknowledged, severity 700\]$/.test(await last()));
    await prints("call Alarms.CpuAlarmSocket.ShelvingState OneShotShelve");
    assert.match(await last(), / \[active, unacknowledged, shelved, severity 700\]$/);
    await prints("call Alarms.CpuAlarmSocket Disable");
    assert.equal(await last(), "  MTC  CpuAlarmSocket [disabled]");
  });

  await t.step("an alarm stands until it has ended and is acknowledged, and the history has the comment", async () => {
    const status = await run("status --json");
    assert.partialDeepStrictEqual([status.status, JSON.parse(status.stdout)], [1, {
      health: "OFF_SPEC",
      update: null,
    }]);
    assert.match(await prints("watch MTC --count 1"), /CPU is too hot.* \[active, unacknowledged, severity 700\]\n$/);
    await prints("call Simulator SetSensor CpuTemperature NaN");
    await until(async () => /^CpuAlarm +ended, unacknowledged +700 /m.test(await prints("alarms")));
    const outcomes = await prints("ack cpualarm IoAlarm --comment =Cleaned");
    assert.equal(outcomes, "CpuAlarm  acknowledged\nIoAlarm   needs no acknowledgement\n");
    assert.equal(await prints("alarms --json"), "[]\n");
    assert.match(await prints("history MTC"), /\[inactive, acknowledged, severity 700\] {2}Acknowledged: =Cleaned\n/);
    assert.match(await prints("history MTC --csv"), /,The CPU alarm has ended \(Acknowledged: =Cleaned\),inactive/);
  });

  await t.step("read says why a value is not Good", async () => {
    await prints("call Simulator SetSensor IoTemperature 250");
    await until(async () => /IoTemperature: BadSensorFailure: .*250/.test((await run("read IoTemperature")).stderr));
    assert.match(JSON.parse((await run("read IoTemperature --json")).stdout)[0].cause, /250/);
  });

  await t.step("on the panel itself, one cert trust is all that a secured channel takes", async () => {
    const [, thumbprint] = /mtcua cert trust (\w+)/.exec((await run("read UserLed --mode encrypt")).stderr)!;
    await until(async () => (await runCommand(["cert", "trust", thumbprint], { files, env })).status === 0);
    await until(async () => (await run("read UserLed --mode encrypt")).status === 0);
  });

  await t.step("the program's watch ends cleanly at Ctrl-C, and by itself with --for", async () => {
    await using watch = new Process(program(...words("watch UserLed")), { env });
    await watch.waitFor(/UserLed {2}false \(off\)\n/);
    assert.deepEqual([await watch.stop("SIGINT"), watch.stderr], [0, ""]);
    assert.equal((await run("watch UserLed --for 10ms")).status, 0);
  });
});

Deno.test("with events off, alarms still lists what decides the health", async () => {
  await using server = await startServer({ config: "events = false" });
  const run = (line: string) => runCommand([...line.split(" "), "--url", server.url, "--timeout", "90s"]);
  await run("call Simulator SetSensor IoTemperature 100");
  await until(async () => /^IoAlarm +active +700 .* The I\/O area is too hot$/m.test((await run("alarms")).stdout));
  assert.match((await run("ack --all")).stderr, /events = false/);
});

Deno.test("read does not give the failure of one fan as the reason why the board has no other", async () => {
  using pc = machine(
    '[sensors]\nIpcFanRpm = [{ hwmon = "nct6776" }]',
    device("hwmon/hwmon0", { name: "nct6776", fan1_input: 0xffff }),
  );
  await using server = await startServer({ flags: ["--board", pc.pathOf("board.toml")] });
  const names = ["IpcFanRpm[0]", "IpcFanRpm[1]", "Jumpers[1]"];
  const { stdout } = await runCommand(["read", ...names, "--json", "--url", server.url, "--timeout", "90s"]);
  assert.deepEqual(JSON.parse(stdout).map(({ cause }: { cause: string }) => cause.split(",")[0]), [
    "It reads 65535 1/min",
    "This board has no IpcFanRpm[1]",
    "This board has no Jumpers",
  ]);
});
