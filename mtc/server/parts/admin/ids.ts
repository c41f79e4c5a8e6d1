// What the server's Administration object and the commands that call it agree on.
import type { LogLevel } from "../../../../hal/loop/logger.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import { mtcId } from "../../../config/node_ids.ts";

/** The object that a panel is administered through. */
export const ADMINISTRATION: NodeId = mtcId("MTC.Administration");

/** Its members. */
export type AdminMember =
  | "GetConfiguration"
  | "SetConfiguration"
  | "ConfirmConfiguration"
  | "ConfigurationStatus"
  | "Restart"
  | "Reboot"
  | "PowerOff"
  | "Backup"
  | "Report"
  | "LastLogLine"
  | "ErrorMessage";

/** The id of a member. */
export function adminId(name: AdminMember): NodeId {
  return `${ADMINISTRATION}.${name}`;
}

/** What a member is added with. */
export function adminMember(
  name: AdminMember,
  description: string,
): { name: string; id: NodeId; parent: NodeId; description: string } {
  return { name, id: adminId(name), parent: ADMINISTRATION, description };
}

/** What ConfigurationStatus says while the configuration that runs has still to be confirmed. */
export const ON_TRIAL = "On trial";

/** The standard's object for a server's log (Part 26, 7.2). */
export const SERVER_LOG: NodeId = "i=19372";

/** The top of the range of severities that Part 26, 5.4 gives to each level. */
export const LOG_SEVERITIES: Readonly<Record<LogLevel, number>> = { debug: 50, info: 100, warn: 200, error: 250 };
