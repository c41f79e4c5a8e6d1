import { formatAddress } from "../../../hal/net/address.ts";
import type { Steps } from "../../../hal/loop/work_queue.ts";
import { pack } from "../../codec/structure.ts";
import type { Init } from "../../codec/type.ts";
import { eventHub } from "../events/event_hub.ts";
import { DEFAULT_RULE, MAY_MANAGE } from "../../nodes/access.ts";
import { auditLog } from "../audit/audit.ts";
import type { Core } from "../../server/core.ts";
import { definePart, type ServerPart } from "../../server/host.ts";
import { QuietLog } from "../../server/connections/quiet_log.ts";
import type { Request } from "../../server/request.ts";
import { userText } from "../../server/security.ts";
import { checkCount, forEachOperation, service } from "../../server/service.ts";
import type { NodeId, StatusCode } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  AddNodesRequest,
  AddNodesResponse,
  type AddNodesResult,
  AddReferencesRequest,
  AddReferencesResponse,
  DeleteNodesRequest,
  DeleteNodesResponse,
  DeleteReferencesRequest,
  DeleteReferencesResponse,
  ModelChangeStructureDataType,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import { type ManagementOptions, NodeManager } from "./node_manager.ts";

export type { ManagementOptions };

/** An event must fit into a client's message, so more changes than this make several events. */
const CHANGES_PER_EVENT = 100;

/**
 * The part that lets administrators add and delete nodes and references. They can delete only what clients have added.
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
  return definePart("nodeManagement", (core) => {
    const manager = new NodeManager(core, options);
    const events = core.use(eventHub), refusals = new QuietLog(core.loop);
    const announce = (): void => {
      const changes = manager.takeChanges().map((change) => pack(ModelChangeStructureDataType, change));
      while (changes.length > 0) {
        const fields = { Changes: { type: "ExtensionObject", value: changes.splice(0, CHANGES_PER_EVENT) } } as const;
        events.raise({ type: Id.GeneralModelChangeEventType, message: "The address space has changed", fields });
      }
    };
    function* run<Item>(request: Request, items: Item[], operation: (item: Item) => NodeId | void): Steps<Outcome[]> {
      try {
        return yield* perform(core, request, refusals, items, operation);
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
    core.addServices(
      service([AddNodesRequest, AddNodesResponse], function* ({ nodesToAdd }, request) {
        return { results: yield* run(request, nodesToAdd, (item) => manager.addNode(item)) };
      }),
      service(
        [AddReferencesRequest, AddReferencesResponse],
        ({ referencesToAdd }, request) => statuses(request, referencesToAdd, (item) => manager.addReference(item)),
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
  core: Core,
  request: Request,
  refusals: QuietLog,
  items: Item[],
  operation: (item: Item) => NodeId | void,
): Steps<Outcome[]> {
  const { session, service } = request, most = core.limits.maxOperationsPerRequest;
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
    if (isAllowed) core.log.info(message);
    if (isAllowed || refusals.write("warn", `${session.sessionId} ${service.name}`, message)) {
      core.partIfUsed(auditLog)?.emit({ kind: "nodes", service: service.name, session, status, message });
    }
  }
}
