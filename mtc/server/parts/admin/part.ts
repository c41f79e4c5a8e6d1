import type { Part, PartContext, Product } from "../../part.ts";
import { Administration } from "./administration.ts";
import { RemoteConfiguration } from "./configuration.ts";
import { addDownloads } from "./downloads.ts";
import { addLog } from "./log.ts";
import { addPower } from "./power.ts";

/** Lets an administrator run the panel from afar: its configuration, log, backups and restarts. */
export function createPart(context: PartContext): Part {
  let admin: Administration | undefined;
  let configuration: RemoteConfiguration | undefined;
  const stops: (() => void)[] = [];
  return {
    start(product: Product): void {
      admin = new Administration(context, product);
      configuration = new RemoteConfiguration(admin);
      addDownloads(admin);
      stops.push(addLog(admin), addPower(admin));
    },
    listening: (): void => configuration!.listening(),
    stopping: (): void => admin!.stopping(),
    stop(): void {
      configuration?.stop();
      for (const stop of stops) stop();
    },
  };
}
