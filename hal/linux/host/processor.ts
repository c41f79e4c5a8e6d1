import { join } from "node:path";
import { classFolder, listNames, peekAttribute, peekNumber, readNumber } from "../sysfs.ts";
import { isPresent, parseKernelFile } from "./kernel_file.ts";

/** The time of all cores together since the kernel started, in ticks. */
export interface ProcessorTimes {
  readonly busy: number;
  readonly total: number;
}

/** The files that tell of thermal throttling. */
export interface ThrottleFiles {
  /** Intel CPUs count how often they have slowed themselves down. */
  readonly counters: readonly string[];
  /** Elsewhere the kernel slows the CPU down, and these hold a state above 0 while it does. */
  readonly states: readonly string[];
}

const CPU_COOLING = /^(Processor$|cpufreq-|thermal-cpufreq-)/;

/** How long the CPU has worked, and how long it has been there. Waiting for a drive counts as idle. */
export function readProcessorTimes(root: string): Promise<ProcessorTimes> {
  return parseKernelFile(root, "proc/stat", (text) => {
    // The columns after the eighth, the time of guests, are already counted in the first two.
    const ticks = /^cpu((?: +\d+){4,8})/.exec(text)?.[1].trim().split(/ +/).map(Number);
    if (!ticks) return undefined;
    const total = ticks.reduce((sum, each) => sum + each);
    const [, , , idle, waiting = 0] = ticks;
    return { busy: total - idle - waiting, total };
  });
}

/** Both lists are empty on a machine that does not report throttling. */
export async function findThrottleFiles(root: string): Promise<ThrottleFiles> {
  const cpus = join(root, "sys/devices/system/cpu");
  const [counters, states]: string[][] = [[], []];
  const packages = new Set<number | undefined>();
  for (const cpu of (await listNames(cpus)).filter((name) => /^cpu\d+$/.test(name))) {
    const kinds = ["core"];
    const packageId = await peekNumber(join(cpus, cpu, "topology/physical_package_id"));
    if (!packages.has(packageId)) kinds.push("package");
    packages.add(packageId);
    for (const kind of kinds) {
      const path = join(cpus, cpu, "thermal_throttle", `${kind}_throttle_count`);
      if (await isPresent(path)) counters.push(path);
    }
  }
  // The counters see throttling by the CPU itself, which is all that matters where they exist.
  if (counters.length > 0) return { counters, states };
  const thermal = classFolder(root, "thermal");
  for (const name of (await listNames(thermal)).filter((name) => name.startsWith("cooling_device"))) {
    const type = await peekAttribute(join(thermal, name, "type"));
    if (CPU_COOLING.test(type ?? "")) states.push(join(thermal, name, "cur_state"));
  }
  return { counters, states };
}

/** The sum of the numbers in some files. */
export async function sumOf(paths: readonly string[]): Promise<number> {
  let sum = 0;
  for (const path of paths) sum += await readNumber(path);
  return sum;
}
