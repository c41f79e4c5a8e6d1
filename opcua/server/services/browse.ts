import type { Steps } from "../../../hal/loop/work_queue.ts";
import type { Writer } from "../../codec/writer.ts";
import { Attribute, OBJECT, REFERENCE_TYPE, VARIABLE, VIEW } from "../../nodes/attributes.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import type { StatusCode } from "../../types/builtin.ts";
import { isNullDate } from "../../types/date_time.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  type BrowseDescription,
  BrowseDirection,
  BrowseNextRequest,
  BrowseNextResponse,
  BrowseRequest,
  BrowseResponse,
  BrowseResultMask,
  type ViewDescription,
} from "../../codec/generated/structures.ts";
import { isNullNodeId } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { Request } from "../request.ts";
import { checkCount, rawService, type Service } from "../service.ts";
import type { BrowseCursor } from "../sessions/browse_cursor.ts";
import type { Session } from "../sessions/session.ts";

/** A result with a continuation point and no references: what must stay free for each result still to come. */
const EMPTY_RESULT_SIZE = 20;
const POINT_SIZE = 8;
/** What a node is charged, and a reference for being looked at and for being described. */
const NODE_UNITS = 1, SEEK_UNITS = 0.02, DESCRIBE_UNITS = 0.15;

export function browseServices(foundation: Foundation): Service[] {
  const { store, limits } = foundation;
  return [
    rawService([BrowseRequest, BrowseResponse], function* (request: Request): Steps {
      const { view, requestedMaxReferencesPerNode, nodesToBrowse } = yield* request.decodeInSteps(BrowseRequest);
      checkCount(nodesToBrowse.length, limits.maxOperationsPerRequest);
      const common = { view: viewOf(store, view), pageSize: requestedMaxReferencesPerNode || Infinity };
      yield* writeResults(
        foundation,
        request,
        nodesToBrowse,
        () => common.view,
        (wanted) => start(store, wanted, common),
      );
    }),
    rawService([BrowseNextRequest, BrowseNextResponse], function* (request: Request): Steps {
      const { releaseContinuationPoints, continuationPoints } = yield* request.decodeInSteps(BrowseNextRequest);
      checkCount(continuationPoints.length, limits.maxOperationsPerRequest);
      const cursors = continuationPoints.map((point) => request.session.browseCursors.take(point));
      yield* writeResults(foundation, request, cursors, (cursor) => cursor?.view ?? NONE, (cursor) => {
        if (cursor && releaseContinuationPoints) return Status.Good;
        const isIntact = cursor && store.references.slots.generation[cursor.next] === cursor.generation;
        return isIntact ? cursor : Status.BadContinuationPointInvalid;
      });
    }),
  ];
}

function viewOf(store: NodeStore, { viewId, timestamp, viewVersion }: ViewDescription): number {
  if (isNullNodeId(viewId)) return NONE;
  const view = store.find(viewId);
  if (store.nodeClass[view] !== VIEW) throw new StatusError(Status.BadViewIdUnknown);
  if (viewVersion !== 0) {
    throw new StatusError(isNullDate(timestamp) ? Status.BadViewVersionInvalid : Status.BadViewParameterMismatch);
  }
  if (!isNullDate(timestamp)) throw new StatusError(Status.BadViewTimestampInvalid);
  return view;
}

function* nodesInView({ references, loop, index }: NodeStore, view: number): Steps<Set<number>> {
  const nodes = new Set([view]), hierarchical = index.find(Id.HierarchicalReferences);
  for (const node of nodes) {
    for (const reference of references.from(node, hierarchical)) nodes.add(references.target[reference]);
    if (loop.budget.spend(DESCRIBE_UNITS * (1 + references.forward.length[node]))) yield;
  }
  return nodes;
}

function start(
  store: NodeStore,
  description: BrowseDescription,
  common: Pick<BrowseCursor, "view" | "pageSize">,
): BrowseCursor | StatusCode {
  const { nodeId, referenceTypeId, ...wanted } = description;
  const node = store.find(nodeId), referenceType = store.find(referenceTypeId);
  if (node === NONE) return Status.BadNodeIdUnknown;
  if (wanted.browseDirection >>> 0 > BrowseDirection.Both) return Status.BadBrowseDirectionInvalid;
  if (!isNullNodeId(referenceTypeId) && store.nodeClass[referenceType] !== REFERENCE_TYPE) {
    return Status.BadReferenceTypeIdInvalid;
  }
  const isForward = wanted.browseDirection !== BrowseDirection.Inverse;
  const next = (isForward ? store.references.forward : store.references.inverse).first[node];
  return { node, wanted, referenceType, view: common.view, pageSize: common.pageSize, isForward, next, generation: 0 };
}

/**
 * Writes a BrowseResult for each operation, as much of each as fits the response. A cursor is made just before it is
 * used, as references may come and go during a pause.
 */
function* writeResults<Operation>(
  foundation: Foundation,
  { session, writer, budget }: Request,
  operations: readonly Operation[],
  viewOf: (operation: Operation) => number,
  cursorOf: (operation: Operation) => BrowseCursor | StatusCode,
): Steps {
  const page = new Page(foundation, session, writer);
  session.browseCursors.beginRequest();
  writer.int32(operations.length);
  for (let index = 0; index < operations.length; index++) {
    if (budget.spend(NODE_UNITS) && index > 0) yield;
    const view = viewOf(operations[index]);
    if (view !== NONE && !page.views.has(view)) page.views.set(view, yield* nodesInView(foundation.store, view));
    page.writeResult(cursorOf(operations[index]), (operations.length - 1 - index) * EMPTY_RESULT_SIZE + 4);
  }
  writer.int32(0);
}

