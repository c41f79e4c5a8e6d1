import { checkAccess } from "../../../../hal/linux/device_file.ts";
import { DeadlineWatchdog } from "../../../../hal/linux/watchdog.ts";
import { openWatchdog, type WatchdogFacts } from "../../../../hal/linux/watchdog_device.ts";
import type { WatchdogTimer } from "../../controller/peripherals.ts";
import type { Done } from "../../errors.ts";
import { KernelQueue, mtcErrorOf, type PeripheralContext } from "./kernel_queue.ts";

/** The kernel's watchdog. Opening the board only checks that it could be opened, since that would arm it. */
export function linuxWatchdog(
  { loop, onOpen, onClose }: PeripheralContext,
  device: string,
  facts: WatchdogFacts,
): WatchdogTimer {
  const watchdog = new DeadlineWatchdog(loop, { device, facts, open: () => openWatchdog(device) });
  const report = (done: Done) => (error?: unknown): void => done(error ? mtcErrorOf(error, "refused") : undefined);
  const queue = new KernelQueue(loop, device);
  const check = (done: Done): void => queue.perform(() => checkAccess(device, "write"), done);
  onOpen(check);
  onClose((done) => watchdog.close(done));
  return {
    causedLastStart: facts.causedLastStart,
    reportsReset: facts.reportsReset,
    canDisarm: !facts.noWayOut,
    setTimeout: (timeoutMs, done) => watchdog.setTimeout(timeoutMs, report(done)),
    feed: (done) => watchdog.feed(report(done)),
    check,
    adopt: (timeoutMs) => watchdog.adopt(timeoutMs),
  };
}
