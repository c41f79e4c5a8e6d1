import { join } from "node:path";
import { DeviceError } from "./device_error.ts";
import { readIdentity } from "./host/identity.ts";
import { peekAttribute, readAttribute } from "./sysfs.ts";

/** The machine's model, maker and version, from DMI or the device tree. */
export async function describeMachine(root: string): Promise<string | undefined> {
  const { model, manufacturer, version } = await readIdentity(root);
  return [model, manufacturer, version].filter(Boolean).join(", ") || undefined;
}

/** Whether the real-time clock says that its battery is flat. */
export async function isClockBatteryFlat(root: string): Promise<boolean> {
  const path = join(root, "proc/driver/rtc");
  const text = await readAttribute(path);
  if (text === undefined) throw new DeviceError("gone", `Cannot read ${path}: there is no such file`);
  const status = /^batt_status\s*:\s*(\w+)/m.exec(text)?.[1];
  if (status === undefined) throw new DeviceError("failed", `${path} says nothing of a battery`);
  return status !== "okay";
}

/** What the kernel chose at random when it started. */
export function readBootId(root: string): Promise<string | undefined> {
  return peekAttribute(join(root, "proc/sys/kernel/random/boot_id"));
}
