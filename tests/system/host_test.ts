// The host and the metrics of this machine, beside Prometheus's own tools and a NUT server, all on loopback.
import assert from "node:assert/strict";
import { userInfo } from "node:os";
import { PROC } from "../support/host_rig.ts";
import { device } from "../support/kernel_tree.ts";
import { startPeerClient } from "../support/peer_client.ts";
import { Process, run } from "../support/process.ts";
import { type RunningServer, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { sleep, until } from "../support/wait.ts";
import { observeHost } from "./support/host_peer.ts";
import { freePort } from "./support/mosquitto.ts";

const METRICS = ["--metrics", "127.0.0.1:0"];

const fetchText = (url: string) => fetch(url).then((answer) => answer.text(), () => "");
const metricsUrl = async ({ process }: RunningServer) => (await process.waitFor(/^metrics on (http:\S+)\n/m))[1];

/** The value of the first series of a name whose labels contain some text. */
function valueIn(text: string, name: string, labels = "") {
  const line = text.split("\n").find((line) => line.split(/[{ ]/)[0] === name && line.includes(labels));
  return line === undefined ? undefined : Number(line.split(" ").at(-1));
}

function startNodeExporter(collectors: string[], ...flags: string[]) {
  const address = `127.0.0.1:${freePort()}`;
  const process = new Process([
    ...["prometheus-node-exporter", `--web.listen-address=${address}`, "--collector.disable-defaults", ...flags],
    ...collectors.map((name) => `--collector.${name}`),
  ]);
  const scrape = () => until(() => fetchText(`http://${address}/metrics`), () => process.stderr);
  return { scrape, [Symbol.asyncDispose]: () => process[Symbol.asyncDispose]() };
}

/** Waits until each pair agrees within its tolerance. The two programs never read at the same instant. */
async function agree(pairs: () => Promise<[what: string, ours?: number, theirs?: number, tolerance?: number][]>) {
  let differing: unknown[] = [];
  await until(async () => {
    differing = (await pairs()).filter(([, ours, theirs, tolerance = 0]) => !(Math.abs(ours! - theirs!) <= tolerance));
    return differing.length === 0 || await sleep(500);
  }, () => `agreement on ${JSON.stringify(differing)}`);
}

Deno.test("this machine's values agree with the node exporter's", async () => {
  await using exporter = await startNodeExporter(
    ["cpu", "filesystem", "meminfo", "netclass", "netdev", "os", "stat", "time", "timex", "uname"],
    "--collector.filesystem.fs-types-exclude=^$",
  );
  await using server = await startServer({ flags: ["--board", "linux", ...METRICS] });
  await using peer = await startPeerClient(server.url);
  const { read } = await observeHost(peer), url = await metricsUrl(server);

  await agree(async () => {
    const [our, their] = await Promise.all([fetchText(url), exporter.scrape()]);
    const pair = (ours: string, theirs: string, tolerance = 0, [ourLabel, theirLabel] = ["", ""]) =>
      [ours, valueIn(our, `mtcua_host_${ours}`, ourLabel), valueIn(their, `node_${theirs}`, theirLabel), tolerance] as [
        string,
      ];
    const root = ['component="/"', 'mountpoint="/"'] as [string, string];
    const uptime = valueIn(their, "node_time_seconds")! - valueIn(their, "node_boot_time_seconds")!;
    const isSynchronised = Number(valueIn(their, "node_timex_maxerror_seconds")! < 16);
    const ports = [...our.matchAll(/^mtcua_host_network_link\{.*component="(.+)"\} 1$/gm)].map(([, name]) => name);
    return [
      ["uptime", valueIn(our, "mtcua_host_uptime_seconds"), uptime, 5],
      ["clock", valueIn(our, "mtcua_host_clock_synchronized"), isSynchronised],
      pair("memory_total_bytes", "memory_MemTotal_bytes"),
      pair("memory_available_bytes", "memory_MemAvailable_bytes", 2 ** 26),
      pair("file_systems_size_bytes", "filesystem_size_bytes", 0, root),
      pair("file_systems_free_bytes", "filesystem_avail_bytes", 2 ** 26, root),
      ...ports.flatMap((name) =>
        [["link", "carrier"], ["receive_errors_total", "receive_errs_total"]].map(([ours, theirs]) =>
          pair(`network_${ours}`, `network_${theirs}`, 0, [`component="${name}"`, `device="${name}"`])
        )
      ),
    ];
  });

  const ticks = async () => {
    const series = [...(await exporter.scrape()).matchAll(/^node_cpu_seconds_total\{.*mode="(\w+)"\} (.+)$/gm)];
    const sum = (modes: RegExp) => series.reduce((sum, [, mode, value]) => sum + (modes.test(mode) ? +value : 0), 0);
    return { idle: sum(/^(idle|iowait)$/), all: sum(/./) };
  };
  await agree(async () => {
    const [before, after] = [await ticks(), await sleep(2000).then(ticks)];
    const load = 100 - 100 * (after.idle - before.idle) / (after.all - before.all);
    return [["load", (await read("Host.Cpu.Load"))[0], load, 10]];
  });
  const [system, kernel] = await read("Host.OperatingSystem", "Host.Kernel"), theirs = await exporter.scrape();
  assert.equal(valueIn(theirs, "node_os_info", `pretty_name="${system}"`), 1);
  assert.equal(valueIn(theirs, "node_uname_info", `release="${kernel}"`), 1);
});

Deno.test("the sensors of a stand-in tree", async (t) => {
  const chip = { name: "it8728", temp1_input: -12_375, in0_input: 1236, fan1_input: 1534, curr1_input: 420 };
  using folder = tempFolder({
    ...PROC,
    ...device("hwmon/hwmon0", { ...chip, power1_input: 7_250_000, temp1_label: 'a "b" \\ c' }),
    ...device("thermal/thermal_zone0", { type: "acpitz", temp: 27_800, policy: "step_wise" }),
    ...device("power_supply/BAT0", { type: "Battery", status: "Full", capacity: 97 }),
    ...device("hwmon/hwmon1", { name: "stuck" }),
    "board.toml": `version = 1\nname = "tree"\n[bus]\nkind = "linux"\nroot = "."
      [custom]\nCounter_Hours_Total = { type = "Float", unit = "°C", hwmon = "it8728", channel = "temp1" }\n`,
  });
  await using exporter = await startNodeExporter(
    ["hwmon", "thermal_zone", "powersupplyclass"],
    `--path.sysfs=${folder.pathOf("sys")}`,
  );
  const their = await exporter.scrape();
  // Reading a pipe that nobody writes to never ends. There are more of them than the runtime has threads.
  const pipes = Array.from({ length: 40 }, (_, index) => folder.pathOf(`sys/class/hwmon/hwmon1/in${index + 20}_input`));
  assert.equal((await run(["mkfifo", ...pipes])).status, 0);
  await using server = await startServer({
    flags: ["--board", folder.pathOf("board.toml"), ...METRICS],
    config: '[nameplate]\nname = "Press \\"7\\" \\\\ Süd"\n' +
      '[alarms."Host.Sensors.ThermalZones.acpitz"]\nhigh = 90\n[alarms."Host.Sensors.absent.temp1"]\nhigh = 90\n',
  });
  const url = await metricsUrl(server);

  await t.step("agree with the node exporter's, beside a chip that hangs", async () => {
    const names = {
      "it8728.temp1": ["celsius", "hwmon_temp_celsius"],
      "it8728.in0": ["volts", "hwmon_in_volts"],
      "it8728.fan1": ["rpm", "hwmon_fan_rpm"],
      "it8728.curr1": ["amperes", "hwmon_curr_amps"],
      "it8728.power1": ["watts", "hwmon_power_watt"],
      "ThermalZones.acpitz": ["celsius", "thermal_zone_temp"],
    };
    await agree(async () => {
      const our = await fetchText(url);
      return [
        ["charge", valueIn(our, "mtcua_host_power_charge_ratio"), valueIn(their, "node_power_supply_capacity")! / 100],
        ...Object.entries(names).map(([name, [unit, theirs]]): [string, number?, number?, number?] => [
          name,
          valueIn(our, `mtcua_host_sensor_${unit}`, `"Host.Sensors.${name}"`),
          valueIn(their, `node_${theirs}`),
          1e-9,
        ]),
      ];
    });
    assert.doesNotMatch(await fetchText(url), /stuck/);
  });

  await t.step("are missed in the configuration only once the host has been read", async () => {
    await server.process.waitFor(/this PC has no Host.Sensors.absent.temp1/, "stderr");
    assert.doesNotMatch(server.process.stderr, /has no Host.Sensors.ThermalZones/);
  });

  await t.step("reach a real Prometheus, with the user's text as it was", async () => {
    const address = `127.0.0.1:${freePort()}`;
    const job = { job_name: "panels", scrape_interval: "1s", static_configs: [{ targets: [new URL(url).host] }] };
    await using prometheus = new Process([
      ...["prometheus", `--web.listen-address=${address}`, `--storage.tsdb.path=${folder.pathOf("data")}`],
      `--config.file=${folder.write("prometheus.yml", JSON.stringify({ scrape_configs: [job] }))}`,
    ]);
    const query = async (text: string) => {
      const answer = await fetchText(`http://${address}/api/v1/query?query=${encodeURIComponent(text)}`);
      return answer.startsWith("{") ? JSON.parse(answer).data.result[0] : undefined;
    };
    const sensor = await until(() => query('mtcua_host_sensor_celsius{component="it8728"}'), () => prometheus.stderr);
    assert.deepEqual([sensor.value[1], sensor.metric.label], ["-12.375", 'a "b" \\ c']);
    assert.equal((await query("mtcua_nameplate_info")).metric.name, 'Press "7" \\ Süd');
    assert.equal((await query("mtcua_custom_celsius")).metric.variable, "Counter_Hours_Total");
  });

  await t.step("pass promtool's check, as do those of a simulated board", async () => {
    await using simulated = await startServer({ flags: METRICS });
    for (const each of [url, await metricsUrl(simulated)]) {
      const input = await fetchText(each);
      assert.match(input, /^mtcua_build_info/m);
      assert.deepEqual(await run(["promtool", "check", "metrics"], { input }), { status: 0, stdout: "", stderr: "" });
    }
  });

  await t.step("and the reads that hang do not hold up the shutdown", async () => {
    assert.equal(await server.process.stop("SIGTERM"), 0);
  });
});

Deno.test("a UPS on NUT's dummy driver", async () => {
  const port = freePort();
  const state = (status: string, charge: number) =>
    `ups.status: ${status}\nbattery.charge: ${charge}\nbattery.runtime: ${charge * 12}\nups.model: Dummy 700\n`;
  using folder = tempFolder({
    "ups.conf": "pollinterval = 1\n[cellar]\ndriver = dummy-ups\nport = cellar.seq\n",
    "upsd.conf": `LISTEN 127.0.0.1 ${port}\n`,
    "upsd.users": "",
    "cellar.seq": state("OL", 100),
  });
  const env = { NUT_CONFPATH: folder.path, NUT_STATEPATH: folder.path, NUT_ALTPIDPATH: folder.path };
  const asMe = ["-F", "-u", userInfo().username];
  await using driver = new Process(["/lib/nut/dummy-ups", "-a", "cellar", ...asMe], { env });
  await until(
    () => [...Deno.readDirSync(folder.path)].some(({ name }) => name === "dummy-ups-cellar"),
    () => driver.stderr,
  );
  await using upsd = new Process(["/lib/nut/upsd", ...asMe], { env });
  await upsd.waitFor(/Connected to UPS/, "stderr");

  await using server = await startServer({ config: `[host]\nnut = "cellar@127.0.0.1:${port}"\n` });
  await using peer = await startPeerClient(server.url);
  const { read, alarms } = await observeHost(peer);
  const UPS = "Host.Power.Nut_cellar";
  const shows = (...wanted: unknown[]) =>
    until(async () =>
      `${await read(...["OnBattery", "Charge", "RunTime"].map((key) => `${UPS}.${key}`))}` === `${wanted}`
    );
  const raised = (name: string) => until(async () => (await alarms())[`${UPS}.${name}`], name);

  await shows(false, 100, 1200);
  assert.deepEqual(await read(`${UPS}.Model`), ["Dummy 700"]);
  folder.write("cellar.seq", state("OB DISCHRG LB", 8));
  await shows(true, 8, 96);
  assert.match(await raised("OnBattery"), /runs on the battery of cellar/);
  await raised("BatteryLow");
  await driver.stop();
  assert.match(await raised("OnBattery.Failed"), /driver of this UPS is not running/);
  await shows("BadSensorFailure", "BadSensorFailure", "BadSensorFailure");
});
