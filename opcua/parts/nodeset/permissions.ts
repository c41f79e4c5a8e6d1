// From a model's RolePermissions and AccessRestrictions to this server's access settings.
import type { NodeAccess } from "../../nodes/access.ts";
import type { NodeId } from "../../types/builtin.ts";
import { AccessRestrictionType, NodeClass, PermissionType } from "../../codec/generated/structures.ts";
import type { ModelNode, NodeSource } from "./model.ts";

const ANONYMOUS = "i=15644", AUTHENTICATED_USER = "i=15656", OBSERVER = "i=15668", OPERATOR = "i=15680";
const UP_TO_OPERATOR = [ANONYMOUS, AUTHENTICATED_USER, OBSERVER, OPERATOR];

/**
 * A model can narrow who may do what, but never lets an observer write or call. The standard roles above Operator are
 * all `admin`, and a role of the model's own goes by its name in lower case.
 */
export function accessOf(node: ModelNode, nodes: NodeSource): NodeAccess | undefined {
  const { SigningRequired, EncryptionRequired } = AccessRestrictionType;
  const encrypted = ((node.accessRestrictions ?? 0) & (SigningRequired | EncryptionRequired)) !== 0;
  const { rolePermissions, nodeClass } = node;
  if (!rolePermissions) return encrypted ? { encrypted } : undefined;

  const holders = (permission: number): NodeId[] =>
    rolePermissions.filter(({ permissions }) => permissions & permission).map(({ roleId }) => roleId);
  const namesOf = (roleIds: NodeId[]): string[] =>
    [...new Set(roleIds.flatMap((id) => roleName(id, nodes) ?? []))].sort();
  const readers = holders(nodeClass === NodeClass.Variable ? PermissionType.Read : PermissionType.Browse);
  return {
    read: readers.includes(ANONYMOUS) || readers.includes(OBSERVER) ? undefined : namesOf(readers),
    write: namesOf(holders(PermissionType.Write)),
    call: namesOf(holders(PermissionType.Call)),
    encrypted,
  };
}

function roleName(roleId: NodeId, nodes: NodeSource): string | undefined {
  if (UP_TO_OPERATOR.includes(roleId)) return "operator";
  const name = roleId.startsWith("ns=") ? nodes.node(roleId)?.browseName.name?.toLowerCase() : undefined;
  return name === "observer" ? "operator" : name;
}
