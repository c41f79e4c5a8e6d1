import { unpack } from "../codec/structure.ts";
import type { ExpandedNodeId, ExtensionObject, NodeId, Variant } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { Argument, type CallMethodResult } from "../codec/generated/structures.ts";
import { isBad, StatusError, statusName } from "../types/status.ts";
import { oneEach } from "./batches.ts";
import type { Connection } from "./connection.ts";
import type { ServerModel } from "./model.ts";
import { browseOne, findPath, readAll } from "./operations.ts";
import type { RequestOptions } from "./options.ts";
import { isVariant } from "./values.ts";

/** What a method takes and gives. */
export interface Signature {
  readonly inputs: readonly Argument[];
  readonly outputs: readonly Argument[];
}

/** Whether a text is meant as a NodeId, and not as a name. */
export function looksLikeNodeId(text: string): boolean {
  return /^(ns|nsu|svr|svu|[isgb])=/.test(text);
}

/** Reads a method's arguments. */
export async function signatureOf(
  connection: Connection,
  methodId: ExpandedNodeId,
  options?: RequestOptions,
): Promise<Signature> {
  const properties = await browseOne(connection, methodId, { ...options, referenceType: Id.HasProperty });
  const [inputs, outputs] = await Promise.all(["InputArguments", "OutputArguments"].map(async (name) => {
    const ids = properties.filter(({ browseName }) => browseName.name === name).map(({ nodeId }) => nodeId);
    const [data] = await readAll(connection, ids, options);
    return [data?.value?.value].flat().flatMap((each) => unpack(Argument, each as ExtensionObject) ?? []);
  }));
  return { inputs, outputs };
}

/** Calls a method, by NodeId or by name, and returns its outputs with their structures decoded. */
export async function callMethod(
  model: ServerModel,
  call: { object: ExpandedNodeId; method: string; inputs: readonly unknown[] },
  options?: RequestOptions,
): Promise<unknown[]> {
  const { connection } = model;
  const { object, method, inputs } = call;
  const found = looksLikeNodeId(method) ? method : await findPath(connection, object, [method], options);
  const [objectId, methodId] = await connection.resolve([object, found], options);
  const inputArguments = inputs.every(isVariant) ? inputs : await typedInputs(model, methodId, call, options);
  const methodsToCall = [{ objectId, methodId, inputArguments }];
  const [result] = oneEach(methodsToCall, (await connection.send("Call", { methodsToCall }, options)).results);
  return await model.types.unwrap(outputsOf(result, method), options);
}

/** The outputs of a call that went well. Otherwise throws, naming the arguments at fault. */
export function outputsOf(result: CallMethodResult, method: string, inputs: readonly Argument[] = []): Variant[] {
  if (!isBad(result.statusCode)) return result.outputArguments;
  const faults = result.inputArgumentResults.flatMap((status, index) =>
    isBad(status) ? [`; argument ${inputs[index]?.name ?? index + 1} is ${statusName(status)}`] : []
  );
  throw new StatusError(result.statusCode, `The call of ${method} failed${faults.join("")}`);
}

async function typedInputs(
  model: ServerModel,
  methodId: NodeId,
  { method, inputs: values }: { method: string; inputs: readonly unknown[] },
  options?: RequestOptions,
): Promise<Variant[]> {
  const { inputs } = await signatureOf(model.connection, methodId, options);
  if (values.length > inputs.length) {
    const names = inputs.map(({ name }) => name).join(", ") || "no arguments";
    throw new StatusError(Status.BadTooManyArguments, `${method} takes ${names}`);
  }
  return await Promise.all(values.map((value, index) => model.convert(value, inputs[index].dataType, options)));
}
