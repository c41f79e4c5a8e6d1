import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { VariableSource, VariableTable } from "../table.ts";
import { driveRows } from "./areas/drives.ts";
import { fileSystemRows, spaceReadings } from "./areas/file_systems.ts";
import { interfaceRows } from "./areas/network.ts";
import { batteryRows } from "./areas/power.ts";
import { raidRows } from "./areas/raid.ts";
import { channelRows, chipComponent } from "./areas/sensors.ts";
import { CLOCK_ROWS, LOAD_ROWS, MEMORY_ROWS, THROTTLE_ROWS, UPTIME_ROWS, VERSION_ROWS } from "./areas/system.ts";
import { percentOf } from "./columns.ts";
import type { Readings, RowSet } from "./reader.ts";
import { SuppliedRows } from "./supplied_rows.ts";

const PERIOD_MS = 1000;
const GIB = 2 ** 30;

/** Gives the readings of a part after so many seconds. `shown` is what a row shows now, which may be a held value. */
type Model = (seconds: number, shown: (key: string) => unknown) => Readings;

/** A healthy PC with one of each kind of part. What follows from a held value does so here too. */
function simulatedParts(): [RowSet, Model][] {
  const { space, access } = fileSystemRows("Root", { mountPoint: "/", type: "ext4" }, true);
  const wave = (seconds: number, periodS: number): number => Math.sin(2 * Math.PI * seconds / periodS);
  const numberOr = (value: unknown, usual: number): number => typeof value === "number" ? value : usual;
  return [
    [UPTIME_ROWS, (seconds) => ({ Uptime: seconds })],
    [VERSION_ROWS, () => ({ OperatingSystem: "Simulated Linux", Kernel: "6.1.0-simulated" })],
    [LOAD_ROWS, (seconds) => ({ Load: Math.round(12 + 4 * wave(seconds, 90)) })],
    [THROTTLE_ROWS, () => ({ Throttled: false })],
    [MEMORY_ROWS, (_, shown) => {
      const [total, available] = [numberOr(shown("Total"), 4 * GIB), numberOr(shown("Available"), 3 * GIB)];
      return { Total: 4 * GIB, Available: 3 * GIB, Used: percentOf(Math.max(total - available, 0), total) };
    }],
    [CLOCK_ROWS, () => ({ Synchronized: true })],
    [space, (_, shown) => {
      const [size, free] = [numberOr(shown("Size"), 64 * GIB), numberOr(shown("Free"), 48 * GIB)];
      const readings = spaceReadings({ size, free, used: Math.max(size - free, 0), inodes: 100, freeInodes: 96 });
      return { ...readings, Size: 64 * GIB, Free: 48 * GIB };
    }],
    [access, (_, shown) => ({ ReadOnly: false, TurnedReadOnly: shown("ReadOnly") === true })],
    [driveRows("SIM0001", "Simulated SSD"), () => ({
      ...{ Model: "Simulated SSD", SerialNumber: "SIM0001", Device: "sda", Size: 64 * GIB },
      ...{ Failing: false, Wear: 3, Spare: 100, Temperature: 36 },
    })],
    [raidRows("Raid_md0", "md0"), (_, shown) => ({
      ...{ State: "clean", Level: "raid1", Drives: 2, MissingDrives: 0 },
      Degraded: numberOr(shown("MissingDrives"), 0) > 0,
    })],
    [interfaceRows("eth0", "eth0", true), (_, shown) => {
      const isUp = shown("Link") !== false;
      return {
        ...{ Link: true, LinkLost: !isUp, Enabled: true, State: isUp ? "up" : "down", Speed: 1000 },
        ...{ Addresses: "192.0.2.10/24", HardwareAddress: "02:00:00:00:00:01", ReceiveErrors: 0, TransmitErrors: 0 },
      };
    }],
    [
      channelRows(chipComponent("board", "of the simulated board"), "temp1", "temp", "Board"),
      (seconds) => ({ temp1: 33 + Math.round(4 * wave(seconds, 600)) / 8 }),
    ],
    [batteryRows("Ups", "UPS", true), (_, shown) => ({
      ...{ OnBattery: false, Charge: 100, RunTime: 18 * numberOr(shown("Charge"), 100) },
      BatteryLow: shown("OnBattery") === true && numberOr(shown("Charge"), 100) <= 10,
      Status: shown("OnBattery") ? "Discharging" : "Full",
    })],
  ];
}

/** The host of a simulated board. The simulator can hold any of its numbers and Booleans. */
export function simulatedHost(loop: Loop): VariableSource {
  let job: Job | undefined;
  return {
    open(table: VariableTable, done: () => void): void {
      const startMs = loop.nowMs;
      const updates = simulatedParts().map(([set, model]) => {
        const rows = new SuppliedRows(table, set);
        const shown = (key: string): unknown => table.get(`${set.component.at(-1)!.name}.${key}`)?.sample.value;
        return (): void => rows.show(model(Math.round((loop.nowMs - startMs) / 1000), shown));
      });
      const update = (): void => updates.forEach((each) => each());
      update();
      job = loop.every(PERIOD_MS, update);
      done();
    },
    close(done: () => void): void {
      job?.stop();
      done();
    },
  };
}
