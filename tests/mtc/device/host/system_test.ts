import assert from "node:assert/strict";
import { folderOf, openHost, PROC } from "../../../support/host_rig.ts";

Deno.test("uptime, versions and memory are read, and the load is that since the last reading", async () => {
  using host = await openHost({ ...PROC, "usr/lib/os-release": 'NAME=X\nPRETTY_NAME="Plant \\"OS\\" 4"\n' });
  const { Uptime, OperatingSystem, Kernel } = host.values("Host");
  assert.deepEqual([Uptime, OperatingSystem, Kernel], [1234.56, 'Plant "OS" 4', "6.1.0-30-amd64"]);
  assert.deepEqual(host.values("Host.Memory"), { Total: 2 ** 32, Available: 2 ** 31, Used: 50 });
  assert.deepEqual(host.values("Host.Cpu"), { Load: 20 });
  assert.deepEqual(host.troubles(), []);

  host.write("proc/stat", "cpu  160 0 115 720 105 0 0 0 90 0\n");
  host.write("proc/meminfo", "MemTotal: 4194304 kB\nMemAvailable: 100000 kB\n");
  await host.pass(2000);
  assert.deepEqual(host.values("Host.Cpu"), { Load: 75 });
  assert.deepEqual(host.troubles(), ["Host.Memory.Used"]);
});

Deno.test("a file that was never there is not fitted, and one that stops making sense has failed", async () => {
  using host = await openHost({});
  assert.deepEqual([host.values("Host.Memory").Total, host.troubles()], ["unsupported", []]);
  host.write("proc/meminfo", "nonsense");
  await host.pass(2000);
  assert.deepEqual([host.values("Host.Memory").Total, host.troubles()], ["sensorFailure", ["Host.Memory.Used"]]);
});

Deno.test("throttling shows while Intel's counters rise, or while the kernel cools the CPU", async () => {
  const counter = "sys/devices/system/cpu/cpu1/thermal_throttle/core_throttle_count";
  using intel = await openHost({ [counter]: "17\n" });
  const seen = [intel.values("Host.Cpu").Throttled];
  for (const count of [18, 18]) {
    intel.write(counter, `${count}\n`);
    await intel.pass(10_000);
    seen.push(intel.values("Host.Cpu").Throttled);
  }
  assert.deepEqual(seen, [false, true, false]);

  using arm = await openHost({
    ...folderOf("sys/class/thermal/cooling_device0", { type: "pwm-fan", cur_state: 3 }),
    ...folderOf("sys/class/thermal/cooling_device1", { type: "cpufreq-cpu0", cur_state: 0 }),
  });
  assert.equal(arm.values("Host.Cpu").Throttled, false);
  arm.write("sys/class/thermal/cooling_device1/cur_state", "2\n");
  await arm.pass(10_000);
  assert.equal(arm.values("Host.Cpu").Throttled, true);
});
