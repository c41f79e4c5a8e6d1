import assert from "node:assert/strict";
import { DeviceError } from "../../../hal/linux/device_error.ts";
import { Errno } from "../../../hal/linux/libc.ts";
import { DeadlineWatchdog } from "../../../hal/linux/watchdog.ts";
import { openWatchdog, type WatchdogFacts, type WatchdogFile } from "../../../hal/linux/watchdog_device.ts";
import { FakeTime } from "../../support/line_rig.ts";

/** The kernel's side, as its watchdog API describes it. */
class Driver implements WatchdogFile {
  path = "/dev/watchdog0";
  range = [1, 2046];
  stepS = 1;
  timeoutS = 30;
  noWayOut = false;
  magicClose = true;
  takesWrites = true;
  isOpen = false;
  resetAtMs = Infinity;
  #lastByte = 0;

  constructor(readonly time: FakeTime) {}

  open() {
    if (this.isOpen) return Promise.reject(new DeviceError("failed", "Cannot open it: busy", Errno.EBUSY));
    this.isOpen = true;
    if (this.resetAtMs === Infinity) this.#ping();
    return Promise.resolve(this);
  }

  controlOffLoop(request: number, argument: unknown) {
    const words = argument as Int32Array;
    if (request === 0xc0045706) {
      if (words[0] < this.range[0] || words[0] > this.range[1]) return Promise.resolve(false);
      words[0] = this.timeoutS = Math.ceil(words[0] / this.stepS) * this.stepS;
      this.#ping();
    }
    if (request === 0x80045707) words[0] = this.timeoutS;
    if (request === 0x80285700) words[0] = this.magicClose ? 0x8180 : 0x8080;
    return Promise.resolve(request !== 0x80045704 || !this.noWayOut);
  }

  control() {
    throw new DeviceError("failed", "busy", Errno.EBUSY);
  }

  writeOffLoop([byte]: Uint8Array) {
    if (!this.takesWrites) return Promise.resolve(false);
    this.#lastByte = byte;
    this.#ping();
    return Promise.resolve(true);
  }

  close() {
    this.isOpen = false;
    if (this.#lastByte === 0x56 && !this.noWayOut) this.resetAtMs = Infinity;
    return Promise.resolve();
  }

  #ping() {
    assert.ok(this.time.loop.nowMs < this.resetAtMs, "the PC has reset");
    this.resetAtMs = this.time.loop.nowMs + 1000 * this.timeoutS;
  }
}

function watchdogRig(quirks: Partial<Driver> = {}, known: Partial<WatchdogFacts> = {}) {
  const time = new FakeTime();
  const driver = Object.assign(new Driver(time), quirks);
  const facts = { identity: "", noWayOut: false, causedLastStart: false, runningTimeoutMs: undefined, ...known };
  const open = () => openWatchdog(driver.path, () => driver.open());
  const watchdog = new DeadlineWatchdog(time.loop, { device: driver.path, facts, open });
  /** Lets time pass, standing still while the driver is being called. */
  const pass = async (ms: number) => {
    for (const endMs = time.loop.nowMs + ms;;) {
      time.loop.iterate();
      await new Promise((resolve) => setImmediate(resolve));
      const delayMs = time.loop.iterate();
      if (time.loop.nowMs >= endMs) return;
      time.clock.advance(Math.min(delayMs, endMs - time.loop.nowMs, time.loop.pendingJobs > 1 ? 0 : Infinity));
    }
  };
  const call = async (start: (done: (error?: unknown) => void) => void) => {
    let outcome = "unanswered";
    start((error) => outcome = error ? (error as Error).message : "done");
    await pass(0);
    return outcome;
  };
  const arm = (ms: number) => call((done) => watchdog.setTimeout(ms, done));
  const feed = () => call((done) => watchdog.feed(done));
  return { time, driver, watchdog, pass, arm, feed, close: () => call((done) => watchdog.close(done)) };
}

