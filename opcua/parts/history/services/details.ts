// What the two services share with the kinds of read and update that plug into them.
import type { WorkBudget } from "../../../../hal/loop/work_budget.ts";
import type { Steps } from "../../../../hal/loop/work_queue.ts";
import { unpackInSteps } from "../../../codec/stepwise.ts";
import type { Structure, Type } from "../../../codec/type.ts";
import { MAY_MANAGE, MAY_READ, refusal } from "../../../nodes/access.ts";
import type { PartHost } from "../../../server/host.ts";
import type { Session } from "../../../server/sessions/session.ts";
import type { ExtensionObject, NodeId, StatusCode } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import type { HistoryReadValueId } from "../../../codec/generated/structures.ts";
import { StatusError } from "../../../types/status.ts";
import type { Reading } from "./reading.ts";

/** One node of a HistoryRead, which the session may read. */
export interface ReadTarget {
  readonly node: number;
  readonly operation: HistoryReadValueId;
  /** Its place in the request, and how many nodes that has. */
  readonly index: number;
  readonly session: Session;
  readonly timestampsToReturn: number;
  /** Whether the request that is being answered, which may be a later one, is still waited for. */
  isWanted(): boolean;
  /** What the nodes of that request have worked out for each other. */
  shared(): Map<string, unknown> | undefined;
}

/** Begins one node's read. A StatusError that it throws is that node's result. */
export interface BeginRead {
  (target: ReadTarget): Promise<Reading>;
  /** The memory that it holds, where that is more than the request's own. */
  readonly bytes?: number;
}

/** Returns undefined for details of another kind. A StatusError that it throws fails the whole request. */
export type ReadKind = (
  details: ExtensionObject,
  nodeCount: number,
  timestampsToReturn: number,
) => Steps<BeginRead | undefined>;

/** The outcome of one HistoryUpdate operation. */
export interface UpdateResult {
  readonly statusCode: StatusCode;
  readonly operationResults?: readonly StatusCode[];
}

/** One HistoryUpdate operation, decoded but not yet checked. */
export interface Update {
  /** The type of its details. */
  readonly type: Pick<Type, "name" | "dataTypeId">;
  readonly nodeId: NodeId;
  /** The details themselves, for the audit event. */
  readonly details: object;
  /** Runs once the session is known to be allowed. A StatusError that it throws is the operation's result. */
  run(node: number, session: Session): Promise<UpdateResult>;
}

/** Returns undefined for details of another kind. */
export type UpdateKind = (details: ExtensionObject, budget: WorkBudget) => Steps<Update | undefined>;

/** The kind of update whose details are of one type. */
export function updateKind<Details extends { nodeId: NodeId }>(
  type: Structure<Details>,
  run: (details: Details, node: number, session: Session) => Promise<UpdateResult>,
): UpdateKind {
  return function* (packed, budget): Steps<Update | undefined> {
    const details = yield* unpackInSteps(type, packed, budget);
    return details && { type, nodeId: details.nodeId, details, run: (node, session) => run(details, node, session) };
  };
}

/** The node of an id, if a session may read its history, or also edit it. */
export function permittedNode({ store }: PartHost, session: Session, id: NodeId, action: "read" | "edit"): number {
  const node = store.get(id);
  const permissions = session.permissions(store.accessRule[node]);
  if (permissions & (action === "read" ? MAY_READ : MAY_MANAGE)) return node;
  throw new StatusError(refusal(permissions));
}

/** What the first kind that knows some details makes of them. */
export function* matchKind<Kind, Result>(
  kinds: readonly Kind[],
  details: ExtensionObject | null,
  attempt: (kind: Kind, details: ExtensionObject) => Steps<Result | undefined>,
): Steps<Result> {
  if (details === null) throw new StatusError(Status.BadHistoryOperationInvalid);
  for (const kind of kinds) {
    const result = yield* attempt(kind, details);
    if (result) return result;
  }
  throw new StatusError(Status.BadHistoryOperationUnsupported);
}
