// What an engineer does with a panel, through node-opcua's client. Each step runs in that client's process.
import type * as UA from "node-opcua-client";
import assert from "node:assert/strict";
import type { PeerClient } from "./peer_client.ts";
import { until } from "./wait.ts";

/** PVI's types, written out apart from the program's own table. */
const NAMES_BY_TYPE = {
  "Boolean": "BatteryState CpuAlarm CpuAlarmFan CpuAlarmIntern CpuAlarmSocket FpdAlarm IoAlarm ScanCodesStateRam " +
    "ScanCodesStateRom UserLed",
  "Boolean[128]": "Mkeys",
  "Byte": "CpuTemperature CpuTemperatureIntern CpuTemperatureSocket FpdBrightness FpdContrast FpdDefaultBrightness " +
    "FpdDefaultContrast FpdMkeyLedRegisters FpdMkeyRegisters FpdTemperature HardwareDefines IoTemperature " +
    "IpcMkeyLedRegisters IpcMkeyRegisters KeySwitches KeySwitchesOffset MkeyLevel MkeyLevelMode Watchdog",
  "Byte[2]": "Jumpers",
  "Byte[16]": "MkeyMatrix",
  "Byte[32]": "MkeyLedMatrix",
  "Byte[128]": "MkeyLeds",
  "UInt16": "FpdNumber FpdOperatingHours FpdOverTempHours FpdPowerOnCycles IpcFanHours IpcOperatingHours " +
    "IpcOverTempHours IpcPowerOnCycles",
  "UInt16[2]": "IpcFanRpm",
  "UInt32": "WatchdogTime",
  "Float": "IpcVoltage12 IpcVoltage2_5 IpcVoltage3_3 IpcVoltage5 IpcVoltageBattery IpcVoltageCore",
  "String": "DriverVersion FpdName IpcVersion MtcVersion",
};

const TYPES = Object.fromEntries(
  Object.entries(NAMES_BY_TYPE).flatMap(([type, names]) => names.split(" ").map((name) => [name, type])),
);

/** Puts `read`, `write` and `simulate` into `kept`, for the latest session. */
export function equip(peer: PeerClient) {
  return peer.run((context) => {
    const { kept } = context;
    kept.read = async (name: string) => {
      const { value, statusCode } = await context.session.read({ nodeId: `ns=2;s=${name}` }, 0);
      return statusCode.isGood() ? value.value : statusCode.name;
    };
    kept.write = async (name: string, dataType: string, value: unknown, indexRange?: string) => {
      const arrayType = Array.isArray(value) ? "Array" : "Scalar";
      const write = {
        nodeId: `ns=2;s=${name}`,
        attributeId: 13,
        indexRange,
        value: { value: { dataType, arrayType, value } },
      };
      return (await context.session.write(write as unknown as UA.WriteValueOptions)).name;
    };
    kept.request = (method: string, ...values: unknown[]) => ({
      objectId: "ns=2;s=Simulator",
      methodId: `ns=2;s=Simulator.${method}`,
      inputArguments: values.map((value) => ({
        dataType: typeof value === "string"
          ? "String"
          : typeof value === "boolean"
          ? "Boolean"
          : method === "SetKey"
          ? "UInt16"
          : "Double",
        value,
      })),
    });
    kept.simulate = async (method: string, ...values: unknown[]) =>
      (await context.session.call(kept.request(method, ...values) as UA.CallMethodRequestLike)).statusCode.name;
  });
}

async function crawl(peer: PeerClient) {
  const { ids, faults } = await peer.run(async ({ session, ua }) => {
    const classes = new Map<string, number>([["ns=0;i=84", 1]]);
    const faults: string[] = [];
    const required: Record<number, number[]> = {
      1: [12],
      2: [13, 14, 15, 17, 18, 20],
      4: [21, 22],
      8: [8],
      16: [8, 14, 15],
      32: [8, 9],
      64: [8],
    };
    for (let done = 0; done < classes.size;) {
      const batch = [...classes.keys()].slice(done, done += Math.min(80, classes.size - done));
      const browsed = await ua.browseAll(
        session,
        batch.map((nodeId) => ({ nodeId, browseDirection: 2, resultMask: 63, referenceTypeId: null })),
      );
      browsed.forEach(({ statusCode, references }, i) => {
        if (!statusCode.isGood()) faults.push(`browse ${batch[i]}: ${statusCode.name}`);
        for (const { nodeId, nodeClass } of references ?? []) classes.set(nodeId.toString(), nodeClass);
      });
      const reads = batch.flatMap((nodeId) =>
        [1, 2, 3, 4, ...required[classes.get(nodeId)!] ?? []].map((attributeId) => ({ nodeId, attributeId }))
      );
      const results = await session.read(reads, 1000);
      results.forEach(({ statusCode }, i) => {
        // What is for an administrator on an encrypted channel must say so, and is then no error.
        const isForAdmin = statusCode.name === "BadSecurityModeInsufficient" && reads[i].attributeId === 13 &&
          /ns=0;|s=MTC\.Administration\.|s=.*Role/.test(reads[i].nodeId);
        if (!statusCode.isGood() && !isForAdmin) {
          faults.push(`read ${reads[i].nodeId} attribute ${reads[i].attributeId}: ${statusCode.name}`);
        }
      });
    }
    return { ids: [...classes.keys()], faults };
  });
  assert.deepEqual(faults, []);
  const expected = [...Object.keys(TYPES), "MTC", "MTC.DeviceHealth", "Mkeys[127]", "Simulator.SetKey"];
  assert.deepEqual(expected.filter((name) => !ids.includes(`ns=2;s=${name}`)), []);
}

