import { join } from "node:path";
import { DeviceError } from "../device_error.ts";
import { readAttribute } from "../sysfs.ts";

/** Reads a file that must be there, and gives what `parse` finds in it. Undefined means that it makes no sense. */
export async function parseKernelFile<Result>(
  root: string,
  name: string,
  parse: (text: string) => Result | undefined,
): Promise<Result> {
  const path = join(root, name);
  const text = await readAttribute(path);
  if (text === undefined) throw new DeviceError("gone", `Cannot read ${path}: there is no such file`);
  const result = parse(text);
  if (result === undefined) throw new DeviceError("failed", `${path} is not in the kernel's format`);
  return result;
}

/** Whether there is a file or folder at `path`. It is not opened. */
export function isPresent(path: string): Promise<boolean> {
  return Deno.stat(path).then(() => true, () => false);
}

/** The path that a link in sysfs leads to, which says where a device is attached. Undefined if there is no link. */
export function resolveLink(path: string): Promise<string | undefined> {
  return Deno.realPath(path).catch(() => undefined);
}

/** Whether the device with this folder in sysfs is attached by USB. */
export function isOnUsb(deviceFolder: string): boolean {
  return /\/usb\d+\//.test(deviceFolder);
}

/**
 * Where a device is attached, from its folder in sysfs. The numbers that the kernel gives out in the order in which it
 * finds things are left out, so the result is the same after each boot.
 */
export function attachmentOf(deviceFolder: string): string {
  return deviceFolder
    .replace(/^.*?\/sys\/(devices\/)?/, "")
    .replace(/\b(i2c-|usb|host|ata|nvme|mmc|virtio|hwmon|phy|thermal_zone|target)\d+/g, "$1")
    .replace(/\/\d+(-[\d.a-f]+|:\d+:\d+:\d+$)/g, "/$1")
    .replace(/\.\d+\.auto\b/g, "");
}
