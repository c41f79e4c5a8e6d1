// What the kernel says of the machine as a whole. See proc(5).
import { join } from "node:path";
import { DeviceError } from "../device_error.ts";
import { bindLibc, errnoText, type Libc } from "../libc.ts";
import { peekAttribute } from "../sysfs.ts";
import { isPresent, parseKernelFile } from "./kernel_file.ts";

/** The main memory, in bytes. */
export interface MemorySizes {
  readonly total: number;
  /** What programs can still get without swapping. It includes caches that can be dropped. */
  readonly available: number;
}

const CLOCK_SYMBOLS = { adjtimex: { parameters: ["buffer"], result: "i32" } } as const;
/** The size of `struct timex`, and the place of its `maxerror`, in 64-bit words. */
const TIMEX_WORDS = 26, MAX_ERROR_WORD = 3;
/** The kernel lets its estimate of the clock's error grow to this when nothing steers the clock. */
const UNSYNCHRONISED_ERROR_US = 16_000_000n;

let clockLibc: Libc<typeof CLOCK_SYMBOLS> | undefined;

/** The seconds since the kernel started. */
export function readUptime(root: string): Promise<number> {
  return parseKernelFile(root, "proc/uptime", (text) => /^\d/.test(text) ? parseFloat(text) : undefined);
}

/** The size of the main memory, and how much of it is left. */
export function readMemory(root: string): Promise<MemorySizes> {
  return parseKernelFile(root, "proc/meminfo", (text) => {
    const bytes = (key: string): number => Number(new RegExp(`^${key}:\\s*(\\d+) kB`, "m").exec(text)?.[1]) * 1024;
    const [total, available] = [bytes("MemTotal"), bytes("MemAvailable")];
    return total > 0 && available <= total ? { total, available } : undefined;
  });
}

/** The kernel's version, as `uname -r` prints it. */
export function readKernelVersion(root: string): Promise<string | undefined> {
  return peekAttribute(join(root, "proc/sys/kernel/osrelease"));
}

/** The name and version of the distribution. See os-release(5). */
export async function readSystemName(root: string): Promise<string | undefined> {
  const text = await peekAttribute(join(root, "etc/os-release")) ??
    await peekAttribute(join(root, "usr/lib/os-release")) ?? "";
  const field = (key: string): string | undefined =>
    new RegExp(`^${key}=(["']?)(.*)\\1\\s*$`, "m").exec(text)?.[2].replace(/\\(.)/g, "$1");
  return field("PRETTY_NAME") || [field("NAME"), field("VERSION_ID")].filter(Boolean).join(" ") || undefined;
}

/**
 * Whether NTP, PTP or the like steers the clock. Like `timedatectl`, it goes by the kernel's estimate of the error, as
 * some services leave the flag STA_UNSYNC set on purpose.
 */
export async function isClockSynchronised(root: string): Promise<boolean> {
  const timex = new BigInt64Array(TIMEX_WORDS);
  if ((clockLibc ??= bindLibc(CLOCK_SYMBOLS)).adjtimex(timex) >= 0) {
    return timex[MAX_ERROR_WORD] < UNSYNCHRONISED_ERROR_US;
  }
  const reason = errnoText();
  // A sandbox may forbid the call. Then only systemd's own time service can still tell.
  if (await isPresent(join(root, "run/systemd/timesync/synchronized"))) return true;
  throw new DeviceError("denied", `Cannot ask for the clock's state: ${reason}; run mtcua install again`);
}
