import { join } from "node:path";
import { DeviceError } from "../device_error.ts";
import { listNames, peekAttribute, peekNumber, readAttribute } from "../sysfs.ts";
import { isOnUsb, isPresent, resolveLink } from "./kernel_file.ts";

/** A drive, as far as the kernel knows it. */
export interface Drive {
  /** Such as "sda" or "nvme0n1". It may differ after the next boot. */
  readonly kernelName: string;
  readonly model: string | undefined;
  readonly serialNumber: string | undefined;
  readonly firmware: string | undefined;
  /** In bytes. */
  readonly size: number | undefined;
  /** Whether it is an eMMC that reports its wear in sysfs. */
  readonly hasWearFiles: boolean;
  /** Whether people unplug it in normal use: a USB drive, a memory card or the like. */
  readonly isRemovable: boolean;
  /** The folder of its device. The path says where it is attached. */
  readonly folder: string;
}

/** What a drive says of its health. Each drive knows only some of it. */
export interface DriveHealth {
  /** Its own verdict. */
  readonly isFailing?: boolean;
  /** How much of its rated life is used, in %. It can pass 100. */
  readonly wear?: number;
  /** How much of its reserve of blocks is left, in %. */
  readonly spare?: number;
  readonly isSpareLow?: boolean;
  /** In °C. */
  readonly temperature?: number;
  readonly powerOnHours?: number;
}

/** Optical and floppy drives, an eMMC's hardware partitions, and the hidden paths to an NVMe namespace. */
const NO_DRIVE = /^(sr|fd|mtdblock)\d|(boot\d|rpmb|gp\d)$|^nvme\d+c\d+n/;
const SECTOR_BYTES = 512;
/** PRE_EOL_INFO of JESD84-B51: 80 % and 90 % of the reserved blocks are used up. */
const EOL_WARNING = 2, EOL_URGENT = 3;
/** The last step of DEVICE_LIFE_TIME_EST. Higher numbers are reserved. */
const LIFE_EXCEEDED = 0x0b;

/** Every drive that holds a medium. It sends none of them a command. */
export async function listDrives(root: string): Promise<Drive[]> {
  const drives: Drive[] = [];
  for (const kernelName of await listNames(join(root, "sys/block"))) {
    const base = join(root, "sys/block", kernelName);
    // Loop, RAM, RAID and mapper devices have no device behind them.
    const folder = NO_DRIVE.test(kernelName) ? undefined : await resolveLink(join(base, "device"));
    // The namespaces of one NVMe drive share their device.
    if (folder === undefined || drives.some((drive) => drive.folder === folder)) continue;
    const sectors = await peekNumber(join(base, "size"));
    if (sectors === 0) continue;
    drives.push({
      kernelName,
      model: await firstOf(folder, "model", "name"),
      serialNumber: await readDriveSerial(folder) ?? await peekAttribute(join(base, "serial")),
      firmware: await firstOf(folder, "firmware_rev", "rev", "fwrev"),
      size: sectors && sectors * SECTOR_BYTES,
      hasWearFiles: await isPresent(join(folder, "life_time")),
      isRemovable: isOnUsb(folder) || await peekNumber(join(base, "removable")) === 1 ||
        await peekAttribute(join(folder, "type")) === "SD",
      folder,
    });
  }
  return drives;
}

/** The serial number of the drive whose device has this folder. */
export async function readDriveSerial(folder: string): Promise<string | undefined> {
  const plain = await peekAttribute(join(folder, "serial"));
  if (plain !== undefined) return plain;
  // SCSI and SATA drives give it as a page of vital product data, after a header of four bytes.
  const page = await Deno.readFile(join(folder, "vpd_pg80")).catch(() => undefined);
  return page && new TextDecoder().decode(page.subarray(4)).replace(/[^ -~]/g, "").trim() || undefined;
}

/** The health of an eMMC. It gives its wear in steps of 10 %, of which this takes the upper end. */
export async function readEmmcHealth({ folder, kernelName }: Drive): Promise<DriveHealth> {
  const estimates = await readAttribute(join(folder, "life_time"));
  if (estimates === undefined) throw new DeviceError("gone", `The drive ${kernelName} has gone`);
  // There is an estimate for each of two kinds of memory. In both files, 0 means that the eMMC does not say.
  const step = Math.max(...estimates.split(/\s+/).map(Number));
  if (Number.isNaN(step)) throw new DeviceError("failed", `${join(folder, "life_time")} holds no numbers`);
  const reserve = Number(await peekAttribute(join(folder, "pre_eol_info")));
  return {
    wear: step > 0 && step <= LIFE_EXCEEDED ? step * 10 : undefined,
    ...reserve > 0 && { isFailing: reserve >= EOL_URGENT, isSpareLow: reserve >= EOL_WARNING },
  };
}

async function firstOf(folder: string, ...names: string[]): Promise<string | undefined> {
  for (const name of names) {
    const text = await peekAttribute(join(folder, name));
    if (text !== undefined) return text;
  }
  return undefined;
}
