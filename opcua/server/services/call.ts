import type { Signal } from "../../../hal/loop/signal.ts";
import type { Steps } from "../../../hal/loop/work_queue.ts";
import { encode, type Init } from "../../codec/type.ts";
import { DEFAULT_RULE, MAY_CALL, MAY_READ, refusal } from "../../nodes/access.ts";
import { METHOD, OBJECT, OBJECT_TYPE } from "../../nodes/attributes.ts";
import type { MethodBody } from "../../nodes/data_source.ts";
import { andThen, type Eventually, runCallback } from "../../nodes/callback.ts";
import { ArgumentError, declaredInputs, takesSpareInput } from "../../nodes/method.ts";
import { isNamed, targetsOf } from "../../nodes/navigate.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import type { NodeId, StatusCode, Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  type Argument,
  type CallMethodRequest,
  CallMethodResult,
  CallRequest,
  CallResponse,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { CallRecord } from "../records.ts";
import type { Parked, Request } from "../request.ts";
import { PendingOperations } from "./pending_operations.ts";
import { forEachOperation, rawService, type Service } from "../service.ts";
import type { Session } from "../sessions/session.ts";

/** What a call is charged, and each byte of its result. */
const CALL_UNITS = 20, UNITS_PER_BYTE = 0.02;
/** An input with more elements than this is checked in steps. */
const SHORT_ARRAY = 256;

/** Some inputs were refused. */
class InvalidInputs extends StatusError {
  readonly results: StatusCode[];

  constructor(results: StatusCode[]) {
    super(Status.BadInvalidArgument);
    this.results = results;
  }
}

/** What Call uses. */
export interface CallContext extends Foundation {
  readonly called: Signal<[CallRecord]>;
}

/** Call. The methods of a request begin in order, and it is answered when the last has ended. */
export function callService(context: CallContext): Service {
  return rawService([CallRequest, CallResponse], function* (request: Request): Steps {
    const { methodsToCall } = yield* request.decodeInSteps(CallRequest);
    if (!request.canPark) throw new StatusError(Status.BadServerTooBusy);
    const { session, budget } = request, results = new Results(request.writer.room);
    const begin = (call: CallMethodRequest, index: number): void => {
      const finished = results.expect();
      callMethod(context, session, call, (result) => {
        budget.total += CALL_UNITS + results.set(index, result) * UNITS_PER_BYTE;
        finished();
      });
    };
    function* beginLarge(call: CallMethodRequest, index: number): Steps {
      yield* checkInputsAhead(context, call);
      if (budget.isSpent) yield;
      begin(call, index);
    }
    yield* forEachOperation(request, methodsToCall, context.limits.maxOperationsPerRequest, (call, index) => {
      if (!results.isTooLarge) return (call.inputArguments.some(isLong) ? beginLarge : begin)(call, index);
    }, () => {});
    if (results.isWaiting) answerLater(request.park(), results);
    else results.respond(request);
  });
}

/** It stands apart from the handler, so that what waits does not keep the request's inputs in memory. */
function answerLater(parked: Parked, results: Results): void {
  results.whenDone(() => parked.resume((request) => results.respond(request)));
}

/** The results of one request. They are kept encoded, and only as long as they fit the response. */
class Results extends PendingOperations {
  readonly #encoded: Uint8Array[] = [];
  #room: number;

  constructor(room: number) {
    super();
    this.#room = room;
  }

  get isTooLarge(): boolean {
    return this.#room < 0;
  }

  /** Returns the size of the result. */
  set(index: number, result: Uint8Array): number {
    this.#room -= result.length;
    if (!this.isTooLarge) this.#encoded[index] = result;
    return result.length;
  }

