import type { NodeAccess, Roles } from "../nodes/access.ts";
import type { User } from "../nodes/data_source.ts";

/** What a user may do with a node. */
export interface Permissions {
  /** Read its value, its history and its events. */
  readonly read: boolean;
  readonly write: boolean;
  readonly call: boolean;
  /** Write its other attributes, edit its history, add and delete it. */
  readonly manage: boolean;
}

/**
 * Decides what a user may do with the nodes that have one access setting. The server asks once for each session and
 * setting, and again when the user changes. It has already checked `access.encrypted`, and goes on to check the node's
 * own AccessLevel, WriteMask and Executable. A user who may not read under the empty setting may use no service.
 */
export type AccessControl = (user: User, access: NodeAccess) => Permissions;

const OPERATORS: readonly string[] = ["operator"];

/** The default: `admin` may do all, any role may read, `operator` may write and call, unless a node names its roles. */
export const roleAccessControl: AccessControl = (user: User, access: NodeAccess): Permissions => {
  const manage = user.roles.includes("admin");
  const holds = (roles: Roles): boolean => manage || user.roles.some((role) => roles === "any" || roles.includes(role));
  return {
    read: holds(access.read ?? "any"),
    write: holds(access.write ?? OPERATORS),
    call: holds(access.call ?? OPERATORS),
    manage,
  };
};
