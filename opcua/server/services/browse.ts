import type { Writer } from "../../codec/writer.ts";
import { Attribute, OBJECT, REFERENCE_TYPE, VARIABLE, VIEW } from "../../nodes/attributes.ts";
import { targetsOf } from "../../nodes/navigate.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import type { StatusCode } from "../../types/builtin.ts";
import { isNullDate } from "../../types/date_time.ts";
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
import type { Core } from "../core.ts";
import type { Request } from "../request.ts";
import { checkCount, rawService, type Service } from "../service.ts";
import type { Session } from "../sessions/session.ts";

/** A result with a continuation point and no references: what must stay free for each result still to come. */
const EMPTY_RESULT_SIZE = 20;

/** A browse of one node, and how far it has come. */
export interface BrowseCursor {
  readonly node: number;
  readonly wanted: Omit<BrowseDescription, "nodeId" | "referenceTypeId">;
  /** `NONE` for any. */
  readonly referenceType: number;
  /** `NONE` for the whole address space. */
  readonly view: number;
  readonly pageSize: number;
  isForward: boolean;
  /** The next reference to look at, and its generation. */
  next: number;
  generation: number;
}

export function browseServices(core: Core): Service[] {
  const { store, limits } = core;
  return [
    rawService([BrowseRequest, BrowseResponse], (request) => {
      const { view, requestedMaxReferencesPerNode, nodesToBrowse } = request.decode(BrowseRequest);
      checkCount(nodesToBrowse.length, limits.maxOperationsPerRequest);
      const common = { view: viewOf(store, view), pageSize: requestedMaxReferencesPerNode || Infinity };
      writeResults(request, nodesToBrowse.map((description) => start(store, description, common)));
    }),
    rawService([BrowseNextRequest, BrowseNextResponse], (request) => {
      const { releaseContinuationPoints, continuationPoints } = request.decode(BrowseNextRequest);
      checkCount(continuationPoints.length, limits.maxOperationsPerRequest);
      writeResults(
        request,
        continuationPoints.map((point) => {
          const cursor = request.session.browseCursors.take(point);
          if (cursor && releaseContinuationPoints) return Status.Good;
          const isIntact = cursor && store.references.slots.generation[cursor.next] === cursor.generation;
          return isIntact ? cursor : Status.BadContinuationPointInvalid;
        }),
      );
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

function nodesInView(store: NodeStore, view: number): Set<number> {
  const nodes = new Set([view]);
  for (const node of nodes) for (const child of targetsOf(store, node)) nodes.add(child);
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

/** Writes a BrowseResult for each cursor or status, as much of each as fits the response. */
function writeResults({ core, session, writer }: Request, cursors: (BrowseCursor | StatusCode)[]): void {
  const page = new Page(core, session);
  session.browseCursors.beginRequest();
  writer.int32(cursors.length);
  let total = 0;
  cursors.forEach((cursor, index) => {
    let status = typeof cursor === "number" ? cursor : page.check(cursor);
    let count = 0, point: Uint8Array | undefined;
    if (typeof cursor !== "number" && status === Status.Good) {
      total += count = page.fill(cursor, writer.room - (cursors.length - index) * EMPTY_RESULT_SIZE - 4);
      if (cursor.next !== NONE && total === 0) throw new StatusError(Status.BadResponseTooLarge);
      if (cursor.next !== NONE) point = session.browseCursors.add(cursor);
      if (cursor.next !== NONE && !point) [status, count] = [Status.BadNoContinuationPoints, 0];
    }
    writer.int32(status);
    writer.byteString(point ?? null);
    writer.int32(count);
    if (count > 0) writer.raw(core.scratch.bytes, 0, core.scratch.at);
  });
  writer.int32(0);
}

/** Writes ReferenceDescriptions from the store into the core's scratch buffer. */
class Page {
  readonly #core: Core;
  readonly #session: Session;
  readonly #views: Map<number, Set<number>> = new Map();

  constructor(core: Core, session: Session) {
    this.#core = core;
    this.#session = session;
  }

  check({ view, node }: BrowseCursor): StatusCode {
    if (view !== NONE && !this.#views.has(view)) this.#views.set(view, nodesInView(this.#core.store, view));
    return view === NONE || this.#views.get(view)!.has(node) ? Status.Good : Status.BadNodeNotInView;
  }

  /** Writes the references that fit in `room` and returns their number. The cursor stops at the next one, or `NONE`. */
  fill(cursor: BrowseCursor, room: number): number {
    const { scratch, store: { references } } = this.#core;
    scratch.reset(0, Math.max(0, room));
    let count = 0;
    for (this.#seek(cursor); cursor.next !== NONE && count < cursor.pageSize; this.#seek(cursor)) {
      const before = scratch.at;
      try {
        this.#describe(cursor, scratch);
      } catch (error) {
        if (!(error instanceof StatusError)) throw error;
        scratch.at = before;
        break;
      }
      count++;
      cursor.next = (cursor.isForward ? references.forward : references.inverse).next[cursor.next];
    }
    cursor.generation = references.slots.generation[cursor.next];
    return count;
  }

  /** Moves the cursor to the first reference from where it is that the client wants. */
  #seek(cursor: BrowseCursor): void {
    const { references, nodeClass } = this.#core.store;
    const { referenceType, wanted: { includeSubtypes, nodeClassMask, browseDirection } } = cursor;
    const lists = cursor.isForward ? references.forward : references.inverse;
    const farEnd = cursor.isForward ? references.target : references.source;
    const inView = cursor.view === NONE ? undefined : this.#views.get(cursor.view);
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
    const { store, attributes } = this.#core, { references, index } = store;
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
