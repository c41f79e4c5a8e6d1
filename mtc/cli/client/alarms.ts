import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { type AlarmJson, alarmRows, requireAlarms } from "./standing_alarms.ts";

export const command: Command = definePanelCommand({
  flags: {},
  details: "It lists the alarms that are active or unacknowledged, on any server with OPC UA Alarms and Conditions.",
  examples: ["alarms", "alarms --url opc.tcp://plc --json"],
  async work({ client }, { flags }): Promise<AlarmJson[]> {
    return (await requireAlarms(client, flags.timeout)).map(({ json }) => json);
  },
  show(alarms, out): void {
    if (alarms.length === 0) out.line("No alarm is active or unacknowledged");
    else out.table([["NAME", "STATE", "SEVERITY", "SINCE", "MESSAGE"], ...alarmRows(alarms)]);
  },
});
