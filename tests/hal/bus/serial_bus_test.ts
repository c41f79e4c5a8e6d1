import assert from "node:assert/strict";
import { crc16 } from "../../../hal/bus/modbus/frame.ts";
import { serialBus } from "../../../hal/bus/serial_bus.ts";
import type { ModbusSettings } from "../../../hal/bus/modbus/connection.ts";
import { busRig } from "../../support/bus_rig.ts";
import { FakeTime } from "../../support/line_rig.ts";

const SETTINGS: ModbusSettings = {
  ...{ device: "/dev/tty9", baud: 9600, parity: "even", stopBits: 1, echo: false },
  ...{ unit: 1, window: { first: 0, last: 999 }, timeoutMs: 100, retries: 2 },
};
const sealed = (body: number[]) => [...body, crc16(body) & 0xff, crc16(body) >> 8];

/** How the device takes one request. By default it answers at once, and register n holds n. */
type Reaction = { delayMs?: number; exception?: number; damaged?: boolean } | "silent";

async function openRig(settings: Partial<ModbusSettings> = {}) {
  const time = new FakeTime();
  const now = () => time.clock.monotonicMs();
  const device = {
    script: [] as Reaction[],
    /** "3 10 2" is function 3 at address 10, with the count or value 2. */
    requests: [] as string[],
    times: [] as number[],
    arriving: [] as { atMs: number; bytes: number[] }[],
    babbles: false,
    plugged: true,
    isOpen: false,
  };
  const write = (frame: Uint8Array) => {
    const [code, first, count] = [frame[1], frame[2] << 8 | frame[3], frame[4] << 8 | frame[5]];
    device.requests.push(`${code} ${first} ${count}`);
    device.times.push(now());
    if (settings.echo) device.arriving.push({ atMs: now(), bytes: [...frame] });
    const reaction = device.script.shift() ?? {};
    if (reaction === "silent") return frame.length;
    const registers = Array.from({ length: count }, (_, index) => [(first + index) >> 8, (first + index) & 0xff]);
    const body = code > 4 ? [...frame.subarray(0, 6)] : [1, code, 2 * count, ...registers.flat()];
    const bytes = sealed(reaction.exception ? [1, code | 0x80, reaction.exception] : body);
    if (reaction.damaged) bytes[3] ^= 1;
    device.arriving.push({ atMs: now() + (reaction.delayMs ?? 0), bytes });
    return frame.length;
  };
  const read = (into: Uint8Array) => {
    if (!device.plugged) throw new Error("it has gone");
    if (device.babbles) return Math.min(into.length, 3);
    const bytes = device.arriving.filter(({ atMs }) => atMs <= now()).flatMap(({ bytes }) => bytes);
    device.arriving = device.arriving.filter(({ atMs }) => atMs > now());
    into.set(bytes);
    return bytes.length;
  };
  const bus = serialBus(time.loop, { ...SETTINGS, ...settings }, () => {
    device.isOpen = device.plugged;
    const port = { read, write, close: () => void (device.isOpen = false) };
    return device.plugged ? Promise.resolve(port) : Promise.reject(new Error("no such device"));
  });
  const rig = busRig(time, bus);
  assert.equal(await rig.open(), undefined);
  return { ...rig, time, bus, device };
}

Deno.test("neighbouring reads share a request, but not across a gap, a table or a write", async () => {
  const { all, read, write, device } = await openRig();
  const results = await all(read(12, 2), read(20, 2), read(10, 2), read(11, 1), read(13, 2, { space: 1 }));
  assert.deepEqual(results, [[0, 12], [0, 20], [0, 10], [0], [0, 13]]);
  await all(read(1, 2), write(2, [0, 7]), read(2, 2));
  assert.deepEqual(device.requests, ["3 10 3", "3 20 1", "4 13 1", "3 1 1", "6 2 7", "3 2 1"]);
});

Deno.test("a merged read stays within 125 registers", async () => {
  const { all, read, device } = await openRig();
  await all(read(0, 200), read(100, 50), read(125, 2));
  assert.deepEqual(device.requests, ["3 0 125", "3 125 1"]);
});

Deno.test("a refused merged read is split, once, so that only the bad register fails", async () => {
  const { all, read, device } = await openRig();
  device.script = [{ exception: 2 }, {}, { exception: 2 }];
  const refusal = "refused: /dev/tty9: unit 1 answers a read of 0x06 with Modbus exception 2 (illegal data address)";
  assert.deepEqual(await all(read(5, 2), read(6, 2)), [[0, 5], refusal]);
  await all(read(5, 2), read(6, 2));
  assert.deepEqual(device.requests, ["3 5 2", "3 5 1", "3 6 1", "3 5 1", "3 6 1"]);
});

Deno.test("3.5 characters of silence follow a reply before the next request", async () => {
  const { all, read, device } = await openRig();
  device.script = [{ delayMs: 30 }];
  await all(read(1, 2), read(9, 2));
  const gapMs = device.times[1] - device.times[0] - 30;
  assert.ok(gapMs >= 3.5 * 11 / 9.6 && gapMs < 15, `${gapMs} ms`);
});

Deno.test("silence, damage and a busy device are retried", async () => {
  const { all, read, device } = await openRig({ retries: 3 });
  device.script = ["silent", { damaged: true }, { exception: 6 }];
  assert.deepEqual(await all(read(4, 2)), [[0, 4]]);
  assert.equal(device.requests.length, 4);
});

