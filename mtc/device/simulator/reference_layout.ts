import type { FifoMailboxShape } from "../../../hal/mailbox/shape.ts";
import type { Placement } from "../../../hal/registers/placement.ts";
import type { DeviceName } from "../device.ts";
import type { Identity, Layout, Location } from "../drivers/layout.ts";
import { definitionOf } from "../variables.ts";

/** "MT", by which the reference device is known. */
const IDENTITY: Identity = { address: 0x00, width: 2, byteOrder: "big", expected: 0x4d54 };

/** The reference device's mailbox. */
export const MAILBOX: FifoMailboxShape = {
  kind: "fifo",
  canWrite: { address: 0x02, mask: 0x01, value: 0x01 },
  canRead: { address: 0x02, mask: 0x02, value: 0x02 },
  dataAddress: 0x03,
  reset: { address: 0x04, value: 0x01 },
  depth: 32,
  readCommand: 0x01,
  writeCommand: 0x02,
  addressBytes: 2,
  checksum: "crc8",
  timeoutMs: 50,
  retries: 2,
  pollMs: 1,
};

/** Where the values start that a C model shows on the bus itself. */
export const FIRST_VALUE_ADDRESS = 0x08;

const byte = (address: number): Placement => ({ address, width: 1 });
const word = (address: number): Placement => ({ address, width: 2 });
const bit = (address: number, first: number): Placement => ({ address, width: 1, bits: { first, count: 1 } });
const millivolts = (address: number): Placement => ({ address, width: 2, scale: 0.001 });

/** This project's own addresses. They say nothing about any B&R device. */
function placements(): Record<DeviceName, Placement> {
  return {
    CpuAlarm: bit(0x08, 0),
    CpuAlarmFan: bit(0x08, 1),
    CpuAlarmIntern: bit(0x08, 2),
    CpuAlarmSocket: bit(0x08, 3),
    IoAlarm: bit(0x08, 4),
    ScanCodesStateRom: bit(0x09, 0),
    CpuTemperature: byte(0x0a),
    CpuTemperatureIntern: byte(0x0b),
    CpuTemperatureSocket: byte(0x0c),
    IoTemperature: byte(0x0d),
    FpdTemperature: byte(0x0e),
    KeySwitches: byte(0x0f),
    MkeyMatrix: byte(0x10),
    IpcFanRpm: word(0x20),
    IpcVoltage12: millivolts(0x24),
    IpcVoltage5: millivolts(0x26),
    IpcVoltage3_3: millivolts(0x28),
    IpcVoltage2_5: millivolts(0x2a),
    IpcVoltageCore: millivolts(0x2c),
    IpcVoltageBattery: millivolts(0x2e),
    FpdMkeyRegisters: byte(0x30),
    FpdMkeyLedRegisters: byte(0x31),
    MkeyLevelMode: byte(0x32),
    BatteryState: bit(0x100, 0),
    FpdAlarm: bit(0x100, 1),
    ScanCodesStateRam: bit(0x100, 2),
    HardwareDefines: byte(0x101),
    Jumpers: byte(0x102),
    IpcMkeyRegisters: byte(0x104),
    IpcMkeyLedRegisters: byte(0x105),
    KeySwitchesOffset: byte(0x106),
    FpdNumber: word(0x108),
    IpcOperatingHours: word(0x110),
    IpcOverTempHours: word(0x112),
    IpcFanHours: word(0x114),
    IpcPowerOnCycles: word(0x116),
    FpdOperatingHours: word(0x118),
    FpdOverTempHours: word(0x11a),
    FpdPowerOnCycles: word(0x11c),
    FpdBrightness: byte(0x120),
    FpdContrast: byte(0x121),
    FpdDefaultBrightness: byte(0x122),
    FpdDefaultContrast: byte(0x123),
    MkeyLevel: byte(0x124),
    UserLed: byte(0x125),
    Watchdog: byte(0x126),
    WatchdogTime: { address: 0x128, width: 4 },
    MkeyLedMatrix: byte(0x140),
    MkeyLeds: byte(0x180),
    MtcVersion: { address: 0x200, width: 80 },
    IpcVersion: { address: 0x250, width: 80 },
    FpdName: { address: 0x2a0, width: 9 },
  };
}

/** The registers that the simulator has. The older models lack Direct Access, the FIFO and the C-model variables. */
export function referenceLayout(isCModel: boolean = true): Layout {
  const variables: Partial<Record<DeviceName, Location>> = {};
  for (const [name, placement] of Object.entries(placements()) as [DeviceName, Placement][]) {
    const { direct, needs } = definitionOf(name);
    if (isCModel || !needs?.includes("cModel")) {
      variables[name] = { ...placement, via: isCModel && direct ? "direct" : "mailbox" };
    }
  }
  return { identity: IDENTITY, mailbox: isCModel ? MAILBOX : { ...MAILBOX, depth: 1 }, variables };
}
