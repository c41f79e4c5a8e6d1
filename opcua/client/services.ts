import * as builtin from "../codec/builtin.ts";
import type { Reader } from "../codec/reader.ts";
import type { Init, Structure } from "../codec/type.ts";
import * as Status from "../types/generated/status.ts";
import * as structures from "../codec/generated/structures.ts";
import { isBad, StatusError } from "../types/status.ts";

/** The descriptors of the standard structures and enumerations, by their names. */
export type StandardTypes = typeof import("../codec/generated/structures.ts");

/** The value of the standard structure that has a name. */
export type StandardValue<Name> = Name extends keyof StandardTypes
  ? StandardTypes[Name] extends Structure<infer T> ? T : never
  : never;

/** The name of a service, such as `Read` or `AddNodes`. */
export type ServiceName = keyof {
  [Key in keyof StandardTypes as Key extends `${infer Name}Response` ? Name : never]: Key;
};

/** A service's request, without its header. Fields that are left out take their defaults. */
export type RequestOf<Name extends ServiceName> = Init<Omit<StandardValue<`${Name}Request`>, "requestHeader">>;

/** A service's response. */
export type ResponseOf<Name extends ServiceName> = StandardValue<`${Name}Response`>;

/** The types of a service's two messages. */
export function messagesOf(name: ServiceName): { request: Structure; response: Structure } {
  const all = structures as unknown as Record<string, Structure | undefined>;
  const [request, response] = [all[`${name}Request`], all[`${name}Response`]];
  if (!request || !response) throw new TypeError(`${name} is not an OPC UA service`);
  return { request, response };
}

/** Reads the answer to a service. A fault or a bad service result throws. */
export function decodeResponse(service: ServiceName, body: Reader): unknown {
  const { response } = messagesOf(service);
  const typeId = builtin.NodeId.decode(body);
  const start = body.at;
  // Some servers send nothing but the header when the service fails.
  const { serviceResult } = structures.ServiceFault.decode(body).responseHeader;
  if (isBad(serviceResult)) throw new StatusError(serviceResult, `The server refused ${service}`);
  if (typeId !== response.binaryEncodingId) {
    throw new StatusError(Status.BadUnknownResponse, `The server answered ${service} with a message of type ${typeId}`);
  }
  return response.decode(body.reset(start, body.end));
}
