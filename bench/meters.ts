// What another process on this machine uses.
import { bindLibc, type Libc } from "../hal/linux/libc.ts";

const SYMBOLS = {
  clock_getcpuclockid: { parameters: ["i32", "buffer"], result: "i32" },
  clock_gettime: { parameters: ["i32", "buffer"], result: "i32" },
} as const;
let libc: Libc<typeof SYMBOLS> | undefined;

/** The CPU time of all its threads, in user and kernel mode. */
export function cpuMs(pid: number): number {
  libc ??= bindLibc(SYMBOLS);
  const clock = new Int32Array(1), time = new BigInt64Array(2);
  if (libc.clock_getcpuclockid(pid, clock) || libc.clock_gettime(clock[0], time)) {
    throw new Error(`There is no process ${pid}`);
  }
  return Number(time[0]) * 1e3 + Number(time[1]) / 1e6;
}

const THREAD_CPU_CLOCK = 3, threadTime = new BigInt64Array(2);

/** The CPU time of the calling thread alone. */
export function threadCpuMs(): number {
  (libc ??= bindLibc(SYMBOLS)).clock_gettime(THREAD_CPU_CLOCK, threadTime);
  return Number(threadTime[0]) * 1e3 + Number(threadTime[1]) / 1e6;
}

/** Its resident memory, in millions of bytes. `RssAnon` leaves out the pages of files, such as the runtime's code. */
export function residentMb(pid: number, kind: "VmRSS" | "RssAnon" = "VmRSS"): number {
  const status = Deno.readTextFileSync(`/proc/${pid}/status`);
  return Number(new RegExp(`${kind}:\\s+(\\d+)`).exec(status)![1]) * 1024 / 1e6;
}

export function openDescriptors(pid: number): number {
  return [...Deno.readDirSync(`/proc/${pid}/fd`)].length;
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Its CPU time over a stretch, as a percentage of one core. */
export async function coreShare(pid: number, ms: number): Promise<number> {
  const before = cpuMs(pid), startMs = performance.now();
  await sleep(ms);
  return 100 * (cpuMs(pid) - before) / (performance.now() - startMs);
}
