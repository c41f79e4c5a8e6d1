import type { AddressSpace } from "../../../opcua/nodes/address_space.ts";
import { dataAccessPack } from "../../../opcua/nodes/packs/generated/data_access.ts";
import { diDevicePack } from "../../../opcua/nodes/packs/generated/di_device.ts";
import { loadPack } from "../../../opcua/nodes/packs/load.ts";
import { DI_URI } from "../../../opcua/nodes/packs/pack.ts";
import type { Server } from "../../../opcua/server/server.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { HEALTH_STATES } from "../parts/alarms/alarm.ts";
import { AlarmSet } from "../parts/alarms/alarm_set.ts";
import type { AlarmSettings } from "../../config/alarms.ts";
import { Line } from "../../device/line/line.ts";
import type { LineCore } from "../../device/line/line_core.ts";
import type { Sample } from "../../device/sample.ts";
import type { Group } from "../../device/definition.ts";
import { VERSION } from "../../base/version.ts";
import { DEVICE_ID, DI_NAMESPACE, diId, MTC_NAMESPACE, MTC_URI, mtcId, nodeIdOf } from "../../config/node_ids.ts";
import { addSimulatorNodes } from "./simulator_nodes.ts";
import { addVariableNodes } from "./variable_nodes.ts";
import { bindVariable } from "./variable_source.ts";

/** The MTC in a server's address space. */
export interface Model {
  readonly deviceId: NodeId;
  readonly alarms: AlarmSet;
}

const DEVICE_SET = 5001, DEVICE_TYPE = 1002, FUNCTIONAL_GROUP_TYPE = 1005;

/** The functional groups beside DI's own Identification. The watchdog's has another name, as a variable has its. */
const GROUPS: Readonly<Partial<Record<Group, readonly [name: string, description: string]>>> = {
  Temperatures: ["Temperatures", "The temperatures in the PC and the display"],
  Voltages: ["Voltages", "The supply rails and the battery"],
  Fans: ["Fans", "The speed of the fans"],
  Alarms: ["Alarms", "The controller's alarm bits"],
  Statistics: ["Statistics", "Hours and power-on cycles"],
  Display: ["Display", "Brightness and contrast"],
  Keys: ["Keys", "The front keys and key switches: for diagnosis and display, never to jog or stop a machine"],
  Leds: ["Leds", "The key LEDs and the user's LED"],
  Watchdog: ["Supervision", "The watchdog, which resets the PC with no orderly shutdown"],
};

/** Adds the device under DI's DeviceSet, and keeps it current from the line. It takes namespaces 2 and 3. */
export function addModel(server: Server, line: Line, alarmSettings: AlarmSettings = new Map()): Model {
  const { store, nodes } = server.use((core) => core);
  const core = Line.coreOf(line);
  if (nodes.addNamespace(MTC_URI) !== MTC_NAMESPACE || nodes.addNamespace(DI_URI) !== DI_NAMESPACE) {
    throw new Error("Cannot add the MTC after other namespaces: its own must be number 2, and DI number 3");
  }
  loadPack(store, dataAccessPack);
  loadPack(store, diDevicePack);
  const groups = addDevice(nodes, core);
  for (const entry of Object.values(core.image.entries)) {
    const rows = addVariableNodes(store, nodes, entry.name, core.schedule.shortestPeriodMs(entry));
    nodes.addReference(groups[entry.definition.group], Id.Organizes, nodeIdOf(entry));
    bindVariable(store, core, entry, rows);
  }
  if (line.simulator) addSimulatorNodes(nodes, line.simulator, core.device.simulation!);
  const alarms = new AlarmSet(core, alarmSettings);
  const health = nodes.variable(nodes.child(DEVICE_ID, "DeviceHealth"), "Variant");
  const showHealth = (): void => {
    const value = HEALTH_STATES.indexOf(alarms.health);
    if (health.value.value !== value) health.set({ type: "Int32", value });
  };
  alarms.onChange(showHealth);
  showHealth();
  return { deviceId: DEVICE_ID, alarms };
}

/** Returns the functional groups. */
function addDevice(nodes: AddressSpace, line: LineCore): Record<Group, NodeId> {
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
  const groups = Object.entries(GROUPS).map(([group, [name, description]]) => [
    group,
    nodes.addObject({ name, description, parent: DEVICE_ID, typeDefinition: diId(FUNCTIONAL_GROUP_TYPE) }),
  ]);
  const identification = nodes.child(DEVICE_ID, "Identification");
  fillNameplate(nodes, line, identification);
  return { ...Object.fromEntries(groups), Identification: identification };
}

/** DI asks for an empty text, or -1, where a device does not know. */
function fillNameplate(nodes: AddressSpace, { board, image }: LineCore, identification: NodeId): void {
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
  nodes.variable(property("Manufacturer"), "LocalizedText").set({ text: board.simulated ? "mtcua" : "" });
  const model = nodes.variable(property("Model"), "LocalizedText");
  const revision = nodes.variable(property("DeviceRevision"), "String");
  const follow = (name: "IpcVersion" | "MtcVersion", show: (sample: Sample) => void): void => {
    image.entries[name].onChange(show);
    show(image.entries[name].sample);
  };
  follow("IpcVersion", ({ value = board.name }) => model.set({ text: String(value) }));
  follow("MtcVersion", ({ value = "" }) => revision.set(String(value)));
}
