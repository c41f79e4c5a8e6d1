import { basename, join } from "node:path";
import { DeviceError } from "./device_error.ts";
import { DeviceFile } from "./device_file.ts";
import { Errno } from "./libc.ts";
import { classFolder, listNames, peekAttribute, peekNumber } from "./sysfs.ts";

/** What sysfs tells of a watchdog. Asking it arms nothing. */
export interface WatchdogFacts {
  readonly identity: string | undefined;
  /** True when the kernel will not let it be turned off. */
  readonly noWayOut: boolean;
  readonly causedLastStart: boolean;
  /** False for the many drivers that cannot tell, such as iTCO_wdt and softdog. */
  readonly reportsReset: boolean;
  /** Its timeout, if a process has started it. */
  readonly runningTimeoutMs: number | undefined;
}

/** A kernel watchdog that is open, and so armed. Its calls must not overlap. */
export interface OpenWatchdog {
  /** True for a driver that turns it off when this process dies. */
  readonly stopsOnClose: boolean;
  /** Sets the shortest timeout that is at least `wantedMs`, or failing that the longest, and returns it. */
  setTimeout(wantedMs: number): Promise<number>;
  keepAlive(): Promise<void>;
  /** Turns it off and closes it, or throws and leaves it as it was. */
  disarm(): Promise<void>;
  /** Closes it and leaves it running. */
  abandon(): Promise<void>;
}

/** An open watchdog node. */
export type WatchdogFile = Pick<DeviceFile, "path" | "control" | "controlOffLoop" | "writeOffLoop" | "close">;

const WDIOC_GETSUPPORT = 0x80285700;
const WDIOC_SETOPTIONS = 0x80045704;
const WDIOC_SETTIMEOUT = 0xc0045706;
const WDIOC_GETTIMEOUT = 0x80045707;
const WDIOS_DISABLECARD = 0x1;
const WDIOF_CARDRESET = 0x20;
const WDIOF_MAGICCLOSE = 0x100;
const WATCHDOG_INFO_WORDS = 10;
/** Written before closing, it lets the driver stop. Any other byte only keeps it alive. */
const MAGIC_CLOSE = "V".charCodeAt(0);

/** The names of the watchdogs' nodes: "watchdog0" and so on, or just "watchdog" for an old driver. */
export async function listWatchdogs(root: string): Promise<string[]> {
  const names = await listNames(classFolder(root, "watchdog"));
  return names.length > 0 ? names : (await listNames(join(root, "dev"))).filter((name) => /^watchdog\d*$/.test(name));
}

/** `device` is the node's path. */
export async function readWatchdogFacts(root: string, device: string): Promise<WatchdogFacts> {
  const node = basename(await Deno.realPath(device).catch(() => device));
  const folder = join(classFolder(root, "watchdog"), node === "watchdog" ? "watchdog0" : node);
  const isRunning = await peekAttribute(join(folder, "state")) === "active";
  const bootStatus = await peekNumber(join(folder, "bootstatus"));
  // Older kernels do not show what the driver supports.
  const options = Number(await peekAttribute(join(folder, "options")) ?? WDIOF_CARDRESET);
  const timeoutS = isRunning ? await peekNumber(join(folder, "timeout")) : undefined;
  return {
    identity: await peekAttribute(join(folder, "identity")),
    noWayOut: await peekNumber(join(folder, "nowayout")) === 1,
    causedLastStart: Boolean((bootStatus ?? 0) & WDIOF_CARDRESET),
    reportsReset: bootStatus !== undefined && Boolean(options & WDIOF_CARDRESET),
    runningTimeoutMs: timeoutS && 1000 * timeoutS,
  };
}

/** Opens a watchdog, which arms it. */
export async function openWatchdog(
  device: string,
  open: (path: string) => Promise<WatchdogFile> = (path) => DeviceFile.open(path, "write"),
): Promise<OpenWatchdog> {
  const file = await open(device).catch((error: DeviceError) => {
    if (error.errno !== Errno.EBUSY) throw error;
    throw new DeviceError("failed", `${error.message}; another process has it, perhaps systemd (RuntimeWatchdogSec)`);
  });
  const info = new Uint32Array(WATCHDOG_INFO_WORDS);
  const write = async (byte: number): Promise<void> => {
    if (!await file.writeOffLoop(Uint8Array.of(byte))) throw new DeviceError("gone", `Cannot write to ${device}`);
  };
  return {
    stopsOnClose: await file.controlOffLoop(WDIOC_GETSUPPORT, info) && !(info[0] & WDIOF_MAGICCLOSE),
    setTimeout: async (wantedMs) => 1000 * await setTimeoutS(file, Math.ceil(wantedMs / 1000)),
    keepAlive: () => write(0),
    disarm: async (): Promise<void> => {
      await stop(file);
      await write(MAGIC_CLOSE);
      await file.close();
    },
    abandon: () => file.close(),
  };
}

/** The magic close cannot report that it failed, so the driver is asked to stop first. */
async function stop(file: WatchdogFile): Promise<void> {
  const options = Int32Array.of(WDIOS_DISABLECARD);
  if (await file.controlOffLoop(WDIOC_SETOPTIONS, options)) return;
  try {
    file.control(WDIOC_SETOPTIONS, options, "stop");
  } catch (error) {
    if ((error as DeviceError).errno === Errno.EBUSY) throw noWayOut(file.path);
  }
}

/** The error for an attempt to disarm a watchdog that cannot be. */
export function noWayOut(device: string): DeviceError {
  return new DeviceError("failed", `Cannot disarm ${device}: its driver was loaded with nowayout`);
}

async function setTimeoutS(file: WatchdogFile, wantedS: number): Promise<number> {
  const ask = async (request: number, seconds: number): Promise<number | undefined> => {
    const argument = Int32Array.of(seconds);
    return await file.controlOffLoop(request, argument) && argument[0] > 0 ? argument[0] : undefined;
  };
  let actualS = await ask(WDIOC_SETTIMEOUT, wantedS);
  if (actualS) return actualS;
  actualS = await ask(WDIOC_GETTIMEOUT, 0);
  // A driver that tells nothing is taken to have the shortest timeout, so that it is never kept alive too seldom.
  if (!actualS) return 1;
  // The driver does not say its range, but the end of it lies between the timeout it has and the one it refused.
  for (let [takenS, refusedS] = [actualS, wantedS]; Math.abs(refusedS - takenS) > 1;) {
    const middleS = (takenS + refusedS) >> 1;
    const answerS = await ask(WDIOC_SETTIMEOUT, middleS);
    if (answerS) [takenS, actualS] = [middleS, answerS];
    else refusedS = middleS;
  }
  return actualS;
}
