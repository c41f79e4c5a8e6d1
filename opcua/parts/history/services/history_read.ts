import type { Init } from "../../../codec/type.ts";
import { failureOf } from "../../../nodes/callback.ts";
import { ContinuationPoints } from "../../../server/sessions/continuation_points.ts";
import type { PartHost } from "../../../server/host.ts";
import type { Parked, Request } from "../../../server/request.ts";
import { checkCount, type Service, service } from "../../../server/service.ts";
import type { Session } from "../../../server/sessions/session.ts";
import type { NodeId } from "../../../types/builtin.ts";
import * as Status from "../../../types/generated/status.ts";
import {
  HistoryReadRequest,
  HistoryReadResponse,
  type HistoryReadResult,
  type HistoryReadValueId,
  TimestampsToReturn,
} from "../../../codec/generated/structures.ts";
import { StatusError } from "../../../types/status.ts";
import type { Archive } from "../archive.ts";
import { MAX_RESULTS } from "../description.ts";
import { type BeginRead, matchKind, permittedNode, type ReadKind, type ReadTarget } from "./details.ts";
import { Semaphore } from "./semaphore.ts";
import { type Reading, takePortion } from "./reading.ts";

/** A request is answered with what there is after this long, or half of its timeout. */
const PATIENCE_MS = 5000;
/** What a result takes besides its data: status, continuation point and the head of its ExtensionObject. */
const RESULT_BYTES = 40;
/** How many of one session's requests are worked on together. Each holds up to a response's worth of memory. */
const READS_AT_ONCE = 4;
/** The work of beginning one node. */
const NODE_UNITS = 20;
/** About the memory of a page of intervals. */
const TALLY_BYTES = 80_000;

/** A read that is under way, or that a continuation point stands for. */
interface Unfinished {
  readonly nodeId: NodeId;
  /** Who it was begun for: a session may change its user. */
  readonly user: string;
  /** The request that is taking it further, if any. */
  parked?: Parked;
  shared?: Map<string, unknown>;
  reading?: Reading;
  /** Whether it was cut off by the clock. It may then hold intervals that are half filled in. */
  wasLate?: boolean;
}

interface ReadContext {
  readonly host: PartHost;
  readonly archive: Archive;
}

/** A request whose details have been decoded. Without `begin` it only has continuation points. */
interface Asked {
  readonly body: HistoryReadRequest;
  readonly begin: BeginRead | undefined;
  readonly points: ContinuationPoints<Unfinished>;
}

type Result = Init<HistoryReadResult> & { unfinished?: Unfinished };

/** The HistoryRead service, for the kinds of details that are in `kinds` at the time. */
export function historyReadService(host: PartHost, archive: Archive, kinds: readonly ReadKind[]): Service {
  const sessions = new WeakMap<Session, { points: ContinuationPoints<Unfinished>; semaphore: Semaphore }>();
  return service([HistoryReadRequest, HistoryReadResponse], function* (body, request) {
    const { session } = request;
    checkCount(body.nodesToRead.length, host.limits.maxOperationsPerRequest);
    if (!(body.timestampsToReturn >= 0 && body.timestampsToReturn <= TimestampsToReturn.Neither)) {
      throw new StatusError(Status.BadTimestampsToReturnInvalid);
    }
    if (!sessions.has(session)) {
      sessions.set(session, {
        points: new ContinuationPoints(
          host.limits.maxContinuationPoints,
          (all) => bytesOf(all) > host.limits.maxParkedBytes,
        ),
        semaphore: new Semaphore(READS_AT_ONCE),
      });
    }
    const { points, semaphore } = sessions.get(session)!;
    if (body.releaseContinuationPoints) {
      const release = (point: Uint8Array | null): number => points.take(point) ? 0 : Status.BadContinuationPointInvalid;
      return { results: body.nodesToRead.map(({ continuationPoint }) => ({ statusCode: release(continuationPoint) })) };
    }
    const { nodesToRead, historyReadDetails, timestampsToReturn } = body;
    const begin = nodesToRead.some(({ continuationPoint }) => !continuationPoint?.length)
      ? yield* matchKind(kinds, historyReadDetails, (kind, it) => kind(it, nodesToRead.length, timestampsToReturn))
      : undefined;
    // A compiled filter counts among what the session has parked.
    request.decodedBytes += begin?.bytes ?? 0;
    const read = new HistoryRead({ host, archive }, request, { body, begin, points });
    semaphore.run(() => read.run());
    host.loop.wantTurn();
    return undefined;
  });
}