async function readEverything(peer: PeerClient) {
  const found = await peer.run(async ({ session, ua }, names) => {
    const read = (attributeId: number) =>
      session.read(names.map((name) => ({ nodeId: `ns=2;s=${name}`, attributeId })), 0);
    const [values, dataTypes] = [await read(13), await read(14)];
    return Object.fromEntries(values.map(({ value, statusCode }, i) => {
      assert.equal(statusCode.name, "Good", names[i]);
      assert.equal(dataTypes[i].value.value.value, value.dataType, names[i]);
      return [names[i], ua.DataType[value.dataType] + (value.arrayType ? `[${value.value.length}]` : "")];
    }));
  }, Object.keys(TYPES));
  assert.equal(Object.keys(found).length, 54);
  assert.deepEqual(found, TYPES);
}

async function writeEverything(peer: PeerClient) {
  const written = [
    ["FpdBrightness", 61],
    ["FpdContrast", 62],
    ["FpdDefaultBrightness", 63],
    ["FpdDefaultContrast", 64],
    ["MkeyLevelMode", 1],
    ["MkeyLevel", 2],
    ["MkeyLedMatrix", Array(32).fill(0b01010101)],
    ["MkeyLeds[12]", 3],
    ["UserLed", true],
    ["WatchdogTime", 1_310_700],
    ["Watchdog", 9],
  ] as [string, unknown][];
  const writable = await peer.run(
    async ({ kept, session }, written, types) => {
      for (const [name, value] of written) {
        assert.equal(await kept.write(name, types[name.split("[")[0]].split("[")[0], value), "Good", name);
        const back = await kept.read(name);
        assert.deepEqual(Array.isArray(value) ? [...back] : back, value, name);
      }
      assert.deepEqual([await kept.read("Simulator.Brightness"), await kept.read("Simulator.Contrast")], [61, 62]);
      assert.equal(await kept.read("MkeyLedMatrix[3]"), 0b01010111);
      const names = Object.keys(types);
      const levels = await session.read(names.map((name) => ({ nodeId: `ns=2;s=${name}`, attributeId: 17 })));
      return names.filter((_, i) => levels[i].value.value & 2);
    },
    written,
    TYPES,
  );
  assert.deepEqual(writable.sort(), written.map(([name]) => name.split("[")[0]).sort());
}

function seeKeyAndAlarm(peer: PeerClient) {
  return peer.run(async ({ kept, watch }) => {
    const [key, alarm] = [await watch("ns=2;s=Mkeys[5]", { samplingInterval: 1000 }), await watch("ns=2;s=CpuAlarm")];
    for (const down of [true, false]) assert.equal(await kept.simulate("SetKey", 5, down), "Good");
    assert.equal(await kept.simulate("SetSensor", "CpuTemperature", 100), "Good");
    await until(() => key.length === 3 && alarm.length === 2);
    assert.deepEqual([key, alarm].map((seen) => seen.map(({ value }) => value.value)), [[true, false, true], [
      false,
      true,
    ]]);
  });
}

function starveWatchdog(peer: PeerClient) {
  return peer.run(async ({ kept, watch }) => {
    const resets = await watch("ns=2;s=Simulator.Resets");
    assert.equal(await kept.write("Watchdog", "Byte", 1), "Good");
    assert.equal(await kept.read("Simulator.Resets"), 0);
    assert.equal(await kept.write("WatchdogTime", "UInt32", 200), "Good");
    await until(() => resets.at(-1)!.value.value === 1);
    const after = [];
    for (const name of ["WatchdogTime", "UserLed", "IpcPowerOnCycles", "Simulator.Brightness"]) {
      after.push(await kept.read(name));
    }
    assert.deepEqual(after, [0, false, 2, 63]);
  });
}

/** The steps, to be taken in order against a fresh `sim` board, after `equip`. */
export const TOUR: [string, (peer: PeerClient) => Promise<unknown>][] = [
  ["crawls the whole address space with no error", crawl],
  ["reads all 54 variables with the right types", readEverything],
  ["writes every writable one", writeEverything],
  ["sees a key press and CpuAlarm by subscription", seeKeyAndAlarm],
  ["sees the watchdog reset the PC when it stops feeding it", starveWatchdog],
];
