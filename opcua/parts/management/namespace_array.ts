import { READABLE, WRITABLE } from "../../nodes/attributes.ts";
import type { PartHost } from "../../server/host.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";

const MAX_CLIENT_NAMESPACES = 100;
const MAX_URI_LENGTH = 512;

/** Lets administrators append to NamespaceArray. No service adds a namespace, so this is how clients do it. */
export function acceptNamespaces({ store, nodes }: Pick<PartHost, "store" | "nodes">): void {
  let room = MAX_CLIENT_NAMESPACES;
  store.set(store.get(Id.Server_NamespaceArray), { accessLevel: READABLE | WRITABLE });
  nodes.setAccess(Id.Server_NamespaceArray, { write: ["admin"] });
  nodes.variable(Id.Server_NamespaceArray, "String[]").bind({
    write(uris): void {
      const added = uris.slice(store.namespaces.length);
      const isAppended = store.namespaces.every((uri, index) => uri === uris[index]) &&
        new Set(uris).size === uris.length;
      if (!isAppended || !added.every((uri) => uri && uri.length <= MAX_URI_LENGTH)) {
        throw new StatusError(Status.BadOutOfRange);
      }
      if (added.length > room) throw new StatusError(Status.BadOutOfMemory);
      room -= added.length;
      for (const uri of added as string[]) {
        store.editions.set(uri, { isFromClient: true });
        store.addNamespace(uri);
      }
    },
  });
}
