import { formatAddress } from "../../../hal/net/address.ts";
import type { Steps } from "../../../hal/loop/work_queue.ts";
import { pack } from "../../codec/structure.ts";
import type { Init, Structure, Type } from "../../codec/type.ts";
import { eventHub } from "../events/event_hub.ts";
import { DEFAULT_RULE, MAY_MANAGE } from "../../nodes/access.ts";
import { dataAccessPack } from "../../nodes/packs/generated/data_access.ts";
import { nodeAuditPack } from "../../nodes/packs/generated/node_audit.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import { auditLog } from "../audit/audit.ts";
import { smallList } from "../audit/small_value.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import { QuietLog } from "../../server/connections/quiet_log.ts";
import type { Request } from "../../server/request.ts";
import { userText } from "../../server/security.ts";
import { checkCount, forEachOperation, service } from "../../server/service.ts";
import type { NodeId, StatusCode } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  AddNodesItem,
  AddNodesRequest,
  AddNodesResponse,
  type AddNodesResult,
  AddReferencesItem,
  AddReferencesRequest,
  AddReferencesResponse,
  DeleteNodesItem,
  DeleteNodesRequest,
  DeleteNodesResponse,
  DeleteReferencesItem,
  DeleteReferencesRequest,
  DeleteReferencesResponse,
  ModelChangeStructureDataType,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import { acceptNamespaces } from "./namespace_array.ts";
import { type ManagementOptions, NodeManager } from "./node_manager.ts";

export type { ManagementOptions };

/** An event must fit into a client's message, so more changes than this make several events. */
const CHANGES_PER_EVENT = 100;

/** The audit event of each service, and its field that holds the request's items (Part 5, 6.4.20 to 6.4.23). */
const AUDIT_EVENTS: Readonly<Record<string, readonly [type: NodeId, field: string, item: Type]>> = {
  AddNodes: [Id.AuditAddNodesEventType, "NodesToAdd", AddNodesItem],
  DeleteNodes: [Id.AuditDeleteNodesEventType, "NodesToDelete", DeleteNodesItem],
  AddReferences: [Id.AuditAddReferencesEventType, "ReferencesToAdd", AddReferencesItem],
  DeleteReferences: [Id.AuditDeleteReferencesEventType, "ReferencesToDelete", DeleteReferencesItem],
};

/**
 * The part that lets administrators add and delete nodes and references. They can delete only what clients have added.
 * A request that changes something raises a GeneralModelChangeEvent. A null id gets a free number in namespace 1. A new
 * object or variable gets its type's mandatory children. A reference is kept once for both ends, so
 * `deleteBidirectional` and `deleteTargetReferences` always act as true.
 *
 * ```ts
 * import { nodeManagement, Server } from "../../../mod.ts";
 *
 * const server = new Server({ port: 0 });
 * server.use(nodeManagement({ maxNodes: 200 }));
 * server.runShutdown();
 * ```
 */
export function nodeManagement(options: ManagementOptions = {}): ServerPart {
  return definePart("nodeManagement", (host) => {
    const manager = new NodeManager(host, options);
    const events = host.use(eventHub), refusals = new QuietLog(host.loop);
    loadPack(host.store, nodeAuditPack);
    // A client can use only the types that are there, and nearly every model has units or ranges.
    loadPack(host.store, dataAccessPack);
    acceptNamespaces(host);
    const announce = (): void => {
      const changes = manager.takeChanges().map((change) => pack(ModelChangeStructureDataType, change));
      while (changes.length > 0) {
        const fields = { Changes: { type: "ExtensionObject", value: changes.splice(0, CHANGES_PER_EVENT) } } as const;
        events.raise({ type: Id.GeneralModelChangeEventType, message: "The address space has changed", fields });
      }
    };
    function* run<Item>(request: Request, items: Item[], operation: (item: Item) => NodeId | void): Steps<Outcome[]> {
      try {
        return yield* perform(host, request, refusals, items, operation);
      } finally {
        announce();
      }
    }
    function* statuses<Item>(
      request: Request,
      items: Item[],
      operation: (item: Item) => void,
    ): Steps<{ results: StatusCode[] }> {
      return { results: (yield* run(request, items, operation)).map((outcome) => outcome.statusCode) };
    }
    host.addServices(
      service([AddNodesRequest, AddNodesResponse], function* ({ nodesToAdd }, request) {
        return { results: yield* run(request, nodesToAdd, (item) => manager.addNode(item)) };
      }),
      service(
        [AddReferencesRequest, AddReferencesResponse],
        ({ referencesToAdd }, request) => {
          const addedNow = new Map<number, boolean>();
          return statuses(request, referencesToAdd, (item) => manager.addReference(item, addedNow));
        },
      ),
      service(
        [DeleteNodesRequest, DeleteNodesResponse],
        ({ nodesToDelete }, request) => statuses(request, nodesToDelete, (item) => manager.deleteNode(item)),
      ),
      service(
        [DeleteReferencesRequest, DeleteReferencesResponse],
        (body, request) => statuses(request, body.referencesToDelete, (item) => manager.deleteReference(item)),
      ),
    );
  });
}

type Outcome = Init<AddNodesResult> & { statusCode: StatusCode };

/** Runs a request's operations if its user may manage, and puts on record who asked, even if it is cut short. */
function* perform<Item>(
  host: PartHost,
  request: Request,
  refusals: QuietLog,
  items: Item[],
  operation: (item: Item) => NodeId | void,
): Steps<Outcome[]> {
  const { session, service } = request, most = host.limits.maxOperationsPerRequest;
  const mayManage = (): boolean => (session.permissions(DEFAULT_RULE) & MAY_MANAGE) !== 0;
  const who = `${userText(session.user)} from ${formatAddress(session.peer)}`, isAllowed = mayManage();
  let done = 0, status: StatusCode = Status.Good;
  checkCount(items.length, most);
  try {
    return yield* forEachOperation(request, items, most, (item): Outcome => {
      if (!mayManage()) throw new StatusError(Status.BadUserAccessDenied);
      const addedNodeId = operation(item) ?? undefined;
      done++;
      return { addedNodeId, statusCode: Status.Good };
    }, (statusCode) => (status ||= statusCode, { statusCode }));
  } finally {
    const message = isAllowed
      ? `${service.name} by ${who}: ${done} of ${items.length} done`
      : `Refused ${service.name} to ${who}`;
    if (isAllowed) host.log.info(message);
    if (isAllowed || refusals.write("warn", `${session.sessionId} ${service.name}`, message)) {
      const [type, field, itemType] = AUDIT_EVENTS[service.name], sourceName = `NodeManagement/${service.name}`;
      const fields = { [field]: smallList(itemType as Structure<Item>, items as Init<Item>[]) };
      host.partIfUsed(auditLog)?.emit({ kind: "event", user: session.user, status, message, type, sourceName, fields });
    }
  }
}
