import { join } from "node:path";
import { type Drive, type DriveHealth, listDrives, readEmmcHealth } from "../../../../hal/linux/host/drives.ts";
import { HANDOVER_PERIOD_MINUTES } from "../../../../hal/linux/host/handover.ts";
import { attachmentOf } from "../../../../hal/linux/host/kernel_file.ts";
import { readSmartReport } from "../../../../hal/linux/host/smart_report.ts";
import { listNames } from "../../../../hal/linux/sysfs.ts";
import type { Clock } from "../../../../hal/loop/clock.ts";
import { amount, bytes, flag, maintenanceAlarm, percent, text } from "../columns.ts";
import { below, DRIVES, withIds } from "../components.ts";
import { type Area, noReading, type Reader, type Readings, type RowSet } from "../reader.ts";

/** A report still counts when two runs of the timer have been missed. */
const STALE_MINUTES = 3 * HANDOVER_PERIOD_MINUTES + 5;
const NO_REPORT = noReading("There is no report on it from smartctl; install smartmontools and start mtcua-host.timer");
const STALE_REPORT = noReading(`The last report from smartctl is more than ${STALE_MINUTES} minutes old`);

/** The rows of a drive. `title` is what people call it. */
export function driveRows(id: string, title: string): RowSet {
  const subject = `The drive ${title}`;
  const optional = true;
  const rows = {
    Model: text("Model", "The drive's model", { nameplate: "Model" }),
    SerialNumber: text("Serial number", "The drive's serial number", { nameplate: "SerialNumber" }),
    Firmware: text("Firmware", "The version of its firmware", { optional, nameplate: "SoftwareRevision" }),
    Device: text("Device", "Its name under /dev, which may differ after the next boot"),
    Size: bytes("Size", "The drive's capacity"),
    Failing: flag("Verdict", "True when the drive itself says that it is failing", ["passed", "failing"], {
      alarm: maintenanceAlarm(`${subject} is failing`, `${subject} no longer says that it is failing`, {
        when: true,
        health: "FAILURE",
        severity: 800,
      }),
    }),
    Wear: percent("Wear", "How much of its rated life is used; it can pass 100", {
      optional,
      history: true,
      range: [0, 255],
      deadband: 0,
      alarm: maintenanceAlarm(`${subject} is worn out`, `${subject} is within its rated life`, {
        limits: { high: 90 },
        hysteresis: 0,
      }),
    }),
    Spare: percent("Spare", "How much of its reserve of blocks is left", { optional, deadband: 0 }),
    SpareLow: flag("Reserve", "True when an eMMC has used 80 % of its reserve of blocks", ["normal", "low"], {
      optional,
      alarm: maintenanceAlarm(`${subject} has few spare blocks left`, `${subject} has spare blocks`, { when: true }),
    }),
    Temperature: amount("Temperature", "The drive's temperature at its last report", "°C", 125, {
      optional,
      range: [-40, 125],
      measured: true,
    }),
    PowerOnHours: amount("Power-on hours", "How long the drive has run", "h", 200_000, { optional, counter: true }),
  };
  return { component: below(DRIVES, id, title, `The drive ${title}`), rows };
}

/** Each drive. Its id is its serial number, or else comes from where it is attached. */
export function drivesArea(root: string, clock: Clock): Area {
  const identify = ({ serialNumber, model = "drive", folder }: Drive): [string, string] => {
    const place = attachmentOf(folder);
    return [serialNumber ?? model, place];
  };
  const discover = async (): Promise<Reader[]> =>
    withIds(await listDrives(root), identify).map(([id, drive]) => ({
      ...driveRows(id, [drive.model, drive.serialNumber].filter(Boolean).join(" ") || drive.kernelName),
      read: () => readDrive(root, drive, clock.wallMs()),
    }));
  const signature = async (): Promise<string> => `${await listNames(join(root, "sys/block"))}`;
  return { name: "drives", periodMs: 6000, capacity: 16, discover, signature };
}

async function readDrive(root: string, drive: Drive, nowMs: number): Promise<Readings> {
  const { kernelName, model, serialNumber, firmware, size } = drive;
  const facts = { Model: model, SerialNumber: serialNumber, Firmware: firmware, Device: kernelName, Size: size };
  if (drive.hasWearFiles) return { ...facts, ...healthReadings(await readEmmcHealth(drive)) };
  const report = await readSmartReport(root, kernelName);
  // After a swap, the report under this name is that of the old drive until the timer runs again.
  const isOther = serialNumber && report?.serialNumber && !isSameSerial(serialNumber, report.serialNumber, drive);
  const isStale = report && Math.abs(nowMs - report.writtenMs) > STALE_MINUTES * 60_000;
  if (!report || isOther || isStale) {
    const reason = isStale ? STALE_REPORT : NO_REPORT;
    return { ...facts, ...Object.fromEntries(Object.keys(healthReadings({})).map((key) => [key, reason])) };
  }
  const named = { Model: report.model ?? model, SerialNumber: serialNumber ?? report.serialNumber };
  return { ...facts, ...named, ...healthReadings(report.health) };
}

/** A USB bridge gives the kernel a serial number of its own, so nothing can be concluded there. */
function isSameSerial(ofKernel: string, ofReport: string, { folder }: Drive): boolean {
  return ofKernel === ofReport || /\/usb\d+\//.test(folder);
}

function healthReadings({ isFailing, wear, spare, isSpareLow, temperature, powerOnHours }: DriveHealth): Readings {
  return {
    Failing: isFailing,
    Wear: wear,
    Spare: spare,
    SpareLow: isSpareLow,
    Temperature: temperature,
    PowerOnHours: powerOnHours,
  };
}