Deno.test("a busy device is left alone for a while, except by an urgent write", async () => {
  const { all, read, write, device, time } = await openRig();
  device.script = [{ exception: 6 }, { exception: 6 }];
  assert.deepEqual(await all(read(4, 2)), [[0, 4]]);
  assert.ok(device.times[1] - device.times[0] >= 100 && device.times[2] - device.times[1] >= 200, `${device.times}`);
  device.script = [{ exception: 6 }];
  const waiting = read(5, 2);
  time.pass(40);
  await all(waiting, write(9, [0, 1], { urgent: true }));
  assert.deepEqual(device.requests.slice(3), ["3 5 1", "6 9 1", "3 5 1"]);
  assert.ok(device.times[4] - device.times[3] < 60);
});

Deno.test("a write that is acknowledged counts as taken and is not sent again, but such a read is", async () => {
  const { all, read, write, device } = await openRig();
  device.script = [{ exception: 5 }, { exception: 5 }];
  assert.deepEqual(await all(write(3, [0, 1]), read(4, 2)), [[0, 1], [0, 4]]);
  assert.deepEqual(device.requests, ["6 3 1", "3 4 1", "3 4 1"]);
  assert.ok(device.times[1] - device.times[0] >= 100);
});

Deno.test("a device that lacks one kind of write function gets the other from then on", async () => {
  const onlyMultiple = await openRig();
  onlyMultiple.device.script = [{ exception: 1 }, {}, {}, { exception: 1 }];
  await onlyMultiple.all(
    ...[3, 4].map((at) => onlyMultiple.write(at, [0, 7])),
    onlyMultiple.write(0, [0, 1], { space: 2 }),
  );
  assert.deepEqual(onlyMultiple.device.requests, ["6 3 7", "16 3 1", "16 4 1", "5 0 65280", "15 0 1"]);

  const onlySingle = await openRig();
  onlySingle.device.script = [{ exception: 1 }];
  assert.deepEqual(await onlySingle.all(onlySingle.write(3, [0, 7, 0, 8])), [[0, 7, 0, 8]]);
  assert.deepEqual(onlySingle.device.requests, ["16 3 2", "6 3 7", "6 4 8"]);

  const neither = await openRig();
  neither.device.script = [{ exception: 1 }, { exception: 1 }];
  assert.match(`${await neither.all(neither.write(3, [0, 7]))}`, /^refused.*illegal function/);
  await neither.all(neither.write(4, [0, 7]));
  assert.deepEqual(neither.device.requests, ["6 3 7", "16 3 1", "6 4 7"]);

  const byKey = await openRig({ singleWrites: false });
  await byKey.all(byKey.write(3, [0, 7]));
  assert.deepEqual(byKey.device.requests, ["16 3 1"]);
});

Deno.test("a silent device uses up the retries once, not for each request", async () => {
  const { all, read, device } = await openRig();
  device.script = ["silent", "silent", "silent", { damaged: true }, { exception: 11 }];
  assert.deepEqual(await all(read(1, 2), read(5, 2), read(9, 2)), [
    "timeout: /dev/tty9: unit 1 did not answer within 100 ms",
    "checksum: /dev/tty9: the reply of unit 1 is damaged",
    "timeout: /dev/tty9: unit 1 answers a read of 0x09 with Modbus exception 11 (gateway target failed to respond)",
  ]);
  assert.equal(device.requests.length, 5);
});

Deno.test("a late reply is not taken for that of the next request", async () => {
  const { all, read, device } = await openRig({ retries: 0 });
  device.script = [{ delayMs: 150 }, { delayMs: 60 }];
  const [first, second] = await all(read(1, 2), read(9, 2));
  assert.match(`${first}`, /^timeout/);
  assert.deepEqual(second, [0, 9]);
});

Deno.test("an urgent write goes ahead of waiting reads and of retries", async () => {
  const { all, read, write, device, time } = await openRig();
  device.script = ["silent"];
  const reads = [read(1, 2), read(9, 2)];
  time.pass(20);
  await all(...reads, write(30, [0, 1], { urgent: true }));
  assert.deepEqual(device.requests, ["3 1 1", "6 30 1", "3 1 1", "3 9 1"]);
});

Deno.test("an adapter's echo of a write is not taken for the device's answer", async () => {
  const { all, write, device } = await openRig({ echo: true, retries: 0 });
  device.script = ["silent"];
  assert.match(`${await all(write(3, [0, 1]))}`, /^timeout/);
  assert.deepEqual(await all(write(3, [0, 1])), [[0, 1]]);
});

Deno.test("nothing is sent into a line that is never quiet", async () => {
  const { all, read, device } = await openRig({ retries: 0 });
  device.babbles = true;
  assert.deepEqual(await all(read(1, 2)), ["checksum: /dev/tty9: the line is never quiet"]);
  assert.deepEqual(device.requests, []);
});

Deno.test("what Modbus cannot do is refused without a request", async () => {
  const { all, read, write, device } = await openRig();
  const results = await all(write(1, [0, 1], { space: 1 }), write(1, [1]), read(1, 2, { space: 9 }), read(200, 252));
  for (const result of results) assert.match(`${result}`, /^refused/);
  assert.deepEqual(device.requests, []);
});

Deno.test("an unplugged device fails all that waits, and can be opened again", async () => {
  const { all, read, open, device, bus, time } = await openRig();
  device.plugged = false;
  assert.deepEqual(await all(read(1, 2), read(9, 2)), ["lost: it has gone", "lost: it has gone"]);
  assert.equal(device.isOpen, false);
  assert.equal(await open(), "lost: no such device");
  device.plugged = true;
  assert.equal(await open(), undefined);
  assert.deepEqual(await all(read(1, 2)), [[0, 1]]);
  const waiting = read(1, 2);
  time.pass(1);
  bus.close();
  assert.equal(await waiting, "lost: /dev/tty9 is not open");
  assert.deepEqual([device.isOpen, time.loop.pendingJobs], [false, 0]);
});
