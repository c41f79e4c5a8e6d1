import type { AddressSpace } from "../../../opcua/nodes/address_space.ts";
import { dataAccessPack } from "../../../opcua/nodes/packs/generated/data_access.ts";
import { diDevicePack } from "../../../opcua/nodes/packs/generated/di_device.ts";
import { loadPack } from "../../../opcua/nodes/packs/load.ts";
import { DI_URI } from "../../../opcua/nodes/packs/pack.ts";
import type { Server } from "../../../opcua/server/server.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import type { AlarmSet } from "../parts/alarms/alarm_set.ts";
import { addHealthNodes } from "../parts/alarms/health_nodes.ts";
import { alarmsOfLine } from "../parts/alarms/line_alarms.ts";
import type { AlarmSettings } from "../../config/alarms.ts";
import { Line } from "../../device/line/line.ts";
import type { LineCore } from "../../device/line/line_core.ts";
import type { Sample } from "../../device/sample.ts";
import { VERSION } from "../../base/version.ts";
import { DEVICE_ID, DI_NAMESPACE, diId, MTC_NAMESPACE, MTC_URI, mtcId } from "../../config/node_ids.ts";
import { addSimulatorNodes } from "./simulator_nodes.ts";
import { addTableNodes } from "./table_nodes.ts";

/** The MTC in a server's address space. */
export interface Model {
  readonly deviceId: NodeId;
  readonly alarms: AlarmSet;
}

const DEVICE_SET = 5001, DEVICE_TYPE = 1002;

/** Adds the device under DI's DeviceSet, and keeps it current from the line. It takes namespaces 2 and 3. */
export function addModel(server: Server, line: Line, alarmSettings: AlarmSettings = []): Model {
  const { store, nodes } = server.use((host) => host);
  const core = Line.coreOf(line);
  if (nodes.addNamespace(MTC_URI) !== MTC_NAMESPACE || nodes.addNamespace(DI_URI) !== DI_NAMESPACE) {
    throw new Error("Cannot add the MTC after other namespaces: its own must be number 2, and DI number 3");
  }
  loadPack(store, dataAccessPack);
  loadPack(store, diDevicePack);
  addDevice(nodes, core);
  addTableNodes(store, nodes, core);
  if (line.simulator) addSimulatorNodes(nodes, line.simulator, core.device.simulation!);
  const alarms = alarmsOfLine(core, alarmSettings);
  addHealthNodes(nodes, alarms);
  return { deviceId: DEVICE_ID, alarms };
}

function addDevice(nodes: AddressSpace, line: LineCore): void {
  const typeDefinition = nodes.addObjectType({
    id: mtcId("MtcType"),
    name: "MtcType",
    parent: diId(DEVICE_TYPE),
    description: "The Maintenance Controller of a panel PC",
  });
  nodes.addObject({
    id: DEVICE_ID,
    name: "MTC",
    parent: diId(DEVICE_SET),
    description: `The Maintenance Controller of ${line.board.description}`,
    typeDefinition,
    optionals: ["Identification", "DeviceHealth", "DeviceClass"],
  });
  fillNameplate(nodes, line, nodes.child(DEVICE_ID, "Identification"));
}

/** DI asks for an empty text, or -1, where a device does not know. The nameplate part adds what the PC knows. */
function fillNameplate(nodes: AddressSpace, { image }: LineCore, identification: NodeId): void {
  const property = (name: string): NodeId => {
    const id = nodes.child(DEVICE_ID, name);
    nodes.addReference(identification, Id.Organizes, id);
    return id;
  };
  const texts = {
    DeviceClass: "Panel PC",
    SoftwareRevision: VERSION,
    HardwareRevision: "",
    SerialNumber: "",
    DeviceManual: "",
  };
  for (const [name, text] of Object.entries(texts)) nodes.variable(property(name), "String").set(text);
  nodes.variable(property("RevisionCounter"), "Int32").set(-1);
  for (const name of ["Manufacturer", "Model"]) nodes.variable(property(name), "LocalizedText").set({ text: "" });
  const revision = nodes.variable(property("DeviceRevision"), "String");
  const showRevision = ({ value = "" }: Sample): void => revision.set(String(value));
  image.byName.MtcVersion.onChange(showRevision);
  showRevision(image.byName.MtcVersion.sample);
}
