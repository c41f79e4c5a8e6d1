import { setAlarm } from "../../../../hal/linux/process.ts";
import { diSoftwareUpdatePack } from "../../../../opcua/nodes/packs/generated/di_software_update.ts";
import { loadPack } from "../../../../opcua/nodes/packs/load.ts";
import { DEVICE_ID } from "../../../config/node_ids.ts";
import { Line } from "../../../device/line/line.ts";
import type { Part, PartContext, Product } from "../../part.ts";
import { reportsOf } from "./reports.ts";
import { addUpdateVariables } from "./rollback_alarm.ts";
import { SoftwareUpdate } from "./software_update.ts";
import { readHandover } from "../../../deploy/update/handover.ts";
import { Layout } from "../../../deploy/update/layout.ts";
import { Slots } from "../../../deploy/update/slots.ts";
import { type UpdatedServer, Updater } from "../../../deploy/update/updater.ts";

/** Field updates, for a server that the boot stage has started. */
export async function createPart(context: PartContext): Promise<Part> {
  const { loop, files, config } = context;
  const running = readHandover(context.env);
  if (!running) throw new Error("MTCUA_BOOT is for mtcua boot to set; unset it");
  const slots = new Slots(files, new Layout(running.prefix));
  const record = await slots.read();
  let updater: Updater | undefined;
  let softwareUpdate: SoftwareUpdate | undefined;
  return {
    start(product: Product): void {
      const host = product.server.use((host) => host);
      const { nodes } = host;
      loadPack(host.store, diSoftwareUpdatePack);
      updater = new Updater({
        loop,
        slots,
        running,
        record,
        settings: config.update,
        server: serverOf(context, product),
      });
      softwareUpdate = new SoftwareUpdate({ host: host, updater, ...reportsOf(host) });
      host.sessionClosed.listen(({ sessionId }) => softwareUpdate!.sessionClosed(sessionId));
      updater.onChange(addUpdateVariables(Line.coreOf(product.line).variables, product.model, updater));
      nodes.variable(nodes.child(DEVICE_ID, "SoftwareRevision"), "String").set(running.version);
    },
    listening: (): void => updater!.start(),
    stopping: (): void => updater!.stopping(),
    async stop(): Promise<void> {
      await softwareUpdate?.stop();
      await updater?.stop();
    },
  };
}

function serverOf(context: PartContext, { line }: Product): UpdatedServer {
  return {
    isHealthy: (): boolean => line.inContact,
    canRestart: (): boolean => !line.watchdog.armed || line.watchdog.canDisarm,
    restart: (reason: string): void => context.shutDown(reason, 0),
    setAlarm,
    confirmed: (): void => context.migrations.open(),
  };
}
