import { findThrottleFiles, readProcessorTimes, sumOf } from "../../../../hal/linux/host/processor.ts";
import {
  isClockSynchronised,
  type MemorySizes,
  readKernelVersion,
  readMemory,
  readSystemName,
  readUptime,
} from "../../../../hal/linux/host/system.ts";
import { amount, bytes, flag, maintenanceAlarm, percent, percentOf, text } from "../columns.ts";
import { CLOCK, CPU, HOST, MEMORY } from "../components.ts";
import { type Area, fixedArea, type Reader, type Readings, type RowSet } from "../reader.ts";

const TEN_YEARS_S = 315_576_000;

export const UPTIME_ROWS: RowSet = {
  component: HOST,
  rows: { Uptime: amount("Uptime", "The time since the PC started", "s", TEN_YEARS_S, { deadband: 3600 }) },
};

export const VERSION_ROWS: RowSet = {
  component: HOST,
  rows: {
    OperatingSystem: text("Operating system", "The name and version of the distribution"),
    Kernel: text("Kernel", "The version of the Linux kernel"),
  },
};

export const LOAD_ROWS: RowSet = {
  component: CPU,
  rows: {
    Load: percent("Load", "How busy all cores together have been since the last reading, or at first since boot", {
      deadband: 5,
      history: true,
    }),
  },
};

export const THROTTLE_ROWS: RowSet = {
  component: CPU,
  rows: {
    Throttled: flag("Throttled", "True when heat has slowed the CPU since the last reading", ["no", "throttled"]),
  },
};

export const MEMORY_ROWS: RowSet = {
  component: MEMORY,
  rows: {
    Total: bytes("Total", "The size of the main memory"),
    Available: bytes("Available", "What programs can still get without swapping", {
      measured: true,
      deadband: 2 ** 26,
    }),
    Used: percent("Used", "The share of the memory that is not available", {
      watched: true,
      history: true,
      deadband: 2,
      alarm: maintenanceAlarm("The PC is low on memory", "The PC has enough memory again", {
        limits: { high: 95 },
        hysteresis: 2,
        health: "OFF_SPEC",
        onDelayMs: 5000,
      }),
    }),
  },
};

export const CLOCK_ROWS: RowSet = {
  component: CLOCK,
  rows: {
    Synchronized: flag("Synchronised", "True while NTP or PTP steers the clock", ["free-running", "synchronised"]),
  },
};

/** The readings of `MEMORY_ROWS`. */
function memoryReadings({ total, available }: MemorySizes): Readings {
  return { Total: total, Available: available, Used: percentOf(total - available, total) };
}

/** The CPU, the memory, the clock and the operating system. */
export function systemAreas(root: string): Area[] {
  const versions = async (): Promise<Readings> => ({
    OperatingSystem: await readSystemName(root),
    Kernel: await readKernelVersion(root),
  });
  return [
    fixedArea("load", 2000, [
      { ...UPTIME_ROWS, read: async () => ({ Uptime: await readUptime(root) }) },
      loadReader(root),
      { ...MEMORY_ROWS, read: async () => memoryReadings(await readMemory(root)) },
    ]),
    fixedArea("system", 30_000, [
      { ...VERSION_ROWS, read: versions },
      { ...CLOCK_ROWS, read: async () => ({ Synchronized: await isClockSynchronised(root) }) },
    ]),
  ];
}

/** Its first reading is the average since the PC started. */
function loadReader(root: string): Reader {
  let before = { busy: 0, total: 0 };
  let load: number | undefined;
  const read = async (): Promise<Readings> => {
    const now = await readProcessorTimes(root);
    const share = percentOf(now.busy - before.busy, now.total - before.total);
    // The kernel's count of time spent waiting can go down, and so do the sums when a core is switched off.
    if (share !== undefined) load = Math.min(Math.max(share, 0), 100);
    before = now;
    return { Load: load };
  };
  return { ...LOAD_ROWS, read };
}

/** Thermal throttling, on a PC that reports it. */
export function throttleArea(root: string): Area {
  let countBefore = Infinity;
  const discover = async (): Promise<Reader[]> => {
    const { counters, states } = await findThrottleFiles(root);
    const read = async (): Promise<Readings> => {
      const count = await sumOf(counters);
      const hasRisen = count > countBefore;
      countBefore = count;
      return { Throttled: hasRisen || await sumOf(states) > 0 };
    };
    return counters.length + states.length > 0 ? [{ ...THROTTLE_ROWS, read }] : [];
  };
  return { name: "CPU throttling", periodMs: 10_000, capacity: 1, discover, signature: () => Promise.resolve("") };
}