/** Writes BrowseResults from the store into one response. */
class Page {
  /** The nodes in each view that the request names. */
  readonly views: Map<number, Set<number>> = new Map();
  readonly #foundation: Foundation;
  readonly #session: Session;
  readonly #writer: Writer;
  #total: number = 0;

  constructor(foundation: Foundation, session: Session, writer: Writer) {
    this.#foundation = foundation;
    this.#session = session;
    this.#writer = writer;
  }

  /** Writes one result, and leaves `reserve` bytes free behind it. */
  writeResult(cursor: BrowseCursor | StatusCode, reserve: number): void {
    const writer = this.#writer, at = writer.at;
    if (typeof cursor === "number") return this.#writeEmpty(cursor);
    if (this.views.get(cursor.view)?.has(cursor.node) === false) return this.#writeEmpty(Status.BadNodeNotInView);
    this.#writeEmpty(Status.Good);
    const count = this.#fill(cursor, reserve + POINT_SIZE);
    this.#total += count;
    writer.patchInt32(at + 8, count);
    if (cursor.next === NONE) return;
    if (this.#total === 0) throw new StatusError(Status.BadResponseTooLarge);
    const point = this.#session.browseCursors.add(cursor);
    if (!point) {
      writer.at = at;
      return this.#writeEmpty(Status.BadNoContinuationPoints);
    }
    // The point goes before the references, which move up for it.
    const end = writer.reserve(POINT_SIZE);
    writer.bytes.copyWithin(at + 8 + POINT_SIZE, at + 8, end);
    writer.bytes.set(point, at + 8);
    writer.patchInt32(at + 4, POINT_SIZE);
  }

  #writeEmpty(status: StatusCode): void {
    this.#writer.words(status, -1);
    this.#writer.int32(0);
  }

  /** Writes the references that fit and returns their number. The cursor stops at the next one, or at `NONE`. */
  #fill(cursor: BrowseCursor, reserve: number): number {
    const writer = this.#writer, { store: { references }, loop: { budget } } = this.#foundation;
    budget.total += (references.forward.length[cursor.node] + references.inverse.length[cursor.node]) * SEEK_UNITS;
    let count = 0;
    for (this.#seek(cursor); cursor.next !== NONE && count < cursor.pageSize; this.#seek(cursor)) {
      const before = writer.at;
      if (writer.room <= reserve || !this.#tryToDescribe(cursor) || writer.room < reserve) {
        writer.at = before;
        break;
      }
      count++;
      cursor.next = (cursor.isForward ? references.forward : references.inverse).next[cursor.next];
    }
    cursor.generation = references.slots.generation[cursor.next];
    budget.total += count * DESCRIBE_UNITS;
    return count;
  }

  #tryToDescribe(cursor: BrowseCursor): boolean {
    try {
      this.#describe(cursor, this.#writer);
      return true;
    } catch (error) {
      if (error instanceof StatusError) return false;
      throw error;
    }
  }

  /** Moves the cursor to the first reference from where it is that the client wants. */
  #seek(cursor: BrowseCursor): void {
    const { references, nodeClass } = this.#foundation.store;
    const { referenceType, wanted: { includeSubtypes, nodeClassMask, browseDirection } } = cursor;
    const lists = cursor.isForward ? references.forward : references.inverse;
    const farEnd = cursor.isForward ? references.target : references.source;
    const inView = cursor.view === NONE ? undefined : this.views.get(cursor.view);
    let at = cursor.next;
    for (; at !== NONE; at = lists.next[at]) {
      const type = references.type[at];
      const isOfType = referenceType === NONE || type === referenceType ||
        (includeSubtypes && references.isSubtype(type, referenceType));
      if (
        isOfType && (nodeClassMask === 0 || nodeClassMask & nodeClass[farEnd[at]]) && (inView?.has(farEnd[at]) ?? true)
      ) break;
    }
    cursor.next = at;
    if (at !== NONE || !cursor.isForward || browseDirection !== BrowseDirection.Both) return;
    cursor.isForward = false;
    cursor.next = references.inverse.first[cursor.node];
    this.#seek(cursor);
  }

  #describe({ next, isForward, wanted: { resultMask } }: BrowseCursor, writer: Writer): void {
    const { store, attributes } = this.#foundation, { references, index } = store;
    const node = isForward ? references.target[next] : references.source[next];
    index.write(resultMask & BrowseResultMask.ReferenceTypeId ? references.type[next] : NONE, writer);
    writer.byte(resultMask & BrowseResultMask.IsForward && isForward ? 1 : 0);
    index.write(node, writer);
    if (resultMask & BrowseResultMask.BrowseName) {
      store.blobs.write(store.columns[Attribute.BrowseName][node], writer, 1);
    } else {
      writer.uint16(0);
      writer.string(null);
    }
    if (resultMask & BrowseResultMask.DisplayName) {
      attributes.writeText(node, Attribute.DisplayName, this.#session, writer);
    } else writer.byte(0);
    writer.int32(resultMask & BrowseResultMask.NodeClass ? store.nodeClass[node] : 0);
    const hasType = resultMask & BrowseResultMask.TypeDefinition && store.nodeClass[node] & (OBJECT | VARIABLE);
    index.write(hasType ? references.typeDefinition[node] : NONE, writer);
  }
}
