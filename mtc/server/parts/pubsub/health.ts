// The data set that every panel publishes, and that `fleet` shows.
import type { PublishedField } from "../../../../opcua/parts/pubsub/data_set.ts";
import type { Server } from "../../../../opcua/server/server.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import { nodeIdOf } from "../../../config/node_ids.ts";
import type { Model } from "../../model/model.ts";
import { definitionOf, type VariableName } from "../../../device/variables.ts";

/** UADP knows a field by its place, so these are the same on every board, and a new one goes at the end. */
const VARIABLES: readonly VariableName[] = [
  "MtcVersion",
  "IpcVersion",
  "CpuTemperature",
  "IoTemperature",
  "FpdTemperature",
  "IpcFanRpm",
  "IpcVoltageCore",
  "IpcVoltage3_3",
  "IpcVoltage5",
  "IpcVoltage12",
  "IpcVoltageBattery",
  "IpcOperatingHours",
  "IpcPowerOnCycles",
];

/** The hours are not worth a slow exchange every second. */
const STATISTICS_SAMPLING_MS = 60_000;

/** The fields of the health data set. It adds the one variable that the model lacks, under `parent`. */
export function healthFields({ nodes }: Server, { deviceId, alarms }: Model, parent: NodeId): PublishedField[] {
  const active = nodes.addVariable({
    name: "ActiveAlarms",
    parent,
    type: "String[]",
    description: "The names of the alarms that are active",
  });
  const show = (): void => {
    const names = alarms.standing().filter(({ active }) => active).map(({ name }) => name);
    if (`${names}` !== `${active.value}`) active.set(names);
  };
  active.set([]);
  alarms.changed.listen(show);
  show();
  return [
    { name: "DeviceHealth", id: nodes.child(deviceId, "DeviceHealth") },
    { name: "ActiveAlarms", id: active.id },
    { name: "SoftwareRevision", id: nodes.child(deviceId, "SoftwareRevision") },
    ...VARIABLES.map(definitionOf).map(({ name, deadband, group }) => ({
      name,
      id: nodeIdOf({ name }),
      deadband,
      samplingMs: group === "Statistics" ? STATISTICS_SAMPLING_MS : undefined,
    })),
    ...["ComponentName", "Location"].map((name) => ({ name, id: nodes.child(deviceId, name) })),
  ];
}