Deno.test("the device is not opened until it is armed, and is turned off and closed by a time of 0", async () => {
  const { driver, arm, feed } = watchdogRig();
  assert.deepEqual([await arm(0), await feed(), driver.isOpen], ["done", "done", false]);
  await arm(2500);
  assert.deepEqual([driver.isOpen, driver.resetAtMs], [true, 3000]);
  await arm(0);
  assert.deepEqual([driver.isOpen, driver.resetAtMs], [false, Infinity]);
});

Deno.test("the reset never comes before the deadline, and only as late as the driver forces", async () => {
  const cases: [Partial<Driver>, timeoutMs: number, resetMs: number][] = [
    [{}, 1, 1000],
    [{}, 1_310_700, 1_311_000],
    [{ range: [5, 600] }, 1200, 5000],
    [{ stepS: 60, timeoutS: 60 }, 45_000, 60_000],
    [{ range: [1, 16], timeoutS: 10 }, 16_001, 16_001],
    [{ range: [1, 127] }, 1_310_700, 1_310_700],
    [{ range: [0, 0], timeoutS: 2 }, 9500, 9500],
  ];
  for (const [quirks, timeoutMs, resetMs] of cases) {
    const { driver, arm, pass, time } = watchdogRig(quirks);
    assert.equal(await arm(timeoutMs), "done");
    await pass(2 * resetMs);
    assert.equal(driver.resetAtMs, resetMs, JSON.stringify(quirks));
    assert.deepEqual(time.logged, []);
  }
});

Deno.test("a feed moves the deadline, and closing leaves it armed as a killed process would", async () => {
  const { driver, arm, feed, pass, close } = watchdogRig({ range: [1, 16], timeoutS: 3 });
  await arm(60_000);
  assert.equal(driver.timeoutS, 16);
  await pass(50_000);
  await feed();
  await pass(59_000);
  assert.equal(driver.resetAtMs, 110_000);
  await feed();
  await close();
  await pass(60_000);
  assert.deepEqual([driver.isOpen, driver.resetAtMs], [false, 125_000]);
});

Deno.test("taking over leaves the kernel's count alone, unless that is too short for the timeout", async () => {
  const long = watchdogRig({ resetAtMs: 4000, timeoutS: 10 }, { runningTimeoutMs: 10_000 });
  long.watchdog.adopt(10_000);
  await long.pass(3000);
  assert.equal(long.driver.resetAtMs, 4000);
  await long.feed();
  assert.equal(long.driver.resetAtMs, 13_000);

  const short = watchdogRig({ resetAtMs: 4000, range: [1, 10], timeoutS: 10 }, { runningTimeoutMs: 10_000 });
  short.watchdog.adopt(60_000);
  await short.pass(100_000);
  assert.equal(short.driver.resetAtMs, 60_000);
});

Deno.test("with nowayout, disarming is refused and the deadline stays, whether sysfs said so or not", async () => {
  for (const noWayOut of [true, false]) {
    const { driver, arm, pass } = watchdogRig({ noWayOut: true }, { noWayOut });
    await arm(5000);
    await pass(2000);
    assert.match(await arm(0), /Cannot disarm \/dev\/watchdog0: .*nowayout/);
    assert.equal(driver.resetAtMs, 5000);
  }
});

Deno.test("trouble with the device is put into words, and it is opened again at the next feed", async () => {
  assert.match(await watchdogRig({ isOpen: true }).arm(1000), /another process has it/);
  const { driver, arm, feed, time } = watchdogRig({ magicClose: false });
  await arm(5000);
  assert.match(time.logged[0], /^warn: .* turns it off if this program is killed/);
  driver.takesWrites = false;
  assert.deepEqual([await feed(), driver.isOpen], ["Cannot write to /dev/watchdog0", false]);
  driver.takesWrites = true;
  assert.deepEqual([await feed(), driver.isOpen], ["done", true]);
});
