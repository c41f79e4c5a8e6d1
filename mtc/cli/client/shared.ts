// What the commands that take names of variables have in common.
import { parseIndexRange } from "../../../opcua/types/index_range.ts";
import type { StatusError } from "../../../opcua/types/status.ts";

export const NAME_HELP =
  "NAME is a variable such as CpuTemperature, Mkeys[3] or Host.Uptime, a NodeId such as 'ns=2;s=Pump' or\n" +
  "'nsu=urn:plant;i=7', or a path from Objects such as Server/ServerStatus/State.";

export const VALUE_FLAGS = {
  range: { value: "RANGE", parse: checkRange, help: "Only these elements of an array, such as 3 or 2:5" },
} as const;

function checkRange(text: string): string {
  try {
    parseIndexRange(text);
    return text;
  } catch (error) {
    throw new Error((error as StatusError).reason);
  }
}
