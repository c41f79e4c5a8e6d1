import { formatAddress } from "../../../hal/net/address.ts";
import { pack } from "../../codec/structure.ts";
import type { Init } from "../../codec/type.ts";
import { eventHub } from "../events/event_hub.ts";
import { DEFAULT_RULE, MAY_MANAGE } from "../../nodes/access.ts";
import { auditLog } from "../audit/audit.ts";
import type { Core, ServerPart } from "../../server/core.ts";
import { QuietLog } from "../../server/connections/quiet_log.ts";
import type { Request } from "../../server/request.ts";
import { userText } from "../../server/security.ts";
import { forEachOperation, service } from "../../server/service.ts";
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
  return (core: Core): void => {
    const manager = new NodeManager(core, options);
    const events = core.use(eventHub), refusals = new QuietLog(core.loop);
    const announce = (): void => {
      const changes = manager.takeChanges().map((change) => pack(ModelChangeStructureDataType, change));
      while (changes.length > 0) {
        const fields = { Changes: { type: "ExtensionObject", value: changes.splice(0, CHANGES_PER_EVENT) } } as const;
        events.raise({ type: Id.GeneralModelChangeEventType, message: "The address space has changed", fields });
      }
    };
    const run = <Item>(request: Request, items: Item[], operation: (item: Item) => NodeId | void): Outcome[] => {
      const outcomes = perform(request, refusals, items, operation);
      announce();
      return outcomes;
    };
    const codes = (outcomes: Outcome[]): { results: StatusCode[] } => ({
      results: outcomes.map((outcome) => outcome.statusCode),
    });
    core.dispatcher.add(
      service([AddNodesRequest, AddNodesResponse], ({ nodesToAdd }, request) => ({
        results: run(request, nodesToAdd, (item) => manager.addNode(item)),
      })),
      service(
        [AddReferencesRequest, AddReferencesResponse],
        ({ referencesToAdd }, request) => codes(run(request, referencesToAdd, (item) => manager.addReference(item))),
      ),
      service(
        [DeleteNodesRequest, DeleteNodesResponse],
        ({ nodesToDelete }, request) => codes(run(request, nodesToDelete, (item) => manager.deleteNode(item))),
      ),
      service(
        [DeleteReferencesRequest, DeleteReferencesResponse],
        (body, request) => codes(run(request, body.referencesToDelete, (item) => manager.deleteReference(item))),
      ),
    );
  };
}

type Outcome = Init<AddNodesResult> & { statusCode: StatusCode };

/** Runs a request's operations if its user may manage, and puts on record who asked. */
function perform<Item>(
  { core, session, service }: Request,
  refusals: QuietLog,
  items: Item[],
  operation: (item: Item) => NodeId | void,
): Outcome[] {
  const mayManage = (session.permissions(DEFAULT_RULE) & MAY_MANAGE) !== 0;
  const outcomes = forEachOperation(items, core.limits.maxOperationsPerRequest, (item): Outcome => {
    if (!mayManage) throw new StatusError(Status.BadUserAccessDenied);
    return { addedNodeId: operation(item) ?? undefined, statusCode: Status.Good };
  }, (statusCode) => ({ statusCode }));
  const who = `${userText(session.user)} from ${formatAddress(session.peer)}`;
  const failures = outcomes.filter(({ statusCode }) => statusCode !== Status.Good);
  const message = mayManage
    ? `${service.name} by ${who}: ${items.length - failures.length} of ${items.length} done`
    : `Refused ${service.name} to ${who}`;
  if (mayManage) core.log.info(message);
  else if (!refusals.write("warn", `${session.sessionId} ${service.name}`, message)) return outcomes;
  const status = failures[0]?.statusCode ?? Status.Good;
  core.partIfUsed(auditLog)?.emit({ kind: "nodes", service: service.name, session, status, message });
  return outcomes;
}