/** One request, from being parked to being answered. */
class HistoryRead {
  readonly #host: PartHost;
  readonly #body: HistoryReadRequest;
  readonly #archive: Archive;
  readonly #shared: Map<string, unknown> = new Map();
  readonly #points: ContinuationPoints<Unfinished>;
  readonly #begin: BeginRead | undefined;
  readonly #continued: (Unfinished | undefined)[];
  readonly #parked: Parked;
  readonly #deadlineMs: number;
  #bytesLeft: number;
  #hasWorked: boolean = false;

  constructor({ host, archive }: ReadContext, request: Request, { body, begin, points }: Asked) {
    const { nodesToRead } = body;
    this.#host = host;
    this.#archive = archive;
    this.#body = body;
    this.#begin = begin;
    this.#points = points;
    this.#bytesLeft = request.writer.room - RESULT_BYTES * (nodesToRead.length + 1);
    this.#deadlineMs = request.receivedMs + Math.min(PATIENCE_MS, request.timeoutHintMs / 2 || Infinity);
    this.#parked = request.park();
    this.#continued = nodesToRead.map(({ continuationPoint }) => points.take(continuationPoint));
  }

  /** Never rejects. */
  async run(): Promise<void> {
    const results: Result[] = [];
    for (const [index, operation] of this.#body.nodesToRead.entries()) {
      if (!this.#parked.isWanted) break;
      results.push(
        await this.#readNode(operation, index).catch((error) => ({
          statusCode: failureOf(this.#host.loop, () => "HistoryRead", error).status,
        })),
      );
    }
    this.#parked.resume((request) => {
      this.#points.beginRequest();
      return request.respondInSteps(HistoryReadResponse, { results: results.map((result) => this.#withPoint(result)) });
    });
  }

  async #readNode(operation: HistoryReadValueId, index: number): Promise<Result> {
    await this.#archive.pace(NODE_UNITS);
    const unfinished = await this.#open(operation, index);
    const wasLate = this.#hasWorked && this.#host.loop.nowMs >= this.#deadlineMs;
    const { data, count, rest } = await takePortion(unfinished.reading!, {
      results: MAX_RESULTS,
      bytes: this.#bytesLeft / (this.#body.nodesToRead.length - index),
      isLate: () => this.#isLate(),
      pace: (units) => this.#archive.pace(units),
    });
    this.#bytesLeft -= data.body!.length;
    unfinished.reading = rest;
    unfinished.wasLate = !wasLate && this.#host.loop.nowMs >= this.#deadlineMs;
    unfinished.parked = unfinished.shared = undefined;
    return {
      statusCode: count > 0 || rest ? Status.Good : Status.GoodNoData,
      historyData: data,
      unfinished: rest && unfinished,
    };
  }

  /** Every request does one step of work, so that a client with a short timeout gets on too. */
  #isLate(): boolean {
    const isLate = this.#hasWorked && (this.#host.loop.nowMs >= this.#deadlineMs || !this.#parked.isWanted);
    this.#hasWorked = true;
    return isLate;
  }

  async #open(operation: HistoryReadValueId, index: number): Promise<Unfinished> {
    const { nodeId, continuationPoint } = operation;
    const { session } = this.#parked;
    const node = permittedNode(this.#host, session, nodeId, "read");
    const user = JSON.stringify(session.user);
    if (!continuationPoint?.length) {
      const begun: Unfinished = { nodeId, user, parked: this.#parked, shared: this.#shared };
      const { timestampsToReturn } = this.#body;
      begun.reading = await this.#begin!({
        node,
        operation,
        index,
        session,
        timestampsToReturn,
        ...watch(begun),
      });
      return begun;
    }
    const continued = this.#continued[index];
    if (continued?.nodeId !== nodeId || continued.user !== user) {
      throw new StatusError(Status.BadContinuationPointInvalid);
    }
    continued.parked = this.#parked;
    continued.shared = this.#shared;
    return continued;
  }

  #withPoint({ unfinished, ...result }: Result): Init<HistoryReadResult> {
    if (!unfinished) return result;
    const continuationPoint = this.#points.add(unfinished);
    return continuationPoint ? { ...result, continuationPoint } : { statusCode: Status.BadNoContinuationPoints };
  }
}

/** About the memory that some continuation points keep, beyond their places. */
function bytesOf(all: readonly Unfinished[]): number {
  const kept = new Set(all.map(({ reading }) => reading?.keeps));
  return kept.values().reduce(
    (sum, each) => sum + (each?.bytes ?? 0),
    TALLY_BYTES * all.filter(({ wasLate }) => wasLate).length,
  );
}

/** Made apart from the request, which a continuation point would otherwise keep in memory. */
function watch(unfinished: Unfinished): Pick<ReadTarget, "isWanted" | "shared"> {
  return { isWanted: () => unfinished.parked?.isWanted ?? false, shared: () => unfinished.shared };
}
