import type { AddressSpace } from "../../../../opcua/nodes/address_space.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { DEVICE_ID } from "../../../config/node_ids.ts";
import { HEALTH_STATES } from "./alarm.ts";
import type { AlarmSet } from "./alarm_set.ts";

/** Keeps DeviceHealth current, and adds the method that says what decides it, which works with events off too. */
export function addHealthNodes(nodes: AddressSpace, alarms: AlarmSet): void {
  const variable = nodes.variable(nodes.child(DEVICE_ID, "DeviceHealth"), "Variant");
  let shown: number | undefined;
  const show = (): void => {
    const { health } = alarms, value = health ? HEALTH_STATES.indexOf(health) : -1;
    if (value === shown) return;
    shown = value;
    if (health) variable.set({ type: "Int32", value });
    else variable.set({ type: "Int32", value: 0 }, { status: Status.BadWaitingForInitialData });
  };
  alarms.changed.listen(show);
  show();
  nodes.addMethod({
    name: "GetActiveAlarms",
    parent: DEVICE_ID,
    description: "The alarms that are active. The one that decides DeviceHealth is first",
    access: { call: "any" },
    outputs: { Names: "String[]", Messages: "String[]", Severities: "UInt16[]", Times: "DateTime[]" },
    call() {
      const active = alarms.standing().filter(({ active }) => active);
      return {
        Names: active.map(({ name }) => name),
        Messages: active.map(({ message }) => message),
        Severities: active.map(({ severity }) => severity),
        Times: active.map(({ raisedMs }) => new Date(raisedMs!)),
      };
    },
  });
}
