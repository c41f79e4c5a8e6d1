import { join } from "node:path";
import { type Drive, type DriveHealth, listDrives, readEmmcHealth } from "../../../../hal/linux/host/drives.ts";
import { HANDOVER_PERIOD_MINUTES } from "../../../../hal/linux/host/handover.ts";
import { attachmentOf, isOnUsb } from "../../../../hal/linux/host/kernel_file.ts";
import { readSmartReport, type SmartReport } from "../../../../hal/linux/host/smart_report.ts";
import { listNames } from "../../../../hal/linux/sysfs.ts";
import type { Clock } from "../../../../hal/loop/clock.ts";
import { MtcError } from "../../errors.ts";
import { amount, bytes, flag, maintenanceAlarm, percent, text } from "../columns.ts";
import { below, DRIVES, withIds } from "../components.ts";
import { type Area, noReading, type Reader, type Readings, type RowSet, within } from "../reader.ts";

/** A report still counts when two runs of the timer have been missed. */
const STALE_MINUTES = 3 * HANDOVER_PERIOD_MINUTES + 5;
const NO_REPORT = "There is no report on it from smartctl; install smartmontools and start mtcua-host.timer";
const NO_VERDICT = "smartctl no longer gives the drive's verdict";
const STALE_REPORT = `The last report from smartctl is more than ${STALE_MINUTES} minutes old; check mtcua-host.timer`;
/** A drive with no thermometer gives 0 K, or a register's largest number. */
const PLAUSIBLE_CELSIUS = [-60, 200] as const;

/** What is remembered of one drive's reports. */
interface PastReports {
  /** It has given a verdict, so to have none is a failure, and no longer a feature that it lacks. */
  isVerdictDue: boolean;
  /** When the latest was written, by each of the two clocks. */
  latest?: { readonly writtenMs: number; readonly monotonicMs: number };
}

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
      watched: true,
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
  let pasts = new Map<string, PastReports>();
  const discover = async (): Promise<Reader[]> => {
    const drives = withIds(await listDrives(root), identify);
    const current = pasts = new Map(drives.map(([id]) => [id, pasts.get(id) ?? { isVerdictDue: false }]));
    return drives.map(([id, drive]) => ({
      ...driveRows(id, [drive.model, drive.serialNumber].filter(Boolean).join(" ") || drive.kernelName),
      fixedAt: drive.isRemovable ? undefined : drive.folder,
      read: () => readDrive(root, drive, clock, current.get(id)!),
    }));
  };
  const signature = async (): Promise<string> => `${await listNames(join(root, "sys/block"))}`;
  return { name: "drives", periodMs: 6000, capacity: 16, discover, signature };
}

async function readDrive(root: string, drive: Drive, clock: Clock, past: PastReports): Promise<Readings> {
  const { kernelName, model, serialNumber, firmware, size } = drive;
  const facts = { Model: model, SerialNumber: serialNumber, Firmware: firmware, Device: kernelName, Size: size };
  if (drive.hasWearFiles) return { ...facts, ...healthReadings(await readEmmcHealth(drive)) };
  const found = await readSmartReport(root, kernelName);
  const report = found && isAbout(found, drive) ? found : undefined;
  const hasVerdict = report?.health.isFailing !== undefined;
  // The report under a removable drive's name may be that of one which was unplugged long ago.
  past.isVerdictDue ||= hasVerdict && !drive.isRemovable;
  const isStale = report && ageOf(report, clock, past) > STALE_MINUTES * 60_000;
  if (!report || isStale || (past.isVerdictDue && !hasVerdict)) {
    const cause = isStale ? STALE_REPORT : past.isVerdictDue ? NO_VERDICT : NO_REPORT;
    const reason = past.isVerdictDue ? new MtcError("sensorFailure", cause) : noReading(cause);
    return { ...facts, ...Object.fromEntries(Object.keys(healthReadings({})).map((key) => [key, reason])) };
  }
  const named = { Model: report.model ?? model, SerialNumber: serialNumber ?? report.serialNumber };
  return { ...facts, ...named, ...healthReadings(report.health) };
}

/** In milliseconds. The wall clock is asked once for each report, so that setting it makes none stale. */
function ageOf({ writtenMs }: SmartReport, clock: Clock, past: PastReports): number {
  if (past.latest?.writtenMs !== writtenMs) {
    past.latest = { writtenMs, monotonicMs: clock.monotonicMs() - Math.abs(clock.wallMs() - writtenMs) };
  }
  return clock.monotonicMs() - past.latest.monotonicMs;
}

/**
 * After a swap, the report under a drive's name is that of the old drive until the timer runs again. A USB bridge gives
 * the kernel a serial number of its own, so nothing can be concluded there.
 */
function isAbout(report: SmartReport, { serialNumber, folder }: Drive): boolean {
  return !serialNumber || !report.serialNumber || serialNumber === report.serialNumber || isOnUsb(folder);
}

function healthReadings({ isFailing, wear, spare, isSpareLow, temperature, powerOnHours }: DriveHealth): Readings {
  return {
    Failing: isFailing,
    Wear: wear,
    Spare: within([0, 100], spare),
    SpareLow: isSpareLow,
    Temperature: within(PLAUSIBLE_CELSIUS, temperature),
    PowerOnHours: powerOnHours,
  };
}
