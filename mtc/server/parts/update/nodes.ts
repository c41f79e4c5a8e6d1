import type { AddressSpace } from "../../../../opcua/nodes/address_space.ts";
import type { ArgumentSpecs, MethodSignature } from "../../../../opcua/nodes/method.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { DEVICE_ID, DI_NAMESPACE, diId } from "../../../config/node_ids.ts";
import type { Release } from "../../../deploy/update/image.ts";
import { FOR_ADMIN, MANUFACTURER_URI, updateNode } from "./model.ts";
import { STATE_MACHINE_OPTIONALS } from "./state_machine.ts";

const SOFTWARE_UPDATE_TYPE = diId(1);
const CACHED_LOADING_TYPE = diId(171);
/** Small enough for any client's default limits, and for one block not to hold up the loop. */
const WRITE_BLOCK_BYTES = 60 * 1024;

const VERSIONS = ["CurrentVersion", "PendingVersion", "FallbackVersion"] as const;

type None = Record<never, never>;

/** Adds the SoftwareUpdate object to the device. DI's software update nodes must be there. */
export function addUpdateNodes(nodes: AddressSpace): void {
  const machines = ["Installation", "Confirmation"];
  nodes.addObject({
    id: updateNode(),
    name: { namespace: DI_NAMESPACE, name: "SoftwareUpdate" },
    parent: DEVICE_ID,
    reference: Id.HasAddIn,
    typeDefinition: SOFTWARE_UPDATE_TYPE,
    optionals: [
      "UpdateStatus",
      "Installation/InstallSoftwarePackage",
      ...machines.flatMap((machine) => STATE_MACHINE_OPTIONALS.map((child) => `${machine}/${child}`)),
    ],
  });
  nodes.addObject({
    name: { namespace: DI_NAMESPACE, name: "Loading" },
    parent: updateNode(),
    typeDefinition: CACHED_LOADING_TYPE,
    optionals: ["WriteBlockSize", ...VERSIONS.flatMap((it) => [`${it}/Hash`, `${it}/PatchIdentifiers`])],
  });
  nodes.addVariable({
    name: "Force",
    parent: updateNode(),
    type: "Boolean",
    writable: true,
    access: FOR_ADMIN,
    description: "Lets the session that sets it install an older version, or restart despite an armed watchdog.",
  });
  for (const machine of machines) nodes.addReference(DEVICE_ID, Id.HasEventSource, updateNode(machine));
  nodes.variable(updateNode("Loading.WriteBlockSize"), "UInt32").set(WRITE_BLOCK_BYTES);
  for (const version of VERSIONS) nodes.variable(updateNode(`Loading.${version}.PatchIdentifiers`), "String[]").set([]);
}

/** Puts a function behind a method, for an administrator on an encrypted channel. */
export function bindForAdmin<const Inputs extends ArgumentSpecs = None, const Outputs extends ArgumentSpecs = None>(
  nodes: AddressSpace,
  id: NodeId,
  signature: MethodSignature<Inputs, Outputs>,
): void {
  nodes.bindMethod(id, signature);
  nodes.setAccess(id, FOR_ADMIN);
}

/** Describes a version; with none, the description is empty, as DI asks. */
export function showVersion(nodes: AddressSpace, name: typeof VERSIONS[number], release?: Partial<Release>): void {
  const id = updateNode(`Loading.${name}`);
  nodes.variable(`${id}.Manufacturer`, "LocalizedText").set({ text: release ? "mtcua" : "" });
  nodes.variable(`${id}.ManufacturerUri`, "String").set(release ? MANUFACTURER_URI : "");
  nodes.variable(`${id}.SoftwareRevision`, "String").set(release?.version ?? "");
  nodes.variable(`${id}.Hash`, "ByteString").set(Uint8Array.fromHex(release?.packageSha256 ?? ""));
}
