// What the server's SoftwareUpdate object and `update push` agree on.
import type { NodeAccess } from "../../../../opcua/nodes/access.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import { mtcId } from "../../../config/node_ids.ts";

/** The id of the SoftwareUpdate object, or of the node at a path of browse names below it, with dots between. */
export function updateNode(path?: string): NodeId {
  return mtcId(path ? `SoftwareUpdate.${path}` : "SoftwareUpdate");
}

/** The row of the table of variables that says in a few words how the update stands. */
export const UPDATE_STATE_VARIABLE = "Program.UpdateState";

/** DI names a version of this program by this URI and a revision. */
export const MANUFACTURER_URI = "urn:mtcua";

/** The value of DI's SoftwareVersionFileType for an upload. */
export const PENDING_FILE = 1;

/** Anyone may look; only an administrator on an encrypted channel may act. */
export const FOR_ADMIN: NodeAccess = { write: [], call: [], encrypted: true };
