import { DeviceError } from "./device_error.ts";
import { readAttribute, writeAttribute } from "./sysfs.ts";

/** No file of sysfs is longer. */
const MOST_BYTES = 65_536;

/** The text of a file that the user has named, which must be there. */
export async function readValueFile(path: string): Promise<string> {
  await checkPlain(path);
  const text = await readAttribute(path);
  if (text === undefined) throw new DeviceError("gone", `Cannot read ${path}: it has gone`);
  return text;
}

/** Writes to such a file. */
export async function writeValueFile(path: string, value: string | number): Promise<void> {
  await checkPlain(path);
  await writeAttribute(path, value);
}

/** Throws unless the file is there and plain. Opening a device could arm a watchdog, and a pipe might never end. */
export async function checkPlain(path: string): Promise<void> {
  const info = await Deno.stat(path).catch((error) => {
    if (error instanceof Deno.errors.PermissionDenied) {
      throw new DeviceError("denied", `Cannot reach ${path}: permission denied`);
    }
    throw new DeviceError("gone", `Cannot find ${path}`);
  });
  if (!info.isFile) throw new DeviceError("failed", `${path} is not a plain file`);
  if (info.size > MOST_BYTES) throw new DeviceError("failed", `${path} is too long to be one value`);
}
