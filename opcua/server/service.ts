import { isSteps, type Steps } from "../../hal/loop/work_queue.ts";
import { numberOf } from "../codec/node_id.ts";
import type { Init, Structure } from "../codec/type.ts";
import type { StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { Handler, Request, ServiceInfo, SessionNeed } from "./request.ts";

/** What a request on the generated types is charged. It is enough to have the clock read after it. */
const PLAIN_REQUEST_UNITS = 20;
/** What one operation is charged. The clock is read after each, so a slow one ends the slice too. */
const OPERATION_UNITS = 4;
/** What an operation is charged for the error that it throws. */
const REFUSAL_UNITS = 8;

/** A row of the service table. */
export interface Service extends ServiceInfo {
  /** Does the work. */
  readonly handle: Handler;
}

/** A service that works on the bytes itself. */
export function rawService<In, Out>(
  [requestType, responseType]: readonly [Structure<In>, Structure<Out>],
  handle: Handler,
  needs: SessionNeed = "active",
): Service {
  return {
    name: requestType.name.replace(/Request$/, ""),
    requestType: numberOf(requestType.binaryEncodingId),
    responseType: numberOf(responseType.binaryEncodingId),
    needs,
    handle,
  };
}

/**
 * A service on the generated types. The handler returns the response less its header, or nothing if it has parked the
 * request. A handler with many operations is a generator that calls `forEachOperation`.
 */
export function service<In, Out>(
  types: readonly [Structure<In>, Structure<Out>],
  handle: (body: In, request: Request) => Init<NoInfer<Out>> | undefined | Steps<Init<NoInfer<Out>> | undefined>,
  needs: SessionNeed = "active",
): Service {
  return rawService(types, function* (request: Request): Steps {
    const result = handle(yield* request.decodeInSteps(types[0]), request);
    const response = isSteps(result) ? yield* result : result;
    if (response) yield* request.respondInSteps(types[1], response);
    request.budget.spend(PLAIN_REQUEST_UNITS);
  }, needs);
}

/** Refuses a request with no operations, or with more than `limit`. */
export function checkCount(count: number, limit: number): number {
  if (count === 0) throw new StatusError(Status.BadNothingToDo);
  if (count > limit) throw new StatusError(Status.BadTooManyOperations);
  return count;
}

/**
 * The batch loop: runs an operation for each item of a request, in order, and pauses between them for other clients.
 * Anything may change during a pause, so each operation looks up what it works on. A long operation is a generator
 * itself. A StatusError that one throws is turned into its result by `failed`.
 */
export function* forEachOperation<Item, Result>(
  { budget }: Request,
  items: readonly Item[],
  limit: number,
  operation: (item: Item, index: number) => Result | Steps<Result>,
  failed: (status: StatusCode, error: StatusError) => NoInfer<Result>,
): Steps<Result[]> {
  checkCount(items.length, limit);
  const results: Result[] = [];
  for (const item of items) {
    if (results.length > 0 && budget.isSpent) yield;
    budget.total += OPERATION_UNITS;
    try {
      const result = operation(item, results.length);
      results.push(isSteps(result) ? yield* result : result);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      budget.total += REFUSAL_UNITS;
      results.push(failed(error.status, error));
    }
  }
  return results;
}

/** Like `forEachOperation`, for an operation whose result is Good unless it throws. */
export function* statusOfEach<Item>(
  request: Request,
  items: readonly Item[],
  limit: number,
  operation: (item: Item) => Steps | void,
): Steps<StatusCode[]> {
  const results = yield* forEachOperation<Item, StatusCode | void>(
    request,
    items,
    limit,
    operation,
    (status) => status,
  );
  return results.map((status) => status ?? Status.Good);
}
