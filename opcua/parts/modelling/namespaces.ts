// Server/Namespaces: which edition of each model the server has (Part 5, 6.3.13).
import { targetsOf } from "../../nodes/navigate.ts";
import { EDITIONS } from "../../nodes/packs/generated/editions.ts";
import { namespacesPack } from "../../nodes/packs/generated/namespaces.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import { GENERATED_METADATA_PREFIX } from "../../nodes/packs/pack.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import type { NodeId, Variant } from "../../types/builtin.ts";
import { isNullDate, nullDate } from "../../types/date_time.ts";
import * as Id from "../../types/generated/ids.ts";
import { StatusError } from "../../types/status.ts";

/** From the server's start on, keeps an object under Server/Namespaces for each namespace. */
export const namespaceMetadata: ServerPart = definePart("namespaceMetadata", (host) => {
  const described = new Map<string, unknown>();
  const update = (): void => {
    try {
      describeNamespaces(host, described);
    } catch (error) {
      // A server that is full has more important work than this.
      if (!(error instanceof StatusError)) throw error;
      host.log.warn(`Server/Namespaces is not complete: ${error.reason}`);
    }
  };
  host.started.listen(() => {
    update();
    host.store.namespacesChanged.listen(update);
  });
});

/** `described` has the edition that each namespace was last described with. */
function describeNamespaces({ store, nodes, application }: PartHost, described: Map<string, unknown>): void {
  loadPack(store, namespacesPack);
  const objects = targetsOf(store, store.get(Id.Server_Namespaces));
  // A model's own object is named by its URI too, and takes the place of the one that is made here.
  const provided = new Map(
    objects.map((node) => [store.browseNameOf(node).name, store.idOf(node)] as const)
      .filter(([, id]) => !id.startsWith(GENERATED_METADATA_PREFIX)),
  );
  for (const [namespace, uri] of store.namespaces.entries()) {
    const imported = store.editions.get(uri), builtIn = Object.hasOwn(EDITIONS, uri) ? EDITIONS[uri] : undefined;
    if (imported?.isFromClient || (described.has(uri) && described.get(uri) === imported)) continue;
    const generated = `${GENERATED_METADATA_PREFIX}${namespace}`, id = provided.get(uri) ?? generated;
    if (id !== generated && nodes.has(generated)) nodes.delete(generated);
    if (!nodes.has(id)) {
      nodes.addObject({
        id,
        name: { namespace, name: uri },
        parent: Id.Server_Namespaces,
        typeDefinition: Id.NamespaceMetadataType,
      });
    }
    const edition = imported ?? builtIn;
    const values: Record<string, Variant> = {
      NamespaceUri: { type: "String", value: uri },
      NamespaceVersion: { type: "String", value: edition?.version ?? (namespace === 1 ? application.version : "") },
      NamespacePublicationDate: { type: "DateTime", value: dateOf(edition?.publicationDate) },
      IsNamespaceSubset: { type: "Boolean", value: edition !== imported },
      StaticNodeIdTypes: { type: "Int32", value: [] },
      StaticNumericNodeIdRange: { type: "String", value: [] },
      StaticStringNodeIdPattern: { type: "String", value: "" },
    };
    for (const property of nodes.browse(id, { type: Id.HasProperty })) {
      const value = values[property.name.name ?? ""];
      if (value && (id === generated || isEmpty(property.id))) store.setValue(store.get(property.id), value);
    }
    if (namespace === 0) nodes.write(nodes.child(id, "IsNamespaceSubset"), values.IsNamespaceSubset);
    described.set(uri, imported);
  }

  function isEmpty(id: NodeId): boolean {
    const { value } = store.storedValue(store.get(id));
    return value === null || value === "" || (value instanceof Date && isNullDate(value));
  }
}

function dateOf(text: string = ""): Date {
  // A time with no zone is in UTC, as it is in the values of a NodeSet2 file.
  const date = new Date(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
  return Number.isNaN(date.getTime()) ? nullDate() : date;
}
