import assert from "node:assert/strict";
import { addModel } from "../../../../mtc/server/model/model.ts";
import { VARIABLE_NAMES } from "../../../../mtc/device/variables.ts";
import { Server } from "../../../../opcua/server/server.ts";
import { openRig, spiedBoard } from "../../../support/line_rig.ts";
import { openModel } from "../../../support/model_rig.ts";

const id = (name: string) => `ns=2;s=${name}`;

Deno.test("what a board cannot give is still a node, with the documented status for reads and writes", async () => {
  for (
    const [board, name, status, written] of [
      ["sim-ipc5000", "IpcFanRpm[1]", "BadNotSupported"],
      ["sim-old-mtc", "WatchdogTime", "BadNotSupported", { type: "UInt32", value: 5 }],
      ["sim-no-display", "FpdBrightness", "BadNotConnected", { type: "Byte", value: 5 }],
      ["sim-no-scancodes", "Mkeys[0]", "BadConfigurationError"],
    ] as const
  ) {
    const { client, outcome } = await openModel({ board });
    assert.equal(await outcome(client.readValue(id(name), { maxAgeMs: 0 })), status);
    if (written) assert.equal(await outcome(client.write(id(name), written)), status);
  }
});

Deno.test("each role may write what the contract gives it, and no more", async () => {
  const writes = {
    "MkeyLeds[1]": 1,
    UserLed: true,
    FpdContrast: 1,
    MkeyLevel: 0,
    FpdDefaultContrast: 1,
    Watchdog: 1,
    WatchdogTime: 0,
  };
  const operator = ["MkeyLeds[1]", "UserLed", "FpdContrast", "MkeyLevel"];
  const allowed = {
    observer: [],
    operator: [...operator, "SetFault"],
    watchdog: ["Watchdog", "WatchdogTime"],
    admin: [...Object.keys(writes), "SetFault"],
  };
  for (const [role, expected] of Object.entries(allowed)) {
    const { client, outcome, call } = await openModel({ role });
    const outcomes: [string, string][] = [];
    for (const [name, value] of Object.entries(writes)) {
      outcomes.push([name, await outcome(client.write(id(name), value))]);
    }
    outcomes.push(["SetFault", await call("Simulator", "SetFault", "")]);
    assert.deepEqual(
      outcomes.filter(([, status]) => status !== "BadUserAccessDenied"),
      expected.map((name) => [name, "Good"]),
    );
  }
});

Deno.test("a Read asks the device once for all elements, and not at all within maxAge", async () => {
  const { board, reads } = spiedBoard();
  const { client, time } = await openModel({ board });
  const leds = Array.from({ length: 128 }, (_, index) => id(`MkeyLeds[${index}]`));
  const exchanges = async (maxAgeMs: number) => {
    reads.length = 0;
    await time.finish(client.read([...leds, id("MkeyLedMatrix")], { maxAgeMs }));
    return reads.filter((name) => name === "MkeyLeds").length;
  };
  assert.deepEqual([await exchanges(0), await exchanges(1000), await exchanges(0)], [1, 0, 1]);
  time.pass(1001);
  assert.equal(await exchanges(1000), 1);
});

Deno.test("a monitored item sets the pace of its scan, and a key wakes only its own element", async () => {
  const { board, reads } = spiedBoard();
  const { server, time, key } = await openModel({ board });
  const seen: string[] = [];
  const monitors = [1, 2].map((key) =>
    server.monitor(id(`Mkeys[${key}]`), ({ value }) => seen.push(`${key} ${value?.value}`))
  );
  time.pass(10);
  await key(2, true);
  await key(2, false);
  const scans = () => (reads.length = 0, time.pass(100), reads.filter((name) => name === "MkeyMatrix").length);
  assert.equal(scans(), 20);
  assert.deepEqual(seen, ["1 true", "2 true", "2 false", "2 true"]);
  for (const monitor of monitors) monitor.stop();
  assert.ok(scans() <= 1);
});

Deno.test("attributes say what is true", async () => {
  const { stored, server } = await openModel();
  const names = ["Mkeys[3]", "CpuTemperature", "BatteryState", "IpcFanHours", "IpcVersion"];
  assert.deepEqual(names.map((name) => stored(name, "MinimumSamplingInterval")), [5, 50, 250, 1000, 0]);
  assert.deepEqual(["Mkeys[3]", "MkeyLeds[3]", "Watchdog"].map((name) => stored(name, "AccessLevel")), [1, 3, 3]);
  assert.deepEqual([stored("MkeyLeds", "ArrayDimensions"), stored("MkeyLeds[1]", "ValueRank")], [[128], -1]);
  const groups = server.nodes.browse(id("MTC")).filter(({ nodeClass }) => nodeClass === 1);
  const grouped = groups.flatMap((group) => server.nodes.browse(group.id)).filter(({ name }) => name.namespace === 2);
  assert.deepEqual(grouped.map(({ name }) => name.name).sort(), [...VARIABLE_NAMES].sort());
});

Deno.test("a variable that was never read is Bad while contact is lost, not Uncertain", async () => {
  const { board } = spiedBoard();
  const createDevice: typeof board.createDevice = (context) => {
    const device = board.createDevice(context), open = device.open.bind(device);
    device.open = (listener, done) => open(listener, () => (device.simulation!.setFault("timeout"), done()));
    return device;
  };
  const { stored, time, simulator } = await openModel({ board: { ...board, createDevice } });
  time.pass(1000);
  assert.deepEqual([stored("Jumpers"), stored("CpuAlarm"), stored("MTC.DeviceHealth")], [
    "BadCommunicationError",
    "BadCommunicationError",
    1,
  ]);
  simulator.setFault("");
  time.pass(2000);
  assert.deepEqual([stored("Jumpers"), stored("MTC.DeviceHealth")], [[0, 0], 0]);
  assert.match(stored("MTC.DeviceRevision") as string, /^Simulated MTC/);
});

Deno.test("the Simulator refuses bad arguments, and only a simulated board has one", async () => {
  const { call, simulator } = await openModel({ board: "sim-ipc5000" });
  assert.deepEqual([
    await call("Simulator", "SetKey", 128, true),
    await call("Simulator", "SetSensor", "Nothing", 1),
    await call("Simulator", "SetSensor", "IoTemperature", Infinity),
    await call("Simulator", "SetFault", "fire"),
    await call("Simulator", "SetSensor", "IpcVoltage5", 1),
    await call("Simulator", "SetSensor", "iotemperature", 7),
    await call("Simulator", "SetFault", "Timeout"),
  ], [...Array(4).fill("BadInvalidArgument"), "BadNotSupported", "Good", "Good"]);
  assert.deepEqual([simulator.fault, [...simulator.heldSensors]], ["timeout", [["IoTemperature", 7]]]);
  const { board } = spiedBoard();
  const createDevice: typeof board.createDevice = (context) => {
    const device = board.createDevice(context);
    return new Proxy(device, {
      get: (_, key) => key === "simulation" ? undefined : Reflect.get(device, key)?.bind?.(device),
    });
  };
  const real = await openModel({ board: { ...board, simulated: false, createDevice } });
  assert.equal(real.server.nodes.has(id("Simulator")), false);
});

Deno.test("the model refuses a server whose namespace 2 is taken", async () => {
  const { line, time } = await openRig();
  const server = new Server({ loop: time.loop });
  server.nodes.addNamespace("urn:other");
  assert.throws(() => addModel(server, line), /must be number 2/);
});
