import type { Part, PartContext, Product } from "../../part.ts";
import { ProductInstruments } from "./instruments.ts";
import { type Panel, servePanel } from "./panel.ts";

/** The front panel, on the configured port. */
export function createPart({ loop, config, print }: PartContext): Part {
  let panel: Panel | undefined;
  return {
    start: (product: Product): void =>
      void (panel = servePanel(loop, new ProductInstruments(product, config), config.panel!)),
    listening: (): void => print(`front panel on ${panel!.url}`),
    stop: (): Promise<void> | undefined => panel?.close(),
  };
}
