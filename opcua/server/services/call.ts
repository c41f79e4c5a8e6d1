import * as builtin from "../../codec/builtin.ts";
import { encode, type Init } from "../../codec/type.ts";
import { MAY_CALL, refusal } from "../../nodes/access.ts";
import { METHOD, OBJECT, OBJECT_TYPE } from "../../nodes/attributes.ts";
import type { MethodBody } from "../../nodes/data_source.ts";
import { andThen, type Eventually, runCallback } from "../../nodes/callback.ts";
import { ArgumentError, declaredInputs } from "../../nodes/method.ts";
import { isNamed, targetsOf } from "../../nodes/navigate.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import type { StatusCode, Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  type Argument,
  type CallMethodRequest,
  type CallMethodResult,
  CallRequest,
  CallResponse,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Core } from "../core.ts";
import { Gathering } from "./pending_operations.ts";
import { checkCount, type Service, service } from "../service.ts";
import type { Session } from "../sessions/session.ts";

/** Some inputs were refused. */
class InvalidInputs extends StatusError {
  readonly results: StatusCode[];

  constructor(results: StatusCode[]) {
    super(Status.BadInvalidArgument);
    this.results = results;
  }
}

export function callService(core: Core): Service {
  return service([CallRequest, CallResponse], ({ methodsToCall }, request) => {
    checkCount(methodsToCall.length, core.limits.maxOperationsPerRequest);
    if (!request.canPark) throw new StatusError(Status.BadServerTooBusy);
    const results: Init<CallMethodResult>[] = [];
    const calls = new Gathering();
    methodsToCall.forEach((call, index) => {
      const finished = calls.expect();
      callMethod(core, request.session, call, (result) => {
        results[index] = result;
        finished();
      });
    });
    if (!calls.isWaiting) return { results };
    const parked = request.park();
    calls.whenDone(() => parked.resume((request) => request.respond(CallResponse, { results })));
    return undefined;
  });
}

function callMethod(
  core: Core,
  session: Session,
  call: CallMethodRequest,
  done: (result: Init<CallMethodResult>) => void,
): void {
  const { objectId, methodId, inputArguments } = call;
  let declared: Argument[] = [];
  const invoke = (): Eventually<Variant[]> => {
    const methods = resolve(core.store, call);
    const body = permittedBody(core.store, session, methods);
    declared = methods.map((method) => declaredInputs(core.store, method)).find((inputs) => inputs.length > 0) ?? [];
    const outputs = body(conformInputs(core, declared, inputArguments), {
      objectId,
      sessionId: session.sessionId,
      user: session.user,
    });
    return andThen(outputs, checkOutputs);
  };
  runCallback(core.loop, () => `The method ${methodId}`, invoke, (outcome) => {
    const result = "result" in outcome ? { outputArguments: outcome.result } : resultOfFailure(outcome.error, declared);
    core.called.emit({ session, objectId, methodId, inputs: inputArguments, status: result.statusCode ?? Status.Good });
    done(result);
  });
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

function conformInputs({ check }: Core, declared: Argument[], given: Variant[]): Variant[] {
  if (given.length < declared.length) throw new StatusError(Status.BadArgumentsMissing);
  if (given.length > declared.length) throw new StatusError(Status.BadTooManyArguments);
  const results = given.map(() => Status.Good);
  const inputs = given.map((input, index) => {
    try {
      return check.conform(declared[index], input);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      results[index] = error.status;
      return input;
    }
  });
  if (results.some((status) => status !== Status.Good)) throw new InvalidInputs(results);
  return inputs;
}

/** An output that cannot be encoded is the method's fault, and must not fail the other calls of the request. */
function checkOutputs(outputs: Variant[]): Variant[] {
  try {
    for (const output of outputs) encode(builtin.Variant, output);
  } catch (error) {
    throw new Error(`an output is wrong: ${(error as Error).message}`);
  }
  return outputs;
}

function resultOfFailure(error: StatusError, declared: Argument[]): Init<CallMethodResult> {
  if (error instanceof InvalidInputs) return { statusCode: error.status, inputArgumentResults: error.results };
  if (!(error instanceof ArgumentError)) return { statusCode: error.status };
  const isRefused = ({ name }: Argument): boolean => name?.toLowerCase() === error.argument.toLowerCase();
  const inputArgumentResults = declared.map((argument) => isRefused(argument) ? error.status : Status.Good);
  return { statusCode: Status.BadInvalidArgument, inputArgumentResults };
}