  respond({ writer }: Request): void {
    if (this.isTooLarge) throw new StatusError(Status.BadResponseTooLarge);
    writer.int32(this.#encoded.length);
    for (const result of this.#encoded) writer.raw(result);
    writer.int32(0);
  }
}

function callMethod(
  context: CallContext,
  session: Session,
  call: CallMethodRequest,
  done: (encodedResult: Uint8Array) => void,
): void {
  const { objectId, methodId, inputArguments } = call;
  let declared: Argument[] = [];
  const invoke = (): Eventually<Uint8Array> => {
    checkRole(context.store, session, methodId);
    const methods = resolve(context.store, call);
    const body = permittedBody(context.store, session, methods);
    declared = inputsOf(context.store, methods);
    const isSpare = inputArguments.length === declared.length + 1 && takesSpareInput.has(body);
    const outputs = body(conformInputs(context, declared, isSpare ? inputArguments.slice(0, -1) : inputArguments), {
      objectId,
      sessionId: session.sessionId,
      user: session.user,
    });
    return andThen(outputs, encodeOutputs);
  };
  runCallback(context.loop, () => `The method ${methodId}`, invoke, (outcome) => {
    const result = "result" in outcome ? undefined : resultOfFailure(outcome.error, declared);
    context.called.emit({
      session,
      objectId,
      methodId,
      inputs: inputArguments,
      status: result?.statusCode ?? Status.Good,
    });
    done("result" in outcome ? outcome.result : encode(CallMethodResult, result!));
  });
}

/** A user who may use no other service learns nothing here either. */
function checkRole(store: NodeStore, session: Session, methodId: NodeId): void {
  if (session.permissions(DEFAULT_RULE) & MAY_READ) return;
  if (store.accessRules.get(store.accessRule[store.find(methodId)]).needsNoRole) return;
  throw new StatusError(Status.BadUserAccessDenied);
}

/** The method as the object has it, then as each of its types declares it. A client may name any of them. */
function resolve(store: NodeStore, { objectId, methodId }: CallMethodRequest): number[] {
  const { references, nodeClass } = store;
  const object = store.find(objectId), named = store.find(methodId);
  if (object === NONE) throw new StatusError(Status.BadNodeIdUnknown);
  if (!(nodeClass[object] & (OBJECT | OBJECT_TYPE))) throw new StatusError(Status.BadNodeIdInvalid);
  if (nodeClass[named] !== METHOD) throw new StatusError(Status.BadMethodInvalid);
  const owners = [object, store.callDelegates.get(object) ?? NONE].flatMap((owner) =>
    nodeClass[owner] === OBJECT
      ? [owner, ...references.lineage(references.typeDefinition[owner])]
      : references.lineage(owner)
  );
  const name = store.browseNameOf(named);
  const methods = owners.flatMap((owner) => targetsOf(store, owner, Id.HasComponent))
    .filter((child) => nodeClass[child] === METHOD && isNamed(store, child, name));
  if (!methods.includes(named)) throw new StatusError(Status.BadMethodInvalid);
  return methods;
}

function permittedBody(store: NodeStore, session: Session, methods: number[]): MethodBody {
  if (!store.attribute(methods[0], "executable")) throw new StatusError(Status.BadNotExecutable);
  const permissions = session.permissions(store.accessRule[methods[0]]);
  if (!(permissions & MAY_CALL)) throw new StatusError(refusal(permissions));
  const body = methods.map((method) => store.methodBodies.get(method)).find(Boolean);
  if (!body) throw new StatusError(Status.BadNotImplemented);
  return body;
}

function conformInputs({ check }: Foundation, declared: Argument[], given: Variant[]): Variant[] {
  if (given.length < declared.length) throw new StatusError(Status.BadArgumentsMissing);
  if (given.length > declared.length) throw new StatusError(Status.BadTooManyArguments);
  const results = given.map(() => Status.Good);
  const inputs = given.map((input, index) => {
    try {
      return check.accept(declared[index], input);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      results[index] = error.status;
      return input;
    }
  });
  if (results.some((status) => status !== Status.Good)) throw new InvalidInputs(results);
  return inputs;
}

function isLong({ value }: Variant): boolean {
  return Array.isArray(value) && value.length > SHORT_ARRAY;
}

/** Looks at the elements of long inputs in steps. The call itself decides afterwards, as the nodes are then. */
function* checkInputsAhead({ store, check }: Foundation, call: CallMethodRequest): Steps {
  let declared: Argument[];
  try {
    declared = inputsOf(store, resolve(store, call));
  } catch (error) {
    if (error instanceof StatusError) return;
    throw error;
  }
  for (const [index, input] of call.inputArguments.slice(0, declared.length).entries()) {
    yield* check.checkAhead(declared[index], input);
  }
}

function inputsOf(store: NodeStore, methods: number[]): Argument[] {
  return methods.map((method) => declaredInputs(store, method)).find((inputs) => inputs.length > 0) ?? [];
}

/** An output that cannot be encoded is the method's fault, and must not fail the other calls of the request. */
function encodeOutputs(outputs: Variant[]): Uint8Array {
  try {
    return encode(CallMethodResult, { outputArguments: outputs });
  } catch (error) {
    throw new Error(`an output is wrong: ${(error as Error).message}`);
  }
}

function resultOfFailure(error: StatusError, declared: Argument[]): Init<CallMethodResult> {
  if (error instanceof InvalidInputs) return { statusCode: error.status, inputArgumentResults: error.results };
  if (!(error instanceof ArgumentError)) return { statusCode: error.status };
  const isRefused = ({ name }: Argument): boolean => name?.toLowerCase() === error.argument.toLowerCase();
  const inputArgumentResults = declared.map((argument) => isRefused(argument) ? error.status : Status.Good);
  return { statusCode: Status.BadInvalidArgument, inputArgumentResults };
}
