// The nodes that a server's administration and its clients agree on. The standard ones have their ids from Part 6.
import type { NodeId } from "../../types/builtin.ts";

export const SERVER_CONFIGURATION: NodeId = "i=12637";
export const GET_CERTIFICATES: NodeId = "i=32333";
export const CREATE_SELF_SIGNED_CERTIFICATE: NodeId = "i=19342";
export const SUPPORTS_TRANSACTIONS: NodeId = "i=18663";
export const APPLICATION_GROUP: NodeId = "i=14156";
export const TRUST_LIST: NodeId = "i=12642";
export const USER_MANAGEMENT: NodeId = "i=24290";
export const USERS: NodeId = "i=24301";
export const CHANGE_PASSWORD: NodeId = "i=24310";
export const ROLE_SET: NodeId = "i=15606";

/** The well-known roles that stand for each of ours. Any other role has a node in the server's own namespace. */
const WELL_KNOWN_ROLES: ReadonlyMap<string, readonly NodeId[]> = new Map([
  ["observer", ["i=15668"]],
  ["operator", ["i=15680"]],
  // SecurityAdmin and ConfigureAdmin.
  ["admin", ["i=15704", "i=15716"]],
]);

/** The roles that every server has. */
export const BASE_ROLES: readonly string[] = [...WELL_KNOWN_ROLES.keys()];

/** The nodes in the RoleSet that show a role. */
export function roleNodesOf(role: string): readonly NodeId[] {
  return WELL_KNOWN_ROLES.get(role) ?? [`ns=1;s=RoleSet.${role}`];
}
