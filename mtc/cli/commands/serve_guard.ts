import { readBootId } from "../../../hal/linux/machine.ts";
import type { Logger } from "../../../hal/loop/logger.ts";
import { hostAddresses } from "../../../hal/system.ts";
import { loadSetup } from "../../config/load.ts";
import { readHandover } from "../../deploy/update/handover.ts";
import { Layout } from "../../deploy/update/layout.ts";
import { Slots } from "../../deploy/update/slots.ts";
import { guardStart } from "../../deploy/update/start_guard.ts";
import { MAX_CONFIRM_WITHIN_MS } from "../../deploy/update/steps.ts";
import type { Host } from "../command.ts";

/** Runs `serve` for the boot stage, which learns from the boot record how this start went. */
export async function serveForBootStage(host: Host, serve: () => Promise<number>): Promise<number> {
  const running = readHandover(host.env);
  if (!running) return await serve();
  const slots = new Slots(host.files, new Layout(running.prefix));
  const say = (message: string): void => host.err.line(`boot: ${message}`);
  const log: Logger = { debug: say, info: say, warn: say, error: say };
  return await guardStart({
    slots,
    running,
    log,
    bootId: await readBootId("/") || "unknown",
    stop: host.stopSignal(),
    async confirmWithinMs(): Promise<number> {
      const setup = await loadSetup(host, { state: slots.layout.state }).catch((): undefined => undefined);
      // Where only a person may confirm, the fallback must not give up before one comes.
      return setup?.config.update.selfConfirmS === 0 ? MAX_CONFIRM_WITHIN_MS : 0;
    },
    hasAddress: (host) => hostAddresses().includes(host),
  }, serve);
}
