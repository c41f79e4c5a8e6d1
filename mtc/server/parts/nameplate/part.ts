// The panel's nameplate: what its firmware says of it, and what its owner calls it.
import { type MachineIdentity, readIdentity } from "../../../../hal/linux/host/identity.ts";
import type { Job } from "../../../../hal/loop/loop.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { DEVICE_ID, DI_NAMESPACE } from "../../../config/node_ids.ts";
import { Line } from "../../../device/line/line.ts";
import type { Part, PartContext, Product } from "../../part.ts";
import { StoredTags } from "./stored_tags.ts";
import { addTagNodes } from "./tag_nodes.ts";

const SIMULATED: MachineIdentity = { manufacturer: "mtcua", serialNumber: "SIM-0001" };
/** The start goes on without firmware that is slower than this. */
const IDENTITY_WAIT_MS = 250;
/** The privileged timer may hand the serial number over a moment after the start, or only once it is installed. */
const FIRST_RETRY_MS = 1000, LONGEST_RETRY_MS = 60_000;
const MAX_URI_LENGTH = 255;

/** Fills the nameplate of the device, and lets an admin write the name, the location and the asset id. */
export async function createPart(context: PartContext): Promise<Part> {
  const { loop, config } = context;
  const tags = await StoredTags.load(context, config.nameplate);
  let retry: Job | undefined;
  return {
    async start(product: Product): Promise<void> {
      addTagNodes(product.server, tags, context.log);
      const show = addIdentity(product);
      if (product.board.simulated) return show(SIMULATED);
      const shown = Promise.withResolvers<void>();
      const goOn = (): void => (shown.resolve(), loop.wantTurn());
      const patience = loop.after(IDENTITY_WAIT_MS, goOn);
      let delayMs = FIRST_RETRY_MS;
      const take = (identity: MachineIdentity): void => {
        show(identity);
        if (identity.serialNumber === undefined) retry?.start(delayMs);
        delayMs = Math.min(2 * delayMs, LONGEST_RETRY_MS);
        patience.stop();
        goOn();
      };
      retry = loop.after(0, () => loop.settle(readIdentity(product.board.root ?? "/"), take, () => take({})));
      await shown.promise;
    },
    stop(): void {
      retry?.stop();
      retry = undefined;
    },
  };
}

/** Returns a function that shows an identity. DI asks for an empty text where a device does not know. */
function addIdentity({ server, line, board }: Product): (identity: MachineIdentity) => void {
  const { nodes } = server;
  const { IpcVersion } = Line.coreOf(line).image.byName;
  const instanceUri = nodes.addProperty({
    name: { namespace: DI_NAMESPACE, name: "ProductInstanceUri" },
    parent: DEVICE_ID,
    type: "String",
    description: "Identifies this PC among all others",
  });
  nodes.addReference(nodes.child(DEVICE_ID, "Identification"), Id.Organizes, instanceUri.id);
  const applicationUri = server.use(({ application }) => application.uri);
  let latest: MachineIdentity = {};
  const show = (identity: MachineIdentity): void => {
    const { manufacturer = "", model, version = "", serialNumber = "" } = latest = identity;
    // With no word from the firmware, the controller's own text is the next best, unless it only names the maker.
    const ownText = String(IpcVersion.sample.value ?? board.name);
    const names = { Manufacturer: manufacturer, Model: model ?? (ownText === manufacturer ? "" : ownText) };
    for (const [name, text] of Object.entries(names)) {
      nodes.variable(nodes.child(DEVICE_ID, name), "LocalizedText").set({ text });
    }
    nodes.variable(nodes.child(DEVICE_ID, "HardwareRevision"), "String").set(version);
    nodes.variable(nodes.child(DEVICE_ID, "SerialNumber"), "String").set(serialNumber);
    instanceUri.set(!board.simulated && instanceUriOf(identity) || applicationUri);
  };
  IpcVersion.onChange(() => show(latest));
  show(latest);
  return show;
}

/** A serial number is unique only with its maker and model. */
function instanceUriOf({ manufacturer = "", model = "", serialNumber }: MachineIdentity): string | undefined {
  if (serialNumber === undefined) return undefined;
  const uri = `urn:mtcua:pc:${[manufacturer, model, serialNumber].map((text) => encodeURIComponent(text)).join(":")}`;
  return uri.length <= MAX_URI_LENGTH ? uri : undefined;
}
