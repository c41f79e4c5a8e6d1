import type { AddressSpace } from "../../../opcua/nodes/address_space.ts";
import type { NodeStore } from "../../../opcua/nodes/store.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { DEVICE_ID, diId, nodeIdOf } from "../../config/node_ids.ts";
import type { Group } from "../../device/definition.ts";
import type { LineCore } from "../../device/line/line_core.ts";
import { Components, nameWithin } from "./components.ts";
import { addVariableNodes } from "./variable_nodes.ts";
import { bindVariable } from "./variable_source.ts";

const FUNCTIONAL_GROUP_TYPE = 1005;

/** The functional groups beside DI's own Identification. The watchdog's has another name, as a variable has its. */
const GROUPS: Readonly<Record<Exclude<Group, "Identification">, readonly [name: string, description: string]>> = {
  Temperatures: ["Temperatures", "The temperatures in the PC and the display"],
  Voltages: ["Voltages", "The supply rails and the battery"],
  Fans: ["Fans", "The speed of the fans"],
  Alarms: ["Alarms", "The controller's alarm bits"],
  Statistics: ["Statistics", "Hours and power-on cycles"],
  Display: ["Display", "Brightness and contrast"],
  Keys: ["Keys", "The front keys and key switches: for diagnosis and display, never to jog or stop a machine"],
  Leds: ["Leds", "The key LEDs and the user's LED"],
  Watchdog: ["Supervision", "The watchdog, which resets the PC with no orderly shutdown"],
  Custom: ["Custom", "The variables that the board file adds"],
  Program: ["Program", "The state of this program"],
  Host: ["System", "The operating system"],
};

/** Gives each variable of the table its nodes below the device, for as long as it is in the table. */
export function addTableNodes(store: NodeStore, nodes: AddressSpace, line: LineCore): void {
  const components = new Components(nodes);
  const groups = new Map<Group, NodeId>([["Identification", nodes.child(DEVICE_ID, "Identification")]]);
  const groupOf = (group: Group): NodeId => {
    if (!groups.has(group)) {
      const [name, description] = GROUPS[group as keyof typeof GROUPS];
      const typeDefinition = diId(FUNCTIONAL_GROUP_TYPE);
      groups.set(group, nodes.addObject({ name, description, parent: DEVICE_ID, typeDefinition }));
    }
    return groups.get(group)!;
  };
  // The MTC's groups come first, and in this order.
  for (const group of Object.keys(GROUPS) as Group[]) {
    if (line.image.states.some(({ definition }) => definition.group === group)) groupOf(group);
  }
  line.variables.follow((state) => {
    const { name, group, component: path = [] } = state.definition;
    const id = nodeIdOf(state);
    if (nodes.has(id)) throw new Error(`The variable ${name} has the name of another node; give it another`);
    const parent = components.enter(path);
    const stops: ((() => void) | undefined)[] = [];
    const remove = (): void => {
      for (const stop of stops) stop?.();
      if (nodes.has(id)) nodes.delete(id);
      components.leave(path);
    };
    try {
      const place = {
        parent,
        browseName: nameWithin(name, path.at(-1)),
        samplingMs: line.schedule.shortestPeriodMs(state),
      };
      stops.push(bindVariable(store, line, state, addVariableNodes(store, nodes, state.definition, place)));
      stops.push(components.showOnNameplate(state));
      if (path.length === 0) nodes.addReference(groupOf(group), Id.Organizes, id);
    } catch (error) {
      remove();
      throw error;
    }
    return remove;
  });
}
